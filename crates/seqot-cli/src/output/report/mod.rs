//! `--report`: one page that needs no network and no script.

mod convergence;
mod flows;
mod map;
mod sankey;
mod tables;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use askama::Template;
use seqot::Status;

use super::staged::Staged;
use super::{Outcome, figure};

/// In the head of the template. It tells an earlier report from a file of the user's.
const MARK: &str = r#"<meta name="generator" content="seqot">"#;
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

#[derive(Template)]
#[template(path = "report.html")]
struct Page {
    status: &'static str,
    headline: String,
    verdict: String,
    facts: Vec<(&'static str, String)>,
    tables: tables::Tables,
    sankey: Option<sankey::Sankey>,
    map: Option<map::Map>,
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
    let cost = format!("Total cost {}", grouped(solution.cost()));
    let (headline, verdict) = match solution.status() {
        Status::Infeasible(proof) => (
            format!("{} cannot be delivered", grouped(proof.shortfall)),
            format!("No plan exists: {}.", outcome.blockage(proof).join(" ")),
        ),
        Status::Stopped(reason) => {
            let bound = solution
                .lower_bound()
                .map(|bound| format!(" The optimum is at least {}.", grouped(bound)));
            let off =
                format!("Flows are out of balance by {} of the mass", percent(solution.residual()));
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
    let nodes: usize = solution.problem().layer_sizes().sum();
    let mut facts = vec![
        ("Mass", grouped(solution.problem().mass())),
        (
            "Network",
            format!("{} nodes in {} layers", grouped(nodes as f64), outcome.model.layers.len()),
        ),
        (
            "Run",
            format!("{} passes in {} on {}", solution.passes(), outcome.time(), outcome.backend),
        ),
    ];
    let flows = (!solution.plans().is_empty()).then(|| flows::Flows::of(outcome));
    if flows.is_some() {
        facts.insert(1, ("Cost a unit", short(solution.cost() / solution.problem().mass())));
    }
    Ok(Page {
        status: solution.status().name(),
        headline,
        verdict,
        facts,
        tables: tables::Tables::of(outcome),
        sankey: flows.as_ref().map(sankey::Sankey::of),
        map: flows.as_ref().and_then(|flows| map::Map::of(outcome, &flows.arcs)),
        convergence: convergence::plot(outcome)?,
    })
}

/// How far from optimal a solved plan can be.
fn optimality(outcome: &Outcome<'_>) -> String {
    let solution = outcome.solution;
    let (Some(bound), cost) = (solution.lower_bound(), solution.cost()) else {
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
                " That costs at most {} more than the cheapest plan.",
                short(epsilon * solution.problem().mass() * spread)
            )
        });
        return format!(
            "This is the optimum with flows spread by an entropy term of weight {}.{}",
            figure(epsilon),
            most.unwrap_or_default()
        );
    };
    if cost - bound <= 1e-9 * cost.abs() {
        return "This is the optimum: the lower bound proves that no plan costs less.".to_owned();
    }
    let share = (bound > 0.0).then(|| format!(" ({})", percent((cost - bound) / bound)));
    format!(
        "This costs at most {}{} more than the optimum, which is at least {}.",
        short(cost - bound),
        share.unwrap_or_default(),
        grouped(bound)
    )
}

/// A figure with its thousands marked.
fn grouped(value: f64) -> String {
    let mut text = figure(value);
    if !text.contains('e') && value.is_finite() {
        let (sign, end) = (usize::from(value < 0.0), text.find('.').unwrap_or(text.len()));
        (sign + 1..end).rev().skip(2).step_by(3).for_each(|at| text.insert(at, ','));
    }
    text
}

/// A figure to four digits, or in whole units if it has more.
fn short(value: f64) -> String {
    grouped(if value.abs() >= 1e3 {
        value.round()
    } else {
        format!("{value:.3e}").parse().unwrap_or(value)
    })
}

fn percent(share: f64) -> String {
    match 100.0 * share {
        large if large.abs() >= 0.1 || large == 0.0 => format!("{large:.1}%"),
        small => format!("{}%", figure(format!("{small:.0e}").parse().unwrap_or(small))),
    }
}

/// A name cut to fit beside a shape.
fn clipped(name: &str, most: usize) -> String {
    match name.char_indices().nth(most - 1).filter(|_| name.chars().nth(most).is_some()) {
        Some((end, _)) => format!("{}…", &name[..end]),
        None => name.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn figures_are_marked_and_cut() {
        assert_eq!(
            [-1234567.5, 999.0, -100.0, 1e20].map(super::grouped),
            ["-1,234,567.5", "999", "-100", "1e20"]
        );
        assert_eq!([0.123456, 12345.6].map(super::short), ["0.1235", "12,346"]);
        assert_eq!(["Köln", "Kölner"].map(|name| super::clipped(name, 4)), ["Köln", "Köl…"]);
    }
}
