//! BIDS labels, which may have only the letters A to Z and digits.

use anyhow::{Result, ensure};

use super::bids_index::Index;

/// The column of `participants.tsv` that keeps each participant's id.
pub(super) const ORIGINAL_ID: &str = "original_id";

/// Such as `sub-P01` from `P-01` or `sub-P01`, and `sub-Zoe` from `Zoë`.
pub(super) fn label(entity: &str, given: &str, flag: &str) -> Result<String> {
    let bare = given.strip_prefix(&format!("{entity}-")).unwrap_or(given);
    let mut label = deunicode::deunicode(bare);
    label.retain(|letter| letter.is_ascii_alphanumeric());
    ensure!(
        !label.is_empty(),
        "BIDS needs a name with letters or digits, not `{given}`: give one with {flag}"
    );
    Ok(format!("{entity}-{label}"))
}

/// The label under which the data set has this id, or else a new one that nobody else has.
pub(super) fn participant(participants: &Index, id: &str, wish: Option<&str>) -> Result<String> {
    let known = participants.key_of(&[(ORIGINAL_ID, id)]);
    let subject = label("sub", wish.or(known.as_deref()).unwrap_or(id), "--label")?;
    if let Some(known) = known {
        ensure!(
            known == subject,
            "participants.tsv has `{id}` as {known}, so it cannot be {subject}"
        );
    }
    // Labels that differ only in case are one folder on Windows and macOS, and invalid in BIDS.
    for key in (participants.keys()).filter(|key| key.eq_ignore_ascii_case(&subject)) {
        let other = participants.value(key, ORIGINAL_ID);
        ensure!(
            key == subject && other.is_none_or(|other| other == id),
            "`{id}` and `{}` would both be {key}: export one of this participant's sessions with \
             --label, and the data set will remember it",
            other.unwrap_or(key)
        );
    }
    Ok(subject)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn letters_of_any_script_are_spelt_in_ascii() {
        for (given, expected) in [
            ("Zoë", "sub-Zoe"),
            ("Zoe\u{308}", "sub-Zoe"),
            ("sub-Åsa_Weiß", "sub-AsaWeiss"),
            ("Иван-2", "sub-Ivan2"),
            ("北京", "sub-BeiJing"),
        ] {
            assert_eq!(label("sub", given, "--label").unwrap(), expected);
        }
        assert!(label("sub", "-_", "--label").is_err());
    }
}
