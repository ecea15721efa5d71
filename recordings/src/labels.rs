//! The labels of inion's own events, and how other text is kept apart from them.

use std::borrow::Cow;

/// A label of inion's own is one of these words, or has it before its first slash.
const OWN_WORDS: [&str; 11] = [
    "cue",
    "void",
    "gap",
    "run-start",
    "run-end",
    "fit",
    "response",
    "shown",
    "answer",
    "note",
    "session",
];
/// The only ones of them that also occur without a slash.
const BARE_WORDS: [&str; 2] = ["run-end", "fit"];
const GAPS: [&str; 3] = ["gap/lost", "gap/impedance", "gap/cut"];

/// The label of a marker from another program or from the operator. Text that would read as one of
/// inion's own events gets a prefix and loses its slashes: `gap/lost` is `outside:gap:lost`.
pub fn outside(text: &str) -> Cow<'_, str> {
    match resembles_own(text) {
        true => format!("outside:{}", text.trim().replace('/', ":")).into(),
        false => text.into(),
    }
}

/// Classes are matched to markers whatever their case and spaces, so this ignores both.
fn resembles_own(text: &str) -> bool {
    let plain = text.replace(char::is_whitespace, "").to_lowercase();
    match plain.split_once('/') {
        // BrainVision's `Response/R  1` is read by its name in many an analysis.
        Some(_) if text.starts_with("Response/") => false,
        Some((word, _)) => word == "bad_gap" || OWN_WORDS.contains(&word),
        None => BARE_WORDS.contains(&plain.as_str()),
    }
}

/// The label for other programs. MNE leaves what begins with `BAD_` out of its epochs. EEGLAB
/// keeps only what follows the slash and MNE selects by each part, so neither may be a class.
pub(crate) fn exported(label: &str) -> String {
    let label = label.replace(char::is_control, " ");
    match label.strip_prefix("void/") {
        Some(class) => format!("void/void_{class}"),
        None if label.starts_with("gap/") => format!("BAD_{label}"),
        None => label,
    }
}

/// Undoes [`exported`]. No other text in a file is a gap.
pub(crate) fn imported(text: &str) -> Cow<'_, str> {
    if let Some(gap) = text.strip_prefix("BAD_").filter(|gap| GAPS.contains(gap)) {
        gap.into()
    } else if let Some(class) = text.strip_prefix("void/void_") {
        format!("void/{class}").into()
    } else if text.starts_with("gap/") {
        outside(text)
    } else {
        text.into()
    }
}

/// The kind and the length of a gap as a session stores it, such as `gap/lost/12`.
pub(crate) fn stored_gap(label: &str) -> Option<(&str, u64)> {
    let (kind, n_samples) = label.rsplit_once('/')?;
    Some((kind, n_samples.parse().ok()?)).filter(|_| GAPS.contains(&kind))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_text_that_resembles_an_own_event_is_changed_and_only_once() {
        for (text, label) in [
            ("gap/lost/9", "outside:gap:lost:9"),
            (" Cue / left", "outside:Cue : left"),
            ("BAD_gap/cut", "outside:BAD_gap:cut"),
            ("run-end", "outside:run-end"),
            ("response/Space", "outside:response:Space"),
        ] {
            assert_eq!(outside(text), label);
            assert_eq!(outside(label), label);
        }
        for text in [
            "T1",
            "cue",
            "gaps/x",
            "Stimulus/S  1",
            "Response/R  2",
            "a/fit",
        ] {
            assert_eq!(outside(text), text);
        }
    }

    #[test]
    fn exported_labels_come_back_and_a_bare_gap_is_no_gap() {
        for label in [
            "gap/lost",
            "gap/cut",
            "void/left",
            "void/void_x",
            "cue/left",
        ] {
            assert_eq!(imported(&exported(label)), label);
        }
        assert_eq!(exported("void/left"), "void/void_left");
        assert_eq!(imported("gap/lost"), "outside:gap:lost");
        assert_eq!(imported("BAD_gap/other"), "BAD_gap/other");
    }
}
