//! The command line.

use std::process::ExitCode;

fn run(arguments: &[String]) -> rarenet::Result<String> {
    let mut net = rarenet::Net::load(&arguments[1])?;
    let (mut options, mut measure) = (rarenet::Options::new(), "");
    let mut rest = arguments[2..].iter().filter(|word| *word != "--json");
    while let (Some(flag), Some(value)) = (rest.next(), rest.next()) {
        match (flag.as_str(), value.split_once('=')) {
            ("-m", _) => measure = value,
            ("-p", Some((name, value))) => net.set_param(name, value.parse().unwrap_or(f64::NAN))?,
            ("-o", Some((name, value))) => drop(options.set(name, value)?),
            _ => drop(options.set(&flag.trim_start_matches('-').replace('-', "_"), value)?),
        }
    }
    Ok(format!("[{}]", net.measure(measure)?.estimate(&options)?.to_json()))
}

fn main() -> ExitCode {
    match run(&std::env::args().skip(1).collect::<Vec<_>>()) {
        Ok(text) => println!("{text}"),
        Err(error) => {
            eprintln!("{error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
