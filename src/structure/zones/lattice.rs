//! Coordinates for the markings that the transitions' effects can add up to.
//!
//! They have one axis for each degree of freedom, so every invariant of the net holds without being stated.

use super::Budget;
use super::form::{Form, narrow};
use crate::error::Result;

pub(super) struct Lattice {
    /// The token count of each place, as a function of the point.
    tokens: Vec<Form>,
    /// For each axis, a place whose count depends on this axis and on no later one.
    pivots: Vec<usize>,
}

/// `vector -= times · other`
fn subtract(vector: &mut [i64], times: i64, other: &[i64]) -> Result<()> {
    for (own, &other) in vector.iter_mut().zip(other) {
        *own = narrow(i128::from(*own) - i128::from(times) * i128::from(other))?;
    }
    Ok(())
}

impl Lattice {
    /// Brings the effects into Hermite's normal form, signed so that no marking has a negative coordinate.
    pub fn new(initial: &[i32], mut effects: Vec<Vec<i64>>, budget: &Budget) -> Result<Self> {
        let mut origin: Vec<i64> = initial.iter().map(|&count| count.into()).collect();
        let (mut basis, mut pivots): (Vec<Vec<i64>>, _) = (Vec::new(), Vec::new());
        for place in 0..initial.len() {
            let Some(first) = effects.iter().position(|effect| effect[place] != 0) else { continue };
            let mut pivot = effects.swap_remove(first);
            for effect in &mut effects {
                while effect[place] != 0 {
                    budget.spend(1 + initial.len() / 16)?;
                    let times = pivot[place] / effect[place];
                    subtract(&mut pivot, times, effect)?;
                    std::mem::swap(&mut pivot, effect);
                }
            }
            if pivot[place] < 0 {
                pivot.iter_mut().for_each(|change| *change = -*change);
            }
            for earlier in basis.iter_mut().filter(|earlier| earlier[place] != 0) {
                budget.spend(1 + initial.len() / 16)?;
                let times = num_integer::div_ceil(earlier[place], pivot[place]);
                subtract(earlier, times, &pivot)?;
            }
            let times = origin[place].div_euclid(pivot[place]);
            subtract(&mut origin, times, &pivot)?;
            basis.push(pivot);
            pivots.push(place);
        }
        let count = |(place, &constant): (usize, &i64)| {
            let terms = basis.iter().map(|vector| vector[place]).enumerate().filter(|term| term.1 != 0);
            Form { terms: terms.collect(), constant }
        };
        Ok(Self { tokens: origin.iter().enumerate().map(count).collect(), pivots })
    }

    pub fn axes(&self) -> usize {
        self.pivots.len()
    }

    pub fn tokens(&self, place: usize) -> &Form {
        &self.tokens[place]
    }

    /// The coordinates of a marking of the lattice.
    pub fn point(&self, marking: &[i32]) -> Vec<i64> {
        self.solve(|place, form, point| i128::from(marking[place]) - form.at(point))
    }

    /// The change of the coordinates that an effect makes.
    pub fn step(&self, effect: &[i64]) -> Vec<i64> {
        self.solve(|place, form, step| i128::from(effect[place] + form.constant) - form.at(step))
    }

    /// Sets one axis after the other, to make up what its pivot place lacks.
    fn solve(&self, lack: impl Fn(usize, &Form, &[i64]) -> i128) -> Vec<i64> {
        let mut point = vec![0; self.axes()];
        for (axis, &place) in self.pivots.iter().enumerate() {
            let form = &self.tokens[place];
            point[axis] = lack(place, form, &point) as i64 / form.terms[form.terms.len() - 1].1;
        }
        point
    }
}
