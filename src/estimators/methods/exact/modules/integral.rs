//! The integral over time of a smooth mean, by the adaptive Gauss-Kronrod rule of 15 points.
//!
//! The first panels grow geometrically from the shortest time scale, so that no scale is stepped over. The error is
//! the rule's estimate, and no bound.

use super::span::Span;
use crate::error::Result;
use crate::stats::Wide;

/// The nodes from 0 to 1, each with its weight in Kronrod's rule and in that of Gauss.
const RULE: [(f64, f64, f64); 8] = [
    (0.0, 0.209_482_141_084_727_83, 0.417_959_183_673_469_4),
    (0.207_784_955_007_898_48, 0.204_432_940_075_298_89, 0.0),
    (0.405_845_151_377_397_2, 0.190_350_578_064_785_42, 0.381_830_050_505_118_9),
    (0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0),
    (0.741_531_185_599_394_5, 0.140_653_259_715_525_92, 0.279_705_391_489_276_64),
    (0.864_864_423_359_769_1, 0.104_790_010_322_250_19, 0.0),
    (0.949_107_912_342_758_5, 0.063_092_092_629_978_56, 0.129_484_966_168_869_7),
    (0.991_455_371_120_812_6, 0.022_935_322_010_529_224, 0.0),
];
const GROWTH: f64 = 4.0;
/// Halvings between two times, after which the error stays as it is.
const MOST_HALVINGS: usize = 200;

struct Panel {
    from: f64,
    to: f64,
    integral: Span,
    error: Wide,
}

impl Panel {
    fn new(from: f64, to: f64, mean: &mut impl FnMut(f64) -> Result<Span>) -> Result<Self> {
        let (middle, half) = ((from + to) / 2.0, (to - from) / 2.0);
        let (mut integral, mut rough) = (Span::default(), Wide::ZERO);
        for (node, fine, coarse) in RULE {
            let mut sum = mean(middle + half * node)?;
            if node > 0.0 {
                sum = sum + mean(middle - half * node)?;
            }
            integral = integral + sum * Span::from(half * fine);
            rough += sum.value * (half * coarse);
        }
        Ok(Self { from, to, integral, error: (integral.value - rough).abs() })
    }
}

/// The integral from 0 to each of the rising times. Nothing changes much within `shortest`.
pub(super) fn integrals(
    times: &[f64],
    shortest: f64,
    rel_error: f64,
    mut mean: impl FnMut(f64) -> Result<Span>,
) -> Result<Vec<Span>> {
    let (mut from, mut total, mut size, mut found) = (0.0, Span::default(), Wide::ZERO, Vec::new());
    for &time in times {
        let mut panels = Vec::new();
        while from < time {
            let to = (from * GROWTH).max(shortest).min(time);
            panels.push(Panel::new(from, to, &mut mean)?);
            from = to;
        }
        let size_of = |panels: &[Panel]| panels.iter().map(|panel| panel.integral.value.abs()).sum::<Wide>();
        for _ in 0..MOST_HALVINGS {
            // Finer panels cannot make up for the width of the means themselves.
            let noise: Wide = panels.iter().map(|panel| panel.integral.upper - panel.integral.lower).sum();
            let allowed = (size / times.len() as f64 + size_of(&panels)) * rel_error + noise;
            if panels.iter().map(|panel| panel.error).sum::<Wide>() <= allowed {
                break;
            }
            let worst = (0..panels.len())
                .fold(0, |worst, index| if panels[index].error > panels[worst].error { index } else { worst });
            let Panel { from, to, .. } = panels.swap_remove(worst);
            panels.push(Panel::new(from, (from + to) / 2.0, &mut mean)?);
            panels.push(Panel::new((from + to) / 2.0, to, &mut mean)?);
        }
        size += size_of(&panels);
        total = panels
            .iter()
            .fold(total, |total, panel| total + panel.integral.widened(panel.error))
            .rounded(16 + panels.len());
        found.push(total);
    }
    Ok(found)
}
