//! Advances paths with their likelihood ratios, and says how they end.

use super::{Course, GOAL, HOME, TABOO};
use crate::error::Result;
use crate::model::Rng;
use crate::process::{Cache, Process, Sojourn, Tilt, Traps, Watch, uniform};
use crate::stats::Wide;

/// The firings after which a path is first reviewed.
const FIRST_REVIEW: u64 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Hit,
    /// In the taboo, or dropped for its small weight.
    Missed,
    Home,
    /// In a dead marking or a trap.
    Stuck,
    /// Cut off with its outcome unknown.
    Cut,
}

pub(super) struct Path<'a> {
    state: <Cache<'a> as Process>::State,
    /// The likelihood ratio is the product of these two. The first is quick, and is emptied into the second in time.
    factor: f64,
    scale: Wide,
    /// The firings until the path is next reviewed, and all its firings by then.
    until_review: u64,
    reviewed_at: u64,
    /// The mean sojourn before the latest firing.
    pub sojourn: f64,
}

impl Path<'_> {
    #[inline]
    pub fn weight(&self) -> Wide {
        self.scale * self.factor
    }

    #[inline(always)]
    fn weigh(&mut self, likelihood: f64) {
        let product = self.factor * likelihood;
        if (1e-150..1e150).contains(&product) {
            self.factor = product;
        } else {
            (self.scale, self.factor) = (self.weight() * likelihood, 1.0);
        }
    }
}

pub(super) struct Walker<'a> {
    course: &'a Course,
    cache: Cache<'a>,
    traps: Traps<'a>,
    /// Whether paths end in the goal. The plain paths of a long-run measure pass through it.
    seeks_goal: bool,
    pays_impulses: bool,
    /// With colours, equal token counts do not make a marking the initial one.
    coloured_home: Option<Vec<i32>>,
    marking: Vec<i32>,
    pub firings: u64,
}

impl<'a> Walker<'a> {
    pub fn biased(course: &'a Course) -> Self {
        Self::new(course, Some(&*course.bias), true)
    }

    pub fn plain(course: &'a Course) -> Self {
        Self::new(course, None, !course.long_run)
    }

    pub fn new(course: &'a Course, tilt: Option<&'a dyn Tilt>, seeks_goal: bool) -> Self {
        let dynamics = &course.dynamics;
        Self {
            course,
            cache: dynamics.cache(tilt, course.memory),
            traps: Traps::new(dynamics.chain(), if course.long_run { HOME } else { GOAL }, TABOO),
            seeks_goal,
            pays_impulses: course.pays_impulses(),
            coloured_home: dynamics.model().is_coloured().then(|| dynamics.chain().initial()),
            marking: Vec::new(),
            firings: 0,
        }
    }

    /// Forgets all that could make one batch depend on another.
    pub fn reset(&mut self) {
        self.cache.release();
        self.traps.forget();
        self.firings = 0;
    }

    #[inline]
    pub fn start(&mut self, rng: &mut Rng) -> Result<Path<'a>> {
        let patience = self.course.most_firings.min(FIRST_REVIEW);
        let state = self.cache.start(rng)?;
        Ok(Path { state, factor: 1.0, scale: Wide::ONE, until_review: patience, reviewed_at: patience, sojourn: 0.0 })
    }

    /// A path of weight 1 that starts where another walker's path is.
    pub fn take_over(&mut self, other: &Walker, path: &Path, rng: &mut Rng) -> Result<Path<'a>> {
        let mut own = self.start(rng)?;
        other.cache.marking(&path.state, &mut self.marking);
        self.cache.jump(&mut own.state, &self.marking)?;
        Ok(own)
    }

    #[inline]
    pub fn observe(&self, path: &Path, probe: usize) -> f64 {
        self.cache.observe(&path.state, probe)
    }

    /// What this walker's latest firing paid.
    #[inline]
    pub fn impulse(&self) -> f64 {
        if self.pays_impulses { self.cache.impulse(0) } else { 0.0 }
    }

    #[inline]
    pub fn is_home(&mut self, path: &Path) -> bool {
        self.observe(path, HOME) != 0.0
            && self.coloured_home.as_ref().is_none_or(|home| {
                self.cache.marking(&path.state, &mut self.marking);
                self.marking == *home
            })
    }

    /// Fires once. The caller spends the firing on the watch.
    #[inline(always)]
    pub fn step(&mut self, path: &mut Path, rng: &mut Rng, watch: &Watch) -> Result<Option<End>> {
        let step = self.cache.step(&mut path.state, f64::INFINITY, Sojourn::Mean, rng)?;
        path.sojourn = step.elapsed;
        if step.fired.is_none() {
            return Ok(Some(End::Stuck));
        }
        self.firings += 1;
        path.weigh(self.cache.likelihood());
        path.until_review -= 1;
        Ok(if self.seeks_goal && (self.observe(path, GOAL) != 0.0 || self.impulse() != 0.0) {
            Some(End::Hit)
        } else if self.observe(path, TABOO) != 0.0 {
            Some(End::Missed)
        } else if self.course.in_cycles && self.is_home(path) {
            Some(End::Home)
        } else if path.until_review == 0 {
            self.review(path, rng, watch)?
        } else {
            None
        })
    }

    /// Fires until the path ends, and shows `visit` the path after each step.
    pub fn finish(
        &mut self,
        path: &mut Path,
        rng: &mut Rng,
        watch: &Watch,
        mut visit: impl FnMut(&Self, &Path),
    ) -> Result<End> {
        loop {
            watch.spend(1)?;
            let end = self.step(path, rng, watch)?;
            if end != Some(End::Stuck) {
                visit(self, path);
            }
            if let Some(end) = end {
                return Ok(end);
            }
        }
    }

    /// Whether a search of so many markings shows that the path can never get where it is going.
    pub fn is_trapped(&mut self, path: &Path, markings: usize, watch: &Watch) -> Result<bool> {
        self.cache.marking(&path.state, &mut self.marking);
        self.traps.is_hopeless(&self.marking, markings, watch)
    }

    /// Ends a long path that is trapped, weighs next to nothing, or has had its share of firings.
    #[cold]
    fn review(&mut self, path: &mut Path, rng: &mut Rng, watch: &Watch) -> Result<Option<End>> {
        /// Keeps the search to a small share of the path's cost.
        const FIRINGS_PER_MARKING: u64 = 512;
        /// A weight below this share of the known part of the value plays Russian roulette: the path goes on at that
        /// weight, with the probability that keeps its mean.
        const LIGHTEST: f64 = 1e-3;
        let fired = path.reviewed_at;
        let markings = (fired / FIRINGS_PER_MARKING).min(1 << 18) as usize;
        if (markings > 0 || self.traps.any_known()) && self.is_trapped(path, markings, watch)? {
            return Ok(Some(End::Stuck));
        }
        let lightest = self.course.known_moments[1] * LIGHTEST;
        if path.weight() < lightest {
            if lightest * uniform(rng) >= path.weight() {
                return Ok(Some(End::Missed));
            }
            (path.scale, path.factor) = (lightest, 1.0);
        }
        path.reviewed_at = fired.saturating_mul(4).min(self.course.most_firings);
        path.until_review = path.reviewed_at - fired;
        Ok((path.until_review == 0).then_some(End::Cut))
    }
}
