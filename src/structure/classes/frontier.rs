//! The classes that wait in a tree, in a form from which simulation can start.

use std::sync::Arc;

use super::algebra::Algebra;
use super::density::Piece;
use super::formula::Formula;
use super::real::Real;
use super::rules::{Due, Rules, State};
use super::tree::Tree;
use crate::error::Result;
use crate::model::{Law, Rng};
use crate::process::draw_delay;
use crate::stats::Wide;

/// What a timer has left when its class is entered.
enum Left {
    Drawn(Law),
    /// The variable's distance from the age, plus `first` for its first timer, plus `later`. Adding in this order
    /// keeps synchronised timers tied.
    Held {
        variable: usize,
        first: f64,
        later: f64,
    },
}

/// One piece of a class: a zone, and a density on it that integrates to 1. A point has the value 0 for variable 0,
/// and for each other variable its distance from the zone's corner.
pub(crate) struct Patch {
    /// The probability that a path comes here.
    pub mass: Wide,
    pub marking: Arc<[i32]>,
    /// The variables, with variable 0.
    pub size: usize,
    bounds: Vec<f64>,
    /// Of the variables from 1 on.
    pub density: Formula,
    age: (usize, f64),
    timers: Vec<(u32, Left)>,
}

impl Patch {
    fn new(
        piece: &Piece,
        mass: &Real,
        state: &State,
        marking: Arc<[i32]>,
        rules: &Rules,
        algebra: &mut Algebra,
    ) -> Result<Self> {
        let (zone, grid, size) = (&piece.zone, &rules.grid, piece.zone.variables() + 1);
        let bound = |(a, b)| grid.time(zone.most_from_corner(a, b));
        let mut function = piece.function.clone();
        function.scale(&(&algebra.one() / mass));
        let widths: Vec<f64> = (1..size).map(|variable| bound((variable, 0))).collect();
        let clocks = || state.timers.iter().filter_map(|timer| timer.due.clock());
        let left = |due: Due| match due {
            Due::Fresh(law) => Left::Drawn(rules.laws[law].law.clone()),
            Due::At(clock) => {
                let synchronised = clocks().filter(|other| other.variable == clock.variable);
                let first = synchronised.min_by_key(|other| other.offset).unwrap_or(clock);
                Left::Held {
                    variable: clock.variable,
                    first: grid.time(zone.earliest(first) - zone.earliest(state.now)),
                    later: grid.time(clock.offset - first.offset),
                }
            }
        };
        Ok(Self {
            mass: mass.middle(),
            marking,
            size,
            bounds: (0..size).flat_map(|a| (0..size).map(move |b| (a, b))).map(bound).collect(),
            density: Formula::new(&function, &widths, algebra)?,
            age: (state.now.variable, grid.time(zone.earliest(state.now))),
            timers: state.timers.iter().map(|timer| (timer.transition, left(timer.due))).collect(),
        })
    }

    /// Where the next variable can lie, given those before it. Any value there leaves room for the later ones.
    pub fn side(&self, before: &[f64]) -> (f64, f64) {
        let (variable, most) = (before.len(), |a: usize, b: usize| self.bounds[a * self.size + b]);
        before.iter().enumerate().fold((0.0, f64::INFINITY), |(low, high), (other, value)| {
            (f64::max(low, value - most(other, variable)), f64::min(high, value + most(variable, other)))
        })
    }

    pub fn contains(&self, point: &[f64]) -> bool {
        (1..self.size).all(|variable| {
            let (low, high) = self.side(&point[..variable]);
            (low..=high).contains(&point[variable])
        })
    }

    /// Returns the time that a point stands for, and fills in what each timer has left then.
    pub fn enter(&self, point: &[f64], timers: &mut Vec<(u32, f64)>, rng: &mut Rng) -> f64 {
        let age = point[self.age.0];
        timers.clear();
        timers.extend(self.timers.iter().map(|(transition, left)| match *left {
            Left::Drawn(ref law) => (*transition, draw_delay(law, rng)),
            Left::Held { variable, first, later } => (*transition, (point[variable] - age + first).max(0.0) + later),
        }));
        self.age.1 + age
    }
}

/// Where a tree ends.
pub(crate) struct Frontier {
    /// The patches of each class.
    pub classes: Vec<Vec<Patch>>,
    /// A bound on the error of all the patches' masses together.
    pub rounding: Wide,
}

impl Tree<'_> {
    /// `None` where the tree was stopped in the middle of a wave.
    pub fn frontier(&mut self) -> Result<Option<Frontier>> {
        if !self.is_weighed {
            return Ok(None);
        }
        let (algebra, mut classes, mut rounding) = (&mut self.succession.algebra, Vec::new(), Wide::ZERO);
        let mut bytes = 0;
        for class in &self.waiting {
            let (marking, mut patches) = (Arc::from(self.rules.markings.tokens(class.state.marking)), Vec::new());
            for piece in class.density.pieces() {
                let mass = piece.mass(algebra)?;
                if mass.middle() > mass.radius() * 1e3 {
                    rounding += mass.radius();
                    let patch = Patch::new(piece, &mass, &class.state, Arc::clone(&marking), &self.rules, algebra)?;
                    bytes += size_of::<Patch>() + piece.zone.bytes() + patch.density.bytes(algebra);
                    algebra.require_room(bytes / 3)?;
                    patches.push(patch);
                } else {
                    rounding += mass.bounds().1;
                }
            }
            classes.extend((!patches.is_empty()).then_some(patches));
        }
        Ok(Some(Frontier { classes, rounding }))
    }
}
