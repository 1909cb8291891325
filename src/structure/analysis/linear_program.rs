//! Linear programs over the incidence matrix, and what they cost.

use microlp::{Problem, Solution};

/// The greatest `Incidence::size` for which a linear program is solved, since the solver cannot be interrupted.
pub(crate) const LARGEST_PROGRAM: usize = 8000;

/// About how many firings take as long as a linear program of this size.
pub(crate) fn program_cost(size: usize) -> u64 {
    (500 + size * (20 + size / 16)) as u64
}

/// `None` where the program is infeasible or unbounded, or too ill-conditioned to solve.
pub(crate) fn optimum(problem: &Problem) -> Option<Solution> {
    problem.solve().ok()?.into_solution().ok()
}
