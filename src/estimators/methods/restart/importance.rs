//! The importance function: the one that is asked for, or those that can be derived from the net.

use super::pilot::{Effort, Thresholds};
use super::setting::Setting;
use crate::error::{Result, bail};
use crate::estimators::Task;
use crate::model::{BinaryOp, Callback, Condition, Expr, Model, Query, Signal, Term, UnaryOp};
use crate::process::{Program, Watch};
use crate::structure::analysis::a_priori;
use crate::structure::distance::{Closeness, Distance, Outlook, Scale, StateEquation, gap, targets};
use crate::structure::zones;

pub(in crate::estimators) enum Request {
    Given(Term),
    Distance,
    Zones,
    Automatic,
}

impl Request {
    pub fn of(task: &Task) -> Result<Self> {
        let model = task.model;
        Ok(match (task.settings.expression("importance"), &model.foreign) {
            (None, Some(_)) => Self::Given(Term::Signal(Signal::Importance)),
            (Some(_), Some(_)) => bail!(Argument, "a foreign simulator reports its own importance; unset `importance`"),
            (None, None) => model.importance.clone().map_or(Self::Automatic, Self::Given),
            (Some(expr), None) => match expr {
                Expr::Name(name, _) if name == "distance" && model.source.symbol(name).is_none() => Self::Distance,
                Expr::Name(name, _) if name == "zones" && model.source.symbol(name).is_none() => Self::Zones,
                _ => Self::Given(model.term(expr).map_err(|error| error.within("option `importance`"))?),
            },
        })
    }
}

#[derive(Clone)]
pub(in crate::estimators) struct Guide {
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

impl Guide {
    pub fn new(name: &'static str, term: Term) -> Self {
        Self { name, term, summit: f64::NEG_INFINITY, is_complete: false, initial_distance: None, first_guess: None }
    }

    /// The initial marking's distance less the current one: 0 at the start, and greatest in the target.
    pub fn distance(task: &Task, watch: &Watch) -> Result<Self> {
        let model = task.model;
        let Some(conditions) = linear_targets(model, task.query()) else { return Ok(Self::gap(task)) };
        let closeness = Closeness::by_firings(&StateEquation::new(model), &Condition::Any(conditions), watch)?;
        let summit = Some(-closeness.at(&model.initial_marking())).filter(|d| d.is_finite()).map_or(0.0, f64::ceil);
        let first_guess = first_guess(task, summit, watch)?;
        let term = Term::Callback(closeness.into_callback(summit));
        Ok(Self { summit, initial_distance: Some(summit), first_guess, ..Self::new("distance", term) })
    }

    /// Like `distance`, in the zones' orders of rarity.
    pub fn zones(task: &Task, watch: &Watch) -> Result<Self> {
        let query = match task.query() {
            Query::Reach { .. } => task.query().clone(),
            other => Query::MeanTime { goal: Term::any(targets(task.model, other)) },
        };
        let distance = zones::distance(task.model, &query, watch)?;
        let summit = Some(Program::new(&distance).eval(&task.model.initial_marking())?).filter(|d| d.is_finite());
        let term = Term::Constant(summit.unwrap_or(0.0)).binary(BinaryOp::Subtract, distance);
        Ok(Self { summit: summit.unwrap_or(0.0), initial_distance: summit, ..Self::new("zones", term) })
    }

    fn gap(task: &Task) -> Self {
        let gaps = targets(task.model, task.query()).into_iter().map(|target| gap(&target, true));
        let least = gaps.reduce(|a, b| a.binary(BinaryOp::Min, b)).unwrap_or(Term::FALSE);
        Self { summit: 0.0, ..Self::new("gap", Term::unary(UnaryOp::Negate, least)) }
    }

    fn outlook(outlook: &Outlook) -> Result<Self> {
        Ok(Self { summit: outlook.summit(), is_complete: true, ..Self::new("markings", outlook.importance()?) })
    }
}

/// Offers importance functions, the most promising first, until `accept` returns true.
pub(super) fn derive(setting: &Setting, mut accept: impl FnMut(Guide) -> Result<bool>) -> Result<()> {
    /// The distance serves unless it multiplies the variance by more than this.
    const MOST_UNEVENNESS: f64 = 2.0;
    let (task, watch) = (setting.task, setting.watch);
    let distance = Guide::distance(task, watch)?;
    if let Some(outlook) = Outlook::of(task.model, task.query(), watch)? {
        let is_even = match &distance.term {
            Term::Callback(callback) => outlook.unevenness(callback)? <= MOST_UNEVENNESS,
            _ => false,
        };
        let is_done = is_even && accept(Guide { is_complete: true, ..distance.clone() })?;
        if is_done || accept(Guide::outlook(&outlook)?)? || is_even {
            return Ok(());
        }
    }
    accept(blend(setting)?.unwrap_or(distance)).map(drop)
}

/// `None` where a target is not linear, or they are too large to give each part a linear program.
fn linear_targets(model: &Model, query: &Query) -> Option<Vec<Condition>> {
    const MOST_COMPARISONS: usize = 2000;
    let (targets, mut comparisons) = (targets(model, query), 0);
    for target in &targets {
        target.visit(&mut |term| comparisons += usize::from(term.is_boolean()));
    }
    targets.iter().map(|target| Condition::of(target).filter(|_| comparisons <= MOST_COMPARISONS)).collect()
}

/// As many levels as halvings lead to the a-priori estimate, evenly spread over the distance.
fn first_guess(task: &Task, distance: f64, watch: &Watch) -> Result<Option<FirstGuess>> {
    let Query::Steady { reward } = task.query() else { return Ok(None) };
    let (Some(0.0), [(transition, _)]) = (reward.rate.constant(), &reward.impulses[..]) else { return Ok(None) };
    Ok(a_priori(task.model, *transition as usize, watch)?.map(|(share, throughput)| {
        let levels = (-share.log2()).min(distance).min(2000.0).round();
        let thresholds = (1..=levels as u32).map(|level| (f64::from(level) * distance / levels).floor()).collect();
        FirstGuess { throughput, thresholds }
    }))
}

/// Joins the distances to the parts of the target. A step towards one part may be far rarer than a step towards
/// another, so a small pilot for each turns its firings into log-probabilities. `None` where there is only one.
fn blend(setting: &Setting) -> Result<Option<Guide>> {
    const MOST_GATES: usize = 48;
    const MOST_SCALED: usize = 128;
    let (model, watch) = (setting.task.model, setting.watch);
    let Some(conditions) = linear_targets(model, setting.task.query()) else { return Ok(None) };
    let (equation, initial, mut gates_left) = (StateEquation::new(model), model.initial_marking(), MOST_GATES);
    let by_parts = |condition| Closeness::by_parts(&equation, condition, &initial, &mut gates_left, watch);
    let mut summands = conditions.iter().map(by_parts).collect::<Result<Vec<_>>>()?;
    if matches!(summands[..], [] | [Closeness::Measured(..)]) {
        return Ok(None);
    }
    let scales: Vec<_> = summands.iter_mut().flat_map(Closeness::scales).collect();
    let parts = scales.len();
    for (index, (distance, scale)) in scales.into_iter().enumerate().filter(|_| (2..=MOST_SCALED).contains(&parts)) {
        *scale = measure_scale(setting, distance, index, parts)?;
    }
    // How much each summand of a reward pays is not known, so each gets the same effort, counted from its own start.
    let height = |summand: &Closeness| Some(-summand.least()).filter(|height| height.is_finite()).unwrap_or(0.0);
    let summit = summands.iter().map(height).fold(0.0, f64::max);
    let raised = summands.into_iter().map(|summand| Closeness::Sum(vec![summand.clone()], height(&summand)));
    let term = Term::Callback(Closeness::best(raised.collect()).into_callback(0.0));
    Ok(Some(Guide { summit, ..Guide::new("scaled-distance", term) }))
}

fn measure_scale(setting: &Setting, distance: &Distance, index: usize, parts: usize) -> Result<Scale> {
    let read = |reading: fn(f64) -> f64| {
        let distance = distance.clone();
        Term::Callback(Callback::new(true, move |marking| Ok(reading(distance.at(marking)))))
    };
    let course = setting.course.aimed_at(read(|distance| f64::from(distance == 0.0)));
    let guide = Guide { summit: 0.0, ..Guide::new("distance", read(|distance| 0.0 - distance)) };
    let patience = setting.effort.patience / parts.clamp(2, 16) as u64;
    let effort = Effort { successes: 48, patience, ..setting.effort };
    let (survey, _) = setting.survey(&course, &guide, Thresholds::Proposed(&[]), effort, 2 + index as u64)?;
    let steps = survey.stages.iter().zip(survey.ln_prospects()).rev();
    // Coarse values make parts that are alike compare equal, which keeps the levels few.
    Ok(steps.map(|(stage, prospect)| (-stage.threshold, ((2.0 * prospect).round() / 2.0).min(-0.5))).collect())
}
