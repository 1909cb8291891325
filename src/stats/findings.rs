//! What an audit found that the runs may have missed, and how that widens an interval.
//!
//! Events that move the value by `s` in all, and that the runs meet `n` times on average, add `s / √n` to the standard
//! error. With few of them that does not show in the samples, and with less than one the whole of `s` is missing.

use serde::{Deserialize, Serialize};

use super::{Estimate, Tally, Wide};

/// From so many meetings on, the samples' own variance tells what events add: fewer than a quarter of them are then
/// met once in 10,000 estimates.
const ENOUGH_MEETINGS: f64 = 16.0;
/// The audit's figures come from a few trials.
const SAFETY: f64 = 1.5;
/// Events are waited for if it takes no more firings than this, some seconds' worth.
const FIRINGS_TO_AWAIT: f64 = 3e8;
/// An estimate so many half-widths from a certain bound is not there by chance.
const CONTRADICTION: f64 = 2.5;

/// Events that the runs may not meet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unseen {
    /// The start of a sentence, as in "The transition `t`".
    pub what: String,
    /// What they add to an estimate `v` that lacks them, as the coefficients of 1, `v` and `v²`.
    pub shift: [Wide; 3],
    /// How often they are met, per run and per firing.
    pub per_run: f64,
    pub per_firing: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Findings {
    pub unseen: Vec<Unseen>,
    /// Where the value lies for certain, from a solved part of the net.
    pub bounds: Option<(Wide, Wide)>,
    /// A doubt below this share of the value widens the interval without a warning.
    pub tolerance: f64,
}

/// The least well seen of the events that move the value one way.
struct Doubt<'a> {
    size: Wide,
    meetings: f64,
    greatest: &'a Unseen,
}

impl Findings {
    /// Widens the interval, and warns where that is most of it.
    pub fn apply(&self, estimate: &mut Estimate, tally: &Tally) {
        let (value, own_error) = (estimate.value, estimate.rel_error());
        if !value.is_finite() || tally.runs == 0 {
            return;
        }
        let (own, is_doubted) = ([value - estimate.lower, estimate.upper - value], !estimate.warnings.is_empty());
        let (mut widths, mut is_final, mut is_awaited) = (own, false, false);
        for (side, doubt) in [-1.0, 1.0].map(|sign| self.doubt(value, sign, tally)).into_iter().enumerate() {
            let Some(Doubt { size, meetings, greatest }) = doubt else { continue };
            widths[side] = (own[side] * own[side] + size * size).sqrt();
            // Beside an interval that is doubted anyway, it is still of use to name what outweighs all that was met.
            let visible = if is_doubted { (own[side] * 2.0).min(value.abs()) } else { own[side] * 2.0 };
            if size > visible.max(value.abs() * self.tolerance) {
                let is_far = tally.firings as f64 * ENOUGH_MEETINGS > meetings * FIRINGS_TO_AWAIT;
                (is_final, is_awaited) = (is_final || is_far, is_awaited || !is_far);
                estimate.warnings.push(format!(
                    "{} comes up too seldom for the runs to have shown what it does, so the estimate may be far too \
                     {}; the interval allows for what is known of it. Try another method, or more runs.",
                    greatest.what,
                    ["large", "small"][side]
                ));
            }
        }
        for (side, gap) in self.bounds.iter().flat_map(|&(least, most)| [value - most, least - value]).enumerate() {
            if gap > own[side] * CONTRADICTION + value.abs() * 1e-9 {
                widths[side] = widths[side].max(gap * SAFETY);
                // What is missed may yet be met, though nothing says when.
                is_final |= !is_awaited && tally.firings as f64 > FIRINGS_TO_AWAIT / 30.0;
                estimate.warnings.push(format!(
                    "The runs have missed something: the likeliest markings alone show that the value is at {} {:.3e}. \
                     Try another method.",
                    ["most", "least"][side],
                    if side == 0 { value - gap } else { value + gap }.to_f64()
                ));
            }
        }
        if widths != own {
            (estimate.lower, estimate.upper) = (value - widths[0], value + widths[1]);
        }
        estimate.sampling_error = is_final.then_some(own_error);
    }

    fn doubt(&self, value: Wide, sign: f64, tally: &Tally) -> Option<Doubt<'_>> {
        let weigh = |unseen: &Unseen| {
            let [constant, linear, square] = unseen.shift;
            let meetings = unseen.per_run * tally.runs as f64 + unseen.per_firing * tally.firings as f64;
            ((constant + value * (linear + value * square)) * sign, meetings)
        };
        let mut events: Vec<_> = self.unseen.iter().map(|unseen| (weigh(unseen), unseen)).collect();
        events.retain(|((shift, meetings), _)| *shift > Wide::ZERO && *meetings < ENOUGH_MEETINGS);
        // Many small events are well sampled together, so those count first of which one weighs most.
        let ln_weight = |(shift, meetings): (Wide, f64)| shift.ln() - meetings.max(1e-300).ln();
        events.sort_by(|a, b| ln_weight(b.0).total_cmp(&ln_weight(a.0)));
        let (mut total, mut all_meetings, mut worst) = (Wide::ZERO, 0.0, None::<Doubt>);
        let mut greatest = *events.first()?;
        for event @ ((shift, meetings), _) in events {
            (total, all_meetings) = (total + shift, all_meetings + meetings);
            greatest = if shift > greatest.0.0 { event } else { greatest };
            let size = total * SAFETY * (2.0 / all_meetings.sqrt()).min(1.0);
            if all_meetings < ENOUGH_MEETINGS && worst.as_ref().is_none_or(|worst| size > worst.size) {
                worst = Some(Doubt { size, meetings: all_meetings, greatest: greatest.1 });
            }
        }
        worst
    }
}
