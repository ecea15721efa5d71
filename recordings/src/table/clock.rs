//! Times of day in the cells of a table.

use jiff::civil::{DateTime, date};

/// Seconds since 1970 from a date and time in the order of ISO 8601; otherwise since midnight.
///
/// Only the steps between cells matter, so a date in another form need not be understood.
pub(super) fn clock_time(cell: &str) -> Option<f64> {
    if !cell.contains(':') {
        return None;
    }
    let cell = cell.trim_end_matches('Z');
    match cell.parse::<DateTime>() {
        Ok(time) => Some(time.duration_since(date(1970, 1, 1).into()).as_secs_f64()),
        Err(_) => time_of_day(&cell.to_ascii_lowercase()),
    }
}

/// Such as `12:00:53,329`, `3/2/2026 1:00:53.329 pm`, or a spreadsheet's `00:53.3`.
fn time_of_day(cell: &str) -> Option<f64> {
    let is_afternoon = cell.ends_with("pm");
    let bare = cell.strip_suffix("pm").or(cell.strip_suffix("am"));
    let text = bare.unwrap_or(cell).trim_end();
    let (day, time) = text.rsplit_once([' ', 't', '_']).unwrap_or(("", text));
    // A date has at least a day and a year; a label such as `trial 1:30` has not.
    if !day.is_empty() && day.bytes().filter(u8::is_ascii_digit).count() < 4 {
        return None;
    }
    let time = time.split(['+', '-']).next()?.replace(',', ".");
    let number = |text: &str, limit: f64| {
        let is_plain = text.bytes().all(|it| it.is_ascii_digit() || it == b'.');
        text.parse().ok().filter(|&value| is_plain && value < limit)
    };
    // Minutes and seconds have two digits, unlike the parts of a code such as `1:2`.
    let parts: Vec<&str> = time.split(':').take(5).collect();
    let mut padded = parts.iter().take(3).skip(usize::from(parts.len() > 2));
    if !padded.all(|part| part.split('.').next().is_some_and(|whole| whole.len() == 2)) {
        return None;
    }
    let (hours, minutes, seconds) = match parts[..] {
        [minutes, seconds] if seconds.contains('.') => ("0", minutes, number(seconds, 61.0)?),
        [hours, minutes] => (hours, minutes, 0.0),
        [hours, minutes, seconds] => (hours, minutes, number(seconds, 61.0)?),
        [hours, minutes, seconds, millis] => (
            hours,
            minutes,
            number(seconds, 61.0)? + number(millis, 1e3)? / 1e3,
        ),
        _ => return None,
    };
    let hours = match bare {
        Some(_) => number(hours, 13.0)? % 12.0 + if is_afternoon { 12.0 } else { 0.0 },
        None => number(hours, 24.0)?,
    };
    Some(3600.0 * hours + 60.0 * number(minutes, 60.0)? + seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_whatever_the_form_of_their_date() {
        for cell in [
            "1970-01-01T13:00:53.250Z",
            "13:00:53,25",
            "13:00:53:250",
            "02.03.2026 13:00:53.250",
            "2 Mar 2026 13:00:53.25+01:00",
            "3/2/2026 1:00:53.250 PM",
        ] {
            assert_eq!(clock_time(cell), Some(46_853.25), "{cell}");
        }
        assert_eq!(clock_time("02:53.5"), Some(173.5));
        for cell in [
            "trial 1:30",
            "33024:33025",
            "a:b",
            "1:2",
            "0.5:1.5",
            "sampling:128",
        ] {
            assert_eq!(clock_time(cell), None, "{cell}");
        }
    }
}
