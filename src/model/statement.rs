//! Statements with loops and indices, before they are expanded.

use std::fmt::Write;

use super::{ArcDecl, Definition, Expr, MeasureDecl, PlaceDecl, Range, RewardDecl, TransitionDecl};

/// A name that may take indices. In a list of arcs, updates, resets or impulses, loops may repeat its item.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Pattern {
    pub loops: Vec<Range>,
    pub base: String,
    /// Empty where all were plain numbers, since those are part of `base`.
    pub indices: Vec<Expr>,
}

impl Pattern {
    pub fn new(base: String, indices: Vec<Expr>) -> Self {
        let whole = |index: &Expr| match *index {
            Expr::Number(value) if f64::from(value as i32) == value => Some(value as i32),
            _ => None,
        };
        match indices.iter().map(whole).collect::<Option<smallvec::SmallVec<[i32; 4]>>>() {
            Some(values) if !values.is_empty() => Self { base: indexed_name(&base, &values), ..Self::default() },
            _ => Self { loops: Vec::new(), base, indices },
        }
    }

    fn is_plain(&self) -> bool {
        self.loops.is_empty() && self.indices.is_empty()
    }
}

/// A name as a declaration holds it: the loops before its item, its base and its indices.
pub(crate) trait Name {
    fn split(&self) -> (&[Range], &str, &[Expr]);
}

impl Name for String {
    fn split(&self) -> (&[Range], &str, &[Expr]) {
        (&[], self, &[])
    }
}

impl Name for Pattern {
    fn split(&self) -> (&[Range], &str, &[Expr]) {
        (&self.loops, &self.base, &self.indices)
    }
}

/// What a part is called outside the text, as in `link[1,2]`.
pub(crate) fn indexed_name(base: &str, indices: &[i32]) -> String {
    let mut name = String::with_capacity(base.len() + 8 * indices.len());
    name.push_str(base);
    for (position, index) in indices.iter().enumerate() {
        write!(name, "{}{index}", if position == 0 { '[' } else { ',' }).expect("a string takes any text");
    }
    name + if indices.is_empty() { "" } else { "]" }
}

/// The inverse of [`indexed_name`], for a name that has indices.
pub(crate) fn split_indices(name: &str) -> Option<(&str, Vec<i32>)> {
    let (base, indices) = name.strip_suffix(']')?.rsplit_once('[')?;
    let indices: Vec<i32> = indices.split(',').map(|index| index.parse().ok()).collect::<Option<_>>()?;
    (!base.is_empty() && indexed_name(base, &indices) == name).then_some((base, indices))
}

/// A statement that a loop can hold.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Statement<N = Pattern> {
    Place(Box<PlaceDecl<N>>),
    Formula(Definition<N>),
    Transition(Box<TransitionDecl<N>>),
    Reward(RewardDecl<N>),
    Measure(MeasureDecl<N>),
    For(Box<Range>, Vec<Statement>),
}

impl Statement {
    /// Whether it declares one part, and names all others outright. Its expressions may still hold indices.
    pub(super) fn is_plain(&self) -> bool {
        match self {
            Self::Place(place) => place.name.is_plain(),
            Self::Formula(Definition { name, .. }) | Self::Measure(MeasureDecl { name, .. }) => name.is_plain(),
            Self::Transition(own) => {
                let arcs = own.inputs.iter().chain(&own.outputs).map(|arc| &arc.place);
                let others = own.updates.iter().map(|(place, _)| place).chain(&own.resets);
                own.name.is_plain() && arcs.chain(others).all(Pattern::is_plain)
            }
            Self::Reward(own) => own.name.is_plain() && own.impulses.iter().all(|(paid, _)| paid.is_plain()),
            Self::For(..) => false,
        }
    }

    /// A plain statement, with text for its names.
    pub(super) fn into_plain(self) -> Statement<String> {
        let pairs = |list: Vec<(Pattern, Expr)>| list.into_iter().map(|(name, value)| (name.base, value)).collect();
        let arc = |ArcDecl { place, weight, token, span }: ArcDecl<Pattern>| ArcDecl {
            place: place.base,
            weight,
            token,
            span,
        };
        match self {
            Self::Place(place) => {
                let PlaceDecl { name, colour, initial, capacity, order, span } = *place;
                Statement::Place(Box::new(PlaceDecl { name: name.base, colour, initial, capacity, order, span }))
            }
            Self::Formula(Definition { name, value, span }) => {
                Statement::Formula(Definition { name: name.base, value, span })
            }
            Self::Transition(own) => Statement::Transition(Box::new(TransitionDecl {
                name: own.name.base,
                inputs: own.inputs.into_iter().map(arc).collect(),
                outputs: own.outputs.into_iter().map(arc).collect(),
                delay: own.delay,
                guard: own.guard,
                servers: own.servers,
                priority: own.priority,
                weight: own.weight,
                updates: pairs(own.updates),
                resets: own.resets.into_iter().map(|other| other.base).collect(),
                resume: own.resume,
                rarity: own.rarity,
                span: own.span,
            })),
            Self::Reward(RewardDecl { name, rate, impulses, span }) => {
                Statement::Reward(RewardDecl { name: name.base, rate, impulses: pairs(impulses), span })
            }
            Self::Measure(MeasureDecl { name, measure, span }) => {
                Statement::Measure(MeasureDecl { name: name.base, measure, span })
            }
            Self::For(range, body) => Statement::For(range, body),
        }
    }
}
