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
    std::vector<std::string> warnings() const {
        std::vector<std::string> sentences(count("warnings"));
        for (size_t i = 0; i < sentences.size(); i++) sentences[i] = text("warnings." + std::to_string(i));
        return sentences;
    }

    /// Empty unless the option "points" was set.
    std::vector<Point> curve() const {
        std::vector<Point> points(has("curve") ? count("curve") : 0);
        for (size_t i = 0; i < points.size(); i++) {
            const std::string at = "curve." + std::to_string(i) + ".";
            points[i] = {number(at + "time"), number(at + "estimate"), number(at + "lower"), number(at + "upper")};
        }
        return points;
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
};

}  // namespace rarenet
