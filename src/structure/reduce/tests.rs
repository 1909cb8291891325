//! Diagrams against the enumeration of all markings.

use rand::{Rng as _, SeedableRng};

use super::{Classes, Diagram, Formula};
use crate::model::{BinaryOp, Rng, Term, UnaryOp};
use crate::process::{Program, Watch};
use crate::stats::Wide;

const MODULE_OF: [u32; 6] = [0, 1, 2, 1, 3, 4];
/// The last module has no places.
const MODULES: usize = 6;

fn random_term(rng: &mut Rng, depth: u32) -> Term {
    use BinaryOp::*;
    let below = |rng: &mut Rng| random_term(rng, depth - 1);
    let chain = |ops: &[BinaryOp], rng: &mut Rng| {
        let first = below(rng);
        (0..rng.random_range(1..4)).fold(first, |left, _| left.binary(ops[rng.random_range(0..ops.len())], below(rng)))
    };
    match if depth == 0 { rng.random_range(0..3) } else { rng.random_range(1..12) } {
        0 => Term::Constant([0.1, 0.3, 1.0, 2.0][rng.random_range(0..4)]),
        1 | 2 => Term::Place(rng.random_range(0..6)),
        3 => chain(&[And], rng),
        4 => chain(&[Or], rng),
        5 => chain(&[Add, Add, Subtract], rng),
        6 => chain(&[Min, Max, Multiply], rng),
        7 | 8 => {
            let op = [Less, AtMost, Greater, AtLeast, Equal, NotEqual][rng.random_range(0..6)];
            let (sum, other) = (chain(&[Add, Add, Subtract], rng), random_term(rng, 0));
            if rng.random() { sum.binary(op, other) } else { other.binary(op, sum) }
        }
        9 => Term::unary(UnaryOp::Not, random_term(rng, depth - 1)),
        10 => Term::unary(UnaryOp::Negate, random_term(rng, depth - 1)),
        _ => Term::choose(random_term(rng, depth - 1), random_term(rng, depth - 1), random_term(rng, depth - 1)),
    }
}

fn markings() -> impl Iterator<Item = [i32; 6]> {
    (0..3i32.pow(6)).map(|code| std::array::from_fn(|place| code / 3i32.pow(place as u32) % 3))
}

#[test]
fn means_are_those_of_the_enumeration() {
    let rng = &mut Rng::seed_from_u64(1);
    for _ in 0..300 {
        let terms = [random_term(rng, 3), random_term(rng, 2)];
        let formula = Formula::of(&terms, &MODULE_OF, MODULES).unwrap();
        let mut classes = formula.classes();
        markings().for_each(|marking| classes.iter_mut().for_each(|table| _ = table.add(&marking)));
        let diagram = Diagram::new(&formula, &classes, 1 << 24, &Watch::endless()).unwrap().unwrap();
        let (programs, shares) = (terms.each_ref().map(Program::new), [0.5, 0.3, 0.2]);
        let (mut law, mut truths) = (vec![Wide::ZERO; diagram.classes()], [0.0; 2]);
        for marking in markings() {
            let share: f64 = marking.iter().map(|&tokens| shares[tokens as usize]).product();
            truths.iter_mut().zip(&programs).for_each(|(sum, term)| *sum += share * term.eval(&marking).unwrap());
            for (module, table) in classes.iter_mut().enumerate() {
                law[diagram.classes_of(module).start + table.add(&marking) as usize] += share;
            }
        }
        let size = diagram.leaves().iter().fold(1.0f64, |size, leaf| size.max(leaf.abs()));
        for (mean, truth) in diagram.means(|value| value, &law).into_iter().zip(truths) {
            assert!((mean.to_f64() - truth).abs() < 1e-11 * size, "{terms:?}");
        }
    }
}

fn of_units(term: Term, units: u32, most_edges: usize) -> Option<Diagram> {
    let formula = Formula::of(&[term], &Vec::from_iter(0..units), units as usize).unwrap();
    let mut classes: Vec<Classes> = formula.classes();
    for marking in [0, 1].map(|tokens| vec![tokens; units as usize]) {
        classes.iter_mut().for_each(|table| _ = table.add(&marking));
    }
    Diagram::new(&formula, &classes, most_edges, &Watch::endless()).unwrap()
}

fn at_least(units: u32, down: f64) -> Term {
    let sum = (1..units).fold(Term::Place(0), |sum, unit| sum.binary(BinaryOp::Add, Term::Place(unit)));
    sum.binary(BinaryOp::AtLeast, Term::Constant(down))
}

#[test]
fn a_vote_takes_few_nodes_and_a_limit_is_kept() {
    assert_eq!(of_units(at_least(5000, 8.0), 5000, 1 << 20).unwrap().nodes(), 8 * (5000 - 7));
    assert!(of_units(at_least(5000, 8.0), 5000, 1 << 12).is_none());
}

#[test]
fn a_vote_never_falls_unless_a_unit_is_repaired() {
    let never_falls = |term, moves: &[Vec<(u32, u32)>]| {
        of_units(term, 6, 1 << 20).unwrap().never_falls(moves, 1 << 20, &Watch::endless()).unwrap()
    };
    let mut moves = vec![vec![(0, 1)]; 6];
    assert!(never_falls(at_least(6, 3.0), &moves));
    assert!(!never_falls(at_least(6, 3.0).binary(BinaryOp::Greater, at_least(6, 5.0)), &moves));
    moves[4].push((1, 0));
    assert!(!never_falls(at_least(6, 3.0), &moves));
}
