//! The laws that timers have had, numbered, so that a timer is small and cheap to copy.

use std::borrow::Cow;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::state::{Aged, Timer};
use crate::model::{Law, Rng};
use crate::process::{draw_delay, exponential, uniform};

pub(crate) struct Laws {
    all: Vec<Law>,
    /// By transition, the part of its mixture and the bits of its parameters.
    numbers: HashMap<(u32, usize, SmallVec<[u64; 3]>), u32>,
    /// By transition: how many timers it has started.
    pub starts: Vec<u64>,
    /// By transition, or else empty: what its hazard is multiplied by in a drawn state.
    pub factors: Vec<f64>,
}

impl Laws {
    pub(super) fn new(transitions: usize) -> Self {
        Self { all: Vec::new(), numbers: HashMap::default(), starts: vec![0; transitions], factors: Vec::new() }
    }

    /// By their numbers.
    pub fn all(&self) -> &[Law] {
        &self.all
    }

    #[inline]
    pub fn of(&self, timer: &Timer) -> Option<&Law> {
        timer.law.map(|number| &self.all[number as usize])
    }

    #[inline]
    pub(super) fn factor(&self, transition: u32) -> f64 {
        self.factors.get(transition as usize).copied().unwrap_or(1.0)
    }

    /// Frees them. States made so far must not be used again.
    pub fn forget(&mut self) {
        self.all.clear();
        self.numbers.clear();
    }

    /// A timer that starts now, as yet without an owner. Equal `parameters` of a transition give equal laws.
    pub(in crate::process) fn start(
        &mut self,
        state: &Aged,
        transition: u32,
        (mut law, parameters): (Cow<Law>, &[f64]),
        rng: &mut Rng,
    ) -> Timer {
        self.starts[transition as usize] += 1;
        let mut part = 0;
        // A law with atoms has no hazard rate, so one of its parts is drawn at once.
        if let Law::Mixture(mixture) = &*law
            && law.has_atoms()
        {
            let mut left = uniform(rng);
            let is_passed = |(share, _): &(f64, Law)| (left -= share, left >= 0.0).1;
            part = mixture.parts().take_while(is_passed).count();
            law = Cow::Owned(mixture.parts().take(part + 1).last().expect("a mixture has a part").1);
        }
        let timer = Timer { transition, binding: 0, owner: 0, law: None, age: 0.0, hazard: 0.0, due: state.now };
        if let Law::Fixed(delay) = *law {
            return Timer { due: state.now.after_fixed(delay), ..timer };
        }
        let due = match self.factor(transition) {
            _ if !state.is_drawn => state.now,
            1.0 => state.now.after_random(draw_delay(&law, rng)),
            factor => state.now.after_random(law.delay_at_hazard(exponential(rng) / factor)),
        };
        let parameters = parameters.iter().copied().map(f64::to_bits).collect();
        let number = *self.numbers.entry((transition, part, parameters)).or_insert_with(|| {
            self.all.push(law.into_owned());
            self.all.len() as u32 - 1
        });
        Timer { law: Some(number), due, ..timer }
    }
}
