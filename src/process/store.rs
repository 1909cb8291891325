//! A set of packed markings, numbered in order of arrival.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use foldhash::fast::FixedState;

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

/// The table is our own because `hashbrown` cannot fetch ahead, which triples the time of look-ups in a large store.
#[derive(Default)]
pub(crate) struct MarkingStore {
    shelf: Shelf,
    /// A power of two of them, probed in order. Each is 0, or has a marking's number plus one in the bits that an index
    /// takes and a tag from its hash in the others.
    slots: Vec<u32>,
    packed: Vec<u8>,
}

impl MarkingStore {
    pub fn len(&self) -> usize {
        self.shelf.len
    }

    /// Bytes in use.
    pub fn memory(&self) -> usize {
        self.shelf.bytes.capacity() + size_of::<usize>() * self.shelf.ends.capacity() + size_of_val(&self.slots[..])
    }

    pub fn clear(&mut self) {
        if self.len() > 0 {
            self.shelf.clear();
            self.slots.fill(0);
        }
    }

    /// A marking's first slot and its tag, and the mask of an index.
    #[inline(always)]
    fn home(&self, packed: &[u8]) -> (usize, u32, usize) {
        let (hash, mask) = (hash(packed), self.slots.len().saturating_sub(1));
        (hash as usize & mask, (hash >> 32) as u32 & !(mask as u32), mask)
    }

    /// Brings the slots of some markings into the processor's cache, all at the same time.
    pub fn prefetch(&self, markings: &Shelf, indices: Range<usize>) {
        const FITS_IN_CACHE: usize = 1 << 16;
        if self.slots.len() > FITS_IN_CACHE {
            std::hint::black_box(indices.fold(0, |any, index| any ^ self.slots[self.home(markings.packed(index)).0]));
        }
    }

    pub fn find(&mut self, marking: &[i32]) -> Option<u32> {
        self.packed.clear();
        pack(marking, &mut self.packed);
        self.find_packed(&self.packed)
    }

    #[inline(always)]
    pub fn find_packed(&self, packed: &[u8]) -> Option<u32> {
        let (mut slot, tag, mask) = self.home(packed);
        loop {
            let untagged = (self.slots.get(slot).filter(|&&entry| entry != 0)? ^ tag) as usize;
            if untagged <= mask && self.shelf.packed(untagged - 1) == packed {
                return Some(untagged as u32 - 1);
            }
            slot = (slot + 1) & mask;
        }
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
        let (last, size) = (self.len() - 1, self.slots.len());
        // Probes get long in a fuller table.
        let grows = self.len() > size / 8 * 5;
        if grows {
            self.slots = vec![0; (2 * size).max(16)];
        }
        for id in if grows { 0 } else { last }..=last {
            let (mut slot, tag, mask) = self.home(self.shelf.packed(id));
            while self.slots[slot] != 0 {
                slot = (slot + 1) & mask;
            }
            self.slots[slot] = tag | (id as u32 + 1);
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

#[cfg(test)]
mod tests {
    use super::MarkingStore;

    #[test]
    fn markings_keep_their_numbers_and_lie_near_their_first_slots() {
        let families: [fn(i32) -> Vec<i32>; 5] = [
            |n| vec![n],
            |n| vec![n % 128, n / 128],
            |n| (0..16).map(|bit| n >> bit & 1).collect(),
            |n| (0..90).map(|place| if place % 9 == 0 { n >> (place / 9 * 2) & 3 } else { 1 }).collect(),
            |n| vec![i32::MAX - n; n as usize % 5 + 1],
        ];
        for marking in families {
            let (mut store, mut out) = (MarkingStore::default(), Vec::new());
            for count in [40_000, 20_000] {
                store.clear();
                for id in 0..count {
                    assert_eq!(store.insert(&marking(id as i32)), (id, true));
                }
                for id in 0..count {
                    store.get(id, &mut out);
                    assert_eq!((store.find(&out), &out), (Some(id), &marking(id as i32)));
                }
                let mask = store.slots.len() - 1;
                let steps = store.slots.iter().enumerate().filter(|(_, entry)| **entry != 0).map(|(slot, &entry)| {
                    slot.wrapping_sub(store.home(store.shelf.packed((entry as usize & mask) - 1)).0) & mask
                });
                let mean = steps.sum::<usize>() as f64 / f64::from(count);
                assert!(mean < 1.5, "{mean}");
            }
        }
    }
}
