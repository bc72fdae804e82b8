//! One leg's kernel, and the vectors of its last pass.

use std::ops::Range;

use seqot_simd::{Entry, Isa, Pass};

use super::ends::{EndKind, Rows};
use super::flows::Flows;
use super::storage::{BUILDING_BYTES, Room, SPARSE_BYTES};
use crate::backend::{Gibbs, Kernel, Near, Precision, ScaledKernel, share_above};
use crate::engine::Engine;
use crate::{Error, Leg, LinearBackend, Problem};

/// Between points, computing the tiles of this share of the entries is as quick as reading them all.
const FEW_TILES: f64 = 0.1;

/// How closely the kernels must follow the costs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    pub precision: Precision,
    /// Entries below this may be left out.
    pub floor: Option<f64>,
}

impl Accuracy {
    pub const FULL: Self = Self { precision: Precision::Double, floor: None };
}

pub struct LegKernel<'a> {
    /// Whether the kernel's rows are the leg's columns.
    pub flipped: bool,
    /// The nodes of the kernel's rows and columns.
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    /// What the rows are, if they are an end, and the masses that a pass would fit them to.
    pub end: Option<EndKind>,
    pub targets: Vec<f64>,
    /// A factor on the whole plan, from the mass correction.
    pub mass_factor: f64,
    pub room: Room,
    built: Option<(Gibbs<'a>, Box<dyn Kernel + 'a>)>,
    /// Whether that holds every entry.
    is_dense: bool,
    u: Vec<f64>,
    v: Vec<f64>,
    kv: Vec<f64>,
    ktu: Vec<f64>,
}

impl<'a> LegKernel<'a> {
    /// With no entries yet.
    pub fn new(problem: &Problem<'a>, leg: &Leg<'a>, Rows { flipped, end }: Rows) -> Self {
        let (rows, columns) = if flipped { (&leg.to, &leg.from) } else { (&leg.from, &leg.to) };
        // A pass knows a limit by its sign.
        let sign = if end == Some(EndKind::Spare) { -1.0 } else { 1.0 };
        let masses = problem.net_supply()[rows.clone()].iter().map(|net| net.copysign(sign));
        let [u, kv, v, ktu] = [rows, rows, columns, columns].map(|nodes| vec![0.0; nodes.len()]);
        Self {
            flipped,
            rows: rows.clone(),
            columns: columns.clone(),
            end,
            targets: if end.is_some() { masses.collect() } else { Vec::new() },
            mass_factor: 1.0,
            room: Room { dense: 0, sparse: 0 },
            built: None,
            is_dense: false,
            u,
            v,
            kv,
            ktu,
        }
    }

    /// The sign of a row's potential in the exponent; a column's has the other.
    pub fn sign(&self) -> f64 {
        if self.flipped { -1.0 } else { 1.0 }
    }

    /// The plan of the last pass, without the mass factor.
    pub fn plan(&self) -> ScaledKernel<'_> {
        let (gibbs, kernel) = self.built.as_ref().expect("kernels are built before they are used");
        ScaledKernel { kernel: kernel.as_ref(), gibbs, u: &self.u, v: &self.v }
    }

    /// The size below which entries were taken as zero; zero before there are any.
    pub fn floor(&self) -> f64 {
        self.built.as_ref().map_or(0.0, |(_, kernel)| kernel.floor())
    }

    /// The memory of the entries.
    pub fn bytes(&self) -> usize {
        let sparse = self.plan().kernel.as_sparse();
        let dense = if self.is_dense { self.room.dense } else { 0 };
        sparse.map_or(dense, |matrix| matrix.values.len() * SPARSE_BYTES)
    }

    pub fn build(
        &mut self,
        engine: &Engine<'a, '_>,
        gibbs: Gibbs<'a>,
        accuracy: Accuracy,
    ) -> Result<(), Error> {
        let gibbs = if self.flipped { gibbs.transposed() } else { gibbs };
        let backend = engine.backend;
        // A leg whose arcs all have bounds loses nothing by truncation, and needs no floor arcs for it.
        let floor = accuracy.floor.filter(|_| gibbs.cost.entries() > 0);
        let floor = floor.or(gibbs.cost.is_sparse().then(|| f64::LOWEST.exp()));
        let mut old = self
            .built
            .take()
            .map(|(_, kernel)| kernel)
            .filter(|_| self.is_dense && self.room.dense > 0);
        let light = floor.and_then(|floor| self.light_kernel(backend, &gibbs, accuracy, floor));
        self.is_dense = light.is_none() && self.room.dense > 0;
        let kernel = match light {
            Some(light) => light,
            None if !self.is_dense => {
                backend.recomputed_kernel(&gibbs, accuracy.precision, floor.unwrap_or(0.0))
            }
            None => {
                // An old kernel that cannot be refilled is freed before the new one is made.
                let refilled = old
                    .as_mut()
                    .is_some_and(|old| old.refill(&gibbs, accuracy.precision, backend.workers()));
                old.filter(|_| refilled)
                    .map_or_else(|| backend.kernel(&gibbs, accuracy.precision), Ok)?
            }
        };
        self.built = Some((gibbs, kernel));
        Ok(())
    }

    /// A kernel that is quicker than a dense one, because most entries are below `floor` or it is of a grid.
    fn light_kernel(
        &self,
        backend: &dyn LinearBackend,
        gibbs: &Gibbs<'a>,
        accuracy: Accuracy,
        floor: f64,
    ) -> Option<Box<dyn Kernel + 'a>> {
        let bytes = self.room.dense.max(self.room.sparse.saturating_mul(BUILDING_BYTES));
        let has_few_tiles =
            || Near::of_large(gibbs).is_some() && share_above(gibbs, |_| floor.ln()) < FEW_TILES;
        backend
            .sparse_kernel(gibbs, floor, self.room.sparse)
            .or_else(|| backend.grid_kernel(gibbs, floor, bytes))
            .or_else(|| {
                has_few_tiles().then(|| backend.recomputed_kernel(gibbs, accuracy.precision, floor))
            })
    }

    /// Takes the entries of `old`. `false` if it has none, or not between the same nodes.
    pub fn inherit(&mut self, old: Self) -> bool {
        if (&self.rows, &self.columns) == (&old.rows, &old.columns) {
            self.built = old.built;
            self.room = old.room;
            self.is_dense = old.is_dense;
        }
        self.built.is_some()
    }

    /// Reads the kernel at the moves `x`, and with `fit` scales the rows to their targets.
    pub fn pass(&mut self, engine: &Engine<'a, '_>, x: &[f64], fit: bool) {
        let isa = Isa::best();
        let sign = self.sign();
        let scale = |scalings: &mut [f64], nodes: &Range<usize>, sign: f64| {
            scalings.iter_mut().zip(&x[nodes.clone()]).for_each(|(scaling, x)| *scaling = sign * x);
            isa.exp(scalings);
        };
        scale(&mut self.v, &self.columns, -sign);
        if !fit || self.end == Some(EndKind::Spare) {
            scale(&mut self.u, &self.rows, sign);
        }
        if let Some((_, kernel)) = &mut self.built {
            let targets = fit.then_some(&self.targets[..]);
            let pass =
                Pass { v: &self.v, u: &mut self.u, targets, kv: &mut self.kv, ktu: &mut self.ktu };
            kernel.pass(pass, engine.backend.workers());
        }
    }

    /// Writes the moves that the last pass fitted the rows with.
    pub fn record_fit(&self, x: &mut [f64]) {
        /// The logarithms that are taken at once.
        const RUN: usize = 64;
        let sign = self.sign();
        let mut logs = [0.0; RUN];
        for (x, u) in x[self.rows.clone()].chunks_mut(RUN).zip(self.u.chunks(RUN)) {
            let logs = &mut logs[..u.len()];
            logs.copy_from_slice(u);
            Isa::best().ln(logs);
            for (x, &log) in x.iter_mut().zip(&*logs) {
                *x = if log > f64::NEG_INFINITY { sign * log } else { *x };
            }
        }
    }

    /// The total of the plan, without the mass factor.
    pub fn mass(&self) -> f64 {
        Isa::best().dot(&self.u, &self.kv)
    }

    /// The sums of the rows and of the columns of the plan, without the mass factor.
    pub fn sums(&self) -> [Vec<f64>; 2] {
        [(&self.u, &self.kv), (&self.v, &self.ktu)]
            .map(|(scalings, sums)| scalings.iter().zip(sums).map(|(x, y)| x * y).collect())
    }

    pub fn add_flows(&self, Flows { inflow, outflow }: &mut Flows) {
        let (of_rows, of_columns) =
            if self.flipped { (inflow, outflow) } else { (outflow, inflow) };
        let add = |flows: &mut [f64], scalings: &[f64], sums: &[f64]| {
            let terms = flows.iter_mut().zip(scalings).zip(sums);
            terms.for_each(|((flow, scaling), sum)| *flow += self.mass_factor * (scaling * sum));
        };
        add(&mut of_rows[self.rows.clone()], &self.u, &self.kv);
        add(&mut of_columns[self.columns.clone()], &self.v, &self.ktu);
    }
}
