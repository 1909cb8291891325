"""Building, loading and reading nets."""

import copy
import ctypes
import pickle
import re
from fractions import Fraction

import numpy as np
import pytest
from support import ROOT, assert_near

import rarenet
from rarenet._library import SIGNATURES


def test_the_signatures_and_the_version_are_those_of_the_header():
    header = (ROOT / "include/rarenet.h").read_text()
    aliases = {name: meaning for meaning, name in re.findall(r"typedef (\w+) (\w+);", header)}

    def ctype(declaration):
        base, stars = declaration.replace("const", "").split()[0], declaration.count("*")
        while base in aliases:
            base = aliases[base]
        if base in ("char", "void"):
            base, stars = "char_p", stars - 1
        kind = getattr(ctypes, "c_" + re.sub(r"(\d)_t", r"\1", base))
        return ctypes.POINTER(kind) if stars else kind

    for name, signature in SIGNATURES.items():
        (parameters,) = re.findall(rf"rn_status rn_{name}\((.*?)\);", header, re.DOTALL)
        assert tuple(map(ctype, parameters.split(","))) == signature, name
    assert f'RN_VERSION_STRING "{rarenet.__version__}"' in header


def test_every_clause_reaches_the_net():
    net = rarenet.Net()
    net.add_param("k", Fraction(1, 10))
    net.add_place("a", np.int64(3), capacity=5)
    net.add_place("b")
    net.add_formula("all", "a + b")
    net.add_transition("u", np.float32(2), inputs="b")
    net.add_transition(
        "t",
        "det(k)",
        inputs={"a": 2},
        outputs={"b": 1, "a": "all"},
        inhibitors={"b": 4},
        guard="a > 1 || b > 1 # why",
        servers=np.inf,
        priority=-1,
        weight="a",
        rarity=2,
        set={"b": 0},
        reset="u",
        resume=True,
    )
    net.add_guard("u", "!enabled(t)")
    net.add_reward("cost", "a", impulses={"t": 5})
    net.add_measure("m", "steady(cost) / throughput(u)")
    expected = rarenet.Net.parse("""
        param k = 0.1  place a = 3 capacity 5  place b  formula all = a + b
        transition u : b -> @ exp(2) when !enabled(t)
        transition t : 2 * a -> b, (all) * a @ det(k) when b < 4 && (a > 1 || b > 1) servers inf priority -1
            weight a rarity 2 set b = 0 reset u resume
        reward cost = rate a, impulse t: 5  measure m = steady(cost) / throughput(u)""")
    assert net.to_spn() == expected.to_spn()
    assert (net.places, net.transitions, net.measures, net.param("k")) == (["a", "b"], ["u", "t"], ["m"], 0.1)
    assert net.to_dot().startswith("digraph")
    assert net.inspect()["size"]["places"] == 2
    assert "places 2, transitions 2" in repr(net)


def test_coloured_places():
    net = rarenet.Net()
    net.extend("type Job { size: int }")
    net.add_place("jobs", "2 * {size: 1}, {size: 5}", type="Job")
    net.add_transition("work", 1, inputs="jobs(x)", guard="x.size < 3")
    assert_near(net.estimate("mean_time(jobs == 1)", method="mc", rel_error=0.05), 2)


def test_a_batch_is_added_whole_or_not_at_all(queue):
    before = queue.to_spn()
    with pytest.raises(rarenet.ModelError, match="nowhere"), queue.batch():
        queue.add_place("p")
        queue.add_transition("t", 1, inputs="nowhere")
    with pytest.raises(rarenet.ArgumentError, match="batch"), queue.batch():
        queue.add_place("p")
        queue.estimate("overflow")
    assert queue.to_spn() == before

    with queue.batch():
        queue.add_measure("busy", "steady(enabled(`fail 7`))")
        for unit in range(1000):
            queue.add_place(f"up {unit}", 1)
            queue.add_transition(f"fail {unit}", 1, inputs=f"up {unit}")
    assert (len(queue.places), queue.measures[-1]) == (1001, "busy")


@pytest.mark.parametrize(
    "action, kind, words",
    [
        (lambda net: net.add_transition("t", 1, inputs="queue", outputs="qeueu"), rarenet.ModelError, "mean `queue`"),
        (lambda net: net.add_transition("%s{}", -1), rarenet.ModelError, "^[^0-9]*%s{}"),
        (lambda net: net.add_transition("t", "exp(1"), rarenet.ParseError, "expected"),
        (lambda net: net.add_transition("t", 1, guard=lambda marking: True), TypeError, "as text"),
        (lambda net: net.add_transition("t", float("nan")), rarenet.ArgumentError, "NaN"),
        (lambda net: net.add_transition("t", 1, inputs=["queue", 2]), TypeError, "dict"),
        (lambda net: net.add_place("queue"), rarenet.ModelError, "already taken"),
        (lambda net: net.add_place("a\0b"), rarenet.ArgumentError, "character 0"),
        (lambda net: net.add_place(7), TypeError, "name"),
        (lambda net: net.set_param("m", 1), rarenet.ArgumentError, "no parameter"),
        (lambda net: net.set_param("n", 1j), TypeError, "real number"),
        (lambda net: net.set_param(None, 1), rarenet.ArgumentError, "null"),
        (lambda net: net.extend("place a\nplace"), rarenet.ParseError, "line 2"),
        (lambda net: net.load("no such.spn"), rarenet.FileError, "no such.spn"),
        (lambda net: net.estimate("overflow", rel_eror=0.1), rarenet.ArgumentError, "mean `rel_error`"),
        (lambda net: net.estimate("steady(queue)", method="ssc"), rarenet.UnsupportedError, "ssc"),
        (lambda net: net.sweep("overflow", {"n": []}), rarenet.ArgumentError, "at least one"),
        (lambda net: net.sweep("overflow", {"m": [1]}), rarenet.ArgumentError, "no parameter"),
    ],
)
def test_a_call_that_fails_names_its_cause_and_changes_nothing(queue, action, kind, words):
    before = queue.to_spn()
    with pytest.raises(kind, match=words):
        action(queue)
    assert queue.to_spn() == before


def test_names_and_files_that_are_not_ascii(tmp_path):
    net = rarenet.Net()
    net.add_param("λ", 4)
    net.add_place("Größe `库`", 1)
    net.add_transition("départ", "exp(`λ`)", inputs="Größe `库`")
    net.add_measure("durée", "mean_time(deadlock)")
    file = tmp_path / "un modèle.spn"
    file.write_text(net.to_spn(), encoding="utf-16")
    for loaded in rarenet.Net.load(file, {"λ": 2}), rarenet.Net.parse(file.read_bytes(), {"λ": 2}):
        result = loaded.estimate("durée")
        assert (loaded.places, result.measure, result.params) == (["Größe `库`"], "durée", {"λ": 2})
        assert_near(result, 0.5)


def test_a_doubtful_import_warns():
    with pytest.warns(rarenet.DoubtfulImportWarning):
        rarenet.Net.load(ROOT / "tests/fixtures/scpn/parts.xml")


@pytest.mark.parametrize(
    "duplicate", [rarenet.Net.copy, copy.copy, copy.deepcopy, lambda net: pickle.loads(pickle.dumps(net))]
)
def test_a_copy_is_independent(queue, duplicate):
    queue.set_param("n", "2 + 3")
    other = duplicate(queue)
    assert other.param("n") == 5
    other.set_param("n", 9)
    assert (queue.param("n"), other.param("n")) == (5, 9)


def test_sizes_and_lists_are_parameters():
    net = rarenet.Net()
    net.add_param("n", np.array(1.0))
    net.add_param("rate", [2])
    net.extend("for i in 1..n { place up[i] = 1  transition fail[i] : up[i] -> @ exp(rate[i]) }")
    net.set_param("rate", np.array([1, 3, 4]))
    results = net.sweep("mean_time(any(i in 1..n: !up[i]))", {"n": [1, 2, 3]})
    assert list(results.estimate) == pytest.approx([1, 1 / 4, 1 / 8])
    loaded = rarenet.Net.parse(net.to_spn(), {"rate": (5, 6), "n": 2})
    assert (loaded.places, loaded.param("size(rate)"), loaded.param("rate[2]")) == (["up[1]", "up[2]"], 2, 6)
    with pytest.raises(rarenet.ModelError, match=r"rate\[1\]"):
        net.set_param("rate", [])
    net.add_place("line", order="fifo")
    assert "place line order fifo" in net.to_spn()
