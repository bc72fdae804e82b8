//! Under cityblock, the optimum is a flow between adjacent cells (Ling and Okada, 2007).

use super::network::{Arc, Network};
use super::{End, Reached, Run};
use crate::SparseMatrix;
use crate::cost::Grid;
use crate::dual::c_transform;
use crate::dual::potentials::Potentials;

/// Solves that flow from the potentials of the sinks in `start`, and follows it from sources to sinks.
pub(super) fn solve(
    run: &mut Run<'_, '_, '_, '_>,
    grid: &Grid,
    start: &Potentials,
) -> Option<Reached> {
    let cost = &run.engine.problem.legs()[0].cost;
    let cells = grid.cells();
    let supplies = run.supplies();
    let (sent, taken) = supplies.split_at(cells);
    let excess: Vec<i128> = sent.iter().zip(taken).map(|(sent, taken)| sent + taken).collect();

    // No step gains after a c-transform, and so none is lowered when it is listed.
    let potentials = c_transform::of_heads(run.engine, start, 0).0;
    let mut network = Network::new(excess.clone(), potentials, run.slack);
    let mut steps = Vec::<Arc>::new();
    for axis in &grid.axes {
        let length = cost.get(0, axis.stride);
        for cell in (0..cells).filter(|&cell| axis.place(cell) > 0) {
            let [here, before] = [cell, cell - axis.stride].map(|cell| cell as u32);
            steps.extend([(here, before, length), (before, here, length)]);
        }
    }
    network.list(&steps);
    let stopped = match run.phases(&mut network, usize::MAX)? {
        End::Stopped(reason) => Some(reason),
        _ => None,
    };

    let staying = sent.iter().zip(taken).map(|(&sent, &taken)| sent.min(-taken)).enumerate();
    let mut flows: Vec<_> = staying.filter(|x| x.1 > 0).map(|(j, flow)| (j, j, flow)).collect();
    let moved = excess.iter().zip(&network.excess).map(|(before, after)| before - after);
    add_paths(&network, moved.collect(), &mut flows);
    Some((flows, network.potentials.repeat(2), stopped))
}

/// Takes the flow of `network` apart into paths, and adds the ends and the flow of each to `paths`.
/// `left` is what each cell sends on balance. Potentials fall along the flow, so it has no cycle.
fn add_paths(network: &Network, mut left: Vec<i128>, paths: &mut Vec<(usize, usize, i128)>) {
    let cells = left.len();
    let mut flows: Vec<i128> = network.flows().map(|(.., flow)| flow).collect();
    let steps = SparseMatrix::bucketed(cells, cells, network.flows().map(|(j, k, _)| (j, k, 0.0)));
    let (starts, heads, _) = steps.parts();
    // The first step from each cell that may still have flow.
    let mut next = starts.to_vec();
    let mut path = Vec::new();
    for source in 0..cells {
        while left[source] > 0 {
            let mut cell = source;
            let mut flow = left[source];
            path.clear();
            while left[cell] >= 0 {
                while flows[next[cell]] == 0 {
                    next[cell] += 1;
                }
                path.push(next[cell]);
                flow = flow.min(flows[next[cell]]);
                cell = heads[next[cell]] as usize;
            }
            flow = flow.min(-left[cell]);
            path.iter().for_each(|&step| flows[step] -= flow);
            left[source] -= flow;
            left[cell] += flow;
            paths.push((source, cell, flow));
        }
    }
}
