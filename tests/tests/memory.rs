//! The memory of a solve grows with the arcs that exist, not with the pairs of nodes.

use std::collections::BTreeMap;

use seqot::{Cost, Diagram, Faer, LinearBackend, Problem, Reference, Settings, Solution};
use seqot::{Metric, Points, SparseMatrix, solve_on};
use seqot_tests::{Chain, distance};

/// Backends that stay on the calling thread, the only one whose allocations are counted.
///
/// The default backend maps kernels of 2 MB or more, which the counter cannot see. The reference
/// backend allocates every kernel, so a padded one shows there.
fn one_thread_backends() -> [Box<dyn LinearBackend>; 2] {
    [Box::new(Faer::with_threads(1).unwrap()), Box::new(Reference::new())]
}

/// Solves `problem`, and asserts that the heap never grew by more than a linear allowance.
#[track_caller]
fn solve_in_linear_memory<'a>(
    problem: &Problem<'a>,
    settings: &Settings,
    backend: &dyn LinearBackend,
) -> Solution<'a> {
    /// What `seqot::check` allows a node of a regularised solve.
    const NODE_BYTES: usize = 600;
    /// A sparse entry takes 12 bytes, and three times that while its kernel is built.
    const ARC_BYTES: usize = 36;

    let nodes: usize = problem.layer_sizes().sum();
    let arcs: usize = problem.legs().iter().map(|leg| leg.cost().entries()).sum();
    let mut solution = None;
    let heap = allocation_counter::measure(|| {
        solution = Some(solve_on(problem, settings, backend).unwrap());
    });
    // The potentials alone take this much, so less means that the counter missed the solve.
    let least = nodes * size_of::<f64>();
    let most = nodes * NODE_BYTES + arcs * ARC_BYTES;
    let peak = heap.bytes_max as usize;
    assert!((least..=most).contains(&peak), "{peak} bytes on {}, of {most}", backend.name());
    solution.unwrap()
}

#[test]
fn a_bounded_arc_does_not_copy_its_leg() {
    const NODES: usize = 1_000;
    let costs = Chain::independent(&[NODES, NODES], 1).costs.remove(0);
    let dense = Cost::row_major(NODES, NODES, &costs[..]).unwrap();
    let arcs = costs.iter().enumerate().map(|(at, &cost)| (at / NODES, at % NODES, cost));
    let sparse = Cost::sparse(SparseMatrix::from_entries(NODES, NODES, arcs).unwrap());
    let settings = Settings::regularised(0.1).memory_limit(0);
    let backend = Faer::with_threads(1).unwrap();
    for cost in [dense.transposed(), dense, sparse] {
        // The kernel of sparse costs is always stored.
        let is_solved_too = !cost.is_sparse();
        let heap = allocation_counter::measure(|| {
            let problem =
                Problem::chain([cost]).arc_bounds(0, [(3, 4, 5e-4, 6e-4)]).build().unwrap();
            assert!(!is_solved_too || solve_on(&problem, &settings, &backend).unwrap().is_solved());
        });
        assert!(heap.bytes_max < 2 * (NODES * NODES) as u64, "{} bytes", heap.bytes_max);
    }
}

#[test]
fn sparse_costs_take_memory_by_the_arc() {
    // Dense, each leg would be 20 GB.
    let nodes = 50_000;
    let arcs: BTreeMap<_, _> = (0..nodes)
        .flat_map(|j| {
            [1, 7, 49].map(|step| ((j, (j * step + step) % nodes), ((j * step) % 13) as f64 / 13.0))
        })
        .collect();
    let entries = arcs.iter().map(|(&(j, k), &cost)| (j, k, cost));
    let cost = Cost::sparse(SparseMatrix::from_entries(nodes, nodes, entries).unwrap());
    let problem = Problem::chain([cost.clone(), cost]).build().unwrap();
    let settings = Settings::regularised(0.5).memory_limit(100_000_000);
    for backend in one_thread_backends() {
        let solution = solve_in_linear_memory(&problem, &settings, backend.as_ref());
        assert!(solution.is_solved());
        let sent = solution.plans()[0].apply(&vec![1.0; nodes]);
        assert!(distance(&sent, &vec![1.0 / nodes as f64; nodes]) < 1e-6);
        let flows = solution.plans()[1].to_sparse(0.0);
        assert!(flows.entries().all(|(j, k, _)| arcs.contains_key(&(j, k))));
    }
}

#[test]
fn rooms_side_by_side_take_memory_by_the_block() {
    // Padded, the leg would be 13 GB.
    let room = |seed| {
        let costs = Chain::independent(&[20, 20], seed).costs.remove(0);
        Diagram::leg(Cost::row_major(20, 20, costs).unwrap())
    };
    let rooms = (0..2000).map(room).reduce(Diagram::beside).unwrap();
    let problem = Problem::diagram(rooms).build().unwrap();
    for backend in one_thread_backends() {
        for settings in [Settings::exact(), Settings::regularised(0.05)] {
            let settings = settings.memory_limit(100_000_000);
            assert!(solve_in_linear_memory(&problem, &settings, backend.as_ref()).is_solved());
        }
    }
}

#[test]
fn soft_ends_on_two_clouds_keep_to_the_memory_limit() {
    // A list of the arcs, or a kernel of `f32`, would take 9 MB or more.
    const POINTS: usize = 1500;
    const LIMIT: usize = 3_000_000;
    let [from, to] = [1, 2].map(|seed| {
        Points::new(2, Chain::independent(&[POINTS, 2], seed).costs.remove(0)).unwrap()
    });
    let cost = Cost::between(&from, &to, Metric::SqEuclidean).unwrap();
    let settings = Settings::regularised(0.5).memory_limit(LIMIT);
    let backend = Faer::with_threads(1).unwrap();
    for weights in [[Some(1.0), Some(1.0)], [Some(1.0), None], [None, Some(1.0)]] {
        let problem = Problem::chain([cost.clone()]).soft_supply(weights[0]);
        let problem = problem.soft_demand(weights[1]).build().unwrap();
        let heap = allocation_counter::measure(|| {
            assert!(solve_on(&problem, &settings, &backend).unwrap().is_solved());
        });
        assert!(heap.bytes_max as usize <= LIMIT, "{} bytes with {weights:?}", heap.bytes_max);
    }
}
