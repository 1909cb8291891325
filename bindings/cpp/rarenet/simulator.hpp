// Any copyable class with a step function as a simulator that the library can split.
#pragma once

#include "measure.hpp"

namespace rarenet {

/// The random stream of the path that is being simulated. It serves the distributions of <random>.
class Random {
public:
    using result_type = uint64_t;

    static constexpr result_type min() { return 0; }
    static constexpr result_type max() { return UINT64_MAX; }
    result_type operator()() { return detail::get<uint64_t>(rn_random_bits); }

    /// Strictly between 0 and 1.
    double uniform() { return detail::get<double>(rn_random_uniform); }
    double exponential(double rate) { return -std::log(uniform()) / rate; }
};

/// What a step returns: how long the state before it lasted, and what the event earns. A plain number is the first.
struct Event {
    Event(double time, double earned = 0) : elapsed(time), impulse(earned) {}

    double elapsed, impulse;
};

/// `State` is copyable, and its `step(Random &)` takes it through one event and returns an Event or a number.
template <class State> class Simulator {
public:
    /// Every path starts from a copy of `initial`.
    explicit Simulator(State initial = State(), Threads threads = Threads::one)
        : Simulator([initial = std::move(initial)](Random &) { return initial; }, threads) {}

    /// Every path starts from what `create(Random &)` returns.
    template <class F, std::enable_if_t<std::is_invocable_r_v<State, F &, Random &>, int> = 0>
    explicit Simulator(F create, Threads threads = Threads::one) : threads_(threads) {
        functions_.create = std::move(create);
    }

    // Each of these takes a function of a `const State &`, or a pointer to a member.
    template <class F> Simulator &goal(F function) { return set(functions_.goal, std::move(function)); }
    template <class F> Simulator &taboo(F function) { return set(functions_.taboo, std::move(function)); }
    template <class F> Simulator &reward(F function) { return set(functions_.reward, std::move(function)); }
    template <class F> Simulator &importance(F function) { return set(functions_.importance, std::move(function)); }

    /// Takes a function of a `State &` and a `Random &`, or a pointer to a member, that draws pending events anew.
    template <class F> Simulator &redraw(F function) {
        functions_.redraw = std::move(function);
        return *this;
    }

    /// A measure such as "reach(goal, before: taboo)" or "steady(reward)". It keeps its own copy of the functions.
    Measure measure(const std::string &text) const {
        auto callbacks = std::make_shared<detail::Callbacks>();
        Functions *kept = callbacks->keep(functions_);
        kept->callbacks = callbacks.get();
        const auto flags = static_cast<uint32_t>(threads_);
        const Owner simulator(detail::get<rn_simulator>(rn_simulator_new, create, copy, destroy, step, kept, flags));
        offer<&Functions::goal>(simulator, "goal");
        offer<&Functions::taboo>(simulator, "taboo");
        offer<&Functions::reward>(simulator, "reward");
        offer<&Functions::importance>(simulator, "importance");
        if (functions_.redraw) check(rn_simulator_set_redraw(simulator.handle(), draw_anew));
        return Measure(detail::get<rn_measure>(rn_simulator_measure, simulator.handle(), text.c_str()), callbacks);
    }

private:
    using Signal = std::function<double(const State &)>;

    struct Functions {
        std::function<State(Random &)> create;
        std::function<void(State &, Random &)> redraw;
        Signal goal, taboo, reward, importance;
        detail::Callbacks *callbacks = nullptr;
    };

    static Functions &of(void *user) { return *static_cast<Functions *>(user); }

    template <class F> Simulator &set(Signal &signal, F function) {
        signal = std::move(function);
        return *this;
    }

    template <Signal Functions::*signal> void offer(const Owner &simulator, const char *name) const {
        const rn_signal_fn score = [](const void *state, void *user) noexcept {
            return of(user).callbacks->number([&] { return (of(user).*signal)(*static_cast<const State *>(state)); });
        };
        if (functions_.*signal) check(rn_simulator_set_signal(simulator.handle(), name, score));
    }

    static void *create(void *user) noexcept {
        Random random;
        return of(user).callbacks->template shield<void *>(nullptr, [&] { return new State(of(user).create(random)); });
    }

    static void *copy(const void *state, void *user) noexcept {
        const State &original = *static_cast<const State *>(state);
        return of(user).callbacks->template shield<void *>(nullptr, [&] { return new State(original); });
    }

    static void destroy(void *state, void *) noexcept { delete static_cast<State *>(state); }

    static int32_t draw_anew(void *state, void *user) noexcept {
        return of(user).callbacks->shield(1, [&] {
            Random random;
            of(user).redraw(*static_cast<State *>(state), random);
            return 0;
        });
    }

    static double step(void *state, double *impulse, void *user) noexcept {
        return of(user).callbacks->number([&] {
            Random random;
            const Event event = static_cast<State *>(state)->step(random);
            if (!(event.elapsed >= 0 && std::isfinite(event.impulse))) {
                throw Error(RN_ERR_CALLBACK, "a step must return a time that is not negative, and a finite impulse");
            }
            *impulse = event.impulse;
            return event.elapsed;
        });
    }

    Functions functions_;
    Threads threads_;
};

}  // namespace rarenet
