//! One whole path of a hit or of a rate at an instant, for methods that weigh each score as it comes.

use std::ops::Range;

use super::{Fate, Path, Walker};
use crate::error::Result;
use crate::process::{Process, Watch};

/// What a path reports, each with the time at which it happens.
pub(in crate::estimators) enum Event {
    /// It has started, or a transition has fired.
    Moved,
    /// Its value at these of the rule's times. Each time is reported once.
    Scored(Range<usize>, f64),
    /// It is given up after too many firings, and will be scored 0.
    Cut,
}

impl<P: Process> Walker<'_, P> {
    /// Times before the path's own get the value 0.
    pub fn score(
        &mut self,
        path: &mut Path<P::State>,
        watch: &Watch,
        mut report: impl FnMut(f64, Event),
    ) -> Result<()> {
        let (points, began) = (self.rule().times.len(), self.time(path));
        report(began, Event::Moved);
        if !self.rule().payoff.ends_at_goal() {
            report(began, Event::Scored(0..self.rule().bin_of(began), 0.0));
            let (mut goes_on, mut readings) = (self.rule().bin_of(began) < points, smallvec::SmallVec::<[_; 4]>::new());
            while goes_on {
                watch.spend(2)?;
                goes_on = self.collect(path, |bin, value, _| readings.push((bin, value)))?;
                readings
                    .drain(..)
                    .for_each(|(bin, value)| report(self.rule().times[bin], Event::Scored(bin..bin + 1, value)));
                goes_on.then(|| report(self.time(path), Event::Moved));
            }
            return Ok(());
        }
        let mut fate = if self.is_in_goal(path) { Fate::Hit } else { Fate::Alive };
        while fate == Fate::Alive {
            watch.spend(2)?;
            let fired;
            (fate, fired) = self.seek(path, watch)?;
            fired.inspect(|_| report(self.time(path), Event::Moved));
        }
        let now = self.time(path);
        let first_hit = if fate == Fate::Hit { self.rule().bin_of(now) } else { points };
        (fate == Fate::Cut).then(|| report(now, Event::Cut));
        report(now, Event::Scored(0..first_hit, 0.0));
        report(now, Event::Scored(first_hit..points, 1.0));
        Ok(())
    }
}
