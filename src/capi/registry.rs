//! Handles: a slot's number and its generation, so that a freed handle never comes to mean another object.

use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use once_cell::sync::Lazy;

use super::boundary::{Attempt, Failure};
use super::types::{RN_ERR_HANDLE, RN_NONE, rn_handle};

/// Something that a handle can stand for.
pub(super) trait Object: Any + Send + Sync {
    /// For messages, as in "a net".
    const KIND: &'static str;
}

#[derive(Clone)]
pub(super) struct Entry {
    kind: &'static str,
    object: Arc<dyn Any + Send + Sync>,
}

struct Slot {
    /// Starts at 1, so that no small number, such as a place, passes for a handle.
    generation: u32,
    entry: Option<Entry>,
}

#[derive(Default)]
struct Registry {
    slots: Vec<Slot>,
    vacant: Vec<u32>,
}

/// Held only briefly: no object is used or dropped under this lock.
fn registry() -> MutexGuard<'static, Registry> {
    static REGISTRY: Lazy<Mutex<Registry>> = Lazy::new(Mutex::default);
    REGISTRY.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Registry {
    fn slot(&mut self, handle: rn_handle) -> Option<&mut Slot> {
        self.slots.get_mut(handle as u32 as usize).filter(|slot| u64::from(slot.generation) == handle >> 32)
    }
}

pub(super) fn insert<T: Object>(object: T) -> rn_handle {
    let entry = Entry { kind: T::KIND, object: Arc::new(object) };
    let mut registry = registry();
    let index = registry.vacant.pop().unwrap_or_else(|| {
        registry.slots.push(Slot { generation: 1, entry: None });
        u32::try_from(registry.slots.len() - 1).expect("fewer than 2^32 handles are alive")
    });
    let slot = &mut registry.slots[index as usize];
    slot.entry = Some(entry);
    u64::from(slot.generation) << 32 | u64::from(index)
}

pub(super) fn remove(handle: rn_handle) -> Attempt<Entry> {
    let mut registry = registry();
    let taken = registry.slot(handle).and_then(|slot| Some((slot.entry.take()?, slot)));
    let (entry, slot) = taken.ok_or_else(|| not_alive(handle, "a handle"))?;
    // A slot whose generations are used up stays empty.
    if let Some(next) = slot.generation.checked_add(1) {
        slot.generation = next;
        registry.vacant.push(handle as u32);
    }
    Ok(entry)
}

/// Whatever a handle stands for. `expected` is for the message.
pub(super) fn find(handle: rn_handle, expected: &str) -> Attempt<Entry> {
    registry().slot(handle).and_then(|slot| slot.entry.clone()).ok_or_else(|| not_alive(handle, expected))
}

pub(super) fn get<T: Object>(handle: rn_handle) -> Attempt<Arc<T>> {
    let entry = find(handle, T::KIND)?;
    entry.downcast().ok_or_else(|| entry.mismatch(T::KIND))
}

impl Entry {
    pub fn downcast<T: Object>(&self) -> Option<Arc<T>> {
        self.object.clone().downcast().ok()
    }

    pub fn mismatch(&self, expected: &str) -> Failure {
        Failure { status: RN_ERR_HANDLE, message: format!("expected {expected}, but got {}", self.kind) }
    }
}

fn not_alive(handle: rn_handle, expected: &str) -> Failure {
    let message = match handle {
        RN_NONE => format!("expected {expected}, but got RN_NONE"),
        _ => format!("expected {expected}, but the handle {handle:#x} has been freed or was never made"),
    };
    Failure { status: RN_ERR_HANDLE, message }
}
