//! Prints, as JSON, the residual against passes for both regularised methods.

use std::ops::ControlFlow;

use seqot::{Faer, Method, Progress, Settings};
use seqot_benches::Chain;
use serde_json::{Value, json};

fn main() {
    let chain = Chain::clouds(2, 1000, 2, 0);
    let runs = [1e-2, 1e-3, 1e-4]
        .into_iter()
        .flat_map(|epsilon| [Method::Auto, Method::Paper].map(|method| (epsilon, method)));
    let curves = runs.map(|(epsilon, method)| {
        let mut points: Vec<(u64, f64)> = Vec::new();
        let mut observer = |progress: &Progress| {
            // Residuals at a warmer epsilon belong to another problem.
            let apart = points.last().is_none_or(|last| progress.passes > last.0 + last.0 / 30);
            points.extend(
                (progress.epsilon == Some(epsilon) && apart)
                    .then_some((progress.passes, progress.residual)),
            );
            ControlFlow::Continue(())
        };
        let settings = Settings::regularised(epsilon).method(method);
        let solution =
            seqot::solve_observed(&chain.problem(), &settings, &Faer::new(), &mut observer)
                .expect("a valid chain");
        points.push((solution.passes(), solution.residual()));
        json!({ "name": format!("{}, epsilon {epsilon:e}", method.name()), "points": points })
    });
    println!("{}", curves.collect::<Value>());
}
