/* Guards, rates, rewards and importance as C functions. */
#include <pthread.h>

#include "fixtures.h"

static pthread_t caller;

/* Fails on any thread but the caller's. `user` points to a factor. */
static double scaled_queue(const int32_t *marking, size_t count, void *user) {
    return count == 1 && pthread_equal(pthread_self(), caller) ? *(double *)user * marking[0] : NAN;
}

static double has_room(const int32_t *marking, size_t count, void *user) {
    (void)count, (void)user;
    return marking[0] < 3 ? -7 : 0;
}

static double fails_at_two(const int32_t *marking, size_t count, void *user) {
    (void)count, (void)user;
    return marking[0] == 2 ? NAN : 0;
}

/* An Erlang loss system with three servers at load one half. */
static void guards_rates_and_rewards(void) {
    const rn_net net = net_of(QUEUE);
    double two = 2, ten = 10;
    OK(rn_net_add_guard(net, 0, MAKE(rn_guard_callback, net, has_room, NULL, RN_THREAD_SAFE)));
    OK(rn_transition_set_expr(net, 1, "rate", MAKE(rn_expr_callback, net, scaled_queue, &two, 0)));
    const rn_expr holding = MAKE(rn_expr_callback, net, scaled_queue, &ten, 0);
    const rn_measure cost = MAKE(rn_measure_steady, net, MAKE(rn_net_add_reward, net, "cost", holding));
    const double blocked = 1.0 / 79, truth = 10 * 0.5 * (1 - blocked);
    CHECK(is_close(solved(cost), truth, 1e-8));
    CHECK(is_sound(result_of(cost, "method=mc threads=4 rel_error=0.05"), truth, 0.1));
    CHECK(is_sound(result_of(cost, "method=auto max_markings=1 threads=4 rel_error=0.05"), truth, 0.1));

    OK(rn_net_add_formula(net, "open", MAKE(rn_guard_callback, net, has_room, NULL, 0)));
    CHECK(is_close(solved(measure_of(net, "steady(open)")), 1 - blocked, 1e-8));
    FAILS(rn_net_write(net, "spn", NULL, 0, &(size_t){0}), RN_ERR_UNSUPPORTED, "callback");
    FAILS(rn_guard_callback(net, has_room, NULL, 2, &made), RN_ERR_ARGUMENT, "flags");
}

static void importance(void) {
    const rn_net net = net_of(QUEUE);
    const rn_measure overflow = measure_of(net, "reach(queue >= 12, before: queue == 0)");
    const rn_options options = options_of("method=restart threads=4 rel_error=0.25 splitting=4");
    double half = 0.5;
    OK(rn_options_set_expr(options, "importance", MAKE(rn_expr_callback, net, scaled_queue, &half, 0)));
    OK(rn_options_set_numbers(options, "thresholds", (const double[]){1, 2, 3, 4, 5}, 5));
    CHECK(is_sound(MAKE(rn_estimate, overflow, options), 1.0 / 4095, 0.7));

    OK(rn_options_set_expr(options, "importance", MAKE(rn_expr_callback, net, fails_at_two, NULL, 0)));
    FAILS(rn_estimate(overflow, options, &made), RN_ERR_CALLBACK, "returned NaN");
}

static void failure_ends_the_work(void) {
    const char *const settings[] = {"method=exact", "method=mc threads=3", "method=restart importance=queue", ""};
    const rn_net net = net_of(QUEUE);
    for (uint32_t flags = 0; flags <= RN_THREAD_SAFE; flags++) {
        const rn_guard goal = MAKE(rn_guard_callback, net, fails_at_two, NULL, flags);
        const rn_measure measure = MAKE(rn_measure_reach, net, goal, RN_NONE, 5);
        for (size_t i = 0; i < COUNT(settings); i++) {
            const rn_options options = options_of(settings[i]);
            FAILS(rn_estimate(measure, options, &made), RN_ERR_CALLBACK, "a guard returned NaN in the marking (2)");
            CHECK(made == RN_NONE);
        }
        const rn_job job = MAKE(rn_job_start, measure, RN_NONE);
        int32_t done;
        CHECK(rn_job_wait(job, INFINITY, &done) == RN_OK && done);
        FAILS(rn_job_result(job, &made), RN_ERR_CALLBACK, "returned NaN");
    }

    double negative = -1;
    OK(rn_transition_set_expr(net, 1, "rate", MAKE(rn_expr_callback, net, scaled_queue, &negative, 0)));
    const rn_measure length = measure_of(net, "transient(queue, at: 5)");
    FAILS(rn_estimate(length, options_of("method=mc"), &made), RN_ERR_MODEL, "`serve`");
}

static double second_is_down(const int32_t *marking, size_t count, void *user) {
    (void)user;
    return count == 2 ? marking[1] : NAN;
}

/* By their text the two units are independent, and the second could be left out. */
static void a_callback_blocks_the_reductions(void) {
    const rn_net net = net_of("place a capacity 1 place b capacity 1 "
                              "transition fail_a : -> a @ exp(1) transition mend_a : a -> @ exp(1) "
                              "transition fail_b : -> b @ exp(1) transition mend_b : b -> @ exp(1)");
    const rn_guard other_is_down = MAKE(rn_guard_callback, net, second_is_down, NULL, RN_THREAD_SAFE);
    OK(rn_net_add_formula(net, "other_is_down", other_is_down));
    CHECK(is_close(solved(measure_of(net, "steady(a && other_is_down)")), 0.25, 1e-8));
    OK(rn_net_add_guard(net, 0, other_is_down));
    CHECK(is_close(solved(measure_of(net, "steady(a)")), 0.3, 1e-8));
    CHECK(is_close(solved(measure_of(net, "steady(a && b)")), 0.2, 1e-8));
}

int main(void) {
    caller = pthread_self();
    guards_rates_and_rewards();
    a_callback_blocks_the_reductions();
    importance();
    failure_ends_the_work();
    free_kept();
}
