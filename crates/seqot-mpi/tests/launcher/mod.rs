//! Open MPI on this machine alone: shared memory and loopback.

use std::process::Command;

/// `mpirun`, waiting for its `-n`.
pub fn mpirun() -> Command {
    let mut command = Command::new("mpirun");
    command.args(
        "--oversubscribe --timeout 200 --mca btl self,vader --mca oob_tcp_if_include lo".split(' '),
    );
    // CI may run as root, which Open MPI otherwise refuses.
    command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
    command
}
