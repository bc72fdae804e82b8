//! The `seqot` command.

fn main() -> std::process::ExitCode {
    seqot_cli::run(std::env::args_os())
}
