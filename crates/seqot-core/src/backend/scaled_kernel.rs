//! A plan in the form that an iteration holds it, and groups of its nodes.

use seqot_simd::Isa;

use super::{Gibbs, Kernel, Scratch};

/// A plan as `diag(u) K diag(v)`.
#[non_exhaustive]
pub struct ScaledKernel<'k> {
    /// `K`.
    pub kernel: &'k dyn Kernel,
    /// What `K` was made from.
    pub gibbs: &'k Gibbs<'k>,
    /// The scaling of the rows.
    pub u: &'k [f64],
    /// The scaling of the columns.
    pub v: &'k [f64],
}

/// A partition of the rows or columns of a leg.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Groups<'g> {
    /// The number of groups.
    pub count: usize,
    /// The group of each row or column.
    pub of: &'g [u32],
}

impl<'g> Groups<'g> {
    /// The groups of some of the rows or columns.
    #[must_use]
    pub fn part(self, range: std::ops::Range<usize>) -> Self {
        Self { of: &self.of[range], ..self }
    }
}

impl<'k> ScaledKernel<'k> {
    /// The plan `diag(u) kernel diag(v)`, where the kernel was made from `gibbs`.
    pub fn new(kernel: &'k dyn Kernel, gibbs: &'k Gibbs<'k>, u: &'k [f64], v: &'k [f64]) -> Self {
        Self { kernel, gibbs, u, v }
    }

    /// The time of one pass, in dense entries.
    pub(crate) fn work(&self) -> usize {
        self.kernel.work().unwrap_or(self.gibbs.cost.entries())
    }

    /// The plan, with the scalings in its potentials.
    pub(crate) fn absorbed(&self) -> Gibbs<'k> {
        let Gibbs { rows, columns, epsilon, .. } = self.gibbs;
        let [rows, columns] = [(rows, self.u), (columns, self.v)].map(|(terms, scalings)| {
            terms.iter().zip(scalings).map(|(term, x)| term + epsilon * x.ln()).collect()
        });
        Gibbs { cost: self.gibbs.cost.clone(), rows, columns, ..*self.gibbs }
    }

    /// Adds row `j` of `diag(u) K` to `sums`.
    pub(crate) fn add_row(&self, j: usize, sums: &mut [f64]) {
        if !self.kernel.add_row(j, self.u[j], sums) {
            let mut scratch = Scratch::default();
            let (costs, exponents) = self.gibbs.row(j, &mut scratch);
            let mut entries = vec![0.0_f64; costs.values.len()];
            Isa::best().gibbs(exponents, &mut entries);
            entries
                .iter()
                .enumerate()
                .for_each(|(at, entry)| sums[costs.column(at)] += self.u[j] * entry);
        }
    }
}
