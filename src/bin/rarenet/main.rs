//! The command line.

mod arguments;
mod console;
mod html;
mod inspect;
mod merge;
mod progress;
mod report;
mod run;
mod sweep;
mod trace;

use std::process::ExitCode;

use clap::Parser;
use rarenet::Options;

use arguments::{Command, Model};
use console::{Failure, Result, print};

fn main() -> ExitCode {
    let done = match Command::parse() {
        Command::Run(arguments) => arguments.settings().and_then(|settings| run::run(&arguments, &settings, None)),
        Command::Report(arguments) => html::report(arguments),
        Command::Trace(arguments) => trace::trace(&arguments),
        Command::Inspect { model, measures, json } => inspect::inspect(&model, &measures, json),
        Command::Convert { model, dot, expand } => convert(&model, dot, expand),
        Command::Merge { results, format } => merge::merge(&results, format),
        Command::Options => list_options(),
    };
    done.map_or_else(Failure::exit, |()| ExitCode::SUCCESS)
}

fn convert(model: &Model, dot: bool, expand: bool) -> Result<()> {
    let net = sweep::single_net(model)?;
    print(&match (dot, expand) {
        (true, _) => net.to_dot(),
        (_, true) => net.to_expanded_spn()?,
        _ => net.to_spn()?,
    })
}

fn list_options() -> Result<()> {
    let entries = Options::table().into_iter().map(|option| {
        let owner = option.method.map_or(String::new(), |method| format!(" (for {method})"));
        format!("{}{owner}\n  {}\n  takes {}\n  default: {}\n", option.name, option.help, option.values, option.default)
    });
    print(&entries.collect::<Vec<_>>().join("\n"))
}
