//! The parameters whose sensitivities are asked for, and the measure with one of them nudged.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Measure, Options};
use crate::error::{ErrorKind, Result, bail, suggestion};
use crate::estimators::{Param, changes_structure};
use crate::model::{Arithmetic, Expr, Model, Query, Question};
use crate::process::Watch;
use crate::stats::Wide;

/// Steps in `ln θ`. The second is for a parameter next to the end of its range, such as a coverage of 0.9999999.
const STEPS: [f64; 2] = [1e-6, 1e-10];

/// A parameter as a record keeps it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Varied {
    pub name: String,
    pub value: Wide,
    pub step: f64,
    /// The measure's arithmetic a step up and a step down, where that reads the parameter.
    pub arithmetic: Option<[Vec<Arithmetic>; 2]>,
}

/// What is asked beyond the value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Asked {
    /// `None` without the option `sensitivities`.
    pub params: Option<Vec<Varied>>,
    /// Whether that is `all`, and the parameters that this leaves out, each with the reason.
    pub all: bool,
    pub left_out: Vec<(String, String)>,
    pub causes: bool,
}

impl Asked {
    /// `None` where only the value is wanted. The parameters are yet to be examined.
    pub fn of(options: &Options) -> Option<Self> {
        let (names, causes) = (options.settings.sensitivities(), options.settings.explains());
        let all = names.is_some_and(|names| names == ["all"]);
        (names.is_some() || causes).then(|| Self {
            params: names.map(|_| Vec::new()),
            all,
            left_out: Vec::new(),
            causes,
        })
    }

    /// Finds out which parameters can be varied, and refuses those that were named and cannot.
    pub fn examine(&mut self, measure: &Measure, options: &Options, watch: &Watch) -> Result<()> {
        if self.causes && measure.question.queries.len() > 1 {
            bail!(Unsupported, "`explain` needs one basic measure, and this combines several; ask for each by itself");
        }
        if self.causes && !measure.question.queries.iter().all(has_condition) {
            bail!(
                Unsupported,
                "`explain` needs a goal or a condition, as in steady(down >= 2) or frequency(down >= 2), and not another \
                 reward"
            );
        }
        let (Some(names), Some(params)) = (options.settings.sensitivities(), &mut self.params) else { return Ok(()) };
        let known = || measure.model.params.iter().map(|(name, _)| name.as_str());
        let mut asked: Vec<&str> = if self.all { known().collect() } else { Vec::new() };
        for name in names.iter().filter(|_| !self.all) {
            // A list stands for its items.
            let is_item = |own: &&str| own.strip_prefix(&**name).is_some_and(|rest| rest.starts_with('['));
            let items = Vec::from_iter(known().filter(is_item));
            let mut meant = if items.is_empty() || known().any(|own| own == name) { vec![&**name] } else { items };
            meant.retain(|own| !asked.contains(own));
            asked.extend(meant);
        }
        for name in asked {
            let Some(&(_, value)) = measure.model.params.iter().find(|(own, _)| own == name) else {
                bail!(Argument, "option `sensitivities`: there is no parameter `{name}`{}", suggestion(name, known()));
            };
            match measure.varied(name, value, watch)? {
                Ok(varied) => params.push(varied),
                Err(reason) if self.all => self.left_out.push((name.into(), reason)),
                Err(reason) => bail!(
                    Unsupported,
                    "there is no sensitivity to `{name}`, since {reason}; sweep it instead, as in -p {name}=A,B,C"
                ),
            }
        }
        Ok(())
    }

    pub fn params(&self) -> Vec<Param> {
        let param = |own: &Varied| Param { name: own.name.clone(), value: own.value.to_f64(), step: own.step };
        self.params.iter().flatten().map(param).collect()
    }
}

/// Whether the query is about a goal or a condition, which can have causes.
fn has_condition(query: &Query) -> bool {
    let objective = query.objective();
    objective.payoff.ends_at_goal() || objective.rate.is_boolean() && objective.impulses.is_empty()
}

impl Measure {
    /// The net and the question with a parameter `e^step` times as large.
    pub(super) fn nudged(&self, name: &str, value: f64, step: f64, watch: &Watch) -> Result<(Arc<Model>, Question)> {
        watch.spend(64 * (1 + self.model.places.len() + self.model.transitions.len()) as u64)?;
        let mut source = (*self.model.source).clone();
        source.set_param(name, Expr::Number(value * step.exp()))?;
        let model = Model::bind(Arc::new(source))?;
        let question = model.question(&self.expr)?;
        Ok((Arc::new(model), question))
    }

    /// The parameter, or the reason why the measure has no elasticity to it.
    fn varied(&self, name: &str, value: f64, watch: &Watch) -> Result<Result<Varied, String>> {
        if value == 0.0 || !value.is_finite() {
            return Ok(Err(format!("it is {value}, which no share of itself changes")));
        }
        let mut fault = String::new();
        // A count forgives a rounding error, so a whole number gets no step that small.
        for step in STEPS.into_iter().take(if value.fract() == 0.0 { 1 } else { 2 }) {
            let sides = match self
                .nudged(name, value, step, watch)
                .and_then(|up| Ok([up, self.nudged(name, value, -step, watch)?]))
            {
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                Err(error) => {
                    fault = error.message().into();
                    continue;
                }
                Ok(sides) => sides,
            };
            for (model, question) in &sides {
                let changed =
                    changes_structure((&self.model, &self.question.queries), (model, &question.queries), value);
                let is_rearranged = question.arithmetic.len() != self.question.arithmetic.len();
                if let Some(part) = changed.or(is_rearranged.then(|| "the measure".into())) {
                    return Ok(Err(format!("it sets a count, a size or a threshold in {part}")));
                }
            }
            let arithmetic = Some(sides.map(|side| side.1.arithmetic)).filter(|[up, down]| up != down);
            return Ok(Ok(Varied { name: name.into(), value: value.into(), step, arithmetic }));
        }
        Ok(Err(match value.fract() == 0.0 && !fault.contains("negative") {
            true => "it sets a count or a size".into(),
            false => format!("the net is faulty with it nudged ({fault})"),
        }))
    }
}
