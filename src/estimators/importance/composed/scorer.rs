//! The composed importance of a marking and of all its successors, at the cost of what is unusual in it.
//!
//! The integral is linear in each module's law. So its gradient, from one backward pass over the diagrams, gives its
//! value after every firing that moves a single module.

use smallvec::SmallVec;

use super::departures::Departures;
use super::lanes::Lanes;
use super::tables::Nodes;
use super::whole::{Composed, Effect};

#[derive(Clone, Copy, Default)]
pub(in crate::estimators) struct Worth {
    /// Positive.
    pub importance: f64,
    /// The firings that the modules are from their usual states, added up.
    pub depth: u32,
    /// Whether a goal that ends the path seems to hold, once the immediate firings are done.
    pub is_goal: bool,
}

/// The integral, and its first lane.
#[derive(Clone, Copy, Default)]
struct Value {
    integral: f64,
    now: f64,
}

impl Value {
    #[inline(always)]
    fn add(&mut self, block: usize, weighted: Lanes) {
        self.integral += weighted.sum();
        self.now += if block == 0 { weighted.0[0] } else { 0.0 };
    }
}

/// What a part gives in the usual marking, by block: its mean, and its gradient in the slots of its views.
struct Baseline {
    slots: Vec<u32>,
    means: Vec<Lanes>,
    gradients: Vec<Vec<Lanes>>,
}

/// Indices that can be marked, and unmarked at the cost of those that are.
struct Marks {
    flags: Vec<bool>,
    list: Vec<u32>,
}

impl Marks {
    fn new(count: usize) -> Self {
        Self { flags: vec![false; count], list: Vec::new() }
    }

    #[inline]
    fn mark(&mut self, index: u32) {
        if !std::mem::replace(&mut self.flags[index as usize], true) {
            self.list.push(index);
        }
    }

    fn clear(&mut self) {
        self.list.drain(..).for_each(|index| self.flags[index as usize] = false);
    }
}

pub(in crate::estimators) struct Scorer<'a> {
    composed: &'a Composed,
    /// By module.
    views_of: Vec<Vec<u32>>,
    parts_of: Vec<Vec<u32>>,
    baselines: Vec<Baseline>,
    usual_value: Value,
    departures: Departures,
    /// Block after block, as is `gradients`.
    usual_gradients: Vec<Lanes>,
    /// Of the marking last visited: each module's state, where each view's law starts, and the rest.
    states: Vec<u32>,
    rows: Vec<u32>,
    gradients: Vec<Lanes>,
    has_gradients: bool,
    value: Value,
    depth: u32,
    /// Modules off their usual state, and views off their usual gradient.
    unusual: Marks,
    stale: Marks,
    moved: Marks,
    touched: Marks,
    nodes: Nodes,
    counts: Vec<i32>,
    /// Edges of diagrams that were passed, for the caller to count and clear.
    pub work: u64,
}

impl<'a> Scorer<'a> {
    pub fn new(composed: &'a Composed) -> Self {
        let Composed { modules, parts, tables, weights, .. } = composed;
        let (mut views_of, mut parts_of) = (vec![Vec::new(); modules.len()], vec![Vec::new(); modules.len()]);
        (0..).zip(&parts.views).for_each(|(index, view)| views_of[view.module].push(index));
        let rows: Vec<u32> = tables.layouts.iter().map(|layout| layout.law).collect();
        let (mut nodes, mut own, mut baselines) = (Nodes::default(), vec![Lanes::ZERO; tables.slots], Vec::new());
        let (mut usual_value, mut gradients) = (Value::default(), vec![Lanes::ZERO; tables.slots * weights.len()]);
        for (index, part) in (0..).zip(&parts.list) {
            part.views.iter().for_each(|&view| parts_of[parts.views[view as usize].module].push(index));
            let own_slots = part.views.iter().flat_map(|&view| slots(composed, view)).map(|slot| slot as u32).collect();
            let mut baseline = Baseline { slots: own_slots, means: Vec::new(), gradients: Vec::new() };
            for (block, &weight) in weights.iter().enumerate() {
                baseline.means.push(tables.forward(part, block, &rows, &mut nodes));
                usual_value.add(block, baseline.means[block] * weight);
                tables.backward(part, block, &rows, weight, &mut nodes, &mut own);
                let take = |slot: usize| {
                    gradients[block * tables.slots + slot] += own[slot];
                    std::mem::take(&mut own[slot])
                };
                baseline.gradients.push(baseline.slots.iter().map(|&slot| slot as usize).map(take).collect());
            }
            baselines.push(baseline);
        }
        Self {
            composed,
            departures: Departures::new(composed, &views_of),
            views_of,
            parts_of,
            baselines,
            usual_value,
            usual_gradients: gradients.clone(),
            states: vec![0; modules.len()],
            rows,
            gradients,
            has_gradients: false,
            value: usual_value,
            depth: 0,
            unusual: Marks::new(modules.len()),
            stale: Marks::new(parts.views.len()),
            moved: Marks::new(modules.len()),
            touched: Marks::new(parts.list.len()),
            nodes,
            counts: Vec::new(),
            work: 0,
        }
    }

    /// The marking's worth. The gradient costs as much as two successors do without it, and then they cost nothing.
    pub fn visit(&mut self, marking: &[i32], with_gradient: bool) -> Worth {
        let composed = self.composed;
        for index in 0..self.unusual.list.len() {
            self.set_state(self.unusual.list[index], 0);
        }
        self.unusual.clear();
        mark_differences(composed, marking, &composed.usual, &mut self.unusual);
        for index in 0..self.unusual.list.len() {
            let module = self.unusual.list[index];
            let state = self.state_in(module, marking);
            self.set_state(module, state);
        }
        if 4 * self.stale.list.len() > self.rows.len() {
            self.gradients.copy_from_slice(&self.usual_gradients);
        } else {
            for start in (0..self.gradients.len()).step_by(composed.tables.slots.max(1)) {
                for slot in self.stale.list.iter().flat_map(|&view| slots(composed, view)) {
                    self.gradients[start + slot] = self.usual_gradients[start + slot];
                }
            }
        }
        self.stale.clear();
        (self.value, self.has_gradients) = (self.evaluate(with_gradient), with_gradient);
        self.worth(self.value, self.depth)
    }

    /// The worth after a transition, unless that takes the successor itself.
    #[inline(always)]
    pub fn after(&self, transition: u32) -> Option<Worth> {
        match &self.departures.list[transition as usize] {
            Some(departure) if self.has_gradients && self.states[departure.module as usize] == 0 => {
                let ([first, others], Value { integral, now }) =
                    (self.departures.gains(departure, &self.gradients), self.value);
                let value = Value { integral: integral + (first + others).sum(), now: now + first.0[0] };
                Some(self.worth(value, self.depth + departure.depth))
            }
            _ => self.after_other(transition),
        }
    }

    fn after_other(&self, transition: u32) -> Option<Worth> {
        match &self.composed.effects[transition as usize] {
            Effect::None => Some(self.worth(self.value, self.depth)),
            Effect::One(module, next) if self.has_gradients => {
                Some(self.after_move(*module, next[self.states[*module as usize] as usize]?))
            }
            Effect::One(..) | Effect::Other => None,
        }
    }

    /// The worth of any marking `next`, given the one that was visited.
    pub fn after_change(&mut self, marking: &[i32], next: &[i32]) -> Worth {
        self.moved.clear();
        mark_differences(self.composed, marking, next, &mut self.moved);
        let moved = std::mem::take(&mut self.moved.list);
        let worth = match moved[..] {
            [] => self.worth(self.value, self.depth),
            [module] if self.has_gradients => {
                let state = self.state_in(module, next);
                self.after_move(module, state)
            }
            _ => {
                let before: SmallVec<[u32; 8]> = moved.iter().map(|&module| self.states[module as usize]).collect();
                for &module in &moved {
                    let state = self.state_in(module, next);
                    self.unusual.mark(module);
                    self.set_state(module, state);
                }
                let value = self.evaluate(false);
                let worth = self.worth(value, self.depth);
                moved.iter().zip(before).for_each(|(&module, state)| self.set_state(module, state));
                worth
            }
        };
        self.moved.list = moved;
        worth
    }

    #[inline]
    fn after_move(&self, module: u32, next: u32) -> Worth {
        let (Composed { modules, tables, .. }, mut value) = (self.composed, self.value);
        for &view in &self.views_of[module as usize] {
            let layout = tables.layouts[view as usize];
            let (slot, classes) = (layout.slot as usize, layout.classes as usize);
            let (from, to) = (self.rows[view as usize] as usize, (layout.law + next * layout.classes) as usize);
            for (block, laws) in tables.laws.iter().enumerate() {
                let (gradient, mut gain) = (&self.gradients[block * tables.slots..], Lanes::ZERO);
                for class in 0..classes {
                    gain += gradient[slot + class] * (laws[to + class] - laws[from + class]);
                }
                value.add(block, gain);
            }
        }
        let depths = &modules[module as usize].depths;
        self.worth(value, self.depth + depths[next as usize] - depths[self.states[module as usize] as usize])
    }

    #[inline(always)]
    fn worth(&self, value: Value, depth: u32) -> Worth {
        let Composed { offset, least, sees_goal, .. } = *self.composed;
        Worth { importance: (value.integral - offset).max(0.0) + least, depth, is_goal: sees_goal && value.now > 0.999 }
    }

    fn state_in(&mut self, module: u32, marking: &[i32]) -> u32 {
        let module = &self.composed.modules[module as usize];
        self.counts.clear();
        self.counts.extend(module.places.iter().map(|&place| marking[place as usize]));
        module.nearest(&self.counts)
    }

    fn set_state(&mut self, module: u32, state: u32) {
        let (Composed { modules, tables, .. }, module) = (self.composed, module as usize);
        let before = std::mem::replace(&mut self.states[module], state);
        self.depth = self.depth + modules[module].depths[state as usize] - modules[module].depths[before as usize];
        for &view in &self.views_of[module] {
            let layout = tables.layouts[view as usize];
            self.rows[view as usize] = layout.law + state * layout.classes;
        }
    }

    /// Works out the parts that have an unusual module anew.
    #[allow(unsafe_code, reason = "code for newer instructions can only be called once they are known to be there")]
    fn evaluate(&mut self, with_gradient: bool) -> Value {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: this processor has AVX2.
            return unsafe { self.evaluate_with_avx2(with_gradient) };
        }
        self.evaluate_parts(with_gradient)
    }

    /// The same operations in the same order, so the results are the same.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn evaluate_with_avx2(&mut self, with_gradient: bool) -> Value {
        self.evaluate_parts(with_gradient)
    }

    #[inline(always)]
    fn evaluate_parts(&mut self, with_gradient: bool) -> Value {
        let (composed, mut value) = (self.composed, self.usual_value);
        self.touched.clear();
        for &module in self.unusual.list.iter().filter(|&&module| self.states[module as usize] != 0) {
            self.parts_of[module as usize].iter().for_each(|&part| self.touched.mark(part));
        }
        // Sums round by their order, and that must not depend on what was visited before.
        self.touched.list.sort_unstable();
        for &index in &self.touched.list {
            let (part, baseline) = (&composed.parts.list[index as usize], &self.baselines[index as usize]);
            for (block, &weight) in composed.weights.iter().enumerate() {
                let mean = composed.tables.forward(part, block, &self.rows, &mut self.nodes);
                value.add(block, (mean - baseline.means[block]) * weight);
                if with_gradient {
                    let gradient = &mut self.gradients[block * composed.tables.slots..];
                    for (&slot, &usual) in baseline.slots.iter().zip(&baseline.gradients[block]) {
                        gradient[slot as usize] = gradient[slot as usize] - usual;
                    }
                    composed.tables.backward(part, block, &self.rows, weight, &mut self.nodes, gradient);
                }
            }
            if with_gradient {
                part.views.iter().for_each(|&view| self.stale.mark(view));
            }
            self.work += (part.children.len() * composed.weights.len() * if with_gradient { 3 } else { 1 }) as u64;
        }
        value
    }
}

/// A view's part of a gradient.
#[inline]
fn slots(composed: &Composed, view: u32) -> std::ops::Range<usize> {
    let layout = composed.tables.layouts[view as usize];
    layout.slot as usize..(layout.slot + layout.classes) as usize
}

/// Marks the modules in which two markings differ.
fn mark_differences(composed: &Composed, a: &[i32], b: &[i32], modules: &mut Marks) {
    /// Places that are compared at once.
    const CHUNK: usize = 16;
    for ((a, b), module_of) in a.chunks(CHUNK).zip(b.chunks(CHUNK)).zip(composed.module_of.chunks(CHUNK)) {
        if a != b {
            let differing = a.iter().zip(b).zip(module_of).filter(|((a, b), _)| a != b);
            differing.filter_map(|(_, module)| *module).for_each(|module| modules.mark(module));
        }
    }
}
