//! Pairing rows with columns, as a problem of one leg.

use seqot_simd::Isa;

use crate::{Cost, Error, Problem, Solution};

/// The best way to pair rows with columns, each at most once, so that all of the fewer have a partner.
///
/// Solve its [`problem`](Self::problem) exactly, by any entry point, and ask for the
/// [`pairs`](Self::pairs).
#[derive(Clone, Debug)]
pub struct Assignment<'a> {
    problem: Problem<'a>,
    /// Whether the columns are the sources. They are if there are more, since only supply can be spare.
    turned: bool,
}

impl<'a> Assignment<'a> {
    /// The pairs of the least total cost. `+inf` forbids a pair.
    ///
    /// # Errors
    ///
    /// If there is no row or no column. NaN and `-inf` are refused here or by the solve.
    pub fn cheapest(cost: Cost<'a>) -> Result<Self, Error> {
        let (rows, columns) = cost.shape();
        let turned = 0 < rows && rows < columns;
        // The solve would name the place with its row and column swapped.
        if turned {
            check(&cost)?;
        }
        let cost = if turned { cost.transposed() } else { cost };
        let (sources, sinks) = cost.shape();
        let chain = Problem::chain([cost]).supply(vec![1.0; sources]).demand(vec![1.0; sinks]);
        Ok(Self { problem: chain.surplus(sources > sinks).build()?, turned })
    }

    /// The pairs of the largest total profit. `-inf` forbids a pair, and so does an entry missing from
    /// sparse profits. The problem has a negated copy of them as its costs.
    ///
    /// # Errors
    ///
    /// If there is no row or no column, for NaN and `+inf`, and for want of memory.
    pub fn most_profitable(profit: &Cost<'a>) -> Result<Self, Error> {
        let (rows, columns) = profit.shape();
        let cost = if profit.is_sparse() {
            profit.mapped(|_, _, profit| -profit)
        } else {
            let mut costs = profit.to_dense()?;
            costs.iter_mut().for_each(|cost| *cost = -*cost);
            Cost::row_major(rows, columns, costs)?
        };
        if let Err(Error::InvalidCost { row, column, value, .. }) = check(&cost) {
            return Err(Error::Malformed(format!(
                "the profit at row {row}, column {column} is {}; a profit is a number, or -inf for no pair",
                -value
            )));
        }
        Self::cheapest(cost)
    }

    /// The problem, with a mass of 1 at each node.
    pub fn problem(&self) -> &Problem<'a> {
        &self.problem
    }

    /// The `(row, column)` of each pair in order of row, from an exact `solution` of the problem.
    /// `None` if that is not solved, as when forbidden pairs leave some node without a partner.
    pub fn pairs(&self, solution: &Solution<'_>) -> Option<Vec<(usize, usize)>> {
        let plan =
            solution.plans().first().filter(|plan| solution.is_solved() && plan.is_sparse())?;
        let mut pairs = Vec::with_capacity(plan.shape().1);
        plan.for_each(|j, k, _| pairs.push(if self.turned { (k, j) } else { (j, k) }));
        pairs.sort_unstable();
        Some(pairs)
    }
}

/// Refuses NaN and `-inf`. Distances have neither, and finite stored costs take only a vector pass.
fn check(cost: &Cost<'_>) -> Result<(), Error> {
    let stored = cost.stored();
    let is_finite = stored.is_some_and(|costs| Isa::best().magnitude(costs).is_finite());
    if is_finite || cost.points().is_some() { Ok(()) } else { cost.check(0) }
}
