//! Rewards and measures.

use std::sync::Arc;

use libc::c_char;

use super::boundary::{Attempt, call, refuse};
use super::expressions::{Expression, condition, expression, optional_expression};
use super::pointers::{handle_out, text};
use super::registry::{self, Object};
use super::shared_net::{SharedNet, shared, transition_name};
use super::types::*;
use crate::error::Span;
use crate::formats::spn;
use crate::model::{Expr, MeasureDecl, MeasureExpr, Net, QueryExpr, RewardDecl, Symbol};
use crate::run::Measure;

/// Adds a reward that earns `rate` per unit of time; RN_NONE means nothing. Text can use it by its name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_reward(
    net: rn_net,
    name: *const c_char,
    rate: rn_expr,
    reward: *mut rn_reward,
) -> rn_status {
    call(|| {
        let (reward, net, name) = (handle_out!(reward), shared(net)?, text!(name).to_owned());
        let rate = optional_expression(&net, rate)?;
        let declared = RewardDecl { name: name.clone(), rate, impulses: Vec::new(), span: Span::default() };
        net.edit(|net| Ok(net.check_reward(&declared).and_then(|()| net.add_reward(declared))?))?;
        reward.put(registry::insert(Reward { net, name }))
    })
}

/// Makes a reward earn `value` at each firing of a transition. It is read in the marking before the firing.
#[unsafe(no_mangle)]
pub extern "C" fn rn_reward_add_impulse(reward: rn_reward, transition: rn_transition, value: rn_expr) -> rn_status {
    call(|| {
        let reward = registry::get::<Reward>(reward)?;
        let value = expression(&reward.net, value)?;
        reward.net.edit(|net| {
            let impulses = vec![(transition_name(net, transition)?, value)];
            let alone = RewardDecl { name: reward.name.clone(), rate: None, impulses, span: Span::default() };
            net.check_reward(&alone)?;
            // Its number changes with the size of a loop before it.
            let Some(Symbol::Reward(index)) = net.symbol(&reward.name) else { unreachable!("no part is ever removed") };
            net.rewards[index].impulses.extend(alone.impulses);
            Ok(())
        })
    })
}

/// Makes a measure from the name of one of the net's, or from text such as `steady(queue) / throughput(serve)`.
///
/// Every measure follows its net: an estimate works on the net as it is when the estimate starts, or as it was when
/// it was freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_measure_parse(net: rn_net, text: *const c_char, measure: *mut rn_measure) -> rn_status {
    call(|| {
        let (measure, net, text) = (handle_out!(measure), shared(net)?, text!(text));
        let is_named = net.read(|net| Ok(net.measure(text).is_some()))?;
        let asked = if is_named { MeasureExpr::Name(text.into(), Span::default()) } else { spn::parse_measure(text)? };
        measure.put(register(net, asked)?)
    })
}

/// Makes the probability of entering `goal` before `taboo`, and by the time `within` inclusive.
///
/// `taboo` may be RN_NONE, and `within` INFINITY. The taboo is not tested in the initial marking, and the goal wins
/// where both hold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_measure_reach(
    net: rn_net,
    goal: rn_guard,
    taboo: rn_guard,
    within: f64,
    measure: *mut rn_measure,
) -> rn_status {
    call(|| handle_out!(measure).put(ask(net, |net| reach(net, goal, taboo, 0.0, within))?))
}

/// As rn_measure_reach, for a goal that counts only from the time `from` on. The taboo counts from the start.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_measure_reach_from(
    net: rn_net,
    goal: rn_guard,
    taboo: rn_guard,
    from: f64,
    within: f64,
    measure: *mut rn_measure,
) -> rn_status {
    call(|| handle_out!(measure).put(ask(net, |net| reach(net, goal, taboo, from, within))?))
}

/// Makes the time by which `goal` has been entered with this probability.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_measure_quantile(
    net: rn_net,
    goal: rn_guard,
    probability: f64,
    measure: *mut rn_measure,
) -> rn_status {
    let probability = Expr::Number(probability);
    let query = |net: &SharedNet| Ok(QueryExpr::Quantile { goal: condition(net, goal)?, probability });
    call(|| handle_out!(measure).put(ask(net, query)?))
}

/// Makes the mean time to enter `goal`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_measure_mean_time(net: rn_net, goal: rn_guard, measure: *mut rn_measure) -> rn_status {
    call(|| handle_out!(measure).put(ask(net, |net| Ok(QueryExpr::MeanTime { goal: condition(net, goal)? }))?))
}

/// Makes the mean of `value` at the time `at`. `value` is a guard, an expression, or a reward without impulses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_measure_transient(
    net: rn_net,
    value: rn_handle,
    at: f64,
    measure: *mut rn_measure,
) -> rn_status {
    let query = |net: &SharedNet| Ok(QueryExpr::Transient { value: earned(net, value)?, at: Expr::Number(at) });
    call(|| handle_out!(measure).put(ask(net, query)?))
}

/// Makes the mean of all that `value` earns up to the time `within`. `value` is a guard, an expression or a reward.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_measure_accumulated(
    net: rn_net,
    value: rn_handle,
    within: f64,
    measure: *mut rn_measure,
) -> rn_status {
    let within = Some(Expr::Number(within));
    let query = |net: &SharedNet| Ok(QueryExpr::Accumulated { value: earned(net, value)?, until: None, within });
    call(|| handle_out!(measure).put(ask(net, query)?))
}

/// As rn_measure_accumulated, until `goal` is entered or the time `within` is up. That may be INFINITY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_measure_accumulated_until(
    net: rn_net,
    value: rn_handle,
    goal: rn_guard,
    within: f64,
    measure: *mut rn_measure,
) -> rn_status {
    let query = |net: &SharedNet| {
        let (value, until) = (earned(net, value)?, Some(condition(net, goal)?));
        Ok(QueryExpr::Accumulated { value, until, within: bound(within) })
    };
    call(|| handle_out!(measure).put(ask(net, query)?))
}

/// Makes the long-run number of times per unit of time that `guard` turns true.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_measure_frequency(net: rn_net, guard: rn_guard, measure: *mut rn_measure) -> rn_status {
    let query = |net: &SharedNet| Ok(QueryExpr::Frequency { condition: condition(net, guard)? });
    call(|| handle_out!(measure).put(ask(net, query)?))
}

/// Makes the long-run mean of `value` per unit of time. `value` is a guard, an expression or a reward.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_measure_steady(net: rn_net, value: rn_handle, measure: *mut rn_measure) -> rn_status {
    call(|| handle_out!(measure).put(ask(net, |net| Ok(QueryExpr::Steady { value: earned(net, value)? }))?))
}

/// Makes the long-run number of firings of a transition per unit of time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_measure_throughput(
    net: rn_net,
    transition: rn_transition,
    measure: *mut rn_measure,
) -> rn_status {
    let query = |net: &SharedNet| {
        let transition = net.read(|net| transition_name(net, transition))?;
        Ok(QueryExpr::Throughput { transition, span: Span::default() })
    };
    call(|| handle_out!(measure).put(ask(net, query)?))
}

/// Names a measure and makes it part of its net. rn_measure_parse can then combine it with others by `+ - * / ^`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_measure(net: rn_net, name: *const c_char, measure: rn_measure) -> rn_status {
    call(|| {
        let (net, name) = (shared(net)?, text!(name).to_owned());
        let Inquiry::OfNet(owner, measure) = &*registry::get::<Inquiry>(measure)? else {
            refuse!("a simulator's measure cannot be part of a net");
        };
        net.check_owns(owner, Inquiry::KIND)?;
        // In a measure its name would hide a parameter's, which bears on the other measures and on itself.
        let hides = net.read(|net| Ok(net.symbol(&name).is_some()))?;
        let declared = MeasureDecl { name, measure: measure.clone(), span: Span::default() };
        let add = |net: &mut Net| net.add_measure(declared).map(drop);
        if hides { net.revise(add) } else { net.edit(|net| Ok(add(net)?)) }
    })
}

struct Reward {
    net: Arc<SharedNet>,
    name: String,
}

impl Object for Reward {
    const KIND: &'static str = "a reward";
}

/// What a measure's handle stands for.
pub(super) enum Inquiry {
    OfNet(Arc<SharedNet>, MeasureExpr),
    OfSimulator(Measure),
}

impl Object for Inquiry {
    const KIND: &'static str = "a measure";
}

impl Inquiry {
    /// The measure on a snapshot of its net.
    pub fn resolve(&self) -> Attempt<Measure> {
        match self {
            Self::OfNet(net, measure) => Ok(Measure::new(net.snapshot()?, measure)?),
            Self::OfSimulator(measure) => Ok(measure.clone()),
        }
    }
}

fn register(net: Arc<SharedNet>, measure: MeasureExpr) -> Attempt<rn_measure> {
    net.read(|net| Ok(net.check_measure(&measure)?))?;
    Ok(registry::insert(Inquiry::OfNet(net, measure)))
}

fn ask(net: rn_net, query: impl FnOnce(&SharedNet) -> Attempt<QueryExpr>) -> Attempt<rn_measure> {
    let net = shared(net)?;
    let measure = MeasureExpr::Query(Box::new(query(&net)?));
    register(net, measure)
}

fn bound(within: f64) -> Option<Expr> {
    (within != f64::INFINITY).then_some(Expr::Number(within))
}

fn reach(net: &SharedNet, goal: rn_guard, taboo: rn_guard, from: f64, within: f64) -> Attempt<QueryExpr> {
    let before = (taboo != RN_NONE).then(|| condition(net, taboo)).transpose()?;
    let from = (from != 0.0).then_some(Expr::Number(from));
    Ok(QueryExpr::Reach { goal: condition(net, goal)?, before, from, within: bound(within) })
}

fn earned(net: &SharedNet, value: rn_handle) -> Attempt<Expr> {
    match registry::get::<Reward>(value) {
        Ok(reward) => net.check_owns(&reward.net, Reward::KIND).map(|()| Expr::name(&*reward.name)),
        Err(_) => Expression::find(value, "a guard, an expression or a reward")?.of(net),
    }
}
