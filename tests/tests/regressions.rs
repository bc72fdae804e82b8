//! Random networks that once got a wrong answer or none, stored with their settings.

use seqot_tests::{Trial, Verdict, backends};

/// Asserts that no solve of the trial stops or is wrong, on any backend.
#[track_caller]
fn assert_every_solve_ends(trial: &Trial) {
    for backend in backends() {
        let (solves, stopped) = trial.run(backend.name(), backend.as_ref());
        assert!(solves > 0 && stopped.is_empty(), "{stopped:?} stopped on {}", backend.name());
    }
}

/// Asserts that the exact judge accepts every solve of the stored trial, on every backend.
#[track_caller]
fn assert_judged_solved(stored: &str) {
    for backend in backends() {
        for (solve, verdict) in Trial::from_toml(stored).judge(backend.as_ref()) {
            assert_eq!(verdict, Verdict::Solved, "{solve} on {}", backend.name());
        }
    }
}

#[test]
fn plans_that_cost_nothing_are_still_proved_optimal() {
    let trial = Trial::from_toml(include_str!("../regressions/free-plans.toml"));
    assert_eq!(trial.network.optimum(), Some(0.0));
    assert_every_solve_ends(&trial);
}

#[test]
fn sinks_that_supply_themselves_cost_nothing() {
    let trial = Trial::from_toml(include_str!("../regressions/self-supplied-sinks.toml"));
    assert_eq!(trial.network.optimum(), Some(0.0));
    assert_every_solve_ends(&trial);
}

#[test]
fn a_full_node_is_no_soft_end() {
    assert_judged_solved(include_str!("../regressions/soft-end-behind-a-full-node.toml"));
}

#[test]
fn a_skip_leg_does_not_stall_a_surplus() {
    assert_judged_solved(include_str!("../regressions/skip-leg-with-surplus.toml"));
}

#[test]
fn an_ample_source_meets_a_tiny_demand() {
    assert_judged_solved(include_str!("../regressions/tiny-demand-of-an-ample-source.toml"));
}

#[test]
fn routes_that_tie_below_the_last_digit_share_the_flow() {
    assert_judged_solved(include_str!("../regressions/tie-below-the-last-digit.toml"));
}

#[test]
fn a_layer_with_unlike_legs_converges() {
    assert_judged_solved(include_str!("../regressions/partly-fitted-layer.toml"));
}

#[test]
fn soft_ends_keep_their_digits_beside_huge_costs() {
    assert_judged_solved(include_str!("../regressions/soft-ends-beside-huge-costs.toml"));
}

#[test]
fn newton_steps_see_sources_with_capacities() {
    assert_judged_solved(include_str!("../regressions/loose-capacities-on-sources.toml"));
}

#[test]
fn a_failed_factor_raises_the_ridge() {
    assert_judged_solved(include_str!("../regressions/indefinite-factor.toml"));
}

#[test]
fn an_excess_below_the_rounding_of_the_totals_finds_its_taker() {
    assert_judged_solved(include_str!("../regressions/excess-below-the-sums.toml"));
    assert_judged_solved(include_str!("../regressions/excess-below-a-supply.toml"));
}

#[test]
fn mending_turns_no_unused_supply_into_a_demand() {
    assert_judged_solved(include_str!("../regressions/mended-unused-supply.toml"));
}

#[test]
fn supply_that_mending_adds_may_stay_unused() {
    assert_judged_solved(include_str!("../regressions/mended-supply-stays-optional.toml"));
}

#[test]
fn only_a_large_mass_loses_the_last_artificial_flow() {
    assert_judged_solved(include_str!("../regressions/rounding-dropped-at-a-passing-node.toml"));
}

#[test]
fn a_fractional_supply_that_is_never_spent_leaves_the_bound_whole() {
    assert_judged_solved(include_str!("../regressions/loose-fractional-supply.toml"));
}

#[test]
fn a_demand_below_the_last_digit_of_its_own_supply_is_kept() {
    assert_judged_solved(include_str!("../regressions/demand-below-own-supply.toml"));
}

#[test]
fn potentials_that_lose_their_digits_on_leaving_presolve_prove_nothing() {
    assert_judged_solved(include_str!("../regressions/restored-without-digits.toml"));
}

#[test]
fn a_link_is_tied_only_if_that_moves_no_flow() {
    assert_judged_solved(include_str!("../regressions/toll-within-rounding.toml"));
    assert_judged_solved(include_str!("../regressions/tie-on-a-reduced-link.toml"));
}

#[test]
fn soft_ends_may_weigh_far_less_than_epsilon() {
    assert_judged_solved(include_str!("../regressions/limp-soft-ends.toml"));
}

#[test]
fn what_two_soft_ends_move_may_nearly_underflow() {
    assert_judged_solved(include_str!("../regressions/soft-total-near-underflow.toml"));
}

#[test]
fn soft_ends_may_have_prices_far_above_epsilon() {
    assert_judged_solved(include_str!("../regressions/soft-ends-without-digits.toml"));
    assert_judged_solved(include_str!("../regressions/soft-supply-without-digits.toml"));
}

#[test]
fn tiny_masses_are_met_beside_huge_ones() {
    assert_judged_solved(include_str!("../regressions/tiny-masses-behind-capacities.toml"));
}

#[test]
fn a_closed_node_stays_empty_beside_tiny_capacities() {
    assert_judged_solved(include_str!("../regressions/closed-node-between-soft-ends.toml"));
}

#[test]
fn rounded_masses_beside_fillers_are_solved() {
    assert_judged_solved(include_str!("../regressions/rounded-masses-beside-fillers.toml"));
}

#[test]
fn plans_are_empty_only_if_no_route_pays() {
    assert_judged_solved(include_str!("../regressions/empty-plans-beside-fillers.toml"));
}

#[test]
fn a_capacity_holds_back_a_flow_that_would_overflow() {
    assert_judged_solved(include_str!("../regressions/capacity-against-overflow.toml"));
}

#[test]
fn an_iteration_that_crawls_is_cut_short() {
    assert_judged_solved(include_str!("../regressions/crawling-iteration.toml"));
}

#[test]
fn a_flood_drains_into_the_toll_of_a_capacity() {
    assert_judged_solved(include_str!("../regressions/flood-along-a-route.toml"));
}

#[test]
fn a_tiny_demand_is_met_where_all_the_mass_passes() {
    assert_judged_solved(include_str!("../regressions/tiny-demand-at-a-full-hub.toml"));
}

#[test]
fn rounding_moves_no_more_than_the_tolerance_around_a_cycle() {
    assert_judged_solved(include_str!("../regressions/cycle-within-rounding.toml"));
}

#[test]
fn cuts_begin_again_from_the_unregularised_optimum() {
    assert_judged_solved(include_str!("../regressions/soft-supply-on-huge-costs.toml"));
}

#[test]
fn a_stored_trial_keeps_every_bit() {
    for trial in (0..30).flat_map(|seed| [Trial::random(seed), Trial::wild(seed)]) {
        assert_eq!(Trial::from_toml(&trial.to_toml()), trial);
    }
}

#[test]
fn bounded_arcs_keep_the_digits_of_huge_levels() {
    assert_judged_solved(include_str!("../regressions/lower-bound-on-huge-costs.toml"));
}

#[test]
fn a_bounded_arc_into_a_closed_node_carries_nothing() {
    assert_judged_solved(include_str!("../regressions/bounded-arc-into-a-closed-node.toml"));
}

#[test]
fn an_idle_source_is_not_stated_at_the_ground_from_afar() {
    assert_judged_solved(include_str!("../regressions/idle-source-below-the-ground.toml"));
}

#[test]
fn an_idle_node_has_no_negative_toll() {
    assert_judged_solved(include_str!("../regressions/idle-entry-below-its-exit.toml"));
}

#[test]
fn a_node_without_a_limit_has_no_toll() {
    assert_judged_solved(include_str!("../regressions/toll-without-a-limit.toml"));
}

#[test]
fn routes_that_tie_only_in_rounding_are_told_apart() {
    assert_judged_solved(include_str!("../regressions/routes-that-tie-in-rounding.toml"));
}
