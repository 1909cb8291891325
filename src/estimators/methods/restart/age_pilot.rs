//! Learns what the timers' ages are worth. Plain paths start a tree each time they pass the first threshold, and a
//! regression compares the ages in each state with what came of it.

use super::ages::{Ages, Sight};
use super::pilot::Measurements;
use super::splittable::{IMPORTANCE, Problem, Splitter};
use super::tuning::{AGE_FIRINGS, AGE_RECORDS};
use crate::error::Result;
use crate::estimators::attempt::unless_faulty;
use crate::estimators::importance::ages::{Lineage, Role, fit};
use crate::estimators::paths::{Fate, Path};
use crate::model::{Callback, Payoff, Rng, Term};
use crate::process::probes::GOAL;
use crate::process::{Choice, Dynamics, EventList, EventState, Process, Program, Watch, uniform};
use crate::stats::Column;

/// What a marking can expect by the measurements of an importance, as a logarithm to the base 2. Also returns that at
/// the first threshold, or `None` where there is none.
pub(super) fn prospect(importance: &Term, measurements: &Measurements) -> Option<(Term, f64)> {
    let stages = measurements.stages.iter().zip(measurements.ln_prospects()).skip(1);
    let mut knots: Vec<(f64, f64)> = stages.map(|(stage, ln)| (stage.threshold, ln / std::f64::consts::LN_2)).collect();
    (1..knots.len()).for_each(|index| knots[index].1 = knots[index].1.max(knots[index - 1].1));
    let (first, program) = (*knots.first().filter(|first| first.1 > -900.0)?, Program::new(importance));
    let prospect = move |marking: &[i32]| {
        let value = program.eval(marking)?;
        let above = knots.partition_point(|knot| knot.0 <= value);
        Ok(match (above.checked_sub(1).map(|below| knots[below]), knots.get(above)) {
            (None, _) => first.1 - 2.0,
            (Some(low), None) => low.1,
            (Some(low), Some(high)) => low.1 + (high.1 - low.1) * (value - low.0) / (high.0 - low.0),
        })
    };
    Some((Term::Callback(Callback::new(importance.is_thread_safe(), prospect)), first.1))
}

struct AgePilot<'a> {
    dynamics: &'a Dynamics,
    splitter: Splitter<'a, EventList<'a>>,
    sight: Sight,
    lineage: Lineage,
    /// The importance at which trees start, and below which they end.
    floor: f64,
    watch: &'a Watch<'a>,
}

/// The importance of the dynamics is a `prospect`, and `floor` its first threshold. `None` where the net is not plain,
/// or too few trees were paid.
pub(super) fn learn(
    (problem, dynamics): (&Problem, &Dynamics),
    (floor, horizon): (f64, f64),
    rng: Rng,
    watch: &Watch,
) -> Result<Option<Ages>> {
    const LEAST_PAID: u64 = 8;
    let Some(process) = dynamics.event_list() else { return Ok(None) };
    let (splitter, sight) = (Splitter::new(process, &problem.rule, dynamics), Sight::new(dynamics.model(), horizon));
    let mut pilot = AgePilot { dynamics, splitter, sight, lineage: Lineage::default(), floor, watch };
    pilot.splitter.reset(rng);
    let (mut trunk, mut fate, mut was_below) = (pilot.splitter.walker.start()?, Fate::Alive, true);
    let mut paid = Column::default();
    while pilot.splitter.firings < AGE_FIRINGS && pilot.lineage.records.len() < AGE_RECORDS {
        if fate != Fate::Alive {
            (fate, was_below) = (pilot.splitter.restart(&mut trunk, |_, _| {})?, true);
            pilot.splitter.firings += 1;
        }
        let is_below = pilot.splitter.importance(&trunk) < floor;
        if fate == Fate::Alive {
            if std::mem::replace(&mut was_below, is_below) && !is_below {
                paid.push(pilot.grow(&trunk)?);
            }
            fate = pilot.splitter.advance(&mut trunk, watch, |_, _| {})?;
        }
        pilot.splitter.charge(1, watch)?;
    }
    if paid.hits() < LEAST_PAID {
        return Ok(None);
    }
    let (mean, trees) = (paid.mean(), paid.count() as f64);
    let worth = (mean * mean * trees / paid.variance()).to_f64();
    Ok(Some(Ages { correction: fit(&pilot.lineage, mean.to_f64(), trees, worth, watch)?, sight: pilot.sight }))
}

impl AgePilot<'_> {
    /// Keeps each path's weight times its prospect near that of the root, and returns what they were paid.
    fn grow(&mut self, root: &Path<EventState>) -> Result<f64> {
        const MOST_COPIES: f64 = 64.0;
        let (first, counts_time) =
            (self.lineage.records.len(), self.splitter.walker.rule().payoff == Payoff::RewardToGoal);
        let mut pending = vec![(self.splitter.duplicate(root)?, 1.0, None)];
        while let Some((mut path, mut weight, parent)) = pending.pop() {
            let importance = self.splitter.importance(&path);
            if importance < self.floor || importance.is_nan() || self.lineage.records.len() > 2 * AGE_RECORDS {
                continue;
            }
            let score = weight * (importance - self.floor).exp2();
            if score < 0.5 && uniform(&mut self.splitter.walker.rng) >= score {
                continue;
            }
            weight /= if score < 0.5 { score } else { 1.0 };
            self.find_roles(&path, importance)?;
            let marks = self.sight.marks(&self.splitter.walker.process, &path.state)?;
            let record = self.lineage.record(parent, weight * importance.exp2(), importance.exp2(), &marks);
            let copies = score.clamp(1.0, MOST_COPIES).floor();
            let mut paths = (1..copies as u32).map(|_| self.splitter.duplicate(&path)).collect::<Result<Vec<_>>>()?;
            self.splitter.walker.process.redraw_timers(&mut path.state, &mut self.splitter.walker.rng);
            paths.push(path);
            for mut path in paths {
                let paid = &mut self.lineage.records[record as usize].paid;
                let earn = |bin, amount: f64| {
                    *paid += if counts_time && bin == 0 { 0.0 } else { amount.abs() * weight / copies }
                };
                let fate = self.splitter.advance(&mut path, self.watch, earn)?;
                pending.extend((fate == Fate::Alive).then_some((path, weight / copies, Some(record))));
                self.splitter.charge(4, self.watch)?;
            }
        }
        self.lineage.pass_up(first);
        Ok(self.lineage.records.get(first).map_or(0.0, |root| root.paid))
    }

    /// A transition keeps the role that it has where its timer is first seen.
    fn find_roles(&mut self, path: &Path<EventState>, importance: f64) -> Result<()> {
        let (roles, mut unknown) = (&mut self.sight.roles, Vec::new());
        let note =
            |transition: u32, _: &_, _, _| unknown.extend(roles[transition as usize].is_none().then_some(transition));
        self.splitter.walker.process.each_timer(&path.state, note)?;
        for transition in unknown {
            let (mut chain, mut next) = (self.dynamics.chain(), Vec::new());
            let (marking, choice) = (path.state.tokens(), Choice { transition, binding: 0, rate: 1.0 });
            let mut raises = || -> Result<bool> {
                chain.fire(marking, &choice, &mut next)?;
                let pays = chain.impulse(0, marking, &choice)? != 0.0 || chain.observe(GOAL, &next)? != 0.0;
                Ok(pays || chain.observe(IMPORTANCE, &next)? > importance)
            };
            let raises = unless_faulty(raises())? == Some(true);
            roles[transition as usize] = Some(if raises { Role::Raises } else { Role::Lowers });
        }
        Ok(())
    }
}
