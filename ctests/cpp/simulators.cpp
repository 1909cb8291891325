// Simulators as users have them: with generators of their own, and with events that are drawn ahead.
#include <random>

#include "../../examples/cpp/plant.hpp"
#include "tests.hpp"

namespace {

using namespace rarenet;

const char *const among_paths = "keep a random generator";
const char *const among_copies = "`redraw`";

bool warns(const Result &result, const char *words) { return result.text("warnings").find(words) != std::string::npos; }

/// Which of a simulator's two kinds of draw come from a generator in its state.
struct Draws {
    bool own[2];
    std::minstd_rand generator{42};

    double uniform(int kind, Random &random) {
        return own[kind] ? std::uniform_real_distribution<>(1e-300, 1)(generator) : random.uniform();
    }
};

/// An M/M/1 queue that draws what happens, and when.
struct Jumps : Draws {
    int length = 0;

    double step(Random &random) {
        const double rate = length > 0 ? 3 : 1;
        length += uniform(0, random) * rate < 1 ? 1 : -1;
        return -std::log(uniform(1, random)) / rate;
    }
};

/// The same queue, which schedules its arrivals and its services.
struct Events : Draws {
    int length = 0;
    double now = 0, arrival = 0, service = unlimited;

    double step(Random &random) {
        const double before = std::exchange(now, std::min(arrival, service));
        length += now == arrival ? 1 : -1;
        if (now == arrival) arrival = now - std::log(uniform(0, random));
        if (now == service) service = unlimited;
        if (length > 0 && service == unlimited) service = now - std::log(uniform(1, random)) / 2;
        return now - before;
    }
};

/// A queue in ticks, which tosses for an arrival and for a service.
struct Ticks : Draws {
    int length = 0;

    double step(Random &random) {
        length = std::max(0, length + (uniform(0, random) < 0.3) - (uniform(1, random) < 0.5));
        return 1;
    }
};

template <class Queue> Measure of_queue(bool first, bool second, const char *measure) {
    Simulator<Queue> simulator(Queue{{{first, second}}});
    simulator.goal([](const Queue &queue) { return queue.length >= 14; });
    return simulator.reward(&Queue::length).importance(&Queue::length).measure(measure);
}

Options briefly(int seed) { return {{"method", "mc"}, {"runs", 1}, {"max_firings", 100}, {"seed", seed}}; }

template <class Queue> void own_generators_are_noticed() {
    for (const char *measure : {"reach(goal, within: 1000)", "accumulated(reward, within: 1000)"}) {
        for (int own = 0; own < 4; own++) {
            for (int seed = 0; seed < (own ? 3 : 30); seed++) {
                CHECK(warns(of_queue<Queue>(own & 1, own & 2, measure).estimate(briefly(seed)), among_paths) == (own > 0));
            }
        }
    }
    CHECK(warns(of_queue<Queue>(true, true, "transient(reward, at: 2)").estimate(briefly(0)), among_paths));
}

/// Shifts, a daily load, and delays in whole minutes: all paths share much, and none of it is a fault.
struct Shop {
    int hour = 0, minute = 0, jobs = 0;

    double step(Random &random) {
        const int wait = std::min(60 - minute, 1 + static_cast<int>(random.exponential(1.0 / 40)));
        minute = (minute + wait) % 60;
        hour += minute == 0;
        if (minute != 0) jobs = std::max(0, jobs + (random.uniform() < (hour % 24 < 8 ? 0.6 : 0.2) ? 1 : -1));
        return wait;
    }

    double load() const { return hour % 24 * 7 % 11; }
};

void a_common_calendar_is_no_fault() {
    const Measure measure =
        Simulator<Shop>().reward(&Shop::load).importance(&Shop::jobs).measure("accumulated(reward, within: 30000)");
    for (int seed = 0; seed < 30; seed++) CHECK(!warns(measure.estimate(briefly(seed)), among_paths));
}

Simulator<Plant> plant(int units, int too_many, double mean_life) {
    Simulator<Plant> simulator([=](Random &random) { return Plant(units, mean_life, random); }, Threads::many);
    return simulator.goal([=](const Plant &plant) { return plant.down() >= too_many; }).importance(&Plant::down);
}

void events_drawn_ahead_need_a_redraw() {
    // All four are down for the share (1 / 41)^4 of the time, whatever the laws.
    const double truth = std::pow(41.0, -4);
    Simulator<Plant> simulator = plant(4, 4, 40);
    CHECK(warns(simulator.measure("steady(goal)").estimate({{"method", "mc"}, {"runs", 2}}), among_copies));
    simulator.redraw(&Plant::redraw<Random>);
    CHECK(is_sound(simulator.measure("steady(goal)").estimate(sampling("restart", 0.2)).handle(), truth, 0.5));

    simulator.goal([](const Plant &plant) { return plant.down() < 4; });
    CHECK(is_sound(simulator.measure("1 - steady(goal)").estimate(sampling("restart", 0.2)).handle(), truth, 0.5));

    simulator.redraw([](Plant &, Random &) { throw std::domain_error("mine"); });
    thrown_by<std::domain_error>([&] { simulator.measure("1 - steady(goal)").estimate(sampling("restart", 0.2)); });
}

void a_rare_mean_time_is_split() {
    for (const int level : {3, 24}) {
        Simulator<Jumps> simulator(Jumps{{{false, false}}}, Threads::many);
        simulator.goal([=](const Jumps &queue) { return queue.length >= level; }).importance(&Jumps::length);
        const Result result = simulator.measure("mean_time(goal)").estimate(sampling("restart", 0.2));
        CHECK(is_sound(result.handle(), std::pow(2, level + 1) - level - 2, 0.5));
    }
}

/// A queue whose load depends on its age, or on a draw at its start.
struct Moody {
    std::function<double(double age, double draw)> arrival_rate;
    double draw, age = 0;
    int length = 0;

    double step(Random &random) {
        const double arrivals = arrival_rate(age, draw), rate = arrivals + (length > 0 ? 2 : 0);
        length += random.uniform() * rate < arrivals ? 1 : -1;
        const double elapsed = random.exponential(rate);
        age += elapsed;
        return elapsed;
    }
};

void a_mean_time_is_doubted_where_short_runs_cannot_show_it() {
    const std::pair<double (*)(double, double), const char *> cases[] = {
        {[](double, double draw) { return draw < 0.5 ? 0.4 : 0.6; }, "more prone"},
        {[](double age, double) { return age < 5e4 ? 0.5 : 2.0; }, "with age"},
        {[](double age, double) { return 0.5 + age / 3e5; }, "with age"},
        {[](double age, double draw) { return age < 1 && draw < 0.05 ? 30 : 0.5; }, "soon after"},
    };
    for (const auto &[rate, words] : cases) {
        Simulator<Moody> simulator([rate = rate](Random &random) { return Moody{rate, random.uniform()}; }, Threads::many);
        simulator.goal([](const Moody &queue) { return queue.length >= 12; }).importance(&Moody::length);
        CHECK(warns(simulator.measure("mean_time(goal)").estimate({{"method", "restart"}, {"rel_error", 0.2}}), words));
    }
}

void a_complement_negates_the_impulses() {
    struct Till {
        Event step(Random &random) { return {random.exponential(2), 3}; }
    };
    const Measure measure = Simulator<Till>().reward([](const Till &) { return 4; }).measure("1 - steady(reward)");
    CHECK(is_sound(measure.estimate(sampling("mc", 0.05)).handle(), 1 - (4 + 2 * 3), 0.2));
}

}  // namespace

int main() {
    own_generators_are_noticed<Jumps>();
    own_generators_are_noticed<Events>();
    own_generators_are_noticed<Ticks>();
    a_common_calendar_is_no_fault();
    a_complement_negates_the_impulses();
    events_drawn_ahead_need_a_redraw();
    a_rare_mean_time_is_split();
    a_mean_time_is_doubted_where_short_runs_cannot_show_it();
}
