//! Runs the `wass` crate for the peer benchmark: `wass-peer ROWS COLUMNS EPSILON THRESHOLD`.
//!
//! It reads the supply, demand and costs from standard input, and writes the plan to standard
//! output, all as native `f32`, the only type that `wass` has.

use std::error::Error;
use std::io::{Read, Write};

use wass_ndarray::{Array1, Array2};

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<f64> =
        std::env::args().skip(1).map(|arg| arg.parse()).collect::<Result<_, _>>()?;
    let [rows, columns, epsilon, threshold] = args[..] else {
        return Err("four numbers are needed".into());
    };
    let (rows, columns, mut bytes) = (rows as usize, columns as usize, Vec::new());
    std::io::stdin().read_to_end(&mut bytes)?;
    let mut values = bytes.as_chunks().0.iter().map(|&bytes| f32::from_ne_bytes(bytes));
    let [supply, demand] =
        [rows, columns].map(|len| values.by_ref().take(len).collect::<Array1<f32>>());
    let cost = Array2::from_shape_vec((rows, columns), values.collect())?;

    // The plain form underflows in `f32` at these epsilons.
    let (plan, ..) = wass::sinkhorn_log_with_convergence(
        &supply,
        &demand,
        &cost,
        epsilon as f32,
        usize::MAX,
        threshold as f32,
    )?;
    Ok(std::io::stdout()
        .write_all(&plan.into_iter().flat_map(f32::to_ne_bytes).collect::<Vec<u8>>())?)
}
