//! Points in time that are exact enough for fixed delays to tie.

/// A time in twice double precision, so that adding delays loses nothing even after a very long wait.
///
/// What is left is the error of the delays themselves: 0.1 is not quite a tenth. `slack` bounds it over the fixed
/// delays since the last random one, and two such times tie when they differ by no more. A random time has no slack.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Instant {
    high: f64,
    low: f64,
    slack: f64,
}

/// The relative error allowed for a fixed delay: a few roundings.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Whether a process's time is at most a bound that the user wrote, up to the rounding of fixed delays.
#[inline]
pub(crate) fn is_by(time: f64, bound: f64) -> bool {
    time <= latest_by(bound)
}

/// The latest time that is by a bound.
#[inline]
pub(crate) fn latest_by(bound: f64) -> f64 {
    Instant::tie_range(bound)
}

impl Instant {
    pub const NEVER: Self = Self { high: f64::INFINITY, low: 0.0, slack: 0.0 };

    /// A time that the user wrote, such as a bound.
    pub fn written(time: f64) -> Self {
        Self { high: time, low: 0.0, slack: time * ROUNDING }
    }

    #[inline]
    pub fn value(self) -> f64 {
        self.high
    }

    /// No time with a greater value than this can tie with a time of the given value.
    #[inline]
    pub fn tie_range(value: f64) -> f64 {
        value * (1.0 + 4.0 * ROUNDING)
    }

    #[inline]
    fn plus(self, high: f64, low: f64, slack: f64) -> Self {
        let sum = self.high + high;
        if sum == f64::INFINITY {
            return Self::NEVER;
        }
        let part = sum - self.high;
        let rest = (self.high - (sum - part)) + (high - part) + (self.low + low);
        let total = sum + rest;
        Self { high: total, low: rest - (total - sum), slack }
    }

    #[inline]
    pub fn after_random(self, delay: f64) -> Self {
        // Rounding a random delay does no harm, so it can carry the low part. That makes the sum much shorter.
        let delay = delay + self.low;
        let high = self.high + delay;
        if high == f64::INFINITY {
            return Self::NEVER;
        }
        let part = high - self.high;
        Self { high, low: (self.high - (high - part)) + (delay - part), slack: 0.0 }
    }

    #[inline]
    pub fn after_fixed(self, delay: f64) -> Self {
        self.plus(delay, 0.0, self.slack + delay * ROUNDING + f64::MIN_POSITIVE)
    }

    /// What a timer due at this time has left at `now`, as a time from 0.
    pub fn left_at(self, now: Self) -> Self {
        self.plus(-now.high, -now.low, if self.slack > 0.0 { self.slack + now.slack } else { 0.0 })
    }

    /// When a timer with this much left is due, if it goes on at `now`.
    pub fn resumed_at(self, now: Self) -> Self {
        now.plus(self.high, self.low, if self.slack > 0.0 { self.slack + now.slack } else { 0.0 })
    }

    #[inline]
    pub fn since(self, earlier: Self) -> f64 {
        (self.high - earlier.high) + (self.low - earlier.low)
    }

    #[inline]
    pub fn is_before(self, other: Self) -> bool {
        self.high < other.high || self.high == other.high && self.low < other.low
    }

    pub fn order(self, other: Self) -> std::cmp::Ordering {
        self.high.total_cmp(&other.high).then(self.low.total_cmp(&other.low))
    }

    /// Whether something due at this time happens by a bound that the user wrote.
    #[inline]
    pub fn meets(self, bound: f64) -> bool {
        self.high < bound || self.high.is_finite() && self.is_by(Self::written(bound))
    }

    /// Moves on to a bound, if it is finite, and returns the time until it.
    #[inline]
    pub fn stop_at(&mut self, bound: f64) -> f64 {
        let elapsed = (bound - self.high).max(0.0);
        if elapsed > 0.0 && bound.is_finite() {
            *self = Self::written(bound);
        }
        elapsed
    }

    /// Whether this time comes before the other or ties with it.
    #[inline]
    pub fn is_by(self, other: Self) -> bool {
        self.since(other) <= if self.slack > 0.0 { self.slack + other.slack } else { 0.0 }
    }
}
