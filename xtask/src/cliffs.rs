//! `cargo xtask cliffs`: the slowest cells of a cross of data, shapes, rules and goals.

use anyhow::Result;
use serde_json::Value;
use xshell::{Shell, cmd};

use crate::report::{self, Table, ratio, seconds};

/// The cells listed for each goal.
const LISTED: usize = 12;
/// A cell that takes this many times its baseline is a cliff.
const CLIFF: f64 = 5.0;

fn number(row: &Value, field: &str) -> f64 {
    row[field].as_f64().unwrap_or(f64::NAN)
}

fn for_each_entry(row: &Value) -> f64 {
    number(row, "seconds") / number(row, "entries")
}

fn slowdown(row: &Value) -> f64 {
    number(row, "seconds") / number(row, "baseline")
}

fn median(rows: &[&Value], figure: fn(&Value) -> f64) -> f64 {
    let mut figures: Vec<f64> = rows.iter().map(|row| figure(row)).collect();
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

pub fn run(shell: &Shell, scale: &str, seed: &str, words: &[String]) -> Result<()> {
    let run = cmd!(
        shell,
        "cargo run --release -p seqot-benches --bin cliffs -- {scale} {seed} {words...}"
    );
    let rows: Vec<Value> =
        run.read()?.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    let mut by_goal: Vec<&Value> = rows.iter().collect();
    by_goal.sort_by_key(|row| row["goal"].as_str());
    let sections = by_goal.chunk_by_mut(|x, y| x["goal"] == y["goal"]).map(section);
    let text = sections.collect::<Vec<_>>().join("\n");
    report::save(shell, "cliffs", &text, rows.into())
}

/// A summary of the cells of one goal, and a table of those that take longest for each entry.
fn section(rows: &mut [&Value]) -> String {
    rows.sort_by(|x, y| for_each_entry(y).total_cmp(&for_each_entry(x)));
    let typical = median(rows, for_each_entry);
    let mut table = Table::new(["cell", "time", "passes", "an entry", "/ median", "/ baseline"]);
    for row in rows.iter().take(LISTED) {
        let name = row["name"].as_str().unwrap_or_default();
        table.push([
            format!("{name}{}", if row["solved"] == true { "" } else { " (not solved)" }),
            seconds(row["seconds"].as_f64()),
            row["passes"].to_string(),
            seconds(Some(for_each_entry(row))),
            ratio(Some(for_each_entry(row)), Some(typical)),
            ratio(row["seconds"].as_f64(), row["baseline"].as_f64()),
        ]);
    }
    format!(
        "{}: {} cells, {} not solved, {} over {CLIFF} times their baseline. \
         The median takes {} an entry, and {:.1} times its baseline.\n\n{table}",
        rows[0]["goal"].as_str().unwrap_or_default(),
        rows.len(),
        rows.iter().filter(|row| row["solved"] != true).count(),
        rows.iter().filter(|row| slowdown(row) > CLIFF).count(),
        seconds(Some(typical)),
        median(rows, slowdown),
    )
}
