//! Min-plus on long narrow networks, where the routes to different sinks soon merge.

use std::sync::atomic::{AtomicUsize, Ordering};

use proptest::prelude::*;
use rand::rngs::StdRng;
use rand::seq::{IndexedMutRandom, IndexedRandom};
use rand::{Rng, SeedableRng};
use seqot::backend::{Gibbs, Kernel, Precision};
use seqot::{Cost, Error, LinearBackend, Method, Node, Problem, Reference, Settings};
use seqot::{solve, solve_on, verify};
use seqot_tests::{Chain, seeded};

/// Counts its min-plus products.
#[derive(Default)]
struct Counting(AtomicUsize);

impl LinearBackend for Counting {
    fn name(&self) -> &str {
        "counting"
    }

    fn kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        precision: Precision,
    ) -> Result<Box<dyn Kernel + 'a>, Error> {
        Reference::new().kernel(gibbs, precision)
    }

    fn min_plus(&self, cost: &Cost<'_>, right: &[f64], out: &mut [f64], width: usize) {
        self.0.fetch_add(1, Ordering::Relaxed);
        Reference::new().min_plus(cost, right, out, width);
    }
}

#[test]
fn products_end_where_the_routes_have_merged() {
    for chain in [Chain::independent(&[12; 201], 1), Chain::uchain(199, 2), Chain::uchain(200, 3)] {
        let backend = Counting::default();
        let problem = chain.problem();
        let settings = Settings::exact().method(Method::MinPlus);
        let solution = solve_on(&problem, &settings, &backend).unwrap();
        let found = verify(&problem, &solution).unwrap();
        assert!(solution.is_solved() && found.residual < 1e-12);
        assert!(found.cost - found.lower_bound.unwrap() < 1e-12 * found.cost);
        assert!((1..50).contains(&backend.0.into_inner()));
    }
}

/// Forty layers with whole costs and masses. Some arcs are forbidden, some legs skip layers, and some
/// mass begins or ends on the way.
fn long_network(seed: u64) -> Problem<'static> {
    let rng = &mut StdRng::seed_from_u64(seed);
    let mut sizes = Vec::from_iter((0..40).map(|_| rng.random_range(2..7)));
    let last = sizes.len() - 1;
    // Many sinks turn the course.
    sizes[last] = *[1, 5, 40].choose(rng).unwrap();
    let levels = *[3, 1000].choose(rng).unwrap();
    let least = *[0, -levels / 2].choose(rng).unwrap();
    let barred = *[0.0, 0.15].choose(rng).unwrap();
    let mut ends = Vec::from_iter((0..last).map(|layer| (layer, layer + 1)));
    for _ in 0..rng.random_range(0..4) {
        let from = rng.random_range(0..last);
        ends.push((from, last.min(from + rng.random_range(2..6))));
    }
    let mut builder = Problem::network(sizes.clone());
    for (from, to) in ends {
        let costs = (0..sizes[from] * sizes[to]).map(|_| match rng.random_bool(barred) {
            true => f64::INFINITY,
            false => f64::from(least + rng.random_range(0..levels)),
        });
        let cost = Cost::row_major(sizes[from], sizes[to], Vec::from_iter(costs)).unwrap();
        builder = builder.leg(Node::new(from, 0), Node::new(to, 0), cost);
    }
    let on_the_way = *[0, 3].choose(rng).unwrap();
    let unused = *[0, 0, 7].choose(rng).unwrap();
    let [early, late] = [rng.random_range(1..20), rng.random_range(20..last)];
    let mut masses = |layer: usize, units: usize| {
        let mut masses = vec![0.0; sizes[layer]];
        (0..units).for_each(|_| *masses.choose_mut(rng).unwrap() += 1.0);
        masses
    };
    if on_the_way > 0 {
        builder = builder.supply_at(early, masses(early, on_the_way));
        builder = builder.demand_at(late, masses(late, on_the_way));
    }
    builder = builder.supply(masses(0, 60 + unused)).demand(masses(last, 60));
    builder.surplus(unused > 0).build().unwrap()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn merged_routes_give_the_optimum_of_the_simplex(seed: u64) {
        let problem = long_network(seed);
        let [by_routes, by_pivots] = [Method::MinPlus, Method::Simplex]
            .map(|method| solve(&problem, &Settings::exact().method(method)).unwrap());
        prop_assert_eq!(by_routes.status().name(), by_pivots.status().name());
        if by_pivots.is_solved() {
            let found = verify(&problem, &by_routes).unwrap();
            prop_assert_eq!(found.cost, by_pivots.cost());
            prop_assert!(found.residual < 1e-14);
            // More would mean that the simplex had to take over.
            prop_assert!(by_routes.passes() <= 8, "{} passes", by_routes.passes());
        }
    }
}
