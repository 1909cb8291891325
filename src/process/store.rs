//! A set of packed markings, numbered in order of arrival.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

/// Markings of any length, at one byte for each number below 128.
#[derive(Default)]
pub(crate) struct MarkingStore {
    bytes: Vec<u8>,
    /// Where each marking ends in `bytes`.
    ends: Vec<usize>,
    table: HashTable<u32>,
    packed: Vec<u8>,
}

fn hash(packed: &[u8]) -> u64 {
    FixedState::default().hash_one(packed)
}

fn slice<'a>(bytes: &'a [u8], ends: &[usize], id: u32) -> &'a [u8] {
    &bytes[id.checked_sub(1).map_or(0, |before| ends[before as usize])..ends[id as usize]]
}

impl MarkingStore {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Bytes in use.
    pub fn memory(&self) -> usize {
        self.bytes.capacity() + size_of::<usize>() * self.ends.capacity() + self.table.allocation_size()
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
        self.table.clear();
    }

    fn pack(&mut self, marking: &[i32]) {
        self.packed.clear();
        if marking.iter().fold(0, |all, &count| all | count as u32) < 0x80 {
            return self.packed.extend(marking.iter().map(|&count| count as u8));
        }
        for &count in marking {
            let mut rest = count as u32;
            while rest >= 0x80 {
                self.packed.push(rest as u8 | 0x80);
                rest >>= 7;
            }
            self.packed.push(rest as u8);
        }
    }

    pub fn find(&mut self, marking: &[i32]) -> Option<u32> {
        self.pack(marking);
        self.table.find(hash(&self.packed), |&id| slice(&self.bytes, &self.ends, id) == self.packed).copied()
    }

    /// The marking's number, and whether it is new.
    pub fn insert(&mut self, marking: &[i32]) -> (u32, bool) {
        if let Some(id) = self.find(marking) {
            return (id, false);
        }
        let id = self.ends.len() as u32;
        self.bytes.extend_from_slice(&self.packed);
        self.ends.push(self.bytes.len());
        self.table.insert_unique(hash(&self.packed), id, |&id| hash(slice(&self.bytes, &self.ends, id)));
        (id, true)
    }

    /// Overwrites `out` with a marking.
    pub fn get(&self, id: u32, out: &mut Vec<i32>) {
        let packed = slice(&self.bytes, &self.ends, id);
        out.clear();
        if packed.is_ascii() {
            return out.extend(packed.iter().map(|&byte| i32::from(byte)));
        }
        let (mut count, mut shift) = (0, 0);
        for &byte in packed {
            count |= u32::from(byte & 0x7f) << shift;
            shift += 7;
            if byte < 0x80 {
                out.push(count as i32);
                (count, shift) = (0, 0);
            }
        }
    }
}
