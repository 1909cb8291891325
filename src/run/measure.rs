//! A measure together with a snapshot of its net.

use std::cell::RefCell;
use std::sync::Arc;

use super::{Options, Outcome};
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

    /// Runs until the options say to stop. Running out of time is no error: the outcome says so.
    pub fn estimate(&self, options: &Options) -> Result<Outcome> {
        super::estimate(self, options, None)
    }

    /// Like [`estimate`](Self::estimate), and shows `progress` the estimate so far, up to 20 times a second and on
    /// this thread. When it returns `false` the run is cancelled, and its outcome is what had been found by then.
    pub fn estimate_with(&self, options: &Options, progress: impl FnMut(&Outcome) -> bool) -> Result<Outcome> {
        let progress = RefCell::new(progress);
        super::estimate(self, options, Some(&|so_far| progress.borrow_mut()(so_far)))
    }
}
