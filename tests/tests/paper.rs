//! The paper's results, as properties of the iteration on random chains.

use proptest::prelude::*;
use seqot::backend::Gibbs;
use seqot::theory::{self, Convergence, hilbert_metric, hilbert_metric_of_potentials};
use seqot::{Faer, Method, Problem, Reference, Settings, Sinkhorn, Solution, solve_on};
use seqot_tests::*;

const STEPS: u32 = 12;
/// Room for rounding, and for the optimum being known only to a tolerance.
const SLACK: f64 = 1e-8;

fn epsilons() -> impl Strategy<Value = f64> {
    0.1..2.0
}

fn optimum_at<'a>(problem: &Problem<'a>, epsilon: f64) -> Solution<'a> {
    let solution =
        solve_on(problem, &Settings::regularised(epsilon).tolerance(1e-13), &Reference::new())
            .unwrap();
    assert!(solution.is_solved());
    solution
}

/// Iterates 0 to `STEPS`, and the half step after each but the last with its error.
fn iterates<'a>(
    problem: &Problem<'a>,
    epsilon: f64,
) -> (Vec<Solution<'a>>, Vec<(Solution<'a>, f64)>) {
    let backend = Faer::new();
    let mut sinkhorn = Sinkhorn::new(problem, epsilon, None, &backend).unwrap();
    let (mut whole, mut halves) = (vec![sinkhorn.solution(0.0)], Vec::new());
    for _ in 0..STEPS {
        sinkhorn.step().unwrap();
        whole.push(sinkhorn.solution(0.0));
        halves.extend(sinkhorn.half_step(0.0).zip(sinkhorn.half_step_error()));
    }
    (whole, halves)
}

/// The matrices `P'` of Proposition 18, from the plans of an iterate.
fn balanced_plans(iterate: &Solution<'_>) -> [Matrix; 2] {
    let plans = plans(iterate);
    let ratios: Vec<f64> = row_sums(&plans[1])
        .iter()
        .zip(column_sums(&plans[0]))
        .map(|(out, into)| (out / into).sqrt())
        .collect();
    let first = plans[0]
        .iter()
        .map(|row| row.iter().zip(&ratios).map(|(flow, ratio)| flow * ratio).collect());
    let second = plans[1]
        .iter()
        .zip(&ratios)
        .map(|(row, ratio)| row.iter().map(|flow| flow / ratio).collect());
    [first.collect(), second.collect()]
}

fn divergence(p: &[f64], q: &[f64]) -> f64 {
    p.iter().zip(q).map(|(p, q)| p * (p / q).ln()).sum()
}

/// Definition 4, transcribed, with the last potential negated.
fn definition_4(chain: &Chain, epsilon: f64, f: &mut [Vec<f64>]) {
    let soft = |terms: Vec<f64>| {
        let top = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if top.is_finite() {
            top + epsilon
                * terms.iter().map(|term| ((term - top) / epsilon).exp()).sum::<f64>().ln()
        } else {
            top
        }
    };
    let cost = |leg: usize, j: usize, k: usize| chain.costs[leg][j * chain.sizes[leg + 1] + k];
    let leaving = |f: &[Vec<f64>], i: usize, j| {
        soft((0..f[i + 1].len()).map(|k| -f[i + 1][k] - cost(i, j, k)).collect())
    };
    let arriving = |f: &[Vec<f64>], i: usize, k| {
        soft((0..f[i - 1].len()).map(|j| f[i - 1][j] - cost(i - 1, j, k)).collect())
    };
    let (old, last) = (f.to_vec(), f.len() - 1);
    for (i, layer) in f.iter_mut().enumerate().take(last).skip(1) {
        *layer =
            (0..layer.len()).map(|j| 0.5 * (arriving(&old, i, j) - leaving(&old, i, j))).collect();
    }
    f[0] =
        chain.supply.iter().enumerate().map(|(j, a)| epsilon * a.ln() - leaving(f, 0, j)).collect();
    f[last] = chain
        .demand
        .iter()
        .enumerate()
        .map(|(k, b)| arriving(f, last, k) - epsilon * b.ln())
        .collect();
}

#[test]
fn the_sources_are_fitted_first_even_among_far_more_sinks() {
    let chain = Chain::independent(&[20, 200], 1);
    let (whole, _) = iterates(&chain.problem(), 0.1);
    let mut f = whole[0].potentials().to_vec();
    for iterate in &whole[1..] {
        definition_4(&chain, 0.1, &mut f);
        for (ours, theirs) in iterate.potentials().concat().into_iter().zip(f.concat()) {
            assert!((ours - theirs).abs() < 1e-11, "{ours} for {theirs}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn definitions_4_and_6_at_any_epsilon(
        chain in chains(1..=5, 9),
        exponent in -6.0..0.5_f64,
        shift in prop::sample::select(vec![0.0, 20.0, -50.0]),
        zeros in any::<bool>(),
    ) {
        let (mut chain, epsilon) = (with_costs(chain, |_, _, _, cost| cost + shift), 10_f64.powf(exponent));
        for masses in [&mut chain.supply, &mut chain.demand].into_iter().filter(|masses| zeros && masses.len() > 1) {
            masses[0] += std::mem::take(&mut masses[1]);
        }
        let (whole, _) = iterates(&chain.problem(), epsilon);
        let mut f = whole[0].potentials().to_vec();
        for iterate in &whole[1..] {
            definition_4(&chain, epsilon, &mut f);
            for (ours, theirs) in iterate.potentials().concat().into_iter().zip(f.concat()) {
                prop_assert!(ours == theirs || (ours - theirs).abs() < 1e-11, "{ours} for {theirs}");
            }
        }
    }

    #[test]
    fn the_running_residual_is_that_of_the_plans(chain in chains(1..=4, 6), epsilon in epsilons()) {
        let backend = Faer::new();
        let mut sinkhorn = Sinkhorn::new(&chain.problem(), epsilon, None, &backend).unwrap();
        for _ in 0..STEPS {
            prop_assert!((sinkhorn.residual() - sinkhorn.solution(0.0).residual()).abs() < 1e-12);
            sinkhorn.step().unwrap();
        }
    }

    #[test]
    fn proposition_3_the_dual_rises_to_the_objective(chain in chains(1..=4, 6), epsilon in epsilons()) {
        let best = optimum_at(&chain.problem(), epsilon);
        let entropy: f64 = plans(&best).concat().concat().iter().map(|flow| -flow * (flow.ln() - 1.0)).sum();
        let objective = best.cost() - epsilon * entropy;
        prop_assert!((best.objective().unwrap() - objective).abs() < SLACK);
        prop_assert!((best.dual_value().unwrap() - objective).abs() < SLACK);
        prop_assert!(iterates(&chain.problem(), epsilon).0.iter().all(|iterate| iterate.dual_value().unwrap() <= objective + SLACK));
    }

    #[test]
    fn lemma_9_a_kernel_contracts_the_hilbert_metric(chain in chains(1..=1, 6), epsilon in epsilons(), seed in any::<u64>()) {
        let (problem, columns) = (chain.problem(), chain.sizes[1]);
        let kernel: Matrix = chain.costs[0].chunks(columns).map(|row| row.iter().map(|cost| (-cost / epsilon).exp()).collect()).collect();
        let ratios = kernel.iter().flat_map(|row| kernel.iter().map(move |other| hilbert_metric(row, other).exp()));
        let root = ratios.fold(1.0, f64::max).sqrt();
        let coefficient = theory::birkhoff_coefficient(problem.legs()[0].cost(), epsilon);
        prop_assert!((coefficient - (root - 1.0) / (root + 1.0)).abs() < 1e-12);
        let Chain { supply: v, demand: w, .. } = Chain::independent(&[columns, columns], seed);
        let times = |v: &[f64]| kernel.iter().map(|row| row.iter().zip(v).map(|(k, v)| k * v).sum()).collect::<Vec<f64>>();
        prop_assert!(hilbert_metric(&times(&v), &times(&w)) <= coefficient * hilbert_metric(&v, &w) + 1e-12);
        prop_assert!(theory::birkhoff_coefficient(problem.legs()[0].cost(), 1e-9) <= 1.0);
    }

    #[test]
    fn lemma_10_no_feasible_plans_beat_those_of_gibbs_form(chain in chains(1..=4, 6), epsilon in epsilons(), other in epsilons()) {
        let settings = Settings::regularised(epsilon).method(Method::Paper).tolerance(1e-11);
        let best = solve_on(&chain.problem(), &settings, &Faer::new()).unwrap();
        assert_regularised_optimum(&chain, epsilon, &best, 1e-11);
        let rival = optimum_at(&chain.problem(), other);
        let entropy: f64 = plans(&rival).concat().concat().iter().map(|flow| -flow * (flow.ln() - 1.0)).sum();
        prop_assert!(best.objective().unwrap() <= rival.cost() - epsilon * entropy + SLACK);
    }

    #[test]
    fn theorem_12_and_proposition_13(chain in chains(2..=2, 6), epsilon in epsilons()) {
        let problem = chain.problem();
        let (best, (whole, _)) = (optimum_at(&problem, epsilon), iterates(&problem, epsilon));
        let bounds = Convergence::new(&problem, epsilon, whole[0].potentials(), best.potentials());
        prop_assert!(bounds.rate() < 1.0 && bounds.theorem_12(0).is_none());
        for (n, iterate) in (1..).zip(&whole[1..]) {
            for ((f, g), bound) in iterate.potentials().iter().zip(best.potentials()).zip(bounds.theorem_12(n).unwrap()) {
                prop_assert!(hilbert_metric_of_potentials(f, g, epsilon) <= bound + SLACK);
            }
            let plans = plans(iterate);
            prop_assert!(hilbert_metric(&column_sums(&plans[0]), &row_sums(&plans[1])) <= bounds.proposition_13(n).unwrap() + SLACK);
        }
    }

    #[test]
    fn theorem_14_and_proposition_15(chain in chains(2..=6, 6), epsilon in epsilons()) {
        let problem = chain.problem();
        let (best, (whole, _)) = (optimum_at(&problem, epsilon), iterates(&problem, epsilon));
        let bounds = Convergence::new(&problem, epsilon, whole[0].potentials(), best.potentials());
        for (n, iterate) in (0..).zip(&whole) {
            for (f, g) in iterate.potentials().iter().zip(best.potentials()) {
                prop_assert!(hilbert_metric_of_potentials(f, g, epsilon) <= bounds.theorem_14(n) + SLACK);
            }
            let (plans, Some(bound)) = (plans(iterate), bounds.proposition_15(n)) else { continue };
            prop_assert!(hilbert_metric(&chain.supply, &row_sums(&plans[0])) < SLACK);
            prop_assert!(hilbert_metric(&chain.demand, &column_sums(&plans[plans.len() - 1])) < SLACK);
            prop_assert!(plans.windows(2).all(|pair| hilbert_metric(&column_sums(&pair[0]), &row_sums(&pair[1])) <= bound + SLACK));
        }
    }

    #[test]
    fn lemma_16_both_plans_have_mass_1(chain in chains(2..=2, 6), epsilon in epsilons()) {
        for (n, plans) in iterates(&chain.problem(), epsilon).0.iter().map(plans).enumerate() {
            prop_assert!(plans.iter().all(|plan| (row_sums(plan).iter().sum::<f64>() - 1.0).abs() < 1e-12));
            prop_assert!(n == 0 || distance(&row_sums(&plans[0]), &chain.supply) + distance(&column_sums(&plans[1]), &chain.demand) < 1e-12);
        }
    }

    #[test]
    fn lemma_17_the_dual_gains_two_divergences(chain in chains(2..=2, 6), epsilon in epsilons()) {
        for pair in iterates(&chain.problem(), epsilon).0.windows(2) {
            let [first, second] = balanced_plans(&pair[0]);
            let gain = epsilon * (divergence(&chain.supply, &row_sums(&first)) + divergence(&chain.demand, &column_sums(&second)));
            prop_assert!(gain > -1e-12 && (pair[1].dual_value().unwrap() - pair[0].dual_value().unwrap() - gain).abs() < 1e-12);
        }
    }

    #[test]
    fn proposition_18_and_definition_22(chain in chains(2..=2, 6), epsilon in epsilons()) {
        let (whole, halves) = iterates(&chain.problem(), epsilon);
        for (iterate, (half, error)) in whole.iter().zip(halves) {
            let (wanted, half) = (balanced_plans(iterate), plans(&half));
            let mass: f64 = row_sums(&wanted[0]).iter().sum();
            prop_assert!(mass <= 1.0 + 1e-12 && distance(&column_sums(&half[0]), &row_sums(&half[1])) < 1e-12);
            let scaled: Vec<f64> = wanted.concat().concat().iter().map(|flow| flow / mass).collect();
            prop_assert!(distance(&half.concat().concat(), &scaled) < 1e-12);
            let at_ends = distance(&chain.supply, &row_sums(&wanted[0])) + distance(&chain.demand, &column_sums(&wanted[1]));
            prop_assert!((error - at_ends).abs() < 1e-12);
        }
    }

    #[test]
    fn lemmas_19_and_20_bound_the_climb_and_its_length(chain in chains(2..=2, 6), epsilon in epsilons(), threshold in 0.01..1.0) {
        let problem = chain.problem();
        let backend = Faer::new();
        let mut sinkhorn = Sinkhorn::new(&problem, epsilon, None, &backend).unwrap();
        let climb = optimum_at(&problem, epsilon).dual_value().unwrap() - sinkhorn.solution(0.0).dual_value().unwrap();
        prop_assert!(climb <= theory::lemma_19(&problem, epsilon).unwrap() + SLACK);
        let most = theory::lemma_20(&problem, epsilon, threshold).unwrap();
        prop_assert!(most.is_finite());
        // Step `n + 1` measures the half step after iterate `n`.
        let needed = (0..=most as u64).find(|_| {
            sinkhorn.step().unwrap();
            sinkhorn.half_step_error().unwrap() <= threshold
        });
        prop_assert!(needed.is_some(), "the error is above {threshold} after {most} iterations");
    }

    #[test]
    fn lemma_21_rounding_is_feasible_and_near(chain in chains(1..=1, 7), epsilon in epsilons(), shift in -1.0..3.0) {
        let chain = with_costs(chain, |_, _, _, cost| cost + shift);
        let gibbs = Gibbs::new(chain.problem().legs()[0].cost(), epsilon);
        let given: Matrix = (0..chain.sizes[0]).map(|j| (0..chain.sizes[1]).map(|k| gibbs.entry(j, k)).collect()).collect();
        let rounded = theory::round(&gibbs, &chain.supply, &chain.demand, &Faer::new()).unwrap().to_dense().unwrap();
        let error = |plan: &Matrix| distance(&row_sums(plan), &chain.supply) + distance(&column_sums(plan), &chain.demand);
        prop_assert!(error(&rounded.chunks(chain.sizes[1]).map(<[f64]>::to_vec).collect()) < 1e-12);
        prop_assert!(distance(&rounded, &given.concat()) <= 2.0 * error(&given) + 1e-12);
    }

    #[test]
    fn theorem_23_comes_within_delta(chain in chains(2..=2, 6), delta in 0.02..0.5, scale in prop::sample::select(vec![0.0, 1.0])) {
        let chain = with_costs(chain, |_, _, _, cost| scale * cost);
        let solution = solve_on(&chain.problem(), &Settings::within(delta).method(Method::Paper), &Faer::new()).unwrap();
        assert_feasible(&chain, &solution, 1e-11);
        let best = optimum(&chain).unwrap();
        prop_assert!(solution.lower_bound().unwrap() <= best + 1e-12 && solution.cost() <= best + delta);
    }

    #[test]
    fn lemmas_24_and_25_the_two_criteria_interleave(chain in chains(2..=2, 6), epsilon in epsilons()) {
        let (whole, halves) = iterates(&chain.problem(), epsilon);
        for (n, (_, error)) in halves.iter().enumerate() {
            prop_assert!(n == 0 || *error <= whole[n].residual() + 1e-12);
            prop_assert!(whole[n + 1].residual() <= error + 1e-12);
        }
    }
}

#[test]
fn the_hilbert_metric_cannot_see_mass_so_the_residual_decides() {
    let chain = with_costs(Chain::independent(&[3; 21], 0), |_, _, _, _| 0.0);
    let (whole, _) = iterates(&chain.problem(), 1.0);
    let middle = &plans(&whole[1])[10];
    assert!(hilbert_metric(&row_sums(middle), &[1.0; 3]) < 1e-12);
    assert!((row_sums(middle).iter().sum::<f64>() - 9.0).abs() < 1e-9 && whole[1].residual() > 1.0);
}
