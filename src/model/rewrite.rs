//! The same question or transition in other terms.

use std::collections::BTreeMap;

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
            Self::Until { reward: own, goal, within } => {
                Self::Until { reward: reward(own), goal: term(goal), within: *within }
            }
            Self::Window { goal, taboo, from, within } => {
                Self::Window { goal: term(goal), taboo: term(taboo), from: *from, within: *within }
            }
            Self::Renewed { reward: own, goal } => Self::Renewed { reward: reward(own), goal: term(goal) },
            Self::Frequency { condition } => Self::Frequency { condition: term(condition) },
            Self::Quantile { goal, probability } => Self::Quantile { goal: term(goal), probability: *probability },
        }
    }

    /// For a quantile, the `reach` by this time, at which its search looks. Any other query itself.
    pub fn as_searched(&self, within: f64) -> Self {
        match self.clone() {
            Self::Quantile { goal, .. } => Self::Reach { goal, taboo: Term::FALSE, within },
            other => other,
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
    /// One without arcs, of the kind that an equivalent net adds.
    pub fn added(name: impl Into<String>, delay: Delay, guard: Term, priority: i32) -> Self {
        Self {
            name: name.into(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            variables: Vec::new(),
            guard,
            room: Term::TRUE,
            delay,
            servers: 1,
            priority,
            weight: Term::TRUE,
            updates: Vec::new(),
            resets: Vec::new(),
            resume: false,
            rarity: None,
        }
    }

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

    /// What a term of token counts will be after a firing, in terms of the marking before it.
    pub fn afterwards(&self, term: &Term) -> Term {
        let mut after = BTreeMap::new();
        for (op, arcs) in [(BinaryOp::Subtract, &self.inputs), (BinaryOp::Add, &self.outputs)] {
            for arc in arcs {
                let so_far = after.remove(&arc.place).unwrap_or(Term::Place(arc.place));
                after.insert(arc.place, so_far.binary(op, arc.weight.clone()));
            }
        }
        let put_in = |term: &Term, after: &BTreeMap<u32, Term>| {
            term.substitute(&mut |part| if let Term::Place(place) = part { after.get(place).cloned() } else { None })
        };
        let updates: Vec<_> = self.updates.iter().map(|(place, value)| (*place, put_in(value, &after))).collect();
        after.extend(updates);
        put_in(term, &after)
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
