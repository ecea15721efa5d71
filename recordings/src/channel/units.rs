//! Units, however files spell them.

pub(crate) const MICROVOLTS: &str = "uV";

/// How many microvolts one of this unit is; none if it is no voltage.
pub fn microvolts_per(unit: &str) -> Option<f64> {
    let unit = crate::text::narrowed(unit.trim().trim_end_matches('.'));
    let unit = unit.to_lowercase().replace([' ', '-'], "");
    let prefix = ["volts", "volt", "v"]
        .iter()
        .find_map(|volt| unit.strip_suffix(volt))?;
    match prefix {
        "" => Some(1e6),
        "m" | "milli" => Some(1e3),
        // The last two are a micro sign in UTF-8 and in Shift JIS, read as Windows-1252.
        "u" | "µ" | "μ" | "mu" | "micro" | "âµ" | "ƒê" => Some(1.0),
        "n" | "nano" => Some(1e-3),
        _ => None,
    }
}

/// Whether this is the unit of something that is surely no voltage. Counts may be one.
pub(super) fn measures_something_else(unit: &str) -> bool {
    let units = "g mg m/s2 m/s^2 m/s² mm/s^2 deg deg/s °/s dps rad/s % percent °c degc celsius \
                 bpm hz db ohm ohms kohm kω s ms µs us sec seconds mmhg uv2 uv^2 µv² uv^2/hz";
    let unit = unit.trim().to_lowercase();
    units.split_whitespace().any(|known| known == unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn voltages_are_known_however_they_are_spelt() {
        for unit in ["uV", "µV", "μV", "muV", "microvolts", "Micro Volt", "ÂµV"] {
            assert_eq!(microvolts_per(unit), Some(1.0), "{unit}");
        }
        assert_eq!(microvolts_per("mV"), Some(1e3));
        assert_eq!(microvolts_per("Volts"), Some(1e6));
        assert_eq!(microvolts_per("µS"), None);
    }
}
