//! Numbers as messages and results show them.

/// The significant digits of a figure, but for those that it needs to show its cents.
const DIGITS: i32 = 8;
/// Beyond these digits `f64` has only rounding.
const MOST_DIGITS: i32 = 15;
/// A figure that ends within these digits is likely exact, and is shown whole.
const EXACT_DIGITS: i32 = 12;

/// A number to the digits that matter, without trailing zeros.
pub fn figure(value: f64) -> String {
    let rounded =
        |digits: i32| format!("{value:.*e}", digits as usize - 1).parse().unwrap_or(value);
    let with_cents = value.abs().log10().floor().clamp(0.0, f64::from(MOST_DIGITS)) as i32 + 3;
    let shown = match value.abs() {
        _ if rounded(EXACT_DIGITS) == rounded(MOST_DIGITS) => rounded(EXACT_DIGITS),
        1e13..1e16 => value.round(),
        ..1e13 => rounded(with_cents.clamp(DIGITS, MOST_DIGITS)),
        _ => rounded(DIGITS),
    };
    match shown.abs() {
        0.0 => "0".to_owned(),
        1e-4..1e16 => format!("{shown}"),
        _ => format!("{shown:e}"),
    }
}

/// Two numbers as [`figure`] shows them, or with all their digits if they would then look equal.
pub fn distinct_figures(values: [f64; 2]) -> [String; 2] {
    let [first, second] = values.map(figure);
    if first == second { values.map(|value| value.to_string()) } else { [first, second] }
}

#[cfg(test)]
mod tests {
    #[test]
    fn exact_digits_and_cents_stay_and_rounding_goes() {
        let values =
            [71_164_079.5, 1_234_567.125, 1e9 / 3.0, 0.1 + 0.2, 2.0 / 3.0, 9_007_199_254_740_991.0];
        let shown =
            ["71164079.5", "1234567.125", "333333333.33", "0.3", "0.66666667", "9007199254740991"];
        assert_eq!(values.map(super::figure), shown);
    }
}
