//! The sensitivities, causes and paths that follow from a record.

use serde_json::{Map, Value, json};

use super::record::{Record, Stopped};
use super::variation::Varied;
use crate::model::Arithmetic;
use crate::stats::{Elasticity, Estimate, IntervalKind, Wide, differentiate};

/// The longest lists.
const MOST_CAUSES: usize = 200;
const MOST_PATHS: usize = 20;

/// The elasticities of the measure.
#[derive(Default)]
pub(super) struct Sensitivities<'a> {
    found: Vec<(&'a Varied, Estimate)>,
    /// Each parameter with the reason.
    left_out: Vec<(&'a str, &'a str)>,
}

impl<'a> Sensitivities<'a> {
    pub fn of(record: &'a Record) -> Self {
        let Some((asked, params)) = record.asked.as_ref().and_then(|asked| Some((asked, asked.params.as_ref()?)))
        else {
            return Self::default();
        };
        let left_out = asked.left_out.iter().map(|(name, reason)| (&**name, &**reason)).collect();
        let (mut all, readings) = (Self { found: Vec::new(), left_out }, record.readings());
        let unknown = || Estimate::unknown("The method found no sensitivities.");
        let values = readings.iter().map(|own| {
            own.map_or_else(unknown, |(part, reading)| reading.value.estimate(&part.tally, record.confidence))
        });
        let values: Vec<Estimate> = values.collect();
        for (index, param) in params.iter().enumerate() {
            let sources =
                || readings.iter().map(|own| own.and_then(|(part, own)| Some((part, own.elasticities.get(index)?))));
            let reason = sources().flatten().find_map(|(_, own)| match own {
                Elasticity::LeftOut(reason) => Some(reason),
                _ => None,
            });
            if let Some(reason) = reason {
                all.left_out.push((&param.name, reason));
                continue;
            }
            let parts = sources().map(|source| {
                source.map_or_else(unknown, |(part, own)| own.estimate(index, &part.tally, record.confidence))
            });
            all.found.push((param, chain_rule(&record.arithmetic, param, &values, &parts.collect::<Vec<_>>())));
        }
        if asked.all {
            let size = |own: &Estimate| own.value.abs().to_f64().max(0.0);
            all.found.sort_by(|a, b| size(&b.1).total_cmp(&size(&a.1)));
        }
        all
    }

    /// Whether the largest elasticity is known to this share of itself.
    pub fn meets(&self, rel_error: f64) -> bool {
        Elasticity::error_of_largest(self.found.iter().map(|(_, own)| own)) <= rel_error
            && self.found.iter().all(|(_, own)| own.settled)
    }

    pub fn warnings(&self) -> impl Iterator<Item = &String> {
        self.found.iter().flat_map(|(_, own)| &own.warnings)
    }
}

/// The measure's elasticity from those of its basic measures. Errors are added, since nothing is known of how they go
/// together.
fn chain_rule(arithmetic: &[Arithmetic], param: &Varied, values: &[Estimate], parts: &[Estimate]) -> Estimate {
    // A number that the parameter moves is one more basic measure, whose elasticity is known.
    let (mut arithmetic, mut values, mut parts) = (arithmetic.to_vec(), values.to_vec(), parts.to_vec());
    let sides = param.arithmetic.iter().flat_map(|[up, down]| up.iter().zip(down));
    for (step, sides) in arithmetic.iter_mut().zip(sides).filter(|(_, (up, down))| up != down) {
        let (Arithmetic::Number(own), (Arithmetic::Number(up), Arithmetic::Number(down))) = (*step, sides) else {
            return Estimate::unknown("The measure's arithmetic has no derivative here.");
        };
        *step = Arithmetic::Query(values.len());
        values.push(Estimate::certain(own));
        parts.push(Estimate::certain((up - down) / (2.0 * param.step * own)));
    }
    if let [Arithmetic::Query(only)] = arithmetic[..] {
        return parts.swap_remove(only);
    }
    let weights = |values: &[Estimate]| {
        let (whole, slopes) = differentiate(&arithmetic, values);
        Vec::from_iter(slopes.into_iter().zip(values).map(|(slope, own)| slope * own.value / whole))
    };
    let total = |weights: &[Wide]| weights.iter().zip(&parts).map(|(&weight, own)| weight * own.value).sum::<Wide>();
    let (own, mut half) = (weights(&values), Wide::ZERO);
    let value = total(&own);
    for (query, part) in parts.iter().enumerate() {
        let Estimate { value: centre, lower, upper, .. } = values[query];
        let shifts = [lower, upper].map(|end| {
            values[query].value = end;
            (total(&weights(&values)) - value).abs()
        });
        values[query].value = centre;
        half += own[query].abs() * (part.upper - part.lower) * 0.5 + shifts[0].max(shifts[1]);
    }
    let warnings: Vec<String> = parts.iter().flat_map(|part| part.warnings.clone()).collect();
    if !(value.is_finite() && half.is_finite()) {
        let warning =
            warnings.first().map_or("A value that may be 0 or is infinite has no elasticity.", String::as_str);
        return Estimate::unknown(warning);
    }
    let settled = parts.iter().all(|part| part.settled);
    Estimate { settled, warnings, ..Estimate::solved(value, value - half, value + half, IntervalKind::Asymptotic) }
}

/// Whether sampling may stop here.
pub(super) fn meets(record: &Record, rel_error: f64) -> bool {
    let value = record.estimate();
    // An interval that more runs will not mend has been warned of, and a value without error may have no elasticity.
    let is_final = value.sampling_error.is_some() || value.lower == value.upper && !value.value.is_finite();
    value.meets(rel_error) && (is_final || Sensitivities::of(record).meets(rel_error))
}

/// Warns of solved elasticities that miss the precision.
pub(super) fn warn_if_imprecise(record: &mut Record, rel_error: Option<f64>) {
    let found = Sensitivities::of(record);
    let is_wide = rel_error.is_some_and(|asked| !found.meets(asked)) && found.warnings().next().is_none();
    if record.stopped == Stopped::Solved && is_wide {
        record.warnings.push(
            "The elasticities are less precise than was asked for: the solver has too few digits, or the measure has a \
             kink or a jump at this value of a parameter."
                .into(),
        );
    }
}

/// The keys that the options `sensitivities` and `explain` add to a result of this value.
pub(super) fn fields(record: &Record, value: Wide, found: &Sensitivities) -> Map<String, Value> {
    let mut fields = Map::new();
    let mut put = |key: &str, value: Value| fields.insert(key.into(), value);
    let Some(asked) = &record.asked else { return fields };
    if asked.params.is_some() {
        let entry = |(param, own): &(&Varied, Estimate)| {
            let [derivative, elasticity, lower, upper] =
                [own.value * value / param.value, own.value, own.lower, own.upper].map(Wide::to_f64);
            json!({"param": param.name, "derivative": derivative, "elasticity": elasticity, "lower": lower, "upper": upper})
        };
        put("sensitivities", found.found.iter().map(entry).collect());
        let entry = |(param, reason): &(&str, &str)| json!({"param": param, "reason": reason});
        put("sensitivities_left_out", found.left_out.iter().map(entry).collect());
    }
    if asked.causes {
        let evidence = record.parts.iter().find_map(|part| part.tally.evidence.as_ref());
        let causes = evidence.map(|own| own.causes.largest_shares(MOST_CAUSES, record.confidence)).unwrap_or_default();
        let paths = evidence.map(|own| own.paths.largest_shares(MOST_PATHS, record.confidence)).unwrap_or_default();
        let rest = |list: &[(&String, [f64; 3])]| {
            let rest = list.iter().fold(1.0, |rest, (_, own)| rest - own[0]);
            json!(if rest < 1e-12 { 0.0 } else { rest })
        };
        let cause = |(text, [share, lower, upper]): &(&String, [f64; 3])| json!({"condition": text, "share": share, "lower": lower, "upper": upper});
        let path = |(text, [share, ..]): &(&String, [f64; 3])| json!({"firings": Vec::from_iter(text.lines()), "share": share});
        put("causes", causes.iter().map(cause).collect());
        put("other_causes_share", rest(&causes));
        put("paths", paths.iter().map(path).collect());
        put("other_paths_share", rest(&paths));
    }
    fields
}
