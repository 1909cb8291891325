//! Wide, shallow trees that keep the sum of rates or the least of times, at logarithmic cost per change.

const WIDTH: usize = 8;
type Block = [f64; WIDTH];

/// Each entry above the leaves sums up a block of the level below. It is always computed afresh, so no rounding
/// error builds up and a rate of 1e-30 survives beside rates of 1.
#[derive(Debug)]
pub(super) struct Tree<const SUM: bool> {
    /// The root first, then level after level; block `b` has the children `8b + 1 ..= 8b + 8`.
    blocks: Vec<Block>,
    first_leaf_block: usize,
    top: f64,
    /// A block of leaves that the levels above do not show yet.
    staged: Option<usize>,
}

pub(super) type SumTree = Tree<true>;
pub(super) type MinTree = Tree<false>;

impl<const SUM: bool> Clone for Tree<SUM> {
    fn clone(&self) -> Self {
        Self { blocks: self.blocks.clone(), ..*self }
    }

    fn clone_from(&mut self, other: &Self) {
        self.blocks.clone_from(&other.blocks);
        (self.first_leaf_block, self.top, self.staged) = (other.first_leaf_block, other.top, other.staged);
    }
}

impl<const SUM: bool> Tree<SUM> {
    const NEUTRAL: f64 = if SUM { 0.0 } else { f64::INFINITY };

    pub fn new(leaves: usize) -> Self {
        let (mut first_leaf_block, mut room) = (0, WIDTH);
        while room < leaves {
            first_leaf_block = first_leaf_block * WIDTH + 1;
            room *= WIDTH;
        }
        let blocks = vec![[Self::NEUTRAL; WIDTH]; first_leaf_block + leaves.div_ceil(WIDTH)];
        Self { blocks, first_leaf_block, top: Self::NEUTRAL, staged: None }
    }

    /// Makes room for at least this many leaves.
    #[inline]
    pub fn grow(&mut self, leaves: usize) {
        let room = (self.blocks.len() - self.first_leaf_block) * WIDTH;
        if leaves > room {
            let mut larger = Self::new(leaves.max(2 * room));
            (0..room).for_each(|leaf| larger.set(leaf, self.get(leaf)));
            *self = larger;
        }
    }

    /// The sum or the least of all leaves.
    #[inline]
    pub fn top(&self) -> f64 {
        self.top
    }

    #[inline]
    pub fn get(&self, leaf: usize) -> f64 {
        self.blocks[self.first_leaf_block + leaf / WIDTH][leaf % WIDTH]
    }

    #[inline]
    fn join(a: f64, b: f64) -> f64 {
        match SUM {
            true => a + b,
            false if a < b => a,
            false => b,
        }
    }

    #[inline]
    fn fold(block: &Block) -> f64 {
        let join = Self::join;
        let half = |i: usize| join(block[i], block[i + 4]);
        join(join(half(0), half(2)), join(half(1), half(3)))
    }

    #[inline]
    pub fn set(&mut self, leaf: usize, value: f64) {
        if self.get(leaf) != value {
            self.stage(leaf, value);
            self.commit();
        }
    }

    /// Sets a leaf, but may leave the levels above it to `commit`. Neighbouring leaves then share that work.
    #[inline]
    pub fn stage(&mut self, leaf: usize, value: f64) {
        let block = self.first_leaf_block + leaf / WIDTH;
        if self.staged != Some(block) {
            self.commit();
            self.staged = Some(block);
        }
        self.blocks[block][leaf % WIDTH] = value;
    }

    #[inline]
    pub fn commit(&mut self) {
        let Some(mut block) = self.staged.take() else { return };
        let mut value = Self::fold(&self.blocks[block]);
        while block > 0 {
            let entry = (block - 1) % WIDTH;
            block = (block - 1) / WIDTH;
            // The siblings are folded apart from the new entry, so that the levels need not wait for each other.
            let siblings = &self.blocks[block];
            let at = |flip: usize| siblings[entry ^ flip];
            let (quarter, half) =
                (Self::join(at(2), at(6)), Self::join(Self::join(at(1), at(5)), Self::join(at(3), at(7))));
            let above = Self::join(Self::join(Self::join(value, at(4)), quarter), half);
            self.blocks[block][entry] = value;
            value = above;
        }
        self.top = value;
    }
}

impl SumTree {
    /// The sum of the leaves up to and including this one.
    pub fn sum_through(&self, leaf: usize) -> f64 {
        let mut block = self.first_leaf_block + leaf / WIDTH;
        let mut sum: f64 = self.blocks[block][..=leaf % WIDTH].iter().sum();
        while block > 0 {
            sum += self.blocks[(block - 1) / WIDTH][..(block - 1) % WIDTH].iter().sum::<f64>();
            block = (block - 1) / WIDTH;
        }
        sum
    }

    /// The leaf in which this share of the positive sum falls. It is never a leaf of 0.
    #[inline]
    pub fn choose(&self, share: f64) -> usize {
        let (mut target, mut index) = (share * self.top, 0);
        loop {
            let block = &self.blocks[index];
            let mut below = [0.0; WIDTH];
            for i in 1..WIDTH {
                below[i] = below[i - 1] + block[i - 1];
            }
            let mut entry = below[1..].iter().filter(|&&sum| sum <= target).count();
            while block[entry] == 0.0 {
                entry -= 1;
            }
            if index >= self.first_leaf_block {
                return (index - self.first_leaf_block) * WIDTH + entry;
            }
            target -= below[entry];
            index = index * WIDTH + 1 + entry;
        }
    }
}

impl MinTree {
    /// Visits, in order, the leaves that are at most the finite bound.
    #[inline]
    pub fn each_up_to(&self, bound: f64, visit: &mut impl FnMut(usize)) {
        self.descend(0, bound, visit);
    }

    fn descend(&self, index: usize, bound: f64, visit: &mut impl FnMut(usize)) {
        let mut found =
            self.blocks[index].iter().rev().fold(0u32, |found, &value| found << 1 | u32::from(value <= bound));
        while found != 0 {
            let entry = found.trailing_zeros() as usize;
            found &= found - 1;
            match index.checked_sub(self.first_leaf_block) {
                Some(block) => visit(block * WIDTH + entry),
                None => self.descend(index * WIDTH + 1 + entry, bound, visit),
            }
        }
    }
}
