//! Random coloured nets against their unfoldings, and their event list against their chain.

use std::collections::BTreeMap;

use rand::seq::IndexedRandom;
use rand::{Rng as _, SeedableRng};

use super::*;
use crate::formats::spn;
use crate::model::Rng;
use crate::process::coloured::{ColouredChain, ColouredEventList, ColouredNet};
use crate::process::{Chain, Choices, Dynamics, Probes, Process, Sojourn};

fn bind(text: &str) -> Arc<Model> {
    let model = spn::parse_net(text).and_then(|net| Model::bind(Arc::new(net)));
    Arc::new(model.unwrap_or_else(|error| panic!("{error}\n{text}")))
}

fn query(model: &Model, text: &str) -> Query {
    model.question(&spn::parse_measure(text).unwrap()).unwrap().queries.remove(0)
}

/// A random transition. `X` and `Y` in the templates stand for its variables, which may be the same.
fn random_transition(index: usize, general: bool, rng: &mut Rng) -> (String, String) {
    let variables = *[&[][..], &["x"], &["x"], &["x"], &["x", "x"], &["x", "y"], &["x", "y"], &["x", "y", "z"]]
        .choose(rng)
        .unwrap();
    let is_immediate = !variables.is_empty() && rng.random_bool(0.15);
    let is_general = general && rng.random_bool(0.7);
    let mut pick = |options: &str| {
        let usable = |option: &&str| !variables.is_empty() || !option.contains(['X', 'Y']);
        let chosen = *options.split(';').filter(usable).collect::<Vec<_>>().choose(rng).unwrap();
        let chosen =
            chosen.replace('X', variables.first().unwrap_or(&"")).replace('Y', variables.last().unwrap_or(&""));
        chosen.replace('P', ["a", "b", "c"].choose(rng).unwrap())
    };
    let mut inputs = Vec::new();
    for (position, variable) in variables.iter().enumerate() {
        let weights = if is_immediate && position == 0 { ";2 *" } else { ";;;;;;;2 *;(s) *;(Y.k) *" };
        inputs.push(format!("{} {}({variable})", pick(weights), pick("P")));
    }
    inputs.push(pick(";;;r;r;s;2 * r;(s) * r;(X.k) * r"));
    let tokens = "P(X);P(Y);2 * P(X);P({k: 0});P({k: 2});P({k: (X.k + Y.k + 1) % 3});P({k: s});(X.k) * P({k: 1})";
    // An immediate transition only ever takes coloured tokens, so no loop is endless.
    let mut outputs = vec![pick(";r;r;s;(Y.k) * r")];
    outputs.extend((0..if is_immediate { 0 } else { variables.len().clamp(1, 2) }).map(|_| pick(tokens)));
    let guards = "true;true;true;true;X.k > 0;X.k == Y.k;X.k <= Y.k;X.k == s;Y.k == (X.k + 1) % 3;r + X.k < 4;P < 3;\
                  count(P(w), w.k == 1) < 2;count(P(w), w.k == X.k) < 3;count(P(w), w.k < X.k) == 0;\
                  count(P(w), w.k >= s && count(P(v), v.k == w.k) > 0) < 3";
    let watches = if index > 0 { format!(";;;;&& !enabled(t{0});|| enabled(t{0})", index - 1) } else { String::new() };
    let delay = pick(match (is_immediate, is_general) {
        (true, _) => "imm;imm priority 2;imm servers inf",
        (_, true) => {
            "det(0.5);det(1);uniform(0, 1);det(0.5 + r / 2);erlang(2, 3) resume;det(1) resume;det(0.5) servers inf;\
             det(0.5 + X.k / 2) servers inf;uniform(0, 1 + Y.k) servers inf resume;det(1) servers inf resume"
        }
        _ => {
            "exp(1);exp(2) servers inf;exp(1) servers 2;exp(1 + r);exp(X.k);exp(1 + X.k * Y.k) servers inf;\
             exp((1 + s) * (1 + Y.k) / 2) servers 3;exp(r + X.k);exp(s * X.k) servers inf"
        }
    });
    let clauses = [
        pick(";;;weight 3;weight 1 + X.k;weight (1 + s) * (1 + Y.k);weight 1 + r + X.k"),
        pick(";;;;;;set s = X.k;set s = 0;set u = count(P(w), w.k > 0);set u = enabled(drain)"),
        pick(";;;;reset t0;reset t1, t2"),
    ];
    let list = |arcs: Vec<String>| arcs.into_iter().filter(|arc| !arc.is_empty()).collect::<Vec<_>>().join(", ");
    let (inputs, outputs, clauses) = (list(inputs), list(outputs), clauses.join(" "));
    let guard = format!("{} {}", pick(guards), pick(&watches));
    let impulse = format!("impulse t{index}: {}", pick("1;2;1 + X.k + 3 * Y.k;1 + count(P(w), w.k == X.k)"));
    (format!("transition t{index} : {inputs} -> {outputs} @ {delay} when {guard} {clauses}\n"), impulse)
}

struct Case {
    text: String,
    coloured: Arc<Model>,
    reward: Reward,
    plain: (Arc<Model>, Query),
}

impl Case {
    fn random(seed: u64, general: bool) -> Self {
        let rng = &mut Rng::seed_from_u64(seed);
        let (transitions, impulses): (String, Vec<_>) = (0..6).map(|i| random_transition(i, general, rng)).unzip();
        let text = format!(
            "type T {{ k: int }}
             place a : T = 2 * {{k: 0}}, {{k: 1}} capacity 5
             place b : T = {{k: 1}}, 3 * {{k: 2}} capacity 6
             place c : T = {{k: 0}}, {{k: 2}} capacity 4
             place r = 2 capacity 4
             place s = 1 capacity 2
             place u
             {transitions}
             transition feed : -> a({{k: 1}}), r @ exp(1)
             transition drain : b(x) -> @ exp(1)
             reward gain = rate a + u + count(b(w), w.k == 2) + count(c(w), w.k < s) + enabled(t3) + deadlock, {}
             {}",
            impulses.join(", "),
            if rng.random_bool(0.4) { "clocks intermediate" } else { "" }
        );
        let coloured = bind(&text);
        let query = query(&coloured, "steady(gain)");
        let plain = unfold(&coloured, &query, &Watch::endless()).unwrap_or_else(|e| panic!("{e}\n{text}"));
        Self { text, coloured, reward: reward_of(&query), plain }
    }

    /// The reward's rate, and then the token count of each unfolded place of a Markovian net.
    fn probes(&self) -> Probes {
        let mut probes = probes(&self.reward);
        let palette = Palette::of(&self.coloured, &Watch::endless()).unwrap();
        for ((place, declared), values) in (0..).zip(&self.coloured.places).zip(palette.values) {
            let count = |value: &Value| {
                let has_value = Term::Field { variable: 0, field: 0 }.binary(BinaryOp::Equal, Term::Constant(value[0]));
                Term::Count { place, variable: 0, condition: Box::new(has_value) }
            };
            probes
                .values
                .extend(values.iter().map(count).chain(declared.colour.is_none().then_some(Term::Place(place))));
        }
        probes
    }

    fn unfolded(&self) -> Dynamics {
        Dynamics::new(&self.plain.0, probes(&reward_of(&self.plain.1))).unwrap()
    }
}

fn reward_of(query: &Query) -> Reward {
    let Query::Steady { reward } = query else { panic!("not a long-run measure") };
    reward.clone()
}

fn probes(reward: &Reward) -> Probes {
    Probes { values: vec![reward.rate.clone()], impulses: vec![reward.impulses.clone()] }
}

/// For each successor, as `view` sees it, and impulse: its rate, or its probability where the marking vanishes.
fn successors(
    chain: &mut dyn Chain,
    marking: &[i32],
    view: impl Fn(&mut dyn Chain, &[i32]) -> Vec<i32>,
) -> (bool, BTreeMap<(Vec<i32>, i64), f64>) {
    let (mut choices, mut next, mut rates) = (Choices::default(), Vec::new(), BTreeMap::new());
    chain.choices(marking, &mut choices).unwrap();
    let scale = if choices.vanishing { choices.total_rate() } else { 1.0 };
    for choice in &choices.list {
        chain.fire(marking, choice, &mut next).unwrap();
        let key = (view(chain, &next), chain.impulse(0, marking, choice).unwrap() as i64);
        *rates.entry(key).or_insert(0.0) += choice.rate / scale;
    }
    (choices.vanishing, rates)
}

#[test]
fn the_chain_the_event_list_and_the_unfolding_agree_in_every_marking() {
    for seed in 0..300 {
        let case = Case::random(seed, false);
        let (text, places) = (&case.text, case.plain.0.places.len());
        let (net, unfolded) = (ColouredNet::new(case.coloured.clone(), &case.probes()).unwrap(), case.unfolded());
        let (mut chain, mut plain, mut process) =
            (ColouredChain::new(&net), unfolded.chain(), ColouredEventList::new(&net));
        let view = |chain: &mut dyn Chain, marking: &[i32]| -> Vec<i32> {
            (1..=places).map(|probe| chain.observe(probe, marking).unwrap() as i32).collect()
        };
        let rng = &mut Rng::seed_from_u64(seed);
        let (mut state, mut marking) = (process.start(rng).unwrap(), chain.initial());
        assert_eq!(view(&mut chain, &marking), plain.initial(), "{text}");
        for _ in 0..40 {
            let counts = view(&mut chain, &marking);
            let (vanishing, rates) = successors(&mut chain, &marking, view);
            let expected = successors(&mut *plain, &counts, |_, marking| marking.to_vec());
            let agree = |(a, b): (&f64, &f64)| (a / b - 1.0).abs() < 1e-12;
            assert!(
                vanishing == expected.0
                    && rates.keys().eq(expected.1.keys())
                    && rates.values().zip(expected.1.values()).all(agree),
                "{text}\nin {counts:?}\n{rates:?}\n{expected:?}"
            );
            assert_eq!(chain.observe(0, &marking).unwrap(), plain.observe(0, &counts).unwrap(), "{text}");
            assert_eq!(process.observe(&state, 0), plain.observe(0, &counts).unwrap(), "{text}");

            let step = process.step(&mut state, f64::INFINITY, Sojourn::Mean, rng).unwrap();
            if step.fired.is_none() {
                assert!(rates.is_empty(), "{text}");
                break;
            }
            let mean = if vanishing { 0.0 } else { 1.0 / rates.values().sum::<f64>() };
            assert!((step.elapsed - mean).abs() <= 1e-12 * mean, "{text}\nin {counts:?}");
            process.marking(&state, &mut marking);
            assert!(rates.contains_key(&(view(&mut chain, &marking), process.impulse(0) as i64)), "{text}");
        }
    }
}

/// The mean of the reward up to time 3, and the variance of that mean.
fn accumulated(mut process: impl Process, runs: u32, rng: &mut Rng) -> (f64, f64) {
    let (mut state, mut sum, mut squares) = (process.start(rng).unwrap(), 0.0, 0.0);
    for _ in 0..runs {
        process.restart(&mut state, rng).unwrap();
        let mut earned = 0.0;
        loop {
            let rate = process.observe(&state, 0);
            let step = process.step(&mut state, 3.0, Sojourn::Sampled, rng).unwrap();
            earned += rate * step.elapsed;
            if step.fired.is_none() {
                break;
            }
            earned += process.impulse(0);
        }
        (sum, squares) = (sum + earned, squares + earned * earned);
    }
    let (runs, mean) = (f64::from(runs), sum / f64::from(runs));
    (mean, (squares / runs - mean * mean).max(0.0) / runs)
}

#[test]
fn paths_have_the_law_of_the_unfolding_with_any_delays() {
    for seed in 0..40 {
        let case = Case::random(1000 + seed, seed % 4 != 0);
        let net = ColouredNet::new(case.coloured.clone(), &probes(&case.reward)).unwrap();
        let rng = &mut Rng::seed_from_u64(seed);
        let coloured = accumulated(ColouredEventList::new(&net), 600, rng);
        let plain = accumulated(case.unfolded().event_list().unwrap(), 600, rng);
        let allowed = 4.5 * (coloured.1 + plain.1).sqrt() + 1e-9;
        assert!((coloured.0 - plain.0).abs() <= allowed, "{}\n{coloured:?} against {plain:?}", case.text);
    }
}

#[test]
fn a_path_depends_only_on_its_state_and_generator() {
    for seed in 0..60 {
        let case = Case::random(2000 + seed, true);
        let net = ColouredNet::new(case.coloured.clone(), &probes(&case.reward)).unwrap();
        let (mut used, rng) = (ColouredEventList::new(&net), &mut Rng::seed_from_u64(seed));
        let (mut state, mut other) = (used.start(rng).unwrap(), used.start(rng).unwrap());
        let (mut chain, mut choices, mut next) = (ColouredChain::new(&net), Choices::default(), Vec::new());
        let (mut before, mut after, mut again) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..40 {
            used.step(&mut other, f64::INFINITY, Sojourn::Sampled, rng).unwrap();
            used.marking(&state, &mut before);
            let (mut fresh, mut copy) = (ColouredEventList::new(&net), other.clone());
            fresh.copy(&state, &mut copy).unwrap();
            let expected = fresh.step(&mut copy, f64::INFINITY, Sojourn::Sampled, &mut rng.clone()).unwrap();
            let step = used.step(&mut state, f64::INFINITY, Sojourn::Sampled, rng).unwrap();
            used.marking(&state, &mut after);
            fresh.marking(&copy, &mut again);
            assert_eq!((step.fired, step.elapsed, &after), (expected.fired, expected.elapsed, &again));

            chain.choices(&before, &mut choices).unwrap();
            let mut leads_there = |choice| chain.fire(&before, choice, &mut next).is_ok() && next == after;
            let is_listed =
                choices.list.iter().any(|choice| step.fired == Some(choice.transition) && leads_there(choice));
            assert!(is_listed || step.fired.is_none(), "{}", case.text);
        }
    }
}

#[test]
fn callbacks_see_one_count_for_each_place() {
    let mut model = (*bind("type T { k: int } place p : T = {k: 1}, 2 * {k: 5} place q = 7")).clone();
    let digits = |counts: &[i32]| Ok(counts.iter().fold(0.0, |number, &count| 10.0 * number + f64::from(count)));
    let callback = Term::Callback(crate::model::Callback::new(true, digits));
    model.importance = Some(callback.clone());
    let model = Arc::new(model);
    let plain = unfold(&model, &query(&model, "steady(q)"), &Watch::endless()).unwrap().0;
    for (model, term) in [(&model, callback), (&plain, plain.importance.clone().unwrap())] {
        let dynamics = Dynamics::new(model, Probes::of_values([term])).unwrap();
        let mut chain = dynamics.chain();
        assert_eq!(chain.observe(0, &chain.initial()).unwrap(), 37.0);
    }
}

#[test]
fn a_refusal_says_why() {
    for (transition, reason) in [
        ("p(x) -> p({k: x.k + 1}) @ exp(1)", "more than 4096 values, most of them in `p`"),
        ("p(x) -> p({k: q}) @ exp(1)", "its tokens for `p` read the marking"),
        ("p(x) -> @ det(x.k)", "one whose delay reads them"),
        ("p(x) -> @ det(1) servers 2", "several servers"),
        ("p(x) -> p({k: x.k / 2}) @ exp(1)", "cannot be 0.5"),
        ("p(x) -> @ exp(1) when enabled(t)", "refers to itself"),
    ] {
        let model =
            bind(&format!("type T {{ k: int }} place p : T = {{k: 1}}, {{k: 2}} place q transition t : {transition}"));
        let error = unfold(&model, &query(&model, "steady(p)"), &Watch::endless()).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.message().contains(reason), "{error}");
    }
}
