//! The flag that opens the window of a `reach` with `from:`, and the timer that raises it.

use super::flags::{add_flag, arc, is_empty};
use crate::model::{BinaryOp, Delay, Law, Model, Query, Term, Transition};

const FLAG: &str = "(window)";
const TIMER: &str = "(from)";
/// A stage of a countdown is at most so many times as long as the next. More stages tell the time better, and cost
/// markings and firings.
const RATIO: f64 = 16.0;
const MOST_STAGES: f64 = 6.0;
/// The last stage, in the net's shortest mean delay. Much shorter ones slow the sampler down.
const LAST_STAGE: f64 = 2.0;

/// Adds a flag that is raised at this time.
pub(super) fn add(model: &mut Model, time: f64, priority: i32) -> u32 {
    let open = add_flag(model, FLAG);
    let timer = Transition::added(TIMER, Delay::General(Law::Fixed(time)), is_empty(open), priority);
    model.transitions.push(Transition { outputs: vec![arc(open)], ..timer });
    open
}

/// The flag and the time of a transition that `add` has made.
fn opening(model: &Model, transition: &Transition) -> Option<(u32, f64)> {
    let is_added = transition.name == TIMER && !model.source.has_transition(TIMER);
    match (&transition.outputs[..], &transition.delay) {
        ([flag], &Delay::General(Law::Fixed(time))) if is_added => Some((flag.place, time)),
        _ => None,
    }
}

pub(crate) fn has_window(model: &Model) -> bool {
    model.transitions.iter().any(|transition| opening(model, transition).is_some())
}

/// A rate that reads the marking is taken with one token in each place.
fn shortest_delay(model: &Model) -> f64 {
    let mean = |transition: &Transition| match &transition.delay {
        Delay::Exponential(rate) => {
            rate.substitute(&mut |part| matches!(part, Term::Place(_)).then_some(Term::TRUE)).constant().map(f64::recip)
        }
        Delay::General(law) => Some(law.mean()),
        Delay::Immediate | Delay::Dependent(..) => None,
    };
    model.transitions.iter().filter_map(mean).filter(|&mean| mean > 0.0).fold(f64::INFINITY, f64::min)
}

/// The same problem, with each flag counting ever shorter stages, so that the marking tells how soon the window opens.
/// `None` without a window, or where it opens before much can happen.
pub(super) fn counted_down(model: &Model, query: &Query) -> Option<(Model, Query)> {
    let timers = model.transitions.iter().enumerate();
    let timers: Vec<_> = timers.filter_map(|(index, timer)| Some((index, opening(model, timer)?))).collect();
    let (_, (_, time)) = *timers.first()?;
    let span = Some(time / (LAST_STAGE * shortest_delay(model))).filter(|&span| span > 2.0)?;
    let stages = (1.0 + span.log(RATIO).ceil()).min(MOST_STAGES);
    let (mut copy, share) = (model.clone(), span.powf(-1.0 / (stages - 1.0)));
    for &(index, (flag, mut left)) in &timers {
        copy.places[flag as usize].capacity = Some(stages as i32);
        let stage = |passed: f64, time| Transition {
            guard: Term::Place(flag).binary(BinaryOp::Equal, Term::Constant(passed)),
            delay: Delay::General(Law::Fixed(time)),
            ..model.transitions[index].clone()
        };
        for passed in 0..stages as i32 - 1 {
            let early = stage(passed.into(), left - left * share);
            copy.transitions.push(Transition { name: "(countdown)".into(), ..early });
            left *= share;
        }
        copy.transitions[index] = stage(stages - 1.0, left);
    }
    let when_open = |part: &Term| {
        let is_flag = timers.iter().any(|&(_, (flag, _))| *part == Term::Place(flag));
        is_flag.then(|| part.clone().binary(BinaryOp::AtLeast, Term::Constant(stages)))
    };
    Some((copy, query.rewritten(|term| term.substitute(&mut |part| when_open(part)), |transition| transition)))
}
