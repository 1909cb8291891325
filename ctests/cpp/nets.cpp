// Ownership, errors, building, results and steppers through the C++ binding.
#include "tests.hpp"

using namespace rarenet;

namespace {

const char *const machine = "param rate = 1  place up = 1  place down\n"
                            "transition fail : up -> down @ exp(rate)  transition mend : down -> up @ exp(3)";

template <class... T>
constexpr bool are_move_only = ((!std::is_copy_constructible_v<T> && !std::is_copy_assignable_v<T> &&
                                 std::is_nothrow_move_constructible_v<T> && std::is_nothrow_move_assignable_v<T>) &&
                                ...);
static_assert(are_move_only<Net, Guard, Expr, Reward, Measure, Options, Job, Result, Stepper>);

bool is_alive(rn_net net) {
    size_t count;
    return rn_net_count(net, RN_PART_PLACE, &count) == RN_OK;
}

void owners_free_their_handles() {
    rn_net first, second;
    {
        Net a, b;
        first = a.handle(), second = b.handle();
        b = std::move(a);
        CHECK(a.handle() == RN_NONE && b.handle() == first && is_alive(first) && !is_alive(second));
        CHECK(thrown_by<Error>([&] { a.add_place("p"); }).status() == RN_ERR_HANDLE);
    }
    CHECK(!is_alive(first));
}

void errors_carry_the_message() {
    Net net = Net::parse(machine);
    const auto error = thrown_by<Error>([&] { net.add_exponential("wear", -1); });
    CHECK(error.status() == RN_ERR_MODEL && strstr(error.what(), "transition `wear`"));
    CHECK(thrown_by<Error>([] { Options{{"rel_eror", 0.1}}; }).status() == RN_ERR_ARGUMENT);
    CHECK(thrown_by<Error>([] { Net::load("no/such/file"); }).status() == RN_ERR_IO);
}

void a_list_sets_the_size() {
    Net net;
    net.add_param_list("rate", {1});
    net.extend("for i in 1..size(rate) { place up[i] = 1  transition fail[i] : up[i] -> @ exp(rate[i]) }");
    net.set_param_list("rate", {1, 3});
    CHECK((net.names(RN_PART_PLACE) == std::vector<std::string>{"up[1]", "up[2]"}) && net.param("rate[2]") == 3);
    const auto gives = [](const Measure &measure, double truth) { return is_close(measure.estimate().estimate(), truth, 1e-3); };
    CHECK(gives(net.quantile("!up[2]", 0.5), log(2) / 3));
    CHECK(gives(net.reach_from("up[1]", 1, 2), exp(-1)));
    CHECK(gives(net.accumulated_until("up[1]", "!up[2]"), 0.25));
    CHECK(gives(Net::parse(machine).frequency("down"), 0.75));
}

void building_equals_the_language() {
    Net net;
    net.set_intermediate_clocks(true);
    net.add_param("n", 1);
    net.set_param("n", 2);
    net.add_type("Job", {{"size", "int"}});
    const Place free = net.add_place("free", 1), jobs = net.add_coloured_place("jobs", "Job");
    net.set(free, "tokens", "n");
    net.set(free, "capacity", 4);
    net.add_tokens(jobs, "{size: 3}", "n");
    net.add_formula("load", std::string("jobs / n"));
    const auto tick = net.add_transition("tick", "imm").law("uniform", 1, "2 + load").set("resume", true);
    const auto work = net.add_exponential("work", 1).take(jobs, "x").input(free, 2).give(jobs, "{size: x.size - 1}");
    work.output(free, "n").when("x.size > 0").inhibitor(free, 4).set("servers", "inf").reset(tick).delay("exp(2)");
    tick.update(free, 0);
    Reward cost = net.add_reward("cost", "load");
    net.add_measure("bill", net.accumulated(cost.impulse(work, 5), 4));
    net.set_importance("jobs");
    CHECK(net.write() ==
          Net::parse("clocks intermediate  param n = 2  type Job { size: int }  place free = n capacity 4\n"
                     "place jobs : Job = n * {size: 3}  formula load = jobs / n\n"
                     "transition tick : -> @ uniform(1, 2 + load) resume set free = 0\n"
                     "transition work : jobs(x), 2 * free -> jobs({size: x.size - 1}), n * free @ exp(2)\n"
                     "  when x.size > 0 && free < 4 servers inf reset tick\n"
                     "reward cost = rate load, impulse work: 5  importance jobs\n"
                     "measure bill = accumulated(cost, within: 4)")
              .write());
    CHECK((net.names(RN_PART_PLACE) == std::vector<std::string>{"free", "jobs"}) && net.place("jobs") == jobs);
    CHECK(net.clone().param("n") == 2 && net.warnings().empty());

    Stepper stepper(net);
    stepper.set_tokens(jobs, {{"{size: 1}", 2}, {"{size: 9}", 1}});
    CHECK((stepper.tokens(jobs).numbers("tokens.fields.size") == std::vector<double>{1, 9}));
}

void measures_and_results() {
    Net net = Net::parse(machine, {{"rate", 3}});
    const Guard down = net.guard("down == 1");
    CHECK(is_close(solved(net.steady(down)), 0.5, 1e-8) && is_close(solved(net.mean_time(down)), 1.0 / 3, 1e-8));
    CHECK(is_close(solved(net.reach(down, 1)), 1 - std::exp(-3), 1e-8));
    CHECK(is_close(solved(net.throughput(net.transition("mend"))), 1.5, 1e-8));
    net.extend("reward cost = rate down, impulse mend: 10");
    CHECK(is_close(solved(net.steady("cost")), 0.5 + 15, 1e-8));
    CHECK(thrown_by<Error>([&] { net.add_formula("twice", "cost"); }).status() == RN_ERR_MODEL);
    CHECK(thrown_by<Error>([&] { Stepper(net).evaluate(net.expr("cost")); }).status() == RN_ERR_MODEL);
    CHECK(net.inspect().number("structure.place_bounds.down") == 1);
    CHECK(Options::describe().has("rel_error.help"));

    const Measure at_one = net.transient(down, 1);
    Options options{{"method", "mc"}, {"runs", 4000}, {"points", 4}, {"seed", UINT64_MAX}};
    std::vector<Result> shards;
    for (const char *share : {"1/2", "2/2"}) {
        shards.push_back(Result::load(at_one.estimate(options.clone().set("shard", share)).save()));
    }
    const Result merged = Result::merge(shards), whole = at_one.estimate(options);
    CHECK(is_close(merged.estimate(), whole.estimate(), 1e-12) && whole.text("seed") == std::to_string(UINT64_MAX));
    CHECK(whole.curve().size() == 4 && whole.curve().back().upper == whole.upper() && whole.warnings().empty());
    CHECK(whole.json().find("\"method\":\"mc\"") != std::string::npos);
    CHECK(!at_one.estimate({{"time_limit", 0}}).warnings().empty());

    Job job = at_one.start(sampling("mc", 1e-15));
    CHECK(!job.wait(0.01) && job.result().text("stopped") == "running");
    job.cancel();
    CHECK(job.wait() && job.result().text("stopped") == "cancelled");
}

void explanations() {
    Net net = Net::parse(machine);
    const Measure down = net.measure("steady(down == 1)");
    const Result plain = down.estimate({{"method", "exact"}});
    CHECK(plain.sensitivities().empty() && plain.causes().empty() && plain.paths().empty());

    const Result result = down.estimate(sampling("mc", 0.1).set("sensitivities", "rate").set("explain", true));
    const Result::Sensitivity rate = result.sensitivities().at(0);
    CHECK(rate.param == "rate" && rate.lower <= 0.75 && 0.75 <= rate.upper && rate.upper - rate.lower < 0.2);
    CHECK(is_close(rate.derivative, rate.elasticity * result.estimate(), 1e-12));
    CHECK(result.causes().size() == 1 && result.causes()[0].condition == "down == 1" && result.causes()[0].share == 1);
    CHECK(result.paths().at(0).firings == std::vector<std::string>{"fail"} && result.paths()[0].share == 1);
}

void stepping() {
    Net net = Net::parse("place a = 2  place b  transition move : a -> b @ det(1.5)");
    Stepper stepper(net, 1);
    CHECK(!stepper.step(1) && stepper.step() == 0u && stepper.time() == 1.5);
    Stepper copy = stepper.clone();
    copy.reseed(2);
    CHECK(copy.advance(10) == 1 && !copy.enabled(net.transition("move")) && copy.evaluate(net.expr("b")) == 2);
    stepper.set_marking({5, 1});
    CHECK((stepper.marking() == std::vector<int32_t>{5, 1}));
}

}  // namespace

int main() {
    owners_free_their_handles();
    errors_carry_the_message();
    a_list_sets_the_size();
    building_equals_the_language();
    measures_and_results();
    explanations();
    stepping();
    test_callbacks();
}
