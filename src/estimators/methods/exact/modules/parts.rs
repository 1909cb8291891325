//! A net in modules, and the account of what is asked of them.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::{Value, json};

use super::super::answer::{Answer, Solver, USUAL, within_range};
use super::span::Span;
use crate::error::{Result, fault};
use crate::estimators::attempt::within;
use crate::estimators::{Notes, Settings, Task, Value as Setting};
use crate::model::{Model, Place, Query, Term, Transition};
use crate::process::Watch;
use crate::stats::IntervalKind;
use crate::structure::reduce::{Dependencies, Modules, Partition, Subnet};

pub(super) struct Net<'a> {
    pub model: &'a Model,
    dependencies: Arc<Dependencies>,
    pub modules: Modules,
}

impl<'a> Net<'a> {
    pub fn of(model: &'a Model) -> Self {
        let dependencies = Arc::new(Dependencies::of(model));
        Self { modules: Modules::of(model, &dependencies), dependencies, model }
    }

    pub fn merged(&self, sets: Partition) -> Self {
        Self { model: self.model, dependencies: self.dependencies.clone(), modules: self.modules.merged(sets) }
    }

    pub fn transitions(&self, module: usize) -> impl Iterator<Item = &Transition> {
        self.modules.list[module].transitions.iter().map(|&index| &self.model.transitions[index as usize])
    }

    pub fn moving(&self) -> impl Iterator<Item = usize> {
        self.modules.moving(self.model)
    }

    pub fn is_split(&self) -> bool {
        self.moving().nth(1).is_some()
    }

    pub fn subnet(&self, module: usize) -> Subnet {
        Subnet::of_module(self.model, &self.dependencies, &self.modules.list[module])
    }

    /// With numbers for the places that never change.
    pub fn with_constants(&self, term: &Term) -> Term {
        term.substitute(&mut |part| match *part {
            Term::Place(place) if self.dependencies.writers[place as usize].is_empty() => {
                Some(Term::Constant(self.model.places[place as usize].initial.into()))
            }
            _ => None,
        })
    }
}

/// The figures of the modules' solvers that are added up.
const COUNTS: [&str; 4] = ["markings", "vanishing_markings", "edges", "iterations"];
/// An answer that took this much work is kept, for modules that differ only in their names.
const WORTH_KEEPING: u64 = 20_000;

pub(super) struct Parts<'a> {
    pub task: &'a Task<'a>,
    pub watch: &'a Watch<'a>,
    solver: Solver,
    modules: usize,
    /// The answer of the whole net, where that has proved quicker.
    pub as_one: Option<Answer>,
    has_tried_as_one: bool,
    /// The weakest so far.
    pub kind: IntervalKind,
    pub diagram_nodes: usize,
    kept: Vec<(Arc<Model>, Query, Vec<Span>)>,
    counts: [u64; 4],
    is_complete: bool,
    solvers: BTreeSet<String>,
    /// The reductions that were made within modules, by their kinds.
    reductions: BTreeSet<String>,
    /// The warnings of answers that are bounds, which matter only if the result is too wide, and those of the others.
    warnings: [Vec<String>; 2],
}

impl<'a> Parts<'a> {
    pub fn new(task: &'a Task<'a>, net: &Net, solver: Solver, watch: &'a Watch<'a>) -> Self {
        Self {
            task,
            watch,
            solver,
            modules: net.moving().count(),
            as_one: None,
            has_tried_as_one: false,
            kind: IntervalKind::Bounds,
            diagram_nodes: 0,
            kept: Vec::new(),
            counts: [0; 4],
            is_complete: true,
            solvers: BTreeSet::new(),
            reductions: BTreeSet::new(),
            warnings: Default::default(),
        }
    }

    /// The precision that the result should have.
    pub fn aim(&self) -> f64 {
        self.task.rel_error.unwrap_or(USUAL)
    }

    /// The answer to a query in the terms of the whole net, at each of the task's times.
    pub fn ask(&mut self, subnet: &Subnet, query: &Query) -> Result<Vec<Span>> {
        self.ask_with(self.task.settings, subnet, query, self.watch)
    }

    /// Likewise, but only at the query's own horizon.
    pub fn ask_once(&mut self, subnet: &Subnet, query: &Query) -> Result<Span> {
        let mut settings = self.task.settings.clone();
        settings.0.remove("points");
        Ok(*self.ask_with(&settings, subnet, query, self.watch)?.last().expect("a task has a time"))
    }

    /// Likewise, but at so many evenly spaced times. It is refused past about two seconds' work, since a stiff module
    /// can take far longer over a long time than the whole net takes without one.
    pub fn ask_at_points(&mut self, subnet: &Subnet, query: &Query, points: u64) -> Result<Vec<Span>> {
        const MOST_WORK: u64 = 1 << 25;
        let (mut settings, outer) = (self.task.settings.clone(), self.watch);
        settings.0.insert("points", Setting::Whole(points));
        let ask =
            |watch: &Watch| self.ask_with(&settings, subnet, query, watch).and_then(|all| watch.poll().map(|()| all));
        within(MOST_WORK, outer, ask)?.ok_or_else(|| fault!(Unsupported, "a module's course takes too long"))
    }

    fn ask_with(&mut self, settings: &Settings, subnet: &Subnet, query: &Query, watch: &Watch) -> Result<Vec<Span>> {
        let (model, queries) = (&subnet.model, [subnet.query(query)]);
        // The errors of the modules add up.
        let rel_error = Some(self.aim() / (4 * self.modules) as f64);
        let task = Task { model, queries: &queries, settings, rel_error, ..*self.task };
        let is_same = |(other, asked, spans): &&(Arc<Model>, Query, Vec<Span>)| {
            *asked == queries[0] && spans.len() == task.times().len() && are_alike(model, other)
        };
        if let Some((.., spans)) = self.kept.iter().find(is_same) {
            return Ok(spans.clone());
        }
        let before = watch.spent();
        watch.spend(100 + 20 * model.transitions.len() as u64)?;
        let answer = (self.solver)(&task, watch)?.ok_or_else(|| fault!(Unsupported, "no solver fits a module"))?;
        let spans: Vec<Span> = answer.estimates.iter().map(Span::from).collect();
        self.note(answer);
        if watch.spent() - before > WORTH_KEEPING {
            self.kept.push((model.clone(), queries[0].clone(), spans.clone()));
        }
        Ok(spans)
    }

    fn note(&mut self, Answer { estimates, notes }: Answer) {
        let kind = estimates.iter().map(|estimate| estimate.kind).max().unwrap_or(IntervalKind::Bounds);
        self.kind = self.kind.max(kind);
        let own = estimates.into_iter().flat_map(|estimate| estimate.warnings);
        self.warnings[usize::from(kind != IntervalKind::Bounds)].extend(notes.warnings.into_iter().chain(own));
        for (count, key) in self.counts.iter_mut().zip(COUNTS) {
            *count = count.saturating_add(notes.details.get(key).and_then(Value::as_u64).unwrap_or(0));
        }
        self.is_complete &= notes.details.get("complete") != Some(&Value::Bool(false));
        self.solvers.extend(notes.details.get("solver").and_then(Value::as_str).map(str::to_owned));
        let steps = notes.details.get("reductions").and_then(Value::as_array).into_iter().flatten();
        self.reductions.extend(steps.filter_map(|step| step["kind"].as_str()).map(str::to_owned));
    }

    /// Tries the whole net as one module, for a moment.
    pub fn is_quick_as_one(&mut self) -> Result<bool> {
        const MOMENT: u64 = 1 << 21;
        if !std::mem::replace(&mut self.has_tried_as_one, true) {
            let answer = within(MOMENT, self.watch, |watch| (self.solver)(self.task, watch))?.flatten();
            self.as_one = answer.filter(|answer| answer.is_precise(self.task));
        }
        Ok(self.as_one.is_some())
    }

    /// Says why, should the result be too wide.
    pub fn excuse(&mut self, sentence: &str) {
        self.warnings[0].push(sentence.to_owned());
    }

    pub fn note_solver(&mut self, name: &str) {
        self.solvers.insert(name.to_owned());
    }

    pub fn answer(self, spans: &[Span]) -> Answer {
        let range = self.task.query().range();
        let estimate = |span: &Span| within_range([span.value, span.lower, span.upper], range, self.kind);
        let mut answer = Answer { estimates: spans.iter().map(estimate).collect(), notes: Notes::default() };
        let ([of_bounds, mut warnings], is_precise) = (self.warnings, answer.is_precise(self.task));
        if !is_precise {
            warnings.extend(of_bounds);
        }
        let notes = &mut answer.notes;
        if !is_precise && warnings.is_empty() {
            notes.warn("The bounds are wider than was asked for, because double precision allows no more.");
        }
        warnings.into_iter().for_each(|warning| notes.warn(warning));
        COUNTS.into_iter().zip(self.counts).for_each(|(key, count)| notes.detail(key, count));
        notes.detail("complete", self.is_complete);
        notes.detail("solver", "modules");
        let step = json!({"kind": "modules", "modules": self.modules, "diagram_nodes": self.diagram_nodes, "solvers": self.solvers});
        let within = self.reductions.iter().map(|kind| json!({"kind": kind}));
        notes.reduced_by(&Vec::from_iter([step].into_iter().chain(within)));
        answer
    }
}

/// Whether two modules of one net are the same but for their names.
fn are_alike(a: &Model, b: &Model) -> bool {
    let tokens = |place: &Place| (place.initial, place.capacity);
    let is_same = |(a, b): (&Transition, &Transition)| Transition { name: b.name.clone(), ..a.clone() } == *b;
    a.places.iter().map(tokens).eq(b.places.iter().map(tokens))
        && a.transitions.len() == b.transitions.len()
        && a.transitions.iter().zip(&b.transitions).all(is_same)
}
