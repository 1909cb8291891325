//! Timed measures of a net whose timers all start at time 0, and which comes to rest when they end, as a part without
//! repair does. One leap to the time bound then tells all, however far out in a tail that lies.

use foldhash::HashSet;

use super::clocks::Phase;
use super::leap::Leaper;
use super::nodes::Nodes;
use crate::error::Result;
use crate::estimators::Notes;
use crate::estimators::markov::request::{Request, Solution};
use crate::estimators::markov::space::{Head, times};
use crate::stats::{Estimate, IntervalKind};

/// The most nodes that are searched to show that the net comes to rest.
const MOST_NODES: usize = 1 << 12;

/// `None` where the net goes on after its first period.
pub(super) fn solve(nodes: &mut Nodes, request: Request) -> Result<Option<Solution>> {
    let Some(peak) = peak_earning(nodes, request)? else { return Ok(None) };
    let mut estimates = Vec::new();
    for &time in request.times {
        let mut sum = Sum { nodes, request, leaper: Leaper::new(false), earned: [0.0; 2], lost: 0.0 };
        sum.add_start(time)?;
        let (Sum { earned: [gain, loss], lost, .. }, rounding) = (&sum, sum.leaper.rounding);
        let stake = request.most_at(time).unwrap_or(peak * if request.accumulates() { time.max(1.0) } else { 1.0 });
        let (value, error) = (gain - loss, (gain + loss) * (rounding + 1e-10) + lost * stake);
        let lower = (value - error).max(request.range.0);
        estimates.push(Estimate::solved(value, lower, value + error, IntervalKind::Asymptotic));
    }
    let last = &estimates[estimates.len() - 1];
    let mut notes = Notes::default();
    notes.detail("solver", "regenerative");
    Ok((last.value.is_zero() || last.rel_error() <= request.rel_error).then_some(Solution { estimates, notes }))
}

/// The most that a node or an expiry earns, if every way out of the first period leads to rest. What rests must not
/// add to a sum over time.
fn peak_earning(nodes: &mut Nodes, request: Request) -> Result<Option<f64>> {
    let (mut pending, mut seen, mut peak) = (Vec::new(), HashSet::default(), 0.0_f64);
    for (node, _) in nodes.start.edges.clone() {
        pending.push(nodes.begun(node)?);
    }
    while let Some(node) = pending.pop() {
        if !seen.insert(node) {
            continue;
        }
        let phase = nodes.phase(node);
        if seen.len() > MOST_NODES || matches!(phase, Phase::Begins { .. } | Phase::Suspended(_)) {
            return Ok(None);
        }
        let head = nodes.head(node)?;
        peak = peak.max(head.earnings[0]).max(head.earnings[1]);
        let Phase::Running(period) = phase else {
            if head.total > 0.0 || request.accumulates() && head.earnings != [0.0; 2] {
                return Ok(None);
            }
            continue;
        };
        pending.extend(nodes.rows.edges(&head).iter().map(|edge| edge.0));
        let period = nodes.period(period).clone();
        for ending in (0..period.endings()).filter(|&ending| period.can_end_by(ending)) {
            let head = nodes.expiry(node, ending)?;
            peak = peak.max(head.earnings[0]).max(head.earnings[1]);
            pending.extend(nodes.expiries[ending].edges(&head).iter().map(|edge| edge.0));
        }
    }
    Ok(Some(peak))
}

/// The value at one time, as gain and loss.
struct Sum<'n, 'a> {
    nodes: &'n mut Nodes<'a>,
    request: Request<'n>,
    leaper: Leaper,
    earned: [f64; 2],
    lost: f64,
}

impl Sum<'_, '_> {
    fn earn(&mut self, weight: f64, earnings: [f64; 2]) {
        (0..2).for_each(|lane| self.earned[lane] += if weight > 0.0 { times(weight, earnings[lane]) } else { 0.0 });
    }

    /// For the mass that is at a node when the time is up.
    fn rest(&mut self, node: u32, mass: f64) -> Result<()> {
        if !self.request.accumulates() {
            let earnings = self.nodes.head(node)?.earnings;
            self.earn(mass, earnings);
        }
        Ok(())
    }

    /// For a row that is taken so often, or for so long, and whose edges out of the period lead to rest.
    fn take(&mut self, weight: f64, head: Head, edges: Vec<(u32, f64)>) -> Result<()> {
        if self.request.accumulates() {
            self.earn(weight, head.earnings);
        }
        for (target, share) in edges {
            if self.nodes.phase(target) == Phase::Idle {
                self.rest(target, weight * share)?;
            }
        }
        Ok(())
    }

    fn add_start(&mut self, time: f64) -> Result<()> {
        if self.request.accumulates() {
            self.earned = self.nodes.start.earnings;
        }
        for (node, mass) in self.nodes.start.edges.clone() {
            match (self.nodes.phase(node), self.nodes.begun(node)?) {
                (Phase::Begins { period, .. }, begun) if time > 0.0 => self.add_period(period, (begun, mass), time)?,
                (_, begun) => self.rest(begun, mass)?,
            }
        }
        Ok(())
    }

    fn add_period(&mut self, period: u32, from: (u32, f64), time: f64) -> Result<()> {
        let time = self.nodes.tangible.chain.time(time)?;
        let (period, is_cut) = self.nodes.tangible.chain.cut(period, time);
        let passage = self.leaper.leap(self.nodes, period, &[from], u64::MAX)?.unwrap_or_default();
        self.lost += passage.lost;
        for (slot, &(node, stay)) in passage.stays.iter().enumerate() {
            let head = self.nodes.head(node)?;
            self.take(stay, head, self.nodes.rows.edges(&head).to_vec())?;
            for (ending, masses) in passage.ends.iter().enumerate() {
                let Some(&mass) = masses.get(slot).filter(|mass| **mass > 0.0) else { continue };
                if is_cut && ending + 1 == passage.ends.len() {
                    self.rest(node, mass)?;
                } else {
                    let head = self.nodes.expiry(node, ending)?;
                    self.take(mass, head, self.nodes.expiries[ending].edges(&head).to_vec())?;
                }
            }
        }
        Ok(())
    }
}
