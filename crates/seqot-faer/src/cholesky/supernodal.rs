//! faer's sparse Cholesky in the order of least degree, supernodal where the factor has dense blocks.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{ColMut, Conj, Par, Side};
use seqot_core::backend::{Cholesky, FactorSize};
use seqot_core::{SparseMatrix, zeroed_matrix};

use crate::processor;

pub struct Supernodal {
    /// The rows of the lower triangle are the columns of the upper.
    lower: SparseMatrix,
    starts: Vec<u32>,
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
    scratch: MemBuffer,
}

fn pattern<'m>(lower: &'m SparseMatrix, starts: &'m [u32]) -> SymbolicSparseColMatRef<'m, u32> {
    SymbolicSparseColMatRef::new_checked(
        starts.len() - 1,
        starts.len() - 1,
        starts,
        None,
        lower.parts().1,
    )
}

impl Supernodal {
    pub fn new(lower: SparseMatrix) -> Option<Self> {
        let starts: Vec<u32> = lower
            .parts()
            .0
            .iter()
            .map(|&start| i32::try_from(start).ok().map(i32::cast_unsigned))
            .collect::<Option<_>>()?;
        let mut params = CholeskySymbolicParams::default();
        if !processor::runs_faer_products() {
            params.supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SIMPLICIAL;
        }
        let symbolic = factorize_symbolic_cholesky(
            pattern(&lower, &starts),
            Side::Upper,
            SymmetricOrdering::Amd,
            params,
        )
        .ok()?;
        let scratch =
            MemBuffer::try_new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)).ok()?;
        Some(Self { lower, starts, symbolic, factor: Vec::new(), scratch })
    }
}

impl Cholesky for Supernodal {
    fn size(&self) -> FactorSize {
        let mut size = FactorSize::default();
        size.entries = self.symbolic.len_val();
        size.work = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(factor) => factor
                .col_ptr()
                .windows(2)
                .map(|column| 2.0 * f64::from(column[1] - column[0]).powi(2))
                .sum(),
            SymbolicCholeskyRaw::Supernodal(factor) => (0..factor.n_supernodes())
                .map(|s| {
                    let width = f64::from(factor.supernode_end()[s] - factor.supernode_begin()[s]);
                    let below = factor.supernode(s).pattern().len() as f64;
                    // Products run at the speed of the processor, and scattering them at that of memory.
                    0.1 * width * (width * width / 3.0 + width * below + below * below)
                        + 2.0 * below * below
                })
                .sum(),
        };
        size
    }

    fn factorize(&mut self) -> bool {
        let needed =
            self.symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let (Ok(factor), Ok(mut scratch)) =
            (zeroed_matrix(1, self.symbolic.len_val()), MemBuffer::try_new(needed))
        else {
            return false;
        };
        self.factor = factor;
        let matrix = SparseColMatRef::new(pattern(&self.lower, &self.starts), self.lower.parts().2);
        let regularisation = Default::default();
        let stack = MemStack::new(&mut scratch);
        self.symbolic
            .factorize_numeric_llt(
                &mut self.factor,
                matrix,
                Side::Upper,
                regularisation,
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_ok()
    }

    fn refill(&mut self, lower: &SparseMatrix) -> bool {
        self.lower.clone_from(lower);
        true
    }

    fn solve(&mut self, rhs: &mut [f64]) {
        let rhs = ColMut::from_slice_mut(rhs).as_mat_mut();
        let stack = MemStack::new(&mut self.scratch);
        LltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            rhs,
            Par::Seq,
            stack,
        );
    }
}
