//! The kernel for nets with general delays and few markings.
//!
//! The firing rule is applied to every marking beforehand: what can fire, where it leads, and which timers survive.
//! A firing then only scans the running timers and draws the new ones.

use super::{PlainChain, PlainNet, Timing};
use crate::error::Result;
use crate::model::{Law, Rng};
use crate::process::instant::Instant;
use crate::process::laws::redraw_timer;
use crate::process::ties::{LoopGuard, Tie};
use crate::process::{
    Chain, Choice, Choices, MarkingStore, Process, Sojourn, Step, Watch, draw_delay, exponential, uniform,
};

const MOST_TIMERS: usize = 12;
/// Firings worked out, times the size of the net, before the table is given up.
const MOST_WORK: usize = 400_000;

/// A set of timers, by slot.
type Timers = u32;

fn slots(mut timers: Timers) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let slot = (timers != 0).then(|| timers.trailing_zeros() as usize);
        timers &= timers.wrapping_sub(1);
        slot
    })
}

#[derive(Clone, Copy)]
struct Node {
    running: Timers,
    vanishing: bool,
    /// Its edges: first those of immediate or exponential transitions, then those of timers.
    first: u32,
    first_timed: u32,
    end: u32,
    /// The sum of the rates or weights before `first_timed`.
    total: f64,
}

#[derive(Clone, Copy)]
struct Edge {
    transition: u32,
    /// The timer that fires, or none.
    timer: Timers,
    target: u32,
    /// The timers that start.
    starts: Timers,
    /// A rate, or the weight in a tie.
    rate: f64,
}

pub(in crate::process) struct TimerTable {
    markings: MarkingStore,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    laws: Vec<Law>,
    fixed: Timers,
    /// The probes of each node, and the impulses of each edge.
    values: Vec<f64>,
    impulses: Vec<f64>,
}

impl TimerTable {
    /// `None` where the net has many markings, or timers that need more than one due time each. Paths must end
    /// where one of the probes `ends` is not 0, but for the initial marking.
    pub fn new(net: &PlainNet, ends: &[usize], watch: &Watch) -> Result<Option<Self>> {
        let law = |&index: &u32| match &net.rules[index as usize].timing {
            Timing::General(law @ Law::Mixture(_)) if law.has_atoms() => None,
            Timing::General(law)
                if net.rules[index as usize].servers == 1 && !net.model.transitions[index as usize].resume =>
            {
                Some(law.clone())
            }
            _ => None,
        };
        let Some(laws) =
            net.general.iter().map(law).collect::<Option<Vec<_>>>().filter(|laws| laws.len() <= MOST_TIMERS)
        else {
            return Ok(None);
        };
        let fixed = laws.iter().rev().fold(0, |fixed, law| fixed << 1 | Timers::from(matches!(law, Law::Fixed(_))));
        let mut table = Self {
            markings: MarkingStore::default(),
            nodes: Vec::new(),
            edges: Vec::new(),
            laws,
            fixed,
            values: Vec::new(),
            impulses: Vec::new(),
        };
        let (mut chain, size) = (PlainChain::new(net), net.rules.len() + net.model.places.len() + 16);
        table.markings.insert(&chain.initial());
        while table.nodes.len() < table.markings.len() {
            watch.spend(size as u64)?;
            // Timing may rule out the marking in which a fault lies. If not, the event list will meet it.
            if table.edges.len() * size > MOST_WORK || table.add_node(net, ends, &mut chain).is_err() {
                return Ok(None);
            }
        }
        Ok(Some(table))
    }

    fn add_node(&mut self, net: &PlainNet, ends: &[usize], chain: &mut PlainChain) -> Result<()> {
        let (mut marking, mut next, mut choices) = (Vec::new(), Vec::new(), Choices::default());
        self.markings.get(self.nodes.len() as u32, &mut marking);
        let values = net.probes.iter().map(|probe| probe.eval(&marking)).collect::<Result<Vec<_>>>()?;
        if self.nodes.is_empty() || ends.iter().all(|&probe| values[probe] == 0.0) {
            chain.choices(&marking, &mut choices)?;
        }
        self.values.extend(values);
        let (running, first) = (enabled_timers(net, &marking)?, self.edges.len());
        for choice in &choices.list {
            let (rule, transition) =
                (&net.rules[choice.transition as usize], &net.model.transitions[choice.transition as usize]);
            let timer_of = |&index: &u32| {
                Timers::from(net.rules[index as usize].has_timers()) << (net.rules[index as usize].slot % 32)
            };
            let timer = timer_of(&choice.transition);
            let mut survivors = running & !transition.resets.iter().map(timer_of).fold(timer, |all, timer| all | timer);
            if net.model.clocks_intermediate {
                next.clone_from(&marking);
                rule.take_inputs(&mut next, &mut Vec::new())?;
                survivors &= enabled_timers(net, &next)?;
            }
            chain.fire(&marking, choice, &mut next)?;
            let rate = if timer != 0 || choices.vanishing { rule.weight(&marking)? } else { choice.rate };
            let (target, starts) = (self.markings.insert(&next).0, enabled_timers(net, &next)? & !survivors);
            self.edges.push(Edge { transition: choice.transition, timer, target, starts, rate });
            for reward in 0..net.rewards {
                self.impulses.push(chain.impulse(reward, &marking, choice)?);
            }
        }
        let untimed = || self.edges[first..].iter().take_while(|edge| edge.timer == 0);
        let (first_timed, total) = ((first + untimed().count()) as u32, untimed().map(|edge| edge.rate).sum());
        self.nodes.push(Node {
            running,
            vanishing: choices.vanishing,
            first: first as u32,
            first_timed,
            end: self.edges.len() as u32,
            total,
        });
        Ok(())
    }
}

fn enabled_timers(net: &PlainNet, marking: &[i32]) -> Result<Timers> {
    net.general.iter().rev().try_fold(0, |timers, &index| Ok(timers << 1 | net.rules[index as usize].timers(marking)?))
}

#[derive(Clone)]
pub(crate) struct TabledState {
    node: u32,
    /// Firings since time last passed.
    streak: u32,
    now: Instant,
    due: [Instant; MOST_TIMERS],
    /// The whole delays of the random timers.
    drawn: [f64; MOST_TIMERS],
}

pub(in crate::process) struct Tabled<'a> {
    net: &'a PlainNet,
    table: &'a TimerTable,
    /// The table's values and their number per node, which every firing reads.
    values: &'a [f64],
    probes: usize,
    /// The edge of the latest firing.
    latest: usize,
    tie: Tie,
    loop_guard: LoopGuard,
}

impl<'a> Tabled<'a> {
    pub fn new(net: &'a PlainNet, table: &'a TimerTable) -> Self {
        let (values, probes) = (&table.values[..], net.probes.len());
        Self { net, table, values, probes, latest: 0, tie: Tie::default(), loop_guard: LoopGuard::default() }
    }

    #[inline(always)]
    fn start_timers(&self, state: &mut TabledState, timers: Timers, rng: &mut Rng) {
        for slot in slots(timers) {
            state.due[slot] = match &self.table.laws[slot] {
                Law::Fixed(delay) => state.now.after_fixed(*delay),
                law => {
                    state.drawn[slot] = draw_delay(law, rng);
                    state.now.after_random(state.drawn[slot])
                }
            };
        }
    }

    /// Draws among the node's immediate or exponential transitions.
    #[inline(always)]
    fn draw_untimed(&self, node: &Node, rng: &mut Rng) -> usize {
        let (mut edge, last) = (node.first as usize, node.first_timed as usize - 1);
        if edge < last {
            let mut left = uniform(rng) * node.total - self.table.edges[edge].rate;
            while left >= 0.0 && edge < last {
                edge += 1;
                left -= self.table.edges[edge].rate;
            }
        }
        edge
    }

    /// The fixed timers among these that are due now.
    #[inline(always)]
    fn due_now(&self, state: &TabledState, timers: Timers) -> Timers {
        slots(timers & self.table.fixed)
            .fold(0, |due, slot| due | Timers::from(state.due[slot].is_by(state.now)) << slot)
    }

    /// Chooses among these timers and the node's immediate transitions.
    fn break_tie(&mut self, node: &Node, due: Timers, rng: &mut Rng) -> Result<usize> {
        self.tie.clear();
        for (index, edge) in (node.first..).zip(&self.table.edges[node.first as usize..node.end as usize]) {
            if edge.timer & due != 0 || edge.timer == 0 && node.vanishing {
                let rival = Choice { transition: edge.transition, binding: index, rate: edge.rate };
                self.tie.enter(self.net.rules[edge.transition as usize].priority, rival);
            }
        }
        self.tie.settle(&self.net.model)?;
        Ok(self.tie.draw(rng).binding as usize)
    }
}

impl Process for Tabled<'_> {
    type State = TabledState;

    fn start(&mut self, rng: &mut Rng) -> Result<TabledState> {
        let mut state = TabledState {
            node: 0,
            streak: 0,
            now: Instant::default(),
            due: Default::default(),
            drawn: [0.0; MOST_TIMERS],
        };
        self.restart(&mut state, rng)?;
        Ok(state)
    }

    #[inline(always)]
    fn restart(&mut self, state: &mut TabledState, rng: &mut Rng) -> Result<()> {
        (state.node, state.streak, state.now) = (0, 0, Instant::default());
        self.start_timers(state, self.table.nodes[0].running, rng);
        Ok(())
    }

    fn duplicate(&mut self, state: &TabledState) -> Result<TabledState> {
        Ok(state.clone())
    }

    #[inline]
    fn copy(&mut self, from: &TabledState, to: &mut TabledState) -> Result<()> {
        (to.node, to.streak, to.now) = (from.node, from.streak, from.now);
        for slot in slots(self.table.nodes[from.node as usize].running) {
            (to.due[slot], to.drawn[slot]) = (from.due[slot], from.drawn[slot]);
        }
        Ok(())
    }

    #[inline]
    fn redraw_timers(&mut self, state: &mut TabledState, rng: &mut Rng) -> u64 {
        let random = self.table.nodes[state.node as usize].running & !self.table.fixed;
        for slot in slots(random) {
            redraw_timer(&self.table.laws[slot], &mut state.due[slot], &mut state.drawn[slot], state.now, rng);
        }
        random.count_ones().into()
    }

    #[inline(always)]
    fn step(&mut self, state: &mut TabledState, until: f64, _: Sojourn, rng: &mut Rng) -> Result<Step> {
        let (table, mut elapsed) = (self.table, 0.0);
        let node = &table.nodes[state.node as usize];
        self.latest = if node.vanishing {
            match self.due_now(state, node.running) {
                0 => self.draw_untimed(node, rng),
                due => self.break_tie(node, due, rng)?,
            }
        } else {
            let mut first =
                if node.total > 0.0 { state.now.after_random(exponential(rng) / node.total) } else { Instant::NEVER };
            let mut timed = None;
            for (edge, slot) in (node.first_timed as usize..).zip(slots(node.running)) {
                if !first.is_before(state.due[slot]) {
                    (first, timed) = (state.due[slot], Some(edge));
                }
            }
            if !first.meets(until) {
                return Ok(Step { elapsed: state.now.stop_at(until), fired: None });
            }
            (elapsed, state.now) = (first.since(state.now).max(0.0), first);
            match timed.map(|edge| (edge, table.edges[edge].timer)) {
                None => self.draw_untimed(node, rng),
                Some((edge, timer)) => match self.due_now(state, node.running & !timer) {
                    0 => edge,
                    others => self.break_tie(node, others | timer, rng)?,
                },
            }
        };
        let edge = &table.edges[self.latest];
        if elapsed > 0.0 {
            state.streak = 0;
        } else {
            self.loop_guard.count(&mut state.streak, edge.transition, &self.net.model)?;
        }
        state.node = edge.target;
        self.start_timers(state, edge.starts, rng);
        Ok(Step { elapsed, fired: Some(edge.transition) })
    }

    #[inline]
    fn time(&self, state: &TabledState) -> f64 {
        state.now.value()
    }

    #[inline]
    fn observe(&self, state: &TabledState, probe: usize) -> f64 {
        self.values[state.node as usize * self.probes + probe]
    }

    #[inline]
    fn impulse(&self, reward: usize) -> f64 {
        self.table.impulses[self.latest * self.net.rewards + reward]
    }

    fn marking(&self, state: &TabledState, out: &mut Vec<i32>) {
        self.table.markings.get(state.node, out);
    }
}
