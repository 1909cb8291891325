// An ordinary queueing simulator learns how likely a busy period is to reach 41 calls: 2^-40 = 9.09e-13.
#include <algorithm>
#include <cstdio>
#include <random>
#include <rarenet.hpp>

// The simulator as it was. It knows nothing of rarenet, and takes any random generator.
class CallCentre {
public:
    // Moves to the next arrival or hang-up, and returns the time until it.
    template <class Generator> double step(Generator &generator) {
        const double total_rate = arrival_rate + service_rate * std::min(calls_, agents);
        calls_ += std::bernoulli_distribution(arrival_rate / total_rate)(generator) ? 1 : -1;
        return std::exponential_distribution<>(total_rate)(generator);
    }

    int calls() const { return calls_; }

private:
    static constexpr int agents = 2;
    static constexpr double arrival_rate = 1, service_rate = 1;
    int calls_ = 1;
};

int main() {
    // The added lines.
    rarenet::Simulator<CallCentre> simulator;
    simulator.goal([](const CallCentre &centre) { return centre.calls() >= 41; })
        .taboo([](const CallCentre &centre) { return centre.calls() == 0; })
        .importance(&CallCentre::calls);
    auto r = simulator.measure("reach(goal, before: taboo)").estimate({{"method", "restart"}, {"rel_error", 0.05}});
    std::printf("%.6e %.6e %.6e\n", r.estimate(), r.lower(), r.upper());
}
