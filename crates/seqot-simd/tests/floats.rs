//! Kernels on `f32` costs and on points of many coordinates, at every level of this processor.

use seqot_simd::{FloatRow, Floats, GibbsRow, Isa, Norm, Point, Shortlist, Space};

fn scattered(len: usize, seed: usize) -> Vec<f32> {
    (0..len).map(|i| ((i * i * 31 + i * 17 + seed * 101) % 1009) as f32 / 1009.0).collect()
}

fn widened(values: &[f32]) -> Vec<f64> {
    values.iter().map(|&x| x.into()).collect()
}

/// All that the kernels make of a row of `len` costs.
fn results(isa: Isa, row: FloatRow<'_>, len: usize) -> String {
    let [mut entries, mut sums, mut peaks] = [(); 3].map(|()| vec![0.0_f64; len]);
    let mut singles = vec![0.0_f32; len];
    let mut list = Shortlist::new(len, -1.0, 3);
    let mut selected = (Vec::new(), Vec::new());
    isa.gibbs(row, &mut entries);
    let dot = isa.gibbs_dot(row, &entries, &mut singles);
    let measured = isa.measure(row, &mut sums);
    let surveyed = isa.survey(row, &mut peaks);
    isa.select(row, -1.0, &mut selected.0, &mut selected.1);
    isa.price(row, 0, 0, &mut list);
    format!("{:?}", (entries, singles, dot, measured, sums, surveyed, peaks, selected, list))
}

#[test]
fn single_costs_give_the_bits_of_the_widened_ones() {
    for isa in Isa::available() {
        for len in (0..20).chain([101]) {
            let mut costs = scattered(len, 1);
            costs.iter_mut().skip(4).step_by(7).for_each(|cost| *cost = f32::INFINITY);
            let columns = &widened(&scattered(len, 2));
            let row = GibbsRow {
                costs: &widened(&costs),
                columns,
                row: -0.3,
                offset: 0.1,
                sharpness: 3.0,
            };
            let single = row.with_costs(Floats::Single(&costs));
            assert_eq!(results(isa, single, len), results(isa, row.into(), len), "{}", isa.name());
        }
    }
}

#[test]
fn lines_written_as_columns_have_the_bits_of_rows() {
    const STRIDE: usize = 21;
    for isa in Isa::available() {
        for (count, len) in [(0, 0), (1, 1), (3, 17), (8, 8), (19, 5), (20, 27)] {
            let columns = &widened(&scattered(len, 2));
            let singles = Vec::from_iter((0..count).map(|k| scattered(len, k)));
            let doubles = Vec::from_iter(singles.iter().map(|costs| widened(costs)));
            let lines = Vec::from_iter((0..count).map(|k| {
                let row = k as f64;
                let line =
                    GibbsRow { costs: &doubles[k], columns, row, offset: 0.1, sharpness: 3.0 };
                if k % 3 == 0 { line.with_costs(Floats::Single(&singles[k])) } else { line.into() }
            }));
            let mut wanted = vec![-1.0_f32; len * STRIDE];
            let mut turned = wanted.clone();
            for (k, &line) in lines.iter().enumerate() {
                let mut row = vec![0.0; len];
                isa.gibbs(line, &mut row);
                wanted[k..].iter_mut().step_by(STRIDE).zip(row).for_each(|(to, entry)| *to = entry);
            }
            isa.gibbs_columns(&lines, &mut turned, STRIDE);
            assert_eq!(turned, wanted, "{}", isa.name());
        }
    }
}

#[test]
fn the_magnitude_shows_a_fault_in_any_place() {
    for isa in Isa::available() {
        for (fault, wanted) in [(-7.0, 7.0), (f32::NAN, f64::INFINITY)] {
            for at in 0..19 {
                let mut values = scattered(19, 1);
                values[at] = fault;
                assert_eq!(isa.magnitude(Floats::Single(&values)), wanted);
                assert_eq!(isa.magnitude(Floats::Double(&widened(&values))), wanted);
            }
        }
    }
}

fn block(isa: Isa, space: Space<'_>, from: &[Point<'_>], to: &[Point<'_>]) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![f64::NAN; to.len()]; from.len()];
    isa.wide_distances(
        space,
        from,
        to,
        &mut Vec::from_iter(rows.iter_mut().map(|row| &mut row[..])),
    );
    rows
}

fn by_differences(norm: Norm, x: &[f32], y: &[f64]) -> f64 {
    let differences = x.iter().zip(y).map(|(&x, y)| f64::from(x) - y);
    match norm {
        Norm::Absolute => differences.map(f64::abs).sum(),
        Norm::Squared => differences.map(|d| d * d).sum(),
        _ => differences.map(|d| d * d).sum::<f64>().sqrt(),
    }
}

#[test]
fn a_wide_distance_is_accurate_and_the_same_however_it_is_asked_for() {
    for axes in [1, 7, 16, 96, 97, 203] {
        let xs = scattered(19 * axes, 1);
        // The first of these are among the others, and the next ones very near to some.
        let mut ys = widened(&[&xs[..6 * axes], &scattered(47 * axes, 2)].concat());
        ys[3 * axes..6 * axes].iter_mut().for_each(|y| *y += 1e-9);
        let from: Vec<_> = xs.chunks(axes).map(|x| Point::new(Floats::Single(x), 1.0)).collect();
        let to: Vec<_> = ys.chunks(axes).map(|y| Point::new(Floats::Double(y), 1.0)).collect();
        let cases =
            [(Norm::Squared, 0.4), (Norm::Squared, 1e5), (Norm::Root, 0.4), (Norm::Absolute, 0.0)];
        for (isa, (norm, middle)) in Isa::available().flat_map(|isa| cases.map(|case| (isa, case)))
        {
            let centre = vec![middle; axes];
            let space = Space::new(&centre, norm, 3.0);
            let rows = block(isa, space, &from, &to);
            let columns = block(isa, space, &to, &from);
            for (j, x) in xs.chunks(axes).enumerate() {
                for (k, y) in ys.chunks(axes).enumerate() {
                    let wanted = 3.0 * by_differences(norm, x, y);
                    let got = rows[j][k];
                    assert!(
                        (got - wanted).abs() <= 1e-11 * wanted,
                        "{}: {got} for {wanted}",
                        isa.name()
                    );
                    assert_eq!([columns[k][j], isa.wide_distance(space, from[j], to[k])], [got; 2]);
                }
            }
        }
    }
}
