//! A net as Rust callers hold it.

use std::path::Path;
use std::sync::Arc;

use crate::error::Result;
use crate::formats::{self, ReadOptions, spn};
use crate::model::{self, Expr, MeasureExpr, Model};
use crate::run::Measure;

/// A checked stochastic Petri net.
#[derive(Clone, Debug)]
pub struct Net {
    pub(crate) model: Arc<Model>,
}

impl Net {
    pub(crate) fn bind(source: model::Net) -> Result<Self> {
        Ok(Self { model: Arc::new(Model::bind(Arc::new(source))?) })
    }

    /// Reads a model from text in any supported format.
    pub fn parse(text: &str) -> Result<Self> {
        Self::bind(formats::read(text.as_bytes(), &ReadOptions::default())?)
    }

    /// Reads a model file in any supported format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::bind(formats::load(path.as_ref(), &ReadOptions::default())?)
    }

    /// Overrides a parameter. After an error the net is as it was.
    pub fn set_param(&mut self, name: &str, value: f64) -> Result<()> {
        let mut source = (*self.model.source).clone();
        source.set_param(name, Expr::Number(value))?;
        *self = Self::bind(source)?;
        Ok(())
    }

    /// One of the model's measures by name, or a new one from text such as `steady(queue > 3)`.
    pub fn measure(&self, name_or_text: &str) -> Result<Measure> {
        let measure = match self.model.source.measure(name_or_text) {
            Some(declared) => MeasureExpr::Name(declared.name.clone(), declared.span),
            None => spn::parse_measure(name_or_text)?,
        };
        Measure::new(self.model.clone(), &measure)
    }

    /// The net in the `.spn` language.
    pub fn to_spn(&self) -> Result<String> {
        spn::write_net(&self.model.source)
    }
}
