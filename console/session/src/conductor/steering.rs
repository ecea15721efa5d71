//! What the session does by itself: hold the protocol while it cannot run, and start and end it
//! when nobody attends.

use std::{fmt, sync::atomic::Ordering::SeqCst};

use anyhow::{Result, bail, ensure};
use inion_api::{
    now_s,
    plugin::{Control, EventKind},
    status::{FlickerState, ProtocolState, Waiver},
};
use inion_engine::{journal::Entry, lock, profile::ScreenUse};

use super::Conductor;
use crate::{acquisition::Order, display::ScreenFault, shared::Fault};

/// The protocol is held when the pipeline is this far behind, until it has caught up. Otherwise
/// the participant would see trials rush by after a long fit.
const BEHIND_S: f64 = 1.0;
const CAUGHT_UP_S: f64 = 0.25;
/// A demo that nobody watches ends after this long.
const LONELY_S: f64 = 30.0;

/// A reason why the protocol cannot run.
#[derive(PartialEq)]
pub enum Hold {
    StageFailed(String),
    SourceStalled(String),
    PageHidden,
    Screen(ScreenFault),
    FlickerWithheld,
    CatchingUp,
}

impl Hold {
    /// The others pass by themselves, or are findings of the pre-run check.
    fn forbids_start(&self) -> bool {
        match self {
            Self::CatchingUp => false,
            Self::Screen(fault) => !fault.can_be_overridden(),
            _ => true,
        }
    }
}

impl fmt::Display for Hold {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::StageFailed(text) | Self::SourceStalled(text) => text,
            Self::Screen(fault) => return fault.fmt(out),
            Self::PageHidden => "the participant's page is closed or hidden",
            Self::FlickerWithheld => {
                "flicker is not allowed; `flicker allow` acknowledges the photosensitivity warning"
            }
            Self::CatchingUp => "the pipeline is catching up",
        })
    }
}

#[derive(Default)]
pub struct Steering {
    pub holds: Vec<Hold>,
    pub source_ended: bool,
    /// The session paused the protocol, and will let it go on.
    held: bool,
    behind: bool,
    n_failed: usize,
    overridden: Vec<Fault>,
    screen_fault: Option<ScreenFault>,
    /// A page or a participant's terminal has been open.
    had_screen: bool,
    watched_s: Option<f64>,
    /// When the session last started the protocol by itself.
    started_at: Option<u64>,
}

impl Conductor {
    pub(super) fn steer(&mut self) {
        let quitting = self.parts.shared.quitting.load(SeqCst);
        self.steering.holds = self.holds();
        let (state, now) = (
            self.parts.pipeline.protocol_position.state,
            self.parts.pipeline.now(),
        );
        // A pause would not stop the cues of a file or an outside program. They wait in order with
        // the signal, so a pipeline that is catching up misses none.
        let outside_cues = self.parts.connections.outside_cues;
        let applies = |hold: &&Hold| !(outside_cues && **hold == Hold::CatchingUp);
        match (state, self.steering.holds.iter().find(applies)) {
            (ProtocolState::Running, Some(reason)) if !outside_cues => {
                self.remark(format!("the protocol is held: {reason}"));
                self.control(Control::Pause);
                self.steering.held = true;
            }
            _ if quitting => return,
            (ProtocolState::Paused, None) if self.steering.held => self.control(Control::Start),
            (ProtocolState::Waiting, None)
                if self.parts.options.auto_start
                    && self.steering.started_at != Some(now)
                    && !self.sweep.is_on() =>
            {
                self.steering.started_at = Some(now);
                self.override_faults();
                self.control(Control::Start);
            }
            _ => {}
        }
        if self.is_over() {
            self.parts.shared.quitting.store(true, SeqCst);
        }
    }

    fn holds(&mut self) -> Vec<Hold> {
        let n_failed = self
            .parts
            .pipeline
            .chain
            .stages
            .iter()
            .filter(|stage| stage.failure().is_some())
            .count();
        if std::mem::replace(&mut self.steering.n_failed, n_failed) < n_failed {
            self.redraw();
        }
        let screen_hold = self.screen_hold();
        let parts = &self.parts;
        let mut holds = if n_failed > 0 {
            self.failed_essentials()
                .into_iter()
                .map(Hold::StageFailed)
                .collect()
        } else {
            Vec::new()
        };
        if parts.stream.live {
            holds.extend(parts.shared.acquired.stall().map(Hold::SourceStalled));
        }
        let display = lock(&parts.shared.display);
        let has_participant = parts.stream.live && !parts.connections.outside_cues;
        let page_was_used = display
            .screen()
            .is_some_and(|screen| screen.connected || screen.refresh_hz.is_some());
        if parts.connections.screen == ScreenUse::Required
            && (has_participant || page_was_used)
            && !display.is_watched()
        {
            holds.push(Hold::PageHidden);
        } else {
            holds.extend(screen_hold);
        }
        if display.flicker() == FlickerState::Withheld
            && (has_participant || display.flicker_stopped)
        {
            holds.push(Hold::FlickerWithheld);
        }
        drop(display);
        if let Some(speed) = parts.options.speed {
            let waiting = parts
                .shared
                .acquired
                .samples
                .load(SeqCst)
                .saturating_sub(parts.pipeline.now());
            let behind_s = parts
                .pipeline
                .plan()
                .seconds(waiting.saturating_sub(parts.pipeline.step_len() as u64));
            self.steering.behind = behind_s / speed
                > if self.steering.behind {
                    CAUGHT_UP_S
                } else {
                    BEHIND_S
                };
            holds.extend(self.steering.behind.then_some(Hold::CatchingUp));
        }
        holds
    }

    /// A fault that the operator may override holds only a run that began without it. The override
    /// lasts until the fault is mended.
    fn screen_hold(&mut self) -> Option<Hold> {
        let (display, steering) = (lock(&self.parts.shared.display), &mut self.steering);
        let fault = display.fault();
        let before = std::mem::replace(&mut steering.screen_fault, fault.clone());
        if let Some(mended) = before.filter(|before| Some(before) != fault.as_ref()) {
            (steering.overridden).retain(|old| old.what != mended.to_string());
        }
        steering.had_screen |= fault != Some(ScreenFault::NoScreen);
        let fault = fault?;
        let matters = match fault {
            ScreenFault::NoScreen => steering.had_screen,
            ScreenFault::Muted => display.is_auditory(),
            ScreenFault::Loading | ScreenFault::Undecodable(_) => return Some(Hold::Screen(fault)),
        };
        let is_under_way =
            self.parts.pipeline.protocol_position.state == ProtocolState::Running || steering.held;
        let is_overridden = (steering.overridden.iter()).any(|old| old.what == fault.to_string());
        (matters && is_under_way && !is_overridden).then_some(Hold::Screen(fault))
    }

    /// The failed stages that a protocol or the scores depend on.
    fn failed_essentials(&self) -> Vec<String> {
        let chain = &self.parts.pipeline.chain;
        let is_root =
            |index: usize| chain.stages[index].is_protocol() || chain.scored() == Some(index);
        let mut essential: Vec<bool> = (0..chain.stages.len()).map(is_root).collect();
        chain.add_ancestors(&mut essential);
        let failed = chain
            .stages
            .iter()
            .zip(essential)
            .filter(|(_, essential)| *essential);
        failed
            .filter_map(|(stage, _)| {
                Some(format!(
                    "{} has failed ({}); restart or swap it",
                    stage.spec.id,
                    stage.failure()?
                ))
            })
            .collect()
    }

    fn is_over(&mut self) -> bool {
        let (parts, steering) = (&self.parts, &mut self.steering);
        let (options, pipeline) = (&parts.options, &parts.pipeline);
        let finished = pipeline.protocol_position.state == ProtocolState::Finished
            && !pipeline.has_undelivered();
        if parts.shared.consoles.load(SeqCst) > 0 {
            steering.watched_s = None;
        }
        let lonely = options.ends_when_alone
            && now_s() - *steering.watched_s.get_or_insert_with(now_s) > LONELY_S;
        let timed_out = options
            .seconds
            .is_some_and(|seconds| pipeline.plan().seconds(pipeline.now()) >= seconds);
        let ended = options.headless && (finished || steering.source_ended);
        // Nobody is there to restart a stage in a run at full speed, or once a file has ended.
        if options.headless && (options.speed.is_none() || ended) && steering.n_failed > 0 {
            self.failure = self.failed_essentials().pop();
        }
        if self.parts.options.headless && self.steering.source_ended {
            self.failure = self
                .failure
                .take()
                .or_else(|| lock(&self.parts.shared.acquired.trouble).clone());
        }
        lonely || timed_out || ended || self.failure.is_some()
    }

    /// At full speed, asks for the next samples. There is no hurry while the protocol stands still.
    pub(super) fn report_progress(&mut self) {
        if self.parts.options.speed.is_some() {
            return;
        }
        while self.parts.log.is_congested() && !self.parts.shared.quitting.load(SeqCst) {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        let pipeline = &self.parts.pipeline;
        let moving = matches!(
            pipeline.protocol_position.state,
            ProtocolState::Running | ProtocolState::None
        ) || pipeline.has_undelivered();
        let index = pipeline.now() + (self.buffer.len() / self.parts.stream.channels.len()) as u64;
        let _ = self.parts.orders.send(Order::Reached {
            index,
            hurry: moving && !self.swaps.is_catching_up() && self.candidates_keep_pace(),
        });
    }

    pub fn control(&mut self, control: Control) {
        self.steering.held = false;
        self.post(self.parts.pipeline.now(), EventKind::Control(control), true);
    }

    /// Pauses for the session's own reasons, and goes on by itself if nobody attends.
    pub fn interrupt(&mut self, go_on: bool) {
        if matches!(
            self.parts.pipeline.protocol_position.state,
            ProtocolState::Running | ProtocolState::Paused
        ) {
            self.control(Control::Pause);
            self.steering.held = go_on;
        }
    }

    pub(super) fn is_held(&self) -> bool {
        self.steering.held
    }

    pub(super) fn start(&mut self, force: bool) -> Result<&'static str> {
        match self.parts.pipeline.protocol_position.state {
            ProtocolState::None => {
                bail!("this profile has no protocol to start; it is recording already")
            }
            ProtocolState::Finished => {
                bail!("the protocol has finished; `repeat` does the last run again")
            }
            ProtocolState::Running => return Ok("the protocol is running"),
            ProtocolState::Waiting | ProtocolState::Paused => {}
        }
        self.check_clear()?;
        let faults = self.new_faults();
        ensure!(
            force || faults.is_empty(),
            "the pre-run check finds: {}. Mend that, `exclude` the channel, or `start --force`",
            Fault::texts(&faults).join("; ")
        );
        self.override_faults();
        self.control(Control::Start);
        Ok("started")
    }

    /// Refuses to let a run begin while the session would hold it at once.
    pub(super) fn check_clear(&mut self) -> Result<()> {
        ensure!(!self.steering.source_ended, "the source has ended");
        ensure!(
            !self.sweep.is_on(),
            "impedances are being measured; wait, or `impedance --stop`"
        );
        match self.holds().iter().find(|hold| hold.forbids_start()) {
            Some(hold) => bail!("the protocol cannot run: {hold}"),
            None => Ok(()),
        }
    }

    /// What would lift the refusal that `start` would meet now.
    pub(super) fn waiver(&self) -> Option<Waiver> {
        let (state, steering) = (self.parts.pipeline.protocol_position.state, &self.steering);
        let could_start = matches!(state, ProtocolState::Waiting | ProtocolState::Paused);
        if !could_start || steering.source_ended || self.sweep.is_on() {
            return None;
        }
        match (steering.holds.iter()).find(|hold| hold.forbids_start()) {
            Some(Hold::FlickerWithheld) => Some(Waiver::AllowFlicker),
            Some(_) => None,
            None => (!self.new_faults().is_empty()).then_some(Waiver::Force),
        }
    }

    /// What the operator has not overridden before. A file's faults cannot be mended.
    fn new_faults(&self) -> Vec<Fault> {
        let is_file = !self.parts.stream.live && !self.parts.stream.simulated;
        let mut faults = if is_file {
            Vec::new()
        } else {
            self.parts.shared.faults()
        };
        faults.retain(|fault| {
            !self
                .steering
                .overridden
                .iter()
                .any(|old| old.what == fault.what)
        });
        faults
    }

    pub(super) fn override_faults(&mut self) {
        let faults = self.new_faults();
        if !faults.is_empty() {
            self.journal(Entry::Override(Fault::texts(&faults)));
            self.steering.overridden.extend(faults);
        }
    }
}
