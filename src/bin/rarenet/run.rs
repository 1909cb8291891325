//! `rarenet run`

use std::collections::HashSet;

use rarenet::{Measure, ModelFile, Options};

use crate::arguments::Run;
use crate::console::{Failure, Result, tell};
use crate::progress;
use crate::report::{Report, assignments};
use crate::sweep::{self, Point, Sweep};

pub fn run(arguments: &Run) -> Result<()> {
    let (settings, sweep) = (arguments.settings()?, Sweep::parse(&arguments.model.params)?);
    if arguments.format.csv {
        sweep.require_columns()?;
    }
    let mut options = Options::new();
    for (name, value) in &settings {
        options.set(name, value)?;
    }
    let rel_error =
        settings.iter().rfind(|(name, _)| *name == "rel_error").and_then(|(_, value)| value.trim().parse().ok());
    let mut session = Session {
        arguments,
        options,
        file: ModelFile::open(&arguments.model.path)?,
        report: Report::new(arguments.format).with_precision(rel_error),
        sweeps: sweep.size() > 1,
        told: HashSet::new(),
        failed: false,
    };
    progress::catch_interrupts();
    let swept = sweep.points().take_while(|_| !progress::interrupted()).try_for_each(|point| session.run_at(&point));
    swept.and(session.report.finish())?;
    if progress::interrupted() {
        tell("note", "interrupted; what had not begun was left out");
    }
    if session.failed { Err(Failure::Reported) } else { Ok(()) }
}

struct Session<'a> {
    arguments: &'a Run,
    options: Options,
    file: ModelFile,
    report: Report,
    sweeps: bool,
    /// Warnings that have been given, which a sweep would repeat at every point.
    told: HashSet<String>,
    failed: bool,
}

impl Session<'_> {
    fn run_at(&mut self, point: &Point) -> Result<()> {
        let values = assignments(point.iter().copied());
        let measures = match self.measures(point) {
            Ok(measures) => measures,
            Err(failure) if self.sweeps => return self.go_on_after(failure.within(format_args!("with {values}"))),
            Err(failure) => return Err(failure),
        };
        for (name, measure) in measures {
            let title = if point.is_empty() { name } else { format!("{name} ({values})") };
            match progress::estimate(&measure, &self.options, &title) {
                Ok(outcome) => self.report.add(&outcome, &values)?,
                Err(error) => self.go_on_after(Failure::from(error).within(title))?,
            }
            if progress::interrupted() {
                break;
            }
        }
        Ok(())
    }

    /// All of them, so that a slip in the last shows before the first has run.
    fn measures(&mut self, point: &Point) -> Result<Vec<(String, Measure)>> {
        let net = self.file.net(self.arguments.model.net.as_deref(), point)?;
        for warning in net.warnings().into_iter().filter(|&warning| self.told.insert(warning.to_owned())) {
            tell("warning", warning);
        }
        let asked = &self.arguments.measures;
        let names = if asked.is_empty() { net.measure_names() } else { asked.iter().map(String::as_str).collect() };
        if names.is_empty() {
            return Err(Failure::Call("the model has no measures; give one, as in -m 'steady(PLACE > 0)'".into()));
        }
        names.into_iter().map(|name| Ok((name.to_owned(), sweep::measure(&net, name)?))).collect()
    }

    /// One measure or point that fails does not cost the results of the others.
    fn go_on_after(&mut self, failure: Failure) -> Result<()> {
        let Failure::Input(message) = failure else { return Err(failure) };
        tell("error", message);
        self.failed = true;
        Ok(())
    }
}
