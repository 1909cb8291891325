//! The markings at which a stand-in's surroundings are frozen.

use foldhash::HashMap;

use crate::error::Result;
use crate::model::{Objective, Rng};
use crate::process::probes::GOAL;
use crate::process::{Chain, Choices, Watch, exponential};

/// Firings of the trajectory, and markings drawn from it. Stand-ins need only be roughly right.
const STEPS: usize = 512;
const DRAWS: usize = 32;

pub(super) struct Surroundings {
    /// Drawn in proportion to the time that the net spends in them.
    pub markings: Vec<Vec<i32>>,
    /// The one whose counts are the most common.
    pub usual: Vec<i32>,
    /// The median rate of what can fire there.
    pub usual_rate: f64,
}

impl Surroundings {
    /// `chain` has the objective's probes. `None` where no time passes.
    pub fn of(chain: &mut dyn Chain, objective: Objective, rng: &mut Rng, watch: &Watch) -> Result<Option<Self>> {
        let (initial, mut choices, mut next) = (chain.initial(), Choices::default(), Vec::new());
        let (mut marking, mut now, mut stays) = (initial.clone(), 0.0, Vec::new());
        for _ in 0..STEPS {
            watch.spend(1 + marking.len() as u64 / 4)?;
            chain.choices(&marking, &mut choices)?;
            let total = choices.total_rate();
            if !choices.vanishing && total > 0.0 {
                stays.push((marking.clone(), total.recip().min(objective.horizon - now)));
                now += exponential(rng) / total;
            }
            let choice = (total > 0.0 && now < objective.horizon).then(|| choices.draw(rng));
            if let Some(choice) = choice {
                chain.fire(&marking, &choice, &mut next)?;
                std::mem::swap(&mut marking, &mut next);
            }
            if choice.is_none() || chain.observe(GOAL, &marking)? != 0.0 {
                marking.clone_from(&initial);
                now = 0.0;
            }
        }
        let stride = stays.iter().map(|(_, time)| time).sum::<f64>() / DRAWS as f64;
        if !stride.is_normal() {
            return Ok(None);
        }
        let (mut markings, mut passed) = (Vec::new(), 0.0);
        for (marking, time) in stays {
            passed += time / stride;
            while markings.len() as f64 + 0.5 < passed {
                markings.push(marking.clone());
            }
        }
        let usual = most_common(&markings).to_vec();
        chain.choices(&usual, &mut choices)?;
        choices.list.sort_by(|a, b| a.rate.total_cmp(&b.rate));
        Ok(Some(Self { usual_rate: choices.list[choices.list.len() / 2].rate, markings, usual }))
    }
}

fn most_common(markings: &[Vec<i32>]) -> &[i32] {
    let mut times: HashMap<(usize, i32), f64> = HashMap::default();
    for marking in markings {
        marking.iter().copied().enumerate().for_each(|count| *times.entry(count).or_default() += 1.0);
    }
    let score = |marking: &[i32]| marking.iter().copied().enumerate().map(|count| times[&count].ln()).sum::<f64>();
    let scored = markings.iter().map(|marking| (score(marking), marking));
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).expect("markings were drawn").1
}
