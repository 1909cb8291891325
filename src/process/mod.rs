//! How a net moves.
//!
//! An estimator sees a net in one of two ways, and never its arcs or colours: as a [`Chain`], which lists what can
//! happen in a marking, or as a [`Process`], which draws what does. [`Dynamics`] compiles a model once and makes both.

mod ageing;
mod agenda;
mod cache;
pub(crate) mod coloured;
mod dynamics;
mod foreign;
mod frontier;
mod instant;
mod laws;
mod plain;
pub(crate) mod probes;
mod program;
mod queues;
mod store;
mod ties;
mod timelock;
mod traps;
mod tree;
mod vector;
mod watch;
mod work;

pub(crate) use ageing::{Aged, Ageing, Footprint, Laws, Race, Timer};
pub(crate) use cache::{Cache, Tilt};
pub(crate) use dynamics::{Dynamics, WithProcess};
pub(crate) use frontier::Frontier;
pub(crate) use instant::{is_by, latest_by};
pub(crate) use laws::{draw_delay, exponential, uniform};
pub(crate) use plain::{EventList, EventState, LaneTables, Lanes, Rates, TimerRules};
pub(crate) use probes::Probes;
pub(crate) use program::Program;
pub(crate) use store::{MarkingStore, Shelf};
pub(crate) use ties::endless_loop;
pub(crate) use timelock::{SUSPECT_STREAK, require_time_to_pass};
pub(crate) use traps::Traps;
pub(crate) use vector::{LANES, LaneSet};
pub(crate) use watch::Watch;
pub(crate) use work::ExpansionWork;

use crate::error::Result;
use crate::model::{Law, Rng};

/// One thing that can happen in a marking.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    pub transition: u32,
    /// Which of the transition's bindings in this marking; 0 on a plain net.
    pub binding: u32,
    /// Positive: a rate, or in a vanishing marking a weight.
    pub rate: f64,
}

/// All that can happen in a marking. The list is empty in a dead one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Choices {
    pub vanishing: bool,
    pub list: Vec<Choice>,
}

impl Choices {
    pub fn total_rate(&self) -> f64 {
        // An empty `sum` is -0, whose reciprocal is no sojourn.
        self.list.iter().fold(0.0, |total, choice| total + choice.rate)
    }

    /// Draws in proportion to the rates. The marking must not be dead.
    pub fn draw(&self, rng: &mut Rng) -> Choice {
        let mut left = uniform(rng) * self.total_rate();
        let wins = |choice: &&Choice| {
            left -= choice.rate;
            left < 0.0
        };
        *self.list.iter().find(wins).unwrap_or(&self.list[self.list.len() - 1])
    }
}

/// A net as a graph of markings. Every method is a pure function of its arguments.
///
/// A marking is a canonical list of numbers: one token count per place, then whatever describes coloured tokens.
/// With general delays the choices are all that timing might allow, and their rates mean nothing.
pub(crate) trait Chain {
    fn initial(&self) -> Vec<i32>;
    fn choices(&mut self, marking: &[i32], out: &mut Choices) -> Result<()>;
    /// Overwrites `next` with the marking after the choice.
    fn fire(&mut self, marking: &[i32], choice: &Choice, next: &mut Vec<i32>) -> Result<()>;
    /// The value of a term of [`Probes`].
    fn observe(&mut self, probe: usize, marking: &[i32]) -> Result<f64>;
    /// What a set of impulses of [`Probes`] pays for the choice.
    fn impulse(&mut self, reward: usize, marking: &[i32], choice: &Choice) -> Result<f64>;
}

/// How long a marking lasts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sojourn {
    Sampled,
    /// A Markovian net may use the mean, which is cheaper and leaves untimed measures and long-run means as they are.
    Mean,
}

/// What one step did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub elapsed: f64,
    /// The transition, or `None` where time reached `until` first. With `until` infinite, that is a dead marking.
    pub fired: Option<u32>,
}

/// A simulator. One process serves one thread and any number of states, and its draws depend only on the state and
/// the generator, never on what it did before.
pub(crate) trait Process {
    type State;

    /// How many trajectories to advance in turn, to hide the latency of each.
    const INTERLEAVE: usize = 1;

    /// What a firing costs, in the units of a [`Watch`].
    fn work(&self) -> u64 {
        1
    }

    /// May do part of the next step of up to `INTERLEAVE` states together.
    fn look_ahead<L: AsMut<Self::State>>(&mut self, _lanes: &mut [L], _rng: &mut Rng) {}

    /// The initial state, at time 0.
    fn start(&mut self, rng: &mut Rng) -> Result<Self::State>;
    /// Like `start`, reusing a state's memory.
    fn restart(&mut self, state: &mut Self::State, rng: &mut Rng) -> Result<()> {
        *state = self.start(rng)?;
        Ok(())
    }
    /// A copy, running timers included.
    fn duplicate(&mut self, state: &Self::State) -> Result<Self::State>;
    /// Like `duplicate`, reusing a state's memory.
    fn copy(&mut self, from: &Self::State, to: &mut Self::State) -> Result<()> {
        *to = self.duplicate(from)?;
        Ok(())
    }
    /// Draws the random timers anew, given how long each has run, and returns how many it looked at. The state keeps
    /// its law, but no longer shares its future with the state that it was copied from.
    fn redraw_timers(&mut self, _state: &mut Self::State, _rng: &mut Rng) -> u64 {
        0
    }
    /// Shows each running timer's transition, law, age and time left. Only the event list of a plain net does.
    fn each_timer(&self, _state: &Self::State, _visit: impl FnMut(u32, &Law, f64, f64)) -> Result<()> {
        Ok(())
    }
    /// Waits for the next firing and fires it, if it comes by the time `until`, inclusive.
    fn step(&mut self, state: &mut Self::State, until: f64, sojourn: Sojourn, rng: &mut Rng) -> Result<Step>;
    fn time(&self, state: &Self::State) -> f64;
    /// The value of a term of [`Probes`]. It is kept up to date, so reading it is cheap.
    fn observe(&self, state: &Self::State, probe: usize) -> f64;
    /// What a set of impulses of [`Probes`] paid for this process's latest firing.
    fn impulse(&self, reward: usize) -> f64;
    /// Overwrites `out` with the marking as a [`Chain`] knows it. A foreign simulator has none.
    fn marking(&self, state: &Self::State, out: &mut Vec<i32>);
    /// Says that all states made so far are done with, so that memory held for them can go.
    fn release(&mut self) {}
}
