//! Writes nets and their parts as `.spn` text that reads back to the same net.

use std::borrow::Cow;

use super::keywords::ends_a_clause;
use crate::error::{Result, bail};
use crate::formats::lexer::{continues_word, starts_word};
use crate::formats::parser::{PREFIX_PRECEDENCE, right_precedence};
use crate::model::{
    AGGREGATES, ArcDecl, BinaryOp, Definition, DelayExpr, Expr, Initial, MeasureDecl, MeasureExpr, Name, Net,
    PlaceDecl, QueryExpr, Range, RewardDecl, Statement, TokenExpr, TransitionDecl, UnaryOp, split_indices,
};

/// How a callback is shown in messages. No name can hold it, since names have no control characters.
const CALLBACK: &str = "\u{1}callback";

pub(crate) fn write_net(net: &Net) -> Result<String> {
    let lines = |lines: &mut dyn Iterator<Item = String>| lines.map(|line| line + "\n").collect::<String>();
    let mut sections = vec![
        lines(&mut net.clocks_intermediate.then(|| "clocks intermediate".to_owned()).into_iter()),
        lines(&mut net.params.iter().map(|param| definition("param", param))),
        lines(&mut net.types.iter().map(|colour| {
            let fields = commas(&colour.fields, |(field, kind)| format!("{}: {}", word(field), kind.name()));
            format!("type {} {{ {fields} }}", word(&colour.name))
        })),
    ];
    for ([places, formulas, transitions, rewards, measures], block) in net.stretches() {
        let importance = net.importance.iter().filter(|_| block.is_none());
        sections.extend([
            lines(&mut net.places[places].iter().map(place)),
            lines(&mut net.formulas[formulas].iter().map(|formula| definition("formula", formula))),
            lines(&mut net.transitions[transitions].iter().map(transition)),
            lines(&mut net.rewards[rewards].iter().map(reward)),
            lines(&mut importance.map(|importance| format!("importance {}", expr(importance, 0)))),
            lines(&mut net.measures[measures].iter().map(named_measure)),
            lines(&mut block.iter().map(|block| statement(&block.statement, 0))),
        ]);
    }
    let text = sections.into_iter().filter(|section| !section.is_empty()).collect::<Vec<_>>().join("\n");
    if let Some(line) = text.lines().find(|line| line.contains(CALLBACK)) {
        bail!(Unsupported, "a callback cannot be written as text: {}", for_people(line));
    }
    Ok(text)
}

pub(crate) fn write_expr(value: &Expr) -> String {
    for_people(&expr(value, 0))
}

pub(crate) fn write_delay(value: &DelayExpr) -> String {
    for_people(&delay(value))
}

pub(crate) fn write_measure(value: &MeasureExpr) -> String {
    for_people(&measure(value, 0))
}

fn for_people(text: &str) -> String {
    text.replace(CALLBACK, "<callback>")
}

fn commas<T>(items: &[T], write: impl Fn(&T) -> String) -> String {
    items.iter().map(write).collect::<Vec<_>>().join(", ")
}

fn word(name: &str) -> Cow<'_, str> {
    let bare = name.starts_with(starts_word) && name.chars().all(continues_word);
    if bare { name.into() } else { format!("`{}`", name.replace('`', "``")).into() }
}

/// The name of a part, with these indices or with those that it ends in.
fn name(name: &str, indices: &[Expr]) -> String {
    match (indices, split_indices(name)) {
        ([], None) => word(name).into(),
        ([], Some((base, _))) => format!("{}{}", word(base), name[base.len()..].replace(',', ", ")),
        _ => format!("{}[{}]", word(name), commas(indices, |index| expr(index, 0))),
    }
}

fn pattern(pattern: &impl Name) -> String {
    let (_, base, indices) = pattern.split();
    name(base, indices)
}

fn range(Range { index, from, to, .. }: &Range) -> String {
    let index = if ends_a_clause(index) { format!("`{index}`").into() } else { word(index) };
    format!("{index} in {}..{}", expr(from, 0), expr(to, 0))
}

/// The loops before an item of a list.
fn loops(item: &impl Name) -> String {
    item.split().0.iter().map(|own| format!("for {}: ", range(own))).collect()
}

fn statement(value: &Statement, depth: usize) -> String {
    let indent = "  ".repeat(depth);
    let text = match value {
        Statement::Place(part) => place(part),
        Statement::Formula(part) => definition("formula", part),
        Statement::Transition(part) => transition(part),
        Statement::Reward(part) => reward(part),
        Statement::Measure(part) => named_measure(part),
        Statement::For(own, body) => {
            let body: String = body.iter().map(|inner| statement(inner, depth + 1) + "\n").collect();
            format!("for {} {{\n{body}{indent}}}", range(own))
        }
    };
    indent + &text
}

fn definition(keyword: &str, part: &Definition<impl Name>) -> String {
    format!("{keyword} {} = {}", pattern(&part.name), expr(&part.value, 0))
}

fn named_measure(part: &MeasureDecl<impl Name>) -> String {
    format!("measure {} = {}", pattern(&part.name), measure(&part.measure, 0))
}

fn number(value: f64) -> String {
    match value {
        _ if value.is_nan() => "(0 / 0)".into(),
        _ if value != 0.0 && value.is_finite() && !(1e-5..1e15).contains(&value.abs()) => format!("{value:e}"),
        _ => value.to_string(),
    }
}

fn bracketed(text: String, precedence: u8, least: u8) -> String {
    if precedence < least { format!("({text})") } else { text }
}

/// Writes an operand for a position that needs at least the precedence `least`.
fn expr(value: &Expr, least: u8) -> String {
    match value {
        Expr::Number(x) if x.is_sign_negative() => bracketed(number(*x), PREFIX_PRECEDENCE, least),
        Expr::Number(x) => number(*x),
        Expr::Text(text) => format!("\"{}\"", text.replace('"', "\"\"")),
        Expr::Name(..) | Expr::Enabled(..) | Expr::Count { .. } => named(value, &[]),
        Expr::Indexed(inner, indices) => named(inner, indices),
        Expr::Size(list, _) => format!("size({})", name(list, &[])),
        Expr::Aggregate(op, over) => {
            let function = AGGREGATES.iter().find(|(_, own)| own == op).map_or("", |(function, _)| function);
            format!("{function}({}: {})", range(&over.0), expr(&over.1, 0))
        }
        Expr::Field(variable, field, _) => format!("{}.{}", word(variable), word(field)),
        Expr::Unary(op, operand) => match UnaryOp::FUNCTIONS.iter().find(|(_, function)| function == op) {
            Some((function, _)) => format!("{function}({})", expr(operand, 0)),
            None => {
                let sign = if *op == UnaryOp::Not { '!' } else { '-' };
                bracketed(format!("{sign}{}", expr(operand, PREFIX_PRECEDENCE)), PREFIX_PRECEDENCE, least)
            }
        },
        Expr::Chain(first, rest) if matches!(rest[0].0, BinaryOp::Min | BinaryOp::Max) => {
            format!("{}({}, {})", rest[0].0.symbol(), expr(first, 0), commas(rest, |(_, operand)| expr(operand, 0)))
        }
        Expr::Chain(first, rest) => chain(&**first, rest, least, expr),
        Expr::If(parts) => format!("if({})", commas(&parts[..], |part| expr(part, 0))),
        Expr::Callback(_) => CALLBACK.into(),
        Expr::List(items) => format!("[{}]", commas(items, |item| expr(item, 0))),
    }
}

fn named(value: &Expr, indices: &[Expr]) -> String {
    match value {
        Expr::Name(text, _) => name(text, indices),
        Expr::Enabled(transition, _) => format!("enabled({})", name(transition, indices)),
        Expr::Count { place, variable, condition, .. } => {
            format!("count({}({}), {})", name(place, indices), word(variable), expr(condition, 0))
        }
        _ => expr(value, 0),
    }
}

fn chain<T>(first: &T, rest: &[(BinaryOp, T)], least: u8, write: fn(&T, u8) -> String) -> String {
    let precedence = rest[0].0.precedence();
    let mut text = write(first, precedence + 1);
    for (op, operand) in rest {
        text += &format!(" {} {}", op.symbol(), write(operand, right_precedence(*op)));
    }
    bracketed(text, precedence, least)
}

fn measure(value: &MeasureExpr, least: u8) -> String {
    match value {
        MeasureExpr::Number(x) if x.is_sign_negative() => bracketed(number(*x), PREFIX_PRECEDENCE, least),
        MeasureExpr::Number(x) => number(*x),
        MeasureExpr::Chain(first, rest) => chain(&**first, rest, least, measure),
        MeasureExpr::Function(op, operand) => {
            let function = UnaryOp::FUNCTIONS.iter().find(|(_, own)| own == op).map_or("", |(function, _)| function);
            format!("{function}({})", measure(operand, 0))
        }
        // Written out, an operator over a range may be no call any more.
        MeasureExpr::Constant(call) => match &**call {
            Expr::Size(..) | Expr::If(_) | Expr::Unary(UnaryOp::Abs | UnaryOp::Floor | UnaryOp::Ceil, _) => {
                expr(call, 0)
            }
            Expr::Aggregate(BinaryOp::Min | BinaryOp::Max, _) => expr(call, 0),
            Expr::Chain(_, rest) if matches!(rest[0].0, BinaryOp::Min | BinaryOp::Max) => expr(call, 0),
            _ => format!("if(1, {}, 0)", expr(call, 0)),
        },
        MeasureExpr::Sum(over) => format!("sum({}: {})", range(&over.0), measure(&over.1, 0)),
        MeasureExpr::Name(text, _) => name(text, &[]),
        MeasureExpr::Query(own) => query(own, &[]),
        MeasureExpr::Indexed(inner, indices) => match &**inner {
            MeasureExpr::Name(text, _) => name(text, indices),
            MeasureExpr::Query(own) => query(own, indices),
            _ => measure(inner, least),
        },
    }
}

#[inline(never)]
fn query(query: &QueryExpr, indices: &[Expr]) -> String {
    let call = |function: &str, first: &Expr, labelled: &[(&str, Option<&Expr>)]| {
        let rest = labelled.iter().filter_map(|(label, value)| Some(format!(", {label}{}", expr((*value)?, 0))));
        format!("{function}({}{})", expr(first, 0), rest.collect::<String>())
    };
    match query {
        QueryExpr::Reach { goal, before, from, within } => {
            let labelled = [("before: ", before), ("from: ", from), ("within: ", within)];
            call("reach", goal, &labelled.map(|(label, value)| (label, value.as_ref())))
        }
        QueryExpr::MeanTime { goal } => call("mean_time", goal, &[]),
        QueryExpr::Transient { value, at } => call("transient", value, &[("at: ", Some(at))]),
        QueryExpr::Accumulated { value, until, within } => {
            call("accumulated", value, &[("until: ", until.as_ref()), ("within: ", within.as_ref())])
        }
        QueryExpr::Steady { value } => call("steady", value, &[]),
        QueryExpr::Throughput { transition, .. } => format!("throughput({})", name(transition, indices)),
        QueryExpr::Frequency { condition } => call("frequency", condition, &[]),
        QueryExpr::Quantile { goal, probability } => call("quantile", goal, &[("", Some(probability))]),
    }
}

fn multiplied(count: &Expr, subject: String) -> String {
    if *count == Expr::Number(1.0) { subject } else { format!("{} * {subject}", expr(count, u8::MAX)) }
}

fn token(token: &TokenExpr) -> String {
    match token {
        TokenExpr::Variable(variable) => word(variable).into(),
        TokenExpr::Record(fields) => {
            format!("{{{}}}", commas(fields, |(field, value)| format!("{}: {}", word(field), expr(value, 0))))
        }
    }
}

fn place(place: &PlaceDecl<impl Name>) -> String {
    let mut text = format!("place {}", pattern(&place.name));
    if let Some(colour) = &place.colour {
        text += &format!(" : {}", word(colour));
    }
    match &place.initial {
        Initial::Count(Expr::Number(0.0)) => {}
        Initial::Tokens(tokens) if tokens.is_empty() => {}
        Initial::Count(count) => text += &format!(" = {}", expr(count, 0)),
        Initial::Tokens(tokens) => text += &format!(" = {}", commas(tokens, |(n, value)| multiplied(n, token(value)))),
    }
    if let Some(capacity) = &place.capacity {
        text += &format!(" capacity {}", expr(capacity, 0));
    }
    if let Some(order) = place.order {
        text += &format!(" order {}", order.name());
    }
    text
}

fn delay(value: &DelayExpr) -> String {
    match value {
        DelayExpr::Shifted(shift, inner) => format!("shifted({}, {})", expr(shift, 0), delay(inner)),
        DelayExpr::Mixture(parts) => {
            format!("mixture({})", commas(parts, |(weight, part)| format!("{}: {}", expr(weight, 0), delay(part))))
        }
        DelayExpr::Empirical(values) => format!("empirical({})", expr(values, 0)),
        DelayExpr::Immediate => "imm".into(),
        DelayExpr::Law(kind, parameters) => format!("{}({})", kind.name(), commas(parameters, |value| expr(value, 0))),
        DelayExpr::Expoly(pieces) => {
            let pieces =
                pieces.iter().map(|p| format!("{}, {}: {}", expr(&p.from, 0), expr(&p.to, 0), expr(&p.density, 0)));
            format!("expoly({})", pieces.collect::<Vec<_>>().join("; "))
        }
    }
}

fn arc(arc: &ArcDecl<impl Name>) -> String {
    let token = arc.token.as_ref().map_or(String::new(), |value| format!("({})", token(value)));
    loops(&arc.place) + &multiplied(&arc.weight, format!("{}{token}", pattern(&arc.place)))
}

fn transition(part: &TransitionDecl<impl Name>) -> String {
    let mut words = vec![format!("transition {} :", pattern(&part.name))];
    words.extend([commas(&part.inputs, arc), "->".into(), commas(&part.outputs, arc), "@".into(), delay(&part.delay)]);
    let clauses = [
        ("servers", &part.servers),
        ("priority", &part.priority),
        ("weight", &part.weight),
        ("rarity", &part.rarity),
        ("when", &part.guard),
    ];
    words.extend(clauses.iter().filter_map(|(clause, value)| Some(format!("{clause} {}", expr(value.as_ref()?, 0)))));
    if !part.updates.is_empty() {
        words.push(format!(
            "set {}",
            commas(&part.updates, |(to, value)| format!("{}{} = {}", loops(to), pattern(to), expr(value, 0)))
        ));
    }
    if !part.resets.is_empty() {
        words.push(format!("reset {}", commas(&part.resets, |other| loops(other) + &pattern(other))));
    }
    words.extend(part.resume.then(|| "resume".to_owned()));
    words.retain(|word| !word.is_empty());
    words.join(" ")
}

fn reward(reward: &RewardDecl<impl Name>) -> String {
    let rate = reward.rate.iter().map(|rate| format!("rate {}", expr(rate, 0)));
    let impulses =
        reward.impulses.iter().map(|(on, value)| format!("{}impulse {}: {}", loops(on), pattern(on), expr(value, 0)));
    let parts = rate.chain(impulses).collect::<Vec<_>>();
    format!("reward {} = {}", pattern(&reward.name), if parts.is_empty() { "rate 0".into() } else { parts.join(", ") })
}
