//! The method `bfb`.

use super::Method;
use crate::error::fault;

pub(super) const METHOD: Method = Method {
    name: "bfb",
    options: &[],
    check: |_, _| Err(fault!(Unsupported, "this version does not have it")),
    joins: |_| false,
    prepare: |_, _| Err(fault!(Unsupported, "this version does not have it")),
};
