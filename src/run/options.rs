//! The table of options, and setting them by name.

use once_cell::sync::Lazy;

use crate::error::{Result, bail, fault, suggestion};
use crate::estimators::{METHODS, Method, OptionKind, OptionSpec, Settings, Value};
use crate::formats::spn;

const fn spec(name: &'static str, kind: OptionKind, default: &'static str, help: &'static str) -> OptionSpec {
    OptionSpec { name, kind, default, help }
}

/// The options of the driver, and those that several methods read.
const COMMON: &[OptionSpec] = {
    use OptionKind::*;
    &[
        spec("method", Method, "auto", "the method that evaluates the measure"),
        spec(
            "rel_error",
            Number(1e-15, 1.0),
            "0.01; unset when runs is given",
            "stop when half the interval's width is this share of the estimate",
        ),
        spec("confidence", Number(0.5, 0.999_999_999), "0.95", "the level of the interval"),
        spec(
            "runs",
            Whole(1, 1 << 62),
            "unset",
            "stop after this many independent runs (paths, trajectories or passes)",
        ),
        spec("time_limit", Number(0.0, f64::INFINITY), "60", "stop after this many seconds, preparation included"),
        spec("seed", Whole(0, u64::MAX), "0", "the same seed gives the same result on any number of threads"),
        spec("threads", Whole(1, 1024), "all cores", "how many threads may run"),
        spec(
            "memory_limit",
            Whole(1 << 20, 1 << 62),
            "4294967296, or what the process's limits allow",
            "bytes that an estimate may take, with 32 MiB to spare",
        ),
        spec("points", Whole(1, 10_000), "unset", "also report a timed measure at this many evenly spaced times"),
        spec("sensitivities", Params, "unset", "also report the derivative and the elasticity to these parameters"),
        spec(
            "explain",
            Choice(&["true", "false"]),
            "false",
            "whether to also report the causes and the likeliest paths",
        ),
        spec("shard", Shard, "unset", "do only the i-th of n shares of the runs, for merging later"),
        spec(
            "shard_stop",
            Choice(&["share", "caller"]),
            "share",
            "whether a shard stops at its share of rel_error, or leaves that to a caller who merges as it runs",
        ),
        spec("reduce", Choice(&["true", "false"]), "true", "whether to use slices, stages, modules and product forms"),
        spec(
            "max_firings",
            Whole(1, 1 << 62),
            "1e7 for reach without a time bound, else unset",
            "cut off a path after this many firings; the interval allows for such paths",
        ),
        spec("warm_up", Number(0.0, 1e300), "found by a pilot", "model time to discard at the start of a long run"),
        spec(
            "particles",
            Whole(1, 1 << 30),
            "adapts",
            "about how many markings multi-trajectory or guided follows at once",
        ),
        spec(
            "importance",
            Expression,
            "automatic",
            "for restart and guided, an expression that grows towards the goal; or `distance`, `zones` or `composed`",
        ),
        spec(
            "depth",
            Whole(0, 1_000_000),
            "chosen automatically",
            "the most timed firings that state classes are expanded to",
        ),
    ]
};

/// One option, described for people.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OptionInfo {
    /// What [`Options::set`] calls it.
    pub name: &'static str,
    /// The values that it takes.
    pub values: String,
    /// What applies until it is set.
    pub default: &'static str,
    /// What it does.
    pub help: &'static str,
    /// The method that it belongs to, if it belongs to one.
    pub method: Option<&'static str>,
}

/// How an estimate is made and when it stops. Each option has a name, and a default that applies until it is set.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) settings: Settings,
}

impl Options {
    /// All options at their defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets an option from text. Empty text gives it its default again. After an error it is as it was.
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self> {
        let spec = Self::spec(name)?;
        if value.trim().is_empty() {
            self.settings.0.remove(name);
        } else {
            let parsed =
                parse(spec.kind, value.trim()).map_err(|error| fault!(Argument, "option `{name}`: {error}"))?;
            self.settings.0.insert(spec.name, parsed);
        }
        Ok(self)
    }

    /// Every option: the common ones first, then those of each method.
    pub fn table() -> Vec<OptionInfo> {
        let info = |&OptionSpec { name, kind, default, help }| {
            let owner = METHODS.iter().find(|method| method.options.iter().any(|spec| spec.name == name));
            OptionInfo { name, values: values(kind), default, help, method: owner.map(|method| method.name) }
        };
        Self::specs().map(info).collect()
    }

    /// The one table of options.
    pub(crate) fn specs() -> impl Iterator<Item = &'static OptionSpec> {
        COMMON.iter().chain(METHODS.iter().flat_map(|method| method.options))
    }

    fn spec(name: &str) -> Result<&'static OptionSpec> {
        let unknown =
            || fault!(Argument, "there is no option `{name}`{}", suggestion(name, Self::specs().map(|s| s.name)));
        Self::specs().find(|spec| spec.name == name).ok_or_else(unknown)
    }

    pub(crate) fn method(&self) -> &'static Method {
        let name = self.settings.choice("method");
        METHODS.into_iter().find(|method| Some(method.name) == name).unwrap_or(METHODS[0])
    }

    pub(crate) fn rel_error(&self) -> Option<f64> {
        self.settings.number("rel_error").or(self.runs().is_none().then_some(0.01))
    }

    /// The precision at which this process stops sampling. Shards are merged, so each needs only its share.
    pub(crate) fn stopping_error(&self) -> Option<f64> {
        let decides = self.settings.choice("shard_stop") != Some("caller");
        self.rel_error().filter(|_| decides).map(|rel_error| rel_error * (self.shard().1 as f64).sqrt())
    }

    pub(crate) fn runs(&self) -> Option<u64> {
        self.settings.whole("runs")
    }

    pub(crate) fn confidence(&self) -> f64 {
        self.settings.number("confidence").unwrap_or(0.95)
    }

    pub(crate) fn time_limit(&self) -> f64 {
        self.settings.time_limit()
    }

    pub(crate) fn seed(&self) -> u64 {
        self.settings.whole("seed").unwrap_or(0)
    }

    pub(crate) fn threads(&self) -> usize {
        // Asking the system reads files, which is slow beside a tiny estimate.
        static CORES: Lazy<usize> = Lazy::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        self.settings.whole("threads").map_or_else(|| *CORES, |threads| threads as usize)
    }

    pub(crate) fn memory_limit(&self) -> usize {
        usize::try_from(self.settings.whole("memory_limit").unwrap_or(1 << 32)).unwrap_or(usize::MAX)
    }

    /// Which share of how many, counted from 1.
    pub(crate) fn shard(&self) -> (u64, u64) {
        self.settings.shard("shard").unwrap_or((1, 1))
    }
}

/// The values of a kind, in words.
fn values(kind: OptionKind) -> String {
    let plain = |x: f64| if x == 0.0 || (1e-4..1e7).contains(&x.abs()) { x.to_string() } else { format!("{x:e}") };
    let range = |least: f64, most: f64| match most {
        f64::INFINITY => format!("from {}", plain(least)),
        _ => format!("from {} to {}", plain(least), plain(most)),
    };
    let count = |n: u64| match n {
        u64::MAX => "2^64 - 1".into(),
        _ if n > 1 << 16 && n.is_power_of_two() => format!("2^{}", n.ilog2()),
        _ => n.to_string(),
    };
    match kind {
        OptionKind::Number(least, most) => format!("a number {}", range(least, most)),
        OptionKind::Whole(least, most) => format!("a whole number from {} to {}", count(least), count(most)),
        OptionKind::Numbers(least, most) => format!("numbers {}, with commas between them", range(least, most)),
        OptionKind::Choice(choices) => format!("one of {}", choices.join(", ")),
        OptionKind::Method => format!("one of {}", METHODS.map(|method| method.name).join(", ")),
        OptionKind::Names => "transitions, with commas between them".into(),
        OptionKind::Params => "parameters, with commas between them, or `all`".into(),
        OptionKind::Expression => "an expression".into(),
        OptionKind::Replacements => "`TRANSITION: DELAY`, with semicolons between them".into(),
        OptionKind::Shard => "i/n, with i from 1 to n".into(),
    }
}

fn parse(kind: OptionKind, text: &str) -> Result<Value> {
    Ok(match kind {
        OptionKind::Number(least, most) => Value::Number(number(text, least, most)?),
        OptionKind::Whole(least, most) => Value::Whole(whole(text, least, most)?),
        OptionKind::Numbers(least, most) => {
            Value::Numbers(text.split(',').map(|item| number(item.trim(), least, most)).collect::<Result<_>>()?)
        }
        // C has no other way to write them.
        OptionKind::Choice(["true", "false"]) if text.parse() == Ok(1.0) => Value::Choice("true"),
        OptionKind::Choice(["true", "false"]) if text.parse() == Ok(0.0) => Value::Choice("false"),
        OptionKind::Choice(choices) => Value::Choice(choice(text, choices)?),
        OptionKind::Method => Value::Choice(choice(text, &METHODS.map(|method| method.name))?),
        OptionKind::Names => Value::Names(spn::parse_names(text)?),
        OptionKind::Params => Value::Params(params(text)?),
        OptionKind::Expression => Value::Expression(spn::parse_expr(text)?),
        OptionKind::Replacements => Value::Replacements(spn::parse_replacements(text)?),
        OptionKind::Shard => {
            let Some((index, count)) = text.split_once('/') else { bail!(Argument, "expected i/n, but got `{text}`") };
            let count = whole(count.trim(), 1, 1 << 20)?;
            Value::Shard(whole(index.trim(), 1, count)?, count)
        }
    })
}

/// Names as results show them, or in backticks. A comma within backticks or an index belongs to the name.
fn params(text: &str) -> Result<Vec<String>> {
    let (mut names, mut is_quoted, mut in_index) = (Vec::<String>::new(), false, false);
    let separates = |character| {
        is_quoted ^= character == '`';
        in_index = character == '[' && !is_quoted || in_index && character != ']';
        character == ',' && !is_quoted && !in_index
    };
    for name in text.split(separates).map(str::trim) {
        let quoted = name.strip_prefix('`').and_then(|name| name.strip_suffix('`'));
        let name = quoted.map_or_else(|| name.into(), |name| name.replace("``", "`"));
        if name.is_empty() || names.contains(&name) {
            bail!(Argument, "expected each parameter once, with commas between them, but got `{text}`");
        }
        names.push(name);
    }
    Ok(names)
}

fn number(text: &str, least: f64, most: f64) -> Result<f64> {
    match text.parse::<f64>() {
        Ok(value) if (least..=most).contains(&value) => Ok(value),
        Err(_) if text.contains(',') => {
            bail!(Argument, "`{text}` is not a number; write a decimal point, and no commas")
        }
        _ => bail!(Argument, "expected {}, but got `{text}`", values(OptionKind::Number(least, most))),
    }
}

/// Also reads forms such as `1e7`.
fn whole(text: &str, least: u64, most: u64) -> Result<u64> {
    let spelt_as_real = || text.parse::<f64>().ok().filter(|x| x.fract() == 0.0 && (0.0..u64::MAX as f64).contains(x));
    match text.parse::<u64>().ok().or_else(|| spelt_as_real().map(|value| value as u64)) {
        Some(value) if (least..=most).contains(&value) => Ok(value),
        _ => bail!(Argument, "expected {}, but got `{text}`", values(OptionKind::Whole(least, most))),
    }
}

fn choice(text: &str, choices: &[&'static str]) -> Result<&'static str> {
    let found = choices.iter().find(|choice| **choice == text).copied();
    let hint = || suggestion(text, choices.iter().copied());
    found.ok_or_else(|| fault!(Argument, "expected one of {}, but got `{text}`{}", choices.join(", "), hint()))
}
