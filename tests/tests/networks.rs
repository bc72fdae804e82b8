//! Composition, and the rules of nodes and arcs.

use proptest::prelude::*;
use seqot::{Cost, Diagram, Method, Node, Problem, ProblemBuilder, Settings, Status, solve};
use seqot_tests::*;

fn room(rows: usize, columns: usize, seed: u64) -> Diagram<'static> {
    Diagram::leg(costs(rows, columns, seed))
}

fn costs(rows: usize, columns: usize, seed: u64) -> Cost<'static> {
    Cost::row_major(rows, columns, Chain::independent(&[rows, columns], seed).costs.remove(0))
        .unwrap()
}

/// The optimum, with complete legs before and after so that every diagram is feasible.
fn value(diagram: Diagram<'static>) -> f64 {
    let (inputs, outputs) = diagram.shape();
    let whole = room(3, inputs, 1).then(diagram).unwrap().then(room(outputs, 4, 2)).unwrap();
    let solution = solve(&Problem::diagram(whole).build().unwrap(), &Settings::exact()).unwrap();
    assert!(solution.is_solved());
    solution.cost()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn composition_keeps_its_laws(n in prop::array::uniform6(1..5_usize), seed in 0..1000_u64) {
        let part = |i: usize, j: usize| room(n[i], n[j], seed + i as u64);
        let then = |x: Diagram<'static>, y| x.then(y).unwrap();
        let (f, g, h, k) = (|| part(0, 1), || part(1, 2), || part(3, 4), || part(4, 5));
        let wires = |i: usize| Diagram::identity(n[i]).unwrap();
        let laws = [
            (then(then(f(), g()), part(2, 3)), then(f(), then(g(), part(2, 3)))),
            (f().beside(g()).beside(h()), f().beside(g().beside(h()))),
            (then(then(wires(0), f()), wires(1)), f()),
            (then(f().beside(h()), g().beside(k())), then(f(), g()).beside(then(h(), k()))),
            (then(f().beside(wires(3)), wires(1).beside(h())), f().beside(h())),
            (then(f(), g()).beside(h()), then(f().beside(h()), g().beside(wires(4)))),
        ];
        for (number, (left, right)) in laws.into_iter().enumerate() {
            prop_assert!((value(left) - value(right)).abs() < 1e-12, "law {number}");
        }
    }
}

#[test]
fn all_solves_agree_on_random_networks() {
    let backends: Vec<_> = backends().collect();
    let trials =
        (0..400).map(|seed| trial(seed, backends[seed as usize / 7 % backends.len()].as_ref()));
    let (solves, stopped) =
        trials.fold((0, 0), |sums, (solves, stopped)| (sums.0 + solves, sums.1 + stopped.len()));
    assert!(1000 * stopped <= solves, "{stopped} of {solves} stopped");
}

/// Ten units go through a cheap depot or a dear one.
fn depots() -> ProblemBuilder<'static> {
    let legs = [Cost::row_major(1, 2, vec![1.0, 4.0]), Cost::row_major(2, 1, vec![1.0, 1.0])];
    Problem::chain(legs.map(Result::unwrap)).supply([10.0]).demand([10.0])
}

#[test]
fn a_toll_is_what_more_capacity_would_save() {
    let problem = depots().capacity(1, [6.0, f64::INFINITY]).build().unwrap();
    for (settings, near) in
        [(Settings::exact(), 1e-12), (Settings::regularised(1e-4).tolerance(1e-10), 1e-3)]
    {
        let solution = solve(&problem, &settings).unwrap();
        assert!(
            distance(&solution.throughput()[1], &[6.0, 4.0]) < 1e-8
                && (solution.cost() - 32.0).abs() < 1e-7
        );
        assert!(distance(&solution.tolls()[1], &[3.0, 0.0]) < near, "{:?}", solution.tolls());
    }
}

#[test]
fn bottlenecks_are_named_with_the_amount_short() {
    for settings in [Settings::exact(), Settings::regularised(0.1)] {
        let solution =
            solve(&depots().capacity(1, [6.0, 1.0]).build().unwrap(), &settings).unwrap();
        let Status::Infeasible(proof) = solution.status() else {
            panic!("{:?}", solution.status())
        };
        assert_eq!(
            (proof.shortfall, &proof.bottlenecks[..]),
            (3.0, &[Node::new(1, 0), Node::new(1, 1)][..])
        );
    }
}

#[test]
fn a_lower_bound_sends_flow_the_dear_way() {
    let problem = depots().arc_bounds(0, [(0, 1, 2.5, f64::INFINITY)]).build().unwrap();
    assert_eq!(solve(&problem, &Settings::exact()).unwrap().cost(), 27.5);
    assert!((solve(&problem, &Settings::regularised(0.1)).unwrap().cost() - 27.5).abs() < 1e-4);
}

#[test]
fn a_marginal_cuts_a_chain_in_two() {
    let (legs, middle) = ([costs(5, 4, 3), costs(4, 6, 4)], [0.1, 0.0, 0.6, 0.3]);
    for settings in [Settings::exact(), Settings::regularised(0.02).tolerance(1e-11)] {
        let cost = |builder: ProblemBuilder<'static>| {
            solve(&builder.build().unwrap(), &settings).unwrap().cost()
        };
        let apart = cost(Problem::chain([legs[0].clone()]).demand(middle))
            + cost(Problem::chain([legs[1].clone()]).supply(middle));
        assert!((cost(Problem::chain(legs.clone()).marginal(1, middle)) - apart).abs() < 1e-9);
    }
}

#[test]
fn soft_ends_are_stationary() {
    for (legs, epsilon, weights) in
        [(1, 0.05, [0.3, 2.0]), (3, 1e-3, [0.05, 0.05]), (2, 0.5, [1e3, 1e-2])]
    {
        let chain = Chain::clouds(legs, 30, 2, 5);
        let demand: Vec<f64> = chain.demand.iter().map(|mass| 1.7 * mass).collect();
        let costs = chain.costs.iter().map(|costs| Cost::row_major(30, 30, costs).unwrap());
        let builder = Problem::chain(costs).supply(&chain.supply[..]).demand(&demand[..]);
        let problem = builder.soft_supply(weights[0]).soft_demand(weights[1]).build().unwrap();
        let solution = solve(&problem, &Settings::regularised(epsilon).tolerance(1e-10)).unwrap();
        let (plans, f) = (plans(&solution), solution.potentials());
        // The derivative of each penalty cancels the potential.
        let wanted = |masses: &[f64], f: &[f64], rate: f64| {
            masses.iter().zip(f).map(|(mass, f)| mass * (rate * f).exp()).collect::<Vec<_>>()
        };
        assert!(solution.is_solved(), "{:?}", solution.status());
        assert!(
            distance(&row_sums(&plans[0]), &wanted(&chain.supply, &f[0], -1.0 / weights[0])) < 1e-9
        );
        assert!(
            distance(&column_sums(&plans[legs - 1]), &wanted(&demand, &f[legs], 1.0 / weights[1]))
                < 1e-9
        );
        assert!((solution.objective().unwrap() - solution.dual_value().unwrap()).abs() < 1e-8);
    }
}

#[test]
fn surplus_with_too_little_supply_is_infeasible() {
    let problem = depots().supply([7.0]).surplus(true).build().unwrap();
    let exact = [Method::Simplex, Method::MinPlus].map(|method| Settings::exact().method(method));
    for settings in exact.into_iter().chain([Settings::within(1.0), Settings::regularised(0.1)]) {
        let solution = seqot::solve(&problem, &settings).unwrap();
        assert!(
            matches!(solution.status(), Status::Infeasible(proof) if proof.shortfall == 3.0),
            "{settings:?}"
        );
    }
}
