//! A set of packed markings, numbered in order of arrival.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use smallvec::SmallVec;

/// Packed markings, end to end.
#[derive(Default)]
struct Shelf {
    bytes: Vec<u8>,
    len: usize,
    /// The size of each, as long as all have one size.
    width: usize,
    /// Where each ends, once they differ.
    ends: Vec<usize>,
}

impl Shelf {
    #[inline(always)]
    fn get(&self, id: u32) -> &[u8] {
        let id = id as usize;
        if self.ends.is_empty() {
            return &self.bytes[id * self.width..(id + 1) * self.width];
        }
        &self.bytes[id.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[id]]
    }

    fn push(&mut self, packed: &[u8]) {
        self.bytes.extend_from_slice(packed);
        if self.len == 0 {
            self.width = packed.len();
        } else if packed.len() != self.width || !self.ends.is_empty() {
            self.ends.extend((self.ends.len() + 1..=self.len).map(|count| count * self.width));
            self.ends.push(self.bytes.len());
        }
        self.len += 1;
    }
}

/// Markings of any length, at one byte for each number below 128.
#[derive(Default)]
pub(crate) struct MarkingStore {
    shelf: Shelf,
    table: HashTable<u32>,
    packed: Vec<u8>,
}

#[inline(always)]
fn hash(packed: &[u8]) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    hasher.write(packed);
    hasher.finish()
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
        self.shelf.bytes.clear();
        self.shelf.ends.clear();
        self.shelf.len = 0;
        self.table.clear();
    }

    #[inline(always)]
    fn pack(&mut self, marking: &[i32]) {
        self.packed.resize(marking.len(), 0);
        let (packed, mut all) = (&mut self.packed[..marking.len()], 0);
        for place in 0..marking.len() {
            packed[place] = marking[place] as u8;
            all |= marking[place] as u32;
        }
        if all >= 0x80 {
            self.pack_large(marking);
        }
    }

    fn pack_large(&mut self, marking: &[i32]) {
        self.packed.clear();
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
        self.table.find(hash(&self.packed), |&id| self.shelf.get(id) == self.packed).copied()
    }

    /// Brings what `find` will read for these markings into the processor's cache, all at the same time.
    pub fn prefetch(&mut self, markings: &[Vec<i32>]) {
        const FITS_IN_CACHE: usize = 1 << 17;
        if self.len() > FITS_IN_CACHE {
            let mut hashes = SmallVec::<[u64; 16]>::new();
            for marking in markings {
                self.pack(marking);
                hashes.push(hash(&self.packed));
            }
            for hash in hashes {
                std::hint::black_box(self.table.iter_hash(hash).next().map(|&id| self.shelf.get(id).first().copied()));
            }
        }
    }

    /// The marking's number, and whether it is new.
    pub fn insert(&mut self, marking: &[i32]) -> (u32, bool) {
        if let Some(id) = self.find(marking) {
            return (id, false);
        }
        if self.table.len() == self.table.capacity() {
            self.grow();
        }
        let id = self.shelf.len as u32;
        self.shelf.push(&self.packed);
        self.table.insert_unique(hash(&self.packed), id, |&id| hash(self.shelf.get(id)));
        (id, true)
    }

    /// Fills a new table in the order of the shelf, which is much faster than in the order of the old table.
    #[cold]
    fn grow(&mut self) {
        self.table = HashTable::with_capacity((2 * self.shelf.len).max(14));
        for id in 0..self.shelf.len as u32 {
            self.table.insert_unique(hash(self.shelf.get(id)), id, |&id| hash(self.shelf.get(id)));
        }
    }

    /// Overwrites `out` with a marking.
    pub fn get(&self, id: u32, out: &mut Vec<i32>) {
        let packed = self.shelf.get(id);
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
