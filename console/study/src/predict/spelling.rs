//! Categories that were typed by hand, and so in several ways.

use std::collections::BTreeMap;

use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

/// In lower case, and the same however its accents are encoded.
pub(super) fn lower(text: &str) -> String {
    text.nfc().collect::<String>().to_lowercase()
}

/// Gives the commonest spelling to the cells that differ from it only in accents, spaces or
/// punctuation. Returns each spelling that was replaced, with its replacement.
pub(super) fn unify<'a>(cells: impl Iterator<Item = &'a mut String>) -> BTreeMap<String, String> {
    let mut cells: Vec<&mut String> = cells.collect();
    let mut counts: BTreeMap<String, BTreeMap<String, usize>> = BTreeMap::new();
    for cell in &cells {
        let spellings = counts.entry(bare(cell)).or_default();
        *spellings.entry(cell.to_string()).or_default() += 1;
    }
    let mut replaced = BTreeMap::new();
    for cell in &mut cells {
        let spellings = counts[&bare(cell)].iter().rev();
        if let Some((usual, _)) = spellings.max_by_key(|&(_, count)| count)
            && usual != *cell
        {
            replaced.insert(std::mem::replace(*cell, usual.clone()), usual.clone());
        }
    }
    replaced
}

/// Signs that carry meaning stay, as in `a+`, `a-`, `<5` and `1.5 h`.
fn bare(word: &str) -> String {
    let inner = word.trim_matches(|letter: char| ".,;:!'\"`´ ".contains(letter));
    let letters: Vec<char> = inner.nfkd().filter(|&it| !is_latin_accent(it)).collect();
    let joins_words = |at: usize| {
        let is_letter = |at: usize| letters.get(at).is_some_and(|it| it.is_alphabetic());
        letters[at] == ' '
            || ("-_".contains(letters[at]) && at > 0 && is_letter(at - 1) && is_letter(at + 1))
    };
    let kept = (0..letters.len()).filter(|&at| !joins_words(at));
    kept.map(|at| letters[at]).collect()
}

/// In other scripts, a combining mark may be a vowel.
fn is_latin_accent(letter: char) -> bool {
    is_combining_mark(letter) && letter < '\u{370}'
}

/// Whether one is the other with a slip of one letter, or its abbreviation.
pub(super) fn are_alike(a: &str, b: &str) -> bool {
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    let is_word = |text: &str| text.chars().all(char::is_alphabetic);
    let is_slip = (4..100).contains(&long.len()) && strsim::osa_distance(a, b) == 1;
    is_word(a) && is_word(b) && (is_slip || long.starts_with(short))
}
