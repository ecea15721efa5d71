//! Decoders of steady-state visual evoked potentials.

mod cca;
mod correlation;
mod riemann;
mod snr;
#[cfg(test)]
mod tests;

pub use cca::{Cca, FilterBankCca};
pub use riemann::Riemann;
