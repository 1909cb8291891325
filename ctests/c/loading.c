/* Files and text in other tools' formats and encodings, with the choices that they leave to the reader. */
#include <locale.h>

#include "fixtures.h"

#define NET(name, constant, delay)                                                              \
    "<gspn name='" name "'><nodes><place name='up' marking='1'/>" constant                      \
    "<transition name='fail' type='EXP' nservers='1' delay='" delay "'/></nodes>"               \
    "<edges><arc kind='INPUT' tail='up' head='fail'/></edges></gspn>"

static const char project[] = "<project name='plant' version='121'>"
    NET("pump", "<template name='wear' type='REAL'/>", "wear")
    NET("valve", "<constant name='n' consttype='INTEGER' value='1'/>", "n / 2") "</project>";

static double lifetime(rn_net net) { return solved(measure_of(net, "mean_time(up == 0)")); }

static void a_net_is_chosen_and_given_values(void) {
    const char *const names[] = {"wear"};
    const double values[] = {0.25};
    /* The name has no extension. It is Latin-1 where names are bytes. */
#ifdef _WIN32
    char path[] = "Anlage-XXXXXX";
#else
    char path[] = "Anl\xe4ge-XXXXXX";
#endif
    FILE *file = fdopen(mkstemp(path), "w");
    CHECK(file && fputs(project, file) >= 0 && fclose(file) == 0);
    CHECK(is_close(lifetime(MAKE(rn_net_load_with, path, "pump", names, values, 1)), 4, 1e-9));
    FAILS(rn_net_load(path, &made), RN_ERR_MODEL, "valve");
    FAILS(rn_net_load_with(path, "pump", NULL, NULL, 0, &made), RN_ERR_MODEL, "`wear`");
    FAILS(rn_net_load_with(path, "pipe", names, values, 1, &made), RN_ERR_ARGUMENT, "`pipe`");
    CHECK(remove(path) == 0);
}

static void doubts_reach_the_caller(void) {
    const rn_net net = MAKE(rn_net_parse_with, project, strlen(project), "valve", NULL, NULL, 0);
    char warnings[512];
    size_t length;
    OK(rn_net_warnings(net, warnings, sizeof warnings, &length));
    CHECK(strstr(warnings, "quotient") && strchr(warnings, '\n') == warnings + length - 1);
    CHECK(rn_net_warnings(net_of(MACHINE), NULL, 0, &length) == RN_OK && length == 0);
}

/* One at a time, the first of these values would overfill the place. */
static void values_are_given_all_at_once(void) {
    const char *const text = "param n = 1  param room = 1  place p = n capacity room", *const names[] = {"n", "room"};
    const rn_net net = MAKE(rn_net_parse_with, text, strlen(text), NULL, names, (const double[]){5, 5}, 2);
    double n;
    CHECK(rn_net_param(net, "n", &n) == RN_OK && n == 5);
}

static void encodings_agree(void) {
    const char *const latin1 = "place K\xfchler = 2\r\n";
    unsigned char utf16[64] = {0xff, 0xfe};
    for (size_t i = 0; latin1[i]; i++) utf16[2 + 2 * i] = (unsigned char)latin1[i];
    const rn_net expected = net_of("place K\xc3\xbchler = 2");
    CHECK(are_equal_nets(net_of(latin1), expected));
    CHECK(are_equal_nets(MAKE(rn_net_parse_with, utf16, 2 + 2 * strlen(latin1), NULL, NULL, NULL, 0), expected));
}

int main(void) {
    /* Where the system has a locale with a decimal comma, all of this runs under it. */
    setlocale(LC_NUMERIC, "de_DE.UTF-8");
    a_net_is_chosen_and_given_values();
    doubts_reach_the_caller();
    values_are_given_all_at_once();
    encodings_agree();
    free_kept();
}
