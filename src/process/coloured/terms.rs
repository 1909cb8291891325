//! What the terms and arcs of a coloured net read.

use crate::model::{BinaryOp, Delay, Term, Token, Transition, WeightedArc};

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

impl WeightedArc {
    pub fn variable(&self) -> Option<u32> {
        match self.token {
            Some(Token::Variable(variable)) => Some(variable),
            _ => None,
        }
    }

    /// Its weight, where that is a positive constant.
    pub fn fixed_weight(&self) -> Option<i32> {
        self.weight.constant().map(|weight| weight as i32).filter(|&weight| weight > 0)
    }
}

impl Transition {
    /// Whether it has a general delay that differs from binding to binding.
    pub fn delay_reads_variables(&self) -> bool {
        let varies = |term: &Term| term.variables_read(self.variables.len()) != 0;
        matches!(&self.delay, Delay::Dependent(_, parameters) if parameters.iter().any(varies))
    }

    pub fn arcs_of(&self, variable: u32) -> impl Iterator<Item = &WeightedArc> {
        self.inputs.iter().filter(move |arc| arc.variable() == Some(variable))
    }

    /// A place from which every firing takes the variable's token.
    pub fn home_of(&self, variable: u32) -> Option<u32> {
        self.arcs_of(variable).find(|arc| arc.fixed_weight().is_some()).map(|arc| arc.place)
    }

    /// Whether the variable needs no token while all its input arcs have weight 0, as nothing then depends on it.
    /// Its fields are then all 0.
    pub fn may_go_without(&self, variable: u32) -> bool {
        let read = |term: &Term| term.variables_read(self.variables.len());
        let mut passed_on = self.outputs.iter().filter(|arc| arc.variable() == Some(variable));
        self.home_of(variable).is_none()
            && self.arcs_of(variable).all(|arc| read(&arc.weight) == 0)
            && self.terms().into_iter().all(|term| read(term) >> variable & 1 == 0)
            && passed_on.all(|output| self.arcs_of(variable).any(|input| input.weight == output.weight))
    }
}
