//! Stimuli, which are timed by when they reached the participant, and the epochs that follow them.

use serde::{Deserialize, Serialize};

use super::{Paradigm, Shell};
use crate::{EventKind, Probe, Purpose, Span, Trial};

/// An epoch whose onset is unknown for this long is given up.
const TIMEOUT_S: f64 = 4.0;
/// A probe takes a step to reach the decoder, whose answer must precede the trial.
const ANSWER_S: f64 = 0.2;
/// The longest that the report of an onset usually takes.
const REPORT_S: f64 = 0.6;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Stimuli {
    latest: u32,
    onset: Option<u64>,
    /// The latest stimulus has not been drawn yet.
    is_new: bool,
    epochs: Vec<OpenEpoch>,
}

#[derive(Serialize, Deserialize)]
struct OpenEpoch {
    stimulus: u32,
    /// None when nobody knows what the participant attends to.
    class: Option<usize>,
    values: Vec<(String, String)>,
    group: u32,
    n_samples: u64,
    span: Option<Span>,
    /// When it can be completed, or given up if its span is still unknown.
    due: u64,
}

impl Stimuli {
    pub fn take_new(&mut self) -> Option<u32> {
        std::mem::take(&mut self.is_new).then_some(self.latest)
    }
}

impl<P: Paradigm> Shell<P> {
    /// Makes the scene after this turn a stimulus, and gives its number. No other scene replaces
    /// it before it is drawn.
    pub fn present(&mut self) -> u32 {
        let stimuli = &mut self.stimuli;
        (stimuli.onset, stimuli.is_new) = (None, true);
        stimuli.latest += 1;
        stimuli.latest
    }

    /// When the latest stimulus reached the participant; none until the screen has said so.
    pub fn onset(&self) -> Option<u64> {
        self.stimuli.onset
    }

    /// Presents a stimulus whose epoch is a trial of its own, and may overlap those of later ones.
    /// The shell cues it, probes it under the stimulus's number, and reports it when a phase ends
    /// after it, with these named values. One without a class is only probed.
    pub fn present_with_epoch(
        &mut self,
        class: Option<usize>,
        epoch_s: f64,
        values: &[(&str, String)],
    ) -> u32 {
        if let Some(class) = class {
            self.cue(self.name_of(class), epoch_s);
        }
        let stimulus = self.present();
        self.stimuli.epochs.push(OpenEpoch {
            stimulus,
            class,
            values: (values
                .iter()
                .map(|(name, text)| (name.to_string(), text.clone())))
            .collect(),
            group: self.serial(),
            n_samples: self.setup.samples(epoch_s),
            span: None,
            due: self.ahead(TIMEOUT_S).end,
        });
        stimulus
    }

    /// Begins a phase that lasts until the latest stimulus's epoch has been judged.
    pub fn await_epochs(&mut self, phase: P::Phase, epoch_s: f64) {
        self.begin(phase, epoch_s + REPORT_S + ANSWER_S);
    }

    pub(super) fn note_onset(&mut self, stimulus: u32, onset: u64) {
        if stimulus == self.stimuli.latest {
            self.stimuli.onset = Some(onset);
        }
        let answered = self.ahead(ANSWER_S).end;
        let mut epochs = self.stimuli.epochs.iter_mut();
        if let Some(epoch) = epochs.find(|one| one.stimulus == stimulus && one.span.is_none()) {
            let span = Span::new(onset, onset + epoch.n_samples);
            (epoch.span, epoch.due) = (Some(span), span.end.max(answered));
            if !self.run().training {
                self.emit(EventKind::Probe(Probe { id: stimulus, span }));
            }
        }
    }

    pub(super) fn complete_epochs(&mut self) {
        let (now, training) = (self.now(), self.run().training);
        let due = self.stimuli.epochs.extract_if(.., |epoch| epoch.due <= now);
        for epoch in due.collect::<Vec<_>>() {
            if let (Some(class), Some(span)) = (epoch.class, epoch.span) {
                let mut trial = Trial::new(self.name_of(class), span);
                for (name, text) in epoch.values {
                    trial = trial.value(&name, text);
                }
                if training {
                    self.example_in(epoch.group, &trial.class, span, Purpose::Train);
                } else {
                    trial.probe = Some(epoch.stimulus);
                }
                self.forget_old_trials();
                self.report_as(class, trial);
            }
        }
    }

    /// A pause or a cut has reached into the epochs that are still open.
    pub(super) fn drop_epochs(&mut self) {
        self.complete_epochs();
        self.stimuli.epochs.clear();
    }
}
