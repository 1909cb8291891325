//! Holds a sampler's elasticities against those of `exact`, with each rate and weight of a net made a parameter.

use rarenet::Outcome;

use crate::support::{net, try_run};

#[derive(Debug, Default)]
pub struct Score {
    /// Sampled results without a warning, and the elasticities in them that have an interval.
    pub unwarned: u32,
    pub elasticities: u32,
    pub covered: u32,
    /// By more than three half-widths.
    pub far_off: Vec<String>,
}

/// Multiplies each rate and weight by a parameter of its own.
fn with_factors(text: &str) -> String {
    let marked = text.replace("@ exp(", "@ exp(\0").replace("imm weight ", "imm weight \0");
    let mut pieces = marked.split('\0');
    let first = pieces.next().unwrap().to_owned();
    pieces.enumerate().fold(first, |text, (index, piece)| format!("param k{index} = 0.999\n{text}k{index} * {piece}"))
}

fn elasticity(outcome: &Outcome, param: &str) -> Option<[f64; 3]> {
    let mut names = (0..).map_while(|index| outcome.text(&format!("sensitivities.{index}.param")));
    let index = names.position(|name| name == param)?;
    let numbers = ["elasticity", "lower", "upper"].map(|key| outcome.number(&format!("sensitivities.{index}.{key}")));
    Some(numbers.map(Option::unwrap)).filter(|numbers| numbers.iter().all(|own| own.is_finite()))
}

/// Each case is a net and a measure.
pub fn study(cases: impl Iterator<Item = (String, String)>, settings: &str) -> Score {
    let mut score = Score::default();
    for (text, measure) in cases {
        let text = with_factors(&text);
        let sound = |settings: &str| {
            let outcome = try_run(&net(&text), &measure, &format!("{settings} sensitivities=all threads=1")).ok();
            outcome.filter(|own| own.warnings().is_empty() && own.estimate().is_normal())
        };
        let Some(sampled) = sound(settings).filter(|own| own.text("stopped") != Some("solved")) else { continue };
        let Some(solved) = sound("method=exact time_limit=5") else { continue };
        score.unwarned += 1;
        for param in (0..).map_while(|index| solved.text(&format!("sensitivities.{index}.param"))) {
            let both = elasticity(&sampled, param).zip(elasticity(&solved, param));
            let Some(([value, lower, upper], [truth, least, most])) = both else { continue };
            let (miss, half) = ((value - truth).abs() - (most - least) - 1e-9, (upper - lower) / 2.0);
            score.elasticities += u32::from(half > 0.0);
            score.covered += u32::from(half > 0.0 && miss <= half);
            if miss > 3.0 * half {
                score.far_off.push(format!("{param} of {measure}: {truth}, not {value} ± {half}\n{text}"));
            }
        }
    }
    score
}
