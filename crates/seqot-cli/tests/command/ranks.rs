//! The command under `mpirun`.

#[path = "../../../seqot-mpi/tests/launcher/mod.rs"]
mod launcher;

use super::Desk;

/// One rank for each of `costs`; the exit status and both outputs.
fn run(desk: &Desk, costs: &[&str], goal: &str) -> (Option<i32>, String, String) {
    let mut command = launcher::mpirun();
    for (rank, cost) in costs.iter().enumerate() {
        command.args((rank > 0).then_some(":")).args(["-n", "1", env!("CARGO_BIN_EXE_seqot")]);
        command.args(
            format!("solve --json --backend mpi --threads 1 --out out --cost {cost} {goal}")
                .split_whitespace(),
        );
    }
    let output = command.current_dir(desk.path("")).output().unwrap();
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn one_rank_speaks_for_all() {
    let desk = Desk::with(&[("c.csv", "0,1,4\n3,1,2\n")]);
    for goal in ["--epsilon 0.5", "--delta 1e-6"] {
        let (code, stdout, _) = run(&desk, &["c.csv"; 3], goal);
        let summary: serde_json::Value = serde_json::from_str(&stdout).unwrap();
        assert_eq!((code, &summary["backend"]), (Some(0), &"mpi".into()));
        desk.costs(&format!("--cost c.csv {goal}"), summary["cost"].as_f64().unwrap());
    }
    let (code, _, stderr) = run(&desk, &["c.csv", "absent.csv"], "");
    assert_eq!(
        (code, stderr.matches("error: on rank 1: cannot read absent.csv").count()),
        (Some(1), 1),
        "{stderr}"
    );
}
