//! The method `ssc`: the transient tree of stochastic state classes, with bounds for what it leaves out.

use crate::error::Result;
use crate::estimators::{
    Method, Notes, OptionKind, OptionSpec, Plan, Reading, Source, Task, require_hit_or_instant, require_net,
};
use crate::model::{Model, Query};
use crate::process::{Dynamics, Probes, Watch};
use crate::stats::{Estimate, IntervalKind};
use crate::structure::classes::{Halt, Limits, Tolerance, Tree, require_expolynomial};
use crate::structure::unfolding::unfold;

const MAX_CLASSES: OptionSpec = OptionSpec {
    name: "max_classes",
    kind: OptionKind::Whole(1, 1 << 40),
    default: "1000000",
    help: "ssc and ssc-sim stop expanding once they have made this many state classes",
};

pub(super) const METHOD: Method =
    Method { name: "ssc", options: &[MAX_CLASSES], check, prefers_chains: false, joins: |_| false, prepare };

/// The precision aimed at where none is asked for.
pub(super) const DEFAULT_TOLERANCE: f64 = 1e-6;

pub(super) fn check(model: &Model, query: &Query) -> Result<()> {
    require_net(model)?;
    require_hit_or_instant(query)?;
    require_expolynomial(model)
}

/// The net without colours, with the objective's probes, and the query about it.
pub(super) fn compile(task: &Task, watch: &Watch) -> Result<(Dynamics, Query)> {
    let (model, query) = unfold(task.model, task.query(), watch)?;
    require_expolynomial(&model)?;
    Ok((Dynamics::new(&model, Probes::of(query.objective()))?, query))
}

pub(super) fn limits(task: &Task) -> Limits {
    let classes = task.settings.whole(MAX_CLASSES.name).unwrap_or(1_000_000);
    Limits { depth: task.settings.whole("depth"), classes, memory: task.memory_limit, work: u64::MAX }
}

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let (dynamics, query) = compile(task, watch)?;
    let mut tree = Tree::new(&dynamics, &query, &task.times(), task.memory_limit, watch)?;
    let total = task.rel_error.unwrap_or(DEFAULT_TOLERANCE);
    let halt = tree.grow(Tolerance { total, rounding: total / 4.0 }, limits(task))?;
    Ok(bounds_so_far(METHOD.name, task, &tree, &halt))
}

pub(super) fn notes(tree: &Tree) -> Notes {
    let mut notes = Notes::default();
    notes.detail("classes", tree.classes());
    notes.detail("depth", tree.depth());
    notes.detail("precision_bits", tree.bits());
    notes.detail("pruning", if tree.is_pruned_by_classes() { "classes" } else { "markings" });
    notes
}

pub(super) fn bounds_so_far(method: &'static str, task: &Task, tree: &Tree, halt: &Halt) -> Plan {
    let mut notes = notes(tree);
    let reason = match halt {
        Halt::Solved => None,
        Halt::Depth => Some("the tree has reached `depth`"),
        Halt::Work | Halt::Interrupted => Some("the work was stopped"),
        Halt::Limit(reason) => Some(reason.as_str()),
    };
    if let Some(reason) = reason {
        let advice = if method == METHOD.name { "ssc-sim" } else { "a smaller `depth`" };
        notes.warn(format!(
            "Not all state classes were expanded, because {reason}. The interval allows for the rest, and the \
             estimate may leave it out; try {advice}."
        ));
    }
    let kind = if tree.is_certain() { IntervalKind::Bounds } else { IntervalKind::Asymptotic };
    let reading = Reading::over_time(task, |point| {
        let (lower, upper) = tree.bounds()[point];
        let (least, most) = tree.earned(point);
        let value = Estimate::best_within(lower, upper, (least + most) * 0.5);
        Source::Solved(Estimate::solved(value, lower, upper, kind))
    });
    Plan::solved(method, reading, notes)
}
