//! `.npy` input.

use super::Desk;

pub fn npy(kind: &str, fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!(
        "{:117}\n",
        format!("{{'descr': '{kind}', 'fortran_order': {fortran}, 'shape': {shape}, }}")
    );
    b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(header.bytes()).chain(data).collect()
}

#[test]
fn any_real_type_order_and_byte_order() {
    let (by_rows, by_columns) = ([1_u8, 2, 9, 9, 4, 3], [1_u8, 9, 2, 4, 9, 3]);
    let arrays = [
        npy("<f8", "False", "(2, 3)", by_rows.into_iter().flat_map(|x| f64::from(x).to_le_bytes())),
        npy(
            ">f8",
            "True",
            "(2, 3)",
            by_columns.into_iter().flat_map(|x| f64::from(x).to_be_bytes()),
        ),
        npy(
            "<f4",
            "True",
            "(2, 3)",
            by_columns.into_iter().flat_map(|x| f32::from(x).to_le_bytes()),
        ),
        npy(">i8", "False", "(2, 3)", by_rows.into_iter().flat_map(|x| i64::from(x).to_be_bytes())),
        npy("|u1", "False", "(2, 3)", by_rows),
    ];
    for array in arrays {
        Desk::with(&[("c.npy", array)])
            .costs("--cost c.npy --epsilon 0.01 --tol 1e-9", (1.0 + 3.0 + 3.0) / 3.0);
    }
}

#[test]
fn points_in_high_dimension_in_either_precision_and_order() {
    // Point `i` is `i` on each of 20 axes, so each of three moves by 1 on all of them.
    let by_rows = (0..60_u8).map(|at| at / 20);
    let by_columns = (0..60_u8).map(|at| 1 + at % 3);
    let desk = Desk::with(&[
        ("x.npy", npy("<f4", "False", "(3, 20)", by_rows.flat_map(|x| f32::from(x).to_le_bytes()))),
        (
            "y.npy",
            npy("<f8", "True", "(3, 20)", by_columns.flat_map(|x| f64::from(x).to_le_bytes())),
        ),
    ]);
    desk.costs("--points x.npy --points y.npy", 20.0);
}

#[test]
fn broken_arrays_are_refused_with_the_cause() {
    let cases = [
        (npy("<f8", "False", "(100000, 100000)", [0; 8]), "80000000000 bytes"),
        (npy("<f8", "False", "(9999999999, 9999999999)", [0; 8]), "claims"),
        (npy("<c16", "False", "(1, 1)", [0; 16]), "not a real number"),
        (npy("<f8", "False", "(1, 1, 1)", [0; 8]), "matrix"),
        (npy("<f8", "False", "(0, 3)", []), "at least one node"),
        (
            npy("<f8", "False", "(1, 2)", [0.0, f64::NAN].into_iter().flat_map(f64::to_le_bytes)),
            "row 0, column 1 is NaN",
        ),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(), "claims"),
        (b"\x93NUMPY".to_vec(), "header"),
    ];
    for (array, cause) in cases {
        Desk::with(&[("c.npy", array)]).refuses("--cost c.npy --epsilon 1", &["c.npy", cause]);
    }
}
