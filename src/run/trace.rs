//! One trajectory of a net, as rows of a table.

use std::sync::Arc;

use super::stepper::Stepper;
use crate::error::{Result, fault};
use crate::formats::spn;
use crate::model::{FieldType, Model, Term};

enum Column {
    Count(usize),
    /// Of a coloured place, with the index of its type.
    Tokens(usize, usize),
    Value(Term),
}

/// One random trajectory, which [`Net::trace`](crate::Net::trace) starts at time 0, before any firing.
pub struct Trace {
    stepper: Stepper,
    columns: Vec<(String, Column)>,
}

impl Trace {
    pub(crate) fn new(model: &Arc<Model>, shown: &[&str], seed: u64) -> Result<Self> {
        let of_place = |index: usize| {
            let place = &model.places[index];
            let tokens = place.colour.map(|colour| (format!("{}.tokens", place.name), Column::Tokens(index, colour)));
            [(place.name.clone(), Column::Count(index))].into_iter().chain(tokens)
        };
        let mut columns = Vec::new();
        if shown.is_empty() {
            columns.extend((0..model.places.len()).flat_map(of_place));
        }
        for &text in shown {
            match model.places.iter().position(|place| place.name == text) {
                Some(index) => columns.extend(of_place(index)),
                None => {
                    let term = spn::parse_expr(text).and_then(|expr| model.term(&expr));
                    let term = term.map_err(|error| fault!(Argument, "cannot show `{text}`: {}", error.message()))?;
                    columns.push((text.into(), Column::Value(term)));
                }
            }
        }
        Ok(Self { stepper: Stepper::new(model, seed)?, columns })
    }

    /// What is shown. A coloured place has two columns: its count, and `NAME.tokens`.
    pub fn columns(&self) -> Vec<&str> {
        self.columns.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// Fires the next transition and returns its name, if it comes by the time `until`, inclusive. Otherwise the time
    /// moves to `until`; where that is infinite nothing can fire any more, and the time stays.
    pub fn step(&mut self, until: f64) -> Result<Option<&str>> {
        Ok(self.stepper.step(until)?.map(|fired| self.stepper.model().transitions[fired as usize].name.as_str()))
    }

    /// The model's time.
    pub fn time(&self) -> f64 {
        self.stepper.time()
    }

    /// What each column now holds, as the model language writes it. A condition is 1 or 0.
    pub fn text_row(&self) -> Result<Vec<String>> {
        let cell = |(_, column): &(String, Column)| match *column {
            Column::Count(place) => Ok(self.stepper.marking()[place].to_string()),
            Column::Tokens(place, colour) => self.tokens(place, colour),
            Column::Value(ref term) => self.stepper.evaluate(term).map(number),
        };
        self.columns.iter().map(cell).collect()
    }

    fn tokens(&self, place: usize, colour: usize) -> Result<String> {
        let model = self.stepper.model();
        let field = |((name, kind), &value): (&(String, FieldType), &f64)| match kind {
            FieldType::Int | FieldType::Real => format!("{name}: {}", number(value)),
            FieldType::Bool => format!("{name}: {}", value != 0.0),
            FieldType::Text => format!("{name}: {:?}", model.strings[value as usize]),
        };
        let token = |(copies, values): &(i32, Vec<f64>)| {
            let fields = Vec::from_iter(model.types[colour].fields.iter().zip(values).map(field)).join(", ");
            if *copies == 1 { format!("{{{fields}}}") } else { format!("{copies} * {{{fields}}}") }
        };
        Ok(Vec::from_iter(self.stepper.tokens(place as u32)?.iter().map(token)).join(", "))
    }
}

fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e16).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}
