//! The further estimates that a report makes, to say why a result is what it is.
//!
//! They are apart from the result itself, so that its method and precision are those that `run` would give.

use rarenet::{ErrorKind, Options, Outcome};

use crate::progress;
use crate::run::Estimated;

const REL_ERROR: &str = "0.02";
const SECONDS: f64 = 10.0;
/// What still applies when the user's method cannot answer, and `auto` is asked.
const FOR_ANY_METHOD: [&str; 6] = ["confidence", "seed", "threads", "memory_limit", "reduce", "warm_up"];
const FOR_THE_RESULT_ALONE: [&str; 7] =
    ["rel_error", "runs", "time_limit", "points", "shard", "sensitivities", "explain"];

pub enum Answer {
    /// The call itself has settled whether the result holds it.
    AsCalled,
    /// With the options that gave it, as `NAME=VALUE`.
    Apart(Box<Outcome>, Vec<String>),
    Refused(String),
}

pub struct Inquiry {
    pub sensitivities: Answer,
    pub causes: Answer,
}

impl Inquiry {
    pub const NONE: Self = Self { sensitivities: Answer::AsCalled, causes: Answer::AsCalled };

    pub fn of(result: &Estimated, settings: &[(&str, &str)]) -> Self {
        Self {
            sensitivities: ask(result, settings, ("sensitivities", "all")),
            causes: ask(result, settings, ("explain", "true")),
        }
    }
}

fn ask(result: &Estimated, settings: &[(&str, &str)], question: (&str, &str)) -> Answer {
    let given = |option: &str| settings.iter().rfind(|(name, _)| *name == option).map(|(_, value)| value.trim());
    if given(question.0).is_some() {
        return Answer::AsCalled;
    }
    if progress::interrupted() {
        return Answer::Refused("the run was interrupted".into());
    }
    let seconds = given("time_limit").and_then(|text| text.parse().ok()).map_or(SECONDS, |own| SECONDS.min(own));
    let seconds = seconds.to_string();
    let attempt = |keeps: &dyn Fn(&str) -> bool| {
        let added = [question, ("rel_error", REL_ERROR), ("time_limit", &seconds)];
        let (mut options, mut written) = (Options::new(), Vec::new());
        for (name, value) in settings.iter().copied().filter(|(name, _)| keeps(name)).chain(added) {
            options.set(name, value)?;
            written.push(format!("{name}={value}"));
        }
        let outcome = progress::estimate(&result.measure, &options, &format!("{}, {}", result.name, question.0))?;
        Ok::<_, rarenet::Error>(Answer::Apart(Box::new(outcome), written))
    };
    let answer = match attempt(&|name| !FOR_THE_RESULT_ALONE.contains(&name)) {
        Err(error) if error.kind() == ErrorKind::Unsupported && given("method").is_some_and(|own| own != "auto") => {
            attempt(&|name| FOR_ANY_METHOD.contains(&name))
        }
        answer => answer,
    };
    answer.unwrap_or_else(|error| Answer::Refused(error.to_string()))
}
