//! Interned lists of field values, in flat arrays that are quick to copy.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;
use hashbrown::HashTable;

/// Up to this many slots are searched one by one, which is faster than hashing.
const SCANNED: usize = 8;
const NONE: u32 = u32::MAX;

fn hash(values: &[f64]) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    values.iter().for_each(|value| hasher.write_u64(value.to_bits()));
    hasher.finish()
}

reusable! {
    /// Gives each distinct list a slot, which is used again once the list is removed. No value is NaN or -0.
    #[derive(Default)]
    pub(super) struct Table {
        width: usize,
        values: Vec<f64>,
        live: Vec<bool>,
        free: Vec<u32>,
        /// Empty while the slots are few.
        hashed: HashTable<u32>,
    }
}

impl Table {
    pub fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.live.len() - self.free.len()
    }

    #[inline]
    pub fn get(&self, slot: u32) -> &[f64] {
        &self.values[slot as usize * self.width..][..self.width]
    }

    #[inline]
    pub fn is_live(&self, slot: u32) -> bool {
        self.live.get(slot as usize) == Some(&true)
    }

    /// The first slot in use from this one on.
    #[inline]
    pub fn next_from(&self, slot: u32) -> Option<u32> {
        (slot..self.live.len() as u32).find(|&slot| self.live[slot as usize])
    }

    pub fn slots(&self) -> impl Iterator<Item = u32> {
        (0..self.live.len() as u32).filter(|&slot| self.live[slot as usize])
    }

    #[inline]
    pub fn find(&self, values: &[f64]) -> Option<u32> {
        if self.live.len() <= SCANNED {
            self.slots().find(|&slot| self.get(slot) == values)
        } else {
            self.hashed.find(hash(values), |&slot| self.get(slot) == values).copied()
        }
    }

    pub fn intern(&mut self, values: &[f64]) -> u32 {
        self.find(values).unwrap_or_else(|| self.insert(values))
    }

    /// Adds a list that is not there yet.
    #[inline]
    pub fn insert(&mut self, values: &[f64]) -> u32 {
        let slot = self.free.pop().unwrap_or(self.live.len() as u32);
        if slot as usize == self.live.len() {
            self.values.extend_from_slice(values);
            self.live.push(true);
            if slot as usize == SCANNED {
                (0..slot).for_each(|earlier| self.enter(earlier));
            }
        } else {
            copy_fields(values, &mut self.values[slot as usize * self.width..]);
            self.live[slot as usize] = true;
        }
        if self.live.len() > SCANNED {
            self.enter(slot);
        }
        slot
    }

    fn enter(&mut self, slot: u32) {
        let hash_of = |&slot: &u32| hash(&self.values[slot as usize * self.width..][..self.width]);
        self.hashed.insert_unique(hash_of(&slot), slot, hash_of);
    }

    #[inline]
    pub fn remove(&mut self, slot: u32) {
        self.live[slot as usize] = false;
        self.free.push(slot);
        if self.live.len() > SCANNED {
            if self.len() == 0 {
                self.clear();
            } else if let Ok(entry) = self.hashed.find_entry(hash(self.get(slot)), |&other| other == slot) {
                entry.remove();
            }
        }
    }

    pub fn clear(&mut self) {
        self.values.clear();
        self.live.clear();
        self.free.clear();
        self.hashed.clear();
    }
}

/// Copies to the start of `to`. Most tokens have one field, for which a call of `memcpy` would be the main cost.
#[inline]
pub(super) fn copy_fields(from: &[f64], to: &mut [f64]) {
    match from {
        [only] => to[0] = *only,
        _ => to[..from.len()].copy_from_slice(from),
    }
}

reusable! {
    /// The slots of a table by the value of one field, as one linked list per value.
    pub(super) struct Index {
        field: usize,
        heads: HashTable<u32>,
        /// By slot: the previous and the next one.
        links: Vec<[u32; 2]>,
    }
}

impl Index {
    pub fn new(field: usize) -> Self {
        Self { field, heads: HashTable::new(), links: Vec::new() }
    }

    pub fn first(&self, table: &Table, key: f64) -> Option<u32> {
        self.heads.find(hash(&[key + 0.0]), |&slot| table.get(slot)[self.field] == key).copied()
    }

    pub fn after(&self, slot: u32) -> Option<u32> {
        Some(self.links[slot as usize][1]).filter(|&next| next != NONE)
    }

    pub fn insert(&mut self, table: &Table, slot: u32) {
        let key_of = |slot: u32| table.get(slot)[self.field];
        self.links.resize(self.links.len().max(slot as usize + 1), [NONE; 2]);
        self.links[slot as usize] = [NONE; 2];
        match self.heads.find_mut(hash(&[key_of(slot)]), |&head| key_of(head) == key_of(slot)) {
            Some(head) => {
                self.links[*head as usize][0] = slot;
                self.links[slot as usize][1] = std::mem::replace(head, slot);
            }
            None => drop(self.heads.insert_unique(hash(&[key_of(slot)]), slot, |&head| hash(&[key_of(head)]))),
        }
    }

    pub fn remove(&mut self, table: &Table, slot: u32) {
        let [previous, next] = self.links[slot as usize];
        if next != NONE {
            self.links[next as usize][0] = previous;
        }
        if previous != NONE {
            self.links[previous as usize][1] = next;
        } else if let Ok(mut head) = self.heads.find_entry(hash(&[table.get(slot)[self.field]]), |&head| head == slot) {
            if next == NONE {
                head.remove();
            } else {
                *head.get_mut() = next;
            }
        }
    }

    pub fn clear(&mut self) {
        self.heads.clear();
    }
}
