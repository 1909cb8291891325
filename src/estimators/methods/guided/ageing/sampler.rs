//! What the trees tell the driver, the audit and `auto`.

use super::super::exposure::boost;
use super::runs::{Effort, Runner, STRANDED, Trees};
use super::tracer::Tracer;
use super::witness::testify;
use crate::error::Result;
use crate::estimators::explain::Effect;
use crate::estimators::exposure::{Exposure, Span};
use crate::estimators::{Notes, Sampler, Testimony, Worker};
use crate::model::Rng;
use crate::process::Watch;
use crate::stats::Tally;

impl Sampler for Trees {
    fn batch_runs(&self, index: u64) -> u64 {
        1 << (index / 128).min(4)
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        let mut runner = Runner::new(&self.course, &self.correction, self.effort);
        if let Some((explanation, memory)) = &self.explanation {
            runner.forest.growth.tracer = Some(Box::new(Tracer::new(self.course.payoff, *memory)));
            runner.analyst = Some(explanation.analyst());
        }
        Ok(Box::new(runner))
    }

    fn effects(&self) -> Option<&[Effect]> {
        self.explanation.as_ref().map(|(own, _)| own.effects())
    }

    fn exposure(&self) -> Exposure<'_> {
        let (Effort { particles, root_share, length, patience, .. }, surrogate) = (self.effort, &self.course.surrogate);
        let (run, repeats) = if self.course.payoff.is_long_run() { (length as f64, 1.0) } else { (1.0, length as f64) };
        let worth = move |importance: f64| self.correction.on_average(importance) * (particles * root_share * repeats);
        let boost = boost(&surrogate.problem, &surrogate.guide.importance, worth);
        Exposure {
            run: Span::Firings(run),
            longest_stay: Span::Firings(patience as f64),
            boost: Some((self.course.dynamics.model(), boost)),
            ..Exposure::default()
        }
    }

    fn testify(&self, worth: f64, rng: &mut Rng, watch: &Watch) -> Result<Option<Testimony>> {
        (!self.course.dynamics.model().is_coloured()).then(|| testify(self, worth, rng, watch)).transpose()
    }

    fn describe(&self, tally: &Tally, notes: &mut Notes) {
        if tally.count(STRANDED) > 0 {
            notes.warn(super::super::traps::STRANDED_WARNING);
        }
    }
}
