/* The structural analysis of two jobs that circle between a fast and a slow station. */
#include "fixtures.h"

int main(void) {
    const rn_net net = net_of("place a = 2  place b\n"
                              "transition fast : a -> b @ exp(2)  transition slow : b -> a @ exp(1)\n"
                              "measure rate = throughput(slow)");
    const rn_result found = MAKE(rn_net_inspect, net);
    CHECK(number(found, "size.places") == 2 && number(found, "size.arcs") == 4);
    CHECK(has_text(found, "structure.incidence.fast", "{\"a\":-1,\"b\":1}"));
    CHECK(number(found, "structure.p_semiflows.0.tokens") == 2 && number(found, "structure.place_bounds.b") == 2);
    CHECK(has_text(found, "structure.t_semiflows", "[{\"fast\":1,\"slow\":1}]"));
    CHECK(is_close(number(found, "structure.visit_ratios.fast"), 1, 1e-6));
    CHECK(is_close(number(found, "structure.service_demands.fast"), 0.5, 1e-6));

    /* The slow station alone, and both one after the other; the truth is 6/7. */
    CHECK(is_close(number(found, "structure.throughput_upper.slow"), 1, 1e-6));
    CHECK(is_close(number(found, "structure.throughput_lower.slow"), 2.0 / 3, 1e-6));
    CHECK(is_close(solved(measure_of(net, "rate")), 6.0 / 7, 1e-8));
    CHECK(has_text(found, "measures.0.measure", "rate") && number(found, "measures.0.methods.0.applies") == 1);

    const rn_result open = MAKE(rn_net_inspect, net_of(QUEUE));
    CHECK(!isfinite(number(open, "structure.place_bounds.queue")));
    free_kept();
}
