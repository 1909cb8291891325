//! Builds the places and transitions of a GreatSPN net, with one copy for each colour or binding.
//! An uncoloured node is the case of one copy.

use std::collections::{BTreeMap, HashMap};

use super::colours::{Binding, Colours};
use super::multisets::Multiset;
use super::reading::{DIALECT, each, words};
use super::solver::Solver;
use super::timing::Timing;
use crate::error::{Result, bail, fault};
use crate::formats::import::draft::{Draft, Link, Meaning};
use crate::formats::import::syntax::Syntax;
use crate::formats::import::translate::unless_one;
use crate::formats::xml::Element;
use crate::model::{BinaryOp, Expr, Initial};

/// What a copy of a node counts against the limit on a net's size.
const TERMS_PER_COPY: usize = 8;

struct Place<'a> {
    first: usize,
    domain: &'a [usize],
}

/// A marking, or the weight of an arc.
enum Inscription {
    Plain(Syntax),
    Coloured(Multiset),
}

struct Arc<'a> {
    element: Element<'a>,
    place: &'a Place<'a>,
    is_input: bool,
    inhibits: bool,
    inscription: Inscription,
}

/// Older files have another name for the attribute.
fn weight_of(arc: Element<'_>) -> Option<&str> {
    arc.get("mult").or(arc.get("multiplicity"))
}

pub(super) struct Unfolding<'a> {
    colours: &'a Colours,
    constants: HashMap<String, Multiset>,
    places: HashMap<&'a str, Place<'a>>,
}

impl<'a> Unfolding<'a> {
    /// Adds the places, so that expressions can name them.
    pub fn new(draft: &mut Draft, gspn: Element<'a>, colours: &'a Colours) -> Result<Self> {
        let mut this = Self { colours, constants: HashMap::new(), places: HashMap::new() };
        each(draft, gspn.listed("nodes", "place"), |draft, name, node| this.add_place(draft, name, node))?;
        let coloured = gspn.listed("nodes", "constant").filter(|node| node.get("domain").is_some());
        each(draft, coloured, |draft, name, node| {
            let value = Multiset::parse(draft, node.need("value")?, &this.constants)?;
            this.constants.insert(name.into(), value);
            Ok(())
        })?;
        Ok(this)
    }

    fn add_place(&mut self, draft: &mut Draft, name: &'a str, node: Element) -> Result<()> {
        node.choice("type", &["DISCRETE"])?;
        let domain = node.get("domain").map_or(Ok(&[][..]), |domain| self.colours.domain(domain))?;
        let (first, copies) = (draft.net.places.len(), self.colours.count(domain));
        if self.places.insert(name, Place { first, domain }).is_some() {
            bail!(Model, "two places have this name");
        }
        if domain.is_empty() {
            return draft.add_place(name).map(drop);
        }
        draft.charge(copies.saturating_mul(TERMS_PER_COPY + name.len() / 32 + domain.len()))?;
        for number in 0..copies {
            draft.add_place(&self.colours.name(name, &self.colours.tuple(domain, number)))?;
        }
        let total = draft.add_total(name, first)?;
        draft.count_as(name, Meaning::Tokens(total));
        Ok(())
    }

    fn inscription(&self, draft: &mut Draft, place: &Place, text: &str) -> Result<Inscription> {
        Ok(match place.domain {
            [] => Inscription::Plain(DIALECT.parse(text)?),
            _ => Inscription::Coloured(Multiset::parse(draft, text, &self.constants)?),
        })
    }

    /// The weights by the index of the place's copy.
    fn weights(
        &self,
        draft: &mut Draft,
        place: &Place,
        inscription: &Inscription,
        binding: &Binding,
    ) -> Result<Vec<(usize, Expr)>> {
        let weights = match inscription {
            Inscription::Plain(syntax) => vec![(0, draft.translate(&self.colours.ground(syntax, binding)?)?)],
            Inscription::Coloured(multiset) => multiset.weights(draft, self.colours, place.domain, binding)?,
        };
        Ok(weights.into_iter().map(|(number, weight)| (place.first + number, weight)).collect())
    }

    pub fn mark_places(&self, draft: &mut Draft, gspn: Element) -> Result<()> {
        each(draft, gspn.listed("nodes", "place"), |draft, name, node| {
            let Some(text) = node.get("marking").filter(|text| *text != "0") else { return Ok(()) };
            let place = &self.places[name];
            let marking = self.inscription(draft, place, text)?;
            for (index, count) in self.weights(draft, place, &marking, &Binding::new())? {
                draft.net.places[index].initial = Initial::Count(count);
            }
            Ok(())
        })
    }

    pub fn add_transitions(&self, draft: &mut Draft, gspn: Element, solver: Option<Solver>) -> Result<()> {
        let transitions = gspn.listed("nodes", "transition");
        let mut arcs: HashMap<&str, Vec<Arc>> = HashMap::new();
        each(draft, transitions.clone(), |_, name, _| match arcs.insert(name, Vec::new()) {
            None if !self.places.contains_key(name) => Ok(()),
            _ => bail!(Model, "two nodes have this name"),
        })?;
        for element in gspn.listed("edges", "arc") {
            self.at_arc(draft, element, |draft, tail, head| {
                let is_input = self.places.contains_key(tail);
                let (place, transition) = if is_input { (tail, head) } else { (head, tail) };
                let place = self.places.get(place).ok_or_else(|| fault!(Model, "there is no place `{place}`"))?;
                let list =
                    arcs.get_mut(transition).ok_or_else(|| fault!(Model, "there is no transition `{transition}`"))?;
                let attribute = if element.get("kind").is_some() { "kind" } else { "type" };
                let kind = element.choice(attribute, if is_input { &["INPUT", "INHIBITOR"] } else { &["OUTPUT"] })?;
                let inscription = self.inscription(draft, place, weight_of(element).unwrap_or("1"))?;
                list.push(Arc { element, place, is_input, inhibits: kind == "INHIBITOR", inscription });
                Ok(())
            })?;
        }
        each(draft, transitions, |draft, name, node| self.add_transition(draft, name, node, &arcs[name], solver))
    }

    fn at_arc<'e>(
        &self,
        draft: &mut Draft,
        arc: Element<'e>,
        read: impl FnOnce(&mut Draft, &'e str, &'e str) -> Result<()>,
    ) -> Result<()> {
        let (tail, head) = (arc.need("tail")?, arc.need("head")?);
        draft.arc_part(arc, tail, head, |draft| read(draft, tail, head))
    }

    fn add_transition(
        &self,
        draft: &mut Draft,
        name: &str,
        node: Element,
        arcs: &[Arc],
        solver: Option<Solver>,
    ) -> Result<()> {
        let texts = || arcs.iter().filter_map(|arc| weight_of(arc.element)).chain(node.get("guard"));
        let variables: BTreeMap<_, _> =
            texts().flat_map(words).filter_map(|word| Some((word, self.colours.class_of_variable(word)?))).collect();
        let classes: Vec<_> = variables.values().copied().collect();
        let (guard, timing) =
            (DIALECT.parse(node.get("guard").unwrap_or("True"))?, Timing::parse(draft, node, solver)?);
        let copies = self.colours.count(&classes);
        let length = name.len() + texts().chain(node.get("delay")).map(str::len).sum::<usize>();
        draft.charge((copies - 1).saturating_mul(TERMS_PER_COPY + length / 8))?;
        let first = draft.net.transitions.len();
        for number in 0..copies {
            let tuple = self.colours.tuple(&classes, number);
            let binding: Binding = variables.keys().copied().zip(tuple.iter().copied()).collect();
            let guard = draft.translate(&self.colours.ground(&guard, &binding)?)?;
            if !tuple.is_empty() && is_never_met(&guard) {
                continue;
            }
            let transition = draft.add_transition(&self.colours.name(name, &tuple))?;
            if let Some(guard) = unless_one(guard.literal_value().map_or(guard, Expr::Number)) {
                draft.require(transition, guard);
            }
            arcs.iter().try_for_each(|arc| self.connect(draft, transition, arc, &binding))?;
            timing.apply(draft, transition, |syntax| self.colours.ground(syntax, &binding))?;
        }
        let copies = draft.net.transitions[first..].iter().map(|copy| copy.name.clone()).collect();
        draft.counted.insert(name.into(), Meaning::Firings(copies));
        Ok(())
    }

    fn connect(&self, draft: &mut Draft, transition: usize, arc: &Arc, binding: &Binding) -> Result<()> {
        self.at_arc(draft, arc.element, |draft, _, _| {
            self.weights(draft, arc.place, &arc.inscription, binding)?.into_iter().try_for_each(|(place, weight)| {
                let link = Link { place, transition, is_input: arc.is_input };
                if arc.inhibits { draft.inhibit(link, weight) } else { draft.connect(link, weight).map(drop) }
            })
        })
    }
}

fn is_never_met(guard: &Expr) -> bool {
    match guard {
        Expr::Chain(first, rest) if rest[0].0 == BinaryOp::And => {
            is_never_met(first) || rest.iter().any(|(_, part)| is_never_met(part))
        }
        _ => guard.literal_value() == Some(0.0),
    }
}
