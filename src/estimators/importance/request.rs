//! The importance that the caller asks for.

use crate::error::{Result, bail};
use crate::estimators::Task;
use crate::model::{Expr, Signal, Term};

pub(in crate::estimators) enum Request {
    Given(Term),
    Distance,
    Zones,
    Composed,
    Automatic,
}

impl Request {
    pub fn of(task: &Task) -> Result<Self> {
        let model = task.model;
        Ok(match (task.settings.expression("importance"), &model.foreign) {
            (None, Some(_)) => Self::Given(Term::Signal(Signal::Importance)),
            (Some(_), Some(_)) => bail!(Argument, "a foreign simulator reports its own importance; unset `importance`"),
            (None, None) => model.importance.clone().map_or(Self::Automatic, Self::Given),
            (Some(expr), None) => match expr {
                Expr::Name(name, _) if name == "distance" && model.source.symbol(name).is_none() => Self::Distance,
                Expr::Name(name, _) if name == "zones" && model.source.symbol(name).is_none() => Self::Zones,
                Expr::Name(name, _) if name == "composed" && model.source.symbol(name).is_none() => Self::Composed,
                _ => Self::Given(model.term(expr).map_err(|error| error.within("option `importance`"))?),
            },
        })
    }
}
