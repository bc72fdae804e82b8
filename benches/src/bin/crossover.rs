//! Prints, as JSON, the time of each way to the unregularised optimum of two legs, against their size.

use std::time::Duration;

use seqot::{Method, Settings};
use seqot_benches::{Chain, median};
use serde_json::{Value, json};

const NAMES: [&str; 6] =
    ["min-plus", "simplex", "auto, gap 100%", "auto, gap 10%", "auto, gap 1%", "Theorem 23, 1%"];

fn main() {
    let largest = if std::env::args().any(|arg| arg == "--quick") { 100 } else { 4000 };
    let mut curves = NAMES.map(|_| Vec::new());
    for nodes in [30, 100, 300, 1000, 2000, 4000].into_iter().filter(|&nodes| nodes <= largest) {
        let chain = Chain::clouds(2, nodes, 2, 0);
        let solve =
            |settings: &Settings| seqot::solve(&chain.problem(), settings).expect("a valid chain");
        let optimum = solve(&Settings::exact()).cost();
        let ways =
            [Settings::exact().method(Method::MinPlus), Settings::exact().method(Method::Simplex)]
                .into_iter();
        let ways = ways.chain([1.0, 0.1, 0.01].map(|share| Settings::within(share * optimum)));
        let recipe = Settings::within(0.01 * optimum)
            .method(Method::Paper)
            .time_limit(Duration::from_secs(60));
        for (settings, curve) in ways.chain((nodes <= 300).then_some(recipe)).zip(&mut curves) {
            let first = solve(&settings);
            let more = if first.elapsed().as_secs() == 0 { 4 } else { 0 };
            let times = (0..more).map(|_| solve(&settings).elapsed()).chain([first.elapsed()]);
            curve.extend(
                first.is_solved().then_some((nodes, median(times.map(|time| time.as_secs_f64())))),
            );
        }
    }
    println!(
        "{}",
        NAMES
            .iter()
            .zip(curves)
            .map(|(name, points)| json!({ "name": name, "points": points }))
            .collect::<Value>()
    );
}
