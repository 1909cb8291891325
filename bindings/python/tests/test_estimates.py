"""Results, sweeps, curves, plots and shards."""

import json
import math
import pickle
import re
import runpy

import numpy as np
import pytest
from support import ROOT, assert_near

import rarenet

DECAY = "param rate = 1  place p = 1  transition t : p -> @ exp(rate)"


def test_the_first_example(capsys):
    runpy.run_path(str(ROOT / "examples/python/first.py"))
    estimate, lower, upper = map(float, capsys.readouterr().out.split())
    assert abs(estimate - 2**-20) <= 1.15 * (upper - lower) <= 1.15 * 2 * 0.0201 * estimate


def test_the_manuals_examples(monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks = re.findall("```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    exec("".join(blocks), scope := {})
    # Of two units, none, one and both are down in the ratio 1 : one : both.
    one = 2e-4 / (0.5 + 1e-4 * 0.1 / 0.6)
    both = one * 1e-4 / 0.6
    assert_near(scope["sweep"][0], both / (1 + one + both))
    assert scope["r"].stopped == "cancelled"


def test_a_result_is_plain_data(queue):
    made = queue.estimate("overflow", method="mc", runs=1e4, seed=2**64 - 2, reduce=False, threads=None)
    result = pickle.loads(pickle.dumps(made))
    assert_near(result, 1 / 15)
    assert (result.measure, result.params, result.runs, result.stopped) == ("overflow", {"n": 4}, 10_000, "runs")
    assert (result.seed, result.warnings) == (2**64 - 2, [])
    assert result.log10_estimate == math.log10(result.estimate)
    assert dict(result) == json.loads(result.to_json())
    assert not hasattr(result, "curve")


def test_options_take_lists(queue):
    split = queue.estimate("overflow", method="restart", importance="queue", thresholds=np.arange(2, 4), rel_error=0.1)
    assert_near(split, 1 / 15)
    assert_near(queue.estimate("overflow", method="bfb", failures=["arrive"], rel_error=0.1), 1 / 15)
    assert rarenet.options()["confidence"]["default"] == "0.95"


def test_a_doubtful_result_warns_at_the_callers_line_and_wherever_it_is_shown(queue):
    queue.add_measure("<b>$rare$</b>", "reach(queue > 40, within: 1)")
    with pytest.warns(rarenet.DoubtfulResultWarning) as caught:
        result = queue.estimate("<b>$rare$</b>", method="mc", runs=100)
    assert caught[0].filename == __file__
    assert result.warnings[0] in repr(result)
    page = result._repr_html_()
    assert "Warning" in page and "&lt;b&gt;$rare$" in page and "<b>$rare" not in page


def test_numbers_keep_their_digits_when_shown(queue):
    queue.set_param("n", 2000)
    with pytest.warns(rarenet.DoubtfulResultWarning, match="1e-300"):
        tiny = queue.estimate("overflow", method="exact")
    assert tiny.log10_estimate == pytest.approx(-2000 * math.log10(2), rel=1e-7)
    assert tiny.log10_lower <= tiny.log10_estimate <= tiny.log10_upper < -600
    assert "= 8.7098" in repr(tiny) and "e-603" in repr(tiny)
    assert "= 0.99999999906" in repr(queue.estimate("1 - steady(queue >= 30)"))


def test_unknown_numbers_are_no_none(queue):
    job = queue.start("steady(queue)", time_limit=0)
    job.wait()
    assert math.isnan(job.result().estimate) and job.result().upper == math.inf
    assert "nan" in repr(job.result())


def test_several_measures(queue):
    results = queue.estimate(["overflow", "steady(queue)"])
    assert_near(results, [1 / 15, 1])
    assert [row["measure"] for row in results.rows()] == ["overflow", "steady(queue)"]
    with pytest.raises(rarenet.ModelError, match="qeueu"):
        queue.estimate(["overflow", "steady(qeueu)"], method="mc", rel_error=1e-12, time_limit=600)


def test_a_sweep_sets_its_parameters_together_and_leaves_the_net_alone(ax):
    net = rarenet.Net.parse("param n = 1  param most = 1  place p = n capacity most  transition t : p -> @ exp(most)")
    results = net.sweep("mean_time(p == 0)", {"n": range(2, 4), "most": np.array([4, 5, 6])})
    assert_near(results, np.array([[2], [3]]) / [4, 5, 6])
    assert (net.param("n"), results[1].params, results.rows()[1]["most"]) == (1, {"n": 2, "most": 5}, 5)
    assert repr(results).splitlines()[1].startswith("n=2, most=5: ") and results._repr_html_().count("<tr>") == 7
    lines, labels = results.plot(ax).get_legend_handles_labels()
    assert labels == ["most=4", "most=5", "most=6"]
    assert list(lines[1].get_ydata()) == list(results.estimate[:, 1])
    with pytest.raises(rarenet.ModelError, match="with n=2: "):
        net.sweep("mean_time(p == 0)", {"n": [1, 2]})


def test_a_point_that_fails_does_not_cost_the_others():
    net = rarenet.Net.parse(DECAY + "  param d = 0")
    with pytest.warns(rarenet.DoubtfulResultWarning, match="with d=0: "):
        good, bad = net.sweep("transient(1 / (p + d), at: 1)", {"d": [1, 0]}, method="mc")
    assert_near(good, 1 - math.exp(-1) / 2)
    assert (bad.stopped, bad.params["d"], math.isnan(bad.estimate)) == ("failed", 0, True)


def test_curves_have_one_entry_each_in_a_legend(ax):
    for rate in 1, 0.5:
        result = rarenet.Net.parse(DECAY, {"rate": rate}).estimate("transient(p, at: 2)", points=4)
        assert list(result.curve.time) == [0.5, 1, 1.5, 2]
        assert_near(result.curve, np.exp(-rate * result.curve.time))
        result.plot(ax, log=True, label=f"rate {rate}")
    lines, labels = ax.get_legend_handles_labels()
    assert labels == ["rate 1", "rate 0.5"]
    assert list(lines[1].get_ydata()) == list(result.curve.estimate)


@pytest.mark.parametrize("log", [False, True])
def test_a_bound_without_hits_is_not_drawn_as_an_estimate(ax, log):
    net = rarenet.Net.parse("place p = 1  transition t : p -> @ erlang(50, 20)")
    result = net.estimate("reach(p == 0, within: 3)", points=3, method="mc", runs=1000)
    line, bounds = result.plot(ax, log=log).lines[:2]
    assert list(np.isnan(line.get_ydata())) == [True, False, False]
    assert (bounds.get_marker(), list(bounds.get_ydata())) == ("v", [result.curve.upper[0]])


def test_shards(queue):
    asked = {"method": "mc", "runs": 40_000}
    shards = [queue.estimate("overflow", shard=f"{i}/4", **asked) for i in (1, 2, 3, 4)]
    whole = queue.estimate("overflow", **asked)
    merged = rarenet.merge_shards([rarenet.merge_shards(shards[:3]), shards[3].to_json()])
    assert merged.upper == pytest.approx(whole.upper, rel=1e-9)
    with pytest.raises(rarenet.ArgumentError, match="no shard"):
        rarenet.merge_shards([shards[0], whole])
