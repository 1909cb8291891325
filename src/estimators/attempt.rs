//! Searches that may fail without failing the estimate.

use crate::error::{ErrorKind, Result};
use crate::process::Watch;

/// A fault in a marking that only a search visits is reported if a run ever gets there.
pub(super) fn unless_faulty<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if matches!(error.kind(), ErrorKind::Model | ErrorKind::Limit | ErrorKind::Unsupported) => Ok(None),
        result => result.map(Some),
    }
}

/// `None` where the work passes its budget or meets a fault.
pub(super) fn within<T>(budget: u64, watch: &Watch, work: impl FnOnce(&Watch) -> Result<T>) -> Result<Option<T>> {
    match watch.with_budget(budget, work).0 {
        Err(error) if error.kind() == ErrorKind::Interrupted => watch.poll().map(|()| None),
        result => unless_faulty(result),
    }
}
