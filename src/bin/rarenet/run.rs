//! `rarenet run`

use std::collections::HashSet;

use rarenet::{Measure, ModelFile, Net, Options, Outcome};

use crate::arguments::Run;
use crate::console::{Failure, Result, tell};
use crate::progress;
use crate::report::{Report, assignments, digits};
use crate::sweep::{self, Point, Sweep};

/// One measure at one point of a sweep.
pub struct Estimated {
    pub name: String,
    pub point: Vec<(String, f64)>,
    pub measure: Measure,
    pub outcome: Outcome,
}

/// All that a run has printed, for a command that goes on from it.
#[derive(Default)]
pub struct Log {
    /// At the first point that has one.
    pub net: Option<Net>,
    pub results: Vec<Estimated>,
    /// Each with its label, such as `error`.
    pub messages: Vec<(&'static str, String)>,
}

pub fn run(arguments: &Run, settings: &[(&str, &str)], log: Option<&mut Log>) -> Result<()> {
    let (sweep, mut options) = (Sweep::parse(&arguments.model.params)?, Options::new());
    if arguments.format.csv {
        sweep.require_columns()?;
    }
    for (name, value) in settings {
        options.set(name, value)?;
    }
    let mut session = Session {
        arguments,
        options,
        file: ModelFile::open(&arguments.model.path)?,
        report: Report::new(arguments.format).with_digits(digits(settings)),
        sweeps: sweep.size() > 1,
        told: HashSet::new(),
        failed: false,
        log,
    };
    progress::catch_interrupts();
    let swept = sweep.points().take_while(|_| !progress::interrupted()).try_for_each(|point| session.run_at(&point));
    swept.and(session.unless_logged(session.report.finish()))?;
    if progress::interrupted() {
        session.tell("note", "interrupted; what had not begun was left out");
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
    log: Option<&'a mut Log>,
}

impl Session<'_> {
    fn run_at(&mut self, point: &Point) -> Result<()> {
        let values = assignments(point.iter().copied());
        let measures = match self.measures(point) {
            Ok(measures) => measures,
            Err(failure) if self.sweeps => return self.go_on_after(failure.within(format_args!("with {values}"))),
            Err(failure) => return Err(failure),
        };
        for (index, (name, measure)) in measures.into_iter().enumerate() {
            if index > 0 && progress::interrupted() {
                break;
            }
            let title = if point.is_empty() { name.clone() } else { format!("{name} ({values})") };
            match progress::estimate(&measure, &self.options, &title) {
                Ok(outcome) => {
                    let printed = self.report.add(&outcome, &values);
                    if let Some(log) = &mut self.log {
                        let point = point.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
                        log.results.push(Estimated { name, point, measure, outcome });
                    }
                    self.unless_logged(printed)?;
                }
                Err(error) => self.go_on_after(Failure::from(error).within(title))?,
            }
        }
        Ok(())
    }

    /// All of them, so that a slip in the last shows before the first has run.
    fn measures(&mut self, point: &Point) -> Result<Vec<(String, Measure)>> {
        let net = self.file.net(self.arguments.model.net.as_deref(), point)?;
        for warning in net.warnings() {
            if self.told.insert(warning.to_owned()) {
                self.tell("warning", warning);
            }
        }
        if let Some(log) = &mut self.log {
            log.net.get_or_insert_with(|| net.clone());
        }
        let asked = &self.arguments.measures;
        let names = if asked.is_empty() { net.measure_names() } else { asked.iter().map(String::as_str).collect() };
        if names.is_empty() {
            return Err(Failure::Call("the model has no measures; give one, as in -m 'steady(PLACE > 0)'".into()));
        }
        names.into_iter().map(|name| Ok((name.to_owned(), sweep::measure(&net, name)?))).collect()
    }

    /// A log is still wanted when nobody reads the output any more.
    fn unless_logged(&self, printed: Result<()>) -> Result<()> {
        if self.log.is_some() && matches!(printed, Err(Failure::ReaderLeft)) { Ok(()) } else { printed }
    }

    fn tell(&mut self, label: &'static str, message: &str) {
        tell(label, message);
        self.log.iter_mut().for_each(|log| log.messages.push((label, message.into())));
    }

    /// One measure or point that fails does not cost the results of the others.
    fn go_on_after(&mut self, failure: Failure) -> Result<()> {
        let Failure::Input(message) = failure else { return Err(failure) };
        self.tell("error", &message);
        self.failed = true;
        Ok(())
    }
}
