/* Every method stays within `memory_limit` and within the limits of its process. Each case has a process of its own. */
#define _GNU_SOURCE
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fixtures.h"

enum { MIB = 1 << 20, LIMIT_MIB = 16, SPARE_MIB = 32, CODE_MIB = 16 };

/* A queue of jobs with serial numbers, which are wide so that they fill the memory soon. */
#define JOBS(arrival, service)                                                                                  \
    "type Job { id: int, a: int, b: int, c: int, d: int, e: int, f: int, g: int }\n"                            \
    "type Serial { id: int }\n"                                                                                 \
    "place next : Serial = {id: 0}  place queue : Job\n"                                                        \
    "transition arrive : next(x) -> next({id: x.id + 1}),\n"                                                    \
    "  queue({id: x.id, a: x.id, b: x.id, c: x.id, d: x.id, e: x.id, f: x.id, g: x.id}) @ " arrival "\n"        \
    "transition serve : queue(x) -> @ " service "\n"

static const struct {
    const char *net, *measure, *settings;
    /* Whether nothing but the memory can end a simulation. */
    int grows;
} CASES[] = {
    {JOBS("exp(100)", "exp(1)"), "transient(queue, at: 1e9)", "time_limit=0.5", 1},
    {JOBS("exp(1)", "exp(2)"), "reach(queue >= 40, within: 1000)", "time_limit=0.5", 0},
    {"place a  transition come : -> a @ det(1)  transition stay : a -> @ uniform(1e5, 1e6) servers inf",
     "reach(a >= 900000, within: 1e7)", "time_limit=0.3", 0},
    {QUEUE, "reach(queue >= 5000, before: queue == 0)", "time_limit=0.3 particles=1000000000", 0},
};

static long statm_bytes(int field) {
    long pages[2];
    FILE *file = fopen("/proc/self/statm", "r");
    CHECK(file && fscanf(file, "%ld %ld", &pages[0], &pages[1]) == 2 && fclose(file) == 0);
    return pages[field] * sysconf(_SC_PAGESIZE);
}

/* With little room, the default must heed it. With more, the option is set, and there is room for threads. */
static void run_case(size_t index, const char *method, long room_mib) {
    /* Under `auto` several methods grow in turn, each on a thread of its own. */
    const int must_fill = CASES[index].grows && (strcmp(method, "mc") == 0 || strcmp(method, "auto") == 0);
    const int is_tight = room_mib < 512;
    const rn_measure measure = measure_of(net_of(CASES[index].net), CASES[index].measure);
    const rn_options options = options_of(CASES[index].settings);
    OK(rn_options_set(options, "method", method));
    OK(rn_options_set(options, "threads", "2"));
    if (must_fill) OK(rn_options_set(options, "time_limit", "600"));
    if (!is_tight) OK(rn_options_set_number(options, "memory_limit", LIMIT_MIB * MIB));
    const long resident = statm_bytes(1);
    const rlim_t most = (rlim_t)(statm_bytes(0) + room_mib * MIB);
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){most, most}) == 0);

    const rn_status status = rn_estimate(measure, options, &made);
    CHECK(status == RN_OK || status == RN_ERR_UNSUPPORTED || status == RN_ERR_LIMIT);
    if (must_fill) FAILS(status, RN_ERR_LIMIT, "`memory_limit`");
    struct rusage usage;
    CHECK(getrusage(RUSAGE_SELF, &usage) == 0);
    CHECK(usage.ru_maxrss * 1024 - resident <= (LIMIT_MIB + SPARE_MIB + CODE_MIB) * MIB);
    /* The host goes on. */
    CHECK(is_close(solved(measure_of(net_of(MACHINE), "steady(down)")), 0.25, 1e-9));
}

int main(void) {
    const long rooms_mib[] = {64, 1024};
    char key[64], method[64];
    size_t methods, failures = 0;
    OK(rn_options_describe(&made));
    const rn_result table = keep(made);
    OK(rn_result_count(table, "method.choices", &methods));
    for (size_t i = 0; i < methods; i++) {
        snprintf(key, sizeof key, "method.choices.%zu", i);
        OK(rn_result_text(table, key, method, sizeof method, NULL));
        for (size_t job = 0; job < COUNT(CASES) * COUNT(rooms_mib); job++) {
            const size_t index = job / COUNT(rooms_mib);
            const long room_mib = rooms_mib[job % COUNT(rooms_mib)];
            int status;
            if (fork() == 0) {
                run_case(index, method, room_mib);
                _exit(0);
            }
            CHECK(wait(&status) > 0);
            if (status != 0) fprintf(stderr, "%s failed on case %zu with %ld MiB of room\n", method, index, room_mib);
            failures += status != 0;
        }
    }
    free_kept();
    return failures > 0;
}
