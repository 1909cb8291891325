//! Every refusal names its cause and its position. In each text, `§` stands just before that position.

use rarenet::{ErrorKind, Net};

/// Parts for the faulty texts to refer to.
const PRELUDE: &str =
    "place p place q capacity 2 type T { n: int, s: string } type U { n: int } place c : T place d : U
                       transition go : p -> @ exp(1) reward r = impulse go: 1\n";

#[track_caller]
fn assert_faults(kind: ErrorKind, cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(text, cause)| {
        let column = text.chars().position(|c| c == '§').unwrap() + 1;
        let error = Net::parse(&format!("{PRELUDE}{}", text.replace('§', ""))).err();
        let message = error.as_ref().map_or("no error".into(), ToString::to_string);
        let is_right = message.starts_with(&format!("line 3, column {column}: ")) && message.contains(cause);
        (!is_right || error.is_none_or(|error| error.kind() != kind)).then(|| format!("{text}\n    {message}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn stray_characters_and_numbers() {
    assert_faults(
        ErrorKind::Parse,
        &[
            ("param a = §−1", "typographic minus"),
            ("param a = §1e−3", "typographic minus"),
            ("param a = 2 §× 3", "type `*`"),
            ("formula a = p §≥ 3", "type `>=`"),
            ("formula a = p §& q", "`&&`"),
            ("formula a = p §and q", "`&&`"),
            ("formula a = p §= 1", "`==`"),
            ("param a = §“b”", "straight double quotes"),
            ("param a = 2 * §[1 + 2]", "round brackets"),
            ("place a§\u{200b}", "invisible"),
            ("transition t : p §→ q @ imm", "type `->`"),
            ("transition t : §2p -> @ imm", "`2p` is not a number"),
            ("param a = §1.2.3", "not a number"),
            ("param a = §1e999", "outside the range"),
            ("param a = §1e-999", "outside the range"),
            ("param a = §\"open", "closing \""),
            ("place §`a\u{1}b`", "U+0001"),
            ("param a = 0§,5", "decimal comma"),
            ("transition t : -> @ §exp(0,5)", "decimal comma"),
            ("transition t : -> @ §uniform(0,5, 1)", "decimal comma"),
            ("transition t : 1§,5 * p -> @ imm", "decimal comma"),
        ],
    );
}

#[test]
fn broken_sentences() {
    assert_faults(
        ErrorKind::Parse,
        &[
            ("§plaec a", "did you mean `place`"),
            ("transition t : -> @ imm §wieght 2", "did you mean `weight`"),
            ("place §3", "the name of the place"),
            ("param a §3", "expected `=`"),
            ("param a = (1 + 2§", "expected `)`, but found the end"),
            ("param a = 1 + §* 2", "a number, a name or `(`"),
            ("formula a = 1 < p §< 3", "do not chain"),
            ("param a = §sqr(2)", "did you mean `sqrt`"),
            ("param a = §if(1, 2)", "takes 3 values, but got 2"),
            ("param a = §min(1)", "2 or more"),
            ("param a = §abs(1, 2)", "1 value"),
            ("type V { a: §float }", "int, real, bool or string"),
            ("place e : T = 3§", "a token such as"),
            ("transition t §p -> q @ imm", "expected `:`"),
            ("transition t : p §q -> @ imm", "`,` or `->`"),
            ("transition t : p -> q§", "`@` and a delay"),
            ("transition t : p, §-> q @ imm", "a place"),
            ("transition t : p §+ q -> @ imm", "a sum needs brackets"),
            ("transition t : -> @ §gauss(1, 2)", "the delays are exp, det"),
            ("transition t : -> @ §erlang(2)", "erlang(k, rate)"),
            ("transition t : -> @ imm weight 1 weight §2", "`weight` is given twice"),
            ("clocks §global", "`intermediate`"),
            ("reward a = §p", "`rate` or `impulse`"),
            ("measure m = §stedy(p)", "did you mean `steady`"),
            ("measure m = §probability(p)", "the measures are reach"),
            ("measure m = reach(p, §until: q)", "`before:`, `from:` or `within:`"),
            ("measure m = transient(p§)", "`, at: TIME`"),
            ("measure m = steady(p) §> 1", "found `>`"),
        ],
    );
}

#[test]
fn faulty_names_and_definitions() {
    assert_faults(
        ErrorKind::Model,
        &[
            ("param a = §min[1, 2]", "round brackets"),
            ("param §p = 1", "already taken"),
            ("transition §go : -> @ imm", "already taken"),
            ("place §``", "must not be empty"),
            ("place queue formula a = 1 + §qeue", "did you mean `queue`"),
            ("formula a = §enabled(og)", "did you mean `go`"),
            ("param a = b param b = §a", "`a` is defined in terms of itself"),
            ("param §a = p", "make it a formula"),
            ("param §a = 0 / 0", "not a number"),
            ("formula a = §r", "can only stand alone"),
            ("formula §a = \"x\" + 1", "strings can only be compared"),
            ("formula §a = \"x\" == 1", "compared with a number"),
            ("formula §a = if(p, \"x\", 1)", "one branch"),
            ("importance §nothing", "importance: there is no"),
            ("place §a = -1", "whole number from 0 up, but it is -1"),
            ("place §a = 1.5", "whole number"),
            ("place §a = p", "must be a constant"),
            ("place §a = 3 capacity 2", "more than its capacity"),
        ],
    );
}

#[test]
fn faulty_transitions() {
    assert_faults(
        ErrorKind::Model,
        &[
            ("transition t : §pp -> @ imm", "did you mean `p`"),
            ("transition t : -> 0.5 * §p @ imm", "transition `t`: arc to `p`: the weight must be a whole number"),
            ("transition §t : -> @ exp(-1)", "the rate must be finite and not negative"),
            ("transition §t : -> @ exp(inf)", "the rate must be finite"),
            ("transition §t : -> @ det(-1)", "not negative"),
            ("transition §t : -> @ uniform(2, 1)", "0 <= a <= b"),
            ("transition §t : -> @ erlang(1.5, 1)", "a whole k"),
            ("transition §t : -> @ truncexp(-1, 0, inf)", "b may be inf when"),
            ("transition §t : -> @ triangular(0, 3, 2)", "mode <= b"),
            ("transition §t : -> @ weibull(0, 1)", "positive parameters"),
            ("transition §t : -> @ lognormal(0, 0)", "positive sigma"),
            ("transition §t : -> @ expoly(1, 1: x)", "from < to"),
            ("transition §t : -> @ expoly(0, 1: sqrt(x))", "c * x^k * exp(r * x)"),
            ("transition §t : -> @ expoly(0, inf: x)", "must decay"),
            ("transition §t : -> @ expoly(0, 2: 1; 1, 3: 1)", "must not overlap"),
            ("transition §t : -> @ expoly(0, 2: 1 - x)", "negative at"),
            ("transition §t : -> @ expoly(0, 2: 0)", "positive and finite integral"),
            ("transition t : -> @ expoly(0, 2: §p)", "cannot depend on the marking"),
            ("transition t : -> @ expoly(0, 2: §enabled(go))", "cannot depend on the marking"),
            ("transition §t : -> @ imm servers 0", "from 1 up"),
            ("transition §t : -> @ imm priority p", "must be a constant"),
            ("transition §t : -> @ imm weight -1", "not negative"),
            ("transition §t : -> @ imm rarity 0.5", "the rarity"),
            ("transition §t : -> @ imm reset og", "no transition `og`"),
            ("transition §t : -> @ imm set p = 1, p = 2", "set twice"),
            ("transition §t : -> @ imm set p = -1", "the value of `set`"),
            ("transition t : -> @ imm when §enabled(t)", "depends on whether it is enabled"),
        ],
    );
}

#[test]
fn faulty_colours() {
    assert_faults(
        ErrorKind::Model,
        &[
            ("type §V { a: int, a: int }", "declared twice"),
            ("place §a : W", "no type `W`"),
            ("place §a = {n: 1}", "needs a type"),
            ("place §a : U = {n: p}", "must be constants"),
            ("place §a : U = {m: 1}", "no field `m`"),
            ("place §a : T = {n: 1}", "`s` exactly once"),
            ("place §a : U = {n: 1.5}", "of the type int"),
            ("transition t : §c -> @ imm", "as in `c(x)`"),
            ("transition t : §p(x) -> @ imm", "has no type"),
            ("transition t : §d({n: 1}) -> @ imm", "binds a variable"),
            ("transition t : -> §c(x) @ imm", "no input arc binds the variable `x`"),
            ("transition t : c(x) -> §d(x) @ imm", "the place holds `U`"),
            ("transition t : c(x) -> @ imm when §x.m", "no field `m`"),
            ("transition t : c(x) -> @ imm when §x > 1", "whole token"),
            ("formula f = §x.n transition t : c(x) -> @ imm when f", "no input arc binds"),
            ("transition §t : -> @ imm set c = 0", "coloured place `c`"),
            ("transition §t : c(x) -> @ imm set q = count(c(y), y.n > 0)", "has a capacity"),
            ("formula f = §count(p(x), true)", "`p` is plain"),
        ],
    );
}

#[test]
fn faulty_measures() {
    assert_faults(
        ErrorKind::Model,
        &[
            ("measure §m = 3", "needs one of reach"),
            ("measure m = §p", "such as `steady(p)`"),
            ("measure m = 1 + §nothing", "no measure or parameter"),
            ("measure m = 1 + §m", "in terms of itself"),
            ("measure m = throughput(§og)", "no transition `og`"),
            ("measure §m = transient(r, at: 1)", "no value at one instant"),
            ("measure §m = transient(p, at: inf)", "use steady"),
            ("measure §m = reach(p, within: -1)", "must not be negative"),
            ("measure §m = reach(p, within: q)", "must be a constant"),
            ("measure §m = steady(1 / 0)", "must be finite"),
            ("reward §a = impulse og: 1", "no transition `og`"),
        ],
    );
}
