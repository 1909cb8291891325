//! What the terms of a coloured net read.

use crate::model::{BinaryOp, Term};

impl Term {
    /// The parts that must all hold for this condition to hold.
    pub fn conjuncts(&self) -> Vec<&Self> {
        let (mut pending, mut parts) = (vec![self], Vec::new());
        while let Some(term) = pending.pop() {
            match term {
                Self::Chain(first, rest) if rest[0].0 == BinaryOp::And => {
                    pending.extend(rest.iter().rev().map(|(_, term)| term).chain([&**first]));
                }
                _ if *term == Self::TRUE => {}
                _ => parts.push(term),
            }
        }
        parts
    }

    pub fn reads_marking(&self) -> bool {
        self.contains(|term| matches!(term, Self::Place(_) | Self::Count { .. } | Self::Enabled(_) | Self::Callback(_)))
    }

    /// One bit for each of the first `variables` variables whose fields it reads.
    pub(super) fn variables_read(&self, variables: usize) -> u32 {
        let mut read = 0;
        self.visit(&mut |term| match *term {
            Self::Field { variable, .. } if (variable as usize) < variables => read |= 1 << variable,
            _ => {}
        });
        read
    }

    /// Reads the condition as `variable.field == key`, where the key varies and `is_known` accepts it.
    pub(super) fn as_lookup(&self, variable: u32, is_known: impl Fn(&Self) -> bool) -> Option<(usize, &Self)> {
        let Self::Chain(left, rest) = self else { return None };
        let [(BinaryOp::Equal, right)] = &rest[..] else { return None };
        [(&**left, right), (right, &**left)].into_iter().find_map(|(side, key)| match *side {
            Self::Field { variable: read, field } if read == variable && key.constant().is_none() && is_known(key) => {
                Some((field as usize, key))
            }
            _ => None,
        })
    }

    /// Splits a rate or weight into a factor that reads none of the variables, and the rest if there is any.
    pub(super) fn factors(&self, variables: usize) -> (Self, Option<Self>) {
        let is_product = |(op, _): &(BinaryOp, Self)| matches!(op, BinaryOp::Multiply | BinaryOp::Divide);
        match self {
            _ if self.variables_read(variables) == 0 => (self.clone(), None),
            Self::Chain(first, rest) if self.reads_marking() && rest.iter().all(is_product) => {
                let (mut common, mut own) = (Self::TRUE, Self::TRUE);
                for (op, factor) in [(BinaryOp::Multiply, (**first).clone())].into_iter().chain(rest.iter().cloned()) {
                    if factor.variables_read(variables) == 0 && factor.is_non_negative() {
                        common = common.binary(op, factor);
                    } else {
                        own = own.binary(op, factor);
                    }
                }
                (common, Some(own))
            }
            _ => (Self::TRUE, Some(self.clone())),
        }
    }
}
