//! Which shares of which estimate a record holds.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Measure, Options, fingerprint};

/// Options that may differ between shards, or that a record holds by itself. All others must agree.
const NOT_COMPARED: [&str; 10] = [
    "method",
    "rel_error",
    "confidence",
    "runs",
    "time_limit",
    "seed",
    "threads",
    "memory_limit",
    "shard",
    "shard_stop",
];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shards {
    /// The shares that are here, counted from 1 and rising.
    pub held: Vec<u64>,
    pub count: u64,
    /// The precision asked of all shards together.
    pub rel_error: Option<f64>,
    /// The library's version. Another may deal its random streams differently.
    pub library: String,
    /// The method that was asked for, which may be `auto`.
    pub method: String,
    /// This and the rest are fingerprints.
    pub net: String,
    pub question: String,
    pub options: BTreeMap<String, String>,
}

impl Shards {
    /// `None` unless the options ask for a shard.
    pub fn of(measure: &Measure, options: &Options) -> Option<Self> {
        let (index, count) = options.settings.shard("shard")?;
        let model = &measure.model;
        // Only what the net means counts: not its file, layout or other measures.
        let colours: Vec<_> = model.types.iter().map(|colour| &colour.fields).collect();
        let parts = (&model.places, &model.transitions, colours, &model.strings, &model.importance);
        let compared = options.settings.0.iter().filter(|(name, _)| !NOT_COMPARED.contains(name));
        Some(Self {
            held: vec![index],
            count,
            rel_error: options.rel_error(),
            library: env!("CARGO_PKG_VERSION").into(),
            method: options.method().name.into(),
            net: fingerprint::of_data((parts, model.clocks_intermediate, model.foreign.is_some())),
            question: fingerprint::of_data(&measure.question),
            options: compared.map(|(&name, value)| (name.into(), fingerprint::of_data(value))).collect(),
        })
    }
}
