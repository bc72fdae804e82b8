//! The backend suite on 2 and 3 ranks. It has legs of one row, which leave ranks without any.

mod launcher;

use std::ops::ControlFlow;

use seqot_core::{
    Cost, Problem, Progress, Settings, Status, StopReason, conformance, solve_observed,
};
use seqot_faer::Faer;
use seqot_mpi::Mpi;

fn main() {
    if std::env::args().any(|arg| arg == "--rank") {
        let backend = Mpi::new(Box::new(Faer::with_threads(1).unwrap())).unwrap();
        conformance::all(&backend);
        return one_rank_cancels_all(&backend);
    }
    for ranks in ["2", "3"] {
        let status = launcher::mpirun()
            .args(["-n", ranks])
            .arg(std::env::current_exe().unwrap())
            .arg("--rank")
            .status();
        assert!(status.expect("mpirun is installed").success(), "on {ranks} ranks");
    }
}

fn one_rank_cancels_all(backend: &Mpi) {
    let problem =
        Problem::chain([Cost::row_major(2, 3, vec![0.0, 1.0, 3.0, 2.0, 0.0, 1.0]).unwrap()])
            .build()
            .unwrap();
    let mut observer = |_: &Progress| {
        if backend.rank() == 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let solution =
        solve_observed(&problem, &Settings::regularised(0.1), backend, &mut observer).unwrap();
    assert_eq!(solution.status(), &Status::Stopped(StopReason::Cancelled));
}
