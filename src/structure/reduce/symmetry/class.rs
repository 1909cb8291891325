//! Units that are exchangeable, with the states that one of them can be in.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::error::Result;
use crate::model::{Delay, Model, Term, Transition, limits};
use crate::process::Watch;
use crate::structure::reduce::{Range, never_fires, places_read};

/// Each state is a place and a copy of the transitions that leave it, which few units do not repay.
const STATES_PER_UNIT: usize = 16;
const MOST_STATES: usize = 256;

/// What a transition does to a class on whose places it has arcs or updates.
pub(super) enum Role {
    /// It belongs to the first unit, which it takes from these states to those.
    First(Vec<(usize, usize)>),
    /// It belongs to another unit, for which the first stands.
    Other,
    /// It acts on all units alike.
    All(Vec<(usize, usize)>),
}

pub(super) struct Class {
    /// The places of each unit, in an order in which they correspond.
    pub units: Vec<Vec<u32>>,
    /// The tokens in a unit's places: at the start, and then all that it may come to whatever the rest does.
    pub states: Vec<Vec<i32>>,
    /// By transition.
    pub roles: BTreeMap<u32, Role>,
}

/// Who has arcs or updates on what.
pub(super) struct Touches {
    by_place: Vec<Vec<u32>>,
    /// By transition that a class has taken: whether it belongs to a single unit.
    taken: Vec<Option<bool>>,
}

impl Touches {
    pub fn of(model: &Model) -> Self {
        let mut by_place = vec![Vec::new(); model.places.len()];
        for (index, own) in (0..).zip(&model.transitions).filter(|(_, own)| !never_fires(own)) {
            let arcs = own.inputs.iter().chain(&own.outputs).map(|arc| arc.place);
            arcs.chain(own.updates.iter().map(|(place, _)| *place)).for_each(|p| by_place[p as usize].push(index));
        }
        Self { by_place, taken: vec![None; model.transitions.len()] }
    }
}

/// The term with one unit in a state.
pub(super) fn pinned(term: &Term, unit: &[u32], state: &[i32]) -> Term {
    term.substitute(&mut |part| {
        let Term::Place(place) = part else { return None };
        unit.iter().position(|own| own == place).map(|slot| Term::Constant(state[slot].into()))
    })
}

fn size(term: &Term) -> u64 {
    let mut parts = 0;
    term.visit(&mut |_| parts += 1);
    parts
}

/// What a transition does to the first unit.
struct Step {
    transition: u32,
    is_own: bool,
    enabling: Term,
    /// By place of the unit.
    afterwards: Vec<Term>,
    moves: Vec<(usize, usize)>,
}

impl Class {
    /// `moved` are the transitions that exchanging the units turns into others. `None` where counts do not tell what a
    /// firing does, or where a unit has too many states.
    pub fn new(
        model: &Model,
        units: Vec<Vec<u32>>,
        moved: &HashSet<u32>,
        touches: &mut Touches,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        // By transition: the one unit that it touches, or `None` for several.
        let mut owners = BTreeMap::new();
        for (unit, places) in units.iter().enumerate() {
            for &index in places.iter().flat_map(|&place| &touches.by_place[place as usize]) {
                owners.entry(index).or_insert(Some(unit)).take_if(|owner| *owner != unit);
            }
        }
        let places: HashSet<u32> = units.iter().flatten().copied().collect();
        let (mut roles, mut steps) = (BTreeMap::new(), Vec::new());
        for (&index, owner) in &owners {
            let (own, is_own) = (&model.transitions[index as usize], owner.is_some());
            let is_contested = touches.taken[index as usize].is_some_and(|is_others| is_others || is_own);
            if is_contested || is_own != moved.contains(&index) || !fits(own, is_own, &places) {
                return Ok(None);
            }
            if owner.is_some_and(|unit| unit > 0) {
                roles.insert(index, Role::Other);
                continue;
            }
            let afterwards = units[0].iter().map(|&place| own.afterwards(&Term::Place(place))).collect();
            watch.spend((units[0].len() * own.terms().len()) as u64)?;
            steps.push(Step { transition: index, is_own, enabling: own.enabling(), afterwards, moves: Vec::new() });
        }
        let most = MOST_STATES.min(STATES_PER_UNIT * units.len());
        let Some(states) = explore(model, &units[0], &mut steps, most, watch)? else { return Ok(None) };
        for Step { transition, is_own, moves, .. } in steps {
            roles.insert(transition, if is_own { Role::First(moves) } else { Role::All(moves) });
        }
        owners.iter().for_each(|(&index, owner)| touches.taken[index as usize] = Some(owner.is_some()));
        Ok(Some(Self { units, states, roles }))
    }
}

/// Whether a transition that touches the class, whose places these are, can be written in counts.
fn fits(transition: &Transition, is_own: bool, places: &HashSet<u32>) -> bool {
    // An update is read between the arcs and the other updates, when a unit may be in no state at all.
    let reads_midway = transition
        .updates
        .iter()
        .any(|(set, value)| !places.contains(set) && places_read(value).iter().any(|place| places.contains(place)));
    let has_known_degree = match is_own {
        true => transition.busy_servers().is_some(),
        false => transition.servers == 1 || transition.inputs.iter().all(|arc| !places.contains(&arc.place)),
    };
    !reads_midway && has_known_degree
}

/// The states of a unit, noting the moves between them in the steps. `None` where a move depends on more than the
/// unit, or where the states are more than `most`.
fn explore(
    model: &Model,
    unit: &[u32],
    steps: &mut [Step],
    most: usize,
    watch: &Watch,
) -> Result<Option<Vec<Vec<i32>>>> {
    let mut states = vec![Vec::from_iter(unit.iter().map(|&place| model.places[place as usize].initial))];
    let work: u64 = steps.iter().map(|step| size(&step.enabling) + unit.len() as u64).sum();
    for from in 0..most {
        watch.spend(work)?;
        for step in steps.iter_mut() {
            if pinned(&step.enabling, unit, &states[from]) == Term::FALSE {
                continue;
            }
            // A lone rival of weight 0 fires and several are an error, which a count would hide.
            let own = &model.transitions[step.transition as usize];
            let least_weight = || Range::in_net(&pinned(&own.weight, unit, &states[from]), model).least;
            if step.is_own && own.delay == Delay::Immediate && least_weight() <= 0.0 {
                return Ok(None);
            }
            let is_count = |tokens: &f64| tokens.fract() == 0.0 && (0.0..=limits::TOKENS.into()).contains(tokens);
            let tokens = |term| pinned(term, unit, &states[from]).constant().filter(is_count).map(|count| count as i32);
            let Some(next) = step.afterwards.iter().map(tokens).collect::<Option<Vec<i32>>>() else { return Ok(None) };
            let to = states.iter().position(|state| *state == next).unwrap_or(states.len());
            states.extend((to == states.len()).then_some(next));
            step.moves.push((from, to));
        }
        if from + 1 == states.len() {
            return Ok(Some(states));
        }
    }
    Ok(None)
}
