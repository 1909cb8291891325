//! Small random nets with all that misleads a sampler, and a measure of each.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// A net whose rates are all multiplied by `sway`, which the two texts define differently.
pub struct Case {
    body: String,
    pub measure: String,
}

impl Case {
    /// Small enough for `exact`.
    pub fn alone(&self) -> String {
        format!("formula sway = 1\n{}", self.body)
    }

    /// With the same value to nine digits, but with so many busy workers that no search lists its markings.
    pub fn in_traffic(&self) -> String {
        let worker = |i| {
            format!(
                "place w{i} transition on{i} : -> w{i} @ exp(0.5) when w{i} == 0 transition off{i} : w{i} -> @ exp(0.5)\n"
            )
        };
        let load: Vec<_> = (0..12).map(|i| format!("w{i}")).collect();
        format!(
            "{}formula sway = 1 + 1e-12 * ({})\n{}",
            (0..12).map(worker).collect::<String>(),
            load.join(" + "),
            self.body
        )
    }
}

struct Writer {
    rng: Pcg64Mcg,
    text: String,
    /// Conditions that are false at the start, counts, and transitions, for the measure to be made of.
    atoms: Vec<String>,
    counts: Vec<String>,
    events: Vec<String>,
}

impl Writer {
    /// Between two powers of ten.
    fn rate(&mut self, least: f64, most: f64) -> String {
        format!("{:.2e}", 10f64.powf(self.rng.random_range(least..most)))
    }

    fn pick(&mut self, from: &[String]) -> String {
        from[self.rng.random_range(0..from.len())].clone()
    }

    /// A factor that may depend on a mode: one that comes and goes slowly, lasts, or is settled at the start.
    fn factor(&mut self, i: usize) -> String {
        let (enter, leave) = (self.rate(-9.0, -1.0), self.rate(-9.0, -1.0));
        let entering = format!("place m{i} transition enter{i} : -> m{i} @ exp({enter}) when m{i} == 0\n");
        let text = match self.rng.random_range(0..9) {
            0 | 1 => format!("{entering}transition leave{i} : m{i} -> @ exp({leave})\n"),
            2 => entering,
            3 => format!(
                "place new{i} = 1 place m{i} transition sound{i} : new{i} -> @ imm weight 1
                 transition flawed{i} : new{i} -> m{i} @ imm weight {}\n",
                self.rate(-6.0, 0.0)
            ),
            _ => return "sway".into(),
        };
        self.text += &text;
        format!("sway * if(m{i} > 0, {}, 1)", self.rate(-3.0, 3.0))
    }

    fn part(&mut self, i: usize) {
        let factor = self.factor(i);
        let (text, atom) = match self.rng.random_range(0..8) {
            kind @ 0..4 => {
                let (units, fail, mend) = (self.rng.random_range(1..4), self.rate(-5.0, -0.5), self.rate(-1.5, 0.5));
                let mut text = format!("place up{i} = {units} place x{i}\n");
                if kind == 0 {
                    // A failure that is not covered takes all units with it.
                    text += &format!(
                        "place open{i} transition rise{i} : up{i} -> open{i} @ exp({fail} * {factor}) servers inf
                         transition covered{i} : open{i} -> x{i} @ imm weight 1
                         transition spreads{i} : open{i} -> @ imm weight {} set up{i} = 0, x{i} = {units}\n",
                        self.rate(-7.0, -1.0)
                    );
                } else {
                    text += &format!("transition rise{i} : up{i} -> x{i} @ exp({fail} * {factor}) servers inf\n");
                }
                if self.rng.random_bool(0.8) {
                    text += &format!("transition fall{i} : x{i} -> up{i} @ exp({mend})\n");
                }
                (text, format!("x{i} >= {}", self.rng.random_range(1..=units)))
            }
            4 | 5 => {
                let (room, load) = (self.rng.random_range(4..14), self.rate(-0.8, -0.1));
                let text = format!(
                    "place x{i} capacity {room} transition rise{i} : -> x{i} @ exp({load} * min({factor}, 3 * sway))
                     transition fall{i} : x{i} -> @ exp(1)\n"
                );
                (text, format!("x{i} >= {}", self.rng.random_range(2..=room)))
            }
            6 => {
                // Two wells, at the ends.
                let (room, low, high) = (2 * self.rng.random_range(4..11), self.rate(-0.9, -0.3), self.rate(0.3, 0.9));
                let text = format!(
                    "place x{i} capacity {room}
                     transition rise{i} : -> x{i} @ exp(if(2 * x{i} < {room}, {low}, {high}) * min({factor}, 2 * sway))
                     transition fall{i} : x{i} -> @ exp(1)\n"
                );
                (text, format!("x{i} >= {}", self.rng.random_range(2..=room)))
            }
            _ => {
                let (slip, restore) = (self.rate(-8.0, -2.0), self.rate(-2.0, 0.5));
                let text = format!(
                    "place a{i} place b{i} place x{i}
                     transition take_a{i} : -> a{i} @ exp(1) when a{i} + b{i} == 0 transition drop_a{i} : a{i} -> @ exp(1)
                     transition take_b{i} : -> b{i} @ exp(1) when a{i} + b{i} == 0 transition drop_b{i} : b{i} -> @ exp(1)
                     transition slip{i} : -> b{i} @ exp({slip} * {factor}) when a{i} == 1 && b{i} == 0
                     transition rise{i} : -> x{i} @ exp(if(a{i} + b{i} == 2, 1, {})) when x{i} == 0
                     transition fall{i} : x{i} -> @ exp({restore})\n",
                    self.rate(-10.0, -3.0)
                );
                (text, format!("x{i} > 0"))
            }
        };
        self.text += &text;
        self.atoms.push(atom);
        self.counts.push(format!("x{i}"));
        self.events.push(format!("rise{i}"));
    }

    fn goal(&mut self, atoms: &[String]) -> String {
        let (first, rest) = atoms.split_first().unwrap();
        if rest.is_empty() {
            return first.clone();
        }
        let rest = self.goal(rest);
        match self.rng.random_range(0..5) {
            0 | 1 => format!("({first} || {rest})"),
            2 => format!("({first} && {rest})"),
            3 => format!("!(!({first}) && !({rest}))"),
            _ => format!("({rest} && !({first}))"),
        }
    }

    fn measure(&mut self) -> String {
        let (goal, time) = (self.goal(&self.atoms.clone()), self.rate(0.0, 2.5));
        let (count, event) = (self.pick(&self.counts.clone()), self.pick(&self.events.clone()));
        match self.rng.random_range(0..12) {
            0 => {
                self.text += &format!("place over transition end : -> over @ exp(1 / {time}) when over == 0\n");
                format!("reach({goal}, before: over > 0)")
            }
            1 | 2 => format!("reach({goal}, within: {time})"),
            3 | 4 => format!("mean_time({goal})"),
            5 => format!("transient({goal}, at: {time})"),
            6 => format!("accumulated({goal}, within: {time})"),
            7 => format!("accumulated({count}, within: {time})"),
            8 => format!("steady({count})"),
            9 => format!("throughput({event})"),
            _ => format!("steady({goal})"),
        }
    }
}

pub fn case(seed: u64) -> Case {
    let rng = Pcg64Mcg::seed_from_u64(seed);
    let mut writer = Writer { rng, text: String::new(), atoms: Vec::new(), counts: Vec::new(), events: Vec::new() };
    (0..writer.rng.random_range(1..4)).for_each(|i| writer.part(i));
    Case { measure: writer.measure(), body: writer.text }
}
