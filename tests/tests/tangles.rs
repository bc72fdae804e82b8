//! Networks with cycles, loops and parallel arcs; costs at nodes, profits and shortages.

use seqot::{Cost, Error, Graph, Lane, Method, Node, Problem, Settings, Site, Solution, solve};
use seqot_tests::{Chain, Tangle, backends, with_costs};

#[test]
fn random_tangles_agree_with_the_plain_min_cost_flow() {
    let backends: Vec<_> = backends().collect();
    for (seed, backend) in (0..1500).zip(backends.iter().cycle()) {
        println!("seed {seed}");
        Tangle::random(seed).check(backend.as_ref());
    }
}

#[test]
fn so_do_large_ones_which_start_by_cost_scaling() {
    let backend = backends().next().unwrap();
    // With the last, a plan within the gap lets another customer go short than the optimum does.
    for seed in (0..40).chain([55601]) {
        println!("seed {seed}");
        Tangle::large(seed).check(backend.as_ref());
    }
}

/// A mill that sends 10 to a shop, and one more site.
fn mill_and_shop(lanes: &[Lane]) -> Graph {
    Graph::new([Site::new(10.0, 0.0), Site::new(0.0, 10.0), Site::default()], lanes).unwrap()
}

fn exactly(graph: &Graph) -> Result<Solution<'static>, Error> {
    solve(&graph.problem().build()?, &Settings::exact())
}

#[test]
fn a_full_lane_is_priced_by_the_next_best() {
    let graph = mill_and_shop(&[Lane::new(0, 1, 5.0), Lane::new(0, 1, 2.0).bounded(0.0, 6.0)]);
    for settings in [Settings::exact(), Settings::regularised(1e-3)] {
        let solution = solve(&graph.problem().build().unwrap(), &settings).unwrap();
        assert!((solution.lane_flows(&graph)[0] - 4.0).abs() < 1e-4);
        let (_, row, column) = graph.lanes_of(1).next().unwrap();
        assert!((solution.shadow_price(1, row, column) - 3.0).abs() < 1e-3);
    }
}

#[test]
fn a_cycle_that_gains_only_by_rounding_is_no_error_and_carries_nothing() {
    for capacity in [f64::INFINITY, 1e20] {
        let lanes = [(0, 1, 0.3), (1, 2, -0.1), (2, 0, -0.2)];
        let graph =
            mill_and_shop(&lanes.map(|(j, k, cost)| Lane::new(j, k, cost).bounded(0.0, capacity)));
        let solution = exactly(&graph).unwrap();
        assert!(solution.is_solved());
        assert_eq!(solution.lane_flows(&graph), [10.0, 0.0, 0.0]);
    }
}

#[test]
fn a_capacity_far_above_the_mass_binds_on_a_cycle() {
    let graph =
        mill_and_shop(&[Lane::new(0, 1, 1.0), Lane::new(1, 0, -2.0).bounded(0.0, 3e12 + 1.0)]);
    let solution = exactly(&graph).unwrap();
    assert!(solution.is_solved());
    assert_eq!(solution.cost(), 9.0 - 3e12);
}

#[test]
fn flow_goes_round_without_any_supply() {
    let lanes = [Lane::new(0, 1, 1.0), Lane::new(1, 0, -3.0).bounded(0.0, 7.0)];
    assert_eq!(exactly(&Graph::new([Site::default(); 2], lanes).unwrap()).unwrap().cost(), -14.0);
}

#[test]
fn goals_and_methods_refuse_by_name_what_they_cannot_honour() {
    let cyclic = mill_and_shop(&[Lane::new(0, 1, 1.0), Lane::new(1, 2, 1.0), Lane::new(2, 1, 1.0)]);
    let problem = cyclic.problem().build().unwrap();
    let Err(Error::Cycle { mut cycle, .. }) = solve(&problem, &Settings::regularised(0.1)) else {
        panic!()
    };
    cycle.sort();
    assert_eq!(cycle, cyclic.nodes()[1..]);
    let plain = || Problem::chain([Cost::row_major(1, 1, vec![1.0]).unwrap()]);
    for (problem, settings, word) in [
        (cyclic.problem(), Settings::exact().method(Method::MinPlus), "cycle"),
        (plain().shortage(true), Settings::regularised(0.1), "`shortage`"),
        (plain().node_cost(0, [2.0]), Settings::regularised(0.1), "`cost` at a node"),
    ] {
        let message = solve(&problem.build().unwrap(), &settings).unwrap_err().to_string();
        assert!(message.contains(word), "{message}");
    }
}

#[test]
fn prices_prove_the_optimum_beside_sites_that_trade_with_nobody() {
    let self_sufficient = (
        [(0.0, 0.0), (5.0, 5.0), (6.0, 0.0), (0.0, 1.0)],
        [(0, 1, 1.0), (1, 2, 12.0), (2, 3, 5.0)],
    );
    let stranded = (
        [(5.0, 0.0), (0.0, 3.0), (0.0, 0.0), (7.0, 0.0)],
        [(0, 1, -3.0), (1, 2, 0.0), (2, 3, -1e3)],
    );
    for ((sites, lanes), optimum) in [(self_sufficient, 5.0), (stranded, -9.0)] {
        let sites = sites.map(|(supply, demand)| Site::new(supply, demand));
        let graph = Graph::new(sites, lanes.map(|(j, k, cost)| Lane::new(j, k, cost))).unwrap();
        let problem = graph.problem().surplus(true).build().unwrap();
        let solution = solve(&problem, &Settings::exact()).unwrap();
        assert_eq!(seqot::verify(&problem, &solution).unwrap().lower_bound, Some(optimum));
    }
}

#[test]
fn profits_are_negated_costs_for_every_goal() {
    let chain = Chain::independent(&[30, 40, 20], 1);
    let negated = with_costs(chain.clone(), |_, _, _, cost| -cost);
    let legs = chain.sizes.windows(2).zip(&chain.costs);
    let legs = legs.map(|(ends, costs)| Cost::row_major(ends[0], ends[1], &costs[..]).unwrap());
    let profits =
        Problem::chain(legs).supply(&chain.supply[..]).demand(&chain.demand[..]).maximize(true);
    for settings in [Settings::exact(), Settings::regularised(0.05)] {
        let most = solve(&profits.clone().build().unwrap(), &settings).unwrap();
        let least = solve(&negated.problem(), &settings).unwrap();
        let figures = |solution: &Solution<'_>| {
            let bound = solution.objective().or(solution.lower_bound()).or(solution.upper_bound());
            [solution.cost(), solution.leg_costs()[1], bound.unwrap()]
        };
        assert!(most.is_solved() && most.lower_bound().is_none());
        assert!(figures(&most).into_iter().zip(figures(&least)).all(|(x, y)| (x + y).abs() < 1e-6));
    }
}

#[test]
fn the_dearest_customer_goes_short_and_the_cheap_plant_has_a_price() {
    let cost = Cost::row_major(2, 2, vec![1.0, 4.0, 3.0, 9.0]).unwrap();
    let plants = Problem::chain([cost]).supply([2.0, 3.0]);
    let short = plants.clone().demand([3.0, 4.0]).shortage(true).build().unwrap();
    let solution = solve(&short, &Settings::exact()).unwrap();
    assert_eq!(
        (solution.cost(), solution.unmet(), solution.unmet_at(Node::new(1, 1))),
        (17.0, Some(2.0), 2.0)
    );
    let restored = solution.snapshot().restore(&short).unwrap();
    assert_eq!(restored.unmet(), Some(2.0));

    let ample = plants.demand([3.0, 1.0]).surplus(true).build().unwrap();
    let solution = solve(&ample, &Settings::exact()).unwrap();
    assert_eq!(
        (&solution.supply_prices()[0][..], solution.unused_at(Node::new(0, 1))),
        (&[2.0, 0.0][..], 1.0)
    );
}
