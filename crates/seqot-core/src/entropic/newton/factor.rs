//! A factorised Laplacian, and the correction that it gives.

use std::ops::Range;

use super::condensed;
use super::laplacian::Laplacian;
use super::unknowns::{NONE, Unknowns, segments};
use crate::SparseMatrix;
use crate::backend::{Cholesky, FactorSize};
use crate::dual::scaling::Scaling;
use crate::entropic::iterate::Iterate;
use crate::entropic::predict::weighted_mean;

/// A factor of this many bytes is made under any memory limit: a thread's stack takes more.
const LEAST_ROOM: usize = 1 << 18;

pub struct Factor {
    unknowns: Unknowns,
    segments: Vec<Range<usize>>,
    /// Each node's degree when this was made, with that of a node tied to it.
    node_degrees: Vec<f64>,
    /// The degree of each unknown then.
    degrees: Vec<f64>,
    /// The factor is that of the matrix with its rows and columns multiplied by this.
    scale: Vec<f64>,
    cholesky: Box<dyn Cholesky>,
    /// The move of each unknown from the iterate that this was made at.
    first_step: Option<Vec<f64>>,
}

/// The lower triangle of the Laplacian of `weights` with `rest` on its diagonal, scaled to a unit
/// diagonal; and that scale.
fn scaled(
    rest: &[f64],
    weights: impl Iterator<Item = (u32, u32, f64)> + Clone,
) -> (SparseMatrix, Vec<f64>) {
    let mut scale = rest.to_vec();
    weights.clone().for_each(|(j, k, weight)| {
        for unknown in [j, k].into_iter().filter(|&unknown| unknown != NONE) {
            scale[unknown as usize] += weight;
        }
    });
    scale.iter_mut().for_each(|diagonal| *diagonal = diagonal.sqrt().recip());
    let off_diagonal = weights.filter(|&(j, k, _)| j.max(k) != NONE).map(|(j, k, weight)| {
        let (j, k) = (j.max(k) as usize, j.min(k) as usize);
        (j, k, -weight * scale[j] * scale[k])
    });
    let entries = off_diagonal.chain((0..rest.len()).map(|j| (j, j, 1.0)));
    (SparseMatrix::summed((rest.len(), rest.len()), entries), scale)
}

/// The backend's plan for `lower`, if its factor fits in memory.
fn planned(scaling: &Scaling<'_, '_>, lower: SparseMatrix) -> Option<Box<dyn Cholesky>> {
    let cholesky = condensed::plan(scaling.engine.backend, lower)?;
    (cholesky.size().entries <= Factor::room(scaling) / size_of::<f64>()).then_some(cholesky)
}

impl Factor {
    /// The bytes that a factor may take.
    pub fn room(scaling: &Scaling<'_, '_>) -> usize {
        scaling.spare_memory().max(LEAST_ROOM)
    }

    /// Plans the factor over the unknowns of `laplacian`, with these `weights` between them.
    pub fn plan(
        scaling: &Scaling<'_, '_>,
        laplacian: &Laplacian,
        rest: &[f64],
        weights: impl Iterator<Item = (u32, u32, f64)> + Clone,
    ) -> Option<Self> {
        let (lower, scale) = scaled(rest, weights);
        Some(Self {
            unknowns: laplacian.unknowns.clone(),
            segments: segments(&scaling.engine.problem),
            node_degrees: laplacian.node_degrees.clone(),
            degrees: laplacian.degrees.clone(),
            scale,
            cholesky: planned(scaling, lower)?,
            first_step: None,
        })
    }

    /// The plan for other weights, which may be `in_place` of the last.
    pub fn reweighted(
        mut self,
        scaling: &Scaling<'_, '_>,
        rest: &[f64],
        weights: impl Iterator<Item = (u32, u32, f64)> + Clone,
        in_place: bool,
    ) -> Option<Self> {
        let (lower, scale) = scaled(rest, weights);
        if !(in_place && self.cholesky.refill(&lower)) {
            self.cholesky = planned(scaling, lower)?;
        }
        Some(Self { scale, ..self })
    }

    pub fn size(&self) -> FactorSize {
        self.cholesky.size()
    }

    pub fn make(mut self) -> Option<Self> {
        self.cholesky.factorize().then_some(self)
    }

    pub fn with_first_step(self, moves: Vec<f64>) -> Self {
        Self { first_step: Some(moves), ..self }
    }

    /// The iterate has moved, and the first step is no longer its own.
    pub fn leave_start(&mut self) {
        self.first_step = None;
    }

    fn parts(&self) -> impl Iterator<Item = (usize, usize)> {
        let parts = self.unknowns.of.iter().enumerate().filter(|(_, unknown)| **unknown != NONE);
        parts.map(|(node, &unknown)| (node, unknown as usize))
    }

    /// The imbalance of each unknown.
    pub fn gather(&self, here: &Iterate) -> Vec<f64> {
        let mut sums = vec![0.0; self.scale.len()];
        for (node, unknown) in self.parts() {
            // A node that has since gained flow must not push harder than the factor expects.
            let limit = 2.0 * self.node_degrees[node];
            let push = if here.degree[node] > limit { limit / here.degree[node] } else { 1.0 };
            sums[unknown] += (push * here.gradient[node]).clamp(-limit, limit);
        }
        sums
    }

    /// Turns imbalances into moves.
    pub fn solve(&mut self, values: &mut [f64]) {
        values.iter_mut().zip(&self.scale).for_each(|(value, scale)| *value *= scale);
        self.cholesky.solve(values);
        values.iter_mut().zip(&self.scale).for_each(|(value, scale)| *value *= scale);
    }

    /// Adds to `step` what the Laplacian's solution has beyond the moves of single unknowns, which
    /// the relaxation in `step` already covers, and better.
    pub fn correct(&mut self, here: &Iterate, step: &mut [f64]) {
        let (mut moves, covered) = match self.first_step.clone() {
            Some(moves) => {
                let mut covered = vec![0.0; moves.len()];
                self.parts()
                    .for_each(|(node, unknown)| covered[unknown] += here.degree[node] * step[node]);
                (moves, covered)
            }
            None => {
                let imbalances = self.gather(here);
                let mut moves = imbalances.clone();
                self.solve(&mut moves);
                (moves, imbalances)
            }
        };
        let local = covered.iter().zip(&self.degrees).map(|(covered, degree)| covered / degree);
        moves.iter_mut().zip(local).for_each(|(moved, local)| *moved -= local);
        self.parts().for_each(|(node, unknown)| step[node] += moves[unknown]);
        self.move_idle_nodes(here, &moves, step);
    }

    /// An idle node follows those on the same legs. Left behind, it would be flooded.
    fn move_idle_nodes(&self, here: &Iterate, moves: &[f64], step: &mut [f64]) {
        let idle = &self.unknowns.idle;
        for nodes in self.segments.iter().filter(|_| !idle.is_empty()) {
            let [first, end] =
                [nodes.start, nodes.end].map(|node| idle.partition_point(|&idle| idle < node));
            if first == end {
                continue;
            }
            let moved =
                |node: usize| moves.get(self.unknowns.of[node] as usize).copied().unwrap_or(0.0);
            let mean = weighted_mean(nodes.clone().map(|node| (here.degree[node], moved(node))));
            idle[first..end].iter().for_each(|&node| step[node] += mean);
        }
    }
}
