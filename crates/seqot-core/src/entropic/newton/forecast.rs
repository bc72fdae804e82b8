//! How many more iterations a stage would take without another factor.

use std::collections::VecDeque;

/// The iterations that the recent rate of convergence is read from.
pub const RECENT: usize = 3;
/// The residual often pauses for a few iterations, and jumps at new kernels. So a forecast of more than
/// this many must be borne out by as many before it. Between points in 30 dimensions, that is about
/// the price of ordering a factor.
const STEADY: usize = 40;
/// The least fall of the residual's logarithm that an iteration is credited with, so that a
/// plateau forecasts a long run and not an endless one.
const SLOWEST_RATE: f64 = 1e-3;

struct Record {
    residual: f64,
    /// The least residual up to then.
    least: f64,
}

/// The last iterations at one epsilon, the latest first.
#[derive(Default)]
pub struct Forecast(VecDeque<Record>);

impl Forecast {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn record(&mut self, residual: f64) {
        let least = self.0.front().map_or(residual, |last| last.least.min(residual));
        self.0.truncate(STEADY);
        self.0.push_front(Record { residual, least });
    }

    /// How much each of the last `lag` iterations has lowered the logarithm of the residual.
    pub fn rate(&self, lag: usize) -> f64 {
        (self.0[lag].residual / self.0[0].residual).ln() / lag as f64
    }

    /// The iterations to `goal`, at that rate.
    pub fn iterations_to(&self, goal: f64, lag: usize) -> f64 {
        (self.0[0].residual / goal).ln() / self.rate(lag).max(SLOWEST_RATE)
    }

    /// The longest forecast that all of the records bear out.
    pub fn most_to(&self, goal: f64) -> f64 {
        let lag = self.0.len() - 1;
        let least = self.0[0].least;
        let rate = (self.0[lag].least / least).ln() / lag.max(1) as f64;
        ((least / goal).ln() / rate.max(SLOWEST_RATE)).max(STEADY as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Halves the residual sixty times, and then stands still for `pause` iterations.
    fn paused(pause: usize) -> Forecast {
        let mut forecast = Forecast::default();
        (0..=60 + pause).for_each(|at| forecast.record(0.5_f64.powi(at.min(60) as i32)));
        forecast
    }

    #[test]
    fn a_plateau_is_believed_only_once_it_has_lasted() {
        let goal = 0.5_f64.powi(70);
        assert!((paused(0).iterations_to(goal, RECENT) - 10.0).abs() < 1e-9);
        assert!(paused(5).iterations_to(goal, RECENT) > 1000.0);
        assert_eq!(paused(5).most_to(goal), STEADY as f64);
        assert!(paused(STEADY).most_to(goal) > 1000.0);
    }
}
