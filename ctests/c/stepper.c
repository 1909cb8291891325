/* A host advances a net, reads it, sets it and clones it. */
#include "fixtures.h"

static double time_of(rn_stepper stepper) {
    double time;
    OK(rn_stepper_time(stepper, &time));
    return time;
}

static void a_timetable(void) {
    const rn_net net = net_of("place a = 2  place b  transition move : a -> b @ det(1.5)");
    const rn_stepper stepper = MAKE(rn_stepper_new, net, 0);
    rn_transition fired;
    int32_t marking[2], enabled;
    uint64_t firings;
    CHECK(rn_stepper_step(stepper, 1, &fired) == RN_OK && fired == RN_NO_TRANSITION && time_of(stepper) == 1);
    CHECK(rn_stepper_step(stepper, INFINITY, &fired) == RN_OK && fired == 0 && time_of(stepper) == 1.5);
    CHECK(rn_stepper_advance(stepper, 10, &firings) == RN_OK && firings == 1 && time_of(stepper) == 10);
    CHECK(rn_stepper_marking(stepper, marking, 2, NULL) == RN_OK && marking[0] == 0 && marking[1] == 2);
    CHECK(rn_stepper_enabled(stepper, 0, &enabled) == RN_OK && !enabled);
    CHECK(rn_stepper_step(stepper, INFINITY, &fired) == RN_OK && fired == RN_NO_TRANSITION);

    OK(rn_stepper_set_marking(stepper, (const int32_t[]){1, 0}, 2));
    CHECK(rn_stepper_enabled(stepper, 0, &enabled) == RN_OK && enabled);
    CHECK(rn_stepper_step(stepper, INFINITY, NULL) == RN_OK && time_of(stepper) == 11.5);

    FAILS(rn_stepper_set_marking(stepper, (const int32_t[]){-1, 0}, 2), RN_ERR_ARGUMENT, "`a`");
    FAILS(rn_stepper_set_marking(stepper, marking, 1), RN_ERR_ARGUMENT, "2 places");
    FAILS(rn_stepper_advance(stepper, 1, NULL), RN_ERR_ARGUMENT, "11.5");
    FAILS(rn_stepper_step(stepper, NAN, NULL), RN_ERR_ARGUMENT, "NaN");
    FAILS(rn_stepper_tokens(stepper, 0, &made), RN_ERR_ARGUMENT, "`a` is plain");
}

static void observing_changes_nothing(void) {
    const rn_net net = net_of(QUEUE);
    const rn_expr length = expr_of(net, "queue");
    const rn_stepper watched = MAKE(rn_stepper_new, net, 7);
    OK(rn_stepper_advance(watched, 3, NULL));
    const rn_stepper twin = MAKE(rn_stepper_clone, watched), other = MAKE(rn_stepper_clone, watched);
    OK(rn_stepper_reseed(other, 8));
    for (int i = 0; i < 200; i++) {
        int32_t queue;
        double value;
        OK(rn_stepper_marking(watched, &queue, 1, NULL));
        CHECK(rn_stepper_evaluate(watched, length, &value) == RN_OK && value == queue);
        OK(rn_stepper_step(watched, INFINITY, NULL));
        OK(rn_stepper_step(twin, INFINITY, NULL));
        OK(rn_stepper_step(other, INFINITY, NULL));
        CHECK(time_of(watched) == time_of(twin) && time_of(watched) != time_of(other));
    }
}

int main(void) {
    a_timetable();
    observing_changes_nothing();
    free_kept();
}
