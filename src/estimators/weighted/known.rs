//! Works out, without sampling, the moments of the weights of the paths that matter most.
//!
//! A poor bias makes some paths that carry much of the value so rare that no run draws them. The samples then look
//! well-behaved, and only a calculation can tell. It lists the markings on the likeliest paths to the goal, and pushes
//! the moments through them. Every path left out would add to the variance, so the result is a lower bound on that.

use super::problem::Problem;
use super::tuning::{MOST_CELLS, MOST_EDGES, MOST_PUSHES, NEGLIGIBLE, QUIET_SWEEPS};
use crate::error::Result;
use crate::process::probes::{GOAL, TABOO};
use crate::process::{Choices, Frontier, MarkingStore, Watch};
use crate::stats::Wide;

const BYTES_PER_EDGE: usize = 256;

#[derive(Clone, Copy)]
enum Target {
    Hit,
    Miss,
    Marking(u32),
}

struct Edge {
    target: Target,
    /// The probability under the bias, times the likelihood ratio to the powers 0, 1 and 2.
    factors: [Wide; 3],
}

/// The markings that have been expanded, by number, each with its edges.
type Graph = Vec<(u32, Vec<Edge>)>;

/// The sums, over the paths that it follows to their end, of probability times weight to the powers 0, 1 and 2.
pub(super) fn moments(problem: &Problem, memory_limit: usize, watch: &Watch) -> Result<[Wide; 3]> {
    let (graph, markings) = explore(problem, memory_limit, watch)?;
    push(&graph, markings, watch)
}

/// Expands first the marking whose likeliest path promises most. Also returns how many markings it has numbered.
fn explore(problem: &Problem, memory_limit: usize, watch: &Watch) -> Result<(Graph, usize)> {
    let (mut chain, mut store, mut graph) = (problem.dynamics.chain(), MarkingStore::default(), Graph::new());
    let (initial, mut marking, mut next) = (chain.initial(), Vec::new(), Vec::new());
    let (mut choices, mut weights) = (Choices::default(), Vec::new());
    store.insert(&initial);
    // Costs are minus the logarithms of the probabilities of the likeliest paths.
    let (mut frontier, mut best_hit) = (Frontier::at_start(), f64::INFINITY);
    let mut edges_left = MOST_EDGES.min(MOST_CELLS / (initial.len() + 1)).min(memory_limit / BYTES_PER_EDGE);
    while let Some((number, so_far, promise)) = frontier.take()
        && edges_left > 0
        && promise < best_hit - NEGLIGIBLE.ln()
    {
        store.get(number, &mut marking);
        chain.choices(&marking, &mut choices)?;
        weights.clear();
        problem.bias.weigh(&mut *chain, &marking, &choices, &mut weights)?;
        let (total_rate, total_weight) = (choices.total_rate(), weights.iter().sum::<f64>());
        let mut edges = Vec::new();
        for (choice, weight) in choices.list.iter().zip(&weights).filter(|(_, weight)| **weight > 0.0) {
            watch.spend(16 + marking.len() as u64)?;
            chain.fire(&marking, choice, &mut next)?;
            let (real, drawn) = (Wide::from(choice.rate) / total_rate, Wide::from(weight / total_weight));
            let via_here = so_far - real.ln();
            let paid = problem.dynamics.probes().pays_impulses() && chain.impulse(0, &marking, choice)? != 0.0;
            let target = if paid || chain.observe(GOAL, &next)? != 0.0 {
                best_hit = best_hit.min(via_here);
                Target::Hit
            } else if chain.observe(TABOO, &next)? != 0.0 || problem.rule.regeneration.is_some() && next == initial {
                Target::Miss
            } else {
                let number = store.insert(&next).0;
                frontier.offer(number, via_here, || -problem.bias.ln_prospect(&next));
                Target::Marking(number)
            };
            edges.push(Edge { target, factors: [drawn, real, real * real / drawn] });
        }
        if edges.is_empty() {
            edges.push(Edge { target: Target::Miss, factors: [Wide::ONE; 3] });
        }
        edges_left = edges_left.saturating_sub(edges.len());
        graph.push((number, edges));
    }
    Ok((graph, store.len()))
}

/// Moves what has arrived in each marking on along its edges, sweep after sweep, and adds up the paths that end.
fn push(graph: &Graph, markings: usize, watch: &Watch) -> Result<[Wide; 3]> {
    let mut arrived = vec![[Wide::ZERO; 3]; markings];
    arrived[0] = [Wide::ONE; 3];
    let (mut ended, mut pushes, mut quiet) = ([Wide::ZERO; 3], 0, 0);
    while pushes < MOST_PUSHES && quiet < QUIET_SWEEPS {
        let (value_before, pushes_before) = (ended[1], pushes);
        for (number, edges) in graph {
            let here = std::mem::take(&mut arrived[*number as usize]);
            if here[0].is_zero() {
                continue;
            }
            watch.spend(edges.len() as u64)?;
            pushes += edges.len();
            for Edge { target, factors } in edges {
                let sums = match target {
                    Target::Hit => &mut ended[..],
                    Target::Miss => &mut ended[..1],
                    Target::Marking(number) => &mut arrived[*number as usize][..],
                };
                sums.iter_mut().zip(here).zip(factors).for_each(|((sum, moment), &factor)| *sum += moment * factor);
            }
        }
        let moved_on = pushes > pushes_before && ended[1] - value_before > ended[1] * NEGLIGIBLE;
        quiet = if moved_on { 0 } else { quiet + 1 };
    }
    Ok(ended)
}
