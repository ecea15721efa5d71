//! Rest with open and with closed eyes (Benaroch 2021, §6.2).

use std::ops::Range;

use inion_sdk::{
    Description, Purpose, Result, Scene, Setup, Trial,
    labels::{EYES_CLOSED, EYES_OPEN, REST_EPOCH_S},
    params,
    protocol::{Paradigm, Protocol, RunPlan, Shell, Status, Turn, notice},
};

use crate::{rest, shapes::cross};

/// The tag of the run with closed eyes.
const CLOSED: u32 = 1;

params! {
    pub struct Settings {
        /// The length of each of the two rests.
        rest_s: f64 = 180.0, 10.0..=1800.0;
        /// How much at either end of a rest is left out of the analysis.
        margin_s: f64 = 30.0, 0.0..=900.0;
    }
}

/// A trial is a piece of a rest.
pub struct Baseline {
    piece_s: f64,
    analysed: Range<usize>,
}

impl Paradigm for Baseline {
    type Params = Settings;
    type Phase = ();
    type Memory = ();

    fn describe() -> Description {
        Description::protocol("baseline", "Rest with open eyes, then with closed eyes")
    }

    fn new(Settings { rest_s, margin_s }: Settings, setup: &Setup) -> Result<(Self, Protocol<()>)> {
        let (n_pieces, piece_s) = rest::pieces(rest_s);
        let n_outer = (margin_s / piece_s).round() as usize;
        let analysed = n_outer..n_pieces.saturating_sub(n_outer);
        if (analysed.len() as f64 * piece_s) < REST_EPOCH_S {
            return Err(format!(
                "rest_s is {rest_s} and margin_s is {margin_s}, which leaves less than \
                 {REST_EPOCH_S} s to analyse; lengthen the rest or shorten the margin"
            ));
        }
        let run = |name, text| RunPlan::training(name).trials(n_pieces).instruction(text);
        let closing = "Close your eyes at the low tone.\nOpen them at the two high tones.";
        let runs = vec![
            run(EYES_OPEN, "Rest with your eyes on the cross."),
            run(EYES_CLOSED, closing).tag(CLOSED),
        ];
        // Rounded up, so that the pieces add up to whole epochs.
        let piece_s = (piece_s * setup.rate_hz).ceil() / setup.rate_hz;
        Ok((Self { piece_s, analysed }, Protocol::new(runs, setup)))
    }

    fn turn(&self, turn: Turn<()>, shell: &mut Shell<Self>) {
        let (class, is_closed) = (shell.run().name.clone(), shell.run().tag == CLOSED);
        match turn {
            Turn::RunStart | Turn::Resumed => shell.tone(440.0, 0.3),
            Turn::TrialStart => {
                shell.cue(class, self.piece_s);
                shell.begin((), self.piece_s);
            }
            Turn::Elapsed(()) => {
                if self.analysed.contains(&shell.trials_done()) {
                    if !is_closed {
                        shell.example(rest::BASELINE, shell.phase_span(), Purpose::Baseline);
                    }
                    shell.report(Trial::new(class, shell.phase_span()));
                }
                shell.end_trial(0.0);
            }
            Turn::Interrupted if shell.status() != Status::Paused => {}
            Turn::RunEnd { .. } | Turn::Interrupted if is_closed => {
                shell.tone(880.0, 0.2);
                shell.tone(1100.0, 0.2);
            }
            _ => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        match shell.run().tag {
            CLOSED => notice("Eyes closed", ""),
            _ => Scene::new(cross()),
        }
    }

    /// A piece by itself is shorter than an epoch of the analysis.
    fn redo(&self, _: &Trial, _: usize, _: &mut Shell<Self>) {}
}

#[cfg(test)]
mod tests {
    use inion_sdk::testing;

    use super::*;
    use crate::testing::{Rig, START, story};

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
