//! Numbers as the console writes them.

/// For what does not apply.
pub const NONE: &str = "-";

pub fn clock(seconds: f64) -> String {
    let seconds = seconds as u64;
    match seconds / 3600 {
        0 => format!("{:02}:{:02}", seconds / 60, seconds % 60),
        hours => format!("{hours}:{:02}:{:02}", seconds / 60 % 60, seconds % 60),
    }
}

pub fn age(seconds: f64) -> String {
    match seconds as u64 {
        seconds @ 0..120 => format!("{seconds} s"),
        seconds @ 120..7200 => format!("{} min", seconds / 60),
        seconds => format!("{} h", seconds / 3600),
    }
}

pub fn percent(share: Option<f64>) -> String {
    share.map_or(NONE.into(), |share| format!("{:.1}%", 100.0 * share))
}

pub fn fixed(value: Option<f64>, decimals: usize) -> String {
    value.map_or(NONE.into(), |value| format!("{value:.decimals$}"))
}

/// At least three significant digits, without needless zeros.
pub fn number(value: f64) -> String {
    if value.abs() < 1e-12 {
        return "0".into();
    }
    if !(1e-4..1e7).contains(&value.abs()) {
        return format!("{value:.1e}");
    }
    let decimals = (2.0 - value.abs().log10().floor()).max(0.0) as usize;
    let text = format!("{value:.decimals$}");
    match decimals {
        0 => text,
        _ => text.trim_end_matches('0').trim_end_matches('.').into(),
    }
}

pub fn duration_us(microseconds: f64) -> String {
    match microseconds < 999.5 {
        true => format!("{microseconds:.0} µs"),
        false => format!("{:.1} ms", microseconds / 1000.0),
    }
}

/// The end of a text that is too long, after an ellipsis.
pub fn tail(text: &str, n_letters: usize) -> String {
    match text.chars().count().checked_sub(n_letters) {
        None | Some(0) => text.into(),
        Some(excess) => ['…']
            .into_iter()
            .chain(text.chars().skip(excess + 1))
            .collect(),
    }
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_digits_and_lose_their_padding() {
        let written = [0.0, 100.0, 12.345, -0.02504, 123456.7, 3e-9].map(number);
        assert_eq!(written, ["0", "100", "12.3", "-0.025", "123457", "3.0e-9"]);
        assert_eq!([59.9, 3725.0].map(clock), ["00:59", "1:02:05"]);
        assert_eq!(
            [7, 4].map(|room| tail("trial 7", room)),
            ["trial 7", "…l 7"]
        );
    }
}
