//! The solver that a page of measures names. GreatSPN's solvers read some things differently.

use crate::formats::xml::Element;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Solver {
    /// A general transition has infinite servers, and `Erlang[r,k]` has the mean `1/r`.
    Simulator,
    /// DSPN-Tool: one server, the mean `k/r`, and a condition does not divide an average.
    Dspn,
}

impl Solver {
    /// `None` for the solvers that take no general transitions, or whose reading of them is not known.
    pub fn of_page(page: Element) -> Option<Self> {
        let mode = page.child("greatspn").and_then(|solver| solver.get("mode"));
        let simulator = mode.filter(|mode| mode.ends_with("_SIMUL")).map(|_| Self::Simulator);
        simulator.or(page.child("mc4cslta").map(|_| Self::Dspn))
    }

    /// The one on which the pages agree.
    pub fn of_net(pages: &[Element]) -> Option<Self> {
        let mut solvers = pages.iter().filter_map(|&page| Self::of_page(page));
        solvers.next().filter(|&first| solvers.all(|other| other == first))
    }
}
