//! Mathematics for EEG decoding: pure and deterministic.
//!
//! Signal is `f32`, all channels of one sample together. Everything else is `f64`. Labels count
//! classes from 0. Errors are sentences for the operator.

pub mod covariance;
pub mod csp;
mod eigen;
pub mod fgmdm;
pub mod filter;
pub mod kernel;
pub mod lda;
pub mod linear;
pub mod logistic;
pub mod mdm;
pub mod montage;
pub mod polygon;
pub mod random;
pub mod score;
pub mod spd;
pub mod spectrum;
pub mod stats;

pub use nalgebra;

pub type Matrix = nalgebra::DMatrix<f64>;
pub type Vector = nalgebra::DVector<f64>;
