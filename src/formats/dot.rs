//! A net as a Graphviz picture.

use super::spn::{write_delay, write_expr};
use crate::model::{ArcDecl, Delay, Expr, Model, Place, TokenExpr, TransitionDecl};

/// Characters in one line of a label. More would swamp the picture, and Graphviz refuses very long strings.
const LONGEST_LINE: usize = 120;
const MOST_LINES: usize = 16;

pub(crate) fn write(model: &Model) -> String {
    let mut lines = vec!["digraph net {".to_owned(), "  rankdir=LR;".to_owned()];
    for (index, place) in model.places.iter().enumerate() {
        lines.push(format!("  p{index} [shape=ellipse, label={}];", label(place_lines(model, place))));
    }
    for (index, (declared, bound)) in model.source.transitions.iter().zip(&model.transitions).enumerate() {
        let look = match bound.delay {
            Delay::Immediate => "fillcolor=black, fontcolor=white",
            Delay::Exponential(_) => "fillcolor=white",
            Delay::General(_) | Delay::Dependent(..) => "fillcolor=lightgrey",
        };
        lines.push(format!(
            "  t{index} [shape=box, style=filled, {look}, label={}];",
            label(transition_lines(declared))
        ));
        let place = |name: &str| model.source.find_place(name).expect("a bound net names only its own places");
        for arc in &declared.inputs {
            lines.push(format!("  p{} -> t{index}{};", place(&arc.place), inscription(arc)));
        }
        for arc in &declared.outputs {
            lines.push(format!("  t{index} -> p{}{};", place(&arc.place), inscription(arc)));
        }
        for (name, value) in &declared.updates {
            let text = label([format!("= {}", write_expr(value))]);
            lines.push(format!("  t{index} -> p{} [style=dashed, label={text}];", place(name)));
        }
    }
    lines.join("\n") + "\n}\n"
}

fn place_lines(model: &Model, place: &Place) -> Vec<String> {
    let mut lines = vec![place.name.clone()];
    lines.extend(place.colour.map(|colour| format!(": {}", model.types[colour].name)));
    lines.extend((place.initial > 0).then(|| format!("= {}", place.initial)));
    lines.extend(place.capacity.map(|capacity| format!("capacity {capacity}")));
    lines
}

fn transition_lines(transition: &TransitionDecl) -> Vec<String> {
    let TransitionDecl { guard, servers, priority, weight, .. } = transition;
    let mut lines = vec![transition.name.clone(), write_delay(&transition.delay)];
    for (clause, value) in [("when", guard), ("servers", servers), ("priority", priority), ("weight", weight)] {
        lines.extend(value.as_ref().map(|value| format!("{clause} {}", write_expr(value))));
    }
    lines.extend(transition.resume.then(|| "resume".to_owned()));
    lines.extend(transition.resets.iter().map(|other| format!("reset {other}")));
    lines
}

/// The attributes of an arc: none for one plain token.
fn inscription(arc: &ArcDecl) -> String {
    let weight = (arc.weight != Expr::Number(1.0)).then(|| write_expr(&arc.weight));
    let token = arc.token.as_ref().map(|token| match token {
        TokenExpr::Variable(name) => name.clone(),
        TokenExpr::Record(fields) => {
            let fields: Vec<_> = fields.iter().map(|(name, value)| format!("{name}: {}", write_expr(value))).collect();
            format!("{{{}}}", fields.join(", "))
        }
    });
    let lines: Vec<String> = weight.into_iter().chain(token).collect();
    if lines.is_empty() { String::new() } else { format!(" [label={}]", label(lines)) }
}

/// A quoted string that Graphviz shows as it is, though it reads backslashes and `&...;` in labels.
fn label(lines: impl IntoIterator<Item = String>) -> String {
    let escaped = |(index, line): (usize, String)| {
        let shown = match line.char_indices().nth(LONGEST_LINE) {
            _ if index == MOST_LINES => "...".to_owned(),
            Some((end, _)) => format!("{}...", &line[..end]),
            None => line,
        };
        shown.replace(char::is_control, " ").replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("\"{}\"", lines.into_iter().take(MOST_LINES + 1).enumerate().map(escaped).collect::<Vec<_>>().join("\\n"))
}
