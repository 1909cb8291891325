/* Measures against closed forms, and all the ways to read, save and merge a result. */
#include "fixtures.h"

/* The probability that MACHINE is down at this time. */
static double down_at(double time) { return (1 - exp(-4 * time)) / 4; }

static void the_six_measures(void) {
    const rn_net net = net_of(MACHINE), queue = net_of(QUEUE);
    const rn_guard down = guard_of(net, "down == 1");
    const rn_reward cost = MAKE(rn_net_add_reward, net, "cost", down);
    OK(rn_reward_add_impulse(cost, 1, expr_of(net, "2")));
    CHECK(is_close(solved(MAKE(rn_measure_reach, net, down, RN_NONE, 2)), 1 - exp(-2), 1e-8));
    CHECK(is_close(solved(MAKE(rn_measure_mean_time, net, down)), 1, 1e-8));
    CHECK(is_close(solved(MAKE(rn_measure_transient, net, down, 0.5)), down_at(0.5), 1e-8));
    CHECK(is_close(solved(MAKE(rn_measure_accumulated, net, down, 2)), (2 - down_at(2)) / 4, 1e-8));
    CHECK(is_close(solved(MAKE(rn_measure_steady, net, cost)), 0.25 + 2 * 0.75, 1e-8));
    CHECK(is_close(solved(MAKE(rn_measure_throughput, net, 0)), 0.75, 1e-8));
    const rn_guard full = guard_of(queue, "queue >= 50"), empty = guard_of(queue, "queue == 0");
    CHECK(is_close(solved(MAKE(rn_measure_reach, queue, full, empty, INFINITY)), 1 / (pow(2, 50) - 1), 1e-8));
}

static void a_measure_follows_its_net(void) {
    rn_net net;
    OK(rn_net_parse(MACHINE, &net));
    const rn_measure measure = measure_of(net, "steady(down)");
    CHECK(is_close(solved(measure), 0.25, 1e-8));
    OK(rn_net_set_param(net, "rate", 3));
    CHECK(is_close(solved(measure), 0.5, 1e-8));
    OK(rn_transition_set_number(net, 1, "rate", 1));
    OK(rn_free(net));
    CHECK(is_close(solved(measure), 0.75, 1e-8));
}

static void keys(void) {
    const rn_net net = net_of(MACHINE "param `a.b` = 7");
    const rn_result result = result_of(measure_of(net, "steady(down)"), "method=exact seed=18446744073709551615");
    char text[32];
    size_t count;
    rn_value_type type;
    CHECK(has_text(result, "method", "exact") && has_text(result, "measure", "steady(down)"));
    CHECK(has_text(result, "seed", "18446744073709551615"));
    CHECK(number(result, "params.a.b") == 7 && number(result, "details.prepare_seconds") >= 0);
    CHECK(rn_result_count(result, "params", &count) == RN_OK && count == 2);
    CHECK(rn_result_name(result, "params", 1, text, sizeof text, NULL) == RN_OK && strcmp(text, "a.b") == 0);
    CHECK(rn_result_type(result, "", &type) == RN_OK && type == RN_VALUE_RECORD);
    CHECK(rn_result_type(result, "warnings", &type) == RN_OK && type == RN_VALUE_LIST);
    CHECK(rn_result_type(result, "stopped", &type) == RN_OK && type == RN_VALUE_TEXT);
    CHECK(rn_result_type(result, "curve", &type) == RN_OK && type == RN_VALUE_ABSENT);
    FAILS(rn_result_number(result, "estimat", &(double){0}), RN_ERR_ARGUMENT, "did you mean `estimate`?");
    FAILS(rn_result_number(result, "method", &(double){0}), RN_ERR_ARGUMENT, "is text");
    FAILS(rn_result_text(result, "warnings.0", text, sizeof text, NULL), RN_ERR_ARGUMENT, "0 items");

    const rn_result unknown = result_of(measure_of(net, "steady(down)"), "time_limit=0");
    CHECK(isnan(number(unknown, "estimate")) && has_text(unknown, "stopped", "time"));
    CHECK(number(unknown, "lower") == -INFINITY && number(unknown, "upper") == INFINITY);
    CHECK(rn_result_count(unknown, "warnings", &count) == RN_OK && count > 0);
}

static void curves(void) {
    enum { POINTS = 8 };
    const rn_measure measure = measure_of(net_of(MACHINE), "transient(down, at: 1)");
    const char *const settings[] = {"points=8 method=exact rel_error=1e-6", "points=8 method=mc runs=20000"};
    for (size_t i = 0; i < COUNT(settings); i++) {
        const rn_result result = result_of(measure, settings[i]);
        double time[POINTS], lower[POINTS], upper[POINTS];
        size_t count;
        OK(rn_result_numbers(result, "curve.time", time, POINTS, &count));
        OK(rn_result_numbers(result, "curve.lower", lower, POINTS, NULL));
        OK(rn_result_numbers(result, "curve.upper", upper, POINTS, NULL));
        CHECK(count == POINTS && time[POINTS - 1] == 1);
        for (int point = 0; point < POINTS; point++) {
            const double truth = down_at(time[point]);
            CHECK(lower[point] <= truth * (1 + 1e-9) && truth * (1 - 1e-9) <= upper[point]);
            CHECK(upper[point] - lower[point] < 0.25 * truth);
        }
        CHECK(is_close(number(result, "curve.7.estimate"), number(result, "estimate"), 1e-6));
    }
}

static rn_result saved_and_loaded(rn_result result) {
    size_t length;
    OK(rn_result_save(result, NULL, 0, &length));
    char *text = malloc(length + 1);
    OK(rn_result_save(result, text, length + 1, NULL));
    result = MAKE(rn_result_load, text);
    free(text);
    return result;
}

static void shards(void) {
    const rn_net net = net_of(MACHINE);
    const rn_measure measure = measure_of(net, "transient(down, at: 1)");
    const rn_options common = options_of("method=mc runs=20000");
    const char *const shares[] = {"1/3", "2/3", "3/3"};
    rn_result parts[3];
    for (size_t i = 0; i < 3; i++) {
        const rn_options options = MAKE(rn_options_clone, common);
        OK(rn_options_set(options, "shard", shares[i]));
        parts[i] = saved_and_loaded(MAKE(rn_estimate, measure, options));
    }
    const rn_result merged = MAKE(rn_result_merge, parts, 3), whole = MAKE(rn_estimate, measure, common);
    CHECK(number(merged, "runs") == 20000 && is_sound(merged, down_at(1), 0.12));
    CHECK(is_close(number(merged, "estimate"), number(whole, "estimate"), 1e-12));

    parts[1] = parts[0];
    FAILS(rn_result_merge(parts, 2, &made), RN_ERR_ARGUMENT, "twice");
    parts[1] = result_of(measure_of(net, "transient(up, at: 1)"), "method=mc runs=20000 shard=2/3");
    FAILS(rn_result_merge(parts, 2, &made), RN_ERR_ARGUMENT, "measure");
    FAILS(rn_result_merge(NULL, 0, &made), RN_ERR_ARGUMENT, "no");
}

static void explanations(void) {
    const rn_net net = net_of("param a = 1  param b = 3  param n = 1  place p = n  place x  place y\n"
                              "transition to_x : p -> x @ exp(a)  transition to_y : p -> y @ exp(b)");
    const rn_options options = options_of("method=mc runs=20000 confidence=0.99999 sensitivities=all");
    OK(rn_options_set_number(options, "explain", 1));
    const rn_result result = saved_and_loaded(MAKE(rn_estimate, measure_of(net, "mean_time(x + y > 0)"), options));
    double elasticities[2];
    size_t count;
    OK(rn_result_numbers(result, "sensitivities.elasticity", elasticities, COUNT(elasticities), &count));
    CHECK(count == 2 && is_close(elasticities[0], -0.75, 0.05) && is_close(elasticities[1], -0.25, 0.1));
    CHECK(has_text(result, "sensitivities.0.param", "b") && has_text(result, "sensitivities_left_out.0.param", "n"));
    CHECK(has_text(result, "causes.0.condition", "y >= 1") && has_text(result, "paths.1.firings.0", "to_x"));
    CHECK(number(result, "causes.0.lower") <= 0.75 && 0.75 <= number(result, "causes.0.upper"));
    CHECK(is_close(number(result, "paths.0.share"), 0.75, 0.05) && number(result, "other_paths_share") == 0);
    OK(rn_options_set(options, "sensitivities", "n"));
    FAILS(rn_estimate(measure_of(net, "mean_time(p == 0)"), options, &made), RN_ERR_UNSUPPORTED, "sweep");
}

static void the_table_of_options(void) {
    OK(rn_options_describe(&made));
    const rn_result table = keep(made);
    CHECK(has_text(table, "confidence.type", "number") && has_text(table, "confidence.default", "0.95"));
    CHECK(number(table, "threads.least") == 1 && number(table, "time_limit.most") == INFINITY);
    CHECK(has_text(table, "method.choices.0", "auto"));
    FAILS(rn_result_save(table, NULL, 0, &(size_t){0}), RN_ERR_ARGUMENT, "not an estimate");

    const rn_options options = options_of("");
    char name[64];
    size_t count;
    OK(rn_result_count(table, "", &count));
    for (size_t i = 0; i < count; i++) {
        OK(rn_result_name(table, "", i, name, sizeof name, NULL));
        OK(rn_options_set(options, name, ""));
    }
}

int main(void) {
    void (*const tests[])(void) = {the_six_measures, a_measure_follows_its_net, keys, curves, shards,
                                   explanations, the_table_of_options};
    for (size_t i = 0; i < COUNT(tests); i++) {
        tests[i]();
        free_kept();
    }
}
