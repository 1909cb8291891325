//! Advances paths one firing at a time: what each step earns, and whether the path has ended.

use super::StoppingRule;
use super::review::{Fate, Reviews};
use crate::error::Result;
use crate::model::{Payoff, Rng};
use crate::process::probes::{RATE, TABOO};
use crate::process::{Dynamics, Process, Sojourn, Step, Watch, is_by};

pub(in crate::estimators) struct Path<State> {
    pub state: State,
    pub firings: u64,
    /// The bin that its time is in, when that ends, and how much later its times are than the rule's.
    bin: usize,
    due: f64,
    shift: f64,
    next_review: u64,
}

pub(in crate::estimators) struct Walker<'a, P> {
    pub process: P,
    pub rng: Rng,
    rule: StoppingRule,
    horizon: f64,
    sojourn: Sojourn,
    pays_impulses: bool,
    reviews: Reviews<'a>,
}

impl<'a, P: Process> Walker<'a, P> {
    /// The dynamics have the probes of an objective.
    pub fn new(process: P, rule: &StoppingRule, dynamics: &'a Dynamics) -> Self {
        Self {
            process,
            rng: Rng::new(0),
            rule: rule.clone(),
            horizon: rule.horizon(),
            sojourn: rule.sojourn(),
            pays_impulses: dynamics.probes().pays_impulses(),
            reviews: Reviews::new(rule, dynamics),
        }
    }

    /// Forgets all that came before, and draws from `rng` from now on. Earlier paths must not be used again.
    pub fn reset(&mut self, rng: Rng) {
        self.process.release();
        self.reviews.reset();
        self.rng = rng;
    }

    #[inline]
    pub fn rule(&self) -> &StoppingRule {
        &self.rule
    }

    /// Lets all later paths, and these that are under way, go on without a horizon.
    pub fn drop_horizon<'p>(&mut self, paths: impl Iterator<Item = &'p mut Path<P::State>>)
    where
        P::State: 'p,
    {
        (self.rule.times, self.horizon) = (vec![f64::INFINITY], f64::INFINITY);
        paths.for_each(|path| (path.bin, path.due) = (0, f64::INFINITY));
    }

    /// A path that goes on from any state.
    #[inline]
    pub fn path_from(&mut self, state: P::State) -> Path<P::State> {
        let (bin, shift) = (self.rule.bin_of(self.process.time(&state)), self.rule.draw_shift(&mut self.rng));
        let due = self.rule.times.get(bin).map_or(self.horizon, |time| time + shift);
        Path { state, firings: 0, bin: bin.min(self.rule.times.len() - 1), due, shift, next_review: self.reviews.first }
    }

    #[inline]
    pub fn start(&mut self) -> Result<Path<P::State>> {
        let (state, shift) = (self.process.start(&mut self.rng)?, self.rule.draw_shift(&mut self.rng));
        Ok(Path { state, firings: 0, bin: 0, due: self.rule.times[0] + shift, shift, next_review: self.reviews.first })
    }

    /// Like `start`, reusing a path's memory.
    #[inline]
    pub fn restart(&mut self, path: &mut Path<P::State>) -> Result<()> {
        path.shift = self.rule.draw_shift(&mut self.rng);
        (path.firings, path.bin, path.due, path.next_review) =
            (0, 0, self.rule.times[0] + path.shift, self.reviews.first);
        self.process.restart(&mut path.state, &mut self.rng)
    }

    pub fn duplicate(&mut self, path: &Path<P::State>) -> Result<Path<P::State>> {
        Ok(Path { state: self.process.duplicate(&path.state)?, ..*path })
    }

    #[inline(always)]
    pub fn copy(&mut self, from: &Path<P::State>, to: &mut Path<P::State>) -> Result<()> {
        (to.firings, to.bin, to.shift, to.next_review) = (from.firings, from.bin, from.shift, from.next_review);
        to.due = from.due;
        self.process.copy(&from.state, &mut to.state)
    }

    #[inline(always)]
    pub fn observe(&self, path: &Path<P::State>, probe: usize) -> f64 {
        self.process.observe(&path.state, probe)
    }

    #[inline(always)]
    pub fn time(&self, path: &Path<P::State>) -> f64 {
        self.process.time(&path.state)
    }

    #[inline(always)]
    pub fn is_in_goal(&self, path: &Path<P::State>) -> bool {
        self.observe(path, self.rule.goal) != 0.0
    }

    /// What the latest firing paid.
    #[inline(always)]
    pub fn impulse(&self) -> f64 {
        if self.pays_impulses { self.process.impulse(0) } else { 0.0 }
    }

    /// One step of a path that ends in the goal. Also returns the time that it took, if anything fired.
    #[inline(always)]
    pub fn seek(&mut self, path: &mut Path<P::State>, watch: &Watch) -> Result<(Fate, Option<f64>)> {
        self.seek_step(path, watch).map(|(fate, step)| (fate, step.fired.map(|_| step.elapsed)))
    }

    #[inline(always)]
    pub fn seek_step(&mut self, path: &mut Path<P::State>, watch: &Watch) -> Result<(Fate, Step)> {
        let step = self.process.step(&mut path.state, self.horizon, self.sojourn, &mut self.rng)?;
        if step.fired.is_none() {
            return Ok((if self.horizon.is_finite() { Fate::Ended } else { Fate::Trapped }, step));
        }
        path.firings += 1;
        let hit = self.is_in_goal(path);
        let fate = if hit | (self.observe(path, TABOO) != 0.0) {
            if hit { Fate::Hit } else { Fate::Ended }
        } else if self.rule.regeneration.is_some_and(|probe| self.observe(path, probe) != 0.0) {
            Fate::Regenerated
        } else if path.firings >= path.next_review {
            self.review(path, watch)?
        } else {
            Fate::Alive
        };
        Ok((fate, step))
    }

    #[cold]
    fn review(&mut self, path: &mut Path<P::State>, watch: &Watch) -> Result<Fate> {
        let (fate, next) = self.reviews.review(&self.marking_to_search(path), path.firings, watch)?;
        path.next_review = next;
        Ok(fate)
    }

    fn marking_to_search(&self, path: &Path<P::State>) -> Vec<i32> {
        let mut marking = Vec::new();
        if self.reviews.searches() {
            self.process.marking(&path.state, &mut marking);
        }
        marking
    }

    /// Whether a search of so many markings shows that the path can never get where it is going.
    pub fn is_trapped(&mut self, path: &Path<P::State>, markings: usize, watch: &Watch) -> Result<bool> {
        self.reviews.is_trap(&self.marking_to_search(path), markings, watch)
    }

    /// One step of a path that ends at the horizon. `spend(bin, time, closes)` hears how long the marking lasted in
    /// each bin, and whether that bin is now over. Returns the bin of the firing, or `None` where the path has ended.
    ///
    /// A sojourn is never cut at a reading, since a mean one could not be taken up again.
    #[inline(always)]
    pub fn pass_time(
        &mut self,
        path: &mut Path<P::State>,
        mut spend: impl FnMut(usize, f64, bool),
    ) -> Result<Option<usize>> {
        let mut from = self.time(path);
        let step = self.process.step(&mut path.state, self.horizon + path.shift, self.sojourn, &mut self.rng)?;
        let (now, mut elapsed) = (self.time(path), step.elapsed);
        while step.fired.is_none() || now > path.due && !is_by(now, path.due) {
            spend(path.bin, path.due - from, true);
            let Some(time) = self.rule.times.get(path.bin + 1) else { return Ok(None) };
            (from, elapsed, path.bin, path.due) = (path.due, now - path.due, path.bin + 1, time + path.shift);
        }
        path.firings += 1;
        spend(path.bin, elapsed, false);
        Ok(Some(path.bin))
    }

    /// Like `pass_time`, and tells `earn` the reward in place of the time. Returns whether the path goes on.
    #[inline(always)]
    pub fn collect(&mut self, path: &mut Path<P::State>, mut earn: impl FnMut(usize, f64, bool)) -> Result<bool> {
        let (rate, at_instants) = (self.observe(path, RATE), self.rule.payoff == Payoff::RateAtHorizon);
        let fired = self.pass_time(path, |bin, time, closes| match (at_instants, closes) {
            (true, true) => earn(bin, rate, true),
            (true, false) => {}
            // A marking that is left at once earns nothing, even where its rate is not a number.
            (false, _) => earn(bin, if time > 0.0 { rate * time } else { 0.0 }, closes),
        })?;
        if let Some(bin) = fired.filter(|_| self.pays_impulses) {
            earn(bin, self.process.impulse(0), false);
        }
        Ok(fired.is_some())
    }
}

impl<State> AsMut<State> for Path<State> {
    fn as_mut(&mut self) -> &mut State {
        &mut self.state
    }
}
