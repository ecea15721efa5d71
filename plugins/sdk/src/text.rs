//! Names and numbers as the operator reads them.

use std::collections::{BTreeMap, BTreeSet};

/// Joins the parts in snake case, as metrics are named. Signs are spelt out, so that `A+` and `A-`
/// get the same two names in whichever order they come.
pub fn metric_name(parts: &[&str]) -> String {
    let mut words = Vec::new();
    for token in parts.iter().flat_map(|part| part.split_whitespace()) {
        // A hyphen inside a word, or a dash between words, is no sign.
        let is_sign = token != "-";
        if is_sign && token.starts_with('-') {
            words.push("minus");
        }
        for (place, piece) in token.split('+').enumerate() {
            if place > 0 {
                words.push("plus");
            }
            words.extend(piece.split(|letter: char| !letter.is_alphanumeric()));
        }
        if is_sign && token.ends_with('-') {
            words.push("minus");
        }
    }
    words.retain(|word| !word.is_empty());
    words.join("_").to_lowercase()
}

/// What each name is called in metrics. No two names are called the same.
#[derive(Default)]
pub struct MetricNames {
    given: BTreeMap<String, String>,
    taken: BTreeSet<String>,
}

impl MetricNames {
    /// Gives a new name its snake case, and says whether that was taken and had to be numbered.
    pub fn add(&mut self, name: &str) -> bool {
        if self.given.contains_key(name) {
            return false;
        }
        let plain = metric_name(&[name]);
        let (mut own, mut number) = (plain.clone(), 1);
        while !self.taken.insert(own.clone()) {
            number += 1;
            own = format!("{plain}_{number}");
        }
        self.given.insert(name.into(), own);
        number > 1
    }

    pub fn get<'a>(&'a self, name: &'a str) -> &'a str {
        self.given.get(name).map_or(name, String::as_str)
    }
}

/// A table's cell; a dash stands for no value.
pub fn cell(value: Option<f64>, write: impl Fn(f64) -> String) -> String {
    value.map_or("-".into(), write)
}

/// A share as the operator reads it.
pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}
