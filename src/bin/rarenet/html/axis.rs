//! The axes of a chart. Logarithmic ones work on the logarithms, so that they reach below 1e-308.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use crate::report::{plain, rounded};

const MOST_TICKS: usize = 7;
/// The share of an axis that stays free at each end.
const MARGIN: f64 = 0.04;

/// On a logarithmic axis the coordinates are logarithms to the base 10.
#[derive(Clone)]
pub struct Axis {
    is_log: bool,
    ends: Range<f64>,
}

impl Axis {
    /// Holds all of the coordinates that are finite.
    pub fn around(coordinates: impl Iterator<Item = f64>, is_log: bool) -> Self {
        let ends = coordinates.filter(|own| own.is_finite()).map(|own| (own, own));
        let (least, most) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 0.0));
        let size = least.abs().max(most.abs());
        // Ticks on a narrower axis would differ only by rounding.
        let margin = match most - least {
            width if width > 1e-10 * if is_log { size.max(1.0) } else { size.max(1e-280) } => MARGIN * width,
            _ if is_log || size < 1e-280 => 0.5,
            _ => size / 2.0,
        };
        Self { is_log, ends: least - margin..most + margin }
    }

    /// What lies beyond an end is drawn at that end.
    pub fn clamp(&self, coordinate: f64) -> f64 {
        coordinate.clamp(self.ends.start, self.ends.end)
    }

    fn ticks(&self) -> Vec<f64> {
        let even = |range: Range<f64>| RangedCoordf64::from(range).key_points(MOST_TICKS);
        let Range { start, end } = self.ends;
        let power = start.floor();
        let mut ticks = match end - start {
            _ if !self.is_log => even(start..end),
            ..0.8 => {
                let mantissas = even(10f64.powf(start - power)..10f64.powf(end - power));
                mantissas.into_iter().map(|mantissa| mantissa.log10() + power).collect()
            }
            ..2.5 => [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000].map(|own| f64::from(own).log10() + power).into(),
            _ => even(start..end).into_iter().filter(|own| (own - own.round()).abs() < 1e-6).collect(),
        };
        ticks.retain(|tick| (start..=end).contains(tick));
        ticks
    }

    fn label(&self, tick: f64) -> String {
        let width = self.ends.end - self.ends.start;
        let tidy = |value: f64, share: f64| {
            rounded(value, (3.0 - share.log10()).clamp(3.0, 15.0) as usize).parse().map_or(String::new(), plain)
        };
        match tick {
            _ if !self.is_log && tick.abs() < 1e-9 * width => "0".into(),
            _ if !self.is_log => tidy(tick, width / tick.abs()),
            -300.0.. => tidy(10f64.powf(tick), width),
            _ => {
                let power = (tick + 1e-9).floor();
                format!("{}e{power}", tidy(10f64.powf(tick - power), width))
            }
        }
    }

    /// The characters of the longest label.
    pub fn longest_label(&self) -> usize {
        self.ticks().into_iter().map(|tick| self.label(tick).len()).max().unwrap_or(0)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let share = (self.clamp(*value) - self.ends.start) / (self.ends.end - self.ends.start);
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.max_num_points() == 0 { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        self.ends.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, tick: &f64) -> String {
        self.label(*tick)
    }
}
