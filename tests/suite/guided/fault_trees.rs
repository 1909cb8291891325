//! Random fault trees whose units share repair crews and strain each other, with their true unavailability.
//!
//! Every rate is a unit's own times a function of the number of units down. So the chain is reversible, and a set of
//! `k` units is down with a probability in proportion to `g(k) · Π failure / repair`. With a crew for each
//! unit, that holds for any laws of repair with the same means.

use std::ops::Range;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

/// The strain grows no further from this many units down.
const MOST_STRAIN: usize = 4;

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    CutSets,
    Trains,
    Nested,
    Vote,
    VotesOfStrings,
    Clusters,
}

pub const SHAPES: [Shape; 6] =
    [Shape::CutSets, Shape::Trains, Shape::Nested, Shape::Vote, Shape::VotesOfStrings, Shape::Clusters];

#[derive(Clone, Copy, PartialEq)]
pub enum Repairs {
    Exponential,
    General,
}

fn law_of_mean(mean: f64, rng: &mut Pcg64) -> String {
    let sigma: f64 = rng.random_range(0.2..1.0);
    match rng.random_range(0..4) {
        0 => format!("det({mean})"),
        1 => format!("uniform({}, {})", mean * sigma, mean * (2.0 - sigma)),
        2 => format!("weibull(2, {})", mean * std::f64::consts::FRAC_2_SQRT_PI),
        _ => format!("lognormal({}, {sigma})", mean.ln() - sigma * sigma / 2.0),
    }
}

enum Gate {
    Unit(usize),
    /// Fails with so many of its inputs.
    AtLeast(usize, Vec<Gate>),
}

fn any(inputs: Vec<Gate>) -> Gate {
    Gate::AtLeast(1, inputs)
}

fn all(inputs: Vec<Gate>) -> Gate {
    Gate::AtLeast(inputs.len(), inputs)
}

fn units(range: Range<usize>) -> Vec<Gate> {
    range.map(Gate::Unit).collect()
}

/// A gate for each of so many nearly equal parts of the units.
fn split(range: Range<usize>, parts: usize, gate: impl Fn(Range<usize>) -> Gate) -> Vec<Gate> {
    let start = |part: usize| range.start + part * range.len() / parts;
    (0..parts).map(|part| gate(start(part)..start(part + 1))).collect()
}

/// By the number of units down.
type Polynomial = Vec<f64>;

fn add_product(sum: &mut Polynomial, a: &[f64], b: &[f64]) {
    sum.resize(sum.len().max(a.len() + b.len()), 0.0);
    for (i, x) in a.iter().enumerate().filter(|(_, x)| **x > 0.0) {
        b.iter().enumerate().for_each(|(j, y)| sum[i + j] += x * y);
    }
}

impl Gate {
    fn of(shape: Shape, count: usize, rng: &mut Pcg64) -> Self {
        let (whole, size) = (0..count, rng.random_range(3..=4));
        match shape {
            Shape::CutSets => any(split(whole, count / size, |set| all(units(set)))),
            Shape::Trains => all(split(whole, size, |train| any(units(train)))),
            Shape::Nested => {
                let pair = |range| all(split(range, 2, |string| any(units(string))));
                all(split(whole, 2, |half| any(split(half, (count / 12).max(2), pair))))
            }
            Shape::Vote => Self::AtLeast(rng.random_range(3..=8), units(whole)),
            Shape::VotesOfStrings => {
                any(split(whole, count / 20, |site| Self::AtLeast(3, split(site, 4, |string| any(units(string))))))
            }
            Shape::Clusters => any(split(whole, count / (size + 2), |cluster| Self::AtLeast(size, units(cluster)))),
        }
    }

    /// The condition that it has failed, or that it works.
    fn text(&self, has_failed: bool) -> String {
        let (least, inputs) = match self {
            Self::Unit(unit) => return format!("{}{unit} > 0", if has_failed { "down" } else { "up" }),
            Self::AtLeast(least, inputs) => (if has_failed { *least } else { inputs.len() + 1 - least }, inputs),
        };
        let parts: Vec<String> = inputs.iter().map(|input| format!("({})", input.text(has_failed))).collect();
        match least {
            1 => parts.join(" || "),
            _ if least == parts.len() => parts.join(" && "),
            _ => format!("{} >= {least}", parts.join(" + ")),
        }
    }

    /// The sums of the products of the odds, over the sets of units with which it works and with which it fails.
    fn weights(&self, odds: &[f64]) -> [Polynomial; 2] {
        let (least, inputs) = match self {
            Self::Unit(unit) => return [vec![1.0], vec![0.0, odds[*unit]]],
            Self::AtLeast(least, inputs) => (*least, inputs),
        };
        let mut by_failed = vec![vec![1.0]];
        for input in inputs {
            let (own, mut next) = (input.weights(odds), vec![Vec::new(); least + 1]);
            for (failed, so_far) in by_failed.iter().enumerate() {
                (0..2).for_each(|more| add_product(&mut next[least.min(failed + more)], so_far, &own[more]));
            }
            next.iter_mut().for_each(|polynomial| polynomial.truncate(odds.len() + 1));
            by_failed = next;
        }
        let (fails, mut works) = (by_failed.pop().unwrap(), Vec::new());
        by_failed.iter().for_each(|polynomial| add_product(&mut works, polynomial, &[1.0]));
        [works, fails]
    }
}

pub struct FaultTree {
    /// With the formula `failed`, and the measure `unavailability`.
    pub text: String,
    pub unavailability: f64,
}

/// At least 20 units. The seed also decides how the count of failures and the goal are written.
pub fn fault_tree(shape: Shape, count: usize, repairs: Repairs, seed: u64) -> FaultTree {
    let rng = &mut Pcg64::seed_from_u64(seed);
    let top = Gate::of(shape, count, rng);
    let (crews, strain) = (*[1, 2, 3, count].choose(rng).unwrap(), *[0.0, 0.5, 1.0, 2.0].choose(rng).unwrap());
    let crews = if repairs == Repairs::General { count } else { crews };
    let (counter, mut text) = match rng.random() {
        true => (", broken", "place broken\n".to_owned()),
        false => (
            "",
            format!(
                "formula broken = {}\n",
                (0..count).map(|unit| format!("down{unit}")).collect::<Vec<_>>().join(" + ")
            ),
        ),
    };
    let mut odds = Vec::new();
    for unit in 0..count {
        let (failure, repair) = (10f64.powf(rng.random_range(-7.0..-5.0)), 10f64.powf(rng.random_range(-1.7..-0.3)));
        odds.push(failure / repair);
        let law = match repairs {
            Repairs::Exponential => format!("exp({repair:e} * min(1, {crews} / max(broken, 1)))"),
            Repairs::General => law_of_mean(repair.recip(), rng),
        };
        text += &format!(
            "place up{unit} = 1  place down{unit}
             transition fail{unit} : up{unit} -> down{unit}{counter} @ exp({failure:e} * (1 + {strain} * min(broken, {MOST_STRAIN})))
             transition mend{unit} : down{unit}{counter} -> up{unit} @ {law}\n"
        );
    }
    text += &match rng.random() {
        true => format!("formula failed = {}\nmeasure unavailability = steady(failed)", top.text(true)),
        false => format!(
            "formula works = {}\nformula failed = !works\nmeasure unavailability = 1 - steady(works)",
            top.text(false)
        ),
    };
    let step =
        |down: usize| (1.0 + strain * down.min(MOST_STRAIN) as f64) * ((down + 1) as f64 / crews as f64).max(1.0);
    // By Horner's rule, which never forms the huge `g(k)` itself.
    let total = |polynomial: &Polynomial| {
        polynomial.iter().enumerate().rev().fold(0.0, |sum, (down, weight)| weight + step(down) * sum)
    };
    let [works, fails] = top.weights(&odds).each_ref().map(total);
    FaultTree { text, unavailability: fails / (works + fails) }
}

/// The tree of a seed, with between 20 and `most_units`.
pub fn random_fault_tree(seed: u64, most_units: usize, repairs: Repairs) -> FaultTree {
    let count = Pcg64::seed_from_u64(!seed).random_range(20..=most_units);
    fault_tree(SHAPES[seed as usize % SHAPES.len()], count, repairs, seed)
}
