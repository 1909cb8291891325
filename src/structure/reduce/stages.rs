//! Erlang delays written out as exponential stages.
//!
//! A transition with one server gets a place that counts the stages done. One with several gets a place for each stage
//! but the first, holding the timers that are in it. The transition itself keeps its number and fires the last stage.
//! Whatever ends a timer, by disabling or by `reset`, empties these places in the same firing.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::slice::{change, may_start_in_taboo};
use super::{Dependencies, places_read};
use crate::model::{
    BinaryOp, Delay, Law, Model, Place, Query, Term, Transition, UNLIMITED_SERVERS, WeightedArc, limits,
};
use crate::process::Program;

/// More stages than this make a delay as good as fixed, and its chain too long to be of use.
const MOST_STAGES: u32 = 10_000;
/// Where each stage takes a place.
const MOST_STAGES_OF_SERVERS: u32 = 64;

/// The number of stages and the rate of each, if the delay has them.
pub(crate) fn stages_of(transition: &Transition) -> Option<(u32, f64)> {
    let (stages, rate) = match transition.delay {
        Delay::General(Law::Erlang { stages, rate }) => (stages, rate),
        Delay::General(Law::Gamma { shape, rate }) if shape.fract() == 0.0 => (shape as u32, rate),
        _ => return None,
    };
    (stages <= MOST_STAGES).then_some((stages, rate))
}

/// The plain net with all the delays in stages that can be, and the names of their transitions. `None` where there
/// are none. There must be no callback.
pub(super) fn staged(model: &Model, queries: &[Query]) -> Option<(Arc<Model>, Vec<Query>, Vec<String>)> {
    let dependencies = Dependencies::of(model);
    let mut staging = Staging { old: model, dependencies, new: model.clone(), nodes_left: limits::TERM_NODES };
    let is_staged = |&index: &usize| staging.stage(index).is_some();
    let done: Vec<usize> = (0..model.transitions.len()).filter(is_staged).collect();
    let (mut new, mut queries) = (staging.new, queries.to_vec());
    // The end of a stage is no firing of the net as it was written, so it must not enter the taboo.
    let runs_at_once = |&index: &usize| {
        !matches!(Program::new(&model.transitions[index].enabling()).eval(&model.initial_marking()), Ok(0.0))
    };
    if queries.iter().any(|query| may_start_in_taboo(model, query)) && done.iter().any(runs_at_once) {
        let started = add_place(&mut new, "net.started".into());
        new.transitions[..model.transitions.len()].iter_mut().for_each(|own| own.updates.push((started, Term::TRUE)));
        queries.iter_mut().for_each(|query| *query = query.with_taboo_only(Term::Place(started).truth()));
    }
    let names = done.iter().map(|&index| model.transitions[index].name.clone()).collect();
    (!done.is_empty()).then(|| (Arc::new(new), queries, names))
}

fn add_place(model: &mut Model, name: String) -> u32 {
    model.places.push(Place::empty(name, None));
    model.places.len() as u32 - 1
}

fn arc(place: u32, weight: u32) -> WeightedArc {
    WeightedArc { place, weight: Term::Constant(weight.into()), token: None }
}

struct Staging<'a> {
    old: &'a Model,
    dependencies: Dependencies,
    new: Model,
    nodes_left: usize,
}

impl Staging<'_> {
    /// Changes nothing where it returns `None`.
    fn stage(&mut self, index: usize) -> Option<()> {
        let own = &self.old.transitions[index];
        let (stages, rate) = stages_of(own)?;
        // A stage does not know its token.
        if own.inputs.iter().any(|arc| self.old.places[arc.place as usize].order.is_some()) {
            return None;
        }
        let is_single = own.servers == 1 || own.inputs.is_empty();
        if stages > 1 {
            let survivals = self.survivals(index, is_single)?;
            let places = match is_single {
                true => self.count_stages(index, stages, rate),
                false if stages <= MOST_STAGES_OF_SERVERS => {
                    self.place_stages(index, stages, rate, own.busy_servers()?)
                }
                false => return None,
            };
            for (other, survives) in survivals {
                let kept = |place| (place, Term::choose(survives.clone(), Term::Place(place), Term::FALSE));
                self.new.transitions[other as usize].updates.extend(places.iter().copied().map(kept));
            }
        } else {
            self.new.transitions[index].delay = Delay::Exponential(Term::Constant(rate));
        }
        self.new.transitions[index].resume = false;
        Some(())
    }

    /// The transitions that can end this one's timers, each with the condition under which they survive, as its
    /// updates read it. `None` where some of several timers could end, since their stages do not tell the youngest.
    fn survivals(&mut self, index: usize, is_single: bool) -> Option<Vec<(u32, Term)>> {
        let (model, own) = (self.old, &self.old.transitions[index]);
        let writers = |place: u32| self.dependencies.writers[place as usize].iter().copied();
        let mut disabling = BTreeSet::new();
        for place in own.inputs.iter().map(|arc| arc.place) {
            let lowers = |&other: &u32| {
                let transition = &model.transitions[other as usize];
                let borrows = model.clocks_intermediate && transition.inputs.iter().any(|arc| arc.place == place);
                let is_own_arc = other as usize == index && change(own, place).is_some();
                !is_own_arc && (borrows || change(transition, place).is_none_or(|change| change < 0.0))
            };
            disabling.extend(writers(place).filter(lowers));
        }
        if !is_single && (own.resume || model.clocks_intermediate || !disabling.is_empty()) {
            return None;
        }
        let conditions = [&own.guard, &own.room].into_iter().chain(own.inputs.iter().map(|arc| &arc.weight));
        disabling.extend(conditions.flat_map(places_read).flat_map(writers));
        let resetting = &self.dependencies.partners[index];
        disabling.retain(|other| !(own.resume || resetting.contains(other) || is_single && *other as usize == index));
        let mut survivals: Vec<(u32, Term)> = resetting.iter().map(|&other| (other, Term::FALSE)).collect();
        let enabling = own.enabling();
        for other in disabling {
            let survives = survival(&enabling, &model.transitions[other as usize], model.clocks_intermediate)?;
            let mut nodes = 0;
            survives.visit(&mut |_| nodes += if is_single { 1 } else { MOST_STAGES_OF_SERVERS as usize });
            self.nodes_left = self.nodes_left.checked_sub(nodes)?;
            survivals.push((other, survives));
        }
        Some(survivals)
    }

    /// A stage of the transition, which has no effect yet.
    fn blank_stage(&self, index: usize, name: String, guard: Term, rate: Term) -> Transition {
        Transition {
            name,
            inputs: Vec::new(),
            outputs: Vec::new(),
            variables: Vec::new(),
            guard,
            room: Term::TRUE,
            delay: Delay::Exponential(rate),
            servers: 1,
            priority: 0,
            weight: Term::TRUE,
            updates: Vec::new(),
            resets: Vec::new(),
            resume: false,
            rarity: self.old.transitions[index].rarity,
        }
    }

    fn count_stages(&mut self, index: usize, stages: u32, rate: f64) -> Vec<u32> {
        let own = &self.old.transitions[index];
        let done = add_place(&mut self.new, format!("{}.done", own.name));
        let has_more = Term::Place(done).binary(BinaryOp::Less, Term::Constant((stages - 1).into()));
        let guard = Term::all([own.enabling(), has_more]);
        let stage = self.blank_stage(index, format!("{}.stage", own.name), guard, Term::Constant(rate));
        self.new.transitions.push(Transition { outputs: vec![arc(done, 1)], ..stage });
        let last = &mut self.new.transitions[index];
        last.inputs.push(arc(done, stages - 1));
        (last.delay, last.servers) = (Delay::Exponential(Term::Constant(rate)), 1);
        vec![done]
    }

    fn place_stages(&mut self, index: usize, stages: u32, rate: f64, timers: Term) -> Vec<u32> {
        let own = &self.old.transitions[index];
        let places: Vec<u32> =
            (1..stages).map(|done| add_place(&mut self.new, format!("{}.done{done}", own.name))).collect();
        let times_rate = |timers: Term| Term::Constant(rate).binary(BinaryOp::Multiply, timers);
        let fresh = places.iter().fold(timers, |left, &place| left.binary(BinaryOp::Subtract, Term::Place(place)));
        let first = self.blank_stage(index, format!("{}.stage1", own.name), own.enabling(), times_rate(fresh));
        self.new.transitions.push(Transition { outputs: vec![arc(places[0], 1)], ..first });
        for (number, pair) in (2..).zip(places.windows(2)) {
            let stage =
                self.blank_stage(index, format!("{}.stage{number}", own.name), Term::TRUE, Term::Constant(rate));
            let (inputs, outputs) = (vec![arc(pair[0], 1)], vec![arc(pair[1], 1)]);
            self.new.transitions.push(Transition { inputs, outputs, servers: UNLIMITED_SERVERS, ..stage });
        }
        let (last, ready) = (&mut self.new.transitions[index], places[places.len() - 1]);
        last.inputs.push(arc(ready, 1));
        (last.delay, last.servers) = (Delay::Exponential(times_rate(Term::Place(ready))), 1);
        places
    }
}

/// That a transition stays enabled through a firing, as a condition on the marking after that firing's arcs.
fn survival(enabling: &Term, fired: &Transition, clocks_intermediate: bool) -> Option<Term> {
    let after = enabling.substitute(&mut |part| {
        fired.updates.iter().find(|(place, _)| *part == Term::Place(*place)).map(|(_, value)| value.clone())
    });
    if !clocks_intermediate {
        return Some(after);
    }
    let between = enabling.substitute(&mut |part| {
        let arc = fired.outputs.iter().find(|arc| *part == Term::Place(arc.place))?;
        Some(part.clone().binary(BinaryOp::Subtract, arc.weight.clone()))
    });
    fired.outputs.iter().all(|arc| arc.weight.constant().is_some()).then(|| Term::all([between, after]))
}
