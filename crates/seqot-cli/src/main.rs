//! The `seqot` command: files to a model, the model to the engine, the solution to files.

mod args;
mod input;
mod model;
mod options;
mod output;
mod progress;
mod solve;
mod team;

use std::process::ExitCode;

use clap::Parser;

use args::{Cli, Command};

/// Bad input or a failed write. clap takes 2, for wrong usage.
const FAILED: u8 = 1;

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Solve(args) => solve::run(&args),
    };
    outcome.unwrap_or_else(|error| {
        output::to_stderr(&format!("error: {error:#}"));
        ExitCode::from(FAILED)
    })
}
