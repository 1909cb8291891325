// Results, which are read by key.
#pragma once

#include "core.hpp"

namespace rarenet {

/// A timed measure at one time.
struct Point {
    double time, estimate, lower, upper;
};

/// An estimate, or a description of something. A key is a path such as "runs" or "details.levels".
class Result : public Owner {
public:
    using Owner::Owner;

    /// How the measure moves with a parameter. The interval is that of the elasticity, d ln value / d ln param.
    struct Sensitivity {
        std::string param;
        double derivative, elasticity, lower, upper;
    };

    /// A minimal way for the goal to hold, with its share of the measure.
    struct Cause {
        std::string condition;
        double share, lower, upper;
    };

    /// The firings that led to the goal, without detours, with their share of the measure.
    struct Path {
        std::vector<std::string> firings;
        double share;
    };

    /// Reads what `save` wrote.
    static Result load(const std::string &saved) {
        return Result(detail::get<rn_result>(rn_result_load, saved.c_str()));
    }

    /// Joins the shards of one estimate.
    static Result merge(const std::vector<Result> &shards) {
        std::vector<rn_result> handles;
        for (const Result &shard : shards) handles.push_back(shard.handle());
        return Result(detail::get<rn_result>(rn_result_merge, handles.data(), handles.size()));
    }

    double estimate() const { return number("estimate"); }
    double lower() const { return number("lower"); }
    double upper() const { return number("upper"); }

    /// Reasons to doubt the estimate. A sound one has none.
    std::vector<std::string> warnings() const { return texts("warnings"); }

    /// Empty unless the option "points" was set.
    std::vector<Point> curve() const {
        return records<Point>("curve", [this](const std::string &at) {
            return Point{number(at + "time"), number(at + "estimate"), number(at + "lower"), number(at + "upper")};
        });
    }

    /// Empty unless the option "sensitivities" was set.
    std::vector<Sensitivity> sensitivities() const {
        return records<Sensitivity>("sensitivities", [this](const std::string &at) {
            return Sensitivity{text(at + "param"), number(at + "derivative"), number(at + "elasticity"),
                               number(at + "lower"), number(at + "upper")};
        });
    }

    /// By falling share. Empty unless the option "explain" was set.
    std::vector<Cause> causes() const {
        return records<Cause>("causes", [this](const std::string &at) {
            return Cause{text(at + "condition"), number(at + "share"), number(at + "lower"), number(at + "upper")};
        });
    }

    /// By falling share. Empty unless the option "explain" was set.
    std::vector<Path> paths() const {
        return records<Path>("paths", [this](const std::string &at) {
            return Path{texts(at + "firings"), number(at + "share")};
        });
    }

    bool has(const std::string &key) const {
        return detail::get<rn_value_type>(rn_result_type, handle(), key.c_str()) != RN_VALUE_ABSENT;
    }
    size_t count(const std::string &key) const { return detail::get<size_t>(rn_result_count, handle(), key.c_str()); }
    double number(const std::string &key) const { return detail::get<double>(rn_result_number, handle(), key.c_str()); }
    std::vector<double> numbers(const std::string &key) const {
        return detail::get_array<double>(rn_result_numbers, handle(), key.c_str());
    }
    std::string text(const std::string &key) const { return detail::get_text(rn_result_text, handle(), key.c_str()); }

    std::string json() const { return text(""); }

    /// Versioned JSON with all that `merge` needs.
    std::string save() const { return detail::get_text(rn_result_save, handle()); }

private:
    std::vector<std::string> texts(const std::string &key) const {
        std::vector<std::string> items(count(key));
        for (size_t i = 0; i < items.size(); i++) items[i] = text(key + "." + std::to_string(i));
        return items;
    }

    /// The items of a list that may be absent. `read` is given what the keys of one item begin with.
    template <class T, class Read> std::vector<T> records(const std::string &key, Read read) const {
        std::vector<T> items(has(key) ? count(key) : 0);
        for (size_t i = 0; i < items.size(); i++) items[i] = read(key + "." + std::to_string(i) + ".");
        return items;
    }
};

}  // namespace rarenet
