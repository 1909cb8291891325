//! The tokens of a coloured net, and their canonical form as a list of numbers.

use std::cmp::Ordering;
use std::sync::Arc;

use smallvec::SmallVec;

use super::MOST_DISTINCT;
use super::table::{Index, Table};
use crate::error::{Result, bail};
use crate::model::Model;
use crate::process::Program;
use crate::process::plain::overflow;

/// What is kept for one coloured place.
#[derive(Clone)]
pub(super) struct BagLayout {
    pub place: u32,
    pub width: usize,
    /// The fields by which tokens are looked up.
    pub keys: Vec<usize>,
    /// Counters of the tokens whose fields meet a condition.
    pub tallies: Vec<(u32, Program)>,
}

/// What the markings of a net consist of.
#[derive(Clone)]
pub(super) struct Layout {
    pub model: Arc<Model>,
    /// In the order of the places.
    pub bags: Vec<BagLayout>,
    /// The places, then `anything`, then the tallies and the flags of `enabled`.
    pub counters: u32,
}

impl Layout {
    pub fn new(model: Arc<Model>) -> Self {
        let bag = |(place, declared): (u32, &crate::model::Place)| {
            let width = model.types[declared.colour?].fields.len();
            Some(BagLayout { place, width, keys: Vec::new(), tallies: Vec::new() })
        };
        let bags = (0..).zip(&model.places).filter_map(bag).collect();
        Self { bags, counters: model.places.len() as u32 + 1, model }
    }

    /// The counter that a callback is taken to read, and every firing to change.
    pub fn anything(&self) -> u32 {
        self.model.places.len() as u32
    }

    pub fn bag_of(&self, place: u32) -> usize {
        self.bags.partition_point(|bag| bag.place < place)
    }
}

reusable! {
    /// The tokens of one place. A value keeps its slot, with no copies, until the marking is swept.
    pub(super) struct Bag {
        pub table: Table,
        /// By slot.
        pub copies: Vec<i32>,
        pub indexes: Vec<Index>,
    }
}

impl Bag {
    /// The slots that hold tokens, in rising order of their fields.
    pub fn sorted(&self) -> SmallVec<[u32; 16]> {
        let mut slots: SmallVec<_> = self.table.slots().filter(|&slot| self.copies[slot as usize] > 0).collect();
        slots.sort_unstable_by(|&a, &b| self.table.get(a).partial_cmp(self.table.get(b)).unwrap_or(Ordering::Equal));
        slots
    }

    pub fn holds(&self, values: &[f64]) -> bool {
        self.table.find(values).is_some_and(|slot| self.copies[slot as usize] > 0)
    }
}

reusable! {
    pub(super) struct Marking {
        pub counters: Vec<i32>,
        pub bags: Vec<Bag>,
        /// The bags and slots whose copies changed since the last sweep.
        pub moved: Vec<(u32, u32)>,
        /// The counters that changed, or whose tokens did, since this was last emptied.
        pub touched: Vec<u32>,
    }
}

impl Marking {
    pub fn empty(layout: &Layout) -> Self {
        let bag = |bag: &BagLayout| Bag {
            table: Table::new(bag.width),
            copies: Vec::new(),
            indexes: bag.keys.iter().copied().map(Index::new).collect(),
        };
        let (counters, bags) = (vec![0; layout.counters as usize], layout.bags.iter().map(bag).collect());
        Self { counters, bags, moved: Vec::new(), touched: Vec::new() }
    }

    pub fn initial(layout: &Layout) -> Result<Self> {
        let mut marking = Self::empty(layout);
        for (place, declared) in (0..).zip(&layout.model.places) {
            marking.add_all(layout, place, &declared.tokens)?;
            marking.counters[place as usize] = declared.initial;
        }
        marking.moved.clear();
        marking.touched.clear();
        Ok(marking)
    }

    #[inline]
    pub fn set_counter(&mut self, counter: u32, value: i32) {
        if std::mem::replace(&mut self.counters[counter as usize], value) != value {
            self.touched.push(counter);
        }
    }

    #[inline]
    pub fn add_plain(&mut self, layout: &Layout, place: u32, change: i32) -> Result<()> {
        let count = self.counters[place as usize].checked_add(change).ok_or_else(|| overflow(&layout.model, place))?;
        self.set_counter(place, count);
        Ok(())
    }

    /// Adds copies of a token, or takes some that are there.
    #[inline]
    pub fn add(&mut self, layout: &Layout, bag: usize, values: &[f64], change: i32) -> Result<()> {
        let BagLayout { place, tallies, .. } = &layout.bags[bag];
        self.add_plain(layout, *place, change)?;
        let Bag { table, copies, indexes } = &mut self.bags[bag];
        let slot = match table.find(values) {
            Some(slot) => slot,
            None if table.len() > MOST_DISTINCT => {
                let name = &layout.model.places[*place as usize].name;
                bail!(Limit, "the place `{name}` would hold more than {MOST_DISTINCT} distinct tokens")
            }
            None => {
                let slot = table.insert(values);
                if slot as usize == copies.len() {
                    copies.push(0);
                }
                copies[slot as usize] = 0;
                indexes.iter_mut().for_each(|index| index.insert(table, slot));
                slot
            }
        };
        copies[slot as usize] += change;
        self.moved.push((bag as u32, slot));
        for (counter, condition) in tallies {
            if condition.eval_with(&[], values)? != 0.0 {
                self.set_counter(*counter, self.counters[*counter as usize] + change);
            }
        }
        Ok(())
    }

    pub fn add_all(&mut self, layout: &Layout, place: u32, tokens: &[(i32, Vec<f64>)]) -> Result<()> {
        for (copies, values) in tokens.iter().filter(|(copies, _)| *copies > 0) {
            // Adding 0 turns -0 into 0.
            let values: Vec<f64> = values.iter().map(|value| value + 0.0).collect();
            self.add(layout, layout.bag_of(place), &values, *copies)?;
        }
        Ok(())
    }

    /// Frees the slots of the values that have gone.
    #[inline]
    pub fn sweep(&mut self) {
        for (bag, slot) in self.moved.drain(..) {
            let Bag { table, copies, indexes } = &mut self.bags[bag as usize];
            if copies[slot as usize] == 0 && table.is_live(slot) {
                indexes.iter_mut().for_each(|index| index.remove(table, slot));
                table.remove(slot);
            }
        }
    }

    /// Writes the token counts, and then for each coloured place its distinct tokens in rising order: the number of
    /// copies, and the fields.
    pub fn encode(&self, layout: &Layout, out: &mut Vec<i32>) {
        out.clear();
        out.extend_from_slice(&self.counters[..layout.model.places.len()]);
        for bag in &self.bags {
            for slot in bag.sorted() {
                out.push(bag.copies[slot as usize]);
                bag.table.get(slot).iter().for_each(|&value| encode_field(value, out));
            }
        }
    }

    /// The inverse of `encode`, but for the flags. The slots are in the order of the list, whatever was here before.
    pub fn decode(&mut self, layout: &Layout, encoded: &[i32]) -> Result<()> {
        let (counts, mut rest) = encoded.split_at(layout.model.places.len());
        let mut values = SmallVec::<[f64; 8]>::new();
        self.counters.fill(0);
        for (index, &BagLayout { place, width, .. }) in layout.bags.iter().enumerate() {
            self.bags[index].table.clear();
            self.bags[index].indexes.iter_mut().for_each(Index::clear);
            while self.counters[place as usize] < counts[place as usize] {
                let copies = next_number(&mut rest);
                values.clear();
                values.extend((0..width).map(|_| decode_field(&mut rest)));
                self.add(layout, index, &values, copies)?;
            }
        }
        self.counters[..counts.len()].copy_from_slice(counts);
        self.moved.clear();
        self.touched.clear();
        Ok(())
    }
}

/// The bits of a value that is no small whole number are written in three parts of this size.
const PART_BITS: u32 = 22;

/// The whole numbers 0, -1, 1, -2, ... become 1, 2, 3, 4, ..., and any other value 0 followed by its bits.
fn encode_field(value: f64, out: &mut Vec<i32>) {
    let whole = value as i32;
    if f64::from(whole) == value && whole.unsigned_abs() < 1 << 29 {
        out.push((whole << 1 ^ whole >> 31) + 1);
    } else {
        out.push(0);
        out.extend((0..3).map(|part| (value.to_bits() >> (part * PART_BITS)) as i32 & ((1 << PART_BITS) - 1)));
    }
}

fn decode_field(rest: &mut &[i32]) -> f64 {
    match next_number(rest) - 1 {
        -1 => f64::from_bits((0..3).map(|part| (next_number(rest) as u64) << (part * PART_BITS)).sum()),
        code => f64::from(code >> 1 ^ -(code & 1)),
    }
}

fn next_number(rest: &mut &[i32]) -> i32 {
    *rest.split_off_first().expect("the marking was made by `encode`")
}
