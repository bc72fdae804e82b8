//! `seqot solve`.

use std::process::ExitCode;
use std::time::Instant;

use anyhow::Result;
use seqot::Status;

use crate::args::SolveArgs;
use crate::output::{self, Outcome, ResultFolder};
use crate::{input, progress};

const STOPPED: u8 = 3;
const INFEASIBLE: u8 = 4;

pub fn run(args: SolveArgs) -> Result<ExitCode> {
    let (model, from_file) = input::load(&args.input)?;
    model.notes.iter().for_each(|note| output::to_stderr(&format!("note: {note}")));
    let options = args.options.over(from_file);
    let mut settings = options.settings()?;
    let backend = seqot::backend_named(
        options.backend.as_deref().unwrap_or(default_backend()),
        options.threads,
    )?;
    if let Some(folder) = &args.resume {
        settings = settings.warm_start(output::read_warm_start(folder)?);
    }
    let mut display = progress::Display::new(options.tolerance());
    // Opened now, so that no long solve ends at a folder that cannot take it.
    let folder = args
        .out
        .as_deref()
        .map(|path| ResultFolder::open(path, args.format, &model))
        .transpose()?;

    let started = Instant::now();
    let problem = model.problem(&options)?;
    let solved = seqot::solve_observed(&problem, &settings, backend.as_ref(), &mut display);
    let (solution, seconds) =
        (solved.map_err(|error| model.explain(error))?, started.elapsed().as_secs_f64());
    drop(display);

    let outcome = Outcome { model: &model, solution: &solution, backend: backend.name(), seconds };
    // A failed write must not cost the user the summary as well.
    let written = folder.map_or(Ok(()), |folder| folder.write(&outcome));
    output::to_stdout(&if args.json {
        format!("{:#}", outcome.json())
    } else {
        outcome.summary()
    })?;
    written?;
    Ok(match solution.status() {
        Status::Solved => ExitCode::SUCCESS,
        Status::Infeasible(_) => ExitCode::from(INFEASIBLE),
        _ => ExitCode::from(STOPPED),
    })
}

fn default_backend() -> &'static str {
    seqot::BACKENDS.first().unwrap_or(&"faer")
}
