//! The limits of a search for zones.

use std::cell::Cell;

use crate::error::{Result, bail};
use crate::process::Watch;

pub(crate) const DEFAULT_MAX_ZONES: usize = 2000;
/// The work that the search may do for each zone allowed, in the units of a `Watch`.
const WORK_PER_ZONE: usize = 15_000;

/// Counts the work of one search, and refuses the net once there has been too much.
pub(super) struct Budget<'a> {
    watch: &'a Watch<'a>,
    max_zones: usize,
    spent: Cell<usize>,
}

impl<'a> Budget<'a> {
    pub fn new(max_zones: usize, watch: &'a Watch<'a>) -> Self {
        Self { watch, max_zones, spent: Cell::new(0) }
    }

    pub fn spend(&self, work: usize) -> Result<()> {
        self.spent.set(self.spent.get() + work);
        if self.spent.get() > self.max_zones.max(DEFAULT_MAX_ZONES).saturating_mul(WORK_PER_ZONE) {
            bail!(Unsupported, "its zones take more work than the limit of {} zones allows", self.max_zones);
        }
        self.watch.spend(work as u64)
    }

    pub fn admit(&self, zones: usize) -> Result<()> {
        if zones > self.max_zones {
            bail!(
                Unsupported,
                "it needs more than the limit of {} zones, as happens when the likeliest paths keep alternating \
                 between transitions",
                self.max_zones
            );
        }
        Ok(())
    }
}
