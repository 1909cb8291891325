//! A net that has been checked and whose parameters are fixed.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{BinaryOp, Delay, ForeignModel, Net, Order, RecordType, Term};

/// `servers inf`
pub(crate) const UNLIMITED_SERVERS: u32 = u32::MAX;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place {
    pub name: String,
    /// An index into `Model::types`.
    pub colour: Option<usize>,
    pub initial: i32,
    /// For a coloured place, how many of which field values make up `initial`. Values may repeat.
    pub tokens: Vec<(i32, Vec<f64>)>,
    pub capacity: Option<i32>,
    /// Kept only where it decides which timers stop, and so only in a plain net.
    pub order: Option<Order>,
}

impl Place {
    /// An empty, plain place.
    pub fn empty(name: impl Into<String>, capacity: Option<i32>) -> Self {
        Self { name: name.into(), colour: None, initial: 0, tokens: Vec::new(), capacity, order: None }
    }
}

/// An arc variable, and the index of its type.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Variable {
    pub name: String,
    pub colour: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token {
    Variable(u32),
    /// One term per field, in the order of the type.
    Record(Vec<Term>),
}

/// An arc. Exactly the arcs of coloured places have a token, and on an input that is a variable.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WeightedArc {
    pub place: u32,
    pub weight: Term,
    pub token: Option<Token>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Transition {
    pub name: String,
    /// Repeated arcs of a plain place are joined into one.
    pub inputs: Vec<WeightedArc>,
    pub outputs: Vec<WeightedArc>,
    pub variables: Vec<Variable>,
    pub guard: Term,
    /// Holds where firing would exceed no capacity.
    pub room: Term,
    pub delay: Delay,
    pub servers: u32,
    pub priority: i32,
    pub weight: Term,
    /// Read in the marking after the arcs, and then assigned together.
    pub updates: Vec<(u32, Term)>,
    pub resets: Vec<u32>,
    pub resume: bool,
    pub rarity: Option<u32>,
}

impl Transition {
    /// The condition under which a transition without variables is enabled.
    pub fn enabling(&self) -> Term {
        let supplied = |arc: &WeightedArc| Term::Place(arc.place).binary(BinaryOp::AtLeast, arc.weight.clone());
        let running = match &self.delay {
            Delay::Exponential(rate) => rate.clone().binary(BinaryOp::Greater, Term::FALSE),
            _ => Term::TRUE,
        };
        Term::all(self.inputs.iter().map(supplied).chain([self.guard.clone(), self.room.clone(), running]))
    }

    /// The change of each token count that changes, by place, or `None` where it depends on the marking.
    pub fn effect(&self) -> Option<Vec<(u32, i64)>> {
        let mut change = BTreeMap::new();
        for (sign, arcs) in [(-1, &self.inputs), (1, &self.outputs)] {
            for arc in arcs {
                *change.entry(arc.place).or_insert(0) += sign * arc.weight.constant()? as i64;
            }
        }
        self.updates.is_empty().then(|| change.into_iter().filter(|&(_, change)| change != 0).collect())
    }

    pub fn terms(&self) -> Vec<&Term> {
        let mut terms = vec![&self.guard, &self.room, &self.weight];
        for arc in self.inputs.iter().chain(&self.outputs) {
            terms.push(&arc.weight);
            if let Some(Token::Record(fields)) = &arc.token {
                terms.extend(fields);
            }
        }
        match &self.delay {
            Delay::Exponential(rate) => terms.push(rate),
            Delay::Dependent(_, parameters) => terms.extend(parameters),
            Delay::Immediate | Delay::General(_) => {}
        }
        terms.extend(self.updates.iter().map(|(_, value)| value));
        terms
    }

    pub fn is_markovian(&self) -> bool {
        matches!(self.delay, Delay::Immediate | Delay::Exponential(_))
    }
}

/// What the estimators work on: a net with numbers for names, or a foreign simulator in its stead.
#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
    pub types: Vec<RecordType>,
    /// The strings that tokens can hold.
    pub strings: Vec<String>,
    pub clocks_intermediate: bool,
    pub importance: Option<Term>,
    pub params: Vec<(String, f64)>,
    /// The parameters that the caller has set, and that no place, transition, reward or measure reads.
    pub unread: Vec<String>,
    /// With a foreign simulator there are no places or transitions, and terms are `Term::Signal`.
    pub foreign: Option<Arc<dyn ForeignModel>>,
    pub source: Arc<Net>,
}

impl Model {
    pub fn initial_marking(&self) -> Vec<i32> {
        self.places.iter().map(|place| place.initial).collect()
    }

    pub fn is_coloured(&self) -> bool {
        self.places.iter().any(|place| place.colour.is_some())
    }

    /// Whether the order of some place decides which timers stop.
    pub fn is_ordered(&self) -> bool {
        self.places.iter().any(|place| place.order.is_some())
    }

    /// Whether it is a net whose delays are all exponential or immediate.
    pub fn is_markovian(&self) -> bool {
        self.foreign.is_none() && self.transitions.iter().all(Transition::is_markovian)
    }

    /// Whether its callbacks, if any, may run on several threads.
    pub fn is_thread_safe(&self) -> bool {
        self.foreign.as_ref().is_none_or(|foreign| foreign.thread_safe())
            && self.transitions.iter().flat_map(Transition::terms).chain(&self.importance).all(Term::is_thread_safe)
    }
}
