// Transitions and rewards, which are built by chains of calls.
//
// A parameter of the type `Value` takes text, a number, a function of a Marking, an Expr or a Guard.
// One of the type `Condition` takes text, a function of a Marking, or a Guard.
#pragma once

#include "expr.hpp"

namespace rarenet {

/// Refers to a transition of a net. It owns nothing, and can be copied.
class Transition {
public:
    Transition(detail::NetView net, rn_transition index) : net_(std::move(net)), index_(index) {}

    rn_transition index() const noexcept { return index_; }

    template <class Value = int> Transition input(Place place, Value &&weight = 1) const {
        return arc(RN_INPUT, place, std::forward<Value>(weight), nullptr);
    }

    template <class Value = int> Transition output(Place place, Value &&weight = 1) const {
        return arc(RN_OUTPUT, place, std::forward<Value>(weight), nullptr);
    }

    /// Binds a variable such as "x" to a token of a coloured place.
    template <class Value = int> Transition take(Place place, const std::string &variable, Value &&weight = 1) const {
        return arc(RN_INPUT, place, std::forward<Value>(weight), variable.c_str());
    }

    /// Puts a token such as "x" or "{size: x.size + 1}" into a coloured place.
    template <class Value = int> Transition give(Place place, const std::string &token, Value &&weight = 1) const {
        return arc(RN_OUTPUT, place, std::forward<Value>(weight), token.c_str());
    }

    Transition inhibitor(Place place, int32_t threshold = 1) const {
        return change(rn_net_add_inhibitor, place, threshold);
    }

    template <class Condition> Transition when(Condition &&condition) const {
        return change(rn_net_add_guard, net_.as<Guard>(std::forward<Condition>(condition)).handle());
    }

    /// Sets the place's token count after the arcs.
    template <class Value> Transition update(Place place, Value &&value) const {
        return change(rn_net_add_update, place, net_.as<Expr>(std::forward<Value>(value)).handle());
    }

    Transition reset(const Transition &other) const { return change(rn_net_add_reset, other.index()); }

    /// Sets "rate", "servers", "priority", "weight", "rarity" or "resume".
    template <class Value> Transition set(const std::string &property, Value &&value) const {
        return change(rn_transition_set_expr, property.c_str(), net_.as<Expr>(std::forward<Value>(value)).handle());
    }

    /// Replaces the delay by one such as "uniform(1, 3)".
    Transition delay(const std::string &text) const { return change(rn_transition_set, "delay", text.c_str()); }

    /// Replaces the delay by a law such as "uniform", whose parameters are read when the timer starts.
    template <class... Value> Transition law(const std::string &name, Value &&...parameters) const {
        return law_of(name, {net_.as<Expr>(std::forward<Value>(parameters)).handle()...});
    }

private:
    template <class F, class... Args> Transition change(F function, Args... args) const {
        check(function(net_.handle, index_, args...));
        return *this;
    }

    template <class Value> Transition arc(rn_side side, Place place, Value &&weight, const char *token) const {
        return change(rn_net_add_arc, side, place, net_.as<Expr>(std::forward<Value>(weight)).handle(), token);
    }

    Transition law_of(const std::string &name, const std::vector<rn_expr> &parameters) const {
        return change(rn_transition_set_law, name.c_str(), parameters.data(), parameters.size());
    }

    detail::NetView net_;
    rn_transition index_;
};

/// What a net earns per unit of time and per firing.
class Reward : public Owner {
public:
    Reward(detail::NetView net, rn_reward handle) : Owner(handle), net_(std::move(net)) {}

    template <class Value> Reward &impulse(const Transition &transition, Value &&value) {
        check(rn_reward_add_impulse(handle(), transition.index(), net_.as<Expr>(std::forward<Value>(value)).handle()));
        return *this;
    }

private:
    detail::NetView net_;
};

}  // namespace rarenet
