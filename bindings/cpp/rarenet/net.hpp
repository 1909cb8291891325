// Nets. For the parameter types `Value` and `Condition`, see transition.hpp.
#pragma once

#include <map>

#include "measure.hpp"
#include "transition.hpp"

namespace rarenet {

/// Values for parameters, by name. A list is given as "size(life)", "life[1]" and so on.
using Params = std::map<std::string, double>;

class Net : public Owner {
public:
    Net() : Net(detail::get<rn_net>(rn_net_new)) {}

    /// Takes over a handle that the C interface has made.
    explicit Net(rn_net handle) : Owner(handle, std::make_shared<detail::Callbacks>()) {}

    /// Reads a file in any supported format. `which` chooses among several nets in it.
    static Net load(const std::string &path, const Params &params = {}, const std::string &which = "") {
        return read(rn_net_load_with, params, which, path.c_str());
    }

    /// Like `load`, for what a file would hold.
    static Net parse(const std::string &content, const Params &params = {}, const std::string &which = "") {
        return read(rn_net_parse_with, params, which, content.data(), content.size());
    }

    Net clone() const { return Net(detail::get<rn_net>(rn_net_clone, handle()), callbacks()); }

    // Building

    /// Adds statements of the .spn language.
    void extend(const std::string &text) { check(rn_net_extend(handle(), text.c_str())); }

    void add_param(const std::string &name, double value) { check(rn_net_add_param(handle(), name.c_str(), value)); }

    template <class Value> void set_param(const std::string &name, Value &&value) {
        check(rn_net_set_param_expr(handle(), name.c_str(), as<Expr>(std::forward<Value>(value)).handle()));
    }

    void add_param_list(const std::string &name, const std::vector<double> &values) {
        check(rn_net_add_param_list(handle(), name.c_str(), values.data(), values.size()));
    }

    void set_param_list(const std::string &name, const std::vector<double> &values) {
        check(rn_net_set_param_list(handle(), name.c_str(), values.data(), values.size()));
    }

    template <class Value> void add_formula(const std::string &name, Value &&value) {
        check(rn_net_add_formula(handle(), name.c_str(), as<Expr>(std::forward<Value>(value)).handle()));
    }

    /// Each field is a name and one of "int", "real", "bool" and "string".
    void add_type(const std::string &name, const std::vector<std::pair<std::string, const char *>> &fields) {
        const detail::Columns<const char *> columns(fields);
        check(rn_net_add_type(handle(), name.c_str(), columns.texts.data(), columns.values.data(), fields.size()));
    }

    Place add_place(const std::string &name, int32_t tokens = 0) {
        return run<Place>(rn_net_add_place, name.c_str(), tokens);
    }

    Place add_coloured_place(const std::string &name, const std::string &type) {
        return run<Place>(rn_net_add_coloured_place, name.c_str(), type.c_str());
    }

    /// Adds copies of a token such as "{size: 3}" to what a coloured place starts with.
    template <class Value = int> void add_tokens(Place place, const std::string &token, Value &&count = 1) {
        check(rn_net_add_tokens(handle(), place, as<Expr>(std::forward<Value>(count)).handle(), token.c_str()));
    }

    /// Sets "tokens", "capacity" or "order".
    void set(Place place, const std::string &property, const std::string &value) {
        check(rn_place_set(handle(), place, property.c_str(), value.c_str()));
    }
    void set(Place place, const std::string &property, double value) {
        check(rn_place_set_number(handle(), place, property.c_str(), value));
    }

    /// The delay is text such as "exp(2)", "uniform(1, 3)" or "imm".
    Transition add_transition(const std::string &name, const std::string &delay) {
        return {view(), run<rn_transition>(rn_net_add_transition, name.c_str(), delay.c_str())};
    }

    Transition add_exponential(const std::string &name, double rate) {
        return {view(), run<rn_transition>(rn_net_add_exponential, name.c_str(), rate)};
    }

    template <class Value = int> Reward add_reward(const std::string &name, Value &&rate = 0) {
        return {view(), run<rn_reward>(rn_net_add_reward, name.c_str(), as<Expr>(std::forward<Value>(rate)).handle())};
    }

    void add_measure(const std::string &name, const Measure &measure) {
        check(rn_net_add_measure(handle(), name.c_str(), measure.handle()));
    }

    template <class Value> void set_importance(Value &&importance) {
        check(rn_net_set_importance(handle(), as<Expr>(std::forward<Value>(importance)).handle()));
    }

    void set_intermediate_clocks(bool intermediate) { check(rn_net_set_intermediate_clocks(handle(), intermediate)); }

    /// Makes a guard from text or a function. The net keeps the function for as long as anything can call it.
    template <class Condition> Guard guard(Condition source, Threads threads = Threads::one) const {
        return view().make<Guard>(std::move(source), threads);
    }

    /// Makes an expression from text, a number or a function.
    template <class Value> Expr expr(Value source, Threads threads = Threads::one) const {
        return view().make<Expr>(std::move(source), threads);
    }

    // Measures

    /// One of the net's measures by name, or a new one from text such as "steady(queue >= 20)".
    Measure measure(const std::string &name_or_text) const { return ask(rn_measure_parse, name_or_text.c_str()); }

    template <class Condition> Measure reach(Condition &&goal, double within = forever) const {
        return ask(rn_measure_reach, as<Guard>(std::forward<Condition>(goal)).handle(), rn_guard{RN_NONE}, within);
    }

    template <class Goal, class Taboo> Measure reach_before(Goal &&goal, Taboo &&taboo, double within = forever) const {
        return ask(rn_measure_reach, as<Guard>(std::forward<Goal>(goal)).handle(),
                   as<Guard>(std::forward<Taboo>(taboo)).handle(), within);
    }

    /// The probability that the goal holds at some time from `from` to `within`.
    template <class Condition> Measure reach_from(Condition &&goal, double from, double within = forever) const {
        return ask(rn_measure_reach_from, as<Guard>(std::forward<Condition>(goal)).handle(), rn_guard{RN_NONE}, from,
                   within);
    }

    template <class Condition> Measure quantile(Condition &&goal, double probability) const {
        return ask(rn_measure_quantile, as<Guard>(std::forward<Condition>(goal)).handle(), probability);
    }

    template <class Condition> Measure frequency(Condition &&condition) const {
        return ask(rn_measure_frequency, as<Guard>(std::forward<Condition>(condition)).handle());
    }

    template <class Condition> Measure mean_time(Condition &&goal) const {
        return ask(rn_measure_mean_time, as<Guard>(std::forward<Condition>(goal)).handle());
    }

    /// Here and in the next three, the value may also be a Reward, or the name of one.
    template <class Value> Measure transient(Value &&value, double at) const {
        return ask(rn_measure_transient, as<Expr>(std::forward<Value>(value)).handle(), at);
    }

    template <class Value> Measure accumulated(Value &&value, double within) const {
        return ask(rn_measure_accumulated, as<Expr>(std::forward<Value>(value)).handle(), within);
    }

    template <class Value, class Goal>
    Measure accumulated_until(Value &&value, Goal &&goal, double within = forever) const {
        return ask(rn_measure_accumulated_until, as<Expr>(std::forward<Value>(value)).handle(),
                   as<Guard>(std::forward<Goal>(goal)).handle(), within);
    }

    template <class Value> Measure steady(Value &&value) const {
        return ask(rn_measure_steady, as<Expr>(std::forward<Value>(value)).handle());
    }

    Measure throughput(const Transition &transition) const { return ask(rn_measure_throughput, transition.index()); }

    // Reading back

    Place place(const std::string &name) const { return run<Place>(rn_net_find, RN_PART_PLACE, name.c_str()); }

    Transition transition(const std::string &name) {
        return {view(), run<rn_transition>(rn_net_find, RN_PART_TRANSITION, name.c_str())};
    }

    /// The names of all parts of one kind, such as RN_PART_PLACE.
    std::vector<std::string> names(rn_part part) const {
        std::vector<std::string> all(run<size_t>(rn_net_count, part));
        for (uint32_t i = 0; i < all.size(); i++) all[i] = detail::get_text(rn_net_name, handle(), part, i);
        return all;
    }

    double param(const std::string &name) const { return run<double>(rn_net_param, name.c_str()); }

    /// The doubtful readings of an imported file, one to a line.
    std::string warnings() const { return detail::get_text(rn_net_warnings, handle()); }

    /// The format is "spn" or "dot".
    std::string write(const std::string &format = "spn") const {
        return detail::get_text(rn_net_write, handle(), format.c_str());
    }

    /// The net's structure, and which methods can serve its measures.
    Result inspect() const { return Result(run<rn_result>(rn_net_inspect)); }

    /// `inspect` in the background, where it can be cancelled.
    Job start_inspection() const { return Job(run<rn_job>(rn_job_start_inspection), callbacks()); }

private:
    friend class Stepper;

    Net(rn_net handle, detail::SharedCallbacks callbacks) : Owner(handle, std::move(callbacks)) {}

    template <class F, class... Args>
    static Net read(F function, const Params &params, const std::string &which, Args... source) {
        const detail::Columns<double> columns(params);
        return Net(detail::get<rn_net>(function, source..., which.empty() ? nullptr : which.c_str(),
                                       columns.texts.data(), columns.values.data(), params.size()));
    }

    detail::NetView view() const { return {handle(), callbacks()}; }

    template <class Kind, class Source> detail::OwnerOf<Kind, Source> as(Source &&source) const {
        return view().as<Kind>(std::forward<Source>(source));
    }

    template <class F, class... Args> Measure ask(F function, Args... args) const {
        return Measure(run<rn_measure>(function, args...), callbacks());
    }
};

}  // namespace rarenet
