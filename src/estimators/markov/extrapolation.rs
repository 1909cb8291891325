//! Anderson's acceleration: the mixture of the latest results whose steps most nearly cancel.
//!
//! The weights add up to 1, so a mixture has the same long-run total as its parts and the bounds stay true. But
//! rounding has moved each part's total a little, and large weights magnify the differences, so each result carries how
//! much of every recent rounding it holds. The steps are compared in short random projections, which saves their memory.

use std::collections::VecDeque;

use super::parallel::{self, PIECE};

const SKETCH: usize = 256;
type Sketch = [f64; SKETCH];
/// The roundings that are told apart. Older ones are the same in all the results that are kept, or nearly.
const ROUNDS_TOLD_APART: usize = 64;
/// By round, in a ring: how far its rounding may have moved the total, with the sign of the weights since.
type Errors = [f64; ROUNDS_TOLD_APART];
/// The roundings of a mixture, and of the sweeps over what it leaves.
const ROUNDINGS: f64 = 16.0;

/// What one round made of one lane.
struct Trace {
    result: Sketch,
    step: Sketch,
    /// The largest size of an amount in the result.
    size: f64,
    errors: Errors,
}

pub(super) struct Extrapolation<const LANES: usize> {
    /// Earlier results, the latest first.
    results: VecDeque<Vec<[f64; LANES]>>,
    depth: usize,
    /// By lane: the traces of those results.
    traces: [VecDeque<Trace>; LANES],
    /// By lane: what the latest round began with.
    inputs: [Sketch; LANES],
    /// By lane: the errors in that, and the sum of the older ones.
    errors: [(Errors, f64); LANES],
    rounds: usize,
    threads: usize,
}

fn sketches<const LANES: usize>(amounts: &[[f64; LANES]], threads: usize) -> [Sketch; LANES] {
    const STATES: usize = 32 * PIECE;
    let mut parts = vec![[[0.0; LANES]; SKETCH]; amounts.len().div_ceil(STATES)];
    parallel::for_each(threads, amounts.chunks(STATES).zip(&mut parts).enumerate(), |(part, (amounts, sums))| {
        for (state, amounts) in (part * STATES..).zip(amounts) {
            let mixed = (state as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let sign = (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) & 1 << 63;
            for lane in 0..LANES {
                sums[state % SKETCH][lane] += f64::from_bits(amounts[lane].to_bits() ^ sign);
            }
        }
    });
    std::array::from_fn(|lane| std::array::from_fn(|index| parts.iter().map(|sums| sums[index][lane]).sum()))
}

fn dot(a: &Sketch, b: &Sketch) -> f64 {
    (0..SKETCH).map(|index| a[index] * b[index]).sum()
}

fn add_scaled(sum: &mut Sketch, factor: f64, other: &Sketch) {
    (0..SKETCH).for_each(|index| sum[index] += factor * other[index]);
}

fn total(errors: &Errors) -> f64 {
    errors.iter().map(|error| error.abs()).sum()
}

/// The errors of a mixture, whose own rounding goes into `slot`.
fn mixed_errors(weights: &[f64], traces: &VecDeque<Trace>, slot: usize) -> Errors {
    let mut mixed = [0.0; ROUNDS_TOLD_APART];
    for (weight, trace) in weights.iter().zip(traces) {
        mixed.iter_mut().zip(&trace.errors).for_each(|(sum, error)| *sum += weight * error);
        mixed[slot] += ROUNDINGS * f64::EPSILON * weight.abs() * trace.size;
    }
    mixed
}

/// The weights, one for each trace, that make the mixture of the steps shortest. By Gram and Schmidt.
fn best_weights(traces: &VecDeque<Trace>) -> Vec<f64> {
    /// A direction that is this near to the others is noise.
    const LEAST_NEW_SQUARE: f64 = 1e-20;
    let unit = traces[0].step.iter().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
    let scaled = |index: usize| {
        let weights: Vec<f64> = (0..traces.len()).map(|other| f64::from(other == index)).collect();
        (traces[index].step.map(|entry| entry / unit), weights)
    };
    let shift = |(step, weights): &mut (Sketch, Vec<f64>), factor: f64, by: &(Sketch, Vec<f64>)| {
        add_scaled(step, factor, &by.0);
        weights.iter_mut().zip(&by.1).for_each(|(weight, other)| *weight += factor * other);
    };
    let project_out = |from: &mut (Sketch, Vec<f64>), axis: &(Sketch, Vec<f64>)| {
        shift(from, -dot(&from.0, &axis.0) / dot(&axis.0, &axis.0), axis);
    };
    let (latest, mut best, mut axes) = (scaled(0), scaled(0), Vec::new());
    for index in 1..traces.len() {
        let mut axis = scaled(index);
        let square = dot(&axis.0, &axis.0);
        shift(&mut axis, -1.0, &latest);
        axes.iter().for_each(|earlier| project_out(&mut axis, earlier));
        if dot(&axis.0, &axis.0) > LEAST_NEW_SQUARE * square {
            project_out(&mut best, &axis);
            axes.push(axis);
        }
    }
    // The bounds rest on a sum of 1, which rounding has spoilt where the axes were nearly alike.
    let mut weights = best.1;
    weights[0] = 1.0 - weights[1..].iter().sum::<f64>();
    weights
}

impl<const LANES: usize> Extrapolation<LANES> {
    pub fn new(start: &[[f64; LANES]], memory: usize, threads: usize) -> Self {
        /// More results help a little, and are kept only while they are small.
        const GENEROUS: usize = 64 << 20;
        let depth = (GENEROUS.min(memory / 4) / size_of_val(start)).clamp(2, 12);
        let traces = std::array::from_fn(|_| VecDeque::new());
        Self {
            results: VecDeque::new(),
            depth,
            traces,
            inputs: sketches(start, threads),
            errors: [([0.0; ROUNDS_TOLD_APART], 0.0); LANES],
            rounds: 0,
            threads,
        }
    }

    /// Whether so few results are kept that mixing them pays after every sweep.
    pub fn is_cheap(&self) -> bool {
        self.depth <= 3
    }

    /// Replaces the result of a round by a mixture, in each lane that `allows` it given how far the total may then have
    /// moved. Returns that for the amounts as they are left.
    pub fn apply(
        &mut self,
        amounts: &mut [[f64; LANES]],
        sizes: [f64; LANES],
        allows: impl Fn(usize, f64) -> bool,
    ) -> [f64; LANES] {
        /// Every so often a plain result is averaged with the one before, or a periodic chain would never even out.
        const DAMPING_PERIOD: usize = 4;
        self.rounds += 1;
        let mut weights = vec![[0.0; LANES]; self.results.len() + 1];
        for (lane, result) in sketches(amounts, self.threads).into_iter().enumerate() {
            let (traces, input, mut step) = (&mut self.traces[lane], &mut self.inputs[lane], result);
            add_scaled(&mut step, -1.0, input);
            traces.truncate(self.results.len());
            let ((errors, older), slot) = (&mut self.errors[lane], self.rounds % ROUNDS_TOLD_APART);
            traces.push_front(Trace { result, step, size: sizes[lane], errors: *errors });
            *older += traces.iter_mut().map(|trace| std::mem::take(&mut trace.errors[slot]).abs()).fold(0.0, f64::max);
            let mut chosen = best_weights(traces);
            *errors = mixed_errors(&chosen, traces, slot);
            if !allows(lane, total(errors) + *older) {
                chosen = if self.rounds.is_multiple_of(DAMPING_PERIOD) { vec![0.75, 0.25] } else { vec![1.0] };
                // Sums of positive terms round relatively, which the sweeps allow for.
                *errors = mixed_errors(&chosen, traces, slot);
                errors[slot] = 0.0;
            }
            input.fill(0.0);
            for (age, weight) in chosen.into_iter().enumerate() {
                add_scaled(input, weight, &traces[age].result);
                weights[age][lane] = weight;
            }
        }
        self.mix(amounts, &weights);
        self.errors.each_ref().map(|(errors, older)| total(errors) + older)
    }

    /// Keeps the amounts as the latest result, in the memory of the oldest.
    fn mix(&mut self, amounts: &mut [[f64; LANES]], weights: &[[f64; LANES]]) {
        if self.results.len() < self.depth {
            self.results.push_back(vec![[0.0; LANES]; amounts.len()]);
        }
        let mut results: Vec<_> = self.results.iter_mut().map(|result| result.chunks_mut(PIECE)).collect();
        let pieces =
            amounts.chunks_mut(PIECE).map(|amounts| (amounts, results.iter_mut().flat_map(Iterator::next).collect()));
        parallel::for_each(self.threads, pieces, |(amounts, mut results): (_, Vec<&mut [[f64; LANES]]>)| {
            let oldest = results.len() - 1;
            for (state, amounts) in amounts.iter_mut().enumerate() {
                let mut mixed: [f64; LANES] = std::array::from_fn(|lane| amounts[lane] * weights[0][lane]);
                for (weights, result) in weights[1..].iter().zip(&results) {
                    for lane in 0..LANES {
                        mixed[lane] += weights[lane] * result[state][lane];
                    }
                }
                results[oldest][state] = std::mem::replace(amounts, mixed);
            }
        });
        self.results.rotate_right(1);
    }
}
