//! The calls that make a caller's own simulator stand in for a net.

use std::sync::{Arc, Mutex};

use rand::RngCore;

use libc::{c_char, c_void};

use super::boundary::{call, call_in_any_modes, lock, refuse};
use super::callbacks::{User, required};
use super::foreign::{self, Functions, SIGNALS, Simulator};
use super::measures::Inquiry;
use super::pointers::{handle_out, out, text};
use super::registry::{self, Object};
use super::types::*;

/// Makes a simulator of four functions on states of the caller's own. `flags` is 0 or RN_THREAD_SAFE.
///
/// The functions and `user` must stay valid for as long as the simulator's measures can run. Each state is used by one
/// thread at a time, and is destroyed before its estimate ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_simulator_new(
    create: rn_create_fn,
    copy: rn_copy_fn,
    destroy: rn_destroy_fn,
    step: rn_step_fn,
    user: *mut c_void,
    flags: rn_flags,
    simulator: *mut rn_simulator,
) -> rn_status {
    call(|| {
        let simulator = handle_out!(simulator);
        let functions = Functions {
            create: required("create", create)?,
            copy: required("copy", copy)?,
            destroy: required("destroy", destroy)?,
            step: required("step", step)?,
            redraw: None,
            signals: [None; SIGNALS.len()],
            user: Arc::new(User::new(user, flags)?),
        };
        simulator.put(registry::insert(Mutex::new(functions)))
    })
}

/// Gives a simulator a function that scores its states, or with NULL takes one away. It gets the simulator's `user`.
///
/// - "goal", "taboo": conditions: 0 for false, any other number for true
/// - "reward": what the state earns per unit of time
/// - "importance": grows towards the goal; the method "restart" needs it, and finds its own thresholds
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_simulator_set_signal(
    simulator: rn_simulator,
    name: *const c_char,
    function: rn_signal_fn,
) -> rn_status {
    call(|| {
        let (simulator, name) = (registry::get::<Mutex<Functions>>(simulator)?, text!(name));
        let Some(index) = SIGNALS.iter().position(|(known, _)| *known == name) else {
            refuse!("a simulator has the signals goal, taboo, reward and importance, but not `{name}`");
        };
        lock(&simulator)?.signals[index] = function;
        Ok(())
    })
}

/// Gives a simulator the function that "restart" calls on each copy of a state, or with NULL takes it away.
///
/// A simulator that draws events ahead of their time needs one, or else all copies share those events.
#[unsafe(no_mangle)]
pub extern "C" fn rn_simulator_set_redraw(simulator: rn_simulator, redraw: rn_redraw_fn) -> rn_status {
    call(|| {
        lock(&*registry::get::<Mutex<Functions>>(simulator)?)?.redraw = redraw;
        Ok(())
    })
}

/// Makes a measure of a simulator, with the functions that it has now. The methods "mc" and "restart" can estimate it.
///
/// `text` is a measure in which the signals stand alone for the conditions and values: `reach(goal, before: taboo)`,
/// `steady(goal)`, `accumulated(reward, within: 10)`. A reward includes the steps' impulses, and `throughput(impulse)`
/// counts those alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_simulator_measure(
    simulator: rn_simulator,
    text: *const c_char,
    measure: *mut rn_measure,
) -> rn_status {
    call(|| {
        let measure = handle_out!(measure);
        let functions = lock(&*registry::get::<Mutex<Functions>>(simulator)?)?.clone();
        measure.put(registry::insert(Inquiry::OfSimulator(Simulator::new(functions).measure(text!(text))?)))
    })
}

/// Draws a number strictly between 0 and 1 from the stream of the path that is being simulated.
///
/// It works only inside a simulator's `create`, `step` and `redraw`, at any depth, on the thread that calls them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_random_uniform(value: *mut f64) -> rn_status {
    call_in_any_modes(|| out!(value).put(foreign::draw(|rng| rand::Rng::sample(rng, rand::distr::Open01))?))
}

/// As rn_random_uniform, but draws 64 random bits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_random_bits(bits: *mut u64) -> rn_status {
    call_in_any_modes(|| out!(bits).put(foreign::draw(RngCore::next_u64)?))
}

impl Object for Mutex<Functions> {
    const KIND: &'static str = "a simulator";
}
