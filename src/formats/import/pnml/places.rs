//! Places and arcs. PIPE's classes of tokens are unfolded into one place for each class.

use std::collections::{BTreeMap, HashMap};

use super::elements::{Parts, check_labels, label, name_of};
use crate::error::{Result, bail};
use crate::formats::import::draft::{Draft, Link, Meaning, Node};
use crate::formats::xml::Element;
use crate::model::{BinaryOp, Expr, Initial};

const DEFAULT_CLASS: &str = "Default";

/// Splits `2`, `Default,2` or `Red,1,Blue,#(p,Red)` into classes and counts.
fn by_class<'t>(text: &'t str, classes: &BTreeMap<String, usize>) -> Result<Vec<(&'t str, &'t str)>> {
    let mut depth = 0;
    let is_separator = |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    let items: Vec<_> = text.split(is_separator).map(str::trim).collect();
    if let [count] = items[..] {
        return Ok(vec![(DEFAULT_CLASS, count)]);
    }
    let is_number = |class: &&str| class.starts_with(|c: char| c.is_ascii_digit()) && !classes.contains_key(*class);
    if items.len() % 2 == 1 || items.iter().step_by(2).any(is_number) {
        bail!(Parse, "\"{text:.60}\" is no list of classes and counts; if a decimal comma was meant, write a point");
    }
    Ok(items.chunks(2).map(|pair| (pair[0], pair[1])).collect())
}

pub(super) struct Places {
    /// The classes, each with the offset of its place from a node's first place.
    classes: BTreeMap<String, usize>,
    /// By a node's first place: the token count over all classes, and the capacity that bounds it.
    totals: HashMap<usize, (Expr, Option<Expr>)>,
    /// By transition and node's first place: the arcs that change a total with a capacity.
    changes: BTreeMap<(usize, usize), Vec<(BinaryOp, Expr)>>,
}

impl Places {
    pub fn read(draft: &mut Draft, net: Element, parts: &Parts) -> Result<Self> {
        let declared = net.all("token").chain(net.all("tokenclass")).filter_map(|token| token.get("id"));
        let mut classes: BTreeMap<_, _> = declared.map(|class| (class.to_owned(), 0)).collect();
        let markings = parts.places.iter().filter_map(|&place| label(place, "initialMarking"));
        let weights = parts.arcs.iter().map(|&arc| label(arc, "inscription").unwrap_or("1".into()));
        for text in markings.chain(weights) {
            // A faulty list is reported later, with its place in the file.
            let used = by_class(&text, &classes).unwrap_or_default();
            classes.extend(used.into_iter().map(|(class, _)| (class.to_owned(), 0)));
        }
        if classes.is_empty() {
            classes.insert(DEFAULT_CLASS.into(), 0);
        }
        classes.values_mut().zip(0..).for_each(|(offset, index)| *offset = index);
        let mut this = Self { classes, totals: HashMap::new(), changes: BTreeMap::new() };
        let mut aliases = Vec::new();
        for &node in &parts.places {
            let name = name_of(node)?;
            draft.part("place", &name, node, |draft| this.add(draft, &name, node, &mut aliases))?;
        }
        // PIPE's expressions call a place by its id, even where another has that as its name.
        draft.counted.extend(aliases);
        Ok(this)
    }

    fn add(
        &mut self,
        draft: &mut Draft,
        name: &str,
        node: Element,
        aliases: &mut Vec<(String, Meaning)>,
    ) -> Result<()> {
        check_labels(node, &["initialMarking", "capacity"])?;
        let (id, first) = (node.need("id")?, draft.net.places.len());
        draft.identify(id, Node::Place(first))?;
        for class in self.classes.keys() {
            draft.charge(self.classes.len().min(16) + (id.len() + name.len() + class.len()) / 32)?;
            let index =
                draft.add_place(&if self.classes.len() > 1 { format!("{name}_{class}") } else { name.into() })?;
            aliases.push((format!("{id},{class}"), Meaning::Tokens(draft.net.places[index].name.clone())));
        }
        let total =
            if self.classes.len() > 1 { draft.add_total(name, first)? } else { draft.net.places[first].name.clone() };
        aliases.push((id.into(), Meaning::Tokens(total.clone())));
        for (offset, count) in self.counts(draft, label(node, "initialMarking").as_deref())? {
            draft.net.places[first + offset].initial = Initial::Count(count);
        }
        let capacity = self.capacity(draft, node)?;
        draft.capacities.insert(id.into(), capacity.clone().unwrap_or(Expr::Number(0.0)));
        if self.classes.len() == 1 {
            draft.net.places[first].capacity = capacity;
            self.totals.insert(first, (Expr::name(total), None));
        } else {
            self.totals.insert(first, (Expr::name(total), capacity));
        }
        Ok(())
    }

    /// PIPE writes 0 for no capacity, and Storm -1.
    fn capacity(&self, draft: &mut Draft, node: Element) -> Result<Option<Expr>> {
        let Some(text) = label(node, "capacity") else { return Ok(None) };
        let [(DEFAULT_CLASS, count)] = by_class(&text, &self.classes)?[..] else {
            bail!(Unsupported, "a capacity for each class of tokens is not supported");
        };
        match draft.read(count)? {
            Expr::Number(0.0 | -1.0) => Ok(None),
            number @ Expr::Number(_) => Ok(Some(number)),
            _ => bail!(Unsupported, "a capacity must be a number, but it is \"{count}\""),
        }
    }

    /// The counts that are not 0, each with the offset of its class.
    fn counts(&self, draft: &mut Draft, text: Option<&str>) -> Result<BTreeMap<usize, Expr>> {
        let mut counts = BTreeMap::new();
        for (class, count) in text.map_or(Ok(Vec::new()), |text| by_class(text, &self.classes))? {
            if counts.insert(self.classes[class], draft.read(count)?).is_some() {
                bail!(Model, "the class `{class}` is listed twice");
            }
        }
        counts.retain(|_, count| *count != Expr::Number(0.0));
        Ok(counts)
    }

    pub fn connect(&mut self, draft: &mut Draft, arc: Element) -> Result<()> {
        draft.arc(arc, arc.need("source")?, arc.need("target")?, |draft, link| {
            check_labels(arc, &["inscription", "type", "arctype", "arcpath"])?;
            let weights = self.counts(draft, Some(label(arc, "inscription").as_deref().unwrap_or("1")))?;
            let of_class = |offset| Link { place: link.place + offset, ..link };
            let is_pipe = arc.child("arcpath").is_some() || arc.listed("inscription", "value").next().is_some();
            let kind = label(arc, "type").or(label(arc, "arctype")).or(arc.get("type").map(str::to_owned));
            let kind = kind.as_deref().unwrap_or("normal");
            if kind == "normal" && is_pipe && link.is_input {
                self.block_while_empty(draft, link, &weights)?;
            }
            match kind {
                "normal" => weights.into_iter().try_for_each(|(offset, weight)| {
                    if self.totals[&link.place].1.is_some() {
                        let op = if link.is_input { BinaryOp::Subtract } else { BinaryOp::Add };
                        self.changes.entry((link.transition, link.place)).or_default().push((op, draft.copy(&weight)?));
                    }
                    draft.connect(of_class(offset), weight).map(drop)
                }),
                "inhibitor" if is_pipe => {
                    if weights.len() != self.classes.len()
                        || weights.values().any(|weight| *weight != Expr::Number(1.0))
                    {
                        draft.warn("any token blocks here, as in PIPE 5, whereas older versions heed the arc's weight");
                    }
                    (0..self.classes.len()).try_for_each(|offset| draft.inhibit(of_class(offset), Expr::Number(1.0)))
                }
                "inhibitor" | "inhibition" => {
                    weights.into_iter().try_for_each(|(offset, weight)| draft.inhibit(of_class(offset), weight))
                }
                other => bail!(Unsupported, "arcs of the type `{other}` are not supported"),
            }
        })
    }

    /// In PIPE 5 an input arc needs a token in its place, even where its weight is 0.
    fn block_while_empty(&self, draft: &mut Draft, link: Link, weights: &BTreeMap<usize, Expr>) -> Result<()> {
        if weights.values().any(|weight| matches!(weight, Expr::Number(_))) {
            return Ok(());
        }
        let total = draft.copy(&self.totals[&link.place].0)?;
        let takes_all =
            |offset: &usize| weights.get(offset) == Some(&Expr::name(&draft.net.places[link.place + offset].name));
        if !self.classes.values().all(takes_all) {
            draft.warn("a weight of 0 blocks only while the place is empty; the versions of PIPE differ on this");
        }
        draft.require(link.transition, total.binary(BinaryOp::Greater, Expr::Number(0.0)));
        Ok(())
    }

    /// A capacity that several classes share becomes a guard on the transitions that add to it.
    pub fn guard_capacities(self, draft: &mut Draft) -> Result<()> {
        for ((transition, place), changes) in self.changes {
            if let (total, Some(capacity)) = &self.totals[&place]
                && changes.iter().any(|(op, _)| *op == BinaryOp::Add)
            {
                let after = changes.into_iter().fold(draft.copy(total)?, |sum, (op, weight)| sum.binary(op, weight));
                draft.require(transition, after.binary(BinaryOp::AtMost, capacity.clone()));
            }
        }
        Ok(())
    }
}
