//! The same question or transition in other terms.

use super::{BinaryOp, Delay, Query, Reward, Term, Token, Transition, WeightedArc};

impl Query {
    /// With each term replaced, and each paid transition renumbered.
    pub fn rewritten(&self, term: impl Fn(&Term) -> Term, transition: impl Fn(u32) -> u32) -> Self {
        let reward = |reward: &Reward| Reward {
            rate: term(&reward.rate),
            impulses: reward.impulses.iter().map(|(paid, amount)| (transition(*paid), term(amount))).collect(),
        };
        match self {
            Self::Reach { goal, taboo, within } => {
                Self::Reach { goal: term(goal), taboo: term(taboo), within: *within }
            }
            Self::MeanTime { goal } => Self::MeanTime { goal: term(goal) },
            Self::Transient { value, at } => Self::Transient { value: term(value), at: *at },
            Self::Accumulated { reward: own, within } => Self::Accumulated { reward: reward(own), within: *within },
            Self::Steady { reward: own } => Self::Steady { reward: reward(own) },
        }
    }

    /// With a taboo that counts only where the condition holds too.
    pub fn with_taboo_only(&self, condition: Term) -> Self {
        match self.clone() {
            Self::Reach { goal, taboo, within } => Self::Reach { goal, taboo: Term::all([taboo, condition]), within },
            other => other,
        }
    }
}

impl Transition {
    /// With each term replaced. The places of its arcs and updates stay.
    pub fn rewritten(&self, term: impl Fn(&Term) -> Term) -> Self {
        let arc = |arc: &WeightedArc| WeightedArc {
            place: arc.place,
            weight: term(&arc.weight),
            token: match &arc.token {
                Some(Token::Record(fields)) => Some(Token::Record(fields.iter().map(&term).collect())),
                other => other.clone(),
            },
        };
        Self {
            name: self.name.clone(),
            inputs: self.inputs.iter().map(arc).collect(),
            outputs: self.outputs.iter().map(arc).collect(),
            variables: self.variables.clone(),
            guard: term(&self.guard),
            room: term(&self.room),
            delay: match &self.delay {
                Delay::Exponential(rate) => Delay::Exponential(term(rate)),
                Delay::Dependent(kind, parameters) => Delay::Dependent(*kind, parameters.iter().map(&term).collect()),
                other => other.clone(),
            },
            weight: term(&self.weight),
            updates: self.updates.iter().map(|(place, value)| (*place, term(value))).collect(),
            resets: self.resets.clone(),
            ..*self
        }
    }

    /// How many timers it runs where it is enabled. `None` where that depends on colours or on varying arc weights.
    pub fn busy_servers(&self) -> Option<Term> {
        let mut degrees = Vec::new();
        for arc in self.inputs.iter().filter(|arc| self.servers > 1 && arc.weight != Term::FALSE) {
            degrees.push(match arc.weight.constant()? {
                1.0 => Term::Place(arc.place),
                _ => Term::unary(
                    super::UnaryOp::Floor,
                    Term::Place(arc.place).binary(BinaryOp::Divide, arc.weight.clone()),
                ),
            });
        }
        let servers = Term::Constant(if degrees.is_empty() { 1.0 } else { self.servers.into() });
        self.variables
            .is_empty()
            .then(|| degrees.into_iter().fold(servers, |least, own| least.binary(BinaryOp::Min, own)))
    }

    /// What an impulse on an exponential transition earns per unit of time.
    pub fn earning_rate(&self, impulse: &Term) -> Option<Term> {
        let Delay::Exponential(rate) = &self.delay else { return None };
        let flow = self.busy_servers()?.binary(BinaryOp::Multiply, rate.clone());
        Some(Term::choose(self.enabling(), flow.binary(BinaryOp::Multiply, impulse.clone()), Term::FALSE))
    }
}
