// How much of the time an M/M/1 queue holds 20 customers or more.
#include <cstdio>
#include <rarenet.hpp>

int main() {
    rarenet::Net net;
    auto queue = net.add_place("queue", 0);
    net.add_transition("arrive", "exp(1)").output(queue);
    net.add_transition("serve", "exp(2)").input(queue);

    auto r = net.measure("steady(queue >= 20)").estimate({{"method", "restart"}, {"rel_error", 0.02}});
    std::printf("%.6e %.6e %.6e\n", r.estimate(), r.lower(), r.upper());
}
