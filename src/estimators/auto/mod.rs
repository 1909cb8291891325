//! Chooses a method.

use super::{Method, mc};

pub(super) const METHOD: Method = Method { name: "auto", options: &[], ..mc::METHOD };
