//! A user's own simulator, which stands in for a net.

use std::fmt::Debug;

use super::Rng;
use crate::error::Result;

/// A number that a foreign simulator reports about a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signal {
    Goal,
    Taboo,
    Reward,
    Importance,
}

/// Makes initial states.
pub(crate) trait ForeignModel: Send + Sync + Debug {
    fn create(&self, rng: &mut Rng) -> Result<Box<dyn ForeignState>>;
    fn provides(&self, signal: Signal) -> bool;
    /// Whether `ForeignState::redraw` does anything.
    fn redraws(&self) -> bool;
    /// Whether different states may be used on different threads at once.
    fn thread_safe(&self) -> bool;
}

/// One step of a foreign simulator.
pub(crate) struct ForeignEvent {
    /// How long the state before the step lasted. Infinite when it lasts for ever.
    pub elapsed: f64,
    pub impulse: f64,
}

/// A state that can be copied, stepped and scored.
pub(crate) trait ForeignState {
    fn duplicate(&self) -> Result<Box<dyn ForeignState>>;
    fn step(&mut self, rng: &mut Rng) -> Result<ForeignEvent>;
    /// Draws the pending events anew, given how long each has waited.
    fn redraw(&mut self, rng: &mut Rng) -> Result<()>;
    fn signal(&self, signal: Signal) -> Result<f64>;
}
