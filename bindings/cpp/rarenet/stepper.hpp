// One path of a net, advanced by its host.
#pragma once

#include <optional>

#include "net.hpp"

namespace rarenet {

class Stepper : public Owner {
public:
    explicit Stepper(const Net &net, uint64_t seed = 0)
        : Owner(net.run<rn_stepper>(rn_stepper_new, seed), net.callbacks()) {}

    /// The copy has the same future until one of the two is reseeded.
    Stepper clone() const { return Stepper(run<rn_stepper>(rn_stepper_clone), callbacks()); }

    void reseed(uint64_t seed) { check_run(rn_stepper_reseed(handle(), seed)); }

    /// Fires the next transition and returns its index, if it is due by the time `until`.
    std::optional<rn_transition> step(double until = forever) {
        const auto fired = run<rn_transition>(rn_stepper_step, until);
        return fired == RN_NO_TRANSITION ? std::nullopt : std::optional(fired);
    }

    /// Fires all that is due by the time, and returns the number of firings.
    uint64_t advance(double time) { return run<uint64_t>(rn_stepper_advance, time); }

    double time() const { return run<double>(rn_stepper_time); }
    double evaluate(const Expr &expr) const { return run<double>(rn_stepper_evaluate, expr.handle()); }
    bool enabled(const Transition &which) const { return run<int32_t>(rn_stepper_enabled, which.index()) != 0; }

    std::vector<int32_t> marking() const { return detail::get_array<int32_t>(rn_stepper_marking, handle()); }

    void set_marking(const std::vector<int32_t> &counts) {
        check_run(rn_stepper_set_marking(handle(), counts.data(), counts.size()));
    }

    /// The tokens of a coloured place, under keys such as "tokens.0.copies" and "tokens.0.fields.size".
    Result tokens(Place place) const { return Result(run<rn_result>(rn_stepper_tokens, place)); }

    /// Replaces them by tokens such as "{size: 3}", each with its number of copies.
    void set_tokens(Place place, const std::vector<std::pair<std::string, int32_t>> &tokens) {
        const detail::Columns<int32_t> columns(tokens);
        check_run(rn_stepper_set_tokens(handle(), place, columns.texts.data(), columns.values.data(), tokens.size()));
    }

private:
    Stepper(rn_stepper handle, detail::SharedCallbacks callbacks) : Owner(handle, std::move(callbacks)) {}
};

}  // namespace rarenet
