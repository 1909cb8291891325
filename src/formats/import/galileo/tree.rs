//! A fault tree as its file states it, with the names resolved.

use std::collections::HashMap;

use super::event::{Event, count, value};
use super::statements::{Statement, Statements, Token};
use crate::error::{Result, Span, bail, fault, suggestion};
use crate::formats::import::draft::Draft;
use crate::model::{Expr, limits};

pub(super) enum Kind {
    Event(Box<Event>),
    And,
    Or,
    Vote(usize),
    /// Where it is strict, inputs that fail together are out of order.
    PriorityAnd {
        is_strict: bool,
    },
    PriorityOr {
        is_strict: bool,
    },
    /// With the dormancy that its keyword suggests.
    Spare(Option<f64>),
    Sequence,
    Mutex,
    /// The first input is the trigger, which takes all the others along with this probability.
    Dependency(Option<Expr>),
    /// With no phases, `pace` is the fixed time between two visits, and else the rate of each phase.
    Inspection {
        phases: usize,
        pace: Expr,
    },
}

pub(super) struct Element<'a> {
    pub name: &'a str,
    pub span: Span,
    pub kind: Kind,
    pub inputs: Vec<usize>,
}

impl Element<'_> {
    pub fn event(&self) -> Option<&Event> {
        if let Kind::Event(event) = &self.kind { Some(event) } else { None }
    }

    /// Whether it is an event or a gate, and not a rule about others.
    pub fn can_fail(&self) -> bool {
        !matches!(self.kind, Kind::Sequence | Kind::Mutex | Kind::Dependency(_) | Kind::Inspection { .. })
    }

    pub fn is_spare(&self) -> bool {
        matches!(self.kind, Kind::Spare(_))
    }

    /// Runs `work`, whose errors and warnings then name this element.
    pub fn named<'d, T>(&self, draft: &mut Draft<'d>, work: impl FnOnce(&mut Draft<'d>) -> Result<T>) -> Result<T> {
        draft.part_at(if self.event().is_some() { "event" } else { "gate" }, self.name, self.span, work)
    }

    pub fn warn(&self, draft: &mut Draft, message: &str) {
        draft.warn_of(if self.event().is_some() { "event" } else { "gate" }, self.name, message);
    }

    pub fn refuse<T>(&self, draft: &mut Draft, message: &str) -> Result<T> {
        self.named(draft, |_| bail!(Unsupported, "{message}"))
    }
}

pub(super) struct Tree<'a> {
    pub elements: Vec<Element<'a>>,
    pub top: usize,
}

impl<'a> Tree<'a> {
    pub fn read(draft: &mut Draft, text: &'a str) -> Result<Self> {
        let (mut statements, mut top, mut definitions) = (Statements::new(text), None, Vec::new());
        while let Some(statement) = statements.next()? {
            let at_start = |error: crate::error::Error| error.at(statement.span);
            match statement.tokens[..] {
                [keyword, name] if keyword.is("toplevel") && top.is_none() => {
                    top = Some((name.name().map_err(at_start)?, statement.span));
                }
                [keyword, ..] if keyword.is("toplevel") => {
                    return Err(at_start(fault!(Parse, "a tree has one `toplevel`, with one name and then `;`")));
                }
                [keyword, name] if keyword.is("param") => parameter(draft, name).map_err(at_start)?,
                _ if definitions.len() == limits::PARTS => {
                    bail!(Limit, "a tree can have at most {} gates and events", limits::PARTS)
                }
                _ => definitions.push(statement),
            }
        }
        let mut index = HashMap::new();
        for Statement { tokens, span } in &definitions {
            let name = tokens[0].name().map_err(|error| error.at(*span))?;
            if index.insert(name, index.len()).is_some() {
                return Err(fault!(Model, "`{name:.200}` is defined twice").at(*span));
            }
        }
        let elements = definitions.iter().map(|statement| element(draft, statement, &index)).collect::<Result<_>>()?;
        let Some((top, span)) = top else { bail!(Model, "the tree has no `toplevel`") };
        let mut tree = Self { elements, top: find(&index, top).map_err(|error| error.at(span))? };
        tree.give_sequences_outputs(draft);
        tree.drop_rules_from_inputs(draft)?;
        Ok(tree)
    }

    /// A sequence that feeds a gate is an "and" as well.
    fn give_sequences_outputs(&mut self, draft: &mut Draft) {
        let inputs: Vec<_> = self.elements.iter().flat_map(|element| element.inputs.iter().copied()).collect();
        for index in inputs.into_iter().chain([self.top]) {
            let element = &mut self.elements[index];
            if matches!(element.kind, Kind::Sequence) {
                element
                    .warn(draft, "the sequence fails when all its inputs have, as in DFTCalc; in Storm it never does");
                let kind = std::mem::replace(&mut element.kind, Kind::And);
                let rule = Element { kind, inputs: element.inputs.clone(), ..*element };
                self.elements.push(rule);
            }
        }
    }

    /// Drawings hang a dependency under a gate only to connect it.
    fn drop_rules_from_inputs(&mut self, draft: &mut Draft) -> Result<()> {
        let can_fail: Vec<_> = self.elements.iter().map(Element::can_fail).collect();
        if !can_fail[self.top] {
            return self.elements[self.top].refuse(draft, "it cannot fail, so it cannot be the `toplevel`");
        }
        for element in &mut self.elements {
            if !element.can_fail() && element.inputs.iter().any(|&input| !can_fail[input]) {
                return element.refuse(draft, "each of its inputs must be an event, or a gate that can fail");
            }
            element.inputs.retain(|&input| can_fail[input]);
            if element.inputs.is_empty() && !matches!(element.kind, Kind::Event(_) | Kind::Or) {
                return element.refuse(draft, "none of its inputs can fail");
            }
        }
        Ok(())
    }
}

/// Storm's parameters have no value in the file.
fn parameter(draft: &mut Draft, name: Token) -> Result<()> {
    let name = name.name()?;
    let missing = || fault!(Model, "the file gives no value for `{name:.200}`; supply it as a parameter");
    let value = draft.given(name).ok_or_else(missing)?;
    draft.add_param(name, Expr::Number(value), false)
}

fn find(index: &HashMap<&str, usize>, name: &str) -> Result<usize> {
    let hint = || suggestion(name, index.keys().copied());
    index.get(name).copied().ok_or_else(|| fault!(Model, "no gate or event is called `{name:.200}`{}", hint()))
}

fn element<'a>(draft: &mut Draft, statement: &Statement<'a>, index: &HashMap<&str, usize>) -> Result<Element<'a>> {
    let (name, span, rest) = (statement.tokens[0].name()?, statement.span, &statement.tokens[1..]);
    let is_gate = |word: Token| ["pdep", "pand<", "por<"].into_iter().any(|keyword| word.is(keyword));
    if matches!(rest, [key, Token::Equals, ..] if !is_gate(*key)) {
        let event = draft.part_at("event", name, span, |draft| Event::read(draft, rest))?;
        return Ok(Element { name, span, kind: Kind::Event(Box::new(event)), inputs: Vec::new() });
    }
    draft.part_at("gate", name, span, |draft| {
        let (kind, inputs) = match rest {
            [keyword, Token::Equals, Token::Word(text), inputs @ ..] if keyword.is("pdep") => {
                let probability = Some(value(draft, "pdep", text, 0.0, 1.0)?);
                (Kind::Dependency(probability.filter(|value| *value != Expr::Number(1.0))), inputs)
            }
            [Token::Word(word), Token::Equals, inputs @ ..] => {
                (gate(draft, &format!("{word}="), inputs.len())?, inputs)
            }
            [Token::Word(word), inputs @ ..] => (gate(draft, word, inputs.len())?, inputs),
            _ => bail!(Parse, "expected a kind of gate, such as `and`, or an attribute, such as `lambda=0.01`"),
        };
        let is_quoted = |token: &Token| matches!(token, Token::Quoted(_));
        let inputs = inputs.iter().map(|input| match find(index, input.name()?) {
            Err(_) if !is_quoted(input) && is_quoted(&statement.tokens[0]) => {
                bail!(Parse, "`{:.60}` is no input; a `;` may be missing before it", input.name()?)
            }
            found => found,
        });
        let inputs = inputs.collect::<Result<Vec<_>>>()?;
        if inputs.len() <= usize::from(matches!(kind, Kind::Dependency(_))) {
            bail!(Model, "it has too few inputs");
        }
        Ok(Element { name, span, kind, inputs })
    })
}

fn gate(draft: &mut Draft, written: &str, inputs: usize) -> Result<Kind> {
    let keyword = written.to_ascii_lowercase();
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    if let Some((phases, pace)) = keyword.split_once("insp").filter(|(phases, _)| is_digits(phases)) {
        let phases = if phases.is_empty() { 0 } else { count("the number of phases", phases, 0)? };
        let pace = value(draft, "insp", pace, 0.0, f64::MAX)?;
        if pace == Expr::Number(0.0) {
            bail!(Model, "the number after `insp` must be positive");
        }
        return Ok(Kind::Inspection { phases, pace });
    }
    let vote = keyword.split_once("of").or(keyword.strip_prefix("vot").map(|least| (least, "")));
    if let Some((least, total)) = vote.filter(|(least, total)| is_digits(least) && is_digits(total)) {
        let least = count("the threshold of a vote", least, 1)?;
        if least > inputs || !total.is_empty() && total.parse() != Ok(inputs) {
            draft.warn("the vote does not fit the number of its inputs; it counts those listed, as in DFTCalc");
        }
        return Ok(Kind::Vote(least));
    }
    Ok(match keyword.as_str() {
        "and" => Kind::And,
        "or" => Kind::Or,
        "pand" | "pand<=" | "pand-inc" | "pand-incl" => Kind::PriorityAnd { is_strict: false },
        "pand<" | "pand-ex" | "pand-excl" => Kind::PriorityAnd { is_strict: true },
        "por" | "por<=" | "por-inc" | "por-incl" => Kind::PriorityOr { is_strict: false },
        "por<" | "por-ex" | "por-excl" => Kind::PriorityOr { is_strict: true },
        "csp" => Kind::Spare(Some(0.0)),
        "hsp" => Kind::Spare(Some(1.0)),
        "wsp" | "spare" => Kind::Spare(None),
        "seq" => Kind::Sequence,
        "mutex" => Kind::Mutex,
        "fdep" => Kind::Dependency(None),
        _ => bail!(Unsupported, "gates of the kind `{written:.60}` are not supported"),
    })
}
