//! First passages down one level, by the logarithmic reduction of Latouche and Ramaswami (1993), in the form of Ye
//! (2002) that subtracts nothing.
//!
//! Watched only on the multiples of 2^j, the level moves up by U_j and down by D_j. The passage from level 1 to 0 ends
//! by Σ_j U_0 ··· U_(j-1) D_j, and its time and earnings are sums of the same form.

use crate::error::{Result, bail};
use crate::estimators::markov::effort::Effort;
use crate::estimators::markov::matrix::add_scaled;
use crate::estimators::markov::space::Row;

/// The time, the gain and the loss.
const CREDITS: usize = 3;
/// Arithmetic on smaller amounts is slow.
const TINY: f64 = 1e-290;

pub(super) struct Passage {
    /// By phase.
    pub exits: Vec<f64>,
    pub ends: f64,
    pub time: f64,
    pub earnings: [f64; 2],
}

/// By phase, one row: the moves within the level, up and down, by phase; the end of the path; the credits of a move
/// whose lower neighbour is level 0; and what each level more adds to them.
pub(super) struct Blocks {
    phases: usize,
    rows: Vec<Vec<f64>>,
}

impl Blocks {
    pub fn new(phases: usize) -> Self {
        Self { phases, rows: vec![vec![0.0; 3 * phases + 1 + 2 * CREDITS]; phases] }
    }

    /// Where the columns begin: up, down, the end, the credits and their slopes.
    fn columns(&self) -> [usize; 5] {
        let ends = 3 * self.phases;
        [self.phases, 2 * self.phases, ends, ends + 1, ends + 1 + CREDITS]
    }

    /// A move is its step in level, the phase after it and its rate. `slope` is what a level more adds to the reward.
    pub fn set(&mut self, phase: usize, moves: &[(i32, usize, f64)], at_first_level: &Row, slope: f64) {
        let ([up, down, ends, credits, slopes], row) = (self.columns(), &mut self.rows[phase]);
        for &(step, target, rate) in moves {
            row[[down, 0, up][(step + 1) as usize] + target] += rate;
        }
        row[ends] = at_first_level.ends;
        row[credits..slopes].copy_from_slice(&[1.0, at_first_level.earnings[0], at_first_level.earnings[1]]);
        row[slopes + 1 + usize::from(slope < 0.0)] = slope.abs();
    }

    /// Removes the moves within the level, in the manner of Grassmann, Taksar and Heyman.
    fn leave_the_level(&mut self) -> Result<()> {
        let credits = self.columns()[3];
        for phase in 0..self.phases {
            let mut pivot = std::mem::take(&mut self.rows[phase]);
            pivot[phase] = 0.0;
            let total: f64 = pivot[..credits].iter().sum();
            if total == 0.0 {
                bail!(Unsupported, "a long queue can come to a standstill");
            }
            pivot.iter_mut().for_each(|entry| *entry = Some(*entry / total).filter(|&x| x >= TINY).unwrap_or(0.0));
            for row in self.rows.iter_mut().filter(|row| !row.is_empty()) {
                let inflow = std::mem::take(&mut row[phase]);
                add_scaled(row, inflow, &pivot);
            }
            self.rows[phase] = pivot;
        }
        Ok(())
    }

    /// The blocks of two moves of `stride` levels each.
    fn doubled(&self, stride: f64) -> Self {
        let ([up, down, ends, credits, slopes], mut twice) = (self.columns(), Self::new(self.phases));
        for (first, row) in self.rows.iter().zip(&mut twice.rows) {
            let add_credits = |row: &mut [f64], share: f64, of: &[f64], levels: f64| {
                add_scaled(&mut row[ends..], share, &of[ends..]);
                add_scaled(&mut row[credits..slopes], share * levels, &of[slopes..]);
            };
            add_credits(row, 1.0, first, stride);
            for (phase, second) in self.rows.iter().enumerate() {
                let (rise, fall) = (first[up + phase], first[down + phase]);
                add_scaled(&mut row[up..down], rise, &second[up..down]);
                add_scaled(&mut row[..up], rise, &second[down..ends]);
                add_scaled(&mut row[..up], fall, &second[up..down]);
                add_scaled(&mut row[down..ends], fall, &second[down..ends]);
                add_credits(row, rise, second, 2.0 * stride);
                add_credits(row, fall, second, 0.0);
            }
        }
        twice
    }

    /// The passage from each phase, and the relative error that rounding may have caused.
    pub fn first_passages(mut self, effort: &Effort) -> Result<(Vec<Passage>, f64)> {
        /// A queue that passes 2^48 before it shortens has no long run that rounding would not spoil.
        const MOST_DOUBLINGS: i32 = 48;
        const NEGLIGIBLE: f64 = 1e-200;
        let (phases, [up, down, _, _, slopes]) = (self.phases, self.columns());
        let unit_row = |phase| (0..phases).map(|other| f64::from(other == phase)).collect();
        let mut risen: Vec<Vec<f64>> = (0..phases).map(unit_row).collect();
        let (mut sums, mut usual_height) = (vec![vec![0.0; slopes - down]; phases], 1.0);
        for doublings in 0..MOST_DOUBLINGS {
            self.leave_the_level()?;
            for (risen, sum) in risen.iter_mut().zip(&mut sums) {
                let before = std::mem::replace(risen, vec![0.0; phases]);
                for (share, row) in before.into_iter().zip(&self.rows).filter(|(share, _)| *share >= TINY) {
                    add_scaled(sum, share, &row[down..slopes]);
                    add_scaled(risen, share, &row[up..down]);
                }
            }
            effort.visit(phases * phases * (phases + 8) * 2)?;
            let (stride, still_rising) = (2f64.powi(doublings), risen.iter().flatten().sum::<f64>());
            usual_height = if still_rising > 1e-3 { stride } else { usual_height };
            if still_rising < NEGLIGIBLE {
                let passage = |sum: Vec<f64>| Passage {
                    exits: sum[..phases].to_vec(),
                    ends: sum[phases],
                    time: sum[phases + 1],
                    earnings: [sum[phases + 2], sum[phases + 3]],
                };
                // A queue that is seldom short magnifies the rounding of its rates by its length.
                let errors = 8.0 * (usual_height + f64::from(doublings + 1) * (phases + 8) as f64);
                return Ok((sums.into_iter().map(passage).collect(), errors * f64::EPSILON));
            }
            self = self.doubled(stride);
        }
        bail!(Unsupported, "a queue may grow without end")
    }
}
