//! `seqot solve`.

use std::process::ExitCode;
use std::time::Instant;

use anyhow::Result;
use seqot::Status;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::args::SolveArgs;
use crate::output::{self, Outcome, ResultFolder};
use crate::{input, progress};

const STOPPED: u8 = 3;
const INFEASIBLE: u8 = 4;

pub fn run(args: SolveArgs) -> Result<ExitCode> {
    let (model, from_file) = input::load(&args.input)?;
    let options = args.options.over(from_file);
    let mut settings = options.settings()?;
    let backend = seqot::backend_named(
        options.backend.as_deref().unwrap_or(default_backend()),
        options.threads,
    )?;
    if let Some(folder) = &args.resume {
        settings = settings.warm_start(output::read_warm_start(folder)?);
    }
    let memory = available_memory();
    let mut display = progress::Display::new(options.tolerance());
    // Opened now, so that no long solve ends at a folder that cannot take it.
    let folder = args
        .out
        .as_deref()
        .map(|path| ResultFolder::open(path, args.format, &model))
        .transpose()?;

    let started = Instant::now();
    let problem = model.problem(options.normalize, memory)?;
    let solved = seqot::solve_observed(
        &problem,
        &settings.memory_limit(memory),
        backend.as_ref(),
        &mut display,
    );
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

/// The bytes that the machine, and the cgroup if there is one, can still give.
fn available_memory() -> usize {
    let system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    );
    let limits = [
        Some(system.available_memory()),
        system.cgroup_limits().map(|cgroup| cgroup.total_memory.saturating_sub(cgroup.rss)),
    ];
    // Zero is what a system reports when it does not know.
    limits
        .into_iter()
        .flatten()
        .filter(|&bytes| bytes > 0)
        .min()
        .map_or(usize::MAX, |bytes| bytes.try_into().unwrap_or(usize::MAX))
}
