//! What plain and coloured nets each say of states with ages.

use super::laws::Laws;
use super::state::{Aged, Timer};
use crate::error::Result;
use crate::model::Rng;
use crate::process::{Chain, Choice};

/// The rules of a net's timers and ties, which are those of its event list.
pub(in crate::process) trait Timekeeper {
    fn chain(&mut self) -> &mut dyn Chain;

    /// What a firing costs, in the units of a watch.
    fn work(&self, state: &Aged) -> u64;

    /// Starts the timers of a state that has none.
    fn start(&mut self, state: &mut Aged, laws: &mut Laws, rng: &mut Rng) -> Result<()>;

    /// Who can fire at once, each in proportion to its `rate`.
    fn winners(&mut self, state: &Aged) -> Result<&[Choice]>;

    /// Draws the binding with which a timer fires that has none.
    fn draw_binding(&mut self, marking: &[i32], transition: u32, rng: &mut Rng) -> Result<u32>;

    /// Fires an enabled choice now. Its timer, if it has one, has been taken out of the state.
    fn fire(
        &mut self,
        state: &mut Aged,
        firing: (&Choice, Option<Timer>),
        laws: &mut Laws,
        rng: &mut Rng,
    ) -> Result<()>;
}
