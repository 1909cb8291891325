/* Wrong calls get a status and a message, and change nothing. */
#include "fixtures.h"

static void null_pointers(void) {
    const rn_net net = net_of(MACHINE);
    const rn_result result = result_of(measure_of(net, "steady(down)"), "method=exact");
    const rn_place place = 0;
    size_t count;
    FAILS(rn_net_new(NULL), RN_ERR_ARGUMENT, "`net` is a null pointer");
    FAILS(rn_net_parse(NULL, &made), RN_ERR_ARGUMENT, "`text` is a null pointer");
    FAILS(rn_net_load(NULL, &made), RN_ERR_ARGUMENT, "`path` is a null pointer");
    FAILS(rn_net_add_place(net, NULL, 0, NULL), RN_ERR_ARGUMENT, "`name` is a null pointer");
    FAILS(rn_guard_linear(net, &place, NULL, 1, RN_EQUAL, 0, &made), RN_ERR_ARGUMENT, "`coefficients`");
    FAILS(rn_guard_callback(net, NULL, NULL, 0, &made), RN_ERR_ARGUMENT, "`function`");
    FAILS(rn_simulator_new(NULL, NULL, NULL, NULL, NULL, 0, &made), RN_ERR_ARGUMENT, "`create`");
    FAILS(rn_result_number(result, "estimate", NULL), RN_ERR_ARGUMENT, "`value`");
    FAILS(rn_result_text(result, "method", NULL, 8, &count), RN_ERR_ARGUMENT, "`buffer`");
    FAILS(rn_result_text(result, "method", NULL, 0, NULL), RN_ERR_ARGUMENT, "`buffer`");
    FAILS(rn_version(NULL, NULL, NULL), RN_ERR_ARGUMENT, "`major`");
    const char *const names[] = {"size", NULL}, *const types[] = {"int", "int"};
    FAILS(rn_net_add_type(net, "T", names, types, 2), RN_ERR_ARGUMENT, "`field_names[1]`");
    FAILS(rn_net_add_type(net, "T", names, types, (size_t)-1), RN_ERR_ARGUMENT, "is its count negative?");
    FAILS(rn_net_add_reward(net, "cost", RN_NONE, NULL), RN_ERR_ARGUMENT, "`reward`");
    CHECK(are_equal_nets(net, net_of(MACHINE)));
}

static void stale_and_wrong_handles(void) {
    rn_net freed;
    size_t count;
    OK(rn_net_new(&freed));
    OK(rn_free(freed));
    /* The next net takes the freed one's slot. */
    const rn_net net = net_of(MACHINE);
    FAILS(rn_net_count(freed, RN_PART_PLACE, &count), RN_ERR_HANDLE, "has been freed");
    FAILS(rn_free(freed), RN_ERR_HANDLE, "has been freed");
    FAILS(rn_net_count(RN_NONE, RN_PART_PLACE, &count), RN_ERR_HANDLE, "expected a net, but got RN_NONE");
    OK(rn_free(RN_NONE));
    for (rn_handle invented = 1; invented; invented <<= 1) FAILS(rn_job_cancel(invented), RN_ERR_HANDLE, "a job");
    FAILS(rn_free(UINT64_MAX), RN_ERR_HANDLE, "never made");

    const rn_options options = options_of("");
    const rn_expr expr = expr_of(net, "down");
    FAILS(rn_net_count(options, RN_PART_PLACE, &count), RN_ERR_HANDLE, "expected a net, but got options");
    FAILS(rn_estimate(net, options, &made), RN_ERR_HANDLE, "expected a measure, but got a net");
    CHECK(made == RN_NONE);
    FAILS(rn_net_add_guard(net, 0, expr), RN_ERR_HANDLE, "expected a guard, but got an expression");
    FAILS(rn_measure_steady(net, options, &made), RN_ERR_HANDLE, "a guard, an expression or a reward");

    const rn_net other = net_of(MACHINE);
    const rn_measure measure = measure_of(other, "steady(down)");
    FAILS(rn_measure_steady(other, expr, &made), RN_ERR_ARGUMENT, "the net that it was made for");
    OK(rn_options_set_expr(options, "importance", expr));
    FAILS(rn_estimate(measure, options, &made), RN_ERR_ARGUMENT, "`importance` was made for another net");
    OK(rn_options_set(options, "importance", ""));
    MAKE(rn_job_start, measure, options);
}

static void short_buffers(void) {
    const rn_net net = net_of(MACHINE);
    size_t length = 0;
    OK(rn_net_name(net, RN_PART_PLACE, 1, NULL, 0, &length));
    CHECK(length == 4);
    /* On the heap and of the exact size, so that a write past the end is seen. */
    char *name = malloc(length);
    FAILS(rn_net_name(net, RN_PART_PLACE, 1, name, length, &length), RN_ERR_BUFFER, "needs room for 5");
    CHECK(length == 4 && name[0] == '\0');
    FAILS(rn_net_name(net, RN_PART_PLACE, 1, name + 4, 0, NULL), RN_ERR_BUFFER, "has room for 0");
    name = realloc(name, length + 1);
    OK(rn_net_name(net, RN_PART_PLACE, 1, name, length + 1, NULL));
    CHECK(strcmp(name, "down") == 0);
    free(name);

    int32_t marking[2] = {7, 7};
    FAILS(rn_stepper_marking(MAKE(rn_stepper_new, net, 0), marking, 1, &length), RN_ERR_BUFFER, "room for 2");
    CHECK(length == 2 && marking[0] == 7 && marking[1] == 7);
}

static void bad_text(void) {
    const rn_net net = net_of(MACHINE);
    const rn_options options = options_of("");
    FAILS(rn_net_add_place(net, "K\xfchler", 0, NULL), RN_ERR_ARGUMENT, "`name` is not UTF-8 at byte 1");
    FAILS(rn_guard_parse(net, "\xff", &made), RN_ERR_ARGUMENT, "not UTF-8");
    FAILS(rn_options_set(options, "method", "\xc3"), RN_ERR_ARGUMENT, "`value` is not UTF-8");
    FAILS(rn_net_parse("place p\nplace", &made), RN_ERR_PARSE, "line 2");
    FAILS(rn_net_load("no/such/file.spn", &made), RN_ERR_IO, "no/such/file.spn");
    FAILS(rn_guard_parse(net, "dwon > 0", &made), RN_ERR_MODEL, "did you mean `down`?");
    FAILS(rn_net_add_transition(net, "t", "exp(1", NULL), RN_ERR_PARSE, "transition `t`");
    FAILS(rn_net_add_place(net, "", 0, NULL), RN_ERR_MODEL, "must not be empty");
    FAILS(rn_net_add_place(net, "up", 0, NULL), RN_ERR_MODEL, "`up` is already taken");
    FAILS(rn_net_extend(net, "place spare  transition t : nowhere -> @ imm"), RN_ERR_MODEL, "`nowhere`");
    FAILS(rn_options_set(options, "metod", "mc"), RN_ERR_ARGUMENT, "did you mean `method`?");
    FAILS(rn_options_set_expr(options, "runs", expr_of(net, "1")), RN_ERR_ARGUMENT, "`runs`");
    FAILS(rn_transition_set(net, 0, "colour", "1"), RN_ERR_ARGUMENT, "`colour`");
    FAILS(rn_place_set(net, 0, "size", "1"), RN_ERR_ARGUMENT, "`size`");
    FAILS(rn_net_write(net, "pdf", NULL, 0, &(size_t){0}), RN_ERR_ARGUMENT, "`pdf`");
    FAILS(rn_result_load("{}", &made), RN_ERR_PARSE, "result");
    CHECK(are_equal_nets(net, net_of(MACHINE)));
}

static void bad_numbers(void) {
    const rn_net net = net_of(MACHINE);
    const rn_guard down = guard_of(net, "down > 0");
    const double rates[] = {NAN, -1, INFINITY}, backwards[] = {2, 1};
    for (size_t i = 0; i < COUNT(rates); i++) {
        FAILS(rn_net_add_exponential(net, "t", rates[i], NULL), RN_ERR_MODEL, "transition `t`: the rate");
        FAILS(rn_net_add_immediate(net, "t", rates[i], NULL), RN_ERR_MODEL, "transition `t`: the weight");
        FAILS(rn_transition_set_number(net, 1, "rate", rates[i]), RN_ERR_MODEL, "transition `mend`: the rate");
        FAILS(rn_net_set_param(net, "rate", rates[i]), RN_ERR_MODEL, "rate");
        FAILS(rn_measure_transient(net, down, rates[i], &made), RN_ERR_MODEL, "the time");
        FAILS(rn_options_set_number(options_of(""), "rel_error", rates[i]), RN_ERR_ARGUMENT, "`rel_error`");
    }
    FAILS(rn_net_add_param(net, "n", NAN), RN_ERR_MODEL, "`n`");
    FAILS(rn_net_add_timed(net, "t", "uniform", backwards, 2, NULL), RN_ERR_MODEL, "a <= b");
    FAILS(rn_net_add_timed(net, "t", "det", backwards, 2, NULL), RN_ERR_MODEL, "det(delay)");
    FAILS(rn_net_add_timed(net, "t", "cauchy", backwards, 2, NULL), RN_ERR_ARGUMENT, "no law `cauchy`");
    FAILS(rn_net_add_place(net, "p", -1, NULL), RN_ERR_MODEL, "place `p`");
    FAILS(rn_place_set_number(net, 0, "capacity", 0), RN_ERR_MODEL, "more than its capacity");
    FAILS(rn_net_add_input(net, 0, 0, -1), RN_ERR_MODEL, "arc from `up`");
    FAILS(rn_net_add_input(net, 2, 0, 1), RN_ERR_ARGUMENT, "no transition number 2");
    FAILS(rn_net_add_output(net, 0, 2, 1), RN_ERR_ARGUMENT, "no place number 2");
    FAILS(rn_net_add_inhibitor(net, 0, 1, 0), RN_ERR_ARGUMENT, "threshold");
    FAILS(rn_net_add_arc(net, 0, 0, 0, RN_NONE, NULL), RN_ERR_ARGUMENT, "RN_INPUT");
    FAILS(rn_transition_set_number(net, 0, "servers", 1.5), RN_ERR_MODEL, "whole number");
    FAILS(rn_transition_set_number(net, 0, "resume", 2), RN_ERR_ARGUMENT, "`resume`");
    FAILS(rn_guard_linear(net, NULL, NULL, 0, 99, 0, &made), RN_ERR_ARGUMENT, "relation");
    FAILS(rn_guard_linear(net, NULL, NULL, 0, RN_LESS, INT64_MIN, &made), RN_ERR_ARGUMENT, "2^53");
    FAILS(rn_expr_linear(net, NULL, NULL, 0, NAN, &made), RN_ERR_ARGUMENT, "finite");
    FAILS(rn_net_count(net, 0, &(size_t){0}), RN_ERR_ARGUMENT, "RN_PART_");
    CHECK(are_equal_nets(net, net_of(MACHINE)));
}

static void parts_that_meet_themselves(void) {
    const rn_net net = net_of(MACHINE);
    FAILS(rn_net_add_guard(net, 0, guard_of(net, "enabled(fail)")), RN_ERR_MODEL, "depends on whether it is enabled");
    FAILS(rn_net_set_param_expr(net, "rate", expr_of(net, "2 * rate")), RN_ERR_MODEL, "in terms of itself");
    FAILS(rn_net_add_transition(net, "t", "exp(1 + deadlock)", NULL), RN_ERR_MODEL, "depends on whether it is enabled");
    FAILS(rn_net_add_measure(net, "rate", measure_of(net, "rate * steady(up)")), RN_ERR_MODEL, "in terms of itself");
    CHECK(are_equal_nets(net, net_of(MACHINE)));

    rn_guard pair[] = {guard_of(net, "up > 0"), guard_of(net, "down > 0")};
    rn_status status = RN_OK;
    for (int depth = 0; depth < 400 && status == RN_OK; depth++) {
        status = (depth % 2 ? rn_guard_all : rn_guard_any)(net, pair, 2, &made);
        pair[0] = keep(made);
    }
    FAILS(status, RN_ERR_LIMIT, "nests deeper");
}

int main(void) {
    CHECK(strcmp(rn_last_error(), "") == 0);
    void (*const tests[])(void) = {null_pointers, stale_and_wrong_handles, short_buffers,
                                   bad_text,      bad_numbers,             parts_that_meet_themselves};
    for (size_t i = 0; i < COUNT(tests); i++) {
        tests[i]();
        free_kept();
    }
    OK(rn_error_set("100% my own"));
    CHECK(strcmp(rn_last_error(), "100% my own") == 0);
}
