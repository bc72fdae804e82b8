//! The solver that a Python loop keeps between its calls.

use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;

use crate::run::{Backend, BackendKey};

type Kept = (BackendKey, seqot::Solver<'static>);

/// Empty before the first solve, and while one runs. So a call from another thread, from a
/// callback, or after an interrupt that has left a solve running begins cold, and never waits.
#[pyclass(frozen, from_py_object, module = "seqot._native")]
#[derive(Clone, Default)]
pub(crate) struct Reused(Arc<Mutex<Option<Kept>>>);

#[pymethods]
impl Reused {
    #[new]
    fn new() -> Self {
        Self::default()
    }
}

impl Reused {
    /// Runs `work` on the kept solver, or on a new one if that has another backend.
    pub fn with<T>(
        &self,
        key: &BackendKey,
        backend: &Backend,
        work: impl FnOnce(&mut seqot::Solver<'static>) -> T,
    ) -> T {
        let mut solver = self.take(key).unwrap_or_else(|| seqot::Solver::on(backend.clone()));
        let result = work(&mut solver);
        self.replace(Some((key.clone(), solver)));
        result
    }

    fn take(&self, key: &BackendKey) -> Option<seqot::Solver<'static>> {
        let (kept, solver) = self.replace(None)?;
        if kept.0 != key.0 {
            // After a fork the threads are gone, and waking them could hang.
            std::mem::forget(solver);
            return None;
        }
        (kept == *key).then_some(solver)
    }

    fn replace(&self, kept: Option<Kept>) -> Option<Kept> {
        std::mem::replace(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner), kept)
    }
}

impl Drop for Reused {
    /// A child of a fork must not end its parent's threads here either.
    fn drop(&mut self) {
        let kept = Arc::get_mut(&mut self.0).and_then(|kept| kept.get_mut().ok()?.take());
        if kept.as_ref().is_some_and(|(key, _)| key.0 != std::process::id()) {
            std::mem::forget(kept);
        }
    }
}
