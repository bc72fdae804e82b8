//! Static condensation: a factorisation that first eliminates many light unknowns in closed form.
//!
//! Between a wide layer and narrow ones, each node of the wide layer meets only a few others. With
//! `D` the diagonal of such unknowns, no two of which meet, `B` their entries with the rest, and `A`
//! the rest, only the Schur complement `A - B' inv(D) B` is left to factorise. A general ordering
//! would find the same, in several times the time of the factor.

use crate::SparseMatrix;
use crate::backend::{Cholesky, FactorSize, LinearBackend};

/// An unknown is light if it has less than this share of the entries of a typical neighbour.
const LIGHT: f64 = 0.25;
/// With a smaller share of light unknowns, most of the ordering would still be left to do.
const MOSTLY: f64 = 0.75;
/// The work of sorting one entry of `B`, and of one product of two, in dense entries of a pass.
const ENTRY_WORK: f64 = 60.0;
const PRODUCT_WORK: f64 = 5.0;

/// Where an unknown goes, and its number there.
#[derive(Clone, Copy)]
enum Place {
    Eliminated(u32),
    Kept(u32),
}

/// The parts of one matrix.
struct Blocks {
    /// `inv(D)`.
    reciprocals: Vec<f64>,
    /// `B`, with a row for each eliminated unknown.
    couplings: SparseMatrix,
    /// The lower triangle of the Schur complement.
    complement: SparseMatrix,
}

struct Condensed {
    places: Vec<Place>,
    reciprocals: Vec<f64>,
    couplings: SparseMatrix,
    /// The factor of the Schur complement, and its right-hand side.
    rest: Box<dyn Cholesky>,
    kept_values: Vec<f64>,
}

/// Plans the factor of `lower`, by condensation if that suits it.
pub fn plan(backend: &dyn LinearBackend, lower: SparseMatrix) -> Option<Box<dyn Cholesky>> {
    let Some(places) = places(&lower) else { return backend.cholesky(lower) };
    let Blocks { reciprocals, couplings, complement } = Blocks::of(&lower, &places);
    let kept_values = vec![0.0; complement.shape().0];
    // The two halves of a full node meet, so one of them waits for a second condensation.
    let rest = plan(backend, complement)?;
    Some(Box::new(Condensed { places, reciprocals, couplings, rest, kept_values }))
}

/// Eliminates each light unknown that meets no earlier eliminated one. `None` if few are light.
fn places(lower: &SparseMatrix) -> Option<Vec<Place>> {
    let unknowns = lower.shape().0;
    let before = |j: usize| lower.row(j).0.iter().map(|&k| k as usize).filter(move |&k| k != j);
    let mut degrees = vec![0_u32; unknowns];
    for j in 0..unknowns {
        before(j).for_each(|k| degrees[k] += 1);
        degrees[j] += before(j).count() as u32;
    }
    let moment = |power| degrees.iter().map(|&degree| f64::from(degree).powi(power)).sum::<f64>();
    let limit = LIGHT * moment(2) / moment(1);
    let is_light = |j: usize| f64::from(degrees[j]) < limit;
    if ((0..unknowns).filter(|&j| is_light(j)).count() as f64) < MOSTLY * unknowns as f64 {
        return None;
    }
    let mut places = Vec::with_capacity(unknowns);
    let mut eliminated = 0;
    for j in 0..unknowns {
        if is_light(j) && before(j).all(|k| matches!(places[k], Place::Kept(_))) {
            places.push(Place::Eliminated(eliminated));
            eliminated += 1;
        } else {
            places.push(Place::Kept(j as u32 - eliminated));
        }
    }
    (eliminated > 0).then_some(places)
}

impl Blocks {
    fn of(lower: &SparseMatrix, places: &[Place]) -> Self {
        let mut reciprocals = Vec::new();
        let mut couplings = Vec::with_capacity(lower.values.len());
        let mut own = SparseMatrix::with_columns(places.len());
        for (j, &place) in places.iter().enumerate() {
            let (columns, values) = lower.row(j);
            for (&k, &value) in columns.iter().zip(values) {
                match (place, places[k as usize]) {
                    (Place::Eliminated(_), Place::Eliminated(_)) => reciprocals.push(value.recip()),
                    (Place::Kept(_), Place::Kept(column)) => own.push(column as usize, value),
                    (Place::Eliminated(row), Place::Kept(column))
                    | (Place::Kept(column), Place::Eliminated(row)) => {
                        couplings.push((row, column, value));
                    }
                }
            }
            if matches!(place, Place::Kept(_)) {
                own.end_row();
            }
        }
        // The entries of each eliminated unknown have come in the order of the kept ones.
        let entries = couplings.iter().map(|&(j, k, value)| (j as usize, k as usize, value));
        let couplings = SparseMatrix::bucketed(reciprocals.len(), own.shape().0, entries);
        let complement = complement(&own, &couplings, &reciprocals);
        Self { reciprocals, couplings, complement }
    }
}

/// The lower triangle of `own - couplings' diag(reciprocals) couplings`, row by row.
fn complement(own: &SparseMatrix, couplings: &SparseMatrix, reciprocals: &[f64]) -> SparseMatrix {
    let kept = own.shape().0;
    let by_kept = couplings.transposed();
    let mut complement = SparseMatrix::with_columns(kept);
    let mut sums = vec![0.0; kept];
    // The last row that has had each column, and the columns of this row.
    let mut last_rows = vec![usize::MAX; kept];
    let mut columns = Vec::new();
    for j in 0..kept {
        let mut add = |(indices, values): (&[u32], &[f64]), factor: f64| {
            let entries = indices.iter().map(|&k| k as usize).zip(values);
            for (k, value) in entries.take_while(|&(k, _)| k <= j) {
                if std::mem::replace(&mut last_rows[k], j) != j {
                    columns.push(k);
                }
                sums[k] += factor * value;
            }
        };
        add(own.row(j), 1.0);
        let (neighbours, values) = by_kept.row(j);
        for (&light, value) in neighbours.iter().zip(values) {
            add(couplings.row(light as usize), -value * reciprocals[light as usize]);
        }
        columns.sort_unstable();
        columns.drain(..).for_each(|k| complement.push(k, std::mem::take(&mut sums[k])));
        complement.end_row();
    }
    complement
}

impl Cholesky for Condensed {
    fn size(&self) -> FactorSize {
        let (starts, _, values) = self.couplings.parts();
        let products: usize = starts.windows(2).map(|row| (row[1] - row[0]).pow(2) / 2).sum();
        let rest = self.rest.size();
        FactorSize {
            entries: rest.entries + 2 * values.len() + self.places.len(),
            work: rest.work + ENTRY_WORK * values.len() as f64 + PRODUCT_WORK * products as f64,
        }
    }

    fn factorize(&mut self) -> bool {
        let is_definite = |reciprocal: &f64| reciprocal.is_normal() && *reciprocal > 0.0;
        self.reciprocals.iter().all(is_definite) && self.rest.factorize()
    }

    fn solve(&mut self, rhs: &mut [f64]) {
        let Self { places, reciprocals, couplings, rest, kept_values } = self;
        kept_values.fill(0.0);
        for (&place, &value) in places.iter().zip(&*rhs) {
            match place {
                Place::Kept(k) => kept_values[k as usize] += value,
                Place::Eliminated(j) => {
                    let alone = value * reciprocals[j as usize];
                    let (columns, entries) = couplings.row(j as usize);
                    let terms = columns.iter().zip(entries);
                    terms.for_each(|(&k, entry)| kept_values[k as usize] -= entry * alone);
                }
            }
        }
        rest.solve(kept_values);
        for (&place, value) in places.iter().zip(rhs) {
            *value = match place {
                Place::Kept(k) => kept_values[k as usize],
                Place::Eliminated(j) => {
                    let (columns, entries) = couplings.row(j as usize);
                    let terms = columns.iter().zip(entries);
                    let pull: f64 = terms.map(|(&k, entry)| entry * kept_values[k as usize]).sum();
                    (*value - pull) * reciprocals[j as usize]
                }
            };
        }
    }

    fn refill(&mut self, lower: &SparseMatrix) -> bool {
        let Blocks { reciprocals, couplings, complement } = Blocks::of(lower, &self.places);
        self.reciprocals = reciprocals;
        self.couplings = couplings;
        self.rest.refill(&complement)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::{Envelope, Gibbs, Kernel, Precision};

    struct Plain;

    impl LinearBackend for Plain {
        fn name(&self) -> &str {
            "plain"
        }

        fn kernel<'a>(
            &self,
            gibbs: &Gibbs<'a>,
            precision: Precision,
        ) -> Result<Box<dyn Kernel + 'a>, crate::Error> {
            Ok(self.recomputed_kernel(gibbs, precision, 0.0))
        }
    }

    /// Three hubs, then 200 light unknowns of which some are joined in pairs, then three more hubs.
    fn hubs_and_spokes(diagonal: f64) -> SparseMatrix {
        let mut entries = Vec::from_iter((0..206).map(|j| (j, j, diagonal)));
        for spoke in 3..203 {
            let weight = -0.01 * (1 + spoke % 7) as f64;
            entries.extend([(spoke, spoke % 3, weight), (203 + spoke % 2, spoke, weight)]);
            entries.extend((spoke % 4 == 0).then_some((spoke, spoke - 1, -0.5)));
        }
        SparseMatrix::from_entries(206, 206, entries).unwrap()
    }

    #[test]
    fn condensing_gives_the_solution_of_the_whole_matrix() {
        let mut condensed = plan(&Plain, hubs_and_spokes(5.0)).unwrap();
        for diagonal in [5.0, 2.0] {
            let mut whole = Envelope::new(hubs_and_spokes(diagonal));
            assert!(5 * condensed.size().entries < whole.size().entries);
            assert!(condensed.refill(&hubs_and_spokes(diagonal)));
            let [got, wanted] = [condensed.as_mut(), &mut whole].map(|factor| {
                let mut values = Vec::from_iter((0..206).map(|j| f64::from(j).sin()));
                assert!(factor.factorize());
                factor.solve(&mut values);
                values
            });
            assert!(got.iter().zip(wanted).all(|(got, wanted)| (got - wanted).abs() < 1e-13));
        }
        assert!(!plan(&Plain, hubs_and_spokes(0.4)).unwrap().factorize());
    }
}
