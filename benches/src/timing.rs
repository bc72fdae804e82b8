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

/// Times of reading as many doubles as a chain has costs, at each distance of prefetch.
pub struct Reads {
    values: Vec<f64>,
    times: [(usize, Vec<f64>); 4],
}

impl Reads {
    /// With no times yet.
    pub fn of(chain: &Chain) -> Self {
        Self {
            values: chain.costs.concat(),
            times: [0, 1024, 2048, 4096].map(|ahead| (ahead, Vec::new())),
        }
    }

    /// The median seconds at the best distance.
    pub fn best(&self) -> f64 {
        self.times
            .iter()
            .map(|(_, times)| median(times.iter().copied()))
            .fold(f64::INFINITY, f64::min)
    }

    /// Reads `repeats` more times at each distance, on the default backend's threads.
    pub fn sample(&mut self, repeats: u64) {
        let (Self { values, times }, backend) = (self, Faer::new());
        let workers = backend.workers();
        workers.enter(&mut || {
            let threads = workers.share(values.len());
            for (ahead, times) in times.iter_mut() {
                times.extend((0..repeats).map(|_| {
                    let (started, parts) = (Instant::now(), values.len().div_ceil(threads));
                    workers.for_each(threads, values.chunks(parts), |part| {
                        black_box(Isa::best().sum(part, *ahead));
                    });
                    started.elapsed().as_secs_f64()
                }));
            }
        });
    }
}
