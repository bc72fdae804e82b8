//! A whole backend from outside: it stores nothing, and computes each entry when it is needed.
//!
//! `cargo run -p seqot-core --example outside_backend`

use seqot_core::backend::{Gibbs, Kernel, Precision};
use seqot_core::{Cost, Error, LinearBackend, Problem, Settings, solve};

struct Lazy;

struct LazyKernel<'a>(Gibbs<'a>);

impl Kernel for LazyKernel<'_> {
    fn apply(&mut self, v: &[f64], kv: &mut [f64]) {
        for (j, sum) in kv.iter_mut().enumerate() {
            *sum = v.iter().enumerate().map(|(k, v)| self.0.entry(j, k) * v).sum();
        }
    }

    fn apply_transposed(&mut self, u: &[f64], ktu: &mut [f64]) {
        for (k, sum) in ktu.iter_mut().enumerate() {
            *sum = u.iter().enumerate().map(|(j, u)| self.0.entry(j, k) * u).sum();
        }
    }
}

impl LinearBackend for Lazy {
    fn name(&self) -> &str {
        "lazy"
    }

    fn kernel<'a>(&self, gibbs: &Gibbs<'a>, _: Precision) -> Result<Box<dyn Kernel + 'a>, Error> {
        Ok(Box::new(LazyKernel(gibbs.clone())))
    }
}

fn main() -> Result<(), Error> {
    let to_hubs = Cost::row_major(2, 2, vec![1.0, 3.0, 2.0, 1.0])?;
    let to_shops = Cost::row_major(2, 3, vec![1.0, 2.0, 4.0, 4.0, 2.0, 1.0])?;
    let solution =
        solve(&Problem::chain([to_hubs, to_shops]).build()?, &Settings::regularised(0.01), &Lazy)?;
    println!("{} at cost {:.4}", solution.status().name(), solution.cost());
    Ok(())
}

seqot_core::conformance_tests!(Lazy);
