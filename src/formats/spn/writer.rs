//! Writes nets and their parts as `.spn` text that reads back to the same net.

use std::borrow::Cow;

use crate::error::{Result, bail};
use crate::formats::lexer::{continues_word, starts_word};
use crate::formats::parser::{PREFIX_PRECEDENCE, right_precedence};
use crate::model::{
    ArcDecl, BinaryOp, DelayExpr, Expr, Initial, MeasureExpr, Net, PlaceDecl, QueryExpr, RewardDecl, TokenExpr,
    TransitionDecl, UnaryOp,
};

/// How a callback is shown in messages. No name can hold it, since names have no control characters.
const CALLBACK: &str = "\u{1}callback";

pub(crate) fn write_net(net: &Net) -> Result<String> {
    let lines = |lines: &mut dyn Iterator<Item = String>| lines.map(|line| line + "\n").collect::<String>();
    let sections = [
        lines(&mut net.clocks_intermediate.then(|| "clocks intermediate".to_owned()).into_iter()),
        lines(&mut net.params.iter().map(|param| format!("param {} = {}", name(&param.name), expr(&param.value, 0)))),
        lines(&mut net.types.iter().map(|colour| {
            let fields = commas(&colour.fields, |(field, kind)| format!("{}: {}", name(field), kind.name()));
            format!("type {} {{ {fields} }}", name(&colour.name))
        })),
        lines(&mut net.places.iter().map(place)),
        lines(&mut net.formulas.iter().map(|part| format!("formula {} = {}", name(&part.name), expr(&part.value, 0)))),
        lines(&mut net.transitions.iter().map(transition)),
        lines(&mut net.rewards.iter().map(reward)),
        lines(&mut net.importance.iter().map(|importance| format!("importance {}", expr(importance, 0)))),
        lines(
            &mut net
                .measures
                .iter()
                .map(|part| format!("measure {} = {}", name(&part.name), measure(&part.measure, 0))),
        ),
    ];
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

fn name(name: &str) -> Cow<'_, str> {
    let bare = name.starts_with(starts_word) && name.chars().all(continues_word);
    if bare { name.into() } else { format!("`{}`", name.replace('`', "``")).into() }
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
        Expr::Name(text, _) => name(text).into(),
        Expr::Field(variable, field, _) => format!("{}.{}", name(variable), name(field)),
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
        Expr::Enabled(transition, _) => format!("enabled({})", name(transition)),
        Expr::Count { place, variable, condition, .. } => {
            format!("count({}({}), {})", name(place), name(variable), expr(condition, 0))
        }
        Expr::Callback(_) => CALLBACK.into(),
        Expr::List(items) => format!("[{}]", commas(items, |item| expr(item, 0))),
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
    let labelled =
        |label: &str, value: Option<&Expr>| value.map_or(String::new(), |v| format!(", {label}: {}", expr(v, 0)));
    match value {
        MeasureExpr::Number(x) => number(*x),
        MeasureExpr::Name(text, _) => name(text).into(),
        MeasureExpr::Chain(first, rest) => chain(&**first, rest, least, measure),
        MeasureExpr::Query(query) => match &**query {
            QueryExpr::Reach { goal, before, within } => {
                let (before, within) = (labelled("before", before.as_ref()), labelled("within", within.as_ref()));
                format!("reach({}{before}{within})", expr(goal, 0))
            }
            QueryExpr::MeanTime { goal } => format!("mean_time({})", expr(goal, 0)),
            QueryExpr::Transient { value, at } => format!("transient({}{})", expr(value, 0), labelled("at", Some(at))),
            QueryExpr::Accumulated { value, within } => {
                format!("accumulated({}{})", expr(value, 0), labelled("within", Some(within)))
            }
            QueryExpr::Steady { value } => format!("steady({})", expr(value, 0)),
            QueryExpr::Throughput { transition, .. } => format!("throughput({})", name(transition)),
        },
    }
}

fn multiplied(count: &Expr, subject: String) -> String {
    if *count == Expr::Number(1.0) { subject } else { format!("{} * {subject}", expr(count, u8::MAX)) }
}

fn token(token: &TokenExpr) -> String {
    match token {
        TokenExpr::Variable(variable) => name(variable).into(),
        TokenExpr::Record(fields) => {
            format!("{{{}}}", commas(fields, |(field, value)| format!("{}: {}", name(field), expr(value, 0))))
        }
    }
}

fn place(place: &PlaceDecl) -> String {
    let mut text = format!("place {}", name(&place.name));
    if let Some(colour) = &place.colour {
        text += &format!(" : {}", name(colour));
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

fn arc(arc: &ArcDecl) -> String {
    let token = arc.token.as_ref().map_or(String::new(), |value| format!("({})", token(value)));
    multiplied(&arc.weight, format!("{}{token}", name(&arc.place)))
}

fn transition(part: &TransitionDecl) -> String {
    let mut words = vec![format!("transition {} :", name(&part.name))];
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
        words
            .push(format!("set {}", commas(&part.updates, |(to, value)| format!("{} = {}", name(to), expr(value, 0)))));
    }
    if !part.resets.is_empty() {
        words.push(format!("reset {}", commas(&part.resets, |other| name(other).into())));
    }
    words.extend(part.resume.then(|| "resume".to_owned()));
    words.retain(|word| !word.is_empty());
    words.join(" ")
}

fn reward(reward: &RewardDecl) -> String {
    let rate = reward.rate.iter().map(|rate| format!("rate {}", expr(rate, 0)));
    let impulses = reward.impulses.iter().map(|(on, value)| format!("impulse {}: {}", name(on), expr(value, 0)));
    let parts = rate.chain(impulses).collect::<Vec<_>>();
    format!("reward {} = {}", name(&reward.name), if parts.is_empty() { "rate 0".into() } else { parts.join(", ") })
}
