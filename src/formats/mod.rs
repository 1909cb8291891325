//! Text in and out: the `.spn` language, other tools' files, and DOT.

pub(crate) mod dot;
mod encoding;
mod import;
mod lexer;
mod options;
mod parser;
pub(crate) mod spn;
mod xml;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub(crate) use options::ReadOptions;

use crate::error::{Result, bail, fault};
use crate::model::{Net, limits};

/// Reads a model in any supported format, which its content decides.
pub(crate) fn read(bytes: &[u8], options: &ReadOptions) -> Result<Net> {
    let mut net = read_any(bytes, options)?;
    net.was_read = true;
    Ok(net)
}

fn read_any(bytes: &[u8], options: &ReadOptions) -> Result<Net> {
    if bytes.len() > limits::FILE_BYTES {
        bail!(Limit, "the model is larger than the limit of {} MiB", limits::FILE_BYTES >> 20);
    }
    let text = encoding::decode(bytes)?;
    let start = text.trim_start();
    if start.is_empty() {
        bail!(Parse, "the model is empty");
    }
    if start.starts_with('<') {
        return xml::with_root(&text, |root| import::import(root, options));
    }
    if start.starts_with("|0|") {
        bail!(Unsupported, "GreatSPN's .net format is not supported; save the project as PNPRO");
    }
    if start.strip_prefix('|').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) {
        bail!(
            Unsupported,
            "this is the .def half of GreatSPN's .net format, which is not supported; save the project as PNPRO"
        );
    }
    if start.starts_with("--") && start.contains("NET_TYPE") {
        bail!(Unsupported, "TimeNET's .TN format is not supported; use the XML file that its editor saves");
    }
    options.refuse_choice_of_net()?;
    let mut net = match spn::parse_net(&text) {
        Err(_) if import::galileo::is_fault_tree(&text) => return import::galileo::import(&text, options),
        parsed => parsed?,
    };
    net.set_params(&options.params)?;
    Ok(net)
}

pub(crate) fn load(path: &Path, options: &ReadOptions) -> Result<Net> {
    let file = path.display().to_string();
    let mut net = read(&contents(path)?, options).map_err(|error| error.in_file(Some(&file)))?;
    net.file = Some(file);
    Ok(net)
}

/// The bytes of a file, which may be an endless device: one past the limit is enough for `read` to refuse it.
pub(crate) fn contents(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|source| source.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| fault!(Io, "cannot read {}: {error}", path.display()))?;
    Ok(bytes)
}
