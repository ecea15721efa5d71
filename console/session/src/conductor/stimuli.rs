//! Shows scenes, and tells the protocol when each stimulus was really drawn and what the
//! participant did on the page.

use anyhow::{Result, ensure};
use inion_api::{
    now_s,
    plugin::{Event, EventKind, Point, Pointer, PointerPhase, Shown},
    status::VoidTrial,
};
use inion_engine::{journal::Entry, lock, step::Step};
use inion_page::Report;

use super::{Conductor, Parts};
use crate::{
    acquisition::{Order, clean_label},
    display,
    photodiode::DelayMeter,
    pointer::PointerGate,
};

/// After this long without a report from the page, a stimulus gets the time that was asked for.
const PATIENCE_S: f64 = 0.5;

/// A stimulus that the page has not reported as drawn yet.
struct Awaited {
    stimulus: u32,
    /// The page gets one number for all the stimuli that stages show in one step.
    reported_as: Option<u32>,
    asked_at: u64,
    deadline_s: f64,
    cues: Vec<EventKind>,
}

pub struct Presentation {
    awaited: Vec<Awaited>,
    pointer: PointerGate,
    photodiode: Option<DelayMeter>,
}

impl Presentation {
    pub fn new(parts: &Parts) -> Self {
        let patch = parts.connections.page.photodiode.as_ref();
        let channel = patch.and_then(|patch| patch.channel.as_ref());
        Self {
            awaited: Vec::new(),
            pointer: PointerGate::default(),
            photodiode: channel.and_then(|name| DelayMeter::new(parts.pipeline.plan(), name)),
        }
    }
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
            self.stimuli.awaited.push(Awaited {
                stimulus,
                reported_as: scene.as_ref().and_then(|scene| scene.stimulus),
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
        self.measure_delay(step);
    }

    /// The journal gets the photodiode's figures at the end of each run.
    fn measure_delay(&mut self, step: &Step) {
        let Some(meter) = &mut self.stimuli.photodiode else {
            return;
        };
        meter.feed(step.span, &step.samples);
        let figures = meter.figures.clone();
        let mut events = step.events.iter();
        if events.any(|sent| matches!(sent.event.what, EventKind::RunEnd(_))) {
            self.remark(format!("photodiode: {figures}"));
        }
        lock(&self.parts.shared.display).delay = Some(figures);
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
        let is_late = |awaited: &mut Awaited| awaited.deadline_s <= now_s();
        let late: Vec<Awaited> = self.stimuli.awaited.extract_if(.., is_late).collect();
        (late.iter()).for_each(|awaited| self.report_shown(awaited, None));
    }

    pub(super) fn hear_page(&mut self, report: Report) {
        match report {
            Report::Response { key, time_s } => self.post(
                self.index_at(time_s),
                EventKind::Response(clean_label(&key)),
                true,
            ),
            Report::Pointer { pointer, time_s } => {
                self.post_pointer(pointer, self.index_at(time_s));
            }
            Report::Shown { stimulus, time_s } => self.hear_shown(stimulus, self.index_at(time_s)),
            Report::DroppedFrames(count) => {
                let count = count.min(100_000);
                self.journal(Entry::DroppedFrames(count));
                let now = self.parts.pipeline.now();
                self.parts.pipeline.scorer.drop_frames(now, count);
            }
        }
    }

    fn hear_shown(&mut self, number: u32, drawn_at: u64) {
        let awaited = &mut self.stimuli.awaited;
        let Some(first) = awaited.iter().find(|one| one.reported_as == Some(number)) else {
            return;
        };
        let asked_at = first.asked_at;
        let is_drawn =
            |one: &mut Awaited| (one.reported_as, one.asked_at) == (Some(number), asked_at);
        let drawn: Vec<Awaited> = awaited.extract_if(.., is_drawn).collect();
        let at = drawn_at.max(asked_at);
        if let Some(meter) = &mut self.stimuli.photodiode {
            meter.expect_flash(at);
        }
        (drawn.iter()).for_each(|awaited| self.report_shown(awaited, Some(at)));
    }

    /// Returns whether the event entered the session.
    fn post_pointer(&mut self, pointer: Pointer, at: u64) -> bool {
        let asked = lock(&self.parts.shared.display).pointer_use();
        let admitted = self.stimuli.pointer.admit(pointer, asked, now_s());
        for pointer in &admitted {
            self.post(at, EventKind::Pointer(*pointer), true);
        }
        !admitted.is_empty()
    }

    /// The command `point`. Without a phase it is a whole click.
    pub(super) fn point(&mut self, point: Point, phase: Option<PointerPhase>) -> Result<String> {
        ensure!(
            !lock(&self.parts.shared.display).pointer_use().is_off(),
            "the scene does not ask for the pointer"
        );
        let at = self.index_at(now_s());
        let mut post = |phase| self.post_pointer(Pointer { point, phase }, at);
        ensure!(
            post(phase.unwrap_or(PointerPhase::Down)),
            "it was left out: it is off the screen, too soon after others, or part of no stroke"
        );
        if phase.is_none() {
            post(PointerPhase::Up);
        }
        Ok(format!("placed at sample {at}"))
    }

    /// Keeps a cue that is already void from being marked when its stimulus is reported.
    pub(super) fn withdraw_cue(&mut self, void: &VoidTrial) {
        let is_void = |what: &EventKind| matches!(what, EventKind::Cue(cue) if Some(cue.span.start) == void.cue && cue.class == void.class);
        for awaited in &mut self.stimuli.awaited {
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
