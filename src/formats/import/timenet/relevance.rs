//! Finds the places whose token values can change what a coloured net does.
//!
//! Elsewhere the order of a queue makes no difference, and TimeNET's stand-in for a plain token, an `int` that
//! nobody reads, becomes a plain token, which every method can handle.

use std::collections::HashSet;

use super::nodes::each;
use super::tokens::Colours;
use crate::error::Result;
use crate::formats::import::draft::Draft;
use crate::formats::xml::Element;
use crate::model::{ArcDecl, BinaryOp, DelayExpr, Expr, Initial, Net, Order, TokenExpr, TransitionDecl};

fn note_names<'a>(expr: &'a Expr, names: &mut HashSet<&'a str>) {
    expr.visit(&mut |part| {
        if let Expr::Name(name, _) | Expr::Field(name, ..) = part {
            names.insert(name);
        }
    });
}

fn variable(arc: &ArcDecl) -> Option<&str> {
    if let Some(TokenExpr::Variable(name)) = &arc.token { Some(name) } else { None }
}

/// The variables that decide whether, when or how often the transition fires.
fn deciding(transition: &TransitionDecl) -> HashSet<&str> {
    let mut seen = HashSet::new();
    let mut names: HashSet<_> =
        transition.inputs.iter().filter_map(variable).filter(|name| !seen.insert(*name)).collect();
    let delay = if let DelayExpr::Law(_, parameters) = &transition.delay { &parameters[..] } else { &[] };
    let weights = transition.inputs.iter().chain(&transition.outputs).map(|arc| &arc.weight);
    let clauses = [&transition.guard, &transition.weight, &transition.priority].into_iter().flatten();
    clauses.chain(delay).chain(weights).for_each(|expr| note_names(expr, &mut names));
    names
}

/// For each place, the places from which values flow into it; and the places whose values decide a firing.
fn flows(draft: &mut Draft) -> Result<(Vec<Vec<usize>>, Vec<usize>)> {
    let pairs = draft.net.transitions.iter().map(|part| part.inputs.len() * part.outputs.len() / 16).sum();
    draft.charge(pairs)?;
    let net = &draft.net;
    let (mut sources, mut read) = (vec![Vec::new(); net.places.len()], Vec::new());
    for transition in &net.transitions {
        let bound_to = |names: &HashSet<&str>| -> Result<Vec<usize>> {
            let arcs = transition.inputs.iter().filter(|arc| variable(arc).is_some_and(|name| names.contains(name)));
            arcs.map(|arc| net.find_place(&arc.place)).collect()
        };
        read.extend(bound_to(&deciding(transition))?);
        for arc in &transition.outputs {
            let mut names: HashSet<_> = variable(arc).into_iter().collect();
            if let Some(TokenExpr::Record(fields)) = &arc.token {
                fields.iter().for_each(|(_, value)| note_names(value, &mut names));
            }
            sources[net.find_place(&arc.place)?].extend(bound_to(&names)?);
        }
    }
    Ok((sources, read))
}

/// Marks the given places and all from which values reach them.
fn upstream(sources: &[Vec<usize>], mut open: Vec<usize>) -> Vec<bool> {
    let mut marked = vec![false; sources.len()];
    while let Some(place) = open.pop() {
        if !std::mem::replace(&mut marked[place], true) {
            open.extend(&sources[place]);
        }
    }
    marked
}

/// Marks the places whose tokens a guard reads.
fn guarded(net: &Net) -> Result<Vec<bool>> {
    let mut marked = vec![false; net.places.len()];
    for transition in &net.transitions {
        let mut names = HashSet::new();
        transition.guard.iter().for_each(|guard| note_names(guard, &mut names));
        for arc in transition.inputs.iter().filter(|arc| variable(arc).is_some_and(|name| names.contains(name))) {
            marked[net.find_place(&arc.place)?] = true;
        }
    }
    Ok(marked)
}

pub(super) fn settle(draft: &mut Draft, net: Element, colours: &Colours) -> Result<()> {
    let (sources, read) = flows(draft)?;
    let records = (0..sources.len()).filter(|&place| colours.holds_records(place));
    let kept = upstream(&sources, records.chain(read.iter().copied()).collect());
    let decides = upstream(&sources, read);
    let is_guarded = guarded(&draft.net)?;
    each(draft, net, "place", |draft, index, _, place| {
        let queue = place.choice("queue", &["Random", "FIFO", "LIFO"])?;
        if queue == "Random" || !kept[index] || draft.net.places[index].capacity == Some(Expr::Number(1.0)) {
            return Ok(());
        }
        if !decides[index] {
            draft
                .warn("the order of the queue is not kept, which changes no token count but only the values of tokens");
            return Ok(());
        }
        draft.net.places[index].order = Some(if queue == "FIFO" { Order::Fifo } else { Order::Lifo });
        if is_guarded[index] {
            draft.warn("a transition takes the first token that passes its local guard; TimeNET may look only at the first of all");
        }
        Ok(())
    })?;
    each(draft, net, "transition", |draft, index, _, _| {
        let inputs = &draft.net.transitions[index].inputs;
        let is_in = |marked: &[bool], arc: &ArcDecl| draft.net.find_place(&arc.place).is_ok_and(|place| marked[place]);
        let takes_several = inputs.iter().any(|arc| is_in(&kept, arc) && arc.weight != Expr::Number(1.0));
        let chooses = inputs.len() > 1 && inputs.iter().any(|arc| is_in(&decides, arc));
        if takes_several {
            draft.warn("an input such as 3'x was read as needing three equal tokens");
        }
        if chooses {
            draft.warn(
                "with several inputs, token values are drawn in proportion to the enabling degree; \
                 TimeNET may draw among all combinations of tokens",
            );
        }
        Ok(())
    })?;
    remove_colours(&mut draft.net, &kept);
    Ok(())
}

fn remove_colours(net: &mut Net, kept: &[bool]) {
    let mut plain = HashSet::new();
    for (place, _) in net.places.iter_mut().zip(kept).filter(|(_, kept)| !**kept) {
        place.colour = None;
        plain.insert(place.name.clone());
        if let Initial::Tokens(tokens) = &mut place.initial {
            let counts = tokens.drain(..).map(|(count, _)| count);
            place.initial = Initial::Count(Expr::joined(BinaryOp::Add, counts).unwrap_or(Expr::Number(0.0)));
        }
    }
    let arcs = net.transitions.iter_mut().flat_map(|part| part.inputs.iter_mut().chain(&mut part.outputs));
    arcs.filter(|arc| plain.contains(&arc.place)).for_each(|arc| arc.token = None);
    net.remove_unused_types();
}
