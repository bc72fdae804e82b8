//! Running a solve without the GIL, and within reach of Ctrl-C.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use bytesize::ByteSize;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use seqot::{LinearBackend, Observer, Progress, Settings, WarmStart};

use crate::problem::Problem;
use crate::reuse::Reused;
use crate::solution::Solution;
use crate::{Checked, Fault, count, malformed};

/// The solution or the error of each problem, and the exception that stopped them if one did.
type Outcomes = (Vec<Py<PyAny>>, Option<Py<PyAny>>);

/// How often signals are looked for.
const POLL: Duration = Duration::from_millis(50);
/// How long an interrupted solve may take to hand over its iterate. One pass over a huge problem
/// takes longer, and is then left to end by itself.
const GRACE: Duration = Duration::from_millis(600);
/// Up to this many costs, a solve that needs no other thread stays on the caller's, which alone sees signals.
const SMALL: usize = 1_000_000;

pub(crate) type Backend = Arc<dyn LinearBackend + Send>;
/// The exception that ends the run.
type Raised = Arc<OnceLock<PyErr>>;

/// The process, name and threads of a backend. Two with the same key are interchangeable.
pub(crate) type BackendKey = (u32, String, Option<usize>);

/// The backend of the last call, since starting threads takes longer than a small solve.
fn backend(key: BackendKey) -> Checked<Backend> {
    type Kept = (BackendKey, Backend);
    static KEPT: Mutex<Option<Kept>> = Mutex::new(None);
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    match kept.take() {
        Some(same) if same.0 == key => return Ok(kept.insert(same).1.clone()),
        // After a fork the threads are gone, and waking them could hang.
        Some(parents) if parents.0.0 != key.0 => std::mem::forget(parents),
        _ => {}
    }
    let threads = key.2.or(std::thread::available_parallelism().ok().map(usize::from));
    let backend = seqot::backend_named(&key.1, threads)?;
    Ok(kept.insert((key, backend.into())).1.clone())
}

struct Watch {
    callback: Option<Py<PyAny>>,
    raised: Raised,
    next_poll: Duration,
}

impl Observer for Watch {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        let mut stop = self.raised.get().is_some();
        if !stop && (self.callback.is_some() || progress.elapsed >= self.next_poll) {
            self.next_poll = progress.elapsed.saturating_add(POLL).max(self.next_poll);
            let Progress { iterations, passes, residual, epsilon, gap, elapsed, .. } = *progress;
            let asked = Python::attach(|py| {
                py.check_signals()?;
                let Some(callback) = &self.callback else { return Ok(false) };
                callback
                    .call1(py, (iterations, passes, residual, epsilon, gap, elapsed.as_secs_f64()))?
                    .extract(py)
            });
            stop = asked.unwrap_or_else(|error| {
                self.raised.get_or_init(|| error);
                true
            });
        }
        if stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// The result of `work` from another thread; `None` if it was interrupted and is slow to stop.
fn waiting<T: Send + 'static>(
    py: Python<'_>,
    raised: &Raised,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<Option<T>> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || sender.send(work()).is_ok())?;
    py.detach(move || {
        loop {
            let interrupted = raised.get().is_some();
            match receiver.recv_timeout(if interrupted { GRACE } else { POLL }) {
                Ok(result) => return Ok(Some(result)),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the solver failed"));
                }
                Err(_) if interrupted => return Ok(None),
                Err(_) => Python::attach(|py| py.check_signals())
                    .unwrap_or_else(|error| _ = raised.set(error)),
            }
        }
    })
}

#[derive(FromPyObject)]
enum Size {
    Bytes(f64),
    Text(String),
}

impl Size {
    fn bytes(self) -> Checked<usize> {
        match self {
            Self::Bytes(bytes) => count("memory", bytes as i64),
            Self::Text(text) => text
                .parse()
                .map(|size: ByteSize| size.0 as usize)
                .map_err(|cause| malformed(format!("memory is {text:?}: {cause}"))),
        }
    }
}

#[derive(FromPyObject)]
enum Start<'py> {
    Earlier(PyRef<'py, Solution>),
    Potentials(Vec<Vec<f64>>),
    /// The potentials, tolls and epsilon of a solution whose nodes were in another order.
    Reordered(Vec<Vec<f64>>, Vec<Vec<f64>>, Option<f64>),
}

#[pyclass(frozen, module = "seqot._native")]
pub(crate) struct Solver {
    settings: Settings,
    backend: Backend,
    key: BackendKey,
}

#[pymethods]
impl Solver {
    #[new]
    #[pyo3(signature = (
        epsilon, delta, tol, *, gap=None, method="auto", max_iter=None, time_limit=None, memory=None, warm_start=None,
        threads=None, backend="faer"
    ))]
    #[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        epsilon: Option<f64>,
        delta: Option<f64>,
        tol: f64,
        gap: Option<f64>,
        method: &str,
        max_iter: Option<i64>,
        time_limit: Option<f64>,
        memory: Option<Size>,
        warm_start: Option<Start<'_>>,
        threads: Option<i64>,
        backend: &str,
    ) -> Checked<Self> {
        let mut settings = Settings::for_any_of(epsilon, delta, gap)?
            .tolerance(tol)
            .method(method.parse()?)
            .max_iterations(
                max_iter.map(|most| count("max_iter", most)).transpose()?.map(|most| most as u64),
            )
            .time_limit_in_seconds(time_limit)?
            .memory_limit(memory.map(Size::bytes).transpose()?);
        if let Some(start) = warm_start {
            settings = settings.warm_start(match start {
                Start::Earlier(solution) => solution.0.warm_start(),
                Start::Potentials(potentials) => WarmStart::new(potentials),
                Start::Reordered(potentials, tolls, epsilon) => {
                    let start = WarmStart::new(potentials).with_tolls(tolls);
                    match epsilon {
                        Some(epsilon) => start.found_at(epsilon),
                        None => start,
                    }
                }
            });
        }
        let threads = threads.map(|threads| count("threads", threads)).transpose()?;
        let key = (std::process::id(), backend.to_owned(), threads);
        Ok(Self { settings, backend: self::backend(key.clone())?, key })
    }

    #[getter]
    fn backend(&self) -> &str {
        self.backend.name()
    }

    /// A single problem carries on from `reused`.
    #[pyo3(signature = (problems, callback, reused=None))]
    fn run(
        &self,
        py: Python<'_>,
        problems: Vec<PyRef<'_, Problem>>,
        callback: Option<Py<PyAny>>,
        reused: Option<Reused>,
    ) -> PyResult<Outcomes> {
        self.settings.check().map_err(Fault)?;
        let problems: Vec<_> = problems.iter().map(|problem| problem.core.clone()).collect();
        let entries = |problem: &seqot::Problem<'_>| {
            problem.legs().iter().fold(0_usize, |sum, leg| sum.saturating_add(leg.cost().entries()))
        };
        let small = matches!(&problems[..], [one] if entries(one) <= SMALL && self.backend.workers().share(entries(one)) == 1);
        let raised = Raised::default();
        let settings = self.settings.clone();
        let backend = self.backend.clone();
        let mut watch = Watch {
            callback,
            raised: raised.clone(),
            next_poll: if small { POLL } else { Duration::MAX },
        };
        let key = self.key.clone();
        let mut work =
            move || match (&problems[..], &reused) {
                ([one], Some(reused)) => Ok(vec![reused.with(&key, &backend, |solver| {
                    solver.solve_observed(one, &settings, &mut watch)
                })]),
                ([one], None) => {
                    Ok(vec![seqot::solve_observed(one, &settings, backend.as_ref(), &mut watch)])
                }
                (many, _) => seqot::solve_many(many, &settings, backend.as_ref(), &mut watch),
            };
        let solved = if small { Some(py.detach(&mut work)) } else { waiting(py, &raised, work)? };
        let outcomes = solved.transpose().map_err(Fault)?.unwrap_or_default();
        let outcomes = outcomes.into_iter().map(|outcome| match outcome {
            Ok(solution) => Ok(Py::new(py, Solution(solution))?.into_any()),
            Err(error) => Ok(PyErr::from(Fault(error)).into_value(py).into_any()),
        });
        Ok((
            outcomes.collect::<PyResult<_>>()?,
            raised.get().map(|error| error.clone_ref(py).into_value(py).into_any()),
        ))
    }
}
