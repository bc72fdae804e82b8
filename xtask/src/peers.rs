//! `cargo xtask bench --peers`: seqot against other solvers.

use anyhow::{Context, Result};
use serde_json::Value;
use xshell::{Shell, cmd};

use crate::bench::fairly;
use crate::plot::Plot;
use crate::report::{self, Table, ratio, seconds};

/// The program behind each plot, its title and its axes.
const PLOTS: [(&str, &str, &str, &str); 2] = [
    ("convergence", "Two legs of 1000 points in the plane", "passes", "residual"),
    (
        "crossover",
        "Two legs between points in the plane, unregularised",
        "nodes a layer",
        "seconds",
    ),
];

const EVERYDAY: &str = "everyday";
/// The suites that need only the Python package and these peers.
const LIGHT: [(&str, &str); 5] = [
    (EVERYDAY, "requirements-everyday.txt"),
    ("growth", "requirements-everyday.txt"),
    ("grids", "requirements-everyday.txt"),
    ("patch", "requirements-everyday.txt"),
    ("divergence", "requirements-divergence.txt"),
];

pub fn run(shell: &Shell, quick: bool, only: Option<&str>) -> Result<()> {
    let light = LIGHT.into_iter().find(|(suite, _)| only == Some(suite));
    let requirements = light.map_or("requirements.txt", |(_, requirements)| requirements);
    let venv = report::path(shell, "venv")?;
    let python = venv.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" });
    cmd!(shell, "python3 -m venv {venv}").run().context("the peers need Python 3 with venv")?;
    cmd!(shell, "{python} -m pip install --quiet -r benches/peers/{requirements}").run()?;
    cmd!(shell, "{python} -m pip install --quiet --force-reinstall --no-deps crates/seqot-py")
        .run()?;
    if light.is_none() {
        build_programs(shell)?;
    }

    let quick = quick.then_some("--quick");
    for (name, title, x, y) in
        PLOTS.into_iter().filter(|plot| only.is_none_or(|only| only.contains(plot.0)))
    {
        let curves: Vec<Value> =
            serde_json::from_str(&cmd!(shell, "target/release/{name} {quick...}").read()?)?;
        shell.write_file(
            report::path(shell, &format!("{name}.json"))?,
            Value::from(&curves[..]).to_string(),
        )?;
        let curves = curves.iter().map(|curve| {
            Ok((text(&curve["name"]).to_owned(), serde_json::from_value(curve["points"].clone())?))
        });
        Plot { title, x, y, curves: curves.collect::<Result<_>>()? }
            .save(&report::path(shell, &format!("{name}.svg"))?)?;
    }

    let only = only.map(|only| format!("--only={only}"));
    let race = cmd!(shell, "{python} -B benches/peers/race.py target/release {quick...} {only...}");
    let rows: Vec<Value> = serde_json::from_str(&fairly(race).read()?)?;
    let tables = distinct(&rows, "suite").into_iter().map(|suite| {
        let rows: Vec<Value> = rows.iter().filter(|row| row["suite"] == suite).cloned().collect();
        let summary = (suite == EVERYDAY).then(|| typical_and_worst(&rows)).flatten();
        format!("### {suite}\n\n{}\n{}", table(&rows), summary.unwrap_or_default())
    });
    report::save(shell, "peers", &tables.collect::<String>(), rows.into())
}

fn build_programs(shell: &Shell) -> Result<()> {
    let mpi = cmd!(shell, "mpirun --version")
        .quiet()
        .ignore_stderr()
        .read()
        .ok()
        .map(|_| "--features=seqot-cli/mpi");
    if mpi.is_none() {
        println!(
            "Skipping MPI. On Debian: apt-get install libopenmpi-dev openmpi-bin libclang-dev"
        );
    }
    let build = cmd!(
        shell,
        "cargo build --release -p seqot-cli -p seqot-benches --features seqot-benches/wass {mpi...}"
    );
    Ok(build.run()?)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// The values of one field, in order of first appearance.
fn distinct<'r>(rows: &'r [Value], field: &str) -> Vec<&'r str> {
    let all: Vec<&str> = rows.iter().map(|row| text(&row[field])).collect();
    (0..all.len()).filter(|&i| !all[..i].contains(&all[i])).map(|i| all[i]).collect()
}

fn time_if_right(row: &Value) -> Option<f64> {
    row["seconds"].as_f64().filter(|_| row["fault"].is_null())
}

/// The time of each instance's quickest peer over that of the first solver, lowest first. It is
/// zero where the first solver has no right answer. An instance that only it solves is left out.
fn speedups(rows: &[Value]) -> Vec<(f64, &str)> {
    let of_instance = |instance| {
        let mut times = rows.iter().filter(|row| row["instance"] == instance).map(time_if_right);
        let Some(ours) = times.next()? else { return Some((0.0, instance)) };
        Some((times.flatten().reduce(f64::min)? / ours, instance))
    };
    let mut speedups: Vec<_> =
        distinct(rows, "instance").into_iter().filter_map(of_instance).collect();
    speedups.sort_by(|x, y| x.0.total_cmp(&y.0));
    speedups
}

fn typical_and_worst(rows: &[Value]) -> Option<String> {
    let speedups = speedups(rows);
    let (worst, worst_instance) = *speedups.first()?;
    let (best, best_instance) = *speedups.last()?;
    let count = speedups.len();
    // Of an even count, the lower of the middle two.
    let median = speedups[(count - 1) / 2].0;
    let [median, worst, best] = [median, worst, best].map(|times| ratio(Some(times), Some(1.0)));
    Some(format!(
        "Against the quickest peer on each of {count} instances, the median ratio is {median}. \
         The worst is {worst} ({worst_instance}), and the best {best} ({best_instance}).\n\n"
    ))
}

/// An instance a row and a solver a column. The first solver is the one that ratios are to.
fn table(rows: &[Value]) -> Table {
    let solvers = distinct(rows, "solver");
    let mut table = Table::new(["instance"].into_iter().chain(solvers.iter().copied()));
    for instance in distinct(rows, "instance") {
        let find = |solver: &str| {
            rows.iter().find(|row| row["instance"] == instance && row["solver"] == solver)
        };
        let ours = find(solvers[0]).and_then(time_if_right);
        let cells = solvers.iter().enumerate().map(|(column, solver)| {
            let Some(row) = find(solver) else { return "-".to_owned() };
            let memory = row["bytes"].as_f64().map(|bytes| format!(", {:.0} MB", bytes / 1e6));
            let time = match (row["seconds"].as_f64(), row["fault"].as_str()) {
                (None, fault) => fault.unwrap_or_default().to_owned(),
                (time, Some(fault)) => format!("{fault} after {}", seconds(time)),
                (time, None) if column == 0 => seconds(time),
                (time, None) => format!("{} ({})", seconds(time), ratio(time, ours)),
            };
            time + &memory.unwrap_or_default()
        });
        table.push([instance.to_owned()].into_iter().chain(cells));
    }
    table
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn ratios_are_to_the_quickest_right_peer_and_a_failure_is_the_worst() {
        let rows = [
            ("won", Some(1.0), None),
            ("won", Some(8.0), None),
            ("won", Some(4.0), None),
            ("won", Some(0.5), Some("cost apart")),
            ("failed", Some(1.0), Some("not solved")),
            ("failed", Some(9.0), None),
            ("alone", Some(1.0), None),
            ("alone", None, Some("over 20 s")),
        ];
        let rows = rows
            .map(|(name, time, fault)| json!({"instance": name, "seconds": time, "fault": fault}));
        assert_eq!(super::speedups(&rows), [(0.0, "failed"), (4.0, "won")]);
    }
}
