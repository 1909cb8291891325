/* A net of 100,000 transitions, and one transition with as many arcs. Quadratic time would pass the test's limit. */
#include "fixtures.h"

enum { SIZE = 100000 };

int main(void) {
    const rn_net net = empty_net();
    char name[16];
    rn_transition hub, move;
    for (int i = 0; i <= SIZE; i++) {
        snprintf(name, sizeof name, "p%d", i);
        OK(rn_net_add_place(net, name, i == 0, NULL));
    }
    OK(rn_net_add_exponential(net, "hub", 1, &hub));
    for (rn_place i = 0; i < SIZE; i++) {
        snprintf(name, sizeof name, "t%u", (unsigned)i);
        OK(rn_net_add_exponential(net, name, 1, &move));
        OK(rn_net_add_input(net, move, i, 1));
        OK(rn_net_add_output(net, move, i + 1, 1));
        OK(rn_transition_set_number(net, move, "servers", 2));
        OK(rn_net_add_input(net, hub, i, 1));
    }
    /* The first three stages take an Erlang time. */
    const rn_result result = result_of(measure_of(net, "reach(p3 > 0, within: 2)"), "method=exact rel_error=1e-6");
    CHECK(is_sound(result, 1 - 5 * exp(-2), 1e-5));
    free_kept();
}
