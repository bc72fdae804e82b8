//! What timings are compared with.

use std::hint::black_box;
use std::time::Instant;

use seqot::{Faer, LinearBackend};
use seqot_simd::Isa;

use crate::Chain;

/// The middle of some timings.
pub fn median(times: impl IntoIterator<Item = f64>) -> f64 {
    let mut times: Vec<f64> = times.into_iter().collect();
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// The median time to read as many doubles as there are costs, on the default backend's threads
/// and at the best distance of prefetch.
pub fn read_time(chain: &Chain, repeats: u64) -> f64 {
    let (values, backend, mut seconds) = (chain.costs.concat(), Faer::new(), f64::INFINITY);
    let workers = backend.workers();
    workers.enter(&mut || {
        let threads = workers.share(values.len());
        for ahead in [0, 1024, 2048, 4096] {
            seconds = seconds.min(median((0..repeats).map(|_| {
                let (started, parts) = (Instant::now(), values.len().div_ceil(threads));
                workers.for_each(threads, values.chunks(parts), |part| {
                    black_box(Isa::best().sum(part, ahead));
                });
                started.elapsed().as_secs_f64()
            })));
        }
    });
    seconds
}
