//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser};
use rarenet::Options;

use crate::console::{Failure, Result};

/// Evaluates stochastic Petri nets, above all their rare events.
#[derive(Parser)]
#[command(name = "rarenet", version, args_override_self = true, after_help = EXIT_STATUS)]
pub enum Command {
    /// Estimate measures of a model
    #[command(after_help = RUN_EXAMPLES)]
    Run(Run),
    /// Estimate measures, say what drives them, and write it all as one HTML page
    #[command(after_help = REPORT_EXAMPLES, mut_arg("options", |flag| flag.value_name("FILE|NAME=VALUE").help(OUTPUT)))]
    Report(Report),
    /// Print one random trajectory as CSV, to check that a model does what was meant
    Trace(Trace),
    /// Show a model's size and structure, and which methods apply to its measures
    Inspect {
        #[command(flatten)]
        model: Model,
        /// A measure of the model, or the text of a new one [default: all of the model's]
        #[arg(short, long = "measure", value_name = "MEASURE")]
        measures: Vec<String>,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Print a model in the .spn language, or as a picture
    Convert {
        #[command(flatten)]
        model: Model,
        /// Print a picture for Graphviz
        #[arg(long)]
        dot: bool,
        /// Write out loops, and sums over ranges
        #[arg(long, conflicts_with = "dot")]
        expand: bool,
    },
    /// Join the shards of one estimate
    Merge {
        /// What `rarenet run --json -o shard=I/N` or `rarenet merge --json` printed
        #[arg(required = true, value_name = "RESULT")]
        results: Vec<PathBuf>,
        #[command(flatten)]
        format: Format,
    },
    /// List the options that `run -o` takes
    Options,
}

const EXIT_STATUS: &str = "Exit status: 0 with a result, also when time ran out; \
                           1 for a bad model or file, or a method that cannot serve; 2 for a bad call.";

const RUN_EXAMPLES: &str = "Examples:
  rarenet run queue.spn
  rarenet run queue.spn -m 'steady(queue >= n)' -p n=10,20,30 --csv
  rarenet run queue.spn -m overflow --method restart --rel-error 0.001 --json

Ctrl-C stops the run and prints the estimate so far.";

const OUTPUT: &str = "The page to write; or set an option, as under `run`";

const REPORT_EXAMPLES: &str = "Examples:
  rarenet report plant.spn -o report.html
  rarenet report plant.spn -m unavailability -p crews=1,2,3 -o confidence=0.99 -o report.html";

#[derive(Args)]
pub struct Model {
    /// A .spn file, or another tool's
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    /// Set a parameter, as in n=3 or life=[1,2]; under `run` and `report`, several values are a sweep
    #[arg(short, long = "param", value_name = "NAME=VALUE")]
    pub params: Vec<String>,
    /// Choose one of several nets in the file
    #[arg(long, value_name = "NAME")]
    pub net: Option<String>,
}

#[derive(Args, Clone, Copy)]
#[group(multiple = false)]
pub struct Format {
    /// Print a JSON array with one result per measure
    #[arg(long)]
    pub json: bool,
    /// Print a table with one row per result, or per point of its curve
    #[arg(long)]
    pub csv: bool,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Run {
    #[command(flatten)]
    pub model: Model,
    /// A measure of the model, or the text of a new one [default: all of the model's]
    #[arg(short, long = "measure", value_name = "MEASURE")]
    pub measures: Vec<String>,
    /// Set an option; `rarenet options` lists them
    #[arg(short, long = "option", value_name = "NAME=VALUE")]
    options: Vec<String>,
    #[command(flatten)]
    pub format: Format,
    #[arg(long, help = help("method"))]
    method: Option<String>,
    #[arg(long, value_name = "SHARE", help = help("rel_error"))]
    rel_error: Option<String>,
    #[arg(long, value_name = "N", help = help("runs"))]
    runs: Option<String>,
    #[arg(long, value_name = "SECONDS", help = help("time_limit"))]
    time_limit: Option<String>,
    #[arg(long, help = help("seed"))]
    seed: Option<String>,
    #[arg(long, value_name = "N", help = help("threads"))]
    threads: Option<String>,
}

#[derive(Args)]
pub struct Report {
    #[command(flatten)]
    pub run: Run,
    /// The page to write, whatever its name
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Add no curves, sensitivities or causes that the options do not ask for
    #[arg(long)]
    pub brief: bool,
}

impl Report {
    /// The page's path, which it takes from among the options.
    pub fn take_output(&mut self) -> Result<PathBuf> {
        let is_path = |word: &mut String| !word.contains('=') || word.ends_with(".html");
        let paths = self.run.options.extract_if(.., is_path).map(PathBuf::from).chain(self.output.take());
        match &Vec::from_iter(paths)[..] {
            [path] => Ok(path.clone()),
            [] => Err(Failure::Call("name the page to write, as in -o report.html".into())),
            [first, second, ..] => Err(Failure::Call(format!(
                "-o takes one file and any NAME=VALUE, but got both `{}` and `{}`",
                first.display(),
                second.display()
            ))),
        }
    }
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Trace {
    #[command(flatten)]
    pub model: Model,
    /// Show this place, formula or expression [default: every place]
    #[arg(short, long, value_name = "EXPRESSION")]
    pub show: Vec<String>,
    /// Stop at this model time
    #[arg(long, value_name = "TIME")]
    pub until: Option<f64>,
    /// Stop after this many firings [default: 100 without --until]
    #[arg(long, value_name = "N")]
    pub firings: Option<u64>,
    /// Another seed gives another trajectory
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
}

/// The help for a flag that is short for an option.
fn help(name: &str) -> String {
    let option = Options::table().into_iter().find(|option| option.name == name).expect("the flag names an option");
    let (initial, rest) = option.help.split_at(1);
    let choices = if name == "method" { format!(": {}", option.values) } else { String::new() };
    format!("{}{rest}{choices} [default: {}]", initial.to_uppercase(), option.default)
}

impl Run {
    /// Names and values in the order in which they apply, so a flag overrides `-o`.
    pub fn settings(&self) -> Result<Vec<(&str, &str)>> {
        let mut settings = Vec::new();
        for option in &self.options {
            let malformed = || Failure::Call(format!("-o takes NAME=VALUE, as in -o points=20, but got `{option}`"));
            settings.push(option.split_once('=').map(|(name, value)| (name.trim(), value)).ok_or_else(malformed)?);
        }
        let flags = [
            ("method", &self.method),
            ("rel_error", &self.rel_error),
            ("runs", &self.runs),
            ("time_limit", &self.time_limit),
            ("seed", &self.seed),
            ("threads", &self.threads),
        ];
        settings.extend(flags.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?))));
        // To the library that means the default, but here it is most likely a shell variable that was never set.
        match settings.iter().find(|(_, value)| value.trim().is_empty()) {
            Some((name, _)) => Err(Failure::Call(format!("the option `{name}` has no value"))),
            None => Ok(settings),
        }
    }
}
