//! Threads, as an argument.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use seqot_simd::{Isa, Pass};

/// Below this many entries, handing work to another thread takes longer than doing it.
const ENTRIES_PER_THREAD: usize = 40_000;

/// A backend's threads.
///
/// Work is cut by [`count`](Self::count) alone and combined in a fixed order, so the same count
/// gives the same bits.
pub trait Workers: Sync {
    /// How many threads there are.
    fn count(&self) -> usize;

    /// Runs `work` on one of the threads. A whole solve is entered once, because waking the
    /// threads from outside for each pass costs more than a small pass.
    fn enter(&self, work: &mut (dyn FnMut() + Send)) {
        work();
    }

    /// Calls `work` `copies` times, side by side as far as possible, and waits for all.
    fn spread(&self, copies: usize, work: &(dyn Fn() + Sync));
}

/// The calling thread alone.
#[derive(Clone, Copy, Debug)]
pub struct Serial;

impl Workers for Serial {
    fn count(&self) -> usize {
        1
    }

    fn spread(&self, copies: usize, work: &(dyn Fn() + Sync)) {
        (0..copies).for_each(|_| work());
    }
}

impl dyn Workers + '_ {
    /// How many threads to use for work of this many entries.
    pub fn share(&self, entries: usize) -> usize {
        match entries / ENTRIES_PER_THREAD {
            // Small work does not even ask, which may start the threads.
            0 | 1 => 1,
            most => most.min(self.count()),
        }
    }

    /// How many of `rows`, which hold `entries` in all, each thread should take.
    pub fn band(&self, rows: usize, entries: usize) -> usize {
        rows.div_ceil(self.share(entries)).max(1)
    }

    /// Calls `work` on each task, on up to `threads` threads, without allocating.
    pub fn for_each<T>(
        &self,
        threads: usize,
        tasks: impl Iterator<Item = T> + Send,
        work: impl Fn(T) + Sync,
    ) {
        if threads <= 1 {
            return tasks.for_each(work);
        }
        let tasks = Mutex::new(tasks);
        let next = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
        self.spread(threads, &|| std::iter::from_fn(next).for_each(&work));
    }

    /// Cuts a pass into bands of rows and calls `work` with the first row and the vectors of each.
    /// `partial` holds the column sums of every band but the first, and so sets their number.
    pub fn pass_in_bands(
        &self,
        pass: Pass<'_>,
        partial: &mut [f64],
        work: impl Fn(usize, Pass<'_>) + Sync,
    ) {
        if partial.is_empty() {
            return work(0, pass);
        }
        let Pass { v, u, targets, kv, ktu } = pass;
        let band = u.len().div_ceil(partial.len() / v.len() + 1);
        let bands = u.len().div_ceil(band);
        let sums = std::iter::once(&mut *ktu).chain(partial.chunks_exact_mut(v.len()));
        let tasks = (0..).step_by(band).zip(u.chunks_mut(band)).zip(kv.chunks_mut(band)).zip(sums);
        self.for_each(bands, tasks, |(((first, u), kv), ktu)| {
            let targets = targets.map(|targets| &targets[first..first + u.len()]);
            work(first, Pass { v, u, targets, kv, ktu });
        });
        partial
            .chunks_exact(v.len())
            .take(bands - 1)
            .for_each(|sums| Isa::best().axpy(1.0, sums, ktu));
    }

    /// The results of `work` on `0..count`, in order.
    pub(crate) fn map<T: Send>(
        &self,
        threads: usize,
        count: usize,
        work: impl Fn(usize) -> T + Sync,
    ) -> Vec<T> {
        if threads <= 1 {
            return (0..count).map(work).collect();
        }
        let mut results: Vec<Option<T>> = (0..count).map(|_| None).collect();
        self.for_each(threads, results.iter_mut().enumerate(), |(i, result)| {
            *result = Some(work(i))
        });
        results.into_iter().flatten().collect()
    }

    /// The results of `work` on each thread's band of `rows`, in order.
    pub(crate) fn map_bands<T: Send>(
        &self,
        rows: usize,
        entries: usize,
        work: impl Fn(Range<usize>) -> T + Sync,
    ) -> Vec<T> {
        let band = self.band(rows, entries);
        let bands = rows.div_ceil(band).max(1);
        self.map(bands, bands, |i| work(i * band..rows.min((i + 1) * band)))
    }
}
