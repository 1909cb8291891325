//! Small random nets that use all of the language that a Markov chain can, each with one measure of every kind.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

const PLACES: usize = 3;

struct Writer {
    rng: Pcg64Mcg,
    /// Whether arcs and updates may depend on the marking, which methods that read the structure refuse.
    is_dynamic: bool,
}

impl Writer {
    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        *items.choose(&mut self.rng).unwrap()
    }

    fn maybe(&mut self, probability: f64, text: String) -> String {
        if self.rng.random_bool(probability) { text } else { String::new() }
    }

    fn place(&mut self) -> String {
        format!("p{}", self.rng.random_range(0..PLACES))
    }

    fn guard(&mut self, probability: f64) -> String {
        let (a, b) = (self.place(), self.place());
        let conditions = [format!("{a} < 2"), format!("{a} + {b} <= 3"), format!("{a} == 0 || {b} > 1")];
        let text = format!(" when {}", conditions.choose(&mut self.rng).unwrap());
        self.maybe(probability, text)
    }

    fn timing(&mut self) -> String {
        let (rate, reader) = (self.pick(&["eps", "0.5", "1", "1", "2", "3"]), self.place());
        let (factor, servers) = (format!(" * (1 + {reader})"), format!(" servers {}", self.pick(&["2", "inf"])));
        format!("exp({rate}{}){}{}", self.maybe(0.2, factor), self.maybe(0.3, servers), self.guard(0.15))
    }

    /// A line through all places, which may be open, closed or a dead end.
    fn backbone(&mut self) -> Vec<String> {
        let ends: &[&str] = self.pick(&[&["-> p0", "p2 ->"][..], &["-> p0", "p2 ->"], &["p2 -> p0"], &["p2 ->"]]);
        ["p0 -> p1", "p1 -> p2"].iter().chain(ends).map(|arcs| format!("{arcs} @ {}", self.timing())).collect()
    }

    fn extra(&mut self) -> String {
        let (a, b, timing) = (self.place(), self.place(), self.timing());
        match self.rng.random_range(0..if self.is_dynamic { 6 } else { 3 }) {
            0 => format!("{a} -> {b} @ {timing}"),
            1 => format!("2 * {a} -> {b} @ {timing}"),
            2 => format!("{a} -> 2 * {b} @ {timing}"),
            3 => format!("({a}) * {a} -> {b} @ {timing}"),
            4 => format!("{a} -> (min({a}, 2)) * {b} @ {timing}"),
            _ => format!("{a} -> @ {timing} set {b} = {}", self.pick(&["0", "1", "min(p0, 2)"])),
        }
    }

    /// A choice that takes no time, perhaps with a loop. Tokens only move onwards, so every run of them ends.
    fn immediates(&mut self) -> Vec<String> {
        let from = self.rng.random_range(0..PLACES - 1);
        let mut choices = vec![
            format!("2 * p{from} -> p{} @ imm weight {}", from + 1, self.pick(&["1", "1 + p2"])),
            format!("2 * p{from} -> p{from} @ imm weight 2"),
        ];
        choices.push(match self.rng.random_bool(0.5) {
            true => format!("2 * p{from} -> 2 * p{from} @ imm"),
            false => format!("p{from}, p2 -> @ imm priority 2{}", self.guard(1.0)),
        });
        choices
    }
}

pub const MEASURES: [&str; 8] = ["ever", "first", "soon", "wait", "then", "total", "mean", "flow"];

pub fn random_net(seed: u64) -> String {
    let mut writer = Writer { rng: Pcg64Mcg::seed_from_u64(seed), is_dynamic: seed % 3 == 2 };
    let mut text = String::from("param eps = 0.1\n");
    for place in 0..PLACES {
        let tokens = writer.pick([&[1, 2, 3][..], &[0, 0, 1], &[0]][place]);
        text += &format!("place p{place} = {tokens} capacity {}\n", writer.pick(&[3, 4]));
    }
    let mut transitions = writer.backbone();
    transitions.extend([writer.extra(), writer.extra()]);
    if seed % 2 == 1 {
        transitions.extend(writer.immediates());
    }
    for (index, transition) in transitions.iter().enumerate() {
        text += &format!("transition t{index} : {transition}\n");
    }
    let goal = writer.pick(&["p2 >= 2", "p1 + p2 >= 3", "p1 >= 2 || p2 >= 3", "p1 >= 1 && p2 >= 1"]);
    let taboo = writer.pick(&["p0 + p1 == 0", "p1 + p2 == 0", "p0 == 0"]);
    let (paid, last, sign) = (writer.rng.random_range(0..3), transitions.len() - 1, writer.pick(&["", "", "-"]));
    text + &format!(
        "reward gain = rate p0 + 2 * p2, impulse t{paid}: {sign}(1 + p1), impulse t{last}: 0.5
         measure ever  = reach({goal})
         measure first = reach({goal}, before: {taboo})
         measure soon  = reach({goal}, before: p0 >= 4, within: 2)
         measure wait  = mean_time({goal})
         measure then  = transient(p1 + p2 * p2, at: 1.5)
         measure total = accumulated(gain, within: 3)
         measure mean  = steady({})
         measure flow  = throughput(t{last})",
        writer.pick(&["gain", goal])
    )
}
