//! The kernel of a grid as `diag(row sums)` times one stage for each axis, and the sums of its plan.

use std::ops::Range;

use seqot_simd::{Isa, PANEL, Pass};

use super::grid_of;
use super::stage::{LOWEST_FLOOR, Lanes, Panel, Stage};
use crate::backend::{Gibbs, Kernel, Serial, Sums, Workers};
use crate::sum;

/// Beyond this many times epsilon, the cost across a grid would leave its stages no digits.
const STEEPEST: f64 = 1e15;

pub(crate) struct GridKernel {
    stages: Vec<(Stage, Vec<Panel>)>,
    row_sums: Vec<f64>,
    floor: f64,
    /// What the panels of a stage give, one after another.
    results: Vec<Lanes>,
}

/// The stages of a leg on a grid, and the logarithms that go into the first.
fn stages(gibbs: &Gibbs<'_>) -> Option<(Vec<Stage>, Vec<f64>)> {
    let (grid, distances) = grid_of(gibbs)?;
    let logs: Vec<f64> = gibbs.columns.iter().map(|term| term / gibbs.epsilon).collect();
    let is_in_range = super::highest((grid, distances)) < STEEPEST * gibbs.epsilon
        && logs.iter().all(|&log| log.abs() < STEEPEST || log == f64::NEG_INFINITY);
    let stages = grid.axes.iter().map(|&axis| Stage::new(distances, axis, gibbs.epsilon));
    is_in_range.then(|| (stages.collect(), logs))
}

/// The sums of the rows, from the logarithms that the last stage gives.
fn row_sums(gibbs: &Gibbs<'_>, mut logs: Vec<f64>) -> Vec<f64> {
    let terms = logs.iter_mut().zip(&gibbs.rows);
    terms.for_each(|(log, row)| *log += (row + gibbs.offset) / gibbs.epsilon);
    Isa::best().exp(&mut logs);
    logs
}

impl GridKernel {
    /// A kernel that may leave out entries below `floor`. `None` unless the costs are a sum over the axes
    /// of a grid, and it takes at most `most` bytes.
    pub fn new(gibbs: &Gibbs<'_>, floor: f64, most: usize, workers: &dyn Workers) -> Option<Self> {
        let kernel = Self::relative(gibbs, floor, most, workers)?;
        let largest = kernel.row_sums.iter().copied().fold(1.0, f64::max);
        if largest == 1.0 {
            return Some(kernel);
        }
        drop(kernel);
        let kernel = Self::relative(gibbs, floor / largest, most, workers)?;
        Some(Self { floor: kernel.floor * largest, ..kernel })
    }

    /// The same for entries below this `share` of the sum of their row.
    pub fn relative(
        gibbs: &Gibbs<'_>,
        share: f64,
        most: usize,
        workers: &dyn Workers,
    ) -> Option<Self> {
        let log_floor = share.ln().clamp(LOWEST_FLOOR, 0.0);
        let (stages, mut logs) = stages(gibbs)?;
        let mut room = most / size_of::<Lanes>();
        let mut built = Vec::new();
        for stage in stages {
            let threads = stage.threads(workers);
            let mut lines = workers.map(threads, stage.panels(), |panel| {
                let mut lanes = Vec::new();
                stage.gather(panel, &logs, &mut lanes);
                (stage.bands(&lanes, log_floor), lanes, None)
            });
            let weights = lines.iter().flat_map(|(bands, ..)| bands).map(Range::len).sum::<usize>();
            room = room.checked_sub(weights + stage.panels() * stage.side())?;
            workers.for_each(threads, lines.iter_mut(), |(bands, lanes, panel)| {
                *panel = Some(stage.panel(lanes, std::mem::take(bands)));
            });
            for (panel, (_, lanes, _)) in lines.iter().enumerate() {
                stage.scatter(panel, lanes, &mut logs);
            }
            built.push((stage, lines.into_iter().filter_map(|(.., panel)| panel).collect()));
        }
        let row_sums = row_sums(gibbs, logs);
        Some(Self { stages: built, row_sums, floor: log_floor.exp(), results: Vec::new() })
    }

    /// Multiplies `values` by the stage with this `number`, or by its transpose.
    fn carry(&mut self, number: usize, values: &mut [f64], back: bool, workers: &dyn Workers) {
        let (stage, panels) = &self.stages[number];
        self.results.resize(panels.len() * stage.side(), [0.0; PANEL]);
        let tasks = panels.iter().zip(self.results.chunks_mut(stage.side())).enumerate();
        workers.for_each(stage.threads(workers), tasks, |(at, (panel, out))| {
            let mut lanes = Vec::new();
            stage.gather(at, values, &mut lanes);
            match back {
                true => stage.apply_transposed(panel, &mut lanes, out),
                false => stage.apply(panel, &lanes, out),
            }
        });
        let results = self.results.chunks(stage.side()).enumerate();
        results.for_each(|(at, lanes)| stage.scatter(at, lanes, values));
    }

    fn forward(&mut self, v: &[f64], kv: &mut [f64], workers: &dyn Workers) {
        kv.copy_from_slice(v);
        (0..self.stages.len()).for_each(|number| self.carry(number, kv, false, workers));
        kv.iter_mut().zip(&self.row_sums).for_each(|(mean, sum)| *mean *= sum);
    }

    fn backward(&mut self, u: &[f64], ktu: &mut [f64], workers: &dyn Workers) {
        ktu.iter_mut().zip(u).zip(&self.row_sums).for_each(|((sent, u), sum)| *sent = u * sum);
        (0..self.stages.len()).rev().for_each(|number| self.carry(number, ktu, true, workers));
    }
}

impl Kernel for GridKernel {
    fn apply(&mut self, v: &[f64], kv: &mut [f64]) {
        self.forward(v, kv, &Serial);
    }

    fn apply_transposed(&mut self, u: &[f64], ktu: &mut [f64]) {
        self.backward(u, ktu, &Serial);
    }

    fn pass(&mut self, mut pass: Pass<'_>, workers: &dyn Workers) {
        self.forward(pass.v, pass.kv, workers);
        (0..pass.kv.len()).for_each(|j| _ = pass.finish_row(j, pass.kv[j]));
        self.backward(pass.u, pass.ktu, workers);
    }

    fn floor(&self) -> f64 {
        self.floor
    }

    fn work(&self) -> Option<usize> {
        let of_stage = |(stage, panels): &(Stage, Vec<Panel>)| {
            panels.iter().map(|panel| stage.work(panel)).sum::<usize>()
        };
        Some(self.stages.iter().map(of_stage).sum())
    }
}

/// The sums of a plan on a grid. What they leave out of each is below its last digit.
pub(crate) fn measure(gibbs: &Gibbs<'_>, workers: &dyn Workers) -> Option<Sums> {
    let (logs, mean_costs) = logs_and_costs(gibbs, true, workers)?;
    let rows = row_sums(gibbs, logs);
    let turned = gibbs.transposed();
    let columns = row_sums(&turned, logs_and_costs(&turned, false, workers)?.0);
    Some(Sums { cost: gibbs.epsilon * sum::weighted(&rows, &mean_costs), rows, columns })
}

/// For each row, `epsilon * log` of its sum without its own term.
pub(crate) fn log_sums(gibbs: &Gibbs<'_>, workers: &dyn Workers) -> Option<Vec<f64>> {
    let (logs, _) = logs_and_costs(gibbs, false, workers)?;
    Some(logs.into_iter().map(|log| gibbs.epsilon * log + gibbs.offset).collect())
}

/// The logarithms that the last stage gives, and `with_costs` each row's mean cost in units of epsilon.
/// It holds one panel at a time.
fn logs_and_costs(
    gibbs: &Gibbs<'_>,
    with_costs: bool,
    workers: &dyn Workers,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let (stages, mut logs) = stages(gibbs)?;
    let mut means = vec![0.0; if with_costs { logs.len() } else { 0 }];
    for stage in stages {
        let log_floor = (0.5 * f64::EPSILON / stage.side() as f64).ln();
        let costs = with_costs.then(|| stage.shared_costs());
        let found = workers.map(stage.threads(workers), stage.panels(), |at| {
            let mut lanes = Vec::new();
            stage.gather(at, &logs, &mut lanes);
            let bands = stage.bands(&lanes, log_floor);
            let panel = stage.panel(&mut lanes, bands);
            let Some(costs) = &costs else { return (lanes, Vec::new()) };
            // The mean cost of this stage, and the mean over it of those before.
            let mut before = vec![[1.0; PANEL]; stage.side()];
            let [mut own, mut all] = [before.clone(), before.clone()];
            stage.multiply(&panel, costs, &before, &mut own);
            stage.gather(at, &means, &mut before);
            stage.apply(&panel, &before, &mut all);
            Isa::best().axpy(1.0, own.as_flattened(), all.as_flattened_mut());
            (lanes, all)
        });
        for (at, (of_logs, of_means)) in found.iter().enumerate() {
            stage.scatter(at, of_logs, &mut logs);
            stage.scatter(at, of_means, &mut means);
        }
    }
    Some((logs, means))
}
