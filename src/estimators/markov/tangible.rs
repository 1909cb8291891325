//! The markings of a chain in which time passes, with the vanishing ones between them resolved on the fly.

use super::dissection::Dissection;
use super::effort::Effort;
use super::factors::Factors;
use super::graph::{OUTSIDE, Rows};
use super::space::{Row, Space, times};
use crate::error::{Result, bail};
use crate::model::{Delay, Model, Objective, Payoff};
use crate::process::probes::{GOAL, RATE, TABOO};
use crate::process::{Chain, Choice, Choices, ExpansionWork, MarkingStore, endless_loop};

/// The most vanishing markings that one firing may lead through.
const MOST_VANISHING: usize = 1 << 16;
/// The most multiplications that their loops may take.
const MOST_PRODUCTS: f64 = 1e9;

#[derive(Clone, Copy)]
enum Arrival {
    /// The path ends, and earns this.
    Ends(f64),
    Tangible(u32),
    Vanishing,
}

pub(in crate::estimators) struct Tangible<'a, C: Chain + ?Sized> {
    pub chain: Box<C>,
    model: &'a Model,
    effort: &'a Effort<'a>,
    /// What entering the goal earns, or `None` where paths do not end.
    prize: Option<f64>,
    pays_impulses: bool,
    may_vanish: bool,
    /// Then a marking can be known and still end a path.
    start_is_taboo: bool,
    store: MarkingStore,
    work: ExpansionWork,
    /// Those of the latest marking that `arrive` found to be vanishing.
    choices: Choices,
}

impl<'a, C: Chain + ?Sized> Tangible<'a, C> {
    /// The chain has the probes of the objective.
    pub fn new(mut chain: Box<C>, model: &'a Model, objective: Objective, effort: &'a Effort<'a>) -> Result<Self> {
        let initial = chain.initial();
        Ok(Self {
            start_is_taboo: chain.observe(TABOO, &initial)? != 0.0,
            prize: objective.payoff.ends_at_goal().then_some(f64::from(objective.payoff == Payoff::Hit)),
            pays_impulses: !objective.impulses.is_empty(),
            may_vanish: model.transitions.iter().any(|one| !matches!(one.delay, Delay::Exponential(_))),
            chain,
            model,
            effort,
            store: MarkingStore::default(),
            work: ExpansionWork::of(model, objective),
            choices: Choices::default(),
        })
    }

    /// How many markings have a number.
    pub fn len(&self) -> usize {
        self.store.len()
    }

    /// The number of a marking that is known to be tangible, and not to end a path.
    pub fn number(&mut self, marking: &[i32]) -> u32 {
        self.store.insert(marking).0
    }

    /// Adds to a row where the net comes to rest from a marking, with this weight. The taboo counts only after a firing.
    pub fn settle(&mut self, marking: &[i32], after_firing: bool, weight: f64, row: &mut Row) -> Result<()> {
        /// Most runs of immediate firings are short and leave no choice, and need no memory of where they have been.
        const SHORT_RUN: usize = 32;
        let mut arrival = self.arrive(marking, after_firing)?;
        if let Arrival::Vanishing = arrival {
            let (mut marking, mut next) = (marking.to_vec(), Vec::new());
            for _ in 0..SHORT_RUN {
                let (Arrival::Vanishing, &[only]) = (arrival, &self.choices.list[..]) else { break };
                row.earn(weight * self.fire(&marking, &only, &mut next)?);
                std::mem::swap(&mut marking, &mut next);
                arrival = self.arrive(&marking, true)?;
            }
            if let Arrival::Vanishing = arrival {
                return self.resolve(marking, weight, row);
            }
        }
        record(arrival, weight, row);
        Ok(())
    }

    fn arrive(&mut self, marking: &[i32], after_firing: bool) -> Result<Arrival> {
        if !self.start_is_taboo
            && let Some(known) = self.store.find(marking)
        {
            return Ok(Arrival::Tangible(known));
        }
        if let Some(prize) = self.prize {
            if self.chain.observe(GOAL, marking)? != 0.0 {
                return Ok(Arrival::Ends(prize));
            }
            if after_firing && self.chain.observe(TABOO, marking)? != 0.0 {
                return Ok(Arrival::Ends(0.0));
            }
        }
        if self.may_vanish {
            self.effort.watch.spend(self.work.with(marking, 1))?;
            self.chain.choices(marking, &mut self.choices)?;
            if self.choices.vanishing {
                return Ok(Arrival::Vanishing);
            }
        }
        Ok(Arrival::Tangible(self.number(marking)))
    }

    /// Returns the impulse.
    fn fire(&mut self, marking: &[i32], choice: &Choice, next: &mut Vec<i32>) -> Result<f64> {
        self.chain.fire(marking, choice, next)?;
        if self.pays_impulses { finite(self.chain.impulse(0, marking, choice)?) } else { Ok(0.0) }
    }

    /// Follows all ways from a vanishing marking.
    fn resolve(&mut self, mut marking: Vec<i32>, weight: f64, row: &mut Row) -> Result<()> {
        let (mut vanishing, mut choices, mut next) = (MarkingStore::default(), Choices::default(), Vec::new());
        let mut ways = Ways::default();
        vanishing.insert(&marking);
        while ways.rows.len() < vanishing.len() {
            if vanishing.len() > MOST_VANISHING {
                bail!(Limit, "one firing leads through more than {MOST_VANISHING} markings in which no time passes");
            }
            vanishing.get(ways.rows.len() as u32, &mut marking);
            self.chain.choices(&marking, &mut choices)?;
            let (total, mut onward, mut out) = (choices.total_rate(), Vec::new(), Row::default());
            for choice in &choices.list {
                let share = (choice.rate / total).max(f64::MIN_POSITIVE);
                out.earn(share * self.fire(&marking, choice, &mut next)?);
                match self.arrive(&next, true)? {
                    Arrival::Vanishing => onward.push((vanishing.insert(&next).0, share)),
                    arrival => record(arrival, share, &mut out),
                }
                ways.fired.push((ways.rows.len() as u32, choice.transition));
            }
            ways.rows.push((onward, out));
        }
        let visits = match ways.visits_without_loops() {
            Some(visits) => visits,
            None => ways.visits(self.model, self.effort)?,
        };
        for ((_, out), visits) in ways.rows.iter().zip(visits) {
            let weight = times(weight, visits);
            row.edges.extend(out.edges.iter().map(|&(target, share)| (target, times(weight, share))));
            row.ends += times(weight, out.ends);
            row.earn(weight * out.earnings[0]);
            row.earn(-weight * out.earnings[1]);
        }
        Ok(())
    }
}

fn record(arrival: Arrival, weight: f64, row: &mut Row) {
    match arrival {
        Arrival::Ends(prize) => {
            row.ends += weight;
            row.earn(weight * prize);
        }
        Arrival::Tangible(state) => row.edges.push((state, weight)),
        Arrival::Vanishing => {}
    }
}

fn finite(amount: f64) -> Result<f64> {
    if !amount.is_finite() {
        bail!(Model, "the measured expression or reward became infinite or not a number");
    }
    Ok(amount)
}

/// The vanishing markings after one firing, numbered from the first.
#[derive(Default)]
struct Ways {
    /// The edges to other vanishing markings, and all else that leaves.
    rows: Vec<(Vec<(u32, f64)>, Row)>,
    /// Markings, with the transitions that fire in them.
    fired: Vec<(u32, u32)>,
}

impl Ways {
    fn visits_without_loops(&self) -> Option<Vec<f64>> {
        let mut visits = vec![0.0; self.rows.len()];
        visits[0] = 1.0;
        for (source, (onward, _)) in self.rows.iter().enumerate() {
            for &(target, share) in onward {
                let passed = (target as usize > source).then(|| times(visits[source], share))?;
                visits[target as usize] += passed;
            }
        }
        Some(visits)
    }

    fn visits(&self, model: &Model, effort: &Effort) -> Result<Vec<f64>> {
        let mut rows = Rows::new();
        rows.push(OUTSIDE, &mut vec![(1, 1.0)], [0.0; 2]);
        for (onward, out) in &self.rows {
            let leaves = out.edges.iter().fold(out.ends, |total, edge| total + edge.1);
            let onward = onward.iter().map(|&(target, share)| (target + 1, share));
            let mut edges = onward.chain((leaves > 0.0).then_some((OUTSIDE, leaves))).collect();
            rows.push(rows.len() as u32, &mut edges, [0.0; 2]);
        }
        let graph = rows.finish();
        if let Some(class) = graph.closed_classes().first() {
            let inside = self.fired.iter().filter(|(marking, _)| class.binary_search(&(marking + 1)).is_ok());
            return Err(endless_loop(model, inside.map(|&(_, transition)| transition)));
        }
        let dissection = Dissection::of(&graph, MOST_PRODUCTS).filter(|it| it.bytes <= effort.memory.get());
        let Some(factors) = dissection.map_or(Ok(None), |it| Factors::new(&graph, it, effort))? else {
            bail!(Limit, "the loops of immediate transitions are too large, or too seldom left");
        };
        let mut source = vec![0.0; graph.states()];
        source[1] = 1.0;
        let visits = factors.occupancy(&source);
        Ok(visits[1..].iter().map(|visits| visits.max(f64::MIN_POSITIVE)).collect())
    }
}

impl<C: Chain + ?Sized> Space for Tangible<'_, C> {
    fn start(&mut self) -> Result<Row> {
        let mut row = Row::default();
        self.settle(&self.chain.initial(), false, 1.0, &mut row)?;
        Ok(row)
    }

    fn row(&mut self, state: u32, row: &mut Row) -> Result<()> {
        let (mut marking, mut next, mut choices) = (Vec::new(), Vec::new(), Choices::default());
        self.store.get(state, &mut marking);
        self.chain.choices(&marking, &mut choices)?;
        self.effort.watch.spend(4 + self.work.with(&marking, choices.list.len()))?;
        row.earn(finite(self.chain.observe(RATE, &marking)?)?);
        for choice in &choices.list {
            row.earn(finite(choice.rate * self.fire(&marking, choice, &mut next)?)?);
            self.settle(&next, true, choice.rate, row)?;
        }
        Ok(())
    }

    fn tokens(&self, state: u32, out: &mut Vec<i32>) {
        self.store.get(state, out);
    }

    fn places(&self) -> usize {
        self.model.places.len()
    }

    fn memory(&self) -> usize {
        self.store.memory()
    }
}
