//! The command, run as a user runs it.

mod arrays;
mod columns;
mod grids;
#[cfg(target_os = "linux")]
mod limits;
mod networks;
mod plans;
mod problem_files;
#[cfg(feature = "mpi")]
mod ranks;
mod reports;
mod results;
#[cfg(unix)]
mod signals;
mod tableaux;
mod text_tables;
mod totals;
mod workbooks;

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

/// A folder to run in.
struct Desk(tempfile::TempDir);

struct Run {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn with<C: AsRef<[u8]>>(files: &[(&str, C)]) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, content)| desk.write(name, content));
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_seqot"));
        let examples = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples");
        command
            .current_dir(self.0.path())
            .args(args.split_whitespace().map(|arg| arg.replace("EXAMPLES", examples)));
        command
    }

    fn run(&self, args: &str) -> Run {
        let output = self.command(args).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { code: output.status.code().unwrap(), stdout, stderr }
    }

    #[track_caller]
    fn solve(&self, args: &str, code: i32) -> Value {
        let run = self.run(&format!("solve --json {args}"));
        // Most tests leave the masses out, and only the note on that is let through.
        let mut said = run.stderr.lines().filter(|line| !line.ends_with("is uniform with total 1"));
        assert_eq!((run.code, said.next()), (code, None), "{}", run.stderr);
        serde_json::from_str(&run.stdout).unwrap()
    }

    #[track_caller]
    fn costs(&self, args: &str, wanted: f64) {
        let cost = self.solve(args, 0)["cost"].as_f64().unwrap();
        assert!((cost - wanted).abs() <= 1e-5 * wanted.abs(), "the cost is {cost}, not {wanted}");
    }

    /// As `costs`, with notes allowed and `note` among them.
    #[track_caller]
    fn costs_noting(&self, args: &str, wanted: f64, note: &str) {
        let run = self.run(&format!("solve --json {args}"));
        assert!(run.code == 0 && run.stderr.contains(note), "exit {}: {}", run.code, run.stderr);
        let cost = serde_json::from_str::<Value>(&run.stdout).unwrap()["cost"].as_f64().unwrap();
        assert!((cost - wanted).abs() <= 1e-5 * wanted.abs(), "the cost is {cost}, not {wanted}");
    }

    #[track_caller]
    fn refuses(&self, args: &str, words: &[&str]) {
        let run = self.run(&format!("solve {args}"));
        assert_eq!(run.code, 1, "{}{}", run.stdout, run.stderr);
        words
            .iter()
            .for_each(|word| assert!(run.stderr.contains(word), "no {word:?} in {}", run.stderr));
    }
}

#[test]
fn the_freight_example_names_its_busiest_hubs() {
    let run = Desk::with::<&str>(&[]).run("solve EXAMPLES/freight/problem.toml");
    assert_eq!((run.code, run.stderr.as_str()), (0, ""));
    assert!(
        run.stdout.starts_with("solved") && run.stdout.contains("busiest in hubs\n  Newark"),
        "{}",
        run.stdout
    );
}

#[test]
fn exit_statuses_tell_the_outcomes_apart() {
    let desk = Desk::with(&[("c.csv", "1,2\n4,2\n"), ("walled.csv", "from,x,y\np,1,\nq,1,\n")]);
    assert_eq!(desk.run("solve").code, 2);
    assert_eq!(desk.run("solve --cost c.csv --epsilon 1 --delta 1").code, 2);
    desk.refuses("--cost c.csv --epsilon -1", &["epsilon", "-1"]);
    desk.refuses("--cost absent.csv --epsilon 1", &["absent.csv"]);
    desk.refuses("--cost c.csv --epsilon 1 --backend abacus", &["abacus", "faer"]);
    assert_eq!(
        desk.solve("--cost c.csv --epsilon 0.1 --max-iter 1 --method paper", 3)["reason"],
        "iteration-limit"
    );
    let infeasible = desk.solve("--cost walled.csv --epsilon 1", 4);
    assert_eq!(
        (&infeasible["shortfall"], &infeasible["blocking"]["sinks"][0]),
        (&0.5.into(), &"y".into())
    );
    assert!(infeasible["cost"].is_null());
}

#[test]
fn check_gives_the_shape_and_finds_faults_without_solving() {
    let desk = Desk::with(&[("c.csv", "1,-inf\n")]);
    for (example, shape) in
        [("depots", "3 layers, 12 nodes, 3 legs"), ("rooms", "4 layers, 12 nodes, 5 legs")]
    {
        let run = desk.run(&format!("check EXAMPLES/{example}/problem.toml"));
        assert!(
            run.code == 0 && run.stdout.contains(shape) && run.stdout.contains(" kB "),
            "{}{}",
            run.stdout,
            run.stderr
        );
    }
    assert!(desk.run("check --cost c.csv").stderr.contains("row 0, column 1"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let desk = Desk::with::<&str>(&[]);
    assert!(desk.run("completions bash").stdout.contains("--epsilon"));
    for args in ["completions zsh", "solve EXAMPLES/rooms/problem.toml", "--help"] {
        let output = desk.command(args).stdout(std::io::pipe().unwrap().1).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]), "{args}");
    }
}
