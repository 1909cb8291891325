// Options, measures, and their estimates.
#pragma once

#include <initializer_list>
#include <type_traits>

#include "expr.hpp"
#include "result.hpp"

namespace rarenet {

/// How an estimate is made and when it stops, as in `{{"method", "restart"}, {"rel_error", 0.02}}`.
class Options : public Owner {
public:
    /// One item of a braced list.
    class Setting {
    public:
        template <class T>
        Setting(const char *name, T value) : apply_([=](Options &options) { options.set(name, value); }) {}

    private:
        friend Options;
        std::function<void(Options &)> apply_;
    };

    Options() : Owner(detail::get<rn_options>(rn_options_new)) {}

    Options(std::initializer_list<Setting> settings) : Options() {
        for (const Setting &setting : settings) setting.apply_(*this);
    }

    Options clone() const { return Options(detail::get<rn_options>(rn_options_clone, handle())); }

    /// The type, range, default and help of every option.
    static Result describe() { return Result(detail::get<rn_result>(rn_options_describe)); }

    Options &set(const std::string &name, const std::string &value) {
        return checked(rn_options_set(handle(), name.c_str(), value.c_str()));
    }

    /// A whole number goes as text, so that a 64-bit seed stays exact.
    template <class T, std::enable_if_t<std::is_arithmetic_v<T>, int> = 0>
    Options &set(const std::string &name, T value) {
        if constexpr (std::is_integral_v<T>) {
            return set(name, std::to_string(value));
        } else {
            return checked(rn_options_set_number(handle(), name.c_str(), static_cast<double>(value)));
        }
    }

    Options &set_numbers(const std::string &name, const std::vector<double> &values) {
        return checked(rn_options_set_numbers(handle(), name.c_str(), values.data(), values.size()));
    }

    Options &set(const std::string &name, const Expr &value) {
        return checked(rn_options_set_expr(handle(), name.c_str(), value.handle()));
    }

private:
    explicit Options(rn_options handle) : Owner(handle) {}

    Options &checked(rn_status status) {
        check(status);
        return *this;
    }
};

/// An estimate that runs in the background. Destroying it cancels it and waits for its threads.
class Job : public Owner {
public:
    using Owner::Owner;

    /// Whether it has ended, after at most so many seconds.
    bool wait(double seconds = forever) const { return run<int32_t>(rn_job_wait, seconds) != 0; }

    /// The estimate so far, or the final one. If the job has failed, this throws the cause.
    Result result() const { return Result(run<rn_result>(rn_job_result)); }

    void cancel() { check(rn_job_cancel(handle())); }
};

/// A question about a net or a simulator. It may outlive them.
class Measure : public Owner {
public:
    using Owner::Owner;

    Result estimate(const Options &options = {}) const { return Result(run<rn_result>(rn_estimate, options.handle())); }

    /// Calls `progress(const Result &)` on this thread now and then. It may return false to cancel.
    template <class F> Result estimate(const Options &options, F progress) const {
        struct Watcher {
            F &progress;
            detail::Callbacks caught;
        } watcher{progress, {}};
        const rn_progress_fn show = [](rn_result handle, void *user) noexcept -> int32_t {
            Watcher &self = *static_cast<Watcher *>(user);
            return self.caught.shield(true, [&] { return cancels(self.progress, Result(handle)); });
        };
        rn_result handle = RN_NONE;
        const rn_status status = rn_estimate_with_progress(this->handle(), options.handle(), show, &watcher, &handle);
        Result result(handle);
        watcher.caught.rethrow();
        check_run(status);
        return result;
    }

    Job start(const Options &options = {}) const {
        return Job(run<rn_job>(rn_job_start, options.handle()), callbacks());
    }

private:
    template <class F> static bool cancels(F &progress, const Result &so_far) {
        if constexpr (std::is_void_v<std::invoke_result_t<F &, const Result &>>) {
            progress(so_far);
            return false;
        } else {
            return !progress(so_far);
        }
    }
};

}  // namespace rarenet
