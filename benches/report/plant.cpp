// usage: plant THREADS SEED    Prints the estimate of examples/cpp/plant.cpp, its interval, seconds and warnings.
#include "../../examples/cpp/plant.hpp"

#include <cstdio>
#include <rarenet.hpp>

int main(int, char **arguments) {
    using rarenet::Random;
    rarenet::Simulator<Plant> simulator([](Random &random) { return Plant(10, 75, random); }, rarenet::Threads::many);
    simulator.goal([](const Plant &plant) { return plant.down() >= 6; }).importance(&Plant::down);
    const auto measure = simulator.redraw(&Plant::redraw<Random>).measure("steady(goal)");
    const auto r = measure.estimate(
        {{"method", "restart"}, {"rel_error", 0.05}, {"threads", arguments[1]}, {"seed", arguments[2]}});
    std::printf("%.9e %.9e %.9e %f %zu\n", r.estimate(), r.lower(), r.upper(), r.number("seconds"), r.warnings().size());
}
