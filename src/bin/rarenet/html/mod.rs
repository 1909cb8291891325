//! `rarenet report`: runs as `run` does, and writes one page that needs no network and no script.

mod axis;
mod charts;
mod inquiry;
mod page;
mod picture;
mod section;

use std::fs;
use std::path::{Path, PathBuf};

use inquiry::Inquiry;
use page::Page;
use section::Section;

use crate::arguments::Report;
use crate::console::{Failure, Result};
use crate::run::{self, Log};
use crate::sweep::Sweep;

/// Of a sweep, since a page keeps all its results.
const MOST_POINTS: usize = 1000;
const CURVE_POINTS: &str = "24";
const LONGEST_MODEL: u64 = 4 << 20;

pub fn report(mut arguments: Report) -> Result<()> {
    let (path, arguments) = (arguments.take_output()?, &arguments);
    let (model, mut settings) = (&arguments.run.model, arguments.run.settings()?);
    if Sweep::parse(&model.params)?.size() > MOST_POINTS {
        return Err(Failure::Call(format!("a report holds at most {MOST_POINTS} points of a sweep; use `run --csv`")));
    }
    check_output(&path, &model.path)?;
    if !arguments.brief && settings.iter().all(|(name, _)| *name != "points") {
        settings.push(("points", CURVE_POINTS));
    }
    let (source, mut log) = (text_of(&model.path), Log::default());
    let ran = run::run(&arguments.run, &settings, Some(&mut log));
    // A report that is there already is worth more than one without results.
    let Some(net) = log.net.as_ref().filter(|_| !log.results.is_empty()) else { return ran };
    let mut sections: Vec<Section> = Vec::new();
    for result in &log.results {
        match sections.iter_mut().find(|section| section.results[0].name == result.name) {
            Some(section) => section.results.push(result),
            None => {
                let inquiry = if arguments.brief { Inquiry::NONE } else { Inquiry::of(result, &settings) };
                sections.push(Section { results: vec![result], inquiry });
            }
        }
    }
    let source = source.or_else(|| net.to_spn().ok().filter(|text| text.len() as u64 <= LONGEST_MODEL));
    let page = Page { arguments: &arguments.run, settings: &settings, log: &log, sections, dot: net.to_dot(), source };
    fs::write(&path, page.html()).map_err(|error| cannot_write(&path, &error))?;
    ran
}

fn cannot_write(path: &Path, error: &std::io::Error) -> Failure {
    Failure::Input(format!("cannot write {}: {error}", path.display()))
}

/// Fails before the run where the page could not be written after it, and leaves the file as it is.
fn check_output(path: &Path, model: &Path) -> Result<()> {
    let existing: Option<PathBuf> = fs::canonicalize(path).ok();
    if existing.is_some() && existing == fs::canonicalize(model).ok() {
        return Err(Failure::Call("the report would overwrite the model; give it another name".into()));
    }
    let checked = match fs::File::create_new(path).map(drop) {
        Ok(()) => fs::remove_file(path),
        // Whoever reads a pipe would take its closing for the end.
        Err(_) if path.exists() && !path.is_file() && !path.is_dir() => Ok(()),
        Err(_) => fs::File::options().append(true).create(true).open(path).map(drop),
    };
    checked.map_err(|error| cannot_write(path, &error))
}

/// The model as it was written. A pipe can be read only once, and that is left to the run.
fn text_of(path: &Path) -> Option<String> {
    fs::metadata(path).ok().filter(|file| file.is_file() && file.len() <= LONGEST_MODEL)?;
    let bytes = fs::read(path).ok()?;
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(&bytes);
    (!is_damaged).then(|| text.into_owned())
}
