//! A kernel that stores nothing: each pass computes its entries from the costs.

use seqot_simd::{Entry, Isa, PADDING, Pass};

use super::{Gibbs, Kernel, Precision, Scratch, Serial, Workers};

/// Computing an entry takes about as long as reading this many stored ones.
const ENTRY_COST: usize = 3;

pub(super) struct Recomputed<'a> {
    /// With its rows along the lines of the costs.
    source: Gibbs<'a>,
    /// Whether those are the kernel's columns.
    turned: bool,
    single: bool,
    /// The column sums of each band of rows but the first.
    partial: Vec<f64>,
}

impl<'a> Recomputed<'a> {
    pub fn new(gibbs: &Gibbs<'a>, precision: Precision, workers: &dyn Workers) -> Self {
        let turned = gibbs.cost.is_transposed();
        let source = if turned { gibbs.transposed() } else { gibbs.clone() };
        let (rows, columns) = source.shape();
        let bands = rows.div_ceil(workers.band(rows, source.cost.entries()));
        let partial = vec![0.0; (bands - 1) * columns];
        Self { source, turned, single: precision == Precision::Single, partial }
    }

    fn sweep(&mut self, pass: Pass<'_>, workers: &dyn Workers) {
        let (source, single) = (&self.source, self.single);
        workers.pass_in_bands(pass, &mut self.partial, |first, band| match single {
            true => sweep::<f32>(source, first, band),
            false => sweep::<f64>(source, first, band),
        });
    }
}

fn sweep<T: Entry>(gibbs: &Gibbs<'_>, first: usize, mut band: Pass<'_>) {
    let (isa, mut scratch) = (Isa::best(), Scratch::default());
    let mut entries = vec![T::zeroed(); band.v.len().next_multiple_of(PADDING)];
    band.ktu.fill(0.0);
    for j in 0..band.u.len() {
        let sum = isa.gibbs_dot(gibbs.row(first + j, &mut scratch).1, band.v, &mut entries);
        let weight = band.finish_row(j, sum);
        if weight != 0.0 {
            isa.add_row(weight, &entries, band.ktu);
        }
    }
}

impl Kernel for Recomputed<'_> {
    fn apply(&mut self, v: &[f64], kv: &mut [f64]) {
        let (u, ktu) = (&mut vec![0.0; kv.len()], &mut vec![0.0; v.len()]);
        self.pass(Pass { v, u, targets: None, kv, ktu }, &Serial);
    }

    fn apply_transposed(&mut self, u: &[f64], ktu: &mut [f64]) {
        let (v, kv) = (&vec![0.0; ktu.len()], &mut vec![0.0; u.len()]);
        self.pass(Pass { v, u: &mut u.to_vec(), targets: None, kv, ktu }, &Serial);
    }

    fn pass(&mut self, mut pass: Pass<'_>, workers: &dyn Workers) {
        if !self.turned {
            return self.sweep(pass, workers);
        }
        let mut v = pass.v.to_vec();
        let turned = Pass { v: pass.u, u: &mut v, targets: None, kv: pass.ktu, ktu: pass.kv };
        self.sweep(turned, workers);
        // A row's sum is known only once every line has been read, so fitting takes a second read.
        if pass.targets.is_some() {
            (0..pass.u.len()).for_each(|j| _ = pass.finish_row(j, pass.kv[j]));
            v.fill(0.0);
            let ktu = &mut vec![0.0; pass.u.len()];
            self.sweep(Pass { v: pass.u, u: &mut v, targets: None, kv: pass.ktu, ktu }, workers);
        }
    }

    fn floor(&self) -> f64 {
        if self.single { f32::LOWEST.exp() } else { f64::LOWEST.exp() }
    }

    fn work(&self) -> Option<usize> {
        Some(self.source.cost.entries().saturating_mul(ENTRY_COST))
    }
}
