//! The Python package, built as a wheel and tested outside the checkout.

use std::path::PathBuf;
use std::time::UNIX_EPOCH;

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

/// The listings of each of these run as one program.
const PAGES: [&str; 6] = [
    "README.md",
    "docs/python.md",
    "docs/grids.md",
    "docs/pot.md",
    "docs/autograd.md",
    "crates/seqot-py/README.md",
];

/// Builds the wheel, and installs it for the `python3` on the path.
pub fn install(shell: &Shell) -> Result<()> {
    let root = shell.current_dir();
    let package = root.join("crates/seqot-py");
    let away = shell.create_temp_dir()?;
    let away = away.path();
    // maturin gives the sdist's files a fixed date in the past, by which Cargo would take whatever
    // an earlier run compiled for fresh.
    let now = UNIX_EPOCH.elapsed()?.as_secs();
    // The wheel is built from the sdist, which proves that to be whole.
    cmd!(shell, "maturin build --sdist --profile dev -m {package}/Cargo.toml --out {away}")
        .env("CARGO_TARGET_DIR", root.join("target"))
        .env("SOURCE_DATE_EPOCH", now.to_string())
        .run()?;
    let is_wheel = |path: &PathBuf| path.extension().is_some_and(|extension| extension == "whl");
    let wheel =
        shell.read_dir(away)?.into_iter().find(is_wheel).context("maturin made no wheel")?;
    Ok(cmd!(shell, "python3 -m pip install --quiet --force-reinstall --no-deps {wheel}").run()?)
}

/// Tests the package that [`install`] left.
pub fn test(shell: &Shell) -> Result<()> {
    let root = shell.current_dir();
    let package = root.join("crates/seqot-py");
    let away = shell.create_temp_dir()?;
    let away = away.path();
    shell.create_dir(away.join("tests"))?;
    for test in shell.read_dir(package.join("tests"))?.iter().filter(|path| path.is_file()) {
        shell.copy_file(test, away.join("tests"))?;
    }
    let _away = shell.push_dir(away);
    cmd!(shell, "python3 -m pytest -q tests").run()?;
    cmd!(shell, "python3 -m mypy.stubtest seqot._native --mypy-config-file {root}/crates/seqot-py/pyproject.toml").run()?;
    for page in PAGES {
        let text = shell.read_file(root.join(page))?;
        let listings =
            text.split("```python\n").skip(1).filter_map(|rest| rest.split("```").next());
        cmd!(shell, "python3 -W error -")
            .stdin(listings.collect::<String>())
            .ignore_stdout()
            .run()
            .context(page)?;
    }
    for example in ["through_time", "flow", "morph"] {
        cmd!(shell, "python3 {package}/examples/{example}.py picture.png").run()?;
    }
    Ok(())
}
