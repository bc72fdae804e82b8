//! Numbers as people write them.

use serde::Deserialize;

/// The mark before the fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// What a cell can mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    Text,
    /// One value, and the decimal mark that its spelling proves, if any.
    Number(f64, Option<Decimal>),
    /// Its value with a decimal point, and with a decimal comma.
    Either(f64, f64),
}

const GROUPERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
const CURRENCIES: [char; 4] = ['$', '€', '£', '¥'];

pub fn read(cell: &str) -> Reading {
    // Most cells are plain, and only a point with three digits after it could be a thousands mark.
    let point = cell.bytes().rposition(|byte| byte == b'.');
    if let Some(value) =
        cell.parse().ok().filter(|_| point.is_none_or(|point| cell.len() - point != 4))
    {
        return Reading::Number(value, point.map(|_| Decimal::Point));
    }
    let bare =
        |text| str::trim_matches(text, |c: char| CURRENCIES.contains(&c) || c.is_whitespace());
    let cell = bare(cell);
    let bracketed = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let negative = cell.strip_prefix(['-', '−', '–']).or(cell.strip_suffix('-')).or(bracketed);
    let (sign, digits) = negative
        .map_or((1.0, bare(cell.strip_prefix('+').unwrap_or(cell))), |digits| (-1.0, bare(digits)));
    if digits == "∞" {
        return Reading::Number(sign * f64::INFINITY, None);
    }
    match (unsigned(digits, '.', ','), unsigned(digits, ',', '.')) {
        (Some(point), Some(comma)) if point == comma => Reading::Number(sign * point, None),
        (Some(point), Some(comma)) => Reading::Either(sign * point, sign * comma),
        (Some(point), None) => Reading::Number(sign * point, Some(Decimal::Point)),
        (None, Some(comma)) => Reading::Number(sign * comma, Some(Decimal::Comma)),
        (None, None) => Reading::Text,
    }
}

/// The value with this decimal mark, if every `grouper` stands where thousands end.
fn unsigned(text: &str, mark: char, grouper: char) -> Option<f64> {
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
        return None;
    }
    let (whole, fraction) =
        text.split_once(mark).map_or((text, None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<&str> = whole.split(|c| c == grouper || GROUPERS.contains(&c)).collect();
    if let [first, middle @ .., last] = &groups[..] {
        // Groups of two in the middle are the Indian way.
        let sized = (1..=3).contains(&first.len())
            && last.len() == 3
            && middle.iter().all(|group| matches!(group.len(), 2 | 3));
        if !sized
            || first.starts_with('0')
            || !groups.concat().bytes().all(|byte| byte.is_ascii_digit())
        {
            return None;
        }
    }
    fraction
        .map_or(groups.concat(), |fraction| format!("{}.{fraction}", groups.concat()))
        .parse()
        .ok()
}

#[cfg(test)]
mod tests {
    use super::Decimal::{Comma, Point};
    use super::Reading::{Either, Number, Text};

    #[test]
    fn spellings() {
        let cases = [
            ("12", Number(12.0, None)),
            ("1.5e-3", Number(0.0015, Some(Point))),
            ("1,5E+03", Number(1500.0, Some(Comma))),
            ("0.125", Number(0.125, Some(Point))),
            ("1,234.5", Number(1234.5, Some(Point))),
            ("1.234.567", Number(1_234_567.0, Some(Comma))),
            ("1\u{202f}234,5", Number(1234.5, Some(Comma))),
            ("1'234", Number(1234.0, None)),
            ("−2,5 €", Number(-2.5, Some(Comma))),
            ("($3.50)", Number(-3.5, Some(Point))),
            ("Inf", Number(f64::INFINITY, None)),
            ("1,234", Either(1234.0, 1.234)),
            ("-1.234", Either(-1.234, -1234.0)),
            ("1,2,3", Text),
            ("12 5", Text),
            ("5%", Text),
            ("NA", Text),
            ("-", Text),
            ("", Text),
        ];
        cases
            .into_iter()
            .for_each(|(cell, reading)| assert_eq!(super::read(cell), reading, "{cell:?}"));
    }
}
