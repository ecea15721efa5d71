//! Text from outside in messages: making it harmless, and finding what was meant.

/// Replaces control characters, which could steer a terminal, and those that reorder text.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|letter| match letter {
            '\t' | '\n' | '\r' => ' ',
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => '\u{fffd}',
            _ if letter.is_control() => '\u{fffd}',
            _ => letter,
        })
        .collect()
}

/// The end of an error about an unknown name: the nearest valid one, and the others if few.
pub fn suggest<S: AsRef<str>>(given: &str, valid: impl IntoIterator<Item = S>) -> String {
    let valid: Vec<String> = valid
        .into_iter()
        .map(|name| name.as_ref().to_owned())
        .collect();
    let given = given.to_lowercase();
    let likeness = |name: &String| strsim::jaro_winkler(&given, &name.to_lowercase());
    // Reversed, so that the first of equally near names wins.
    let Some(nearest) = valid
        .iter()
        .rev()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
    else {
        return "there are none to choose from".into();
    };
    match valid.len() {
        2..=12 => format!("did you mean `{nearest}`? Valid: {}", valid.join(", ")),
        _ => format!("did you mean `{nearest}`?"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_codes_become_visible() {
        assert_eq!(printable("a\x1b[2J\u{9b}b\nµ"), "a\u{fffd}[2J\u{fffd}b µ");
    }

    #[test]
    fn the_nearest_name_is_offered() {
        assert_eq!(
            suggest("LOWHZ", ["high_hz", "low_hz"]),
            "did you mean `low_hz`? Valid: high_hz, low_hz"
        );
    }
}
