//! As many threads as the provider is likely to use, for long work that is not BLAS's.

use std::sync::LazyLock;
use std::thread;

use seqot_core::backend::Workers;

/// What providers take their number of threads from, with the general one last.
const VARIABLES: [&str; 5] = [
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "OMP_NUM_THREADS",
];

static COUNT: LazyLock<usize> = LazyLock::new(|| {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let mut asked =
        VARIABLES.iter().filter_map(|name| std::env::var(name).ok()?.trim().parse().ok());
    asked.find(|&count| count > 0).map_or(cores, |count| cores.min(count))
});

pub(crate) struct Threads;

impl Workers for Threads {
    fn count(&self) -> usize {
        *COUNT
    }

    fn spread(&self, copies: usize, work: &(dyn Fn() + Sync)) {
        thread::scope(|scope| {
            let spawned =
                (1..copies).filter(|_| thread::Builder::new().spawn_scoped(scope, work).is_ok());
            // The caller takes its own copy, and those that the system had no thread for.
            (spawned.count()..copies).for_each(|_| work());
        });
    }
}
