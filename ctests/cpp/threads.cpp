// Callbacks that are not thread-safe, that need much stack, or that are slow.
#include <atomic>
#include <chrono>
#include <thread>

#include "tests.hpp"

namespace {

using namespace rarenet;

const char *const queue_text = "place queue  transition arrive : -> queue @ exp(1)  transition serve : queue -> @ exp(2)";
const char *const methods[] = {"auto", "mc", "restart"};

/// An M/M/1 queue that calls `hook` in each step.
struct Queue {
    std::function<void()> hook;
    int length = 0;

    double step(Random &random) {
        hook();
        const double rate = length > 0 ? 3 : 1;
        length += random.uniform() * rate < 1 ? 1 : -1;
        return random.exponential(rate);
    }
};

Measure of_simulator(std::function<void()> hook, const char *measure, Threads threads = Threads::one) {
    Simulator<Queue> simulator(Queue{std::move(hook)}, threads);
    simulator.goal([](const Queue &queue) { return queue.length >= 20; }).importance(&Queue::length);
    return simulator.reward(&Queue::length).measure(measure);
}

/// Its marking never recurs, so no cache spares it the callback.
Measure of_net(std::function<void()> hook, Threads threads = Threads::one) {
    Net net = Net::parse("place count  transition tick : -> count @ exp(1)");
    net.transition("tick").set("rate", net.expr([hook](Marking) { return hook(), 1.0; }, threads));
    return net.measure("transient(count, at: 1e7)");
}

void pause() { std::this_thread::sleep_for(std::chrono::milliseconds(3)); }

void callbacks_of_all_jobs_take_turns() {
    std::atomic<int> inside{0}, overlaps{0}, calls[3] = {};
    const auto hook = [&](int job) {
        return [&, job] {
            overlaps += ++inside > 1;
            pause();
            calls[job]++;
            inside--;
        };
    };
    const Options endless = sampling("mc", 1e-15);
    const Job jobs[] = {of_simulator(hook(0), "steady(goal)").start(endless),
                        of_simulator(hook(1), "mean_time(goal)").start(endless), of_net(hook(2)).start(endless)};
    // None is kept waiting by the others.
    while (calls[0] < 30 || calls[1] < 30 || calls[2] < 30) CHECK(!jobs[0].wait(0.01));
    CHECK(overlaps == 0);
}

void a_callback_may_wait_for_other_callbacks() {
    const Measure inner = of_simulator([] {}, "transient(reward, at: 0.1)");
    const Options few{{"method", "mc"}, {"runs", 5}};
    double runs = 0;
    const auto nested = [&] {
        if (runs > 0) return;
        const Job job = inner.start(few);
        job.wait();
        runs = job.result().number("runs") + inner.estimate(few).number("runs");
    };
    of_simulator(nested, "transient(reward, at: 1)").estimate(few);
    CHECK(runs == 10);
}

void fill_stack() {
    volatile char array[6 << 20];
    for (size_t end = sizeof array; end > 0; end -= 4096) array[end - 1] = 1;
}

void every_thread_has_a_large_stack() {
    for (const char *method : methods) {
        const Job job = of_simulator(fill_stack, "transient(reward, at: 0.1)", Threads::many)
                            .start({{"method", method}, {"threads", 2}, {"time_limit", 0.3}});
        job.wait();
        CHECK(job.result().text("stopped") != "running");
    }
}

/// Counts calls and not seconds, so that a busy machine changes nothing.
void slow_callbacks_are_stopped_soon() {
    constexpr int soon = 12;
    for (const char *method : methods) {
        for (const bool is_net : {false, true}) {
            std::atomic<int> calls{0};
            const auto slow = [&] { pause(), calls++; };
            const Measure measure = is_net ? of_net(slow) : of_simulator(slow, "steady(goal)");
            CHECK(measure.estimate({{"method", method}, {"time_limit", 0.15}}).text("stopped") == "time");
            CHECK(calls.exchange(0) <= 150 / 3 + soon);

            // Cancelling is heard at the next report, of which there is one in 50 ms.
            Job job = measure.start({{"method", method}, {"time_limit", 1}});
            while (calls < 40 && !job.wait(0.01)) continue;
            job.cancel();
            calls = 0;
            job.wait();
            CHECK(calls <= 50 / 3 + soon);
        }
    }
}

void an_inspection_is_a_job() {
    Net net = Net::parse(std::string(queue_text) + "  measure long = reach(queue >= 9, before: queue == 0)");
    std::atomic<int> calls{0};
    const Job whole = Net::parse(queue_text).start_inspection();
    CHECK(whole.wait() && whole.result().json() == Net::parse(queue_text).inspect().json());

    net.transition("serve").when([&](Marking) { return pause(), ++calls > 0; });
    net.extend("measure wide = transient(queue, at: 1000)");
    Job job = net.start_inspection();
    while (calls == 0) CHECK(!job.wait(0.001));
    CHECK(job.result().text("stopped") == "running");
    job.cancel();
    calls = 0;
    job.wait();
    CHECK(calls <= 30 && thrown_by<Error>([&] { job.result(); }).status() == RN_ERR_INTERRUPTED);
}

}  // namespace

int main() {
    callbacks_of_all_jobs_take_turns();
    a_callback_may_wait_for_other_callbacks();
    every_thread_has_a_large_stack();
    slow_callbacks_are_stopped_soon();
    an_inspection_is_a_job();
}
