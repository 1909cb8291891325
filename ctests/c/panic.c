/* A panic becomes a status on whichever thread it happens, prints nothing, and spoils only what it was changing. */
#include <pthread.h>

#include "fixtures.h"

static pthread_t caller;

static double fails_off_the_callers_thread(const int32_t *marking, size_t count, void *user) {
    (void)count, (void)user;
    return pthread_equal(pthread_self(), caller) ? marking[0] : NAN;
}

static double fails_when_not_empty(const int32_t *marking, size_t count, void *user) {
    (void)count, (void)user;
    return marking[0] > 0 ? NAN : 1;
}

int main(void) {
    caller = pthread_self();
    const rn_net net = net_of(QUEUE), faulty = net_of(QUEUE);
    const rn_expr value = MAKE(rn_expr_callback, net, fails_off_the_callers_thread, NULL, RN_THREAD_SAFE);
    const rn_measure measure = MAKE(rn_measure_transient, net, value, 1);
    const rn_options endless = options_of("method=mc rel_error=1e-15 threads=2");
    OK(rn_net_add_guard(faulty, 0, MAKE(rn_guard_callback, faulty, fails_when_not_empty, NULL, 0)));
    const rn_stepper stepper = MAKE(rn_stepper_new, faulty, 0);
    int32_t done;

    /* With this set, every failure in a debug build of the library panics. */
    CHECK(setenv("RARENET_TEST_PANIC", "1", 1) == 0);
    FAILS(rn_net_add_place(net, "queue", 0, NULL), RN_ERR_INTERNAL, "a forced panic");
    FAILS(rn_estimate(measure, endless, &made), RN_ERR_INTERNAL, "a forced panic");
    const rn_job job = MAKE(rn_job_start, measure, endless);
    OK(rn_job_wait(job, INFINITY, &done));
    FAILS(rn_stepper_step(stepper, INFINITY, NULL), RN_ERR_INTERNAL, "a forced panic");
    CHECK(unsetenv("RARENET_TEST_PANIC") == 0);

    FAILS(rn_job_result(job, &made), RN_ERR_INTERNAL, "a forced panic");
    FAILS(rn_stepper_time(stepper, &(double){0}), RN_ERR_INTERNAL, "can only be freed");
    CHECK(is_close(solved(measure_of(net, "reach(queue >= 3, before: queue == 0)")), 1.0 / 7, 1e-8));
    free_kept();
}
