//! What firing does to the marking, packed so that a lane picks its transition's whole effect in one word.

use crate::process::vector::{LANES, TWO_52, Vector};

/// The bits of a word that a double's significand has room for.
const WORD_BITS: u32 = 52;

/// Where in a word the change to one place lies. It holds the change plus half of its range.
struct Field {
    place: usize,
    mask: u64,
    /// The bits of a double in which the field's lowest bit is worth 1, and its value for a change of 0.
    frame: u64,
    neutral: f64,
}

/// The changes to some places.
struct Word {
    fields: Vec<Field>,
    /// The word of the first transition.
    first: u64,
    /// Where the word differs from that of the transition before: the index of that one, and the new word. After the
    /// last transition comes the word that changes nothing.
    steps: Vec<(usize, u64)>,
}

pub(super) struct Effects {
    words: Vec<Word>,
}

impl Effects {
    /// From each transition's places and changes.
    pub fn new(changes: &[&[(u32, i32)]]) -> Self {
        let all = || changes.iter().copied().flatten();
        let bits = all().map(|&(_, change)| change.unsigned_abs()).max().unwrap_or(1).ilog2() + 2;
        let mut places: Vec<usize> = all().map(|&(place, _)| place as usize).collect();
        places.sort_unstable();
        places.dedup();
        let word = |places: &[usize]| {
            let pack = |changes: &[(u32, i32)]| {
                places.iter().rev().fold(0, |word, &place| {
                    let change = changes.iter().find(|(other, _)| *other as usize == place).map_or(0, |found| found.1);
                    word << bits | (i64::from(change) + (1 << (bits - 1))) as u64
                })
            };
            let packed: Vec<u64> = changes.iter().copied().chain([&[][..]]).map(pack).collect();
            let steps = packed.windows(2).enumerate().filter(|(_, pair)| pair[0] != pair[1]);
            let steps = steps.map(|(before, pair)| (before, pair[1])).collect();
            let field = |(index, &place): (u32, &usize)| {
                let frame = TWO_52 / (1u64 << (index * bits)) as f64;
                let (mask, neutral) = (((1 << bits) - 1) << (index * bits), frame + (1u64 << (bits - 1)) as f64);
                Field { place, mask, frame: frame.to_bits(), neutral }
            };
            Word { fields: (0..).zip(places).map(field).collect(), first: packed[0], steps }
        };
        Self { words: places.chunks((WORD_BITS / bits) as usize).map(word).collect() }
    }

    /// About how many vector operations `fire` takes.
    pub fn operations(&self) -> usize {
        self.words.iter().map(|word| word.steps.len() + 2 * word.fields.len()).sum()
    }

    /// Fires, in each lane, the first transition whose sum is above the target, if there is one.
    #[inline(always)]
    pub fn fire(&self, sums: &[Vector], target: &Vector, marking: &mut [Vector]) {
        for word in &self.words {
            let mut chosen = [word.first; LANES];
            for &(before, next) in &word.steps {
                let sum = &sums[before];
                for (lane, chosen) in chosen.iter_mut().enumerate() {
                    *chosen = if sum.0[lane] <= target.0[lane] { next } else { *chosen };
                }
            }
            for &Field { place, mask, frame, neutral } in &word.fields {
                let mut tokens = marking[place];
                for (tokens, chosen) in tokens.0.iter_mut().zip(&chosen) {
                    *tokens += f64::from_bits(frame | chosen & mask) - neutral;
                }
                marking[place] = tokens;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lane_gets_the_effect_of_its_transition_at_any_width() {
        for weight in [1, 2, 3, 4, 127, 128, 70_000, i32::MAX] {
            let wide: Vec<(u32, i32)> =
                (0..40).map(|place| (place, if place % 3 == 0 { -weight } else { 1 })).collect();
            let changes: [&[(u32, i32)]; 5] = [&[(0, weight), (39, -1)], &[(7, 1)], &wide, &wide, &[]];
            // The second transition is not enabled.
            let sums = [1.0, 1.0, 2.0, 3.0, 4.0].map(Vector::splat);
            let cases = [(0.0, Some(0)), (1.0, Some(2)), (2.5, Some(3)), (3.5, Some(4)), (f64::INFINITY, None)];
            let target = Vector(std::array::from_fn(|lane| cases[lane % cases.len()].0));
            let mut marking = vec![Vector::ZERO; 40];
            Effects::new(&changes).fire(&sums, &target, &mut marking);
            for (lane, (_, fired)) in cases.into_iter().enumerate() {
                let mut expected = [0.0; 40];
                for &(place, change) in fired.map_or(&[][..], |fired| changes[fired]) {
                    expected[place as usize] = f64::from(change);
                }
                assert_eq!(marking.iter().map(|tokens| tokens.0[lane]).collect::<Vec<_>>(), expected);
            }
        }
    }
}
