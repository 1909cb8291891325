//! A net as the user wrote it. The text format, the importers and the C builder all make this.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::{DelayExpr, Expr, MeasureExpr, limits};
use crate::error::{Result, Span, bail, fault, suggestion};

/// A parameter or a formula.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Definition {
    pub name: String,
    pub value: Expr,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldType {
    Int,
    Real,
    Bool,
    Text,
}

impl FieldType {
    pub const ALL: [Self; 4] = [Self::Int, Self::Real, Self::Bool, Self::Text];

    pub fn name(self) -> &'static str {
        match self {
            Self::Int => "int",
            Self::Real => "real",
            Self::Bool => "bool",
            Self::Text => "string",
        }
    }

    /// Whether a field of this type can hold the number. Whole numbers are exact up to 2^53.
    pub fn admits(self, value: f64) -> bool {
        match self {
            Self::Int | Self::Text => value.fract() == 0.0 && value.abs() < 2f64.powi(53),
            Self::Real => value.is_finite(),
            Self::Bool => value == 0.0 || value == 1.0,
        }
    }
}

/// The colour of a place's tokens.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RecordType {
    pub name: String,
    pub fields: Vec<(String, FieldType)>,
    pub span: Span,
}

/// A coloured token on an arc or in the initial marking.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum TokenExpr {
    Variable(String),
    Record(Vec<(String, Expr)>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Initial {
    Count(Expr),
    /// How many of which token.
    Tokens(Vec<(Expr, TokenExpr)>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PlaceDecl {
    pub name: String,
    pub colour: Option<String>,
    pub initial: Initial,
    pub capacity: Option<Expr>,
    pub span: Span,
}

impl PlaceDecl {
    /// An empty, plain place without a capacity.
    pub fn new(name: impl Into<String>) -> Self {
        let initial = Initial::Count(Expr::Number(0.0));
        Self { name: name.into(), colour: None, initial, capacity: None, span: Span::default() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ArcDecl {
    pub place: String,
    pub weight: Expr,
    pub token: Option<TokenExpr>,
    pub span: Span,
}

impl ArcDecl {
    pub fn new(place: impl Into<String>, weight: Expr) -> Self {
        Self { place: place.into(), weight, token: None, span: Span::default() }
    }
}

/// A transition. A clause that is `None` has its default.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TransitionDecl {
    pub name: String,
    pub inputs: Vec<ArcDecl>,
    pub outputs: Vec<ArcDecl>,
    pub delay: DelayExpr,
    pub guard: Option<Expr>,
    pub servers: Option<Expr>,
    pub priority: Option<Expr>,
    pub weight: Option<Expr>,
    pub updates: Vec<(String, Expr)>,
    pub resets: Vec<String>,
    pub resume: bool,
    pub rarity: Option<Expr>,
    pub span: Span,
}

impl TransitionDecl {
    pub fn new(name: impl Into<String>, delay: DelayExpr) -> Self {
        Self {
            name: name.into(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            delay,
            guard: None,
            servers: None,
            priority: None,
            weight: None,
            updates: Vec::new(),
            resets: Vec::new(),
            resume: false,
            rarity: None,
            span: Span::default(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RewardDecl {
    pub name: String,
    pub rate: Option<Expr>,
    pub impulses: Vec<(String, Expr)>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MeasureDecl {
    pub name: String,
    pub measure: MeasureExpr,
    pub span: Span,
}

/// What a name in an expression stands for, and its index in the net.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Symbol {
    Param(usize),
    Place(usize),
    Formula(usize),
    Reward(usize),
}

/// Parts are added through the `add_` methods, which keep names distinct. They may then be edited, but not renamed.
/// References between parts are checked by `Model::bind`, so parts can come in any order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Net {
    pub params: Vec<Definition>,
    pub types: Vec<RecordType>,
    pub places: Vec<PlaceDecl>,
    pub formulas: Vec<Definition>,
    pub transitions: Vec<TransitionDecl>,
    pub rewards: Vec<RewardDecl>,
    pub measures: Vec<MeasureDecl>,
    /// The importance function that splitting uses when the caller gives none.
    pub importance: Option<Expr>,
    pub clocks_intermediate: bool,
    /// The file it came from, for messages.
    pub file: Option<String>,
    /// Doubtful readings of an imported file.
    pub warnings: Vec<String>,
    /// Whether it was read from text, and not built part by part.
    pub was_read: bool,
    /// The parameters that the caller has set.
    pub overridden: BTreeSet<usize>,
    symbols: HashMap<String, Symbol>,
    type_names: HashMap<String, usize>,
    transition_names: HashMap<String, usize>,
    measure_names: HashMap<String, usize>,
}

fn declare<T>(names: &mut HashMap<String, T>, kind: &str, name: &str, meaning: T, index: usize) -> Result<()> {
    if index >= limits::PARTS {
        bail!(Limit, "a net can have at most {} parts of the kind {kind}", limits::PARTS);
    }
    if name.len() > limits::NAME_BYTES {
        bail!(Limit, "the name of a {kind} is longer than the limit of {} bytes", limits::NAME_BYTES);
    }
    if name.is_empty() || name.chars().any(char::is_control) {
        bail!(Model, "the name of a {kind} must not be empty or hold control characters, but it is {name:?}");
    }
    if names.contains_key(name) {
        bail!(Model, "the name `{name}` is already taken; give this {kind} another");
    }
    names.insert(name.to_owned(), meaning);
    Ok(())
}

fn find(names: &HashMap<String, usize>, kind: &str, name: &str) -> Result<usize> {
    let unknown = || fault!(Model, "there is no {kind} `{name}`{}", suggestion(name, names.keys().map(String::as_str)));
    names.get(name).copied().ok_or_else(unknown)
}

/// Defines the method that adds a part to its list and its name to its table.
macro_rules! adder {
    ($method:ident, $part:ty, $list:ident, $names:ident, $kind:literal, $meaning:expr) => {
        pub fn $method(&mut self, part: $part) -> Result<usize> {
            let index = self.$list.len();
            declare(&mut self.$names, $kind, &part.name, $meaning(index), index).map_err(|e| e.at(part.span))?;
            self.$list.push(part);
            Ok(index)
        }
    };
}

impl Net {
    adder!(add_param, Definition, params, symbols, "parameter", Symbol::Param);
    adder!(add_place, PlaceDecl, places, symbols, "place", Symbol::Place);
    adder!(add_formula, Definition, formulas, symbols, "formula", Symbol::Formula);
    adder!(add_reward, RewardDecl, rewards, symbols, "reward", Symbol::Reward);
    adder!(add_type, RecordType, types, type_names, "type", usize::from);
    adder!(add_transition, TransitionDecl, transitions, transition_names, "transition", usize::from);
    adder!(add_measure, MeasureDecl, measures, measure_names, "measure", usize::from);

    /// Removes all the measures, and frees their names.
    pub fn take_measures(&mut self) -> Vec<MeasureDecl> {
        self.measure_names.clear();
        std::mem::take(&mut self.measures)
    }

    /// Drops the types that no place has.
    pub fn remove_unused_types(&mut self) {
        let used: HashSet<_> = self.places.iter().filter_map(|place| place.colour.as_ref()).collect();
        self.types.retain(|colour| used.contains(&colour.name));
        self.type_names = self.types.iter().map(|colour| colour.name.clone()).zip(0..).collect();
    }

    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).copied()
    }

    pub fn symbol_names(&self) -> impl Iterator<Item = &str> {
        self.symbols.keys().map(String::as_str)
    }

    pub fn find_place(&self, name: &str) -> Result<usize> {
        match self.symbol(name) {
            Some(Symbol::Place(index)) => Ok(index),
            _ => bail!(Model, "there is no place `{name}`{}", suggestion(name, self.places.iter().map(|p| &*p.name))),
        }
    }

    pub fn find_type(&self, name: &str) -> Result<usize> {
        find(&self.type_names, "type", name)
    }

    pub fn has_transition(&self, name: &str) -> bool {
        self.transition_names.contains_key(name)
    }

    pub fn find_transition(&self, name: &str) -> Result<usize> {
        find(&self.transition_names, "transition", name)
    }

    pub fn measure(&self, name: &str) -> Option<&MeasureDecl> {
        self.measure_names.get(name).map(|&index| &self.measures[index])
    }

    /// What is doubtful about the net, as sentences.
    pub fn doubts(&self) -> Vec<&str> {
        let is_empty = self.was_read && self.places.is_empty() && self.transitions.is_empty();
        let empty = is_empty.then_some("The model has no places and no transitions.");
        self.warnings.iter().map(String::as_str).chain(empty).collect()
    }

    /// Overrides a parameter. Those defined in terms of it follow.
    pub fn set_param(&mut self, name: &str, value: Expr) -> Result<()> {
        if let Some(Symbol::Formula(_)) = self.symbol(name) {
            bail!(
                Argument,
                "`{name}` is a formula and not a parameter, so it cannot be changed once the net is loaded"
            );
        }
        let Some(Symbol::Param(index)) = self.symbol(name) else {
            bail!(Argument, "there is no parameter `{name}`{}", suggestion(name, self.params.iter().map(|p| &*p.name)));
        };
        self.params[index].value = value;
        self.overridden.insert(index);
        Ok(())
    }
}
