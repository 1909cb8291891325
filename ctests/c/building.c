/* Whatever the language can say, the calls can build; and a net can be read back. */
#include "fixtures.h"

static void every_plain_statement(void) {
    const rn_net net = empty_net();
    rn_place idle, busy;
    rn_transition start, work, time_out, drift;
    OK(rn_net_set_intermediate_clocks(net, 1));
    OK(rn_net_add_param(net, "n", 2));
    OK(rn_net_add_param(net, "room", 0));
    OK(rn_net_set_param_expr(net, "room", expr_of(net, "2 * n")));
    OK(rn_net_add_place(net, "idle", 0, &idle));
    OK(rn_net_add_place(net, "busy", 1, &busy));
    OK(rn_place_set(net, idle, "tokens", "n"));
    OK(rn_place_set(net, idle, "capacity", "room"));
    OK(rn_place_set_number(net, busy, "capacity", 9));
    OK(rn_net_add_formula(net, "load", expr_of(net, "busy / room")));

    OK(rn_net_add_immediate(net, "start", 0.5, &start));
    OK(rn_net_add_input(net, start, idle, 2));
    OK(rn_net_add_output(net, start, busy, 1));
    OK(rn_net_add_inhibitor(net, start, busy, 3));
    OK(rn_net_add_guard(net, start, guard_of(net, "load < 1")));
    OK(rn_transition_set_number(net, start, "priority", 4));

    OK(rn_net_add_exponential(net, "work", 1, &work));
    OK(rn_net_add_arc(net, work, RN_INPUT, busy, RN_NONE, NULL));
    OK(rn_net_add_arc(net, work, RN_OUTPUT, idle, expr_of(net, "n - 1"), NULL));
    OK(rn_transition_set(net, work, "rate", "1 + load"));
    OK(rn_transition_set(net, work, "servers", "inf"));
    OK(rn_transition_set(net, work, "rarity", "1"));
    OK(rn_transition_set(net, work, "priority", "7"));
    OK(rn_transition_set(net, work, "priority", ""));

    OK(rn_net_add_timed(net, "time out", "uniform", (const double[]){1, 2.5}, 2, &time_out));
    OK(rn_net_add_update(net, time_out, busy, MAKE(rn_expr_number, net, 0)));
    OK(rn_net_add_reset(net, work, time_out));
    OK(rn_transition_set(net, time_out, "resume", "true"));

    OK(rn_net_add_transition(net, "drift", "expoly(0, 1: 2 * x)", &drift));
    OK(rn_net_add_transition(net, "wear", "imm", &drift));
    const rn_expr shape_and_scale[] = {expr_of(net, "2"), expr_of(net, "1 + busy")};
    OK(rn_transition_set_law(net, drift, "weibull", shape_and_scale, 2));
    OK(rn_net_add_transition(net, "tick", "imm", &drift));
    OK(rn_transition_set(net, drift, "delay", "det(n)"));

    const rn_expr holding = MAKE(rn_expr_linear, net, (const rn_place[]){idle, busy}, (const double[]){1, 3}, 2, 0.5);
    const rn_reward cost = MAKE(rn_net_add_reward, net, "cost", holding);
    OK(rn_reward_add_impulse(cost, work, expr_of(net, "5")));
    OK(rn_net_set_importance(net, expr_of(net, "busy")));
    OK(rn_net_add_measure(net, "bill", MAKE(rn_measure_accumulated, net, cost, 4)));
    OK(rn_net_add_measure(net, "done", MAKE(rn_measure_throughput, net, work)));
    OK(rn_net_add_measure(net, "price", measure_of(net, "bill / (4 * done)")));

    CHECK(are_equal_nets(
        net, net_of("clocks intermediate  param n = 2  param room = 2 * n\n"
                    "place idle = n capacity room  place busy = 1 capacity 9  formula load = busy / room\n"
                    "transition start : 2 * idle -> busy @ imm weight 0.5 priority 4 when busy < 3 && load < 1\n"
                    "transition work : busy -> (n - 1) * idle @ exp(1 + load) servers inf rarity 1 reset `time out`\n"
                    "transition `time out` : -> @ uniform(1, 2.5) set busy = 0 resume\n"
                    "transition drift : -> @ expoly(0, 1: 2 * x)\n"
                    "transition wear : -> @ weibull(2, 1 + busy)  transition tick : -> @ det(n)\n"
                    "reward cost = rate idle + 3 * busy + 0.5, impulse work: 5  importance busy\n"
                    "measure bill = accumulated(cost, within: 4)  measure done = throughput(work)\n"
                    "measure price = bill / (4 * done)")));
}

static void linear_guards(void) {
    const rn_net net = net_of("place a = 3  place b = 1");
    const rn_stepper stepper = MAKE(rn_stepper_new, net, 0);
    const rn_relation relations[] = {RN_LESS, RN_AT_MOST, RN_EQUAL, RN_NOT_EQUAL, RN_AT_LEAST, RN_GREATER};
    /* 2a - 5b is 1; the rows are for the bounds 0, 1 and 2. */
    const double truths[3][6] = {{0, 0, 0, 1, 1, 1}, {0, 1, 1, 0, 1, 0}, {1, 1, 0, 1, 0, 0}};
    const rn_place places[] = {0, 1};
    const int64_t coefficients[] = {2, -5};
    double value;
    for (int bound = 0; bound < 3; bound++) {
        for (size_t i = 0; i < COUNT(relations); i++) {
            const rn_guard guard = MAKE(rn_guard_linear, net, places, coefficients, 2, relations[i], bound);
            OK(rn_stepper_evaluate(stepper, guard, &value));
            CHECK(value == truths[bound][i]);
        }
    }
    const rn_guard true_and_false[] = {guard_of(net, "a"), guard_of(net, "b > 1")};
    for (size_t count = 0; count <= 2; count++) {
        OK(rn_stepper_evaluate(stepper, MAKE(rn_guard_all, net, true_and_false, count), &value));
        CHECK(value == (count < 2));
        OK(rn_stepper_evaluate(stepper, MAKE(rn_guard_any, net, true_and_false, count), &value));
        CHECK(value == (count > 0));
    }
}

static void reading_back(void) {
    const rn_net net = net_of(MACHINE);
    char text[1024];
    size_t count;
    uint32_t index;
    double value;
    OK(rn_net_extend(net, "place `K\xc3\xbchler %s`  formula f = up  type T { n: int }  reward r = rate 1\n"
                          "measure m = steady(up)"));
    const struct {
        rn_part part;
        uint32_t count;
        const char *last;
    } lists[] = {
        {RN_PART_PLACE, 3, "K\xc3\xbchler %s"}, {RN_PART_TRANSITION, 2, "mend"}, {RN_PART_PARAM, 1, "rate"},
        {RN_PART_FORMULA, 1, "f"}, {RN_PART_TYPE, 1, "T"}, {RN_PART_REWARD, 1, "r"}, {RN_PART_MEASURE, 1, "m"},
    };
    for (size_t i = 0; i < COUNT(lists); i++) {
        OK(rn_net_count(net, lists[i].part, &count));
        OK(rn_net_find(net, lists[i].part, lists[i].last, &index));
        OK(rn_net_name(net, lists[i].part, index, text, sizeof text, NULL));
        CHECK(count == lists[i].count && index == count - 1 && strcmp(text, lists[i].last) == 0);
        FAILS(rn_net_name(net, lists[i].part, index + 1, text, sizeof text, NULL), RN_ERR_ARGUMENT, "there is no");
    }
    FAILS(rn_net_find(net, RN_PART_TRANSITION, "mnd", &index), RN_ERR_ARGUMENT, "did you mean `mend`?");
    OK(rn_net_write(net_of(MACHINE), "dot", text, sizeof text, NULL));
    CHECK(strstr(text, "digraph") && strstr(text, "mend"));

    const rn_net copy = MAKE(rn_net_clone, net);
    OK(rn_net_set_param(copy, "rate", 5));
    CHECK(rn_net_param(copy, "rate", &value) == RN_OK && value == 5);
    CHECK(rn_net_param(net, "rate", &value) == RN_OK && value == 1);
}

int main(void) {
    every_plain_statement();
    linear_guards();
    reading_back();
    free_kept();
}
