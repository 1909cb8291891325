//! The net behind a handle, which its guards, rewards and measures keep alive.

use std::sync::{Arc, Mutex};

use super::boundary::{Attempt, lock, refuse};
use super::registry::{self, Object};
use super::types::{rn_net, rn_place, rn_transition};
use crate::error::Result;
use crate::model::{Model, Net, PartKind};

/// A net in which each part has been checked as it came, so that building takes time in proportion to its size.
pub(super) struct SharedNet(Mutex<State>);

#[derive(Clone)]
struct State {
    source: Arc<Net>,
    /// Kept until the next change.
    snapshot: Option<Arc<Model>>,
}

impl Object for SharedNet {
    const KIND: &'static str = "a net";
}

impl SharedNet {
    pub fn new(source: Net) -> Result<Self> {
        Ok(Self(Mutex::new(State::bind(source)?)))
    }

    pub fn duplicate(&self) -> Attempt<Self> {
        Ok(Self(Mutex::new(lock(&self.0)?.clone())))
    }

    pub fn read<T>(&self, look: impl FnOnce(&Net) -> Attempt<T>) -> Attempt<T> {
        look(&lock(&self.0)?.source)
    }

    /// For a change that checks itself, and leaves the net as it was when it fails.
    pub fn edit<T>(&self, change: impl FnOnce(&mut Net) -> Attempt<T>) -> Attempt<T> {
        let mut state = lock(&self.0)?;
        state.snapshot = None;
        change(Arc::make_mut(&mut state.source))
    }

    /// For a change that can bear on any part: it is made to a copy, which is then checked as a whole.
    pub fn revise(&self, change: impl FnOnce(&mut Net) -> Result<()>) -> Attempt {
        let mut state = lock(&self.0)?;
        let mut revised = Net::clone(&state.source);
        change(&mut revised)?;
        *state = State::bind(revised)?;
        Ok(())
    }

    /// The net as it is now.
    pub fn snapshot(&self) -> Attempt<Arc<Model>> {
        let mut state = lock(&self.0)?;
        let model = match state.snapshot.take() {
            Some(model) => model,
            None => Arc::new(Model::bind(state.source.clone())?),
        };
        Ok(state.snapshot.insert(model).clone())
    }

    /// Refuses a part that was made for another net, whose places it would misread.
    pub fn check_owns(&self, owner: &Self, kind: &str) -> Attempt {
        if !std::ptr::eq(self, owner) {
            refuse!("{kind} can only be used with the net that it was made for");
        }
        Ok(())
    }
}

impl State {
    fn bind(source: Net) -> Result<Self> {
        let model = Arc::new(Model::bind(Arc::new(source))?);
        Ok(Self { source: model.source.clone(), snapshot: Some(model) })
    }
}

pub(super) fn shared(net: rn_net) -> Attempt<Arc<SharedNet>> {
    registry::get(net)
}

/// Checks an index into one of a net's lists.
pub(super) fn position(index: u32, count: usize, kind: &str) -> Attempt<usize> {
    if index as usize >= count {
        refuse!("there is no {kind} number {index}; the net has {count}, counted from 0");
    }
    Ok(index as usize)
}

/// Checks the index of a place or transition that is to be changed. A loop would make its own anew, and lose the change.
pub(super) fn editable(net: &Net, kind: PartKind, index: u32) -> Attempt<usize> {
    let name = if kind == PartKind::Place { place_name(net, index)? } else { transition_name(net, index)? };
    if net.is_generated(kind, index as usize) {
        refuse!("`{name}` comes from a statement with a loop or an index, so only that text can change it");
    }
    Ok(index as usize)
}

pub(super) fn place_name(net: &Net, place: rn_place) -> Attempt<String> {
    Ok(net.places[position(place, net.places.len(), "place")?].name.clone())
}

pub(super) fn transition_name(net: &Net, transition: rn_transition) -> Attempt<String> {
    Ok(net.transitions[position(transition, net.transitions.len(), "transition")?].name.clone())
}

/// Puts a changed part in its place if the net's check of it passes there, where it can also meet itself.
pub(super) fn replace_checked<T>(
    net: &mut Net,
    slot: impl Fn(&mut Net) -> &mut T,
    changed: T,
    check: impl FnOnce(&Net) -> Result<()>,
) -> Attempt {
    let before = std::mem::replace(slot(net), changed);
    Ok(check(net).inspect_err(|_| *slot(net) = before)?)
}
