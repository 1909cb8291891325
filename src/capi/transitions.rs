//! Building: transitions, their arcs and their clauses.

use libc::c_char;

use super::boundary::{Attempt, call, refuse};
use super::expressions::{condition, expression, optional_expression, parse_setting};
use super::pointers::{array, optional_out, optional_text, text};
use super::shared_net::{SharedNet, editable, place_name, replace_checked, shared, transition_name};
use super::types::*;
use crate::formats::spn;
use crate::model::{ArcDecl, BinaryOp, DelayExpr, Expr, LawKind, Net, PartKind, TransitionDecl};

/// Adds a transition without arcs, whose delay is text such as `exp(2 * queue)`, `uniform(1, 3)` or `imm`.
///
/// Here and in the three calls below, `transition` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_transition(
    net: rn_net,
    name: *const c_char,
    delay: *const c_char,
    transition: *mut rn_transition,
) -> rn_status {
    call(|| {
        let name = text!(name);
        let delay =
            spn::parse_delay(text!(delay)).map_err(|error| error.within(format_args!("transition `{name}`")))?;
        optional_out!(transition).put(add(net, TransitionDecl::new(name, delay))?)
    })
}

/// Adds a transition with an exponential delay of a constant rate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_exponential(
    net: rn_net,
    name: *const c_char,
    rate: f64,
    transition: *mut rn_transition,
) -> rn_status {
    call(|| optional_out!(transition).put(add(net, TransitionDecl::new(text!(name), exponential(Expr::Number(rate))))?))
}

/// Adds a transition that fires at once. `weight` decides among those of equal priority; it is usually 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_immediate(
    net: rn_net,
    name: *const c_char,
    weight: f64,
    transition: *mut rn_transition,
) -> rn_status {
    call(|| {
        let weight = (weight != 1.0).then_some(Expr::Number(weight));
        let immediate = TransitionDecl { weight, ..TransitionDecl::new(text!(name), DelayExpr::Immediate) };
        optional_out!(transition).put(add(net, immediate)?)
    })
}

/// Adds a transition whose delay follows a law with `count` constant parameters.
///
/// The laws are "exp" (rate), "det" (delay), "uniform" (a, b), "erlang" (k, rate), "truncexp" (rate, a, b),
/// "triangular" (a, mode, b), "gamma" (shape, rate), "weibull" (shape, scale), "lognormal" (mu, sigma),
/// "normal" (mean, deviation), "pareto" (shape, scale) and "empirical" (its values). "shifted" and "mixture" hold other
/// delays, and so are given as text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_timed(
    net: rn_net,
    name: *const c_char,
    law: *const c_char,
    parameters: *const f64,
    count: usize,
    transition: *mut rn_transition,
) -> rn_status {
    call(|| {
        let delay = timed(text!(law), array!(parameters, count).iter().copied().map(Expr::Number).collect())?;
        optional_out!(transition).put(add(net, TransitionDecl::new(text!(name), delay))?)
    })
}

/// Adds an arc that takes `weight` tokens from a plain place. Repeated arcs add up.
#[unsafe(no_mangle)]
pub extern "C" fn rn_net_add_input(net: rn_net, transition: rn_transition, place: rn_place, weight: i32) -> rn_status {
    call(|| add_arc(&*shared(net)?, transition, RN_INPUT, place, Expr::Number(weight.into()), None))
}

/// Adds an arc that puts `weight` tokens into a plain place. Repeated arcs add up.
#[unsafe(no_mangle)]
pub extern "C" fn rn_net_add_output(net: rn_net, transition: rn_transition, place: rn_place, weight: i32) -> rn_status {
    call(|| add_arc(&*shared(net)?, transition, RN_OUTPUT, place, Expr::Number(weight.into()), None))
}

/// Adds an inhibitor arc: the transition is disabled while the place holds `threshold` tokens or more.
#[unsafe(no_mangle)]
pub extern "C" fn rn_net_add_inhibitor(
    net: rn_net,
    transition: rn_transition,
    place: rn_place,
    threshold: i32,
) -> rn_status {
    call(|| {
        shared(net)?.edit(|net| {
            let (index, place) = (index_of(net, transition)?, place_name(net, place)?);
            if threshold < 1 {
                refuse!("the threshold of the inhibitor arc from `{place}` must be 1 or more, but it is {threshold}");
            }
            let below = Expr::name(place).binary(BinaryOp::Less, Expr::Number(threshold.into()));
            require(&mut net.transitions[index], below);
            Ok(())
        })
    })
}

/// Adds an arc of any kind. `weight` may depend on the marking, and RN_NONE means 1.
///
/// `token` is NULL for a plain place. For a coloured one it is a variable such as `x`, which an input binds, or on an
/// output also a new token such as `{size: x.size + 1}`. Add the inputs before whatever uses their variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_arc(
    net: rn_net,
    transition: rn_transition,
    side: rn_side,
    place: rn_place,
    weight: rn_expr,
    token: *const c_char,
) -> rn_status {
    call(|| {
        let net = shared(net)?;
        let weight = optional_expression(&net, weight)?.unwrap_or(Expr::Number(1.0));
        add_arc(&net, transition, side, place, weight, optional_text!(token))
    })
}

/// Adds a condition for a transition to be enabled. All that are added must hold.
#[unsafe(no_mangle)]
pub extern "C" fn rn_net_add_guard(net: rn_net, transition: rn_transition, guard: rn_guard) -> rn_status {
    call(|| {
        let net = shared(net)?;
        let guard = condition(&net, guard)?;
        net.edit(|net| change(net, transition, |changed| require(changed, guard)))
    })
}

/// Makes a transition set the token count of a plain place. All such values are read after the arcs, and set together.
#[unsafe(no_mangle)]
pub extern "C" fn rn_net_add_update(
    net: rn_net,
    transition: rn_transition,
    place: rn_place,
    value: rn_expr,
) -> rn_status {
    call(|| {
        let net = shared(net)?;
        let value = expression(&net, value)?;
        net.edit(|net| {
            let update = (place_name(net, place)?, value);
            change(net, transition, |changed| changed.updates.push(update))
        })
    })
}

/// Makes each firing of a transition restart the timers of `other`.
#[unsafe(no_mangle)]
pub extern "C" fn rn_net_add_reset(net: rn_net, transition: rn_transition, other: rn_transition) -> rn_status {
    call(|| {
        shared(net)?.edit(|net| {
            let (index, other) = (index_of(net, transition)?, transition_name(net, other)?);
            net.transitions[index].resets.push(other);
            Ok(())
        })
    })
}

/// Sets a property of a transition from text. Empty text gives a property that has a default that default again.
///
/// - "delay": as for rn_net_add_transition
/// - "rate": makes the delay exponential with this rate, which may follow the marking
/// - "servers": how many timers may run at once, or `inf`; 1 by default
/// - "priority": the highest fires first in a tie; 1 for `imm` by default, else 0
/// - "weight": decides ties of equal priority, and may follow the marking; 1 by default
/// - "rarity": the order of the rate in epsilon; inferred by default
/// - "resume": `true` or 1: a disabled timer keeps what is left; `false` by default
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_transition_set(
    net: rn_net,
    transition: rn_transition,
    property: *const c_char,
    value: *const c_char,
) -> rn_status {
    call(|| match (shared(net)?, text!(property), text!(value)) {
        (net, "delay", value) => set_delay(&net, transition, spn::parse_delay(value)?),
        (net, property, value) => set(&net, transition, property, parse_setting(value)?),
    })
}

/// As rn_transition_set, with a number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_transition_set_number(
    net: rn_net,
    transition: rn_transition,
    property: *const c_char,
    value: f64,
) -> rn_status {
    call(|| set(&*shared(net)?, transition, text!(property), Some(Expr::Number(value))))
}

/// As rn_transition_set, with an expression. This gives a transition a linear or a callback "rate" or "weight".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_transition_set_expr(
    net: rn_net,
    transition: rn_transition,
    property: *const c_char,
    value: rn_expr,
) -> rn_status {
    call(|| {
        let net = shared(net)?;
        set(&net, transition, text!(property), Some(expression(&net, value)?))
    })
}

/// Gives a transition one of the laws of rn_net_add_timed, with parameters that are read when its timer starts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_transition_set_law(
    net: rn_net,
    transition: rn_transition,
    law: *const c_char,
    parameters: *const rn_expr,
    count: usize,
) -> rn_status {
    call(|| {
        let net = shared(net)?;
        let parameters = array!(parameters, count).iter().map(|&parameter| expression(&net, parameter));
        set_delay(&net, transition, timed(text!(law), parameters.collect::<Attempt<_>>()?)?)
    })
}

fn exponential(rate: Expr) -> DelayExpr {
    DelayExpr::Law(LawKind::Exponential, vec![rate])
}

fn timed(law: &str, parameters: Vec<Expr>) -> Attempt<DelayExpr> {
    match LawKind::ALL.into_iter().find(|kind| kind.name() == law) {
        Some(kind) => Ok(DelayExpr::Law(kind, parameters)),
        None if law == "empirical" => Ok(DelayExpr::Empirical(Expr::List(parameters))),
        None => {
            refuse!("there is no law `{law}`; the laws are {}, empirical", LawKind::ALL.map(LawKind::name).join(", "))
        }
    }
}

fn index_of(net: &Net, transition: rn_transition) -> Attempt<usize> {
    editable(net, PartKind::Transition, transition)
}

fn add(net: rn_net, transition: TransitionDecl) -> Attempt<rn_transition> {
    shared(net)?.edit(|net| {
        // It is checked among the others, since through `deadlock` its rate can depend on itself.
        net.transitions.push(transition.clone());
        let checked = net.check_transition(&transition);
        net.transitions.pop();
        Ok(checked.and_then(|()| net.add_transition(transition))? as rn_transition)
    })
}

fn change(net: &mut Net, transition: rn_transition, edit: impl FnOnce(&mut TransitionDecl)) -> Attempt {
    let index = index_of(net, transition)?;
    let mut changed = net.transitions[index].clone();
    edit(&mut changed);
    let check = |net: &Net| net.check_transition(&net.transitions[index]);
    replace_checked(net, |net| &mut net.transitions[index], changed, check)
}

fn require(transition: &mut TransitionDecl, condition: Expr) {
    transition.guard = Some(match transition.guard.take() {
        Some(earlier) => earlier.binary(BinaryOp::And, condition),
        None => condition,
    });
}

fn add_arc(
    net: &SharedNet,
    transition: rn_transition,
    side: rn_side,
    place: rn_place,
    weight: Expr,
    token: Option<&str>,
) -> Attempt {
    if ![RN_INPUT, RN_OUTPUT].contains(&side) {
        refuse!("the side must be RN_INPUT or RN_OUTPUT, but it is {side}");
    }
    let attach =
        |to: &mut TransitionDecl, arc| if side == RN_INPUT { &mut to.inputs } else { &mut to.outputs }.push(arc);
    let token = token.map(spn::parse_token).transpose()?;
    net.edit(|net| {
        let arc = ArcDecl { token, ..ArcDecl::new(place_name(net, place)?, weight) };
        if arc.token.is_some() || !matches!(arc.weight, Expr::Number(_)) {
            return change(net, transition, |changed| attach(changed, arc));
        }
        // A plain arc is checked alone, so that thousands on one transition do not take quadratic time.
        let mut alone = TransitionDecl::new(transition_name(net, transition)?, DelayExpr::Immediate);
        attach(&mut alone, arc.clone());
        net.check_transition(&alone)?;
        let index = index_of(net, transition)?;
        attach(&mut net.transitions[index], arc);
        Ok(())
    })
}

fn set_delay(net: &SharedNet, transition: rn_transition, delay: DelayExpr) -> Attempt {
    net.edit(|net| change(net, transition, |changed| changed.delay = delay))
}

fn set(net: &SharedNet, transition: rn_transition, property: &str, value: Option<Expr>) -> Attempt {
    let clause: fn(&mut TransitionDecl) -> &mut Option<Expr> = match (property, &value) {
        ("servers", _) => |transition| &mut transition.servers,
        ("priority", _) => |transition| &mut transition.priority,
        ("weight", _) => |transition| &mut transition.weight,
        ("rarity", _) => |transition| &mut transition.rarity,
        ("rate", Some(rate)) => return set_delay(net, transition, exponential(rate.clone())),
        ("rate", None) => refuse!("`rate` has no default, so it cannot be empty"),
        ("delay", _) => refuse!("`delay` is set from text, such as `det(2)`"),
        ("resume", _) => {
            let resume = switch(value)?;
            return net.edit(|net| change(net, transition, |changed| changed.resume = resume));
        }
        _ => refuse!(
            "a transition has the properties delay, rate, servers, priority, weight, rarity and resume, \
             but not `{property}`"
        ),
    };
    net.edit(|net| change(net, transition, |changed| *clause(changed) = value))
}

fn switch(value: Option<Expr>) -> Attempt<bool> {
    match value {
        None | Some(Expr::Number(0.0)) => Ok(false),
        Some(Expr::Number(1.0)) => Ok(true),
        Some(Expr::Name(name, _)) if name == "true" || name == "false" => Ok(name == "true"),
        Some(other) => refuse!("`resume` must be true, false, 1 or 0, but it is `{}`", spn::write_expr(&other)),
    }
}
