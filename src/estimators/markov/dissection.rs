//! An order of elimination by nested dissection (George, 1973), which keeps the fill of a lattice small.

use super::graph::{Graph, OUTSIDE};

/// A set this small is not cut further.
const SMALL: usize = 16;

/// States that are eliminated together, and the later ones that they are joined to by then.
pub(super) struct Front {
    /// The former, and then the latter in order of elimination.
    pub states: Vec<u32>,
    pub pivots: usize,
}

pub(super) struct Dissection {
    pub fronts: Vec<Front>,
    /// By state: its front, and the states that lead to it with their rates.
    pub front_of: Vec<u32>,
    pub inflows: Vec<Vec<(u32, f64)>>,
    /// The multiplications and the bytes that factors take.
    pub products: f64,
    pub bytes: usize,
}

fn neighbours<'a>(graph: &'a Graph, inflows: &'a [Vec<(u32, f64)>], state: u32) -> impl Iterator<Item = u32> + 'a {
    let sources = inflows[state as usize].iter().map(|edge| edge.0);
    graph.row(state as usize).0.iter().copied().filter(|&target| target != OUTSIDE).chain(sources)
}

/// Sets of states, each of which separates those before it.
fn separators(graph: &Graph, inflows: &[Vec<(u32, f64)>]) -> Vec<Vec<u32>> {
    // A search sees the states of one mark, and gives those that it reaches the next unused one.
    let (mut marks, mut latest) = (vec![0_u32; graph.states()], 0);
    let mut search = |marks: &mut [u32], root: u32| {
        let (own, mut order, mut levels) = (marks[root as usize], vec![root], vec![0]);
        latest += 1;
        marks[root as usize] = latest;
        while let Some(&first) = levels.last().filter(|&&first| first < order.len()) {
            levels.push(order.len());
            for index in first..order.len() {
                for next in neighbours(graph, inflows, order[index]) {
                    if marks[next as usize] == own {
                        marks[next as usize] = latest;
                        order.push(next);
                    }
                }
            }
        }
        (order, levels)
    };
    let (mut found, mut pending) = (Vec::new(), vec![(0, Vec::from_iter(1..graph.states() as u32))]);
    while let Some((mark, set)) = pending.pop() {
        for root in set {
            if marks[root as usize] != mark {
                continue;
            }
            let (near, _) = search(&mut marks, root);
            let (mut order, levels) = search(&mut marks, near[near.len() - 1]);
            // The level that is smallest beside the lesser of the two sides.
            let cost = |&level: &usize| {
                let (first, last) = (levels[level], levels[level + 1]);
                (last - first) as f64 / first.min(order.len() - last) as f64
            };
            let cuts = (1..levels.len().saturating_sub(2)).filter(|_| order.len() > SMALL);
            let Some(level) = cuts.min_by(|a, b| cost(a).total_cmp(&cost(b))) else {
                found.push(order);
                continue;
            };
            let own = marks[root as usize];
            let separator: Vec<u32> = order.drain(levels[level]..levels[level + 1]).collect();
            separator.iter().for_each(|&state| marks[state as usize] = u32::MAX);
            found.push(separator);
            pending.push((own, order));
        }
    }
    found.reverse();
    found
}

impl Dissection {
    /// Of all states but `OUTSIDE`. `None` where the factors would take more than so many multiplications.
    pub fn of(graph: &Graph, most_products: f64) -> Option<Self> {
        let mut inflows = vec![Vec::new(); graph.states()];
        for source in 1..graph.states() {
            graph.edges_of(source).for_each(|(target, rate)| inflows[target as usize].push((source as u32, rate)));
        }
        let (sets, mut front_of) = (separators(graph, &inflows), vec![0; graph.states()]);
        for (front, set) in sets.iter().enumerate() {
            set.iter().for_each(|&state| front_of[state as usize] = front as u32);
        }
        let (mut handed, mut fronts, mut products, mut bytes) = (vec![Vec::new(); sets.len()], Vec::new(), 0.0, 0);
        let mut widest = 0;
        for (front, mut states) in sets.into_iter().enumerate() {
            let mut later: Vec<u32> = std::mem::take(&mut handed[front]);
            later.extend(states.iter().flat_map(|&state| neighbours(graph, &inflows, state)));
            later.retain(|&state| front_of[state as usize] as usize > front);
            later.sort_unstable_by_key(|&state| (front_of[state as usize], state));
            later.dedup();
            if let Some(&first) = later.first() {
                handed[front_of[first as usize] as usize].extend(&later);
            }
            let (pivots, size) = (states.len(), states.len() + later.len());
            products += ((size as f64).powi(3) - (later.len() as f64).powi(3)) / 3.0 + 4.0 * (size as f64).powi(2);
            (bytes, widest) = (bytes + 8 * pivots * (size + later.len()), widest.max(size));
            if products > most_products {
                return None;
            }
            states.extend(later);
            fronts.push(Front { states, pivots });
        }
        Some(Self { fronts, front_of, inflows, products, bytes: bytes + 32 * widest * widest })
    }
}
