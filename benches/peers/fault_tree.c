/* examples/models/fault_tree.spn, simulated by code written for this one net. It fires the immediate transitions one
 * by one, as the net does. usage: fault_tree RUNS; prints the measure `pand`, its standard error, firings and seconds. */
#include "baseline.h"

enum { UPS_FAILS, AC_FAILS, GEN1_FAILS, GEN2_FAILS, UPS_MENDED, AC_MENDED, GEN1_MENDED, GEN2_MENDED, TIMERS };

static double between(double low, double high) { return low + (high - low) * uniform(); }

/* The generators start only once `pand_failed` is marked, which ends the path; their timers are scanned all the same. */
static int run(long *firings) {
    double due[TIMERS];
    for (int timer = 0; timer < TIMERS; timer++) due[timer] = INFINITY;
    due[UPS_FAILS] = between(9.8, 12);
    due[AC_FAILS] = between(16, 20);
    int ups_failed = 0, ups_first = 0, ac_failed = 0, box_busy = 0;
    for (double now = 0;; ++*firings) {
        if (ups_failed && !ac_failed && !ups_first) {
            ups_first = 1;
        } else if (ups_first && ac_failed) {
            ++*firings;
            return 1;
        } else if (!box_busy && (ups_failed || ac_failed)) {
            box_busy = 1;
            due[ups_failed ? UPS_MENDED : AC_MENDED] = now + between(0, 0.1);
        } else {
            int first = 0;
            for (int timer = 1; timer < TIMERS; timer++) first = due[timer] < due[first] ? timer : first;
            now = due[first];
            if (now > 21) return 0;
            due[first] = INFINITY;
            if (first == UPS_FAILS) {
                ups_failed = 1;
            } else if (first == AC_FAILS) {
                ac_failed = 1;
            } else if (first == UPS_MENDED) {
                ups_failed = ups_first = box_busy = 0;
                due[UPS_FAILS] = now + between(9.8, 12);
            } else {
                ac_failed = box_busy = 0;
                due[AC_FAILS] = now + between(16, 20);
            }
        }
    }
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    const long runs = atol(argv[1]);
    long hits = 0, firings = 0;
    const double started = seconds();
    for (long index = 0; index < runs; index++) hits += run(&firings);
    return report((double)hits, (double)hits, runs, firings, started);
}
