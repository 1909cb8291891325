/* Loops, lists and ordered places, and the measures that are asked of a restated net. */
#include "fixtures.h"

#define UNITS "for i in 1..n { place up[i] = 1  transition fail[i] : up[i] -> @ exp(rate[i]) }"

static size_t places_of(rn_net net) {
    size_t count;
    return OK(rn_net_count(net, RN_PART_PLACE, &count)), count;
}

static double param(rn_net net, const char *name) {
    double value;
    return OK(rn_net_param(net, name, &value)), value;
}

static void a_size_and_a_list_are_parameters(void) {
    const rn_net net = empty_net();
    OK(rn_net_add_param(net, "n", 1));
    OK(rn_net_add_param_list(net, "rate", (const double[]){1, 2}, 2));
    OK(rn_net_extend(net, UNITS));
    rn_place after;
    OK(rn_net_add_place(net, "after", 7, &after));
    const rn_measure first = measure_of(net, "mean_time(any(i in 1..n: !up[i]))");
    OK(rn_net_set_param(net, "n", 2));
    CHECK(places_of(net) == 3 && is_close(solved(first), 1.0 / 3, 1e-9));
    CHECK(rn_net_find(net, RN_PART_PLACE, "after", &after) == RN_OK && after == 2);

    FAILS(rn_net_set_param(net, "n", 3), RN_ERR_MODEL, "i = 3");
    FAILS(rn_net_set_param(net, "rate", 3), RN_ERR_ARGUMENT, "is a list");
    FAILS(rn_net_set_param_list(net, "rate", NULL, 2), RN_ERR_ARGUMENT, "values");
    FAILS(rn_place_set(net, 0, "tokens", "2"), RN_ERR_ARGUMENT, "`up[1]` comes from a statement with a loop");
    CHECK(places_of(net) == 3 && param(net, "n") == 2);

    OK(rn_net_set_param_list(net, "rate", (const double[]){1, 2, 4}, 3));
    OK(rn_net_set_param(net, "n", 3));
    OK(rn_net_set_param(net, "rate[1]", 2));
    CHECK(param(net, "size(rate)") == 3 && param(net, "rate[1]") == 2 && is_close(solved(first), 1.0 / 8, 1e-9));
}

static void a_list_is_given_on_loading(void) {
    const char *const text = "param rate = [1]  formula n = size(rate) " UNITS;
    const char *const names[] = {"rate[2]", "size(rate)"};
    const rn_net net = MAKE(rn_net_parse_with, text, strlen(text), NULL, names, (const double[]){5, 2}, 2);
    CHECK(places_of(net) == 2 && param(net, "rate[2]") == 5);
    FAILS(rn_net_parse_with(text, strlen(text), NULL, names + 1, (const double[]){2}, 1, &made), RN_ERR_MODEL, "rate[2]");
}

static void a_place_gets_an_order(void) {
    const rn_net net = net_of("place p");
    OK(rn_place_set(net, 0, "order", "lifo"));
    FAILS(rn_place_set(net, 0, "order", "oldest"), RN_ERR_ARGUMENT, "fifo, lifo or random");
    CHECK(are_equal_nets(net, net_of("place p order lifo")));
    OK(rn_place_set(net, 0, "order", ""));
    CHECK(are_equal_nets(net, net_of("place p")));
}

/* It holds only while it is shown the two places of the machine. */
static double is_down(const int32_t *marking, size_t count, void *user) {
    (void)user;
    return count == 2 ? (double)marking[1] : (double)NAN;
}

static void measures_take_text_and_callbacks(void) {
    const rn_net net = net_of(MACHINE);
    const rn_guard guards[] = {guard_of(net, "down > 0"), MAKE(rn_guard_callback, net, is_down, NULL, RN_THREAD_SAFE)};
    const rn_expr twice = expr_of(net, "2 * up");
    for (size_t i = 0; i < COUNT(guards); i++) {
        const double late = 1 - (0.75 + 0.25 * exp(-4)) * exp(-0.5);
        CHECK(is_close(solved(MAKE(rn_measure_reach_from, net, guards[i], RN_NONE, 1, 1.5)), late, 1e-6));
        CHECK(is_close(solved(MAKE(rn_measure_frequency, net, guards[i])), 0.75, 1e-9));
        CHECK(is_close(solved(MAKE(rn_measure_quantile, net, guards[i], 0.5)), log(2), 1e-6));
        CHECK(is_close(solved(MAKE(rn_measure_accumulated_until, net, twice, guards[i], INFINITY)), 2, 1e-9));
        CHECK(is_close(solved(MAKE(rn_measure_accumulated_until, net, twice, guards[i], 1)), 2 - 2 / exp(1), 1e-9));
    }
    FAILS(rn_measure_quantile(net, guards[0], 1, &made), RN_ERR_MODEL, "between 0 and 1");
    FAILS(rn_measure_reach_from(net, guards[0], RN_NONE, 2, 1, &made), RN_ERR_MODEL, "after its end");
}

int main(void) {
    a_size_and_a_list_are_parameters();
    a_list_is_given_on_loading();
    a_place_gets_an_order();
    measures_take_text_and_callbacks();
    free_kept();
}
