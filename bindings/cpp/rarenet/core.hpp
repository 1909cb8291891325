// Errors, ownership, and the way by which an exception passes through the library.
#pragma once

#include <rarenet.h>

#include <cmath>
#include <exception>
#include <limits>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace rarenet {

/// A failed call, with the library's message.
class Error : public std::runtime_error {
public:
    Error(rn_status status, const std::string &message) : std::runtime_error(message), status_(status) {}

    /// One of the RN_ERR_ numbers.
    rn_status status() const noexcept { return status_; }

private:
    rn_status status_;
};

/// Turns a failed C call into an Error.
inline void check(rn_status status) {
    if (status != RN_OK) throw Error(status, rn_last_error());
}

/// Whether several threads may call a function at once.
enum class Threads : uint32_t { one = 0, many = RN_THREAD_SAFE };

inline constexpr double forever = std::numeric_limits<double>::infinity();
/// The same, for programs in which `forever` is Qt's macro.
inline constexpr double unlimited = forever;

namespace detail {

/// Keeps the functions of one net or simulator alive, and holds what the last of them to fail has thrown.
class Callbacks {
public:
    template <class T> T *keep(T object) {
        auto kept = std::make_shared<T>(std::move(object));
        const std::lock_guard lock(mutex_);
        kept_.push_back(kept);
        return kept.get();
    }

    /// Runs a user's function for the library, which learns of an exception as the value `failure`.
    template <class T, class F> T shield(T failure, F &&function) noexcept {
        try {
            return function();
        } catch (...) {
            const std::lock_guard lock(mutex_);
            thrown_ = std::current_exception();
            return failure;
        }
    }

    /// A NaN is thrown too, so that an older exception is never taken for its cause.
    template <class F> double number(F &&function) noexcept {
        return shield(std::numeric_limits<double>::quiet_NaN(), [&] {
            const auto value = static_cast<double>(function());
            if (std::isnan(value)) throw Error(RN_ERR_CALLBACK, "a callback returned NaN");
            return value;
        });
    }

    void rethrow() const {
        const std::lock_guard lock(mutex_);
        if (thrown_) std::rethrow_exception(thrown_);
    }

private:
    mutable std::mutex mutex_;
    std::vector<std::shared_ptr<void>> kept_;
    std::exception_ptr thrown_;
};

using SharedCallbacks = std::shared_ptr<Callbacks>;

/// The value that a C function gives through its last argument.
template <class T, class F, class... Args> T get(F function, Args... args) {
    T value{};
    check(function(args..., &value));
    return value;
}

/// The array that a C function gives through its last three arguments.
template <class T, class F, class... Args> std::vector<T> get_array(F function, Args... args) {
    constexpr size_t usually_enough = 64;
    std::vector<T> items(usually_enough);
    size_t length = 0;
    rn_status status;
    while ((status = function(args..., items.data(), items.size(), &length)) == RN_ERR_BUFFER) items.resize(length + 1);
    check(status);
    items.resize(length);
    return items;
}

template <class F, class... Args> std::string get_text(F function, Args... args) {
    const std::vector<char> text = get_array<char>(function, args...);
    return {text.begin(), text.end()};
}

/// Pairs as the two parallel arrays that C takes. It borrows their texts.
template <class T> struct Columns {
    template <class Pairs> explicit Columns(const Pairs &pairs) {
        for (const auto &[text, value] : pairs) {
            texts.push_back(text.c_str());
            values.push_back(value);
        }
    }

    std::vector<const char *> texts;
    std::vector<T> values;
};

}  // namespace detail

/// The only owner of a handle. It can be moved but not copied.
class Owner {
public:
    /// Takes over a handle that the C interface has made.
    explicit Owner(rn_handle handle, detail::SharedCallbacks callbacks = nullptr) noexcept
        : callbacks_(std::move(callbacks)), handle_(handle) {}

    Owner(Owner &&other) noexcept : callbacks_(std::move(other.callbacks_)), handle_(other.release()) {}

    Owner &operator=(Owner &&other) noexcept {
        Owner taken(std::move(other));
        std::swap(callbacks_, taken.callbacks_);
        std::swap(handle_, taken.handle_);
        return *this;
    }

    ~Owner() { rn_free(handle_); }

    /// For calls of the C interface. It is RN_NONE after a move.
    rn_handle handle() const noexcept { return handle_; }

protected:
    rn_handle release() noexcept { return std::exchange(handle_, RN_NONE); }

    const detail::SharedCallbacks &callbacks() const noexcept { return callbacks_; }

    /// `check` for a call that may run callbacks.
    void check_run(rn_status status) const {
        if (status == RN_ERR_CALLBACK && callbacks_) callbacks_->rethrow();
        check(status);
    }

    /// `detail::get` for a call on this handle that may run callbacks.
    template <class T, class F, class... Args> T run(F function, Args... args) const {
        T value{};
        check_run(function(handle_, args..., &value));
        return value;
    }

private:
    detail::SharedCallbacks callbacks_;
    rn_handle handle_;
};

}  // namespace rarenet
