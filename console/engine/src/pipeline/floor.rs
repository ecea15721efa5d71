//! Gives the floor to one protocol at a time.
//!
//! Protocols lead in the profile's order, unless one asks for another place. The leader gets the
//! operator's controls, and its scene and condition are the ones shown. A protocol that waits for
//! its turn is not called after the first step, unless it has sent the request `overlay`. One that has finished is called as before, and
//! gets the floor back when it has more runs and the next one has not begun.
//!
//! A protocol of interface 1.0.0 may never say that it has finished, so it waits for its turn only
//! once it has shown that it leads runs, by `waiting`, by asking for a place, or by beginning one.

use std::mem;

use anyhow::{Result, bail};
use inion_api::plugin::{Condition, Control, Event, EventKind, Request, Scene};

use super::stage::Stage;
use crate::sandbox::Interface;

/// Protocols ask for their places in the first step, and those of interface 1.0.0 show in the
/// second that they lead. Controls wait until then.
const OPENING_STEPS: u8 = 2;

#[derive(Default)]
pub(super) struct Floor {
    /// Empty when there is nothing to order.
    protocols: Vec<Protocol>,
    /// False in a session of the first release, whose protocols ordered themselves.
    orders_all: bool,
    /// The rest are indices of stages.
    leader: Option<usize>,
    leader_has_begun: bool,
    last_to_run: Option<usize>,
    last_leader: Option<usize>,
    /// Who gets this step's controls.
    addressee: Option<usize>,
    controls: Vec<Event>,
    n_steps: u8,
    is_enforced: bool,
}

#[derive(Default)]
struct Protocol {
    stage: usize,
    plugin: String,
    place: i32,
    takes_turns: bool,
    has_finished: bool,
    /// Its latest request `overlay`: whether its scenes are drawn while another protocol leads.
    overlay: Option<bool>,
    /// What it last said that it waits to do.
    waiting: Option<String>,
    /// Requests and `finished` events from the time when it was not called.
    missed: Vec<Event>,
    /// Kept here while another protocol's are shown.
    scene: Option<Scene>,
    condition: Option<Condition>,
}

impl Floor {
    pub fn new(stages: &[Stage], orders_all: bool) -> Self {
        let mut protocols: Vec<Protocol> = (0..stages.len())
            .filter(|&stage| stages[stage].is_protocol())
            .map(|stage| Protocol {
                stage,
                ..Protocol::default()
            })
            .collect();
        if protocols.len() < 2 {
            protocols.clear();
        }
        Self {
            protocols,
            orders_all,
            ..Self::default()
        }
    }

    /// Decides who gets the controls among the step's events.
    pub fn begin_step<'a>(&mut self, stages: &[Stage], events: impl Iterator<Item = &'a Event>) {
        self.is_enforced = self.orders_all;
        for protocol in &mut self.protocols {
            let stage = &stages[protocol.stage];
            if protocol.plugin != stage.spec.plugin {
                protocol.plugin.clone_from(&stage.spec.plugin);
                (protocol.has_finished, protocol.waiting) = (false, None);
                (protocol.scene, protocol.condition, protocol.overlay) = (None, None, None);
            }
            if stage.interface != Interface::V1 {
                protocol.takes_turns = true;
                self.is_enforced = true;
            }
        }
        self.is_enforced &= !self.protocols.is_empty();
        if !self.is_enforced {
            return;
        }
        self.controls
            .extend(events.filter(|event| is_control(event)).cloned());
        let repeat = EventKind::Control(Control::Repeat);
        let repeats = !self.leader_has_begun && self.controls.iter().any(|one| one.what == repeat);
        self.addressee = (self.last_to_run.filter(|_| repeats))
            .or(self.leader)
            .or(self.last_to_run);
    }

    /// Turns the events that a stage would get into those that it does get. None means that the
    /// stage waits for its turn, and is not to be called.
    pub fn deliver(&mut self, stage: usize, mut events: Vec<Event>) -> Option<Vec<Event>> {
        let protocol = self.protocols.iter_mut().find(|one| one.stage == stage);
        let Some(protocol) = protocol.filter(|_| self.is_enforced) else {
            return Some(events);
        };
        let is_addressed = !protocol.takes_turns || self.addressee == Some(stage);
        if self.n_steps > 0 && !is_addressed && !protocol.has_finished && protocol.overlay.is_none()
        {
            events
                .retain(|event| matches!(event.what, EventKind::Request(_) | EventKind::Finished));
            protocol.missed.append(&mut events);
            return None;
        }
        let mut delivered = mem::take(&mut protocol.missed);
        delivered.extend(events.into_iter().filter(|event| !is_control(event)));
        if is_addressed && self.n_steps >= OPENING_STEPS {
            delivered.extend(self.controls.iter().cloned());
        }
        Some(delivered)
    }

    /// Follows what a stage has put out. A run begun out of turn is the stage's fault.
    pub fn hear(&mut self, stage: usize, events: &[Event]) -> Result<()> {
        let Some(index) = self.protocols.iter().position(|one| one.stage == stage) else {
            return Ok(());
        };
        let begins = |event: &Event| matches!(event.what, EventKind::RunStart(_));
        let other_leader = self
            .leader
            .filter(|leader| *leader != stage && self.leader_has_begun);
        if let Some(leader) = self
            .protocols
            .iter()
            .find(|one| Some(one.stage) == other_leader)
            && self.is_enforced
            && events.iter().any(begins)
        {
            bail!(
                "it began a run while {} was leading; a protocol must emit `waiting` before its first run, or come first in the profile",
                leader.plugin
            );
        }
        let protocol = &mut self.protocols[index];
        for event in events {
            match &event.what {
                EventKind::Request(Request::TakePlace(place)) => {
                    protocol.place = *place;
                    (protocol.takes_turns, protocol.has_finished) = (true, false);
                }
                EventKind::Request(Request::Custom(custom)) if custom.name == "overlay" => {
                    protocol.overlay = Some(custom.arguments == ["true"]);
                }
                EventKind::Waiting(next) => {
                    protocol.waiting = Some(next.clone());
                    (protocol.takes_turns, protocol.has_finished) = (true, false);
                }
                EventKind::RunStart(_) if protocol.takes_turns || self.is_enforced => {
                    (protocol.takes_turns, self.addressee) = (true, Some(stage));
                    (protocol.has_finished, protocol.waiting) = (false, None);
                    (self.leader, self.last_to_run) = (Some(stage), Some(stage));
                    self.leader_has_begun = true;
                }
                EventKind::Finished => {
                    (protocol.has_finished, protocol.waiting) = (true, None);
                    self.leader_has_begun &= self.leader != Some(stage);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Passes the floor on if it is free, and lets only the leader speak to the operator and the
    /// participant. `now` is the end of the step.
    pub fn end_step(&mut self, stages: &mut [Stage], now: u64) {
        if self.n_steps >= OPENING_STEPS {
            self.controls.clear();
        }
        self.n_steps = self.n_steps.saturating_add(1);
        if !self.leader_has_begun {
            let candidates = self
                .protocols
                .iter()
                .filter(|one| one.takes_turns && !one.has_finished);
            self.leader = candidates.min_by_key(|one| one.place).map(|one| one.stage);
        }
        let shown = self.leader.or(self.last_leader);
        let has_passed = mem::replace(&mut self.last_leader, shown) != shown;
        if !self.is_enforced {
            return;
        }
        for protocol in self.protocols.iter_mut().filter(|one| one.takes_turns) {
            let stage = &mut stages[protocol.stage];
            if shown != Some(protocol.stage) {
                protocol.hide(stage);
            } else if has_passed {
                protocol.show(stage, now);
            }
        }
    }
}

impl Protocol {
    fn hide(&mut self, stage: &mut Stage) {
        stage.output.events.retain(|event| !is_waiting(event));
        if let Some(scene) = stage.scene.take_if(|_| self.overlay != Some(true)) {
            self.scene = Some(scene);
            // A new scene is what makes the displays draw again.
            stage.output.scene = Some(Scene::blank());
        }
        if let Some(condition) = stage
            .condition
            .take_if(|condition| condition.alarm.is_none())
        {
            self.condition = Some(condition);
        }
    }

    fn show(&mut self, stage: &mut Stage, now: u64) {
        if let Some(next) = &self.waiting
            && !stage.output.events.iter().any(is_waiting)
        {
            let what = EventKind::Waiting(next.clone());
            stage.output.events.push(Event { at: now, what });
        }
        if let Some(scene) = self.scene.take().filter(|_| stage.scene.is_none()) {
            stage.output.scene = Some(scene.clone());
            stage.scene = Some(scene);
        }
        stage.condition = stage.condition.take().or(self.condition.take());
    }
}

fn is_control(event: &Event) -> bool {
    matches!(event.what, EventKind::Control(_))
}

fn is_waiting(event: &Event) -> bool {
    matches!(event.what, EventKind::Waiting(_))
}
