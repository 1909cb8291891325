//! A set of packed markings, numbered in order of arrival.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

/// Markings of any length, end to end, at one byte for each number below 128.
#[derive(Default)]
pub(crate) struct Shelf {
    bytes: Vec<u8>,
    len: usize,
    /// The size of each, as long as all have one size.
    width: usize,
    /// Where each ends, once they differ.
    ends: Vec<usize>,
}

impl Shelf {
    pub fn len(&self) -> usize {
        self.len
    }

    /// The bytes of all markings together.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
        self.len = 0;
    }

    #[inline(always)]
    pub fn packed(&self, index: usize) -> &[u8] {
        if self.ends.is_empty() {
            return &self.bytes[index * self.width..][..self.width];
        }
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    #[inline(always)]
    pub fn push(&mut self, marking: &[i32]) {
        let start = self.bytes.len();
        pack(marking, &mut self.bytes);
        self.close(self.bytes.len() - start);
    }

    fn push_packed(&mut self, packed: &[u8]) {
        self.bytes.extend_from_slice(packed);
        self.close(packed.len());
    }

    /// Takes the last so many bytes as a marking.
    #[inline(always)]
    fn close(&mut self, size: usize) {
        if self.len == 0 {
            self.width = size;
        } else if size != self.width || !self.ends.is_empty() {
            self.ends.extend((self.ends.len() + 1..=self.len).map(|count| count * self.width));
            self.ends.push(self.bytes.len());
        }
        self.len += 1;
    }

    /// Overwrites `out` with a marking.
    pub fn get(&self, index: usize, out: &mut Vec<i32>) {
        let packed = self.packed(index);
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

/// Appends to `out`.
#[inline(always)]
fn pack(marking: &[i32], out: &mut Vec<u8>) {
    let (start, mut all) = (out.len(), 0);
    out.resize(start + marking.len(), 0);
    for (byte, &count) in out[start..].iter_mut().zip(marking) {
        *byte = count as u8;
        all |= count as u32;
    }
    if all >= 0x80 {
        out.truncate(start);
        pack_large(marking, out);
    }
}

fn pack_large(marking: &[i32], out: &mut Vec<u8>) {
    for &count in marking {
        let mut rest = count as u32;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }
}

#[inline(always)]
fn hash(packed: &[u8]) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    hasher.write(packed);
    hasher.finish()
}

#[derive(Default)]
pub(crate) struct MarkingStore {
    shelf: Shelf,
    table: HashTable<u32>,
    packed: Vec<u8>,
}

impl MarkingStore {
    pub fn len(&self) -> usize {
        self.shelf.len
    }

    /// Bytes in use.
    pub fn memory(&self) -> usize {
        self.shelf.bytes.capacity() + size_of::<usize>() * self.shelf.ends.capacity() + self.table.allocation_size()
    }

    pub fn clear(&mut self) {
        self.shelf.clear();
        self.table.clear();
    }

    pub fn find(&mut self, marking: &[i32]) -> Option<u32> {
        self.packed.clear();
        pack(marking, &mut self.packed);
        self.find_packed(&self.packed)
    }

    #[inline(always)]
    pub fn find_packed(&self, packed: &[u8]) -> Option<u32> {
        self.table.find(hash(packed), |&id| self.shelf.packed(id as usize) == packed).copied()
    }

    /// The marking's number, and whether it is new.
    pub fn insert(&mut self, marking: &[i32]) -> (u32, bool) {
        if let Some(id) = self.find(marking) {
            return (id, false);
        }
        self.shelf.push_packed(&self.packed);
        (self.enter_last(), true)
    }

    /// Numbers a marking that is known to be new.
    pub fn add_packed(&mut self, packed: &[u8]) -> u32 {
        self.shelf.push_packed(packed);
        self.enter_last()
    }

    fn enter_last(&mut self) -> u32 {
        let last = self.shelf.len - 1;
        if self.table.len() == self.table.capacity() {
            // Filling a new table in the order of the shelf is much faster than in the order of the old table.
            self.table = HashTable::with_capacity((2 * last).max(14));
        }
        let hash_of = |&id: &u32| hash(self.shelf.packed(id as usize));
        for id in self.table.len() as u32..=last as u32 {
            self.table.insert_unique(hash_of(&id), id, hash_of);
        }
        last as u32
    }

    /// Overwrites `out` with a marking.
    pub fn get(&self, id: u32, out: &mut Vec<i32>) {
        self.shelf.get(id as usize, out);
    }

    /// Overwrites `out` with some of the markings.
    pub fn copy(&self, ids: Range<usize>, out: &mut Shelf) {
        out.clear();
        ids.for_each(|id| out.push_packed(self.shelf.packed(id)));
    }
}
