//! What the solvers may spend, and what they report of it.

use std::cell::Cell;

use crate::error::Result;
use crate::process::Watch;

pub(in crate::estimators) struct Effort<'a> {
    pub watch: &'a Watch<'a>,
    /// Bytes that are free for the solver.
    pub memory: Cell<usize>,
    /// How many threads a large chain may have. No result depends on it.
    pub threads: usize,
    /// Set once the watch has fired, since a solver then still returns its bounds.
    pub interrupted: Cell<bool>,
    /// The solver that gave the latest bounds.
    pub solver: Cell<Solver>,
    pub iterations: Cell<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::estimators) enum Solver {
    Elimination,
    Sweeps,
    Uniformisation,
    Squaring,
}

impl Solver {
    pub fn name(self) -> &'static str {
        match self {
            Self::Elimination => "elimination",
            Self::Sweeps => "gauss-seidel",
            Self::Uniformisation => "uniformisation",
            Self::Squaring => "squaring",
        }
    }

    /// Whether its interval is a bound, and not an estimate of its error.
    pub fn gives_bounds(self) -> bool {
        self != Self::Squaring
    }
}

impl<'a> Effort<'a> {
    pub fn new(watch: &'a Watch<'a>, memory: usize) -> Self {
        let solver = Solver::Elimination.into();
        Self { watch, memory: memory.into(), threads: 1, interrupted: false.into(), solver, iterations: 0.into() }
    }

    /// Counts work, in visits of one edge of a graph.
    pub fn visit(&self, edges: usize) -> Result<()> {
        const EDGES_PER_FIRING: u64 = 16;
        let spent = self.watch.spend((edges as u64).div_ceil(EDGES_PER_FIRING));
        spent.inspect_err(|_| self.interrupted.set(true))
    }

    /// The threads for a pass that visits so many edges.
    pub fn threads_for(&self, edges: usize) -> usize {
        /// A thread that is started for less costs more than it saves, above all on a busy machine.
        const EDGES_PER_THREAD: usize = 1 << 20;
        (edges / EDGES_PER_THREAD).clamp(1, self.threads)
    }

    pub fn count_iterations(&self, count: usize) {
        self.iterations.set(self.iterations.get() + count as u64);
    }
}
