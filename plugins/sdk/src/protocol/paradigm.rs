//! What is particular to a protocol.

use serde::{Serialize, de::DeserializeOwned};

use super::{Protocol, Shell, Turn};
use crate::{Description, Params, Result, Scene, Setup, Trial};

/// The runs of a protocol, and what happens in a trial. [`ProtocolPlugin`](super::ProtocolPlugin)
/// makes a plugin of it.
///
/// The paradigm itself never changes. All that does is in `shell.memory`, which is saved with the
/// runs, so that a protocol goes on where it stood after a `set` or a restart.
pub trait Paradigm: Sized + 'static {
    type Params: Params;
    /// The parts of a trial.
    type Phase: Clone + Serialize + DeserializeOwned;
    type Memory: Default + Serialize + DeserializeOwned;

    /// Raise it when `Phase` or `Memory` changes.
    const STATE_VERSION: u32 = 3;

    /// Begins with [`Description::protocol`].
    fn describe() -> Description;

    /// Checks the parameters, and plans the runs.
    fn new(params: Self::Params, setup: &Setup) -> Result<(Self, Protocol<Self::Phase>)>;

    /// Leads a trial through its phases. Turns come in the order of their sample indices.
    fn turn(&self, turn: Turn<Self::Phase>, shell: &mut Shell<Self>);

    /// What the participant sees during a run. It is drawn whenever it changes.
    fn scene(&self, shell: &Shell<Self>) -> Scene;

    /// What the participant sees between runs, and in a pause.
    fn idle_scene(&self, shell: &Shell<Self>) -> Scene {
        shell.idle_scene()
    }

    /// The rates at which the runs will flicker, with 0 for scenes that flash. inion asks the
    /// operator about them before the first run.
    fn flicker_hz(&self) -> Vec<f32> {
        Vec::new()
    }

    /// Puts out metrics and panels made from [`Shell::trials`], whenever those have changed.
    fn figures(&self, _shell: &mut Shell<Self>) {}

    /// inion has declared a reported trial void. `class` is the one that the run's order gave it.
    /// By default, the trial is done again at the end of the run.
    fn redo(&self, _trial: &Trial, class: usize, shell: &mut Shell<Self>) {
        shell.add_trials(&[class]);
    }

    /// Carries out one of the described actions. Its events go out with the next step.
    fn act(&self, action: &str, _arguments: &[String], _shell: &mut Shell<Self>) -> Result<String> {
        Err(format!("no action named {action}"))
    }

    /// Where the protocol stands, in a few words for the operator.
    fn summary(&self, shell: &Shell<Self>) -> String {
        shell.summary()
    }

    /// Trouble that the operator can mend.
    fn alarm(&self, _shell: &Shell<Self>) -> Option<String> {
        None
    }

    /// Called before the first step with these parameters.
    fn configured(&self, _shell: &mut Shell<Self>) {}

    /// Called when a model is first loaded, before the next run is announced.
    fn model_loaded(&self, _shell: &mut Shell<Self>) {}

    /// Adapts or refuses a memory that was saved under other parameters.
    fn check_memory(&self, _memory: &mut Self::Memory) -> Result {
        Ok(())
    }
}
