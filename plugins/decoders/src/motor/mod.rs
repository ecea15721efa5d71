//! Decoders of motor imagery and other mental tasks.

mod adaptive;
mod csp;
mod decoder;
mod features;
mod model;
mod quality;
mod riemann;
#[cfg(test)]
mod tests;
mod validation;

use decoder::Decoder;
pub use features::Lda;

pub type CspLda = Decoder<csp::CspLda>;
pub type Mdm = Decoder<riemann::Riemannian<riemann::Nearest>>;
pub type FgMdm = Decoder<riemann::Riemannian<riemann::Filtered>>;
pub type TangentLogistic = Decoder<riemann::Riemannian<riemann::Logistic>>;
pub type Adaptive = Decoder<adaptive::Adaptive>;
