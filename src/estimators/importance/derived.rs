//! The importance functions that follow from the net (Zimmermann and Maciel): distances, zones and value functions.

use std::sync::Arc;

use super::composed::Composed;
use crate::error::{Result, bail};
use crate::estimators::Task;
use crate::model::{BinaryOp, Callback, Condition, Model, Objective, Payoff, Query, Term, UnaryOp};
use crate::process::{Program, Watch};
use crate::structure::analysis::a_priori;
use crate::structure::distance::{Closeness, Distance, Scale, StateEquation, ValueFunction, gap, targets};
use crate::structure::reduce::means::twin;
use crate::structure::zones;

#[derive(Clone)]
pub(in crate::estimators) struct Importance {
    /// For `details`.
    pub name: &'static str,
    pub term: Term,
    /// The importance that the pilot is to reach, even where less already earns.
    pub summit: f64,
    /// Whether the marking graph shows that no route to the target is overlooked.
    pub is_complete: bool,
    pub initial_distance: Option<f64>,
    pub first_guess: Option<FirstGuess>,
}

/// What structural analysis expects of a throughput.
#[derive(Clone)]
pub(in crate::estimators) struct FirstGuess {
    pub throughput: f64,
    pub thresholds: Vec<f64>,
}

impl Importance {
    pub fn new(name: &'static str, term: Term) -> Self {
        Self { name, term, summit: f64::NEG_INFINITY, is_complete: false, initial_distance: None, first_guess: None }
    }

    /// The initial marking's distance less the current one: 0 at the start, and greatest in the target.
    pub fn distance(task: &Task, watch: &Watch) -> Result<Self> {
        let model = task.model;
        let Some(conditions) = linear_targets(model, task.objective()) else { return Ok(Self::gap(task)) };
        let closeness = Closeness::by_firings(&StateEquation::new(model), &Condition::Any(conditions), watch)?;
        let summit = Some(-closeness.at(&model.initial_marking())).filter(|d| d.is_finite()).map_or(0.0, f64::ceil);
        let first_guess = first_guess(task, summit, watch)?;
        let term = Term::Callback(closeness.into_callback(summit));
        Ok(Self { summit, initial_distance: Some(summit), first_guess, ..Self::new("distance", term) })
    }

    /// Like `distance`, in the zones' orders of rarity.
    pub fn zones(task: &Task, watch: &Watch) -> Result<Self> {
        let (goal, taboo) = (Term::any(targets(task.model, task.objective())), task.objective().taboo.clone());
        let distance = zones::distance(task.model, &Query::Reach { goal, taboo, within: f64::INFINITY }, watch)?;
        let summit = Some(Program::new(&distance).eval(&task.model.initial_marking())?).filter(|d| d.is_finite());
        let term = Term::Constant(summit.unwrap_or(0.0)).binary(BinaryOp::Subtract, distance);
        Ok(Self { summit: summit.unwrap_or(0.0), initial_distance: summit, ..Self::new("zones", term) })
    }

    /// The logarithm of the composed importance, to the base 2, counted from the initial marking. General delays
    /// count by their means.
    pub fn composed(task: &Task, watch: &Watch) -> Result<Self> {
        let twin = (!task.model.is_markovian()).then(|| Arc::new(twin(task.model)));
        let Some(composed) = Composed::of(&Task { model: twin.as_ref().unwrap_or(task.model), ..*task }, watch)? else {
            bail!(
                Unsupported,
                "a composed importance needs a plain net, and a goal that spans several small parts of it"
            );
        };
        let start = composed.importance(&task.model.initial_marking());
        let height = move |marking: &[i32]| Ok((composed.importance(marking) / start).log2().round());
        Ok(Self::new("composed", Term::Callback(Callback::new(true, height))))
    }

    fn gap(task: &Task) -> Self {
        let gaps = targets(task.model, task.objective()).into_iter().map(|target| gap(&target, true));
        let least = gaps.reduce(|a, b| a.binary(BinaryOp::Min, b)).unwrap_or(Term::FALSE);
        Self { summit: 0.0, ..Self::new("gap", Term::unary(UnaryOp::Negate, least)) }
    }

    fn of_values(values: &ValueFunction) -> Result<Self> {
        Ok(Self { summit: values.summit(), is_complete: true, ..Self::new("markings", values.importance()?) })
    }
}

/// Turns a distance into log-probabilities, given which of how many parts it is.
type Scaler<'a> = &'a dyn Fn(&Distance, usize, usize) -> Result<Scale>;

/// Offers importance functions, the most promising first, until `accept` returns true.
pub(in crate::estimators) fn derive(
    task: &Task,
    watch: &Watch,
    scale: Scaler,
    mut accept: impl FnMut(Importance) -> Result<bool>,
) -> Result<()> {
    /// The distance serves unless it multiplies the variance by more than this.
    const MOST_UNEVENNESS: f64 = 2.0;
    let distance = Importance::distance(task, watch)?;
    if let Some(values) = ValueFunction::of(task.model, task.objective(), watch)? {
        let is_even = match &distance.term {
            Term::Callback(callback) => values.unevenness(callback)? <= MOST_UNEVENNESS,
            _ => false,
        };
        let is_done = is_even && accept(Importance { is_complete: true, ..distance.clone() })?;
        if is_done || accept(Importance::of_values(&values)?)? || is_even {
            return Ok(());
        }
    }
    accept(blend(task, scale, watch)?.unwrap_or(distance)).map(drop)
}

/// `None` where a target is not linear, or they are too large to give each part a linear program.
fn linear_targets(model: &Model, objective: Objective) -> Option<Vec<Condition>> {
    const MOST_COMPARISONS: usize = 2000;
    let (targets, mut comparisons) = (targets(model, objective), 0);
    for target in &targets {
        target.visit(&mut |term| comparisons += usize::from(term.is_boolean()));
    }
    targets.iter().map(|target| Condition::of(target).filter(|_| comparisons <= MOST_COMPARISONS)).collect()
}

/// As many levels as halvings lead to the a-priori estimate, evenly spread over the distance.
fn first_guess(task: &Task, distance: f64, watch: &Watch) -> Result<Option<FirstGuess>> {
    let Objective { payoff, rate, impulses, .. } = task.objective();
    let (Payoff::LongRunRate, Some(0.0), [(transition, _)]) = (payoff, rate.constant(), impulses) else {
        return Ok(None);
    };
    Ok(a_priori(task.model, *transition as usize, watch)?.map(|(share, throughput)| {
        let levels = (-share.log2()).min(distance).min(2000.0).round();
        let thresholds = (1..=levels as u32).map(|level| (f64::from(level) * distance / levels).floor()).collect();
        FirstGuess { throughput, thresholds }
    }))
}

/// Joins the distances to the parts of the target. A step towards one part may be far rarer than a step towards
/// another, so a small pilot for each turns its firings into log-probabilities. `None` where there is only one.
fn blend(task: &Task, scale_of: Scaler, watch: &Watch) -> Result<Option<Importance>> {
    const MOST_GATES: usize = 48;
    const MOST_SCALED: usize = 128;
    let model = task.model;
    let Some(conditions) = linear_targets(model, task.objective()) else { return Ok(None) };
    let (equation, initial, mut gates_left) = (StateEquation::new(model), model.initial_marking(), MOST_GATES);
    let by_parts = |condition| Closeness::by_parts(&equation, condition, &initial, &mut gates_left, watch);
    let mut summands = conditions.iter().map(by_parts).collect::<Result<Vec<_>>>()?;
    if matches!(summands[..], [] | [Closeness::Measured(..)]) {
        return Ok(None);
    }
    let scales: Vec<_> = summands.iter_mut().flat_map(Closeness::scales).collect();
    let parts = scales.len();
    for (index, (distance, scale)) in scales.into_iter().enumerate().filter(|_| (2..=MOST_SCALED).contains(&parts)) {
        *scale = scale_of(distance, index, parts)?;
    }
    // How much each summand of a reward pays is not known, so each gets the same effort, counted from its own start.
    let height = |summand: &Closeness| Some(-summand.least()).filter(|height| height.is_finite()).unwrap_or(0.0);
    let summit = summands.iter().map(height).fold(0.0, f64::max);
    let raised = summands.into_iter().map(|summand| Closeness::Sum(vec![summand.clone()], height(&summand)));
    let term = Term::Callback(Closeness::best(raised.collect()).into_callback(0.0));
    Ok(Some(Importance { summit, ..Importance::new("scaled-distance", term) }))
}
