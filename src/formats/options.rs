//! What the caller says about how to read a file.

use crate::error::{Result, bail};

/// Choices that a file leaves to its reader.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    /// Which net of a file that holds several.
    pub net: Option<String>,
    /// Values that override or supply parameters.
    pub params: Vec<(String, f64)>,
}

impl ReadOptions {
    /// For formats that hold one net.
    pub(super) fn refuse_choice_of_net(&self) -> Result<()> {
        match &self.net {
            Some(name) => {
                bail!(Argument, "the net `{name}` was asked for, but this format holds one net without a name")
            }
            None => Ok(()),
        }
    }
}
