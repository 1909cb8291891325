//! A coloured net with finitely many colours, written out as a plain one.

use std::sync::Arc;

use crate::error::{Result, bail};
use crate::model::{Model, Query};
use crate::process::Watch;

/// The model and query without colours. A plain model is returned as it is.
pub(crate) fn unfold(model: &Arc<Model>, query: &Query, _watch: &Watch) -> Result<(Arc<Model>, Query)> {
    if model.is_coloured() {
        bail!(Unsupported, "the net's colours cannot be written out");
    }
    Ok((model.clone(), query.clone()))
}
