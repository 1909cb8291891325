//! The nets that a model file and `-p` give.

use rarenet::{Measure, ModelFile, Net};

use crate::arguments::Model;
use crate::console::{Failure, Result, tell};

/// The most combinations of values in one sweep.
const MOST_POINTS: usize = 1_000_000;

/// A value for each parameter that the call names.
pub type Point<'a> = Vec<(&'a str, f64)>;

/// The values of each parameter that the call names.
pub struct Sweep<'a>(Vec<(&'a str, Vec<f64>)>);

impl<'a> Sweep<'a> {
    pub fn parse(params: &'a [String]) -> Result<Self> {
        let mut sweep = Self(Vec::new());
        for param in params {
            let wrong = |why: String| Failure::Call(format!("-p {param}: {why}"));
            let (name, list) =
                param.rsplit_once('=').ok_or_else(|| wrong("expected NAME=VALUE, as in n=3 or n=3,5,10".into()))?;
            let number = |text: &str| {
                let value = text.trim().parse::<f64>().ok().filter(|value| !value.is_nan());
                value.ok_or_else(|| wrong(format!("expected a number such as 3 or 1e-4, but got `{text}`")))
            };
            let name = name.trim();
            if sweep.0.iter().any(|&(known, _)| known == name) {
                return Err(wrong(format!("`{name}` is set twice; for a sweep, list its values as in {name}=3,5,10")));
            }
            sweep.0.push((name, list.split(',').map(number).collect::<Result<_>>()?));
        }
        if sweep.size() > MOST_POINTS {
            return Err(Failure::Call(format!("a sweep can have at most {MOST_POINTS} combinations of values")));
        }
        Ok(sweep)
    }

    pub fn size(&self) -> usize {
        self.0.iter().fold(1, |size, (_, values)| size.saturating_mul(values.len()))
    }

    /// Every combination of values. The last parameter changes fastest.
    pub fn points(&self) -> impl Iterator<Item = Point<'a>> {
        (0..self.size()).map(|index| {
            let mut stride = self.size();
            let pick = |(name, values): &(&'a str, Vec<f64>)| {
                stride /= values.len();
                (*name, values[index / stride % values.len()])
            };
            self.0.iter().map(pick).collect()
        })
    }
}

/// The net of a command that does not sweep.
pub fn single_net(model: &Model) -> Result<Net> {
    let sweep = Sweep::parse(&model.params)?;
    if sweep.size() > 1 {
        return Err(Failure::Call("only `run` sweeps; give each parameter one value".into()));
    }
    let net = ModelFile::open(&model.path)?.net(model.net.as_deref(), &sweep.points().next().unwrap_or_default())?;
    net.warnings().into_iter().for_each(|warning| tell("warning", warning));
    Ok(net)
}

/// A measure that `-m` gives. Positions in its errors count from the start of that text.
pub fn measure(net: &Net, text: &str) -> Result<Measure> {
    net.measure(text).map_err(|error| Failure::from(error).within(format_args!("-m '{text}'")))
}
