//! Learning from labelled windows, free of input and output.
//!
//! Any [`Extractor`] feeds any [`Classifier`]. [`validation`] has the cross-validation and
//! [`permutation`] the permutation test that all plugins use.
//!
//! "Lotte 2008" is F. Lotte, *Study of Electroencephalographic Signal Processing and Classification
//! Techniques towards the use of Brain-Computer Interfaces in Virtual Reality Applications*, PhD
//! thesis, INSA Rennes.

pub mod bands;
pub mod classifier;
pub mod extractor;
pub mod fuzzy;
pub mod linear_map;
pub mod mrmr;
pub mod outliers;
pub mod permutation;
mod progress;
#[cfg(test)]
#[path = "../../../tests/reference/read.rs"]
mod reference;
pub mod sample;
pub mod search;
pub mod spectrum;
pub mod svm;
#[cfg(test)]
mod tests;
pub mod validation;

pub use classifier::Classifier;
pub use extractor::Extractor;
pub use progress::Progress;
pub use sample::Sample;

/// Errors are sentences for the operator.
pub type Result<T = ()> = std::result::Result<T, String>;
