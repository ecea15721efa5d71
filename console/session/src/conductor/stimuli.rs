//! Shows scenes, and tells the protocol when each stimulus was really drawn.

use inion_api::{
    now_s,
    plugin::{Event, EventKind, Shown},
    status::VoidTrial,
};
use inion_engine::{journal::Entry, lock, step::Step};
use inion_page::Report;

use super::Conductor;
use crate::{
    acquisition::{Order, clean_label},
    display,
};

/// After this long without a report from the page, a stimulus gets the time that was asked for.
const PATIENCE_S: f64 = 0.5;

/// A stimulus that the page has not reported as drawn yet.
pub struct Awaited {
    stimulus: u32,
    asked_at: u64,
    deadline_s: f64,
    cues: Vec<EventKind>,
}

impl Conductor {
    pub(super) fn show_scene(&mut self, step: &Step) {
        let stages = &self.parts.pipeline.chain.stages;
        let events: Vec<Event> = stages
            .iter()
            .flat_map(|stage| stage.output.events.iter().cloned())
            .collect();
        let scene = stages
            .iter()
            .any(|stage| stage.output.scene.is_some())
            .then(|| display::merge(stages));
        let mut display = lock(&self.parts.shared.display);
        if let Some(scene) = &scene {
            display.show(scene.clone());
        }
        let stimuli = stages
            .iter()
            .filter_map(|stage| stage.output.scene.as_ref()?.stimulus);
        let mut cues: Vec<EventKind> = events
            .iter()
            .map(|event| &event.what)
            .filter(|what| matches!(what, EventKind::Cue(_)))
            .cloned()
            .collect();
        for stimulus in stimuli {
            // The page's times mean nothing to a signal that runs at another speed.
            let reported = self.parts.options.speed == Some(1.0);
            let deadline_s = if reported && display.is_watched() {
                now_s() + PATIENCE_S
            } else {
                0.0
            };
            self.stimuli.push(Awaited {
                stimulus,
                asked_at: step.span.end,
                deadline_s,
                cues: std::mem::take(&mut cues),
            });
        }
        if self.parts.stream.simulated && (scene.is_some() || !events.is_empty()) {
            let seen = scene.map(|scene| {
                if display.flicker_stopped {
                    display.scene()
                } else {
                    scene
                }
            });
            let _ = self.parts.orders.send(Order::Perceive(events, seen));
        }
        drop(display);
        self.give_up_on_stimuli();
    }

    /// Takes away what a failed or replaced stage had drawn.
    pub(super) fn redraw(&mut self) {
        let scene = display::merge(&self.parts.pipeline.chain.stages);
        lock(&self.parts.shared.display).show(inion_api::plugin::Scene {
            tones: Vec::new(),
            stimulus: None,
            ..scene
        });
    }

    pub(super) fn give_up_on_stimuli(&mut self) {
        while let Some(index) = self
            .stimuli
            .iter()
            .position(|awaited| awaited.deadline_s <= now_s())
        {
            let awaited = self.stimuli.remove(index);
            self.report_shown(&awaited, None);
        }
    }

    pub(super) fn hear_page(&mut self, report: Report) {
        match report {
            Report::Response { key, time_s } => self.post(
                self.index_at(time_s),
                EventKind::Response(clean_label(&key)),
                true,
            ),
            Report::Shown { stimulus, time_s } => {
                if let Some(index) = self
                    .stimuli
                    .iter()
                    .position(|awaited| awaited.stimulus == stimulus)
                {
                    let awaited = self.stimuli.remove(index);
                    self.report_shown(&awaited, Some(self.index_at(time_s).max(awaited.asked_at)));
                }
            }
            Report::DroppedFrames(count) => {
                let count = count.min(100_000);
                self.journal(Entry::DroppedFrames(count));
                let now = self.parts.pipeline.now();
                self.parts.pipeline.scorer.drop_frames(now, count);
            }
        }
    }

    /// Keeps a cue that is already void from being marked when its stimulus is reported.
    pub(super) fn withdraw_cue(&mut self, void: &VoidTrial) {
        let is_void = |what: &EventKind| matches!(what, EventKind::Cue(cue) if Some(cue.span.start) == void.cue && cue.class == void.class);
        for awaited in &mut self.stimuli {
            awaited.cues.retain(|what| !is_void(what));
        }
    }

    fn report_shown(&mut self, awaited: &Awaited, drawn_at: Option<u64>) {
        let at = drawn_at.unwrap_or(awaited.asked_at);
        self.post(
            at,
            EventKind::Shown(Shown {
                stimulus: awaited.stimulus,
                measured: drawn_at.is_some(),
            }),
            true,
        );
        awaited
            .cues
            .iter()
            .for_each(|cue| self.mark_event(at, cue, true));
    }
}
