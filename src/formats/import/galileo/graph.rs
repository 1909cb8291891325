//! Walks of a directed graph, given as each node's successors. None recurses, since a file sets the depth.

pub(super) type Edges = [Vec<usize>];

pub(super) fn reversed(edges: &Edges) -> Vec<Vec<usize>> {
    let mut reversed = vec![Vec::new(); edges.len()];
    for (from, targets) in edges.iter().enumerate() {
        targets.iter().for_each(|&to| reversed[to].push(from));
    }
    reversed
}

/// What `start` leads to and `enter` lets in, each after its successors. `enter` must let a node in only once.
pub(super) fn postorder(edges: &Edges, start: usize, mut enter: impl FnMut(usize) -> bool) -> Vec<usize> {
    let mut order = Vec::new();
    let mut path = Vec::from_iter(enter(start).then(|| (start, edges[start].iter())));
    while let Some((node, onward)) = path.last_mut() {
        match onward.find(|&&next| enter(next)) {
            Some(&next) => path.push((next, edges[next].iter())),
            None => {
                order.push(*node);
                path.pop();
            }
        }
    }
    order
}

/// All nodes, each after its successors, beginning with those that `first` leads to.
pub(super) fn bottom_up(edges: &Edges, first: usize) -> Vec<usize> {
    let mut is_new = vec![true; edges.len()];
    let starts = std::iter::once(first).chain(0..edges.len());
    starts.flat_map(|start| postorder(edges, start, |node| std::mem::take(&mut is_new[node]))).collect()
}

/// The strongly connected components that hold a cycle, by Kosaraju's algorithm.
pub(super) fn cycles(edges: &Edges) -> Vec<Vec<usize>> {
    let (backwards, mut is_new) = (reversed(edges), vec![true; edges.len()]);
    let starts = bottom_up(edges, 0).into_iter().rev();
    let components = starts.map(|start| postorder(&backwards, start, |node| std::mem::take(&mut is_new[node])));
    components
        .filter(|nodes| nodes.len() > 1 || nodes.first().is_some_and(|node| edges[*node].contains(node)))
        .collect()
}
