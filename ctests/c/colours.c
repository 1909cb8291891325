/* Coloured nets are built by calls, and their tokens read back. */
#include "fixtures.h"

#define TYPE "type Part { kind: string, size: int, mass: real, good: bool }\n"

static rn_net build(void) {
    const rn_net net = empty_net();
    const char *const fields[] = {"kind", "size", "mass", "good"}, *const types[] = {"string", "int", "real", "bool"};
    rn_place store, done;
    rn_transition grow;
    OK(rn_net_add_param(net, "n", 2));
    OK(rn_net_add_type(net, "Part", fields, types, 4));
    OK(rn_net_add_coloured_place(net, "store", "Part", &store));
    OK(rn_net_add_coloured_place(net, "done", "Part", &done));
    OK(rn_net_add_tokens(net, store, expr_of(net, "n"), "{kind: \"A\", size: 1, mass: 0.5, good: true}"));
    OK(rn_net_add_tokens(net, store, RN_NONE, "{kind: \"B\", size: 7, mass: 2, good: false}"));
    OK(rn_place_set_number(net, store, "capacity", 3));
    OK(rn_net_add_exponential(net, "grow", 2, &grow));
    OK(rn_net_add_arc(net, grow, RN_INPUT, store, RN_NONE, "x"));
    OK(rn_net_add_arc(net, grow, RN_OUTPUT, done, RN_NONE,
                      "{kind: x.kind, size: x.size + 1, mass: 1.5, good: x.good}"));
    OK(rn_net_add_guard(net, grow, guard_of(net, "x.kind == \"A\"")));
    CHECK(are_equal_nets(
        net, net_of("param n = 2\n" TYPE "place store : Part = n * {kind: \"A\", size: 1, mass: 0.5, good: true},\n"
                    "  {kind: \"B\", size: 7, mass: 2, good: false} capacity 3  place done : Part\n"
                    "transition grow : store(x) -> done({kind: x.kind, size: x.size + 1, mass: 1.5, good: x.good})\n"
                    "  @ exp(2) when x.kind == \"A\"")));
    return net;
}

static void types_are_checked(rn_net net) {
    const rn_net before = MAKE(rn_net_clone, net);
    FAILS(rn_net_add_coloured_place(net, "p", "Prat", NULL), RN_ERR_MODEL, "did you mean `Part`?");
    FAILS(rn_net_add_tokens(net, 1, RN_NONE, "{kind: 1, size: 1, mass: 1, good: 1}"), RN_ERR_MODEL, "`kind`");
    FAILS(rn_net_add_tokens(net, 0, RN_NONE, "{kind: \"A\", size: 1, mass: 1, good: 1}"), RN_ERR_MODEL, "capacity");
    FAILS(rn_net_add_input(net, 0, 1, 1), RN_ERR_MODEL, "the place is coloured");
    FAILS(rn_net_add_arc(net, 0, RN_OUTPUT, 1, RN_NONE, "y"), RN_ERR_MODEL, "arc to `done`");
    FAILS(rn_net_add_guard(net, 0, guard_of(net, "x.sise > 1")), RN_ERR_MODEL, "guard");
    FAILS(rn_measure_mean_time(net, guard_of(net, "x.size > 1"), &made), RN_ERR_MODEL, "variable `x`");
    FAILS(rn_guard_parse(net, "count(store(x), x.sise > 1) > 0", &made), RN_ERR_MODEL, "did you mean `size`?");
    CHECK(are_equal_nets(net, before));
}

static void tokens_are_read_and_set(rn_net net) {
    const rn_stepper stepper = MAKE(rn_stepper_new, net, 1);
    uint64_t firings;
    double sizes[2];
    size_t count;
    OK(rn_result_numbers(MAKE(rn_stepper_tokens, stepper, 0), "tokens.fields.size", sizes, 2, &count));
    CHECK(count == 2 && sizes[0] == 1 && sizes[1] == 7);
    OK(rn_stepper_advance(stepper, 1000, &firings));
    CHECK(firings == 2);
    CHECK(has_text(MAKE(rn_stepper_tokens, stepper, 1), "tokens",
                   "[{\"copies\":2,\"fields\":{\"kind\":\"A\",\"size\":2,\"mass\":1.5,\"good\":true}}]"));

    const char *const tokens[] = {"{size: 40, kind: \"A\", mass: 0, good: false}", "{size: 1}",
                                  "{size: 1, kind: \"C\", mass: 0, good: false}"};
    const int32_t copies = 3;
    FAILS(rn_stepper_set_tokens(stepper, 0, tokens + 1, &copies, 1), RN_ERR_ARGUMENT, "each field");
    FAILS(rn_stepper_set_tokens(stepper, 0, tokens + 2, &copies, 1), RN_ERR_ARGUMENT, "\"C\"");
    OK(rn_stepper_set_tokens(stepper, 0, tokens, &copies, 1));
    OK(rn_stepper_advance(stepper, 2000, NULL));
    OK(rn_stepper_evaluate(stepper, expr_of(net, "count(done(x), x.size == 41 && !x.good)"), sizes));
    CHECK(sizes[0] == 3);
}

static double both_are_done(const int32_t *marking, size_t count, void *user) {
    (void)user;
    return count == 2 ? (double)(marking[1] == 2) : NAN;
}

int main(void) {
    const rn_net net = build();
    types_are_checked(net);
    tokens_are_read_and_set(net);
    /* Two services of rate 2, one after the other. */
    CHECK(is_close(solved(measure_of(net, "mean_time(count(done(x), x.size == 2) == 2)")), 1, 1e-9));
    const rn_guard goal = MAKE(rn_guard_callback, net, both_are_done, NULL, 0);
    CHECK(is_close(solved(MAKE(rn_measure_mean_time, net, goal)), 1, 1e-9));
    free_kept();
}
