//! Numbers as spreadsheets in different countries write them.

use std::borrow::Cow;

/// A table's decimal mark. The other mark, spaces and apostrophes may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
    /// The table uses both as decimal marks, and groups nothing.
    Either,
}

impl Decimal {
    /// The mark that this cell proves; none for `12` and for `1,234`, which can be read both ways.
    pub fn proven_by(cell: &str) -> Option<Self> {
        match (Self::Point.plain(cell), Self::Comma.plain(cell)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }

    /// The cell as Rust and most other programs read numbers, if it is one.
    pub fn plain(self, cell: &str) -> Option<Cow<'_, str>> {
        let (mark, other) = match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
            Self::Either if cell.contains(',') => (',', ' '),
            Self::Either => ('.', ' '),
        };
        let is_number = |text: &str| text.parse::<f64>().is_ok_and(f64::is_finite);
        if (self != Self::Comma || !cell.contains('.')) && is_number(cell) {
            return Some(Cow::Borrowed(cell));
        }

        if cell.contains(is_full_width) {
            return Some(Cow::Owned(self.plain(&narrowed(cell))?.into_owned()));
        }
        // Spreadsheets may show a negative number in brackets, or with its sign at the end.
        let bracketed = cell
            .strip_prefix('(')
            .and_then(|rest| rest.strip_suffix(')'));
        let (sign, digits) = match bracketed
            .or(cell.strip_prefix(['-', '−']))
            .or(cell.strip_suffix('-').filter(|_| cell.contains(mark)))
        {
            Some(digits) => ("-", digits),
            None => ("", cell.strip_prefix('+').unwrap_or(cell)),
        };
        let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
        let groups: Vec<&str> = whole
            .split([other, ' ', '\'', '’', '\u{a0}', '\u{202f}'])
            .collect();
        if let [first, later @ ..] = &groups[..]
            && !later.is_empty()
        {
            let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
            let is_group =
                |group: &&str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
            if !leads || !later.iter().all(is_group) {
                return None;
            }
        }
        let point = if fraction.is_empty() { "" } else { "." };
        let text = format!("{sign}{}{point}{fraction}", groups.concat());
        is_number(&text).then_some(Cow::Owned(text))
    }

    pub fn number(self, cell: &str) -> Option<f64> {
        if self != Self::Comma
            && let Ok(value) = cell.parse()
        {
            return Some(value);
        }
        self.plain(cell)?.parse().ok()
    }
}

/// As East Asian keyboards type letters and digits.
fn is_full_width(letter: char) -> bool {
    ('！'..='～').contains(&letter)
}

/// With full-width letters and digits as their usual forms.
pub(crate) fn narrowed(text: &str) -> String {
    let narrow = |letter: char| match is_full_width(letter) {
        true => char::from((u32::from(letter) - 0xfee0) as u8),
        false => letter,
    };
    text.chars().map(narrow).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_and_groups_are_told_apart() {
        assert_eq!(Decimal::Comma.number("-1.234,5"), Some(-1234.5));
        assert_eq!(Decimal::Comma.number("1,5E-03"), Some(0.0015));
        assert_eq!(Decimal::Point.number("−1,234.5"), Some(-1234.5));
        assert_eq!(Decimal::Point.number("(1,234.5)"), Some(-1234.5));
        assert_eq!(Decimal::Point.number("２１．５-"), Some(-21.5));
        assert_eq!(Decimal::Point.number("1,5"), None);
        assert_eq!(Decimal::proven_by("0,488"), Some(Decimal::Comma));
        assert_eq!(Decimal::proven_by("1234.567"), Some(Decimal::Point));
        assert_eq!(Decimal::proven_by("1,234"), None);
        assert_eq!(Decimal::proven_by("left, right"), None);
    }
}
