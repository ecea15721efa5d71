//! A decoder that explains itself: brain regions and bands as features, fuzzy rules in words.

mod anatomy;
mod decoder;
mod expert;
mod feature;
mod furia;
mod head;
mod lead_field;
mod model;
mod panels;
mod settings;
mod sloreta;
mod target;
#[cfg(test)]
mod tests;
mod training;

pub use decoder::FuzzyRules;
