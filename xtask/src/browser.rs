//! Loads reports in headless Chromium, and checks what they show.

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --dump-dom";

/// The command must have been built without `--release`.
pub fn run(shell: &Shell) -> Result<()> {
    let folder = shell.create_temp_dir()?;
    let folder = folder.path();
    let small = folder.join("small.csv");
    let long = folder.join("long.csv");
    let page = folder.join("report.html");
    shell.write_file(
        &small,
        shell
            .read_file("examples/depots/nodes.csv")?
            .replace(",,,650", ",,,5")
            .replace(",,,800", ",,,8"),
    )?;
    shell.write_file(&long, "from,<b>x</b>,y\n<b>x</b>,1,2\ny,3,1\n")?;
    let words = |text: &str| text.split(' ').map(str::to_owned).collect::<Vec<_>>();
    let cases = [
        (
            words("examples/freight/problem.toml"),
            ["This is the optimum", "Map of the flows", "Newark"],
        ),
        (words("examples/depots/problem.toml"), ["Shadow price", "100%", "passing by"]),
        (words("examples/seasons/problem.toml"), ["Bottlenecks", "Unused supply", "at sites"]),
        (
            words("examples/rooms/problem.toml --epsilon 0.1"),
            ["Convergence", "passes over the costs", "Lanes"],
        ),
        (vec![format!("--cost={}", long.display()); 400], ["397 stages", "&lt;b&gt;x", "Lanes"]),
        (
            [
                words("--surplus --arcs examples/depots/arcs.csv --nodes"),
                vec![small.display().to_string()],
            ]
            .concat(),
            ["infeasible", "What blocks it", "Central depot"],
        ),
    ];
    // Chromium will not start as root with its sandbox.
    let as_root = cmd!(shell, "id -u").quiet().read()? == "0";
    for (args, wanted) in cases {
        shell.remove_path(&page)?;
        cmd!(shell, "target/debug/seqot solve {args...} --report {page}")
            .quiet()
            .ignore_status()
            .ignore_stdout()
            .run()?;
        let flags = FLAGS.split_whitespace();
        let sandbox = as_root.then_some("--no-sandbox");
        let shown = cmd!(
            shell,
            "chromium {flags...} {sandbox...} --user-data-dir={folder}/profile file://{page}"
        )
        .ignore_stderr()
        .read()?;
        ensure!(
            wanted.iter().all(|text| shown.contains(text)) && !shown.contains("<b>"),
            "a report does not show all of {wanted:?} as text"
        );
    }
    Ok(())
}
