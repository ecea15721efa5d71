//! The shell of every trained decoder: implement [`Method`], and list `Decoder<YourMethod>` in
//! [`bundle!`](crate::bundle!).
//!
//! The shell cuts examples into windows, leaves out gaps, void trials and outliers, fits and
//! cross-validates, decides at a steady pace, answers probes and requests, and saves the model.
//! Events take effect at their own sample index, so nothing depends on the length of a step.

mod config;
mod deciding;
mod examples;
mod fitting;
mod gate;
mod method;
mod saved;
mod shell;
mod window;

pub use config::{Config, Cut};
pub use examples::{Excerpt, Measured, Trial, held_out_scores, samples};
pub use fitting::Calibration;
pub use gate::Limits;
pub use inion_learn::Progress;
pub use method::{Method, Use};
pub use saved::{Bias, Saved, Scope};
pub use shell::Decoder;
pub use window::Window;
