//! Which rule, feature or edit an action means.
//!
//! Numbers and letters hold for one fit only. Words find the same thing in another fit.

use inion_learn::fuzzy::Vocabulary;
use inion_sdk::Result;

use crate::fuzzy_rules::{
    anatomy,
    feature::letter,
    model::{Edit, RuleModel},
    panels::{self, Line},
};

/// A rule or a feature that can be deleted.
pub struct Target {
    pub edit: Edit,
    /// Its number or letter.
    pub name: String,
    pub words: String,
}

/// What `delete-rule` or `delete-feature` means: without arguments the selected line's, else the
/// one with that name, or with the words that follow the name.
pub fn find(model: &RuleModel, action: &str, arguments: &[String], line: &Line) -> Result<Target> {
    let (kind, selected, mut known): (_, _, Vec<Target>) = if action == "delete-rule" {
        let rules = model.live_rules().map(|(place, _)| Target {
            edit: Edit::DeleteRule(place),
            name: (place + 1).to_string(),
            words: rule_words(model, place),
        });
        ("rule", (line.rule + 1).to_string(), rules.collect())
    } else {
        let features = model.live_features().map(|(place, feature)| Target {
            edit: Edit::DeleteFeature(place),
            name: letter(place),
            words: feature.name(),
        });
        ("feature", letter(line.feature), features.collect())
    };
    let (name, words) = match arguments {
        [] => (&selected, None),
        [name] => (name, None),
        [name, words] => (name, Some(words)),
        _ => return Err(format!("{action} takes one {kind} at a time")),
    };
    known.retain(|own| words.is_none_or(|words| own.words == *words));
    let named = (known.iter()).position(|own| own.name.eq_ignore_ascii_case(name));
    let names: Vec<&str> = known.iter().map(|own| &own.name[..]).collect();
    let names = names.join(", ");
    match (named, words, known.len()) {
        (Some(index), ..) => Ok(known.swap_remove(index)),
        (None, None, _) => Err(format!(
            "there is no {kind} {name}; the {kind}s are {names}"
        )),
        (None, Some(words), 0) => Err(format!("this fit has no {kind} \"{words}\"")),
        (None, Some(_), 1) => Ok(known.swap_remove(0)),
        (None, Some(words), _) => Err(format!(
            "the {kind}s {names} all read \"{words}\"; delete the one you mean"
        )),
    }
}

/// The edit that `undo` would take back, in words.
pub fn last_edit(model: &RuleModel) -> Option<String> {
    Some(match model.revisions.last()?.edit {
        Edit::DeleteFeature(place) => format!("deleting {}", model.features[place].name()),
        Edit::DeleteRule(place) => {
            let mut before = model.clone();
            before.undo().ok()?;
            format!("deleting {}", rule_words(&before, place))
        }
        Edit::AddRule(_) => format!("adding {}", rule_words(model, model.rules.rules.len() - 1)),
    })
}

/// The same for any order of the features, and for any `words` setting.
fn rule_words(model: &RuleModel, place: usize) -> String {
    let lines = panels::lines(model, Vocabulary::THREE).into_iter();
    let own = lines.filter(|line| line.rule == place);
    let mut conditions: Vec<String> = own.map(|line| line.condition).collect();
    conditions.sort();
    let class = &model.scope.classes[model.rules.rules[place].class];
    format!("{} → {}", conditions.join(", and "), anatomy::task(class))
}
