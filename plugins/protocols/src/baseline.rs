//! Rest with open and with closed eyes (Benaroch 2021, §6.2).

use inion_sdk::{
    Cue, Description, EventKind, Input, Output, Plugin,
    PortKind::{Events, Scene as Scenes},
    Purpose, Result, Role, Scene, Setup, Span, State, decode, encode, params,
    protocol::{Protocol, RunPlan, Step, Turn, notice},
};

use inion_sdk::labels::{EYES_CLOSED, EYES_OPEN, REST_EPOCH_S};

use crate::{
    compass::cross,
    rest::{self, example, trial},
};

params! {
    pub struct Settings {
        /// The length of each of the two rests.
        rest_s: f64 = 180.0, 10.0..=1800.0;
        /// How much at either end of a rest is left out of the analysis.
        margin_s: f64 = 30.0, 0.0..=900.0;
    }
}

pub struct Baseline {
    /// A trial is a piece of a rest.
    protocol: Protocol<()>,
    piece_samples: u64,
    analysed: std::ops::Range<usize>,
}

impl Plugin for Baseline {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Protocol,
            "baseline",
            "Rest with open eyes, then with closed eyes",
        )
        .inputs(&[Events])
        .outputs(&[Events, Scenes])
    }

    fn new(Settings { rest_s, margin_s }: Settings, setup: &Setup) -> Result<Self> {
        let (n_pieces, piece_s) = rest::pieces(rest_s);
        let n_outer = (margin_s / piece_s).round() as usize;
        let analysed = n_outer..n_pieces.saturating_sub(n_outer);
        if (analysed.len() as f64 * piece_s) < REST_EPOCH_S {
            return Err(format!(
                "rest_s is {rest_s} and margin_s is {margin_s}, which leaves less than {} s to \
                 analyse; lengthen the rest or shorten the margin",
                REST_EPOCH_S
            ));
        }
        let plan = [
            (EYES_OPEN, "Rest with your eyes on the cross."),
            (
                EYES_CLOSED,
                "Close your eyes at the low tone.\nOpen them at the two high tones.",
            ),
        ]
        .map(|(name, text)| RunPlan::training(name).trials(n_pieces).instruction(text));
        Ok(Self {
            protocol: Protocol::new(plan.into(), setup),
            piece_samples: (piece_s * setup.rate_hz).ceil() as u64,
            analysed,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let mut wake = false;
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            let (now, class) = (self.protocol.now(), self.protocol.run().name.clone());
            match turn {
                Turn::RunStart | Turn::Resumed => {
                    output.scene = Some(scene(&class).tone(440.0, 0.3))
                }
                Turn::TrialStart => {
                    output.scene.get_or_insert_with(|| scene(&class));
                    let span = Span::new(now, now + self.piece_samples);
                    let key = None;
                    output.emit(now, EventKind::Cue(Cue { class, span, key }));
                    self.protocol.enter((), self.piece_samples);
                }
                Turn::Elapsed(()) => {
                    let (span, group) = (self.protocol.phase_span(), self.protocol.serial());
                    if self.analysed.contains(&self.protocol.trials_done()) {
                        if class == EYES_OPEN {
                            output
                                .emit(now, example(rest::BASELINE, span, Purpose::Baseline, group));
                        }
                        output.emit(now, trial(&class, span, None));
                    }
                    self.protocol.complete_trial(0);
                }
                Turn::RunEnd { .. } | Turn::Interrupted => wake |= class == EYES_CLOSED,
                _ => {}
            }
        }
        if wake && !self.protocol.is_running() {
            output.scene = Some(
                self.protocol
                    .idle_scene()
                    .tone(880.0, 0.2)
                    .tone(1100.0, 0.2),
            );
        }
        Ok(())
    }

    fn save(&self) -> State {
        encode(1, self.protocol.progress())
    }

    fn restore(&mut self, state: &State) -> Result {
        self.protocol.restore(decode(1, state)?);
        Ok(())
    }
}

fn scene(class: &str) -> Scene {
    match class {
        EYES_CLOSED => notice("Eyes closed", ""),
        _ => Scene::new(cross()),
    }
}

#[cfg(test)]
mod tests {
    use inion_sdk::{testing, testing::Rig};

    use super::*;
    use crate::testing::{START, story};

    #[test]
    fn the_middle_of_each_rest_is_analysed_and_a_tone_wakes_the_participant() {
        let settings = Settings {
            rest_s: 20.0,
            margin_s: 5.0,
        };
        let mut rig = Rig::<Baseline>::new(settings, &testing::setup(10.0, &["Cz"], &[]));
        for _ in 0..2 {
            rig.send(START);
            rig.wait(220);
        }
        let mut story = story(&rig.output);
        story.retain(|words| !words.starts_with("cue"));
        assert_eq!(
            story.join(", "),
            "waiting, train, example baseline 60-110, trial eyes-open 60-110, \
         example baseline 110-160, trial eyes-open 110-160, end, waiting, train, \
         trial eyes-closed 280-330, trial eyes-closed 330-380, end, finished"
        );
        assert_eq!(rig.output.scene.unwrap().tones.len(), 2);
    }
}
