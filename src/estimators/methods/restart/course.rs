//! One path under a measure: what it earns at each step, and when it ends. Nothing here knows of splitting.

use std::sync::Arc;

use crate::error::Result;
use crate::estimators::Task;
use crate::model::{BinaryOp, Model, Query, Rng, Term};
use crate::process::{Chain, Dynamics, Probes, Process, Sojourn, Traps, Watch, is_by};

/// The probes: the goal or the reward's rate, then the importance, the taboo, and a constant 0.
const VALUE: usize = 0;
pub(super) const IMPORTANCE: usize = 1;
const TABOO: usize = 2;
const NEVER: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A hit earns 1, in the bin of its time.
    Reach,
    /// A path ends in the goal or back in the initial marking. Bin 0 earns its time and bin 1 its hit.
    Cycle,
    /// Each bin earns the value at its end.
    Transient,
    Accumulated,
    /// The bins are the warm-up and the two halves of the time after it.
    Steady,
}

#[derive(Clone)]
pub(super) struct Course {
    pub kind: Kind,
    /// Where each bin ends.
    pub times: Vec<f64>,
    most_firings: u64,
    /// Without the importance.
    probes: Probes,
}

impl Course {
    pub fn new(task: &Task) -> Self {
        let (kind, value, taboo, impulses) = match task.query() {
            Query::Reach { goal, taboo, .. } => (Kind::Reach, goal, taboo.clone(), None),
            Query::MeanTime { goal } => (Kind::Cycle, goal, is_initial(task.model), None),
            Query::Transient { value, .. } => (Kind::Transient, value, Term::FALSE, None),
            Query::Accumulated { reward, .. } => (Kind::Accumulated, &reward.rate, Term::FALSE, Some(&reward.impulses)),
            Query::Steady { reward } => (Kind::Steady, &reward.rate, Term::FALSE, Some(&reward.impulses)),
        };
        let mut values = vec![value.clone(), Term::FALSE, taboo, Term::FALSE];
        values.truncate(match kind {
            Kind::Cycle => NEVER + 1,
            Kind::Reach => TABOO + 1,
            _ => IMPORTANCE + 1,
        });
        let impulses = impulses.filter(|impulses| !impulses.is_empty()).into_iter().cloned().collect();
        Self { kind, times: task.times(), most_firings: task.max_firings(), probes: Probes { values, impulses } }
    }

    /// The same paths, with another condition as their goal or reward.
    pub fn aimed_at(&self, condition: Term) -> Self {
        let mut course = self.clone();
        course.probes.values[VALUE] = condition;
        course.probes.impulses.clear();
        course
    }

    #[inline]
    pub fn ends_at_goal(&self) -> bool {
        matches!(self.kind, Kind::Reach | Kind::Cycle)
    }

    /// The probes that end a path.
    pub fn ends(&self) -> &'static [usize] {
        if self.ends_at_goal() { &[VALUE, TABOO] } else { &[] }
    }

    pub fn is_goal(&self, chain: &mut dyn Chain, marking: &[i32]) -> Result<bool> {
        Ok(self.ends_at_goal() && chain.observe(VALUE, marking)? != 0.0)
    }

    #[inline]
    pub fn bins(&self) -> usize {
        if self.kind == Kind::Cycle { 2 } else { self.times.len() }
    }

    pub fn dynamics(&self, model: &Arc<Model>, importance: Term) -> Result<Dynamics> {
        let mut probes = self.probes.clone();
        probes.values[IMPORTANCE] = importance;
        Dynamics::new(model, probes)
    }

    /// The dynamics without an importance, on the kernel that suits the net.
    pub fn plain_dynamics(&self, model: &Arc<Model>, watch: &Watch) -> Result<Dynamics> {
        let mut dynamics = self.dynamics(model, Term::FALSE)?;
        dynamics.choose_kernel(self.ends(), self.times[self.times.len() - 1], watch)?;
        Ok(dynamics)
    }
}

/// The condition that holds in the initial marking alone.
fn is_initial(model: &Model) -> Term {
    let equal = |term: Term, value: f64| term.binary(BinaryOp::Equal, Term::Constant(value));
    let mut conditions = Vec::new();
    for (index, place) in (0..).zip(&model.places) {
        conditions.push(equal(Term::Place(index), place.initial.into()));
        for (_, fields) in &place.tokens {
            let alike = place.tokens.iter().filter(|(_, other)| other == fields).map(|&(count, _)| f64::from(count));
            let same = (0..).zip(fields).map(|(field, &value)| equal(Term::Field { variable: 0, field }, value));
            let count = Term::Count { place: index, variable: 0, condition: Box::new(Term::all(same)) };
            conditions.push(equal(count, alike.sum()));
        }
    }
    Term::all(conditions)
}

pub(super) struct Path<State> {
    pub state: State,
    /// The bin that its time is in.
    bin: usize,
    firings: u64,
    /// After how many firings it is next asked whether the path can still end.
    checkpoint: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Alive,
    Hit,
    Ended,
    /// It can never enter the goal.
    Trapped,
    /// It has had its share of firings.
    Cut,
}

pub(super) struct Walker<'a, P> {
    pub process: P,
    pub course: Course,
    pub rng: Rng,
    /// Steps so far.
    pub firings: u64,
    /// Timers drawn anew, whose work has not been counted.
    redrawn: u64,
    end: f64,
    sojourn: Sojourn,
    pays_impulses: bool,
    first_checkpoint: u64,
    traps: Option<Traps<'a>>,
}

impl<'a, P: Process> Walker<'a, P> {
    pub fn new(process: P, course: &Course, dynamics: &'a Dynamics) -> Self {
        let end = course.times[course.times.len() - 1];
        let barrier = if course.kind == Kind::Cycle { NEVER } else { TABOO };
        let seeks_traps = course.ends_at_goal() && dynamics.model().foreign.is_none();
        Self {
            process,
            course: course.clone(),
            rng: Rng::new(0),
            firings: 0,
            redrawn: 0,
            end,
            sojourn: if end.is_infinite() || course.kind == Kind::Steady { Sojourn::Mean } else { Sojourn::Sampled },
            pays_impulses: !course.probes.impulses.is_empty(),
            first_checkpoint: 0,
            traps: seeks_traps.then(|| Traps::new(dynamics.chain(), VALUE, barrier)),
        }
    }

    /// Forgets all that came before, and draws from `rng` from now on.
    pub fn reset(&mut self, rng: Rng) {
        self.process.release();
        self.traps.iter_mut().for_each(Traps::forget);
        (self.rng, self.firings, self.redrawn, self.first_checkpoint) = (rng, 0, 0, self.course.most_firings.min(4096));
    }

    pub fn set_times(&mut self, times: &[f64]) {
        times.clone_into(&mut self.course.times);
        self.end = times[times.len() - 1];
    }

    pub fn new_path(&mut self) -> Result<Path<P::State>> {
        Ok(Path { state: self.process.start(&mut self.rng)?, bin: 0, firings: 0, checkpoint: self.first_checkpoint })
    }

    /// Puts a path at the start, where it may be in the goal already.
    #[inline]
    pub fn restart(&mut self, path: &mut Path<P::State>, earn: impl FnMut(usize, f64)) -> Result<Fate> {
        self.process.restart(&mut path.state, &mut self.rng)?;
        (path.bin, path.firings, path.checkpoint) = (0, 0, self.first_checkpoint);
        let is_hit = self.course.ends_at_goal() && self.process.observe(&path.state, VALUE) != 0.0;
        Ok(if is_hit { self.hit(path, earn) } else { Fate::Alive })
    }

    pub fn duplicate(&mut self, path: &Path<P::State>) -> Result<Path<P::State>> {
        let mut state = self.process.duplicate(&path.state)?;
        self.redrawn += self.process.redraw_timers(&mut state, &mut self.rng);
        Ok(Path { state, ..*path })
    }

    /// The copy's timers are drawn anew, or a future that they have settled would be the same in every retrial.
    #[inline(always)]
    pub fn copy(&mut self, from: &Path<P::State>, to: &mut Path<P::State>) -> Result<()> {
        (to.bin, to.firings, to.checkpoint) = (from.bin, from.firings, from.checkpoint);
        self.process.copy(&from.state, &mut to.state)?;
        self.redrawn += self.process.redraw_timers(&mut to.state, &mut self.rng);
        Ok(())
    }

    /// Counts the work of so many steps, and of the copies since the last call.
    #[inline]
    pub fn charge(&mut self, steps: u64, watch: &Watch) -> Result<()> {
        watch.spend(steps * P::WORK + 2 * std::mem::take(&mut self.redrawn))
    }

    #[inline(always)]
    pub fn importance(&self, path: &Path<P::State>) -> f64 {
        self.process.observe(&path.state, IMPORTANCE)
    }

    /// Takes one step, and tells `earn` each bin and amount that is not 0.
    #[inline(always)]
    pub fn advance(&mut self, path: &mut Path<P::State>, watch: &Watch, earn: impl FnMut(usize, f64)) -> Result<Fate> {
        self.firings += 1;
        if self.course.ends_at_goal() { self.seek(path, watch, earn) } else { self.collect(path, earn) }
    }

    #[inline(always)]
    fn seek(&mut self, path: &mut Path<P::State>, watch: &Watch, mut earn: impl FnMut(usize, f64)) -> Result<Fate> {
        let step = self.process.step(&mut path.state, self.end, self.sojourn, &mut self.rng)?;
        if step.fired.is_none() {
            return Ok(if self.end.is_finite() { Fate::Ended } else { Fate::Trapped });
        }
        if self.course.kind == Kind::Cycle {
            earn(0, step.elapsed);
        }
        path.firings += 1;
        let hit = self.process.observe(&path.state, VALUE) != 0.0;
        if hit | (self.process.observe(&path.state, TABOO) != 0.0) {
            return Ok(if hit { self.hit(path, earn) } else { Fate::Ended });
        }
        if path.firings >= path.checkpoint { self.review(path, watch) } else { Ok(Fate::Alive) }
    }

    #[inline]
    fn hit(&self, path: &Path<P::State>, mut earn: impl FnMut(usize, f64)) -> Fate {
        let (time, times) = (self.process.time(&path.state), &self.course.times);
        let bin = times.partition_point(|&end| !is_by(time, end)).min(times.len() - 1);
        earn(if self.course.kind == Kind::Cycle { 1 } else { bin }, 1.0);
        Fate::Hit
    }

    #[cold]
    fn review(&mut self, path: &mut Path<P::State>, watch: &Watch) -> Result<Fate> {
        /// Keeps the search to a small share of the path's cost.
        const FIRINGS_PER_MARKING: u64 = 512;
        const MOST_MARKINGS: u64 = 1 << 18;
        if let Some(traps) = &mut self.traps {
            let mut marking = Vec::new();
            self.process.marking(&path.state, &mut marking);
            if traps.is_hopeless(&marking, (path.firings / FIRINGS_PER_MARKING).min(MOST_MARKINGS) as usize, watch)? {
                self.first_checkpoint = self.first_checkpoint.min(16);
                return Ok(Fate::Trapped);
            }
        }
        path.checkpoint = path.checkpoint.saturating_mul(4).min(self.course.most_firings);
        Ok(if path.firings >= self.course.most_firings { Fate::Cut } else { Fate::Alive })
    }

    #[inline(always)]
    fn collect(&mut self, path: &mut Path<P::State>, mut earn: impl FnMut(usize, f64)) -> Result<Fate> {
        let (value, mut from) = (self.process.observe(&path.state, VALUE), self.process.time(&path.state));
        let step = self.process.step(&mut path.state, self.end, self.sojourn, &mut self.rng)?;
        let (now, is_rate) = (self.process.time(&path.state), self.course.kind != Kind::Transient);
        let mut elapsed = step.elapsed;
        while let due = self.course.times[path.bin]
            && (step.fired.is_none() || now > due && !is_by(now, due))
        {
            if value != 0.0 && (due > from || !is_rate) {
                earn(path.bin, if is_rate { value * (due - from) } else { value });
            }
            if path.bin + 1 == self.course.times.len() {
                return Ok(Fate::Ended);
            }
            (path.bin, from, elapsed) = (path.bin + 1, due, now - due);
        }
        // A marking that is left at once earns nothing, even where its rate is not a number.
        if value != 0.0 && is_rate && elapsed > 0.0 {
            earn(path.bin, value * elapsed);
        }
        if self.pays_impulses && self.process.impulse(0) != 0.0 {
            earn(path.bin, self.process.impulse(0));
        }
        Ok(Fate::Alive)
    }
}
