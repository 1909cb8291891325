//! Text in and out: the `.spn` language, other tools' files, and DOT.

pub(crate) mod dot;
pub(crate) mod spn;

use std::path::Path;

use crate::error::{Result, fault};
use crate::model::Net;

/// Choices that a file leaves to its reader.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    /// Which net of a file that holds several.
    pub net: Option<String>,
    /// Values that override or supply parameters.
    pub params: Vec<(String, f64)>,
}

/// Reads a model in any supported format, which its content decides.
pub(crate) fn read(bytes: &[u8], options: &ReadOptions) -> Result<Net> {
    let text = std::str::from_utf8(bytes).map_err(|_| fault!(Parse, "the text is not UTF-8"))?;
    let mut net = spn::parse_net(text)?;
    for (name, value) in &options.params {
        net.set_param(name, crate::model::Expr::Number(*value))?;
    }
    Ok(net)
}

pub(crate) fn load(path: &Path, options: &ReadOptions) -> Result<Net> {
    let file = path.display().to_string();
    let bytes = std::fs::read(path).map_err(|error| fault!(Io, "cannot read {file}: {error}"))?;
    let mut net = read(&bytes, options).map_err(|error| error.in_file(Some(&file)))?;
    net.file = Some(file);
    Ok(net)
}
