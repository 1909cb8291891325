//! Nets whose tokens carry data.

use std::sync::Arc;

use super::{Chain, Probes, WithProcess};
use crate::error::{Result, bail};
use crate::model::Model;

pub(super) enum ColouredNet {}

impl ColouredNet {
    pub fn new(_model: Arc<Model>, _probes: &Probes) -> Result<Self> {
        bail!(Unsupported, "coloured nets cannot be simulated by this version")
    }

    pub fn chain(&self) -> Box<dyn Chain + '_> {
        match *self {}
    }

    pub fn simulate<'a, W: WithProcess<'a>>(&'a self, _user: W) -> W::Output {
        match *self {}
    }
}
