//! The zone distance against Dijkstra's algorithm on the explicit markings.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BinaryHeap};
use std::fmt::Write;

use rand::seq::IndexedRandom;
use rand::{Rng as _, SeedableRng};

use super::*;
use crate::Net;
use crate::model::Rng;

/// Every reachable marking, taboo or not, with its distance.
fn dijkstra(model: &Arc<Model>, goal: &Term, taboo: &Term, orders: &Orders) -> Vec<(Vec<i32>, f64)> {
    let dynamics = Dynamics::new(model, Probes::of_values([goal.clone(), taboo.clone()])).unwrap();
    let (mut chain, mut choices, mut next) = (dynamics.chain(), Choices::default(), Vec::new());
    let mut found = vec![(chain.initial(), f64::INFINITY)];
    let mut numbers = BTreeMap::from([(chain.initial(), 0)]);
    let (mut sources, mut queue) = (BTreeMap::<usize, Vec<(usize, u32)>>::new(), BinaryHeap::new());
    for from in 0.. {
        let Some((marking, _)) = found.get(from).cloned() else { break };
        if chain.observe(0, &marking).unwrap() != 0.0 {
            queue.push(Reverse((0, from)));
        }
        chain.choices(&marking, &mut choices).unwrap();
        let least = choices.list.iter().map(|choice| orders.of[choice.transition as usize]).min();
        for choice in &choices.list {
            chain.fire(&marking, choice, &mut next).unwrap();
            let to = *numbers.entry(next.clone()).or_insert_with(|| {
                found.push((next.clone(), f64::INFINITY));
                found.len() - 1
            });
            if chain.observe(1, &marking).unwrap() == 0.0 {
                sources.entry(to).or_default().push((from, orders.of[choice.transition as usize] - least.unwrap()));
            }
        }
    }
    while let Some(Reverse((distance, to))) = queue.pop() {
        if found[to].1.is_infinite() {
            found[to].1 = distance.into();
            queue.extend(sources.get(&to).into_iter().flatten().map(|&(from, cost)| Reverse((distance + cost, from))));
        }
    }
    found
}

/// Returns how many markings have a distance that is neither 0 nor infinite.
fn compare(text: &str) -> Result<usize> {
    let measure = Net::parse(text).and_then(|net| net.measure("m")).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let (model, Query::Reach { goal, taboo, .. }) = (&measure.model, &measure.question.queries[0]) else { panic!() };
    let orders = Orders::new(model, None);
    let zones = Zones::new(model, (goal, taboo), &orders, DEFAULT_MAX_ZONES, &Watch::endless())?;
    let truth = dijkstra(model, goal, taboo, &orders);
    for (marking, distance) in &truth {
        assert_eq!(zones.distance(marking), *distance, "at {marking:?} of\n{text}");
    }
    Ok(truth.iter().filter(|(_, distance)| distance.is_normal()).count())
}

fn random_constraint(places: usize, rng: &mut Rng) -> String {
    let mut sum = format!("p{}", rng.random_range(0..places));
    if rng.random_bool(0.4) {
        write!(sum, " {} p{}", ["+", "+", "-", "+ 2 *", "- 3 *"].choose(rng).unwrap(), rng.random_range(0..places))
            .unwrap();
    }
    format!("{sum} {} {}", [">=", ">=", "<=", "<", "==", "!="].choose(rng).unwrap(), rng.random_range(0..6))
}

fn random_arcs(places: usize, weights: &[u32], rng: &mut Rng) -> String {
    let count = *[0, 1, 1, 1, 2].choose(rng).unwrap();
    let arcs = (0..count).map(|_| format!("{} * p{}", weights.choose(rng).unwrap(), rng.random_range(0..places)));
    arcs.collect::<Vec<_>>().join(", ")
}

fn random_net(rng: &mut Rng) -> String {
    let (places, mut text) = (rng.random_range(1..=4), String::new());
    let weights: &[u32] = if rng.random_bool(0.5) { &[1] } else { &[1, 1, 1, 2, 3] };
    for place in 0..places {
        let capacity = rng.random_range(4..=24 / places + 1);
        writeln!(text, "place p{place} = {} capacity {capacity}", rng.random_range(0..3)).unwrap();
    }
    for index in 0..rng.random_range(places + 1..=places + 4) {
        // The first transitions form a line that ends in p0, so that the goal can often be reached.
        let mut arc = |place| format!("{} * p{place}", weights.choose(rng).unwrap());
        let (inputs, outputs) = match (index + 1).cmp(&places) {
            Ordering::Less => (arc(index + 1), arc(index)),
            Ordering::Equal => (String::new(), arc(index)),
            Ordering::Greater => (random_arcs(places, weights, rng), random_arcs(places, weights, rng)),
        };
        let (a, b) = (rng.random_range(0..places), rng.random_range(0..places));
        let delay = match rng.random_range(0..16) {
            0 => format!("imm priority {} when p{a} >= 2 && p{b} <= 2", rng.random_range(1..3)),
            1 => format!("exp(0.01 * p{a} * p{b})"),
            2 => format!("exp(max(3 - p{a}, 0) / 7)"),
            3 => format!("exp(if(p{a} > p{b}, 0.3, 0.001 * p{b}))"),
            4 => "exp(0.5) servers inf".into(),
            5..9 => format!("exp(1) when {}", random_constraint(places, rng)),
            _ => "exp(1)".into(),
        };
        writeln!(text, "transition t{index} : {inputs} -> {outputs} @ {delay} rarity {}", rng.random_range(0..4))
            .unwrap();
    }
    let [a, b, c] = [(); 3].map(|()| random_constraint(places, rng));
    let goal = [format!("p0 >= 3 && {a}"), format!("p0 >= 4 || {a} && {b}"), "p0 >= 4".into()];
    let taboo = [c, "p0 == 0".into(), "0 > 1".into(), "0 > 1".into()];
    text + &format!("measure m = reach({}, before: {})", goal.choose(rng).unwrap(), taboo.choose(rng).unwrap())
}

#[test]
fn the_distance_is_dijkstras_at_every_marking_of_random_nets() {
    const NETS: u64 = 600;
    let outcomes: Vec<_> = (0..NETS).map(|seed| compare(&random_net(&mut Rng::seed_from_u64(seed)))).collect();
    let refused = outcomes.iter().filter(|outcome| outcome.is_err()).count();
    let telling = outcomes.iter().flatten().filter(|&&markings| markings >= 5).count();
    assert!(refused <= 6 && telling >= 100, "{refused} nets were refused, and {telling} had distances to compare");
}

#[test]
fn long_stutter_steps_with_heavy_arcs_have_dijkstras_distance() {
    for (batch, service) in [(1, 1), (2, 1), (3, 2), (1, 3), (5, 3), (20, 1)] {
        let text = format!(
            "place a = 1 capacity 70  place b capacity 70
             transition arrive : -> {batch} * a @ exp(1e-4)
             transition pass : {service} * a -> {service} * b @ exp(1e-2)
             transition leave : b -> @ exp(1)
             measure m = reach(b >= 50, before: a + b == 0)"
        );
        assert!(compare(&text).unwrap() > 1000);
    }
}

#[test]
fn orders_follow_the_rates_and_the_rarity_clauses() {
    let orders = |delays: &[&str], epsilon| {
        let line = |(index, delay)| format!("transition t{index} : -> p @ {delay}\n");
        let text: String = delays.iter().enumerate().map(line).collect();
        let found = Orders::new(&Net::parse(&format!("place p\n{text}")).unwrap().model, epsilon);
        (found.epsilon, found.of)
    };
    assert_eq!(orders(&["exp(0.05)", "exp(0.5)", "exp(5)"], None), (0.1, vec![2, 1, 0]));
    assert_eq!(orders(&["exp(1e-6)", "exp(1e-4)", "exp(1)"], None), (0.01, vec![3, 2, 0]));
    assert_eq!(orders(&["exp(1e-4)", "exp(1)"], Some(0.1)), (0.1, vec![4, 0]));
    assert_eq!(orders(&["exp(1e-4) rarity 2", "exp(0.01)", "exp(1)"], None), (0.01, vec![2, 1, 0]));
    assert_eq!(orders(&["exp(0.004)", "exp(0.002 * p)", "exp(1)", "exp(2)"], None).1, [1, 1, 0, 0]);
    assert_eq!(orders(&["imm weight 1000", "imm", "exp(1e-9)"], None), (0.001, vec![0, 1, 0]));
}

#[test]
fn the_distance_term_ignores_the_taboo_only_at_the_start() {
    let text = "place p  transition up : -> p @ exp(0.01)  transition down : p -> @ exp(1)";
    let measure = Net::parse(text).unwrap().measure("reach(p >= 900, before: p == 0 || p == 950)").unwrap();
    let Ok(Term::Callback(term)) = distance(&measure.model, &measure.question.queries[0], &Watch::endless()) else {
        panic!("the distance is a callback")
    };
    assert_eq!([0, 1, 899, 950].map(|tokens| term.call(&[tokens]).unwrap()), [899.0, 899.0, 1.0, 0.0]);
}
