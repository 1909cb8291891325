//! The types and constants of the header. Their numbers never change.

use libc::c_void;

/// What a call returns: RN_OK or one of the RN_ERR_ numbers.
pub type rn_status = i32;

/// The call succeeded.
pub const RN_OK: rn_status = 0;
/// The call was wrong: a null pointer, an unknown option or key, a value out of range, text that is not UTF-8.
pub const RN_ERR_ARGUMENT: rn_status = 1;
/// A handle is stale, freed or of the wrong kind.
pub const RN_ERR_HANDLE: rn_status = 2;
/// An output buffer is too short. The length that it needs has been stored.
pub const RN_ERR_BUFFER: rn_status = 3;
/// Text could not be read.
pub const RN_ERR_PARSE: rn_status = 4;
/// The net or measure is faulty, as built or as it ran.
pub const RN_ERR_MODEL: rn_status = 5;
/// The method or importer cannot serve this input.
pub const RN_ERR_UNSUPPORTED: rn_status = 6;
/// A stated limit was passed.
pub const RN_ERR_LIMIT: rn_status = 7;
/// A callback reported failure.
pub const RN_ERR_CALLBACK: rn_status = 8;
/// A file could not be read.
pub const RN_ERR_IO: rn_status = 9;
/// The work was cancelled or ran out of time before it had anything to report.
pub const RN_ERR_INTERRUPTED: rn_status = 10;
/// A fault in the library. A handle that the call was changing can only be freed; all others still work.
pub const RN_ERR_INTERNAL: rn_status = 11;

/// Any of the handles below.
pub type rn_handle = u64;
/// A net, which can be changed at any time.
pub type rn_net = rn_handle;
/// A condition on the marking of one net.
pub type rn_guard = rn_handle;
/// A number that may depend on the marking of one net. A guard can stand in for one, and is then 1 or 0.
pub type rn_expr = rn_handle;
/// What one net earns per unit of time and per firing.
pub type rn_reward = rn_handle;
/// A question about a net or a simulator.
pub type rn_measure = rn_handle;
/// How an estimate is made and when it stops.
pub type rn_options = rn_handle;
/// An estimate that runs in the background.
pub type rn_job = rn_handle;
/// Values that are read by key: an estimate, or a description of something. It never changes.
pub type rn_result = rn_handle;
/// The caller's own simulator, which stands in for a net.
pub type rn_simulator = rn_handle;
/// One path of a net, which the caller advances.
pub type rn_stepper = rn_handle;

/// No handle.
pub const RN_NONE: rn_handle = 0;

/// A place, counted from 0 in the order of creation.
pub type rn_place = u32;
/// A transition, counted from 0 in the order of creation.
pub type rn_transition = u32;

/// From rn_stepper_step: nothing fired.
pub const RN_NO_TRANSITION: rn_transition = 0xFFFFFFFF;

/// A kind of part of a net: one of the RN_PART_ numbers.
pub type rn_part = i32;
/// The places.
pub const RN_PART_PLACE: rn_part = 1;
/// The transitions.
pub const RN_PART_TRANSITION: rn_part = 2;
/// The parameters.
pub const RN_PART_PARAM: rn_part = 3;
/// The formulas.
pub const RN_PART_FORMULA: rn_part = 4;
/// The types of coloured tokens.
pub const RN_PART_TYPE: rn_part = 5;
/// The rewards.
pub const RN_PART_REWARD: rn_part = 6;
/// The named measures.
pub const RN_PART_MEASURE: rn_part = 7;

/// How a sum compares with its bound: RN_AT_MOST, RN_AT_LEAST, RN_EQUAL, RN_NOT_EQUAL, RN_LESS or RN_GREATER.
pub type rn_relation = i32;
/// `<=`
pub const RN_AT_MOST: rn_relation = 1;
/// `>=`
pub const RN_AT_LEAST: rn_relation = 2;
/// `==`
pub const RN_EQUAL: rn_relation = 3;
/// `!=`
pub const RN_NOT_EQUAL: rn_relation = 4;
/// `<`
pub const RN_LESS: rn_relation = 5;
/// `>`
pub const RN_GREATER: rn_relation = 6;

/// The side of a transition that an arc is on: RN_INPUT or RN_OUTPUT.
pub type rn_side = i32;
/// From the place to the transition.
pub const RN_INPUT: rn_side = 1;
/// From the transition to the place.
pub const RN_OUTPUT: rn_side = 2;

/// What the caller declares about callbacks: 0 or RN_THREAD_SAFE.
pub type rn_flags = u32;
/// Several threads may call them at once.
///
/// Without it an estimate runs on one thread, which under rn_estimate is the caller's, and no two such callbacks in
/// the process run at the same time.
pub const RN_THREAD_SAFE: rn_flags = 1;

/// A pure function of the marking, which holds the token count of each of the net's `count` places.
///
/// As a guard it returns 0 for false and any other number for true. It reports failure by returning NAN, which ends
/// the work with RN_ERR_CALLBACK. Its values may be cached, and it may be asked about markings that are never reached.
pub type rn_marking_fn = Option<unsafe extern "C" fn(marking: *const i32, count: usize, user: *mut c_void) -> f64>;

/// Is shown the estimate so far, and returns 0 to go on or any other number to cancel.
///
/// The library frees `so_far` when the function returns.
pub type rn_progress_fn = Option<unsafe extern "C" fn(so_far: rn_result, user: *mut c_void) -> i32>;

/// Makes a simulator's initial state, or returns NULL for failure. It may draw random numbers.
pub type rn_create_fn = Option<unsafe extern "C" fn(user: *mut c_void) -> *mut c_void>;

/// Makes an independent copy of a state, pending events included, or returns NULL for failure.
pub type rn_copy_fn = Option<unsafe extern "C" fn(state: *const c_void, user: *mut c_void) -> *mut c_void>;

/// Frees a state.
pub type rn_destroy_fn = Option<unsafe extern "C" fn(state: *mut c_void, user: *mut c_void)>;

/// Takes a state through its next event, and returns how long the state before it lasted.
///
/// It returns INFINITY when no event will ever come, and NAN for failure. `*impulse` starts at 0, and may be set to
/// what the event earns. All randomness must come from rn_random_uniform or rn_random_bits.
pub type rn_step_fn = Option<unsafe extern "C" fn(state: *mut c_void, impulse: *mut f64, user: *mut c_void) -> f64>;

/// Draws a state's pending random events anew, each given how long it has waited. It returns 0, or else for failure.
///
/// The state must keep its law and its signals. All randomness must come from rn_random_uniform or rn_random_bits.
pub type rn_redraw_fn = Option<unsafe extern "C" fn(state: *mut c_void, user: *mut c_void) -> i32>;

/// A pure function of a simulator's state. It returns NAN for failure.
pub type rn_signal_fn = Option<unsafe extern "C" fn(state: *const c_void, user: *mut c_void) -> f64>;

/// What lies under a key of a result: one of the RN_VALUE_ numbers.
pub type rn_value_type = i32;
/// Nothing: the result has no such key.
pub const RN_VALUE_ABSENT: rn_value_type = 0;
/// A number, which may be NAN or infinite.
pub const RN_VALUE_NUMBER: rn_value_type = 1;
/// True or false, which reads as the number 1 or 0.
pub const RN_VALUE_BOOL: rn_value_type = 2;
/// Text.
pub const RN_VALUE_TEXT: rn_value_type = 3;
/// Items that are counted from 0.
pub const RN_VALUE_LIST: rn_value_type = 4;
/// Items that have names.
pub const RN_VALUE_RECORD: rn_value_type = 5;
