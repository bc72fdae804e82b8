//! Potentials for a network with cycles, by Bellman and Ford's method.

use std::collections::VecDeque;

use crate::{Error, Node, Problem, sum};

/// A potential is raised only by more than this share of the terms, or rounding could go round a
/// cycle without any gain for ever.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// What that is multiplied by if rounding has gone round all the same.
const COARSER: f64 = 16.0;

/// Raises `potentials` until no arc without a capacity has a negative reduced cost.
pub fn make_feasible(problem: &Problem<'_>, potentials: &mut [f64]) -> Result<(), Error> {
    // One read of the links is far quicker than finding those of each node.
    if problem.entries() == 0 && problem.links().iter().all(|link| link.capacity.is_finite()) {
        return Ok(());
    }
    let unlimited = |cost: f64, capacity: f64| capacity.is_infinite().then_some(cost);
    raise(problem, potentials, unlimited).map_err(|cycle| Error::Unbounded { cycle })
}

/// The nodes of some cycle, if there is one.
pub fn any(problem: &Problem<'_>) -> Option<Vec<Node>> {
    raise(problem, &mut vec![0.0; problem.nodes()], |_, _| Some(-1.0)).err()
}

/// `length` is given the cost and the capacity of each arc, and says whether it counts. The error is
/// a cycle of negative length.
fn raise(
    problem: &Problem<'_>,
    potentials: &mut [f64],
    length: impl Fn(f64, f64) -> Option<f64>,
) -> Result<(), Vec<Node>> {
    let nodes = problem.nodes();
    // The tail and the length of the arc that last raised each node.
    let mut raised_by: Vec<Option<(usize, f64)>> = vec![None; nodes];
    let mut queue: VecDeque<usize> = (0..nodes).collect();
    let mut is_queued = vec![true; nodes];
    let mut rounding = ROUNDING;
    let mut raises = 0;
    let mut scratch = Vec::new();
    while let Some(tail) = queue.pop_front() {
        is_queued[tail] = false;
        problem.for_each_arc_from(tail, &mut scratch, |head, cost, capacity| {
            let Some(length) = length(cost, capacity) else { return };
            let least = potentials[tail] - length;
            if least - potentials[head] > rounding * (potentials[tail].abs() + length.abs()) {
                potentials[head] = least;
                raised_by[head] = Some((tail, length));
                raises += 1;
                queue.extend((!std::mem::replace(&mut is_queued[head], true)).then_some(head));
            }
        });
        // The search for a cycle takes about as long as this many raises.
        if raises >= nodes || queue.is_empty() {
            raises = 0;
            let Some(cycle) = cycle_among(&raised_by) else { continue };
            let lengths = || cycle.iter().map(|&(_, length)| length);
            if sum::compensated(lengths()) < -ROUNDING * lengths().map(f64::abs).sum::<f64>() {
                return Err(named(problem, cycle));
            }
            rounding *= COARSER;
            raised_by.fill(None);
        }
    }
    Ok(())
}

/// The tail and the length of each arc of a cycle, against its direction.
fn cycle_among(raised_by: &[Option<(usize, f64)>]) -> Option<Vec<(usize, f64)>> {
    let back_from = |node: usize| std::iter::successors(raised_by[node], |arc| raised_by[arc.0]);
    let mut walks = vec![usize::MAX; raised_by.len()];
    for first in 0..raised_by.len() {
        for (node, _) in back_from(first) {
            if walks[node] == first {
                let others = back_from(node).take_while(|arc| arc.0 != node).count();
                return Some(back_from(node).take(others + 1).collect());
            }
            if std::mem::replace(&mut walks[node], first) != usize::MAX {
                break;
            }
        }
    }
    None
}

fn named(problem: &Problem<'_>, cycle: Vec<(usize, f64)>) -> Vec<Node> {
    // Each node that is split is passed at its entry and at its exit.
    let is_exit =
        |&node: &usize| problem.parts().layers[problem.node(node).layer].exits.contains(&node);
    let nodes = cycle.into_iter().rev().map(|arc| arc.0).filter(is_exit);
    nodes.map(|node| problem.node(node)).collect()
}
