//! `--report`: one page that needs no network and no script.

mod convergence;
mod flows;
mod map;
mod sankey;
mod style;
mod tables;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use askama::Template;
use seqot::Status;
use style::{WIDTHS, clipped, grouped, percent, short};

use super::Outcome;
use super::staged::Staged;
use crate::figure::figure;

/// In the head of the template. It tells an earlier report from a file of the user's.
const MARK: &str = r#"<meta name="generator" content="seqot">"#;

#[derive(Template)]
#[template(path = "report.html")]
struct Page {
    status: &'static str,
    headline: String,
    verdict: String,
    facts: Vec<(&'static str, String)>,
    /// Those that call for action, and those that describe the plan.
    tables: [Vec<tables::Table>; 2],
    /// "Cost" or "Profit".
    sense: &'static str,
    stages: Vec<(String, String, f64)>,
    /// Each picture at each of the `WIDTHS`.
    sankeys: Vec<sankey::Sankey>,
    maps: Vec<map::Map>,
    convergence: Option<String>,
}

pub struct Report(PathBuf);

impl Report {
    /// Refuses a place that cannot be written, or that holds anything but an earlier report.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        ensure!(
            !super::files::File::is_name(&name) && name != super::folder::MANIFEST,
            "{name} is the name of a result's file; choose another --report"
        );
        let is_ours = |mut head: Vec<u8>| {
            let read = File::open(path).and_then(|file| file.take(1000).read_to_end(&mut head));
            read.is_ok() && (head.is_empty() || String::from_utf8_lossy(&head).contains(MARK))
        };
        let free =
            path.symlink_metadata().map_or(true, |found| found.is_file() && is_ours(Vec::new()));
        ensure!(
            free,
            "{} is not an earlier report; move it, or choose another --report",
            path.display()
        );
        Staged::new(path.into(), |_| Ok(())).map(|_| Self(path.into()))
    }

    pub fn write(self, outcome: &Outcome<'_>) -> Result<()> {
        Staged::new(self.0, |out| Ok(page(outcome)?.write_into(out)?))?.commit()
    }
}

fn page(outcome: &Outcome<'_>) -> Result<Page> {
    let solution = outcome.solution;
    let cost = format!("Total {} {}", outcome.sense(), grouped(solution.cost()));
    let (headline, verdict) = match solution.status() {
        Status::Infeasible(proof) => (
            format!("{} cannot be delivered", grouped(proof.shortfall)),
            format!("No plan exists: {}.", outcome.blockage(proof).join(" ")),
        ),
        Status::Stopped(reason) => {
            let bound = bound(outcome)
                .map(|(side, bound)| format!(" The optimum is {side} {}.", grouped(bound)));
            let off = format!(
                "Flows are out of balance by {} of the total",
                percent(solution.residual())
            );
            (
                cost,
                format!(
                    "This is not a finished plan: {reason}. {off}.{}",
                    bound.unwrap_or_default()
                ),
            )
        }
        _ => (cost, optimality(outcome)),
    };
    let flows = (!solution.plans().is_empty()).then(|| flows::Flows::of(outcome));
    let at_widths = || flows.iter().flat_map(|flows| WIDTHS.map(|width| (flows, width)));
    Ok(Page {
        status: solution.status().name(),
        headline,
        verdict,
        facts: facts(outcome),
        tables: tables::all(outcome)?,
        sense: if outcome.has_profits { "Profit" } else { "Cost" },
        stages: if flows.is_some() { tables::stages(outcome) } else { Vec::new() },
        sankeys: at_widths()
            .filter_map(|(flows, width)| sankey::Sankey::of(flows, width))
            .collect(),
        maps: at_widths()
            .filter_map(|(flows, width)| map::Map::of(outcome, &flows.arcs, width))
            .collect(),
        convergence: convergence::plot(outcome)?,
    })
}

fn facts(outcome: &Outcome<'_>) -> Vec<(&'static str, String)> {
    /// The most files that are named, and the most letters of each.
    const INPUTS: [usize; 2] = [4, 80];
    let solution = outcome.solution;
    let mut inputs: Vec<_> =
        outcome.inputs.iter().take(INPUTS[0]).map(|path| clipped(path, INPUTS[1])).collect();
    inputs.extend(
        (outcome.inputs.len() > INPUTS[0])
            .then(|| format!("and {} more", outcome.inputs.len() - INPUTS[0])),
    );
    let mut facts = vec![("Input", inputs.join(", "))];
    if !solution.plans().is_empty() {
        let unmet = solution.unmet().unwrap_or(0.0);
        let demand: f64 = outcome.nodes().map(|node| solution.problem().demand(node)).sum();
        let unused: f64 = outcome.nodes().map(|node| solution.unused_at(node)).sum();
        let delivered = demand - unmet;
        if outcome.has_fixed_ends && delivered > 0.0 {
            facts.extend([
                ("Delivered", grouped(delivered)),
                ("Per unit", short(solution.cost() / delivered)),
            ]);
        }
        let left = [("Unmet", unmet), ("Unused", unused)].into_iter().filter(|fact| fact.1 > 0.0);
        facts.extend(left.map(|(name, amount)| (name, grouped(amount))));
    }
    let nodes: usize = solution.problem().layer_sizes().sum();
    facts.extend([("Sites", grouped(nodes as f64)), ("Time", outcome.time())]);
    facts
}

/// The side of a number that the optimum is proved to be on, and the number.
fn bound(outcome: &Outcome<'_>) -> Option<(&'static str, f64)> {
    let lower = outcome.solution.lower_bound().map(|bound| ("at least", bound));
    lower.or(outcome.solution.upper_bound().map(|bound| ("at most", bound)))
}

/// How far from optimal a solved plan can be.
fn optimality(outcome: &Outcome<'_>) -> String {
    let solution = outcome.solution;
    let cost = solution.cost();
    let Some((side, bound)) = bound(outcome) else {
        let epsilon = solution.epsilon().unwrap_or_default();
        // No plan's entropy exceeds that of spreading the mass evenly over its arcs.
        let spread: f64 = solution
            .problem()
            .legs()
            .iter()
            .map(|leg| (leg.cost().entries().max(1) as f64).ln() + 1.0)
            .sum();
        let most = outcome.has_fixed_ends.then(|| {
            format!(
                " That is within {} of the best plan.",
                short(epsilon * solution.problem().mass() * spread)
            )
        });
        return format!(
            "This is the optimum with flows spread by an entropy term of weight {}.{}",
            figure(epsilon),
            most.unwrap_or_default()
        );
    };
    let gap = (cost - bound).abs();
    if gap <= 1e-9 * cost.abs() {
        let rivals = if solution.unmet().is_some_and(|unmet| unmet > 0.0) {
            " that delivers as much"
        } else {
            ""
        };
        let better = if outcome.has_profits { "earns more" } else { "costs less" };
        return format!("This is the optimum: it is proved that no plan{rivals} {better}.");
    }
    let share = (bound > 0.0).then(|| format!(" ({})", percent(gap / bound)));
    format!(
        "This is within {}{} of the optimum, which is {side} {}.",
        short(gap),
        share.unwrap_or_default(),
        grouped(bound)
    )
}
