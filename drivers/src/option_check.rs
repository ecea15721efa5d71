//! Checks a source's settings before the source is opened.

use crate::{device_settings::DeviceSettings, options::Section, sim};

/// Checks one line of a profile's `simulator:` or `device:` section.
pub fn check_option(simulator: bool, name: &str, value: &str) -> Result<(), String> {
    if simulator {
        sim::Settings::default().set(name, value)
    } else {
        DeviceSettings::default().set(name, value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_key_or_value_is_explained() {
        for (simulator, name, value, expected) in [
            (true, "skil", "1", "did you mean `skill`?"),
            (true, "skill", "NaN", "from 0 to 1, not `NaN`"),
            (true, "channels", "C3,c3", "`c3` is named twice"),
            (true, "channels", "100000", "from 1 to 1024"),
            (true, "dead", "C3@9-2", "from 9"),
            (true, "bridged", "C3", "such as C3+C1"),
            (false, "gain", "24,C3=3", "1, 2, 4, 6, 8, 12, 24, not `3`"),
            (false, "electrodes", "damp", "wet, saline, dry, active"),
            (false, "skill", "1", "unknown option `skill`"),
        ] {
            let fault = check_option(simulator, name, value).unwrap_err();
            assert!(fault.contains(expected), "{fault}");
        }
    }
}
