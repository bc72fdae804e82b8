//! `cargo xtask bench`: the backends side by side, whole solves beside the speed of the memory,
//! and the gain of a reused solver.

use anyhow::Result;
use serde_json::Value;
use xshell::{Cmd, Shell, cmd};

use crate::plot::Plot;
use crate::report::{self, Table, ratio, seconds};

const BACKENDS: [&str; 3] = ["faer", "blas", "reference"];

/// Gives OpenBLAS its best kernels, and every large array the huge pages that NumPy and the
/// default backend ask for themselves.
pub fn fairly(command: Cmd<'_>) -> Cmd<'_> {
    command
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE")
        .env("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
}

pub fn run(shell: &Shell, quick: bool) -> Result<()> {
    let has_blas =
        cmd!(shell, "pkg-config --exists openblas").quiet().ignore_stderr().run().is_ok();
    let features = has_blas.then_some("--features=blas");
    let quick = quick.then_some("--quick");
    let run = cmd!(
        shell,
        "cargo run --release -p seqot-benches --bin backends {features...} -- {quick...}"
    );
    let rows: Vec<Value> = serde_json::from_str(&fairly(run).read()?)?;

    let mut table = Table::new([
        "legs x nodes",
        "read",
        "faer",
        "blas",
        "reference",
        "faer / read",
        "blas / faer",
        "solve, faer",
        "solve, blas",
    ]);
    for row in &rows {
        let read = row["read"].as_f64();
        let [faer, blas, reference] = BACKENDS.map(|name| row[name]["iteration"].as_f64());
        let times = [read, faer, blas, reference].map(seconds);
        let solves = ["faer", "blas"].map(|name| seconds(row[name]["solve"].as_f64()));
        let shape = format!("{} x {}", row["legs"], row["nodes"]);
        table.push(
            [shape]
                .into_iter()
                .chain(times)
                .chain([ratio(faer, read), ratio(blas, faer)])
                .chain(solves),
        );
    }
    let curve = |name: &str, time: &dyn Fn(&Value) -> &Value| {
        let point = |row: &Value| {
            row["nodes"].as_f64().zip(time(row).as_f64()).map(|(n, time)| (n, 1e9 * time / (n * n)))
        };
        (name.to_owned(), rows.iter().filter(|row| row["legs"] == 1).filter_map(point).collect())
    };
    let mut curves = BACKENDS.map(|name| curve(name, &|row| &row[name]["iteration"])).to_vec();
    curves.push(curve("reading memory", &|row| &row["read"]));
    let plot = Plot {
        title: "One iteration on one leg",
        x: "nodes a layer",
        y: "nanoseconds an entry",
        curves,
    };
    plot.save(&report::path(shell, "backends.svg")?)?;
    report::save(shell, "backends", &table.to_string(), rows.into())?;
    let run = cmd!(
        shell,
        "cargo run --release -p seqot-benches --bin solves {features...} -- {quick...}"
    );
    solves(shell, serde_json::from_str(&run.read()?)?)?;
    let run =
        cmd!(shell, "cargo run --release -p seqot-benches --bin reuse {features...} -- {quick...}");
    reuse(shell, serde_json::from_str(&run.read()?)?)?;
    if !has_blas {
        println!(
            "Skipped the blas backend: pkg-config finds no OpenBLAS. On Debian: apt-get install libopenblas-dev pkg-config"
        );
    }
    Ok(())
}

fn solves(shell: &Shell, rows: Vec<Value>) -> Result<()> {
    let mut table = Table::new(["instance", "auto", "passes", "auto / reads", "paper / auto"]);
    for row in &rows {
        let [auto, passes, read, paper] =
            ["seconds", "passes", "read", "paper"].map(|field| row[field].as_f64());
        let reads = passes.zip(read).map(|(passes, read)| passes * read);
        let name = row["name"].as_str().unwrap_or_default().to_owned();
        table.push([
            name,
            seconds(auto),
            row["passes"].to_string(),
            ratio(auto, reads),
            ratio(paper, auto),
        ]);
    }
    report::save(shell, "solves", &table.to_string(), rows.into())
}

fn reuse(shell: &Shell, rows: Vec<Value>) -> Result<()> {
    const WAYS: [&str; 3] = ["cold", "warm", "reused"];
    let mut table =
        Table::new(["instance", "cold", "warm start", "reused", "passes", "cold / reused"]);
    for row in &rows {
        let [cold, warm, reused] = WAYS.map(|way| row[way]["seconds"].as_f64());
        let passes = WAYS.map(|way| format!("{:.0}", row[way]["passes"].as_f64().unwrap_or(0.0)));
        table.push([
            row["name"].as_str().unwrap_or_default().to_owned(),
            seconds(cold),
            seconds(warm),
            seconds(reused),
            passes.join(", "),
            ratio(cold, reused),
        ]);
    }
    report::save(shell, "reuse", &table.to_string(), rows.into())
}
