//! A measure together with a snapshot of its net.

use std::sync::Arc;

use super::Options;
use crate::error::Result;
use crate::formats::spn;
use crate::model::{MeasureExpr, Model, Question};

/// A question about a net, ready to be estimated any number of times. Later changes to the net do not reach it.
#[derive(Clone, Debug)]
pub struct Measure {
    pub(crate) model: Arc<Model>,
    pub(crate) question: Question,
    pub(super) expr: MeasureExpr,
    /// Its name, or else its text.
    pub(crate) label: String,
    /// The parameters that the caller has set, and that neither it nor the net reads.
    unread: Vec<String>,
}

impl Measure {
    pub(crate) fn new(model: Arc<Model>, measure: &MeasureExpr) -> Result<Self> {
        let label = match measure {
            MeasureExpr::Name(name, _) => name.clone(),
            _ => spn::write_measure(measure),
        };
        Ok(Self {
            question: model.question(measure)?,
            unread: model.unread_by(measure)?,
            expr: measure.clone(),
            model,
            label,
        })
    }

    /// What is doubtful about the net or the call, whatever the method.
    pub(super) fn warnings(&self, options: &Options) -> Vec<String> {
        // An importance or a proposal may read a parameter that nothing else does.
        let unread = self.unread.iter().filter(|_| !options.settings.name_parts());
        let unread = unread.map(|name| format!("The parameter `{name}` was set, but nothing reads it."));
        self.model.source.doubts().into_iter().map(String::from).chain(unread).collect()
    }
}
