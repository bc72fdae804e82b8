//! `cargo xtask pot`: POT's own tests, with seqot under them.

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

/// It names each test that the patch may make fail.
const PAGE: &str = "docs/pot.md";

/// Runs the tests of the release of POT that CI pins. `arguments` go to pytest.
pub fn run(shell: &Shell, arguments: &[String]) -> Result<()> {
    let root = shell.current_dir();
    let requirements = shell.read_file(".ci/requirements.txt")?;
    let pot = requirements.lines().find(|line| line.starts_with("POT==")).context("no POT")?;
    let page = shell.read_file(PAGE)?;

    let _folder = shell.push_dir(shell.create_dir("target/pot")?);
    let programs = if cfg!(windows) { "venv/Scripts" } else { "venv/bin" };
    let python = shell.current_dir().join(programs).join("python");
    cmd!(shell, "python3 -m venv venv").run().context("POT's tests need Python 3 with venv")?;
    let pip = || cmd!(shell, "{python} -m pip --quiet");
    pip().args(["install", pot, "pytest", "scikit-learn"]).run()?;
    pip()
        .args(["install", "--force-reinstall", "--no-deps"])
        .arg(root.join("crates/seqot-py"))
        .run()?;

    let release = pot.replace("POT==", "pot-");
    if !shell.path_exists(format!("{release}.tar.gz")) {
        pip().args(["download", "--no-deps", "--no-binary=POT", pot]).run()?;
    }
    // Only the tests, so that they import the POT that is installed.
    shell.remove_path("test")?;
    cmd!(shell, "tar -xzf {release}.tar.gz --strip-components=1 {release}/test").run()?;
    shell.copy_file(root.join("xtask/pot/conftest.py"), "conftest.py")?;
    // Its own settings keep pytest from looking for those of this repository.
    shell.write_file("pytest.ini", "[pytest]\ntestpaths = test\n")?;

    let failures = |arguments: &[String]| -> Result<Vec<String>> {
        let pytest = cmd!(shell, "{python} -m pytest -q --tb=no -rfE --disable-warnings");
        let output = pytest.args(arguments).ignore_status().output()?;
        let report = String::from_utf8_lossy(&output.stdout);
        // pytest exits with 1 if tests fail, and with more if it cannot run them.
        let complaint = String::from_utf8_lossy(&output.stderr);
        ensure!(matches!(output.status.code(), Some(0 | 1)), "{report}{complaint}");
        println!("{}", report.lines().last().unwrap_or_default());
        Ok(failed(&report))
    };
    println!("Under the patch:");
    let mut differing = failures(&[&["--seqot".into()], arguments].concat())?;
    if !differing.is_empty() {
        println!("Those that failed, on POT alone:");
        let alone = failures(&differing)?;
        differing.retain(|test| !alone.contains(test));
    }
    differing.iter().for_each(|test| println!("Differs: {test}"));
    differing.retain(|test| !page.contains(&format!("`{}`", function(test))));
    ensure!(differing.is_empty(), "{PAGE} does not explain {differing:#?}");
    Ok(())
}

/// The tests that the short summary of a report lists.
fn failed(report: &str) -> Vec<String> {
    let lines = report.lines();
    let faults =
        lines.filter_map(|line| line.strip_prefix("FAILED ").or(line.strip_prefix("ERROR ")));
    faults.filter_map(|fault| fault.split(" - ").next()).map(str::to_owned).collect()
}

/// The name of a test without its file and its parameters.
fn function(test: &str) -> &str {
    let plain = test.split('[').next().unwrap_or(test);
    plain.rsplit("::").next().unwrap_or(plain)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_report_gives_the_names_of_its_failures() {
        let report = ".F\nFAILED test/test_ot.py::test_emd[numpy-a b] - assert 1 == 2\n1 failed";
        let failed = super::failed(report);
        assert_eq!(failed, ["test/test_ot.py::test_emd[numpy-a b]"]);
        assert_eq!(super::function(&failed[0]), "test_emd");
    }
}
