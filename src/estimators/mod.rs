//! The methods, and the layer that they share.

mod attempt;
mod audit;
mod explain;
mod exposure;
mod importance;
mod lattice;
mod long_run;
mod markov;
mod method;
mod methods;
mod particles;
mod paths;
mod pilot;
mod plan;
mod quantile;
mod regenerative;
mod richardson;
mod settings;
mod task;
mod testimony;
mod weighted;

pub(crate) use explain::{Case, Param, Why, changes_structure};
pub(crate) use method::Method;
use method::{require_hit_or_instant, require_markovian, require_net};
pub(crate) use methods::METHODS;
pub(crate) use pilot::Pilot;
pub(crate) use plan::{Batch, Notes, Plan, Reading, Sampler, Source, Worker};
pub(crate) use settings::{OptionKind, OptionSpec, Settings, Value};
pub(crate) use task::{Task, is_thread_safe, stream};
pub(crate) use testimony::Testimony;
