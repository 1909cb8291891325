//! The nets that a model file and `-p` give.

use rarenet::{Measure, ModelFile, Net};

use crate::arguments::Model;
use crate::console::{Failure, Result, tell};

/// The most combinations of values in one sweep.
const MOST_POINTS: usize = 1_000_000;

/// A value for each parameter that the call names.
pub type Point<'a> = Vec<(&'a str, f64)>;

/// One value of a parameter. A list is its size and its items, each under a name of its own.
type Value = Vec<(String, f64)>;

/// The values of each parameter that the call names.
pub struct Sweep<'a>(Vec<(&'a str, Vec<Value>)>);

fn number(text: &str) -> std::result::Result<f64, String> {
    let value = text.trim().parse::<f64>().ok().filter(|value| !value.is_nan());
    value.ok_or_else(|| format!("expected a number such as 3 or 1e-4, but got `{text}`"))
}

/// Numbers, or lists in square brackets, with commas between them.
fn values(name: &str, text: &str) -> std::result::Result<Vec<Value>, String> {
    let Some(lists) = text.trim().strip_prefix('[') else {
        return text.split(',').map(|one| Ok(vec![(name.to_owned(), number(one)?)])).collect();
    };
    let lists = lists.strip_suffix(']').ok_or("a list ends with `]`, as in life=[1,2,3]")?;
    let list = |(position, text): (usize, &str)| {
        let opened = text.trim_start().strip_prefix(',').and_then(|rest| rest.trim_start().strip_prefix('['));
        let text = if position == 0 { text } else { opened.ok_or("lists are swept as in life=[1,2],[3,4]")? };
        let items = (1..).zip(text.split(',').filter(|_| !text.trim().is_empty()));
        let mut value = items
            .map(|(item, text)| Ok((format!("{name}[{item}]"), number(text)?)))
            .collect::<std::result::Result<Value, String>>()?;
        value.insert(0, (format!("size({name})"), value.len() as f64));
        Ok(value)
    };
    lists.split(']').enumerate().map(list).collect()
}

impl<'a> Sweep<'a> {
    pub fn parse(params: &'a [String]) -> Result<Self> {
        let mut sweep = Self(Vec::new());
        for param in params {
            let wrong = |why: String| Failure::Call(format!("-p {param}: {why}"));
            let (name, list) =
                param.rsplit_once('=').ok_or_else(|| wrong("expected NAME=VALUE, as in n=3 or n=3,5,10".into()))?;
            let name = name.trim();
            if sweep.0.iter().any(|&(known, _)| known == name) {
                return Err(wrong(format!("`{name}` is set twice; for a sweep, list its values as in {name}=3,5,10")));
            }
            sweep.0.push((name, values(name, list).map_err(wrong)?));
        }
        if sweep.size() > MOST_POINTS {
            return Err(Failure::Call(format!("a sweep can have at most {MOST_POINTS} combinations of values")));
        }
        Ok(sweep)
    }

    pub fn size(&self) -> usize {
        self.0.iter().fold(1, |size, (_, values)| size.saturating_mul(values.len()))
    }

    /// Refuses lists that a table has no columns for, since it takes those from its first row.
    pub fn require_columns(&self) -> Result<()> {
        match self.0.iter().find(|(_, values)| values.iter().any(|value| value.len() > values[0].len())) {
            Some((name, _)) => Err(Failure::Call(format!("with --csv, the longest list for `{name}` must come first"))),
            None => Ok(()),
        }
    }

    /// Every combination of values. The last parameter changes fastest.
    pub fn points(&self) -> impl Iterator<Item = Point<'_>> {
        (0..self.size()).map(|index| {
            let (mut stride, mut point) = (self.size(), Point::new());
            for (_, values) in &self.0 {
                stride /= values.len();
                point.extend(values[index / stride % values.len()].iter().map(|(name, value)| (name.as_str(), *value)));
            }
            point
        })
    }
}

/// The net of a command that does not sweep.
pub fn single_net(model: &Model) -> Result<Net> {
    let sweep = Sweep::parse(&model.params)?;
    if sweep.size() > 1 {
        return Err(Failure::Call("only `run` and `report` sweep; give each parameter one value".into()));
    }
    let net = ModelFile::open(&model.path)?.net(model.net.as_deref(), &sweep.points().next().unwrap_or_default())?;
    net.warnings().into_iter().for_each(|warning| tell("warning", warning));
    Ok(net)
}

/// A measure that `-m` gives. Positions in its errors count from the start of that text.
pub fn measure(net: &Net, text: &str) -> Result<Measure> {
    net.measure(text).map_err(|error| Failure::from(error).within(format_args!("-m '{text}'")))
}
