//! A set of states, with the rows of all that have been looked at.

use crate::error::{Error, Result, fault};
use crate::estimators::Notes;
use crate::estimators::markov::effort::Effort;
use crate::estimators::markov::graph::{Graph, OUTSIDE, Rows, graph_bytes};
use crate::estimators::markov::request::Request;
use crate::estimators::markov::space::{Head, Row, RowCache, Space};
use crate::process::Frontier;

/// No region grows past this.
const MOST_STATES: usize = 1 << 23;

/// Members are numbered from 1, as in a [`Graph`].
pub(super) struct Region<'a> {
    pub space: &'a mut dyn Space,
    pub effort: &'a Effort<'a>,
    pub start: Row,
    pub rows: RowCache,
    request: Request<'a>,
    /// By number; the first entry stands for `OUTSIDE`.
    members: Vec<u32>,
    /// By state; `OUTSIDE` for one that is no member.
    numbers: Vec<u32>,
    edges: usize,
    frontier: Frontier,
    /// The limit that has been reached, if any.
    pub limit: Option<&'static str>,
}

impl<'a> Region<'a> {
    pub fn new(space: &'a mut dyn Space, request: Request<'a>, effort: &'a Effort<'a>) -> Result<Self> {
        let start = space.start()?;
        let (rows, frontier, members) = (RowCache::default(), Frontier::default(), vec![u32::MAX]);
        let mut region =
            Self { space, effort, start, rows, request, members, numbers: Vec::new(), edges: 0, frontier, limit: None };
        for (state, share) in region.start.edges.clone() {
            region.admit(state, -share.min(1.0).ln())?;
        }
        Ok(region)
    }

    pub fn len(&self) -> usize {
        self.members.len() - 1
    }

    #[inline]
    pub fn number(&self, state: u32) -> u32 {
        self.numbers.get(state as usize).copied().unwrap_or(OUTSIDE)
    }

    pub fn state(&self, number: usize) -> u32 {
        self.members[number]
    }

    /// The row of any state.
    pub fn head(&mut self, state: u32) -> Result<Head> {
        if let Some(head) = self.rows.get(state) {
            return Ok(head);
        }
        let mut row = Row::default();
        self.space.row(state, &mut row)?;
        if self.rows.len().is_multiple_of(1024) && self.memory() > self.request.memory {
            self.limit = Some("`memory_limit`");
            return Err(self.too_large());
        }
        Ok(self.rows.insert(state, Some(state), row))
    }

    /// The members' numbers and rows.
    pub fn members(&self) -> impl Iterator<Item = (usize, Head, &[(u32, f64)])> {
        self.members.iter().enumerate().skip(1).map(|(number, &state)| {
            let head = self.rows.get(state).expect("a member has its row");
            (number, head, self.rows.edges(&head))
        })
    }

    /// The edges that leave the region: the member's number, the state outside, and the rate.
    pub fn exits(&self) -> impl Iterator<Item = (usize, u32, f64)> {
        self.members().flat_map(move |(number, _, edges)| {
            edges.iter().filter(|edge| self.number(edge.0) == OUTSIDE).map(move |&(state, rate)| (number, state, rate))
        })
    }

    /// By number: the rate of leaving for what is not known.
    pub fn leaks(&self) -> Vec<f64> {
        let mut leaks: Vec<f64> = [0.0].into_iter().chain(self.members().map(|(_, head, _)| head.lost)).collect();
        self.exits().for_each(|(number, _, rate)| leaks[number] += rate);
        leaks
    }

    /// Makes a state a member. A step from it costs the logarithm of how much less likely it is than the likeliest,
    /// which in a birth-and-death chain gives the ratio of the long-run probabilities.
    pub fn admit(&mut self, state: u32, cost: f64) -> Result<()> {
        /// Makes an endless run of likely steps give way to other states.
        const COST_OF_A_STEP: f64 = 0.02;
        if self.number(state) != OUTSIDE {
            return Ok(());
        }
        let head = self.head(state)?;
        self.numbers.resize(self.numbers.len().max(state as usize + 1), OUTSIDE);
        self.numbers[state as usize] = self.members.len() as u32;
        self.members.push(state);
        let edges = self.rows.edges(&head);
        let ln_likeliest = edges.iter().fold(head.ends, |most, edge| most.max(edge.1)).ln();
        for &(target, rate) in edges {
            if self.numbers.get(target as usize).is_none_or(|&number| number == OUTSIDE) {
                self.frontier.offer(target, cost + (ln_likeliest - rate.ln()) + COST_OF_A_STEP, || 0.0);
            }
        }
        self.edges += edges.len();
        self.effort.visit(16 * edges.len())
    }

    /// Replaces the states that wait to be admitted, and their costs.
    pub fn reorder(&mut self, waiting: impl IntoIterator<Item = (u32, f64)>) {
        self.frontier = Frontier::default();
        waiting.into_iter().for_each(|(state, cost)| self.frontier.offer(state, cost.max(0.0), || 0.0));
    }

    /// Admits the cheapest states until there are so many, or no more, or a limit is reached.
    pub fn grow(&mut self, size: usize) -> Result<()> {
        while self.len() < size {
            let Some((state, cost, _)) = self.frontier.take() else { break };
            self.limit = match self.len() {
                size if size >= self.request.most_states => Some("`max_markings`"),
                size if size >= MOST_STATES => Some("its greatest size"),
                // Half is left to the solvers, and to the jumps in which vectors grow.
                size => (size % 64 == 0 && 2 * self.memory() > self.request.memory).then_some("`memory_limit`"),
            };
            if self.limit.is_some() {
                break;
            }
            self.admit(state, cost)?;
        }
        self.effort.memory.set(self.request.memory.saturating_sub(self.memory()));
        Ok(())
    }

    /// Works out the members' rows again, if the space can make them lose less.
    pub fn refine(&mut self) -> Result<bool> {
        if !self.space.refine() {
            return Ok(false);
        }
        self.rows = RowCache::default();
        (1..self.members.len()).try_for_each(|number| self.head(self.members[number]).map(drop))?;
        Ok(true)
    }

    fn memory(&self) -> usize {
        let own = 4 * (self.members.len() + self.numbers.len()) + self.frontier.memory();
        own + self.space.memory() + self.rows.memory() + 2 * graph_bytes(self.len(), self.edges)
    }

    /// The members as a graph, in which what leaks enters `refuge`. `earned` is given the gain, the loss and the leak.
    pub fn graph(&self, refuge: u32, earned: impl Fn([f64; 3]) -> [f64; 2]) -> Result<Graph> {
        let (mut rows, leaks) = (Rows::new(), self.leaks());
        let mut edges = self.start.edges.iter().map(|&(state, share)| (self.number(state), share)).collect();
        rows.push(OUTSIDE, &mut edges, earned([self.start.earnings[0], self.start.earnings[1], 0.0]));
        for (number, head, own) in self.members() {
            edges.extend(own.iter().map(|&(state, rate)| (self.number(state), rate)).filter(|edge| edge.0 != OUTSIDE));
            edges.extend([(OUTSIDE, head.ends), (refuge, leaks[number])].into_iter().filter(|edge| edge.1 > 0.0));
            rows.push(number as u32, &mut edges, earned([head.earnings[0], head.earnings[1], leaks[number]]));
        }
        self.effort.visit(8 * self.edges)?;
        Ok(rows.finish())
    }

    /// The most that a member gains or loses per unit of time.
    pub fn peak(&self) -> f64 {
        self.members().map(|(_, head, _)| head.earnings[0].max(head.earnings[1])).fold(0.0, f64::max)
    }

    pub fn describe(&self) -> Notes {
        let (mut notes, exits) = (Notes::default(), self.exits().count());
        notes.detail("markings", self.len());
        notes.detail("vanishing_markings", 0);
        notes.detail("iterations", self.effort.iterations.get());
        notes.detail("complete", exits == 0);
        notes.detail("edges", self.members().map(|(.., edges)| edges.len()).sum::<usize>() - exits);
        notes
    }

    pub fn too_large(&self) -> Error {
        let size = self.len();
        match self.limit {
            Some(limit) => fault!(
                Limit,
                "a growing set reached {limit} at {size} markings before the value stood still; \
                 use the method auto or mc, or raise the limit"
            ),
            None => fault!(
                Limit,
                "the value does not stand still on a growing set of {size} markings, so the net may drift away \
                 or be spread over too many; use the method auto or mc"
            ),
        }
    }
}
