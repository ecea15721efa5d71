//! Decoders of motor imagery and other mental tasks, which measure each window's covariance.

mod adaptive;
mod csp;
pub mod quality;
mod riemann;
#[cfg(test)]
mod tests;

use inion_math::Matrix;
use inion_sdk::{
    Result, State, decode,
    decoder::{Bias, Limits, Saved},
};
use serde::de::DeserializeOwned;

pub use adaptive::Adaptive;
pub use csp::CspLda;
pub use riemann::{FgMdm, Mdm, Riemannian, TangentLogistic};

type Trial = inion_sdk::decoder::Trial<Matrix>;

/// Version 1 holds the plugin's name, the channels, the classes, and then these.
type Version1<Model> = (Option<(Model, Bias)>, Limits, Vec<Trial>);

fn upgrade<Model: DeserializeOwned>(state: &State, saved: &mut Saved<Model, Matrix>) -> Result {
    let scope = &mut saved.scope;
    let ours = scope.plugin.clone();
    (scope.plugin, scope.inputs, scope.classes) = decode(1, state)?;
    // Another plugin's model cannot be read, and the shell refuses it by its name.
    if scope.plugin == ours {
        let (_, _, _, (fitted, limits, trials)): (
            String,
            Vec<String>,
            Vec<String>,
            Version1<Model>,
        ) = decode(1, state)?;
        let (model, bias) = fitted.unzip();
        (saved.model, saved.bias) = (model, bias.unwrap_or_default());
        (saved.limits, saved.trials) = (limits, trials);
    }
    Ok(())
}
