//! What the firing of a binding does to the marking.

use super::formula::{Compiler, Formula, Scope};
use super::group::Link;
use super::marking::{Layout, Marking};
use crate::error::{Result, bail};
use crate::model::{Model, Term, Token, Transition};

/// A binding, and the numbers of its firing.
pub(super) struct Firing {
    /// A frame with the variables' fields, and after them those of the new tokens.
    pub frame: Vec<f64>,
    /// The weights of the inputs and outputs, and later the values of `set`.
    amounts: Vec<i32>,
}

impl Firing {
    pub fn new(frame: usize) -> Self {
        Self { frame: vec![0.0; frame], amounts: Vec::new() }
    }
}

pub(super) struct Effect {
    inputs: Vec<Link>,
    /// Each with the fields of its token, if it builds one.
    outputs: Vec<(Link, Vec<Formula>)>,
    updates: Vec<(u32, Formula)>,
    /// Whether `update` reads `enabled`, so that the flags must first be brought up to date.
    pub reads_flags: bool,
}

impl Effect {
    /// Takes room in the scope for the tokens that it builds.
    pub fn new(transition: &Transition, scope: &mut Scope, compiler: &mut Compiler) -> Self {
        fn fields(token: &Option<Token>) -> Option<&[Term]> {
            if let Some(Token::Record(fields)) = token { Some(fields) } else { None }
        }
        let mut at = scope.free;
        scope.free += transition.outputs.iter().filter_map(|arc| fields(&arc.token)).map(<[_]>::len).sum::<usize>();
        let mut outputs = Vec::new();
        for arc in &transition.outputs {
            let mut link = Link::new(arc, scope, compiler);
            let terms = fields(&arc.token).inspect(|_| link.token = Some(compiler.seat(arc.place, at))).unwrap_or(&[]);
            at += terms.len();
            outputs.push((link, terms.iter().map(|term| compiler.formula(term, scope)).collect()));
        }
        let updates = &transition.updates;
        Self {
            inputs: transition.inputs.iter().map(|arc| Link::new(arc, scope, compiler)).collect(),
            outputs,
            updates: updates.iter().map(|(place, value)| (*place, compiler.formula(value, scope))).collect(),
            reads_flags: updates.iter().any(|(_, value)| value.contains(|term| matches!(term, Term::Enabled(_)))),
        }
    }

    /// Reads all weights and new tokens in the marking as it is, and then removes the inputs.
    #[inline]
    pub fn take(&self, layout: &Layout, marking: &mut Marking, firing: &mut Firing) -> Result<()> {
        let Firing { frame, amounts } = firing;
        amounts.clear();
        for link in &self.inputs {
            amounts.push(link.weight.tokens(marking, frame)?);
        }
        for (link, fields) in &self.outputs {
            let amount = link.weight.tokens(marking, frame)?;
            amounts.push(amount);
            let Some(seat) = link.token.filter(|_| amount > 0) else { continue };
            for (field, formula) in fields.iter().enumerate() {
                let value = formula.eval(marking, frame)?;
                if formula.program.constant().is_none() {
                    layout.model.check_field(link.place, field, value)?;
                }
                // Adding 0 turns -0 into 0.
                frame[seat.at + field] = value + 0.0;
            }
        }
        self.inputs.iter().zip(&*amounts).try_for_each(|(link, amount)| carry(link, -amount, layout, marking, frame))
    }

    #[inline]
    pub fn give(&self, layout: &Layout, marking: &mut Marking, firing: &Firing) -> Result<()> {
        let mut outputs = self.outputs.iter().zip(&firing.amounts[self.inputs.len()..]);
        outputs.try_for_each(|((link, _), amount)| carry(link, *amount, layout, marking, &firing.frame))
    }

    /// Carries out `set`.
    #[inline]
    pub fn update(&self, marking: &mut Marking, firing: &mut Firing) -> Result<()> {
        firing.amounts.clear();
        for (_, value) in &self.updates {
            firing.amounts.push(value.tokens(marking, &mut firing.frame)?);
        }
        for (&(place, _), &tokens) in self.updates.iter().zip(&firing.amounts) {
            marking.set_counter(place, tokens);
        }
        Ok(())
    }
}

#[inline]
fn carry(link: &Link, change: i32, layout: &Layout, marking: &mut Marking, frame: &[f64]) -> Result<()> {
    match link.token {
        _ if change == 0 => Ok(()),
        Some(seat) => marking.add(layout, seat.bag, &frame[seat.fields()], change),
        None => marking.add_plain(layout, link.place, change),
    }
}

impl Model {
    /// Checks a value for a field of a token in a coloured place.
    #[inline]
    pub fn check_field(&self, place: u32, field: usize, value: f64) -> Result<()> {
        let place = &self.places[place as usize];
        match place.colour.map(|colour| &self.types[colour].fields[field]) {
            Some((name, kind)) if !kind.admits(value) => {
                let (place, kind) = (&place.name, kind.name());
                bail!(Model, "the field `{name}` of a token for `{place}` is of the type {kind}, and cannot be {value}")
            }
            _ => Ok(()),
        }
    }
}
