//! A net as the user wrote it. The text format, the importers and the C builder all make this.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{Definition, Expr, MeasureDecl, PlaceDecl, RecordType, RewardDecl, Statement, TransitionDecl, limits};
use crate::error::{Result, bail, fault, suggestion};

/// What a name in an expression stands for, and its index in the net.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Symbol {
    Param(usize),
    Place(usize),
    Formula(usize),
    Reward(usize),
}

/// The first of the lists that loops add to. The rewards and the measures follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PartKind {
    Place,
    Formula,
    Transition,
}

/// A statement with loops or indices, and where its parts stand in each list, by [`PartKind`].
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Block {
    pub statement: Arc<Statement>,
    pub made: [std::ops::Range<usize>; 5],
}

/// Parts are added through the `add_` methods, which keep names distinct. They may then be edited, but not renamed.
/// References between parts are checked by `Model::bind`, so parts can come in any order.
///
/// The lists also hold what the `blocks` have made. `Model::bind` makes that anew if the net `is_stale`.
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
    pub blocks: Vec<Block>,
    /// The parameters that the blocks have read, so that they decide which parts there are.
    pub sizes: BTreeSet<usize>,
    /// Whether a block was added, or a size set, since the blocks were expanded.
    pub is_stale: bool,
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

    /// Adds a part, or a block that is expanded later.
    pub fn add_statement(&mut self, statement: Statement) -> Result<()> {
        if statement.is_plain() {
            return self.add_part(statement.into_plain());
        }
        self.add_block(Arc::new(statement), self.counts());
        self.is_stale = true;
        Ok(())
    }

    pub(super) fn add_part(&mut self, part: Statement<String>) -> Result<()> {
        match part {
            Statement::Place(place) => self.add_place(*place),
            Statement::Formula(formula) => self.add_formula(formula),
            Statement::Transition(transition) => self.add_transition(*transition),
            Statement::Reward(reward) => self.add_reward(reward),
            Statement::Measure(measure) => self.add_measure(measure),
            Statement::For(..) => unreachable!("a loop is no single part"),
        }
        .map(drop)
    }

    /// Notes a statement that has made the parts since there were `before`.
    pub(super) fn add_block(&mut self, statement: Arc<Statement>, before: [usize; 5]) {
        let now = self.counts();
        self.blocks.push(Block { statement, made: std::array::from_fn(|kind| before[kind]..now[kind]) });
    }

    /// By [`PartKind`].
    pub fn counts(&self) -> [usize; 5] {
        [self.places.len(), self.formulas.len(), self.transitions.len(), self.rewards.len(), self.measures.len()]
    }

    /// Whether a block has made this part.
    pub fn is_generated(&self, kind: PartKind, index: usize) -> bool {
        let later = self.blocks.partition_point(|block| block.made[kind as usize].end <= index);
        self.blocks.get(later).is_some_and(|block| block.made[kind as usize].contains(&index))
    }

    /// The parts that no block has made, as the stretches of each list before each block and after the last.
    pub fn stretches(&self) -> impl Iterator<Item = ([std::ops::Range<usize>; 5], Option<&Block>)> {
        let mut done = [0; 5];
        self.blocks.iter().map(Some).chain([None]).map(move |block| {
            let made = block.map_or_else(|| self.counts().map(|count| count..count), |block| block.made.clone());
            (std::array::from_fn(|k| std::mem::replace(&mut done[k], made[k].end)..made[k].start), block)
        })
    }

    /// Only what holds for the whole net: without the parts that a loop can make, and so far without parameters.
    pub(super) fn frame(&self) -> Self {
        Self {
            types: self.types.clone(),
            type_names: self.type_names.clone(),
            importance: self.importance.clone(),
            clocks_intermediate: self.clocks_intermediate,
            file: self.file.clone(),
            warnings: self.warnings.clone(),
            was_read: self.was_read,
            overridden: self.overridden.clone(),
            ..Self::default()
        }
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
}
