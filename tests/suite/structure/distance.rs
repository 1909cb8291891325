//! The state-equation distance, as `restart` reports it for the initial marking.

use std::collections::HashSet;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::Value;

use crate::support::{net, run};

const PLACES: usize = 4;
type Marking = [i32; PLACES];

fn distance(text: &str, measure: &str) -> f64 {
    let outcome = run(&net(text), measure, "method=restart importance=distance splitting=2 runs=1");
    serde_json::from_str::<Value>(&outcome.to_json()).unwrap()["details"]["initial_distance"].as_f64().unwrap()
}

#[test]
fn the_distance_counts_the_firings_that_supply_the_tokens() {
    let text = "
        place source = 20  place middle  place last
        transition feed : source -> 3 * middle    @ exp(1)
        transition pass : 2 * middle -> last      @ exp(1)
        transition rare : 3 * last -> source      @ exp(1)
        reward rare_firings = impulse rare: 1";
    assert_eq!(distance(text, "accumulated(rare_firings, within: 0)"), 5.0);
    assert_eq!(distance(text, "reach(last >= 3 && middle >= 6, within: 0)"), 7.0);
    assert_eq!(distance(text, "reach(last >= 3 || source <= 16, within: 0)"), 4.0);
    let ample = text.replace("source = 20", "source = 900000");
    assert_eq!(distance(&ample, "reach(last >= 300000, within: 0)"), 500_000.0);
    assert_eq!(distance(text, "reach(source > 0, within: 0)"), 0.0);
}

struct Rule {
    inputs: Marking,
    outputs: Marking,
    /// A place that is then set to a number.
    set: Option<(usize, i32)>,
}

impl Rule {
    fn random(rng: &mut Pcg64Mcg) -> Self {
        let mut arcs = || [0; PLACES].map(|_| (rng.random_range(-4..4) + 1).max(0) * 2 / 3);
        let (inputs, outputs) = (arcs(), arcs());
        let set = rng.random_bool(0.15).then(|| (rng.random_range(0..PLACES as u32) as usize, rng.random_range(0..3)));
        Self { inputs, outputs, set }
    }

    fn fire(&self, marking: &Marking) -> Option<Marking> {
        let mut next: Marking = std::array::from_fn(|p| marking[p] - self.inputs[p] + self.outputs[p]);
        self.set.into_iter().for_each(|(place, tokens)| next[place] = tokens);
        (0..PLACES).all(|p| marking[p] >= self.inputs[p]).then_some(next)
    }

    fn text(&self, index: usize) -> String {
        let arcs = |weights: &Marking| {
            let used = weights.iter().enumerate().filter(|(_, weight)| **weight > 0);
            used.map(|(place, weight)| format!("{weight} * p{place}")).collect::<Vec<_>>().join(", ")
        };
        let set = self.set.map_or(String::new(), |(place, tokens)| format!("set p{place} = {tokens}"));
        format!("transition t{index} : {} -> {} @ exp(1) {set}\n", arcs(&self.inputs), arcs(&self.outputs))
    }
}

fn fewest_firings(rules: &[Rule], start: Marking, is_goal: impl Fn(&Marking) -> bool) -> Option<u32> {
    let (mut seen, mut front) = (HashSet::from([start]), vec![start]);
    for firings in 0..12 {
        if front.iter().any(&is_goal) {
            return Some(firings);
        }
        let next = front.iter().flat_map(|marking| rules.iter().filter_map(|rule| rule.fire(marking)));
        front = next.filter(|marking| seen.insert(*marking)).collect();
    }
    None
}

#[test]
fn the_distance_never_exceeds_the_true_number_of_firings() {
    let rng = &mut Pcg64Mcg::seed_from_u64(4);
    let (mut far, mut sharp) = (0, 0);
    for _ in 0..400 {
        let rules: Vec<Rule> = (0..5).map(|_| Rule::random(rng)).collect();
        let start = [0; PLACES].map(|_| rng.random_range(0..5));
        let [a, b, c] = [5..9, 0..3, 6..14].map(|range| rng.random_range(range));
        let is_goal = |m: &Marking| m[0] >= a && m[1] <= b || 2 * m[2] - m[3] == c;
        let Some(truth) = fewest_firings(&rules, start, is_goal) else { continue };
        let places = start.iter().enumerate().map(|(place, tokens)| format!("place p{place} = {tokens}\n"));
        let text: String = places.chain(rules.iter().enumerate().map(|(index, rule)| rule.text(index))).collect();
        let measure = format!("reach(p0 >= {a} && p1 <= {b} || 2 * p2 - p3 == {c}, within: 0)");
        let found = distance(&text, &measure);
        assert!(found <= f64::from(truth) && (found == 0.0) == (truth == 0), "{found} for {truth}: {measure}\n{text}");
        far += u32::from(truth >= 3);
        sharp += u32::from(truth >= 3 && found == f64::from(truth));
    }
    assert!(far >= 50 && 4 * sharp >= far, "only {sharp} of {far} distances of 3 or more are exact");
}
