//! What an importance sees of time: the age of each timer, and the time that is left.
//!
//! Timers share their factors if they play the same role and have laws of about the same shape. So what is learnt of
//! one repair serves two hundred.

use crate::model::Law;

/// The cumulative hazards at the knots of a law's tail.
pub(super) const TAIL: [f64; 17] =
    [1.5, 3.0, 4.5, 6.0, 8.0, 11.0, 15.0, 20.0, 27.0, 36.0, 50.0, 70.0, 100.0, 160.0, 260.0, 420.0, 700.0];
/// The knots before those, evenly spaced in age.
pub(super) const BODY: usize = 6;
pub(super) const KNOTS: usize = BODY + TAIL.len();
/// Known delays have the first.
const SHAPES: usize = 8;
/// The series of the time that is left. The others go by role and shape.
pub(super) const TIME_LEFT: usize = 3 * SHAPES;
pub(super) const SERIES: usize = TIME_LEFT + 1;

/// What a timer's firing would do to the importance.
#[derive(Clone, Copy)]
pub(in crate::estimators) enum Role {
    Lowers,
    Raises,
    Paused,
}

/// A point between the knots of a series, and how much it counts, from 0 to 1.
#[derive(Clone, Copy)]
pub(in crate::estimators) struct Mark {
    pub series: u8,
    pub position: f32,
    pub strength: f32,
}

impl Mark {
    /// Of a timer with a known delay.
    pub fn of_known(role: Role, strength: f64, age: f64, left: f64) -> Self {
        let position = if age > 0.0 { BODY as f64 * age / (age + left.max(0.0)) } else { 0.0 };
        Self::new(role as usize * SHAPES, position, strength)
    }

    /// The knots halve the time at first, and later quarter it.
    pub fn of_time_left(share: f64) -> Self {
        const HALVINGS: f64 = 8.0;
        let halvings = -share.max(f64::MIN_POSITIVE).log2();
        Self::new(TIME_LEFT, halvings.min((halvings + HALVINGS) / 2.0), 1.0)
    }

    fn new(series: usize, position: f64, strength: f64) -> Self {
        let position = position.clamp(0.0, (KNOTS - 1) as f64) as f32;
        Self { series: series as u8, position, strength: strength as f32 }
    }
}

/// A law's knots.
pub(in crate::estimators) struct Ladder {
    /// The ages of `TAIL`.
    ages: [f64; TAIL.len()],
    shape: usize,
}

impl Ladder {
    pub fn of(law: &Law) -> Self {
        let ages = TAIL.map(|hazard| law.delay_at_hazard(hazard));
        let spread = (ages[3] / law.delay_at_hazard(0.7)).ln();
        Self { ages, shape: (1 + (2.0 * spread) as usize).min(SHAPES - 1) }
    }

    #[inline]
    pub fn mark(&self, role: Role, strength: f64, age: f64) -> Mark {
        let position = match self.ages.iter().position(|&knot| age < knot) {
            Some(0) => BODY as f64 * age / self.ages[0],
            Some(next) => (BODY + next) as f64 - (self.ages[next] - age) / (self.ages[next] - self.ages[next - 1]),
            None => KNOTS as f64,
        };
        Mark::new(role as usize * SHAPES + self.shape, position, strength)
    }

    /// How long a timer runs up to the first knot at which its hazard has made this gain.
    #[inline]
    pub fn longest_step(&self, age: f64, hazard: f64, gain: f64) -> f64 {
        let next = TAIL.iter().position(|&knot| knot >= hazard + gain);
        // Near the end of a bounded range the knots are lost in rounding.
        next.map(|next| self.ages[next] - age).filter(|&step| step > 1e-9 * age).unwrap_or(f64::INFINITY)
    }
}
