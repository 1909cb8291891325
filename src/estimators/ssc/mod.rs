//! The method `ssc`.

use super::Method;
use crate::error::fault;

pub(super) const METHOD: Method = Method {
    name: "ssc",
    options: &[],
    check: |_, _| Err(fault!(Unsupported, "this version does not have it")),
    joins: |_| false,
    prepare: |_, _| Err(fault!(Unsupported, "this version does not have it")),
};
