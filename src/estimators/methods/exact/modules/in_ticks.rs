//! The mean of some terms over modules with general delays, at a time or over a stretch of it.
//!
//! All modules are followed on one lattice. In the long run the stretch is the common cycle of those that keep step
//! with a clock, as under staggered tests, and the others have their limits.

use num_integer::gcd;

use super::super::unbounded::{REACHED_A_LIMIT, request};
use super::laws::{Laws, Part};
use super::parts::Parts;
use super::span::Span;
use crate::error::{Result, bail};
use crate::estimators::attempt::unless_faulty;
use crate::estimators::lattice::{Grain, TickChain, coarsest_spacing, limit_cycle, refine};
use crate::model::{Payoff, Query, Reward, Term};
use crate::process::probes::EXTRA;
use crate::process::{Dynamics, Probes, Watch};
use crate::stats::{Estimate, IntervalKind, Wide};

/// Fewer markings in all may be solved as one net, which can give bounds.
const MANY_MARKINGS: f64 = 65_536.0;

/// The modules that are followed, each with a probe for each of its classes.
struct Followed<'a> {
    laws: &'a Laws,
    modules: Vec<(&'a Part, Dynamics)>,
    /// Of the other modules, with the sum of its relative errors.
    limit: (Vec<Wide>, f64),
}

/// At each of the task's times. `None` where the lattice does not serve.
pub(super) fn mean(parts: &mut Parts, laws: &Laws, payoff: Payoff) -> Result<Option<Vec<Span>>> {
    let (times, is_long_run) = (parts.task.times(), payoff == Payoff::LongRunRate);
    let (moving, settled): (Vec<&Part>, Vec<&Part>) = laws.read.iter().partition(|own| own.is_periodic || !is_long_run);
    let with_probes = |part| {
        let probes = Probes::of_values([Term::FALSE; EXTRA]).with(laws.conditions(part));
        Ok((part, Dynamics::new(&part.subnet.model, probes)?))
    };
    let modules = moving.into_iter().map(with_probes).collect::<Result<Vec<_>>>()?;
    let nets: Vec<&Dynamics> = modules.iter().map(|(_, dynamics)| dynamics).collect();
    let Some(spacing) = coarsest_spacing(&nets, &times, parts.watch)? else { return Ok(None) };
    let are_few = laws.markings() < MANY_MARKINGS;
    if are_few && parts.is_quick_as_one()? {
        return Ok(None);
    }
    let mut limit = (vec![Wide::ZERO; laws.classes()], 0.0);
    for part in settled {
        let ask = |rate| parts.ask(&part.subnet, &Query::Steady { reward: Reward { rate, impulses: Vec::new() } });
        let shares: Vec<Span> = laws.law_of(part, 1, ask)?.into_iter().flatten().collect();
        let errors = shares.iter().filter(|share| share.upper > share.lower);
        limit.1 += errors.map(|share| ((share.upper - share.lower) / share.value).to_f64()).fold(0.0, f64::max);
        limit.0[laws.classes_of(part)].iter_mut().zip(shares).for_each(|(entry, share)| *entry = share.value);
    }
    let followed = Followed { laws, modules, limit };
    let refined = refine(spacing, request(parts.task, &times), parts.watch, |grain, watch| match is_long_run {
        true => followed.over_a_cycle(grain, watch).map(|mean| vec![mean]),
        false => followed.curve(&times, payoff == Payoff::RewardToHorizon, grain, watch),
    });
    // A rough value gives way to the solvers that may still do better.
    let is_of_use = |curve: &Vec<Estimate>| {
        !are_few && payoff != Payoff::RateAtHorizon || curve.last().is_some_and(|last| last.rel_error() <= parts.aim())
    };
    let Some(curve) = unless_faulty(refined)?.filter(is_of_use) else { return Ok(None) };
    parts.kind = IntervalKind::Asymptotic;
    parts.note_solver("lattice");
    parts.excuse(REACHED_A_LIMIT);
    Ok(Some(curve.iter().map(Span::from).collect()))
}

impl Followed<'_> {
    fn chains(&self, grain: Grain) -> impl Iterator<Item = Result<TickChain<'_>>> {
        self.modules.iter().map(move |(_, own)| TickChain::new(own, EXTRA..own.probes().values.len(), grain))
    }

    /// Adds the gain and the loss at one tick, given each module's shares of its classes.
    fn add(&self, sums: &mut [Wide; 2], shares: impl Iterator<Item = impl AsRef<[f64]>>, watch: &Watch) -> Result<()> {
        let mut law = self.limit.0.clone();
        for ((part, _), shares) in self.modules.iter().zip(shares) {
            let entries = law[self.laws.classes_of(part)].iter_mut();
            entries.zip(shares.as_ref()).for_each(|(entry, &share)| *entry = share.into());
        }
        let means = self.laws.gain_and_loss(&law, watch)?;
        *sums = [0, 1].map(|side| sums[side] + means[side]);
        watch.spend(law.len() as u64 / 4)
    }

    fn estimate(&self, [gain, loss]: [Wide; 2], factor: f64) -> Estimate {
        let (value, error) = ((gain - loss) * factor, (gain + loss) * factor * (self.limit.1.exp_m1() + 1e-10));
        Estimate::solved(value, value - error, value + error, IntervalKind::Asymptotic)
    }

    fn curve(&self, times: &[f64], integrates: bool, grain: Grain, watch: &Watch) -> Result<Vec<Estimate>> {
        let (mut chains, mut sums) = (self.chains(grain).collect::<Result<Vec<_>>>()?, [Wide::ZERO; 2]);
        let at = |&time: &f64| {
            while chains[0].ticks < grain.ticks_in(time) {
                if integrates {
                    self.add(&mut sums, chains.iter().map(TickChain::means), watch)?;
                }
                chains.iter_mut().try_for_each(|chain| chain.advance(watch))?;
            }
            if integrates {
                return Ok(self.estimate(sums, grain.step));
            }
            let mut now = [Wide::ZERO; 2];
            self.add(&mut now, chains.iter().map(TickChain::means), watch).map(|()| self.estimate(now, 1.0))
        };
        times.iter().map(at).collect()
    }

    fn over_a_cycle(&self, grain: Grain, watch: &Watch) -> Result<Estimate> {
        const MOST_TICKS: usize = 1 << 24;
        let cycles = self.chains(grain).map(|chain| limit_cycle(chain?, watch)).collect::<Result<Vec<_>>>()?;
        let multiple = |all: usize, own: usize| own.checked_mul(all / gcd(all, own)).filter(|&all| all <= MOST_TICKS);
        let Some(ticks) = cycles.iter().map(Vec::len).try_fold(1, multiple) else {
            bail!(Limit, "the modules' common cycle is too long");
        };
        let mut sums = [Wide::ZERO; 2];
        for tick in 0..ticks {
            self.add(&mut sums, cycles.iter().map(|cycle| &cycle[tick % cycle.len()]), watch)?;
        }
        Ok(self.estimate(sums, 1.0 / ticks as f64))
    }
}
