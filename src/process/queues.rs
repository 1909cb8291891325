//! The tokens of the ordered places of a plain net, as part of a state.

use std::collections::VecDeque;

use smallvec::SmallVec;

/// A timer, by the slot of its transition and its serial number.
pub(super) type Serial = (usize, u64);

/// The timers of one token.
pub(super) type Token = SmallVec<[Serial; 2]>;

/// By ordered place: its tokens, the oldest first.
pub(super) type Queues = Vec<VecDeque<Token>>;
