/* An M/M/1 queue at load one half, written as a foreign simulator. */
#include "fixtures.h"

struct settings {
    int level;
    long living_states;
    /* Counts down with each state that is made; at 0 that fails. */
    long states_left;
};

static double uniform(void) {
    double value;
    OK(rn_random_uniform(&value));
    return value;
}

static void *copy(const void *state, void *user) {
    struct settings *settings = user;
    int *queue = --settings->states_left == 0 ? NULL : malloc(sizeof *queue);
    if (queue) {
        *queue = *(const int *)state;
        settings->living_states++;
    }
    return queue;
}

static void *create(void *user) { return copy(&(int){0}, user); }

static void destroy(void *state, void *user) {
    ((struct settings *)user)->living_states--;
    free(state);
}

/* Each service earns 5. */
static double step(void *state, double *impulse, void *user) {
    int *queue = state;
    const double rate = *queue > 0 ? 3 : 1;
    (void)user;
    if (uniform() * rate < 1) {
        ++*queue;
    } else {
        --*queue;
        *impulse = 5;
    }
    return -log(uniform()) / rate;
}

static double broken_step(void *state, double *impulse, void *user) {
    return *(int *)state == 2 ? NAN : step(state, impulse, user);
}

static double length(const void *state, void *user) {
    (void)user;
    return *(const int *)state;
}

static double is_long(const void *state, void *user) { return length(state, user) >= ((struct settings *)user)->level; }
static double is_empty(const void *state, void *user) { return length(state, user) == 0; }

static rn_simulator simulator_of(rn_step_fn step_function, struct settings *settings) {
    const rn_simulator simulator = MAKE(rn_simulator_new, create, copy, destroy, step_function, settings, 0);
    OK(rn_simulator_set_signal(simulator, "goal", is_long));
    OK(rn_simulator_set_signal(simulator, "taboo", is_empty));
    OK(rn_simulator_set_signal(simulator, "reward", length));
    OK(rn_simulator_set_signal(simulator, "importance", length));
    return simulator;
}

static rn_result ask(rn_simulator simulator, const char *measure, const char *settings) {
    return result_of(MAKE(rn_simulator_measure, simulator, measure), settings);
}

static void rare_events(struct settings *settings, int level) {
    const rn_simulator simulator = simulator_of(step, settings);
    const char *const restart = "method=restart rel_error=0.25";
    settings->level = level;
    CHECK(is_sound(ask(simulator, "steady(goal)", restart), pow(2, -level), 0.7));
    CHECK(is_sound(ask(simulator, "reach(goal, before: taboo)", restart), 1 / (pow(2, level) - 1), 0.7));
}

static void plain_simulation(struct settings *settings) {
    const rn_simulator simulator = simulator_of(step, settings);
    const char *const mc = "method=mc rel_error=0.1";
    settings->level = 3;
    CHECK(is_sound(ask(simulator, "mean_time(goal)", mc), 11, 0.25));
    CHECK(is_sound(ask(simulator, "steady(reward)", mc), 1 + 5, 0.25));
    CHECK(is_sound(ask(simulator, "throughput(impulse) / 5", mc), 1, 0.25));
    CHECK(is_sound(ask(simulator, "transient(taboo, at: 40)", mc), 0.5, 0.25));
    CHECK(is_sound(ask(simulator, "reach(goal, before: taboo)", "rel_error=0.1"), 1.0 / 7, 0.25));
    CHECK(number(ask(simulator, "mean_time(goal)", mc), "estimate") ==
          number(ask(simulator, "mean_time(goal)", mc), "estimate"));
}

static void failures(struct settings *settings) {
    const rn_simulator simulator = simulator_of(step, settings);
    const rn_measure measure = MAKE(rn_simulator_measure, simulator, "steady(goal)");
    const rn_measure broken = MAKE(rn_simulator_measure, simulator_of(broken_step, settings), "steady(goal)");
    settings->level = 20;
    FAILS(rn_estimate(broken, options_of("method=mc"), &made), RN_ERR_CALLBACK, "step");
    FAILS(rn_estimate(measure, options_of("method=exact"), &made), RN_ERR_UNSUPPORTED, "exact");
    for (long states = 1; states <= 1000; states *= 10) {
        settings->states_left = states;
        FAILS(rn_estimate(measure, options_of("method=restart"), &made), RN_ERR_CALLBACK, "returned a null pointer");
    }
    FAILS(rn_random_uniform(&(double){0}), RN_ERR_ARGUMENT, "inside a simulator's");
    FAILS(rn_simulator_set_signal(simulator, "score", length), RN_ERR_ARGUMENT, "`score`");
    FAILS(rn_simulator_measure(simulator, "steady(reward > 3)", &made), RN_ERR_MODEL, "stand alone");
    FAILS(rn_simulator_measure(simulator, "reach(reward)", &made), RN_ERR_MODEL, "conditions");
    OK(rn_simulator_set_signal(simulator, "goal", NULL));
    FAILS(rn_simulator_measure(simulator, "reach(goal)", &made), RN_ERR_MODEL, "the signal `goal`");
}

/* The argument, for slow memory checkers, is a lower level than 20. */
int main(int argc, char **argv) {
    struct settings settings = {0};
    rare_events(&settings, argc > 1 ? atoi(argv[1]) : 20);
    plain_simulation(&settings);
    failures(&settings);
    CHECK(settings.living_states == 0);
    free_kept();
}
