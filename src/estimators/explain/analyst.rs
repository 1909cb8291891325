//! Replays the paths that paid, and tallies their scores, causes and firings.

use std::collections::BTreeMap;

use super::request::Effect;
use super::score::{Position, ScoreTables, Scorer, Stake};
use super::slopes::NetSlopes;
use super::story::{StoryTables, Teller, carried_over};
use super::trails::{ABOVE, BELOW, Drawn, Move, Payer, Trails};
use crate::error::{Result, bail};
use crate::estimators::Task;
use crate::model::{Payoff, Rng};
use crate::process::probes::RATE;
use crate::process::{Chain, Choice, Choices, Dynamics, Probes, Watch};
use crate::stats::{Evidence, Wide};
use crate::structure::reduce::Reduction;

/// What all of a sampler's analysts share.
pub(in crate::estimators) struct Explanation {
    dynamics: Dynamics,
    payoff: Payoff,
    initial: Vec<i32>,
    /// By transition, where it is the same in all markings.
    effects: Vec<Option<Vec<(u32, i64)>>>,
    scores: ScoreTables,
    stories: Option<StoryTables>,
    /// Whether the marking after a move is the one whose cause is told, and not the one before it.
    tells_arrivals: bool,
}

impl Explanation {
    /// `None` where the task has no use for paths. `meets_all_rewards` is whether the sampler also shows paths that
    /// earn nothing.
    pub fn of(task: &Task, meets_all_rewards: bool, watch: &Watch) -> Result<Option<Self>> {
        let Some(why) = task.why else { return Ok(None) };
        let (model, objective) = (task.model, task.objective());
        if model.is_coloured() || !Reduction::none(model, task.queries).is_transparent() {
            if why.wants_causes {
                bail!(Unsupported, "`explain` needs a net without callbacks, whose colours can be written out");
            }
            return Ok(None);
        }
        let dynamics = Dynamics::new(model, Probes::of(objective))?;
        let mut slopes = NetSlopes::of(task, why, meets_all_rewards, watch)?;
        if dynamics.timer_rules().is_none() {
            slopes.drop_scores();
        }
        if !why.wants_causes && !slopes.effects.contains(&Effect::Scored) {
            return Ok(None);
        }
        let stories = match why.entered {
            _ if !why.wants_causes => None,
            Some((written, condition)) => Some(StoryTables::new(model, &carried_over(condition, written, model)?)),
            None if objective.payoff.ends_at_goal() => Some(StoryTables::new(model, objective.goal)),
            None => Some(StoryTables::new(model, objective.rate)),
        };
        Ok(Some(Self {
            dynamics,
            payoff: objective.payoff,
            initial: model.initial_marking(),
            effects: model.transitions.iter().map(|own| own.effect()).collect(),
            scores: ScoreTables::new(model, slopes),
            stories,
            tells_arrivals: why.entered.is_some(),
        }))
    }

    /// For a sampler whose paths have the right causes, but not the right scores.
    pub fn without_scores(mut self) -> Option<Self> {
        self.scores.slopes.drop_scores();
        self.stories.is_some().then_some(self)
    }

    /// By parameter: whether the paths' scores give its elasticity.
    pub fn effects(&self) -> &[Effect] {
        &self.scores.slopes.effects
    }

    /// Whether moves must say how old the timer was that fired.
    pub fn needs_ages(&self) -> bool {
        self.scores.needs_ages(self.dynamics.model())
    }

    /// Whether a path that pays nothing has something to tell.
    pub fn needs_all_paths(&self) -> bool {
        let slopes = &self.scores.slopes;
        !slopes.reward.is_empty() || slopes.transitions.iter().any(|own| !own.impulse.is_empty())
    }

    pub fn analyst(&self) -> Analyst<'_> {
        let rules = self.dynamics.timer_rules().filter(|_| self.effects().contains(&Effect::Scored));
        let (marking, next, causes, paths) = Default::default();
        Analyst {
            shared: self,
            chain: self.dynamics.chain(),
            scorer: rules.map(|rules| Scorer::new(&self.scores, rules)),
            teller: self.stories.as_ref().map(|tables| Teller::new(tables, self.dynamics.model())),
            marking,
            next,
            paid: [0.0; 2],
            paying_paths: 0,
            told: (0.0, 0),
            causes,
            paths,
        }
    }
}

/// What one move of a whole path earns, and what hangs on it.
#[derive(Clone, Copy, Default)]
pub(in crate::estimators) struct Payment {
    /// What is paid on each side as a result of its sojourn, and of its firing.
    pub stakes: [Stake; 2],
    /// How much the reward's rate in its marking counts, and the impulse of its firing.
    pub weights: [f64; 2],
    /// How much of the measure it stands for, if its cause is to be told.
    pub tells: f64,
}

/// Gathers paths into a sample, in any unit.
pub(in crate::estimators) struct Analyst<'a> {
    shared: &'a Explanation,
    chain: Box<dyn Chain + 'a>,
    scorer: Option<Scorer<'a>>,
    teller: Option<Teller<'a>>,
    marking: Vec<i32>,
    next: Vec<i32>,
    paid: Stake,
    paying_paths: u64,
    /// The weight and the number of the stories told.
    told: (f64, u64),
    causes: BTreeMap<String, f64>,
    paths: BTreeMap<String, f64>,
}

impl Analyst<'_> {
    fn begin(&mut self, marking: &[i32]) -> Result<()> {
        marking.clone_into(&mut self.marking);
        self.teller.iter_mut().for_each(|teller| teller.begin(marking));
        self.resume(&Position::default())
    }

    fn resume(&mut self, position: &Position) -> Result<()> {
        self.scorer.as_mut().map_or(Ok(()), |scorer| scorer.begin(&self.marking, position))
    }

    fn pause(&mut self) -> Position {
        self.scorer.as_mut().map(Scorer::end).unwrap_or_default()
    }

    fn tell(&mut self, weight: f64) -> Result<()> {
        if let Some(teller) = self.teller.as_mut().filter(|_| weight > 0.0) {
            let (cause, path) = teller.tell(&self.marking)?;
            *self.causes.entry(cause).or_default() += weight;
            path.into_iter().for_each(|path| *self.paths.entry(path).or_default() += weight);
            self.told = (self.told.0 + weight, self.told.1 + 1);
        }
        Ok(())
    }

    #[inline]
    fn fire(&mut self, fired: u32) -> Result<()> {
        match &self.shared.effects[fired as usize] {
            Some(effect) => effect.iter().for_each(|&(place, by)| self.marking[place as usize] += by as i32),
            None => {
                self.chain.fire(&self.marking, &Choice { transition: fired, binding: 0, rate: 1.0 }, &mut self.next)?;
                std::mem::swap(&mut self.marking, &mut self.next);
            }
        }
        Ok(())
    }

    #[inline]
    fn replay(&mut self, step: &Move, payment: &Payment) -> Result<()> {
        self.tell(if self.shared.tells_arrivals { 0.0 } else { payment.tells })?;
        if let Some(scorer) = &mut self.scorer {
            scorer.wait(step.sojourn, payment.stakes[0]);
            scorer.earn(None, &self.marking, payment.weights[0])?;
        }
        match step.fired {
            Move::NOTHING => return Ok(()),
            Move::RESTART => {
                self.pause();
                return self.begin(&self.shared.initial);
            }
            _ => {}
        }
        if let Some(scorer) = &mut self.scorer {
            scorer.earn(Some(step.fired), &self.marking, payment.weights[1])?;
            scorer.fire(step, &self.marking, payment.stakes[1])?;
        }
        self.fire(step.fired)?;
        self.teller.iter_mut().for_each(|teller| teller.arrive(step.fired, &self.marking));
        self.tell(if self.shared.tells_arrivals { payment.tells } else { 0.0 })?;
        self.scorer.as_mut().map_or(Ok(()), |scorer| scorer.arrive(&self.marking))
    }

    /// For each position on a path from the initial marking, its end included, whether the net starts afresh there.
    ///
    /// The derivative of a long-run mean needs only the score since the last such point (Glynn 1990). What came
    /// before that adds nothing but noise.
    pub fn regenerations(&mut self, moves: impl Iterator<Item = Move>) -> Result<Vec<bool>> {
        let initial = &self.shared.initial;
        let (is_memoryless, mut found) = (self.shared.dynamics.model().is_markovian(), vec![true]);
        self.marking.clone_from(initial);
        for step in moves {
            match step.fired {
                _ if !is_memoryless => {}
                Move::NOTHING => {}
                Move::RESTART => self.marking.clone_from(initial),
                fired => self.fire(fired)?,
            }
            let is_back = is_memoryless && step.fired != Move::NOTHING && self.marking == *initial;
            found.push(is_back || step.fired == Move::RESTART);
        }
        Ok(found)
    }

    /// Adds a whole path from the initial marking, which has paid so much on each side.
    pub fn follow(&mut self, moves: impl Iterator<Item = (Move, Payment)>, paid: Stake) -> Result<()> {
        self.teller.iter_mut().for_each(Teller::clear);
        self.begin(&self.shared.initial)?;
        for (step, payment) in moves {
            self.replay(&step, &payment)?;
        }
        self.pause();
        self.paid = [0, 1].map(|side| self.paid[side] + paid[side]);
        self.paying_paths += u64::from(paid[ABOVE] != 0.0);
        Ok(())
    }

    /// Adds the sample that so many paths drawn from a pass make.
    pub fn retrace(
        &mut self,
        trails: &mut Trails,
        (count, mean_length): (usize, usize),
        evidence: &mut Evidence,
        watch: &Watch,
    ) -> Result<()> {
        let with_cause = if self.shared.payoff == Payoff::RewardToGoal { BELOW } else { ABOVE };
        let sides = if self.scorer.is_some() { &[ABOVE, BELOW][..] } else { &[with_cause] };
        let drawn = trails.draw(sides, count, mean_length);
        let regenerations = self.regenerations(trails.history.iter().copied())?;
        // The first move of the history that has a say in where a path starts.
        let fresh: Vec<usize> = (0..regenerations.len()).filter(|&position| regenerations[position]).collect();
        let first_say = |path: &Drawn| {
            let latest = fresh[fresh.partition_point(|&position| position <= path.start) - 1];
            latest.max(path.start.saturating_sub(trails.memory))
        };
        let says: Vec<usize> = drawn.iter().map(first_say).collect();
        self.teller.iter_mut().for_each(Teller::clear);
        self.begin(&trails.origin)?;
        // Where a path starts depends on the parameters too, through the latest part of the history before it.
        let (mut at, mut in_reach, mut stake) = (0, 0, [0.0; 2]);
        for (first, paths) in drawn
            .chunk_by(|a, b| a.start == b.start)
            .scan(0, |next, paths| Some((std::mem::replace(next, *next + paths.len()), paths)))
        {
            for position in at..paths[0].start {
                while let Some(path) = drawn.get(in_reach).filter(|_| says[in_reach] <= position) {
                    (stake[path.side], in_reach) = (stake[path.side] + path.stake, in_reach + 1);
                }
                self.replay(&trails.history[position], &Payment { stakes: [stake; 2], ..Payment::default() })?;
            }
            watch.spend(2 * (paths[0].start - std::mem::replace(&mut at, paths[0].start)) as u64)?;
            let (position, marking) = (self.pause(), self.marking.clone());
            let bookmark = self.teller.as_ref().map(Teller::bookmark);
            for (number, path) in (first..).zip(paths) {
                self.resume(&position)?;
                self.follow_drawn(path, path.side == with_cause, &mut trails.rng)?;
                self.pause();
                self.marking.clone_from(&marking);
                self.teller.iter_mut().zip(&bookmark).for_each(|(teller, bookmark)| teller.go_back(bookmark));
                stake[path.side] -= if number < in_reach { path.stake } else { 0.0 };
                watch.spend(8 + 2 * path.moves.len() as u64 + marking.len() as u64 / 4)?;
            }
            in_reach = in_reach.max(first + paths.len());
            self.resume(&position)?;
        }
        let units = [ABOVE, BELOW].map(|side| trails.total(side));
        self.close(units, units[with_cause], evidence);
        Ok(())
    }

    fn follow_drawn(&mut self, path: &Drawn, has_cause: bool, rng: &mut Rng) -> Result<()> {
        let mut stake = [0.0; 2];
        stake[path.side] = path.stake;
        let mut payment = Payment { stakes: [stake; 2], ..Payment::default() };
        let (moves, mut last) = match path.moves.split_last() {
            Some((last, before)) if path.payer == Payer::LastFiring => (before, *last),
            _ => (&path.moves[..], Move::new(0.0, Move::NOTHING)),
        };
        for step in moves {
            self.replay(step, &payment)?;
        }
        if path.payer == Payer::NextFiring {
            let mut choices = Choices::default();
            self.chain.choices(&self.marking, &mut choices)?;
            for choice in &mut choices.list {
                choice.rate *= self.chain.impulse(0, &self.marking, choice)?.abs();
            }
            choices.list.retain(|choice| choice.rate > 0.0);
            last.fired = choices.draw(rng).transition;
        }
        if path.payer != Payer::Marking {
            let choice = Choice { transition: last.fired, binding: 0, rate: 1.0 };
            payment.weights[1] = path.stake / self.chain.impulse(0, &self.marking, &choice)?;
        } else if path.side == ABOVE && self.shared.payoff != Payoff::Hit {
            payment.weights[0] = path.stake / self.chain.observe(RATE, &self.marking)?;
        }
        payment.tells = if has_cause { path.stake } else { 0.0 };
        self.paid[path.side] += path.stake;
        self.paying_paths += u64::from(has_cause);
        self.replay(&last, &payment)
    }

    /// Ends the sample. The units are those of each side's payments, and of the stories' weights.
    pub fn close(&mut self, units: [Wide; 2], unit_told: Wide, evidence: &mut Evidence) {
        let (paid, paths) = (std::mem::take(&mut self.paid), std::mem::take(&mut self.paying_paths));
        let in_units = |stake: Stake| [0, 1].map(|side| units[side] * stake[side]);
        if let Some(scorer) = &mut self.scorer {
            let sums = (0..).zip(scorer.sums.iter_mut().map(std::mem::take)).filter(|(_, sum)| *sum != [0.0; 2]);
            evidence.scores.push(in_units(paid), paths, sums.map(|(param, sum)| (param, in_units(sum))));
        }
        let ((weight, count), alone) = (std::mem::take(&mut self.told), |weight: f64| [unit_told * weight, Wide::ZERO]);
        for (ratios, found) in [(&mut evidence.causes, &mut self.causes), (&mut evidence.paths, &mut self.paths)] {
            if count > 0 {
                ratios.push(
                    alone(weight),
                    count,
                    std::mem::take(found).into_iter().map(|(key, own)| (key, alone(own))),
                );
            }
        }
    }
}
