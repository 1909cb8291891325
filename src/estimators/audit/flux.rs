//! How often something happens in the net, and how often the sampler meets it.

use crate::error::Result;
use crate::estimators::exposure::{Exposure, Span};
use crate::stats::{Unseen, Wide};

#[derive(Clone, Copy)]
pub(super) struct Flux {
    pub amount: Wide,
    /// Whether that is per unit of the usual time, and not per path.
    pub per_time: bool,
}

impl Flux {
    pub fn times(self, factor: impl Into<Wide>) -> Self {
        Self { amount: self.amount * factor.into(), ..self }
    }
}

/// The sampler as the audit sees it.
pub(super) struct Observer<'a> {
    pub exposure: Exposure<'a>,
    /// The usual time per firing.
    pub pace: f64,
}

impl Observer<'_> {
    pub fn goes_by_markings(&self) -> bool {
        self.exposure.boost.is_some()
    }

    /// The flux of a firing as the sampler meets it.
    pub fn boosted(&mut self, flux: Flux, from: &[i32], to: &[i32]) -> Result<Flux> {
        let Some((_, boost)) = &mut self.exposure.boost else { return Ok(flux) };
        Ok(flux.times(Wide::from_ln(boost(from, to)?.clamp(-1e4, 1e4))))
    }

    /// The meetings per run and per firing, of a flux that is boosted already.
    pub fn meetings(&self, flux: Flux) -> [f64; 2] {
        let scaled = |factor: f64| (flux.amount * factor).to_f64().min(1e300);
        match self.exposure.run {
            _ if !flux.per_time => [scaled(1.0), 0.0],
            Span::Plain => [0.0, scaled(self.pace)],
            Span::Time(time) => [scaled(time), 0.0],
            Span::Firings(firings) => [scaled(firings * self.pace), 0.0],
        }
    }

    /// Whether the sampler follows a stay of this time and so many firings well past its end.
    pub fn outlasts(&self, time: f64, firings: f64) -> bool {
        match self.exposure.longest_stay {
            Span::Plain => true,
            Span::Time(longest) => time <= longest / 4.0,
            Span::Firings(longest) => firings <= longest,
        }
    }
}

pub(super) fn unseen(what: String, shift: [Wide; 3], [per_run, per_firing]: [f64; 2]) -> Option<Unseen> {
    let matters = shift.iter().any(|part| !part.is_zero()) && !shift.iter().any(|part| part.is_nan());
    matters.then_some(Unseen { what, shift, per_run, per_firing })
}
