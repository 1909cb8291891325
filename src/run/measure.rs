//! A measure together with a snapshot of its net.

use std::sync::Arc;

use crate::error::Result;
use crate::formats::spn;
use crate::model::{MeasureExpr, Model, Question};

/// A question about a net, ready to be estimated any number of times. Later changes to the net do not reach it.
#[derive(Clone, Debug)]
pub struct Measure {
    pub(crate) model: Arc<Model>,
    pub(crate) question: Question,
    /// Its name, or else its text.
    pub(crate) label: String,
}

impl Measure {
    pub(crate) fn new(model: Arc<Model>, measure: &MeasureExpr) -> Result<Self> {
        let label = match measure {
            MeasureExpr::Name(name, _) => name.clone(),
            _ => spn::write_measure(measure),
        };
        Ok(Self { question: model.question(measure)?, model, label })
    }
}
