//! `seqot solve`.

use std::process::ExitCode;
use std::time::Instant;

use anyhow::Result;
use seqot::Status;

use crate::args::SolveArgs;
use crate::model::{Model, print_rescaling};
use crate::options::Options;
use crate::output::{Destination, EarlierResult, Outcome, Report};
use crate::team::Team;
use crate::{input, progress, signals, terminal};

const STOPPED: u8 = 3;
const INFEASIBLE: u8 = 4;

pub fn run(args: &SolveArgs) -> Result<ExitCode> {
    let (model, from_file) = match input::load(&args.input) {
        Ok((model, from_file)) => (Ok(model), from_file),
        Err(error) => (Err(error), Options::default()),
    };
    let options = args.options.clone().over(from_file);
    let team = Team::join(&options)?;
    match team.together(model).and_then(|model| solve(args, &options, &model, &team)) {
        outcome if team.leads() => outcome,
        _ => Ok(ExitCode::SUCCESS),
    }
}

fn solve(args: &SolveArgs, options: &Options, model: &Model, team: &Team) -> Result<ExitCode> {
    if team.leads() {
        model.print_notes();
        if options.maximize && model.layers.iter().any(|layer| layer.costs.is_some()) {
            terminal::to_stderr(
                "note: with --maximize the costs at nodes are profits too; give a charge as a negative one",
            );
        }
    }
    let mut settings = options.settings()?;
    let mut rounded = false;
    if let Some(folder) = &args.resume {
        let earlier = team.together(EarlierResult::read(folder))?;
        settings = settings.warm_start(earlier.start);
        rounded = earlier.may_be_rescaled;
    }
    signals::listen();
    let mut display = progress::Display::new(options.tolerance(), team.leads());
    // Opened now, so that no long solve ends at a place that cannot take its result.
    let out = args.out.as_deref().filter(|_| team.leads());
    let out =
        team.together(out.map(|path| Destination::open(path, args.format, model)).transpose())?;
    let report = args.report.as_deref().filter(|_| team.leads());
    let report = team.together(report.map(Report::open).transpose())?;

    let started = Instant::now();
    let problem = if rounded { model.rounded_problem(options) } else { model.problem(options) };
    let problem = team.together(problem)?;
    let solved = seqot::solve_observed(&problem, &settings, team.backend(), &mut display);
    let solution = solved.map_err(|error| model.explain(error))?;
    let seconds = started.elapsed().as_secs_f64();
    let history = display.finish();
    if !team.leads() {
        return Ok(ExitCode::SUCCESS);
    }
    print_rescaling(solution.problem());

    let outcome = Outcome {
        model,
        solution: &solution,
        backend: team.backend().name(),
        seconds,
        history: &history,
        has_fixed_ends: options.has_fixed_ends(),
        has_profits: options.maximize,
        inputs: args.input.paths().map(|path| path.display().to_string()).collect(),
    };
    // A failed write must not cost the user the summary, nor a closed terminal the report.
    let written = out.map_or(Ok(()), |out| out.write(&outcome));
    let printed = terminal::to_stdout(&if args.json {
        format!("{:#}", outcome.json())
    } else {
        outcome.summary()
    });
    written.and(report.map_or(Ok(()), |report| report.write(&outcome))).and(printed)?;
    Ok(match solution.status() {
        Status::Solved => ExitCode::SUCCESS,
        Status::Infeasible(_) => ExitCode::from(INFEASIBLE),
        _ => ExitCode::from(STOPPED),
    })
}
