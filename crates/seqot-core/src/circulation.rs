//! Taking what only goes round in circles out of a flow.

/// An arc between numbered nodes, and what it carries.
#[derive(Clone, Copy, Debug)]
pub struct Carrier<T> {
    pub tail: usize,
    pub head: usize,
    pub flow: f64,
    pub label: T,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    New,
    OnPath,
    Done,
}

/// Lowers the flows round each cycle until one of them is zero, which keeps every node's balance.
/// Then sorts the `arcs` so that each that carries anything comes after all those into its tail.
pub fn cancel<T>(nodes: usize, arcs: &mut [Carrier<T>]) {
    arcs.sort_by_key(|arc| arc.tail);
    // The next arc of each node to search.
    let mut next = vec![arcs.len(); nodes];
    arcs.iter().enumerate().rev().for_each(|(at, arc)| next[arc.tail] = at);
    let mut visits = vec![Visit::New; nodes];
    let mut places = vec![0; nodes];
    let mut unplaced = nodes;
    let mut path = Vec::new();
    for first in 0..nodes {
        path.extend((visits[first] == Visit::New).then_some(first));
        while let Some(&node) = path.last() {
            visits[node] = Visit::OnPath;
            let Some(arc) = arcs.get(next[node]).filter(|arc| arc.tail == node) else {
                visits[node] = Visit::Done;
                unplaced -= 1;
                places[node] = unplaced;
                path.pop();
                continue;
            };
            let head = arc.head;
            match visits[head] {
                Visit::New if arc.flow > 0.0 => path.push(head),
                Visit::OnPath if arc.flow > 0.0 => {
                    let start = path.iter().rposition(|&node| node == head).unwrap_or(0);
                    let cycle = path[start..].iter().map(|&node| next[node]);
                    let least = cycle.clone().map(|at| arcs[at].flow).fold(f64::INFINITY, f64::min);
                    cycle.for_each(|at| arcs[at].flow -= least);
                    path.drain(start + 1..).for_each(|node| visits[node] = Visit::New);
                }
                _ => next[node] += 1,
            }
        }
    }
    arcs.sort_by_key(|arc| places[arc.tail]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_way_through_is_left_and_it_is_in_order() {
        let given = [(1, 0, 9.0), (0, 1, 4.0), (2, 1, 5.0), (0, 3, 5.0), (3, 3, 7.0)];
        let mut arcs = given.map(|(tail, head, flow)| Carrier { tail, head, flow, label: () });
        cancel(4, &mut arcs);
        let left =
            arcs.iter().filter(|arc| arc.flow > 0.0).map(|arc| (arc.tail, arc.head, arc.flow));
        assert_eq!(Vec::from_iter(left), [(2, 1, 5.0), (1, 0, 5.0), (0, 3, 5.0)]);
    }
}
