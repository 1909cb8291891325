// An existing simulator learns for what share of the time 6 of its 10 units are down: 1.04e-9.
#include "plant.hpp"

#include <cstdio>
#include <rarenet.hpp>

int main() {
    using rarenet::Random;
    rarenet::Simulator<Plant> simulator([](Random &random) { return Plant(10, 75, random); }, rarenet::Threads::many);
    simulator.goal([](const Plant &plant) { return plant.down() >= 6; })
        .importance(&Plant::down)
        .redraw(&Plant::redraw<Random>);

    auto r = simulator.measure("steady(goal)").estimate({{"method", "restart"}, {"rel_error", 0.05}});
    std::printf("%.6e %.6e %.6e\n", r.estimate(), r.lower(), r.upper());
    for (const auto &warning : r.warnings()) std::printf("%s\n", warning.c_str());
}
