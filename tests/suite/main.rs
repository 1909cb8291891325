//! All tests of the public interface, in one program so that they link once.

mod audit;
mod auto;
mod capi;
mod classes;
mod cli;
mod colours;
mod exact;
mod explain;
mod guided;
mod import;
mod language;
mod layers;
mod matrix;
mod mc;
mod multi_trajectory;
mod readme;
mod reduce;
mod restart;
mod shards;
mod structure;
mod support;
mod weighted;
