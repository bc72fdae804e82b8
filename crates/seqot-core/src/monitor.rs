//! The budgets of a run.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::engine::{Engine, ReadTimer};
use crate::{LinearBackend, Observer, Progress, Settings, StopReason};

/// The steps that a forecast looks back on: enough to span two stages of annealing.
const RECENT_STEPS: usize = 32;
/// Measuring the last iterate takes about as long as this many of the reads that begin a solve,
/// which need no exponential.
const FINISHING_READS: u32 = 2;

/// Counts iterations and holds a run to its budgets.
pub(crate) struct Monitor<'o> {
    settings: &'o Settings,
    observer: &'o mut dyn Observer,
    backend: &'o dyn LinearBackend,
    pub started: Instant,
    /// Why the whole run must end, once the observer or the time limit has said so on any process.
    pub stopped: Option<StopReason>,
    deadline: Option<Deadline>,
    pub iterations: u64,
    pub gap: Option<f64>,
    /// At this many iterations, a part of the run is told that it has stalled.
    pause: u64,
}

impl<'o> Monitor<'o> {
    pub fn new(
        settings: &'o Settings,
        backend: &'o dyn LinearBackend,
        observer: &'o mut dyn Observer,
    ) -> Self {
        Self {
            settings,
            observer,
            backend,
            started: Instant::now(),
            stopped: None,
            deadline: settings.time_limit.map(Deadline::new),
            iterations: 0,
            gap: None,
            pause: u64::MAX,
        }
    }

    /// Counts the last measurement of the engine's problem against the time limit.
    pub fn leave_time_to_finish(&mut self, engine: &Engine<'_, '_>) {
        if let Some(deadline) = &mut self.deadline {
            deadline.read_timer = engine.read_timer.clone();
            deadline.entries = engine.problem.entries();
            deadline.last_check = self.started.elapsed();
        }
    }

    /// Runs `part`, which is told that it has stalled after this many `iterations`, or sooner if it
    /// is within a part that has fewer left.
    pub fn pausing_after<T>(&mut self, iterations: u64, part: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.pause;
        self.pause = outer.min(self.iterations + iterations);
        let result = part(self);
        self.pause = outer;
        result
    }

    /// Whether the part that is running has had all of its iterations.
    pub fn is_paused(&self) -> bool {
        self.iterations >= self.pause
    }

    /// Reports the iterate and asks for one more iteration, which is counted if it is granted.
    pub fn proceed(
        &mut self,
        passes: u64,
        residual: f64,
        epsilon: Option<f64>,
    ) -> Result<(), StopReason> {
        self.report(passes, residual, epsilon)?;
        if self.settings.max_iterations.is_some_and(|most| self.iterations >= most) {
            return Err(StopReason::IterationLimit);
        }
        if self.is_paused() {
            return Err(StopReason::Stalled);
        }
        self.iterations += 1;
        Ok(())
    }

    /// Reports from within a long iteration, and asks whether it may go on.
    pub fn report(
        &mut self,
        passes: u64,
        residual: f64,
        epsilon: Option<f64>,
    ) -> Result<(), StopReason> {
        self.stopped.map_or(Ok(()), Err)?;
        let iterations = self.iterations;
        let gap = self.gap;
        let elapsed = self.started.elapsed();
        let progress = Progress { iterations, passes, residual, epsilon, gap, elapsed };
        let cancelled = self.observer.observe(&progress).is_break();
        let late = self.deadline.as_mut().is_some_and(|deadline| deadline.is_due(elapsed));
        let wanted = cancelled.then_some(StopReason::Cancelled);
        let wanted = wanted.or(late.then_some(StopReason::TimeLimit));
        self.stopped = self.backend.agree_to_stop(wanted);
        self.stopped.map_or(Ok(()), Err)
    }
}

/// A time limit, with a forecast of the work that must still fit in it.
#[derive(Default)]
struct Deadline {
    limit: Duration,
    last_check: Duration,
    /// The times between checks, the latest first.
    steps: [Duration; RECENT_STEPS],
    read_timer: Arc<ReadTimer>,
    /// The costs that the last measurement reads.
    entries: usize,
}

impl Deadline {
    fn new(limit: Duration) -> Self {
        Self { limit, ..Self::default() }
    }

    /// Whether one more step and the last measurement would end past the limit.
    fn is_due(&mut self, elapsed: Duration) -> bool {
        self.steps.rotate_right(1);
        self.steps[0] = elapsed.saturating_sub(self.last_check);
        self.last_check = elapsed;
        let finish = FINISHING_READS * self.read_timer.predict(self.entries);
        elapsed + self.next_step() + finish >= self.limit
    }

    /// The second longest of the recent steps. One that was long only once, as the set-up is, is no
    /// reason to give up.
    fn next_step(&self) -> Duration {
        let mut steps = self.steps;
        *steps.select_nth_unstable(RECENT_STEPS - 2).1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The second at which a run of these steps is stopped, under a limit of 100.
    fn stop(read_seconds: u64, steps: impl IntoIterator<Item = u64>) -> Option<u64> {
        let mut deadline = Deadline { entries: 10, ..Deadline::new(Duration::from_secs(100)) };
        deadline.read_timer.record(20, Duration::from_secs(2 * read_seconds));
        let mut now = 0;
        steps.into_iter().find_map(|step| {
            now += step;
            deadline.is_due(Duration::from_secs(now)).then_some(now)
        })
    }

    #[test]
    fn slow_steps_stop_before_the_limit() {
        assert_eq!(stop(0, [30; 9]), Some(90));
        assert_eq!(stop(0, [1, 1, 1, 27].repeat(9)), Some(90));
    }

    #[test]
    fn time_is_left_for_the_last_measurement() {
        assert_eq!(stop(10, [1; 200]), Some(99 - 10 * u64::from(FINISHING_READS)));
    }

    #[test]
    fn a_limit_that_suffices_is_not_cut_short() {
        assert_eq!(stop(0, [70].into_iter().chain([1; 25])), None);
        assert_eq!(stop(0, [20, 20].into_iter().chain([1; 55])), None);
    }
}
