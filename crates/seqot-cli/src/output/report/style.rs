//! How the page shows figures, names and series.

use crate::figure::figure;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub(super) const COLOURS: [&str; 6] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

/// The widths in pixels that pictures are laid out for: a desk's screen, and a phone's.
pub(super) const WIDTHS: [f64; 2] = [960.0, 388.0];
/// About the width of a letter in a picture.
pub(super) const LETTER: f64 = 6.9;

/// A figure with its thousands marked.
pub(super) fn grouped(value: f64) -> String {
    let mut text = figure(value);
    if !text.contains('e') && value.is_finite() {
        let sign = usize::from(value < 0.0);
        let end = text.find('.').unwrap_or(text.len());
        (sign + 1..end).rev().skip(2).step_by(3).for_each(|at| text.insert(at, ','));
    }
    text
}

/// A figure to four digits, or in whole units if it has more.
pub(super) fn short(value: f64) -> String {
    grouped(if value.abs() >= 1e3 {
        value.round()
    } else {
        format!("{value:.3e}").parse().unwrap_or(value)
    })
}

pub(super) fn percent(share: f64) -> String {
    match 100.0 * share {
        large if large.abs() >= 0.1 || large == 0.0 => format!("{large:.1}%"),
        small => format!("{}%", figure(format!("{small:.0e}").parse().unwrap_or(small))),
    }
}

/// A name cut to fit beside a shape. Names often differ only at their ends, so the middle goes.
pub(super) fn clipped(name: &str, most: usize) -> String {
    let letters: Vec<char> = name.chars().collect();
    if letters.len() <= most {
        return name.to_owned();
    }
    let start = String::from_iter(&letters[..(most - 1) / 2]);
    let end = String::from_iter(&letters[letters.len() - most / 2..]);
    format!("{}…{}", start.trim_end(), end.trim_start())
}

#[cfg(test)]
mod tests {
    #[test]
    fn figures_are_marked_and_cut() {
        assert_eq!(
            [-1234567.5, 999.0, -100.0, 1e20].map(super::grouped),
            ["-1,234,567.5", "999", "-100", "1e20"]
        );
        assert_eq!([0.123456, 12345.6].map(super::short), ["0.1235", "12,346"]);
        assert_eq!(["Köln", "Kölner"].map(|name| super::clipped(name, 4)), ["Köln", "K…er"]);
    }
}
