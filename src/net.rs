//! A net as Rust callers hold it.

use std::path::Path;
use std::sync::Arc;

use crate::error::Result;
use crate::formats::{self, ReadOptions, dot, spn};
use crate::model::{self, Expr, MeasureExpr, Model};
use crate::run::{self, Measure, Trace};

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

    /// Reads a model file in any supported format. [`ModelFile`] offers more choices.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::bind(formats::load(path.as_ref(), &ReadOptions::default())?)
    }

    /// Overrides a parameter, or an item of a list such as `life[2]`. After an error the net is as it was.
    pub fn set_param(&mut self, name: &str, value: f64) -> Result<()> {
        self.set(name, Expr::Number(value))
    }

    /// Overrides a parameter that is a list, with any number of items.
    pub fn set_param_list(&mut self, name: &str, values: &[f64]) -> Result<()> {
        self.set(name, Expr::List(values.iter().copied().map(Expr::Number).collect()))
    }

    fn set(&mut self, name: &str, value: Expr) -> Result<()> {
        let mut source = (*self.model.source).clone();
        source.set_param(name, value)?;
        *self = Self::bind(source)?;
        Ok(())
    }

    /// What is doubtful about the net or the reading of its file, as sentences.
    pub fn warnings(&self) -> Vec<&str> {
        self.model.source.doubts()
    }

    /// The names of the model's own measures.
    pub fn measure_names(&self) -> Vec<&str> {
        self.model.source.measures.iter().map(|measure| measure.name.as_str()).collect()
    }

    /// One of the model's measures by name, or a new one from text such as `steady(queue > 3)`.
    pub fn measure(&self, name_or_text: &str) -> Result<Measure> {
        let measure = match self.model.source.measure(name_or_text) {
            Some(declared) => MeasureExpr::Name(declared.name.clone(), declared.span),
            None => spn::parse_measure(name_or_text)?,
        };
        Measure::new(self.model.clone(), &measure)
    }

    /// What can be said without a run, as one JSON object: the net's size and structure, and which methods apply to
    /// each of the given measures. Where none is given, the model's own are taken.
    pub fn inspect(&self, measures: &[&str]) -> Result<String> {
        Ok(self.inspect_while(measures, &|| true)?.to_string())
    }

    pub(crate) fn inspect_while(&self, measures: &[&str], is_wanted: &dyn Fn() -> bool) -> Result<serde_json::Value> {
        let names = if measures.is_empty() { self.measure_names() } else { measures.to_vec() };
        let measures = names.into_iter().map(|name| self.measure(name)).collect::<Result<Vec<_>>>()?;
        run::inspect(&self.model, &measures, is_wanted)
    }

    /// Starts one random trajectory that shows these expressions, or where none is given every place.
    pub fn trace(&self, shown: &[&str], seed: u64) -> Result<Trace> {
        Trace::new(&self.model, shown, seed)
    }

    /// The net in the `.spn` language.
    pub fn to_spn(&self) -> Result<String> {
        spn::write_net(&self.model.source)
    }

    /// The same, with its loops written out. The parameters that have set its size become formulas.
    pub fn to_expanded_spn(&self) -> Result<String> {
        spn::write_net(&self.model.source.written_out()?)
    }

    /// The net as a picture in Graphviz's DOT language.
    pub fn to_dot(&self) -> String {
        dot::write(&self.model)
    }
}

/// The content of a model file, from which nets can be made with different parameters.
#[derive(Clone, Debug)]
pub struct ModelFile {
    name: String,
    bytes: Vec<u8>,
}

impl ModelFile {
    /// Reads the file, once.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { name: path.as_ref().display().to_string(), bytes: formats::contents(path.as_ref())? })
    }

    /// Makes a net. `name` chooses among several in the file. `params` override parameters, all at once, and give
    /// values to those that the file leaves open. A list is set by `size(life)`, `life[1]`, `life[2]` and so on.
    pub fn net(&self, name: Option<&str>, params: &[(&str, f64)]) -> Result<Net> {
        let params = params.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
        let options = ReadOptions { net: name.map(str::to_owned), params };
        let mut source = formats::read(&self.bytes, &options).map_err(|error| error.in_file(Some(&self.name)))?;
        source.file = Some(self.name.clone());
        let mut model = Model::bind(Arc::new(source))?;
        // A value that only steered an import, such as the size of a colour class, still tells results apart.
        for (name, value) in options.params {
            let is_in_list = model.source.sized(&name).is_some() || matches!(model.source.item(&name), Ok(Some(_)));
            if !is_in_list && model.params.iter().all(|(known, _)| *known != name) {
                model.params.push((name, value));
            }
        }
        Ok(Net { model: Arc::new(model) })
    }
}
