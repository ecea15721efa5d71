//! The parameters that all decoders of signal share.

use inion_sdk::{Parameter, Params, Result, Setting, choice, params};

choice! {
    pub enum EogLimit { Robust = "robust", MeanSd = "mean-sd" }
}

params! {
    pub struct Shared {
        /// The length of signal that each decision uses.
        window_s: f64 = 1.0, 0.1..=10.0;
        /// How often a decision is made.
        decisions_per_second: f64 = 16.0, 0.1..=100.0;
        /// The time between the windows that are cut from a training trial.
        train_step_s: f64 = 0.5, 0.05..=10.0;
        /// Reject a window in which a filtered channel exceeds this; 0 for no limit.
        reject_uv: f64 = 0.0, 0.0..=1e6;
        /// Raise that limit to this many times the usual peak, where that is more; 0 keeps it fixed.
        reject_ratio: f64 = 2.0, 0.0..=100.0;
        /// The EOG's limit: from the quietest training windows, or the mean + 3 SD of them all.
        eog_limit: EogLimit = EogLimit::Robust;
    }
}

/// A method's own parameters, followed by the shared ones.
#[derive(Clone, Debug, Default)]
pub struct Settings<P> {
    pub own: P,
    pub shared: Shared,
}

impl<P: Params> Params for Settings<P> {
    fn describe() -> Vec<Parameter> {
        [P::describe(), Shared::describe()].concat()
    }

    fn read(settings: &[Setting]) -> Result<Self> {
        Ok(Self {
            own: P::read(settings)?,
            shared: Shared::read(settings)?,
        })
    }
}
