//! Says why: the elasticities of a measure to parameters, and the causes and paths behind it.
//!
//! A parameter is known only by the net that is bound with it nudged (`request`), and by how that net differs
//! (`change`). A solver's elasticities are differences of its solutions (`solved`). A sampler hands over the paths that
//! paid, whole or as `trails`, and the `analyst` replays them: for their `score`, which gives all elasticities at once
//! from the `slopes`, and for their `story`, which gives the cause and the firings that led to it. What has no score
//! falls back on differences of `paired` runs. `planning` puts these around a method.

mod analyst;
mod change;
mod paired;
mod planning;
mod request;
mod score;
mod slopes;
mod solved;
mod story;
mod trails;

pub(super) use analyst::{Analyst, Explanation, Payment};
pub(crate) use change::changes_structure;
pub(super) use planning::{admit, explained, of_quantile, unfolded};
pub(crate) use request::{Case, Effect, Param, Why};
pub(super) use trails::{ABOVE, BELOW, Move, Payer, Trail, Trails, stream_apart};
