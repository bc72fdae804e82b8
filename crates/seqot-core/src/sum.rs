//! Sums whose last digits matter.

/// Neumaier's compensated sum.
pub(crate) fn compensated(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0_f64, 0.0);
    for term in terms {
        let next = sum + term;
        lost += if sum.abs() >= term.abs() { (sum - next) + term } else { (term - next) + sum };
        sum = next;
    }
    if sum.is_finite() { sum + lost } else { sum }
}

/// The sum of `weight * value`, in which a weight of zero hides even an infinite value.
pub(crate) fn weighted(weights: &[f64], values: &[f64]) -> f64 {
    compensated(
        weights
            .iter()
            .zip(values)
            .filter(|(weight, _)| **weight != 0.0)
            .map(|(weight, value)| weight * value),
    )
}

/// `epsilon * log(sum exp(term / epsilon))`, without overflow.
pub(crate) fn log_sum_exp(terms: impl Iterator<Item = f64> + Clone, epsilon: f64) -> f64 {
    let peak = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    if peak.is_infinite() {
        return peak;
    }
    peak + epsilon * terms.map(|term| ((term - peak) / epsilon).exp()).sum::<f64>().ln()
}

/// The least value that `share` of the weight is at or below, of `(weight, value)`; zero of none.
pub fn quantile(terms: impl Iterator<Item = (f64, f64)>, share: f64) -> f64 {
    let mut terms: Vec<(f64, f64)> = terms.collect();
    terms.sort_by(|x, y| x.1.total_cmp(&y.1));
    let mut wanted = share * terms.iter().map(|term| term.0).sum::<f64>();
    let found = terms.iter().find(|(weight, _)| {
        wanted -= weight;
        wanted <= 0.0
    });
    found.map_or(0.0, |term| term.1)
}

/// The share at this `step` of a sequence that fills `[0, 1)` evenly, and has no period.
pub fn golden_share(step: usize) -> f64 {
    (step as f64 / std::f64::consts::GOLDEN_RATIO).fract()
}

/// The place at `share` of the way through each of `count` equal parts of the running sum of `weights`.
pub fn in_strata(
    weights: &[f64],
    count: usize,
    share: impl Fn(usize) -> f64,
) -> impl Iterator<Item = usize> {
    let step = weights.iter().sum::<f64>() / count as f64;
    let mut place = 0;
    let mut passed = 0.0;
    (0..count).map(move |i| {
        let wanted = (i as f64 + share(i)) * step;
        while place + 1 < weights.len() && passed + weights[place] <= wanted {
            passed += weights[place];
            place += 1;
        }
        place
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn small_terms_survive_large_ones() {
        assert_eq!(super::compensated([1.0, 1e100, 1.0, -1e100]), 2.0);
        assert_eq!(super::weighted(&[0.0, 2.0], &[f64::INFINITY, 3.0]), 6.0);
    }
}
