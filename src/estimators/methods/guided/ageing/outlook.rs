//! What the surrogate says of a marking, worked out once and laid out so that a visit costs little however many
//! transitions are enabled. What is kept changes no result.

use crate::estimators::importance::ages::{Correction, Role};
use foldhash::HashMap;

use super::super::cache::{Cache, Edge};
use super::super::expansion::{Expander, Fate, Stay};
use super::course::Course;
use crate::error::Result;
use crate::process::Choice;

/// A transition that is enabled, with one of its bindings.
#[derive(Clone, Copy)]
pub(super) struct Way {
    pub transition: u32,
    pub binding: u32,
    pub is_goal: bool,
    /// Of an exponential transition.
    pub rate: f64,
    /// Of the marking after it.
    pub importance: f64,
}

impl Way {
    pub fn choice(&self) -> Choice {
        Choice { transition: self.transition, binding: self.binding, rate: 1.0 }
    }
}

#[derive(Default)]
pub(super) struct Outlook {
    pub stay: Stay,
    /// The surrogate's importance of the marking, from those after it.
    pub importance: f64,
    /// Of all exponential transitions.
    pub rate: f64,
    /// The immediate and general transitions in order, each with the role and the strength of its timers.
    others: Vec<(Way, Role, f64)>,
    /// The exponential transitions that need a look of their own, and the rest.
    pub singled_out: Vec<Way>,
    pub crowd: Vec<Way>,
    /// Along the crowd: the sums of rate × corrected importance, and of rate.
    pub sums: Vec<[f64; 2]>,
    /// The correction that those are for.
    edition: u32,
}

impl Outlook {
    fn of(course: &Course, stay: Stay, edges: &[Edge]) -> Self {
        let way = |edge: &Edge| {
            let is_goal = edge.has_gate && course.payoff.ends_at_goal();
            let importance = if is_goal { course.payment_worth } else { edge.importance };
            let (transition, binding) = (edge.firing.transition(), edge.firing.binding());
            Way { transition, binding, is_goal, rate: edge.probability * stay.exit_rate, importance }
        };
        let onward = edges.iter().map(|edge| edge.probability * way(edge).importance).sum::<f64>();
        let own = stay.payment(course.tilt).abs() * course.payment_worth;
        let least = course.surrogate.guide.importance.weight_floor.max(f64::MIN_POSITIVE);
        let importance = (onward * stay.discount(course.tilt) + own).clamp(least, f64::MAX);
        let sway = |edge: &Edge| edge.probability * (way(edge).importance / importance - 1.0);
        let (lowest, highest) = edges.iter().map(sway).fold((0.0f64, 0.0f64), |(a, b), x| (a.min(x), b.max(x)));
        let mut outlook = Self { stay, importance, ..Self::default() };
        for edge in edges {
            let (way, transitions) = (way(edge), &course.dynamics.model().transitions);
            if stay.exit_rate.is_infinite() || !transitions[way.transition as usize].is_markovian() {
                outlook.others.push(match sway(edge) {
                    // What a timer pays itself is not in the importance after it.
                    _ if course.has_impulse[way.transition as usize] && stay.lump != 0.0 => (way, Role::Raises, 1.0),
                    sway if sway < 0.0 => (way, Role::Lowers, sway / lowest),
                    sway if sway > 0.0 => (way, Role::Raises, sway / highest),
                    _ => (way, Role::Raises, 0.0),
                });
                continue;
            }
            outlook.rate += way.rate;
            let pays = course.has_impulse[way.transition as usize] || course.spares(way.is_goal);
            if pays || way.importance == 0.0 { outlook.singled_out.push(way) } else { outlook.crowd.push(way) }
        }
        outlook.others.sort_by_key(|(way, ..)| (way.transition, way.binding));
        outlook
    }

    /// Where the surrogate lacks the binding, another stands in. It lacks the transition where a timer ties with
    /// immediate ones, and that keeps the importance.
    ///
    /// `near` is where the last search ended. Timers are in the same order, so the next is mostly a step further.
    #[inline]
    pub fn way_of(&self, transition: u32, binding: u32, near: &mut usize) -> (Way, Role, f64) {
        let is_by = |(way, ..): &(Way, Role, f64)| (way.transition, way.binding) <= (transition, binding);
        let is_next = self.others.get(*near).is_some_and(is_by) && !self.others.get(*near + 1).is_some_and(is_by);
        let after = if is_next { *near + 1 } else { self.others.partition_point(is_by) };
        *near = after;
        match self.others[..after].last() {
            Some(&(way, role, strength)) if way.transition == transition => (Way { binding, ..way }, role, strength),
            _ => {
                (Way { transition, binding, is_goal: false, rate: 0.0, importance: self.importance }, Role::Raises, 0.0)
            }
        }
    }

    fn add_up(&mut self, correction: &Correction, edition: u32) {
        let mut sums = [0.0; 2];
        let add = |way: &Way| {
            sums = [sums[0] + way.rate * correction.on_average(way.importance), sums[1] + way.rate];
            sums
        };
        (self.sums, self.edition) = (self.crowd.iter().map(add).collect(), edition);
    }

    fn bytes(&self) -> usize {
        64 + 2 * size_of_val(&*self.others) + 2 * (self.crowd.len() + self.singled_out.len()) * size_of::<Way>()
    }
}

pub(super) struct Outlooks<'a> {
    course: &'a Course,
    /// Keeps nothing itself.
    source: Cache<'a>,
    known: HashMap<u64, (Fate, Option<Outlook>)>,
    /// Of a marking that did not fit.
    passing: Outlook,
    bytes: usize,
    edition: u32,
}

impl<'a> Outlooks<'a> {
    pub fn new(course: &'a Course) -> Self {
        let source = Cache::new(Expander::new(&course.surrogate.problem), Some(&course.surrogate.guide.importance), 0);
        Self { course, source, known: HashMap::default(), passing: Outlook::default(), bytes: 0, edition: 1 }
    }

    /// Says that the visits from now on come with another correction.
    pub fn change_correction(&mut self) {
        self.edition += 1;
    }

    /// In units of a watch, since the last call.
    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.source.expander.work)
    }

    fn has_room(&self) -> bool {
        self.bytes + 2 * self.known.len() * size_of::<(u64, Fate, Outlook)>() < self.course.memory / 2
    }

    #[inline]
    pub fn fate(&mut self, marking: &[i32], key: u64) -> Result<Fate> {
        if let Some(&(fate, _)) = self.known.get(&key) {
            return Ok(fate);
        }
        let fate = self.source.expander.fate(marking, key)?;
        if self.has_room() {
            self.known.insert(key, (fate, None));
        }
        Ok(fate)
    }

    /// Of a marking whose fate was just asked for.
    #[inline]
    pub fn visit(&mut self, marking: &[i32], key: u64, fate: Fate, correction: &Correction) -> Result<&Outlook> {
        let has_room = self.has_room();
        let outlook = match self.known.get_mut(&key) {
            Some((_, Some(outlook))) => outlook,
            slot => {
                let (stay, edges) = self.source.edges_of(marking, key, fate)?;
                self.passing = Outlook::of(self.course, stay, edges);
                match slot.filter(|_| has_room) {
                    Some((_, slot)) => {
                        self.bytes += self.passing.bytes();
                        slot.insert(std::mem::take(&mut self.passing))
                    }
                    None => &mut self.passing,
                }
            }
        };
        if outlook.edition != self.edition {
            outlook.add_up(correction, self.edition);
        }
        Ok(outlook)
    }
}
