//! The stand-ins' laws as the diagrams need them, and the two passes over a diagram.

use super::lanes::{LANES, Lanes};
use super::laws::{Laws, When};
use super::parts::{Part, Parts};
use super::stand_in::StandIn;
use crate::error::Result;
use crate::process::Watch;

/// Where a view stands in the tables.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub classes: u32,
    /// Of its first class in a gradient.
    pub slot: u32,
    /// Of its first class, from its module's state 0, in a table of laws. The other states follow.
    pub law: u32,
}

pub(super) struct Tables {
    pub layouts: Vec<Layout>,
    /// The length of a gradient.
    pub slots: usize,
    /// For each four times: the probability of each class of each view then, from each state.
    pub laws: Vec<Vec<Lanes>>,
}

/// A number for each node of a diagram.
#[derive(Default)]
pub(super) struct Nodes {
    means: Vec<Lanes>,
    flows: Vec<Lanes>,
}

impl Tables {
    pub fn new(modules: &[StandIn], parts: &Parts, times: &[f64], whens: &[When], watch: &Watch) -> Result<Self> {
        let (mut layouts, mut slots, mut length) = (Vec::new(), 0, 0);
        let mut views_of = vec![Vec::new(); modules.len()];
        for view in &parts.views {
            let layout = Layout { classes: view.classes as u32, slot: slots as u32, law: length as u32 };
            (slots, length) = (slots + view.classes, length + view.classes * view.class_of.len());
            views_of[view.module].push((view, layout));
            layouts.push(layout);
        }
        let mut tables = vec![vec![Lanes::ZERO; length]; whens.len().div_ceil(LANES)];
        for (module, views) in modules.iter().zip(views_of) {
            watch.spend((times.len() * module.moves.len().pow(2) / 4) as u64)?;
            let laws = Laws::new(module, times);
            for (view, layout) in views {
                for class in 0..view.classes {
                    watch.spend(laws.cost() as u64 / 4)?;
                    let members = view.class_of.iter().map(|&own| own as usize == class);
                    for (lane, by_state) in laws.probability(members, whens).into_iter().enumerate() {
                        let entries =
                            tables[lane / LANES][layout.law as usize + class..].iter_mut().step_by(view.classes);
                        entries.zip(by_state).for_each(|(entry, probability)| entry.0[lane % LANES] = probability);
                    }
                }
            }
        }
        Ok(Self { layouts, slots, laws: tables })
    }

    /// The mean of a part at the times of one block. `rows` says where each view's law starts.
    #[inline(always)]
    pub fn forward(&self, part: &Part, block: usize, rows: &[u32], nodes: &mut Nodes) -> Lanes {
        let (laws, size) = (&self.laws[block][..], part.size);
        if nodes.means.len() < size {
            nodes.means.resize(size, Lanes::ZERO);
        }
        let (means, mut child) = (&mut nodes.means[..size], 0);
        for (mean, &value) in means.iter_mut().zip(&part.leaves) {
            *mean = Lanes([value; LANES]);
        }
        let mut node = part.leaves.len();
        for &(view, count) in &part.runs {
            let (row, classes) = (rows[view as usize] as usize, self.layouts[view as usize].classes as usize);
            let children = &part.children[child..child + count * classes];
            let (below, own) = means.split_at_mut(node);
            if let [first, second] = laws[row..row + classes] {
                for (mean, &[a, b]) in own.iter_mut().zip(children.as_chunks().0) {
                    *mean = first * below[a as usize] + second * below[b as usize];
                }
            } else {
                for (mean, children) in own.iter_mut().zip(children.chunks_exact(classes)) {
                    *mean = Lanes::ZERO;
                    for (&law, &to) in laws[row..].iter().zip(children) {
                        *mean += law * below[to as usize];
                    }
                }
            }
            (node, child) = (node + count, child + children.len());
        }
        means[size - 1]
    }

    /// After `forward`: adds `weights` × the derivative of the mean by each class's probability to `gradient`.
    #[inline(always)]
    pub fn backward(
        &self,
        part: &Part,
        block: usize,
        rows: &[u32],
        weights: Lanes,
        nodes: &mut Nodes,
        gradient: &mut [Lanes],
    ) {
        let (laws, size) = (&self.laws[block][..], part.size);
        nodes.flows.clear();
        nodes.flows.resize(size, Lanes::ZERO);
        let (means, flows, mut child) = (&nodes.means[..size], &mut nodes.flows[..size], part.children.len());
        flows[size - 1] = weights;
        let mut end = size;
        for &(view, count) in part.runs.iter().rev() {
            let (row, Layout { classes, slot, .. }) = (rows[view as usize] as usize, self.layouts[view as usize]);
            let (classes, slot) = (classes as usize, slot as usize);
            (end, child) = (end - count, child - count * classes);
            // Nodes of one view do not lead to each other, so each class can be summed on its own.
            let (later, own) = flows.split_at_mut(end);
            if let [first, second] = laws[row..row + classes] {
                let (means, mut sums) = (&means[..end], [Lanes::ZERO; 2]);
                for (&[a, b], &flow) in part.children[child..].as_chunks().0.iter().zip(&own[..count]) {
                    sums = [sums[0] + flow * means[a as usize], sums[1] + flow * means[b as usize]];
                    later[a as usize] += flow * first;
                    later[b as usize] += flow * second;
                }
                gradient[slot] += sums[0];
                gradient[slot + 1] += sums[1];
                continue;
            }
            for (class, &law) in laws[row..row + classes].iter().enumerate() {
                let mut sum = Lanes::ZERO;
                for (children, &flow) in part.children[child..].chunks_exact(classes).zip(&own[..count]) {
                    let onward = children[class] as usize;
                    sum += flow * means[onward];
                    later[onward] += flow * law;
                }
                gradient[slot + class] += sum;
            }
        }
    }
}
