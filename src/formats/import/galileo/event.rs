//! The attributes of a basic event.

use std::collections::BTreeMap;

use super::statements::Token;
use crate::error::{Result, bail, fault, suggestion};
use crate::formats::import::draft::Draft;
use crate::formats::spn::parse_expr;
use crate::model::{BinaryOp, Expr, limits};

const KEYS: [&str; 13] =
    ["lambda", "phases", "prob", "rate", "shape", "mean", "stddev", "dorm", "repair", "interval", "res", "cov", "repl"];

pub(super) enum Life {
    /// It has failed from the start, or never does.
    None,
    /// The rate of each phase, and the share of failures that last.
    Exponential {
        rate: Expr,
        lasting: Option<Expr>,
    },
    Weibull {
        shape: Expr,
        scale: Expr,
    },
    LogNormal {
        mu: Expr,
        sigma: Expr,
    },
}

pub(super) struct Event {
    pub life: Life,
    /// The steps of wear, of which the last is the failure.
    pub phases: usize,
    /// The step from which an inspection notices the wear.
    pub threshold: usize,
    /// The probability that it can fail at all.
    pub probability: Option<Expr>,
    /// The factor of its rate while it is not in use.
    pub dormancy: Option<Expr>,
    pub repair: Option<Expr>,
}

/// A number from `least` to `most`, or arithmetic over Storm's parameters.
pub(super) fn value(draft: &Draft, key: &str, text: &str, least: f64, most: f64) -> Result<Expr> {
    let hint = if text.contains(',') { "; if a decimal comma was meant, write a point" } else { "" };
    let unreadable = || fault!(Parse, "`{key}` must be a number, but it is \"{text:.60}\"{hint}");
    let value = text.parse().map(Expr::Number).or_else(|_| parse_expr(text)).map_err(|_| unreadable())?;
    let mut is_arithmetic = true;
    value.visit(&mut |part| {
        is_arithmetic &= match part {
            Expr::Name(name, _) => draft.values.contains_key(name),
            _ => matches!(part, Expr::Number(_) | Expr::Unary(..) | Expr::Chain(..)),
        }
    });
    match value.literal_value() {
        _ if !is_arithmetic => Err(unreadable()),
        Some(number) if !number.is_finite() => Err(unreadable()),
        Some(number) if number < least => bail!(Model, "`{key}` must be at least {least}, but it is {text:.60}"),
        Some(number) if number > most => bail!(Model, "`{key}` must be at most {most}, but it is {text:.60}"),
        Some(number) => Ok(Expr::Number(number)),
        None => Ok(value),
    }
}

pub(super) fn count(key: &str, text: &str, least: usize) -> Result<usize> {
    let is_count = |number: &f64| number.fract() == 0.0 && (least as f64..=limits::TOKENS.into()).contains(number);
    let number = text.parse().ok().filter(is_count).map(|number| number as usize);
    number.ok_or_else(|| {
        fault!(Model, "{key} must be a whole number from {least} to {}, but it is \"{text:.60}\"", limits::TOKENS)
    })
}

fn attributes<'a>(tokens: &[Token<'a>]) -> Result<BTreeMap<&'static str, &'a str>> {
    let mut found = BTreeMap::new();
    for attribute in tokens.chunks(3) {
        let [Token::Word(written), Token::Equals, Token::Word(text) | Token::Quoted(text)] = *attribute else {
            bail!(Parse, "expected an attribute such as `lambda=0.01`, or `;`, at `{:.60}`", attribute[0].name()?);
        };
        let Some(key) = KEYS.into_iter().find(|key| key.eq_ignore_ascii_case(written)) else {
            bail!(Unsupported, "the attribute `{written:.60}` is not supported{}", suggestion(written, KEYS));
        };
        if found.insert(key, text).is_some() {
            bail!(Model, "`{key}` is given twice");
        }
    }
    Ok(found)
}

impl Event {
    pub fn read(draft: &mut Draft, tokens: &[Token]) -> Result<Self> {
        let given = attributes(tokens)?;
        let within = |key, least, most| given.get(key).map(|text| value(draft, key, text, least, most)).transpose();
        let (amount, share) = (|key| within(key, 0.0, f64::MAX), |key| within(key, 0.0, 1.0));
        let whole = |key, least| given.get(key).map(|text| count(&format!("`{key}`"), text, least)).transpose();
        let unless = |value: Option<Expr>, neutral| value.filter(|value| *value != Expr::Number(neutral));

        let (probability, restored, coverage) = (share("prob")?, unless(share("res")?, 0.0), share("cov")?);
        let (dormancy, repair) = (amount("dorm")?, unless(amount("repair")?, 0.0));
        let phases = whole("phases", 1)?.unwrap_or(1);
        let threshold = whole("interval", 0)?.filter(|&step| step > 0).map_or(phases, |step| step.min(phases));
        let (weibull, lognormal) =
            ((amount("shape")?, amount("rate")?), (within("mean", f64::MIN, f64::MAX)?, amount("stddev")?));
        let lasting = restored.clone().map(|restored| Expr::Number(1.0).binary(BinaryOp::Subtract, restored));
        let life = match (amount("lambda")?, weibull, lognormal) {
            (Some(rate), (None, None), (None, None)) => Life::Exponential { rate, lasting },
            (None, (Some(shape), Some(scale)), (None, None)) => Life::Weibull { shape, scale },
            (None, (None, None), (Some(mu), Some(sigma))) => Life::LogNormal { mu, sigma },
            (None, (None, None), (None, None)) if probability.is_some() => Life::None,
            _ => bail!(Model, "it needs one life: `lambda`, `prob`, `shape` with `rate`, or `mean` with `stddev`"),
        };
        let is_exponential = matches!(life, Life::Exponential { .. });
        if phases > 1 && !is_exponential {
            bail!(Model, "`phases` needs `lambda`");
        }
        if restored.is_some() && (phases > 1 || !is_exponential) {
            bail!(Unsupported, "`res` is supported only with `lambda` and one phase");
        }
        if whole("repl", 0)?.is_some_and(|copies| copies != 1) {
            bail!(Unsupported, "replication (`repl` other than 1) is not supported; give each copy a name");
        }
        if restored.is_some() {
            draft.warn("the share `res` of the failures has no effect, as in DFTCalc, whereas Storm ignores `res`");
        }
        if unless(coverage, 1.0).is_some() {
            draft.warn("`cov` is ignored, as in DFTCalc and Storm, so every failure is covered");
        }
        match life {
            Life::Weibull { .. } => draft.warn("`rate` is the Weibull scale, a time, as in Storm, and not its inverse"),
            Life::LogNormal { .. } => draft.warn("`mean` and `stddev` are those of the life's logarithm, as in Storm"),
            _ => {}
        }
        Ok(Self { life, phases, threshold, probability, dormancy, repair })
    }

    pub fn can_fail_at_start(&self) -> bool {
        matches!(self.life, Life::None) && self.probability != Some(Expr::Number(0.0))
    }

    /// Whether it matters that the event is in use.
    pub fn minds_use(&self) -> bool {
        self.dormancy != Some(Expr::Number(1.0))
    }
}
