// Guards and expressions, and the text, numbers and lambdas that can stand for them.
#pragma once

#include <functional>
#include <type_traits>

#include "core.hpp"

namespace rarenet {

/// A place, counted from 0 in the order of creation.
using Place = rn_place;

/// The token counts that a lambda is given. They last until it returns.
class Marking {
public:
    Marking(const int32_t *counts, size_t size) noexcept : counts_(counts), size_(size) {}

    int32_t operator[](Place place) const {
        if (place >= size_) throw std::out_of_range("the marking has no place number " + std::to_string(place));
        return counts_[place];
    }

    size_t size() const noexcept { return size_; }
    const int32_t *begin() const noexcept { return counts_; }
    const int32_t *end() const noexcept { return counts_ + size_; }

private:
    const int32_t *counts_;
    size_t size_;
};

/// A number that may depend on the marking.
class Expr : public Owner {
public:
    using Owner::Owner;
};

/// A condition on the marking. As a number it is 1 or 0.
class Guard : public Expr {
public:
    using Expr::Expr;
};

namespace detail {

template <class Source> inline constexpr bool is_owner = std::is_base_of_v<Owner, std::decay_t<Source>>;
template <class Kind, class Source> using OwnerOf = std::conditional_t<is_owner<Source>, const Owner &, Kind>;

/// A net as its parts refer to it.
struct NetView {
    rn_net handle;
    SharedCallbacks callbacks;

    /// Makes a Guard or an Expr from text, a number, or a function of a Marking.
    template <class Kind, class Source> Kind make(Source source, Threads threads = Threads::one) const {
        constexpr bool is_guard = std::is_same_v<Kind, Guard>;
        if constexpr (std::is_invocable_v<Source &, Marking>) {
            struct Closure {
                Source function;
                Callbacks *callbacks;
            };
            const rn_marking_fn call = [](const int32_t *counts, size_t size, void *user) noexcept {
                Closure &closure = *static_cast<Closure *>(user);
                return closure.callbacks->number([&] { return closure.function(Marking(counts, size)); });
            };
            void *user = callbacks ? callbacks->keep(Closure{std::move(source), callbacks.get()}) : nullptr;
            const auto wrap = is_guard ? rn_guard_callback : rn_expr_callback;
            return Kind(get<rn_handle>(wrap, handle, call, user, static_cast<uint32_t>(threads)));
        } else if constexpr (std::is_arithmetic_v<Source>) {
            static_assert(!is_guard, "a guard is made from text or from a function of a Marking");
            return Kind(get<rn_expr>(rn_expr_number, handle, static_cast<double>(source)));
        } else {
            const std::string text(source);
            return Kind(get<rn_handle>(is_guard ? rn_guard_parse : rn_expr_parse, handle, text.c_str()));
        }
    }

    /// An owner as it is, or else a new one for the length of the caller's expression.
    template <class Kind, class Source> OwnerOf<Kind, Source> as(Source &&source) const {
        if constexpr (is_owner<Source>) {
            return source;
        } else {
            return make<Kind>(std::forward<Source>(source));
        }
    }
};

}  // namespace detail
}  // namespace rarenet
