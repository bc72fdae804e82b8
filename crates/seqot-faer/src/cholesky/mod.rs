//! The choice of a factorisation.
//!
//! A chain in order of layer, and a mesh in order of distance from one corner, have all their entries
//! near the diagonal. Dense products within that [`band`] are quicker than finding the order with the
//! least fill, which [`supernodal`] does for the other matrices.

mod band;
mod ordering;
mod supernodal;

use band::{Band, Profile};
use seqot_core::SparseMatrix;
use seqot_core::backend::{Cholesky, Envelope, FactorSize};
use supernodal::Supernodal;

use crate::processor;

/// Up to this much work a plain factor is made sooner than faer, on its first call, has asked the
/// processor for its caches.
const SMALL: f64 = 4e6;
/// A search by breadth takes about a third of this work for each entry, and saves only a part of the factor's.
const SEARCHING: f64 = 150.0;
/// The same for the order of least degree.
const LEAST_DEGREE: f64 = 1500.0;

/// Whether an order that takes this `work` for each of a matrix's `entries` may pay. It cannot if
/// they fill much of the factor already.
fn may_repay(work: f64, entries: usize, size: FactorSize) -> bool {
    size.entries > 8 * entries && size.work > work * entries as f64
}

pub(crate) fn plan(lower: SparseMatrix) -> Option<Box<dyn Cholesky>> {
    let entries = lower.parts().1.len();
    let envelope = Envelope::new(lower);
    let plain = envelope.size();
    let lower = envelope.into_matrix();
    let wants_products = plain.work > SMALL && processor::runs_faer_products();
    let profile = wants_products.then(|| narrowest(&lower)).filter(Profile::is_wide);
    let size = profile.as_ref().map_or(plain, Profile::size);
    if may_repay(LEAST_DEGREE, entries, size)
        && let Some(sparser) = Supernodal::new(lower.clone())
        && sparser.size().work < size.work
    {
        return Some(Box::new(sparser));
    }
    Some(match profile {
        Some(profile) => Box::new(Band::new(lower, profile)),
        None => Box::new(Envelope::new(lower)),
    })
}

fn narrowest(lower: &SparseMatrix) -> Profile {
    let given = Profile::new(lower, (0..lower.shape().0 as u32).collect());
    if !may_repay(SEARCHING, lower.parts().1.len(), given.size()) {
        return given;
    }
    let searched = Profile::new(lower, ordering::by_breadth(lower));
    if searched.size().work < given.size().work { searched } else { given }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A square mesh of `side` unknowns each way, numbered in no useful order.
    fn mesh(side: usize, diagonal: f64) -> SparseMatrix {
        let unknowns = side * side;
        let number = |cell: usize| cell * 101 % unknowns;
        let across = (0..unknowns).filter(|cell| cell % side > 0).map(|cell| [cell, cell - 1]);
        let down = (side..unknowns).map(|cell| [cell, cell - side]);
        let edges = across.chain(down).map(|cells| cells.map(number));
        let entries = edges.map(|[j, k]| (j.max(k), j.min(k), -1.0));
        let entries = entries.chain((0..unknowns).map(|j| (j, j, diagonal)));
        SparseMatrix::from_entries(unknowns, unknowns, entries).unwrap()
    }

    fn assert_solves(factor: &mut dyn Cholesky, lower: &SparseMatrix) {
        let wanted = Vec::from_iter((0..lower.shape().0).map(|j| (j as f64).cos()));
        let mut values = vec![0.0; wanted.len()];
        for (j, k, entry) in lower.entries() {
            values[j] += entry * wanted[k];
            values[k] += if j == k { 0.0 } else { entry * wanted[j] };
        }
        assert!(factor.refill(lower) && factor.factorize());
        factor.solve(&mut values);
        assert!(values.iter().zip(wanted).all(|(got, wanted)| (got - wanted).abs() < 1e-11));
    }

    #[test]
    fn both_factors_solve_a_mesh_and_refuse_an_indefinite_one() {
        for side in [1, 5, 8, 43] {
            let lower = mesh(side, 4.0);
            let mut band = Band::new(lower.clone(), narrowest(&lower));
            let mut supernodal = Supernodal::new(lower.clone()).unwrap();
            assert!(band.size().entries <= side * side * (side + 40));
            for factor in [&mut band as &mut dyn Cholesky, &mut supernodal] {
                assert_solves(factor, &lower);
                assert_solves(factor, &mesh(side, 7.0));
                assert!(factor.refill(&mesh(side, -1.0)) && !factor.factorize());
            }
        }
    }
}
