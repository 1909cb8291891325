// Lambdas and classes as parts of a model, and the exceptions that they throw.
#include <thread>

#include "tests.hpp"

using namespace rarenet;

namespace {

const char *const queue_text = "place queue  transition arrive : -> queue @ exp(1)\n"
                               "transition serve : queue -> @ exp(2)";
constexpr Place queue = 0;

/// It derives from nothing, so only the very object that was thrown can be caught as one.
struct Trouble {
    int code;
};

/// The mean number of busy servers in an Erlang loss system. The net and the lambdas' captures are gone on return.
Measure busy_servers(int servers, double rate) {
    Net net = Net::parse(queue_text);
    net.transition("arrive").when([servers](Marking m) { return m[queue] < servers; });
    auto move_only = [rate = std::make_unique<double>(rate)](Marking m) { return *rate * m[queue]; };
    net.transition("serve").set("rate", std::move(move_only));
    return net.steady(net.add_reward("busy", net.expr([](Marking m) { return m[queue]; }, Threads::many)));
}

void lambdas_outlive_their_scope() { CHECK(is_close(solved(busy_servers(3, 2)), 0.5 * 78 / 79, 1e-8)); }

void a_lambda_is_the_importance() {
    const Net net = Net::parse(queue_text);
    Options options = sampling("restart", 0.25);
    options.set("importance", net.expr([](Marking m) { return m[queue]; })).set_numbers("splitting", {2});
    const Result result = net.reach_before("queue >= 10", [](Marking m) { return m[queue] == 0; }).estimate(options);
    CHECK(is_sound(result.handle(), 1.0 / 1023, 0.7));
}

void exceptions_come_back_intact() {
    Net net = Net::parse(queue_text);
    const auto troubled = [](Marking m) { return m[queue] == 2 ? throw Trouble{7} : false; };
    const Measure measure = net.reach(troubled, 5);
    CHECK(thrown_by<Trouble>([&] { measure.estimate(); }).code == 7);
    const Job job = measure.start();
    CHECK(job.wait() && thrown_by<Trouble>([&] { job.result(); }).code == 7);

    const auto on_a_worker = [caller = std::this_thread::get_id()](Marking m) {
        return std::this_thread::get_id() == caller ? m[queue] : throw Trouble{8};
    };
    const Measure threaded = net.transient(net.expr(on_a_worker, Threads::many), 1);
    CHECK(thrown_by<Trouble>([&] { threaded.estimate(sampling("mc", 1e-15).set("threads", 2)); }).code == 8);

    CHECK(thrown_by<Error>([&] { net.steady([](Marking) { return NAN; }).estimate(); }).status() == RN_ERR_CALLBACK);
    thrown_by<std::out_of_range>([&] { net.steady([](Marking m) { return m[1]; }).estimate(); });

    net.transition("serve").when(troubled).delay("exp(1e-9)");
    CHECK(thrown_by<Trouble>([&] { Stepper(net).advance(100); }).code == 7);
}

void progress_cancels_and_throws() {
    const Measure measure = Net::parse(queue_text).measure("transient(queue, at: 1)");
    const Options endless = sampling("mc", 1e-15);
    const Result result = measure.estimate(endless, [](const Result &so_far) { return so_far.number("runs") == 0; });
    CHECK(result.text("stopped") == "cancelled" && result.number("runs") > 0);
    CHECK(thrown_by<Trouble>([&] { measure.estimate(endless, [](const Result &) { throw Trouble{9}; }); }).code == 9);
}

/// An M/M/1 queue at load one half whose state owns memory. Each service earns 5.
struct Queue {
    std::vector<int> customers;
    size_t breaks_at = SIZE_MAX;

    Event step(Random &random) {
        if (customers.size() == breaks_at) throw Trouble{10};
        const double rate = customers.empty() ? 1 : 3;
        const bool arrives = random.uniform() * rate < 1;
        arrives ? customers.push_back(0) : customers.pop_back();
        return {random.exponential(rate), arrives ? 0.0 : 5.0};
    }

    size_t length() const { return customers.size(); }
};

void a_class_is_a_simulator() {
    Simulator<Queue> simulator;
    simulator.goal([](const Queue &q) { return q.length() >= 6; }).reward(&Queue::length).importance(&Queue::length);
    CHECK(is_sound(simulator.measure("steady(goal)").estimate(sampling("restart", 0.25)).handle(), 1.0 / 64, 0.7));
    CHECK(is_sound(simulator.measure("steady(reward)").estimate(sampling("mc", 0.1)).handle(), 6, 0.25));
    CHECK(thrown_by<Error>([&] { simulator.measure("reach(goal, before: taboo)"); }).status() == RN_ERR_MODEL);

    const auto half_busy = [](Random &random) { return Queue{std::vector<int>(random() % 2)}; };
    const Measure at_start = Simulator<Queue>(half_busy).reward(&Queue::length).measure("transient(reward, at: 0)");
    CHECK(is_sound(at_start.estimate(sampling("mc", 0.1)).handle(), 0.5, 0.25));

    const Measure breaks = Simulator<Queue>(Queue{{}, 3}).reward(&Queue::length).measure("steady(reward)");
    CHECK(thrown_by<Trouble>([&] { breaks.estimate(); }).code == 10);
}

}  // namespace

void test_callbacks() {
    lambdas_outlive_their_scope();
    exceptions_come_back_intact();
    progress_cancels_and_throws();
    a_lambda_is_the_importance();
    a_class_is_a_simulator();
}
