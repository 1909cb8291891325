//! Whether series that should be independent have noise in common. A trend or a period in common is no fault.

use std::collections::BTreeMap;

/// Whether they are equal as far as they go.
pub(super) fn agree(series: &[&[f64]]) -> bool {
    series.iter().all(|one| one.iter().zip(series[0]).all(|(a, b)| a == b))
}

/// Each takes the same values in the same irregular order, at whatever pace: the generator decides what happens.
pub(super) fn change_alike(series: &[&[f64]]) -> bool {
    const FEWEST: usize = 12;
    let mut changes = Vec::from_iter(series.iter().map(|one| one.to_vec()));
    changes.iter_mut().for_each(Vec::dedup);
    let common = changes.iter().map(Vec::len).min().unwrap_or(0);
    common >= FEWEST
        && agree(&Vec::from_iter(changes.iter().map(|one| &one[..common])))
        && is_irregular(&changes[0][..common])
}

/// Whether its ups and downs keep turning, and do not settle into a period.
fn is_irregular(values: &[f64]) -> bool {
    let moves = Vec::from_iter(values.windows(2).map(|pair| pair[1] > pair[0]));
    let late = &moves[moves.len() / 4..];
    let turns = late.windows(2).filter(|pair| pair[0] != pair[1]).count();
    4 * turns >= late.len() && !(1..=late.len() / 2).any(|period| late[period..] == late[..late.len() - period])
}

/// At the same steps they tend to rise or fall together: the generator has a share in each step.
///
/// The mean moves of one half of the series are correlated with those of the other. A trend or a period shows at some
/// lag as well as at none, and common noise only at none.
pub(super) fn move_together(series: &[&[f64]]) -> bool {
    const FEWEST: usize = 64;
    const DEVIATIONS: f64 = 5.0;
    let steps = series.iter().map(|one| one.len()).min().unwrap_or(0).saturating_sub(1);
    if steps < FEWEST {
        return false;
    }
    let moves = |half: &[&[f64]]| {
        let direction =
            |one: &[f64], step: usize| f64::from(one[step + 1] > one[step]) - f64::from(one[step + 1] < one[step]);
        let sums = Vec::from_iter((0..steps).map(|step| half.iter().map(|one| direction(one, step)).sum::<f64>()));
        let mean = sums.iter().sum::<f64>() / steps as f64;
        Vec::from_iter(sums.into_iter().map(|sum| sum - mean))
    };
    let (one, other) = (moves(&series[..series.len() / 2]), moves(&series[series.len() / 2..]));
    let at_lag = |lag: usize| one.iter().zip(&other[lag..]).map(|(a, b)| a * b).sum::<f64>() / (steps - lag) as f64;
    let deviation = one.iter().zip(&other).map(|(a, b)| (a * b).powi(2)).sum::<f64>().sqrt() / steps as f64;
    let allowed = at_lag(0) - DEVIATIONS * deviation;
    allowed > 0.0 && (1..=steps / 2).all(|lag| at_lag(lag) < allowed)
}

/// The same odd numbers turn up in many of them, yet twice in none: the generator draws some of the delays.
pub(super) fn share_values(series: &[&[f64]]) -> bool {
    const FEWEST: usize = 8;
    /// Delays are differences of times, so their last digits differ.
    fn rounded(value: f64) -> u32 {
        (value as f32).to_bits()
    }
    #[derive(Default)]
    struct Sightings {
        series: usize,
        latest: usize,
        recurs: bool,
        first_step: usize,
    }
    let mut values: BTreeMap<u32, Sightings> = BTreeMap::new();
    for (number, one) in (1..).zip(series) {
        for (step, &value) in one.iter().enumerate() {
            let seen = values.entry(rounded(value)).or_insert(Sightings { first_step: step, ..Sightings::default() });
            seen.recurs |= seen.latest == number;
            (seen.series, seen.latest) = (seen.series + 1, number);
        }
    }
    // Where values lie on a lattice they also recur within one series.
    let recurring = values.values().filter(|seen| seen.recurs).count();
    let is_shared = |seen: &Sightings| !seen.recurs && seen.series >= (series.len() / 4).max(3);
    let mut shared = Vec::from_iter(values.iter().filter(|(_, seen)| is_shared(seen)));
    shared.sort_by_key(|(_, seen)| seen.first_step);
    let shared = Vec::from_iter(shared.into_iter().map(|(&bits, _)| f64::from(f32::from_bits(bits))));
    shared.len() >= FEWEST.max(2 * recurring) && is_irregular(&shared)
}
