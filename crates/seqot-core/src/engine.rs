//! What every method is handed: the problem, the backend, and the count of work.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::backend::{Gibbs, Sums, Survey};
use crate::problem::NODE_BYTES;
use crate::{Leg, LinearBackend, Problem};

/// A problem on a backend, with a count of the reads of its legs.
#[derive(Clone)]
pub(crate) struct Engine<'a, 'b> {
    pub problem: Problem<'a>,
    pub backend: &'b dyn LinearBackend,
    /// The bytes for kernels, which the backend's processes divide among them.
    pub memory_limit: usize,
    /// The bytes of one process, for what each repeats: factors and the distances of min-plus.
    process_limit: usize,
    /// How many processes divide the kernels.
    processes: usize,
    reads: Arc<AtomicU64>,
    pub read_timer: Arc<ReadTimer>,
}

/// A memory limit, as a backend divides it.
#[derive(Clone, Copy)]
pub(crate) struct MemoryShare {
    /// The bytes of each process.
    pub bytes: usize,
    processes: usize,
}

impl MemoryShare {
    /// Every process of `backend` must call this together.
    pub fn of(backend: &dyn LinearBackend, limit: Option<usize>) -> Self {
        let Some(limit) = limit else { return Self { bytes: usize::MAX, processes: 1 } };
        let pooled = backend.pooled_memory(limit);
        let bytes = backend.process_memory(limit).min(pooled);
        Self { bytes, processes: pooled.div_ceil(bytes.max(1)).max(1) }
    }

    /// The share of each of `threads` that solve side by side.
    pub fn among(self, threads: usize) -> Self {
        Self { bytes: self.bytes / threads, ..self }
    }
}

/// The speed at which the true costs have been read. Only a time limit may depend on it.
#[derive(Default)]
pub(crate) struct ReadTimer {
    nanoseconds: AtomicU64,
    entries: AtomicU64,
}

impl ReadTimer {
    fn time<T>(&self, entries: usize, read: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = read();
        self.record(entries, started.elapsed());
        result
    }

    pub fn record(&self, entries: usize, time: Duration) {
        self.nanoseconds.fetch_add(time.as_nanos() as u64, Ordering::Relaxed);
        self.entries.fetch_add(entries as u64, Ordering::Relaxed);
    }

    /// How long it would take to read this many entries.
    pub fn predict(&self, entries: usize) -> Duration {
        let nanoseconds = self.nanoseconds.load(Ordering::Relaxed) as f64;
        let read = self.entries.load(Ordering::Relaxed).max(1) as f64;
        Duration::from_nanos((nanoseconds * entries as f64 / read) as u64)
    }
}

impl<'a, 'b> Engine<'a, 'b> {
    pub fn new(
        problem: &Problem<'a>,
        backend: &'b dyn LinearBackend,
        memory_limit: Option<usize>,
    ) -> Self {
        let memory_limit = memory_limit.unwrap_or(usize::MAX);
        Self {
            problem: problem.clone(),
            backend,
            memory_limit,
            process_limit: memory_limit,
            processes: 1,
            reads: Arc::default(),
            read_timer: Arc::default(),
        }
    }

    /// An engine for each of the processes that have this `share`.
    pub fn sharing(
        problem: &Problem<'a>,
        backend: &'b dyn LinearBackend,
        share: MemoryShare,
    ) -> Self {
        let MemoryShare { bytes, processes } = share;
        // A limit leaves room for one copy of the vectors, but not for a copy in every process.
        let vectors = if processes > 1 { NODE_BYTES.saturating_mul(problem.nodes()) } else { 0 };
        let process_limit = bytes.saturating_sub(vectors);
        let pooled = process_limit.saturating_mul(processes);
        Self { process_limit, processes, ..Self::new(problem, backend, Some(pooled)) }
    }

    /// The bytes left for something that every process repeats, beside kernels of this many in all.
    pub fn room_beside(&self, kernel_bytes: usize) -> usize {
        let in_all = self.memory_limit.saturating_sub(kernel_bytes);
        let in_each = self.process_limit.saturating_sub(kernel_bytes.div_ceil(self.processes));
        in_all.min(in_each)
    }

    /// The same engine within `bytes`, if that is less.
    pub fn within_memory(&self, bytes: usize) -> Self {
        Self { memory_limit: self.memory_limit.min(bytes), ..self.clone() }
    }

    /// The same engine while every process holds `bytes` of something else.
    pub fn holding(&self, bytes: usize) -> Self {
        Self {
            memory_limit: self.memory_limit.saturating_sub(bytes.saturating_mul(self.processes)),
            process_limit: self.process_limit.saturating_sub(bytes),
            ..self.clone()
        }
    }

    /// The same engine, with the same count, for a form of its problem that presolve has made.
    pub fn with_problem(&self, problem: Problem<'a>) -> Self {
        Self { problem, ..self.clone() }
    }

    /// An engine like this one for another problem, with a count of its own.
    pub fn for_problem<'p>(&self, problem: &Problem<'p>) -> Engine<'p, 'b> {
        Engine {
            process_limit: self.process_limit,
            processes: self.processes,
            read_timer: self.read_timer.clone(),
            ..Engine::new(problem, self.backend, Some(self.memory_limit))
        }
    }

    /// Runs `work` among the backend's threads, unless the problem is too small to use them.
    pub fn enter<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let workers = self.backend.workers();
        if workers.share(self.problem.entries()) == 1 {
            return work();
        }
        let mut work = Some(work);
        let mut result = None;
        workers.enter(&mut || result = work.take().map(|work| work()));
        result.expect("`Workers::enter` runs its work")
    }

    pub fn count_reads(&self, legs: usize) {
        self.reads.fetch_add(legs as u64, Ordering::Relaxed);
    }

    pub fn passes(&self) -> u64 {
        self.reads.load(Ordering::Relaxed).div_ceil(self.problem.legs().len() as u64)
    }

    pub fn survey(&self, gibbs: &Gibbs<'_>) -> Survey {
        self.count_reads(1);
        self.read_timer.time(gibbs.cost.entries(), || self.backend.survey(gibbs))
    }

    pub fn measure(&self, gibbs: &Gibbs<'_>) -> Sums {
        self.count_reads(1);
        self.read_timer.time(gibbs.cost.entries(), || self.backend.measure(gibbs))
    }

    /// How many threads may take these `legs` side by side, for work of this many entries.
    pub fn leg_threads(&self, legs: usize, entries: usize) -> usize {
        // Large legs go one by one, each on all threads, which shares unequal work more evenly.
        const LARGE: usize = 400_000;
        if legs < 2 || entries / legs >= LARGE {
            return 1;
        }
        self.backend.workers().share(entries).min(legs)
    }

    /// The results of `work` on each leg and its number.
    pub fn map_legs<T: Send>(&self, work: impl Fn(usize, &Leg<'a>) -> T + Sync) -> Vec<T> {
        let legs = self.problem.legs();
        let threads = self.leg_threads(legs.len(), self.problem.entries());
        self.backend.workers().map(threads, legs.len(), |i| work(i, &legs[i]))
    }

    /// The results of `work` on the legs with these `numbers`.
    pub fn map_some_legs<T: Send>(
        &self,
        numbers: &[usize],
        work: impl Fn(&Leg<'a>) -> T + Sync,
    ) -> Vec<T> {
        let leg = |i: usize| &self.problem.legs()[numbers[i]];
        let entries = (0..numbers.len()).map(|i| leg(i).cost.entries()).sum();
        let threads = self.leg_threads(numbers.len(), entries);
        self.backend.workers().map(threads, numbers.len(), |i| work(leg(i)))
    }
}
