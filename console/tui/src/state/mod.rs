//! What the console remembers, and how keys and answers change it. Nothing here draws or waits.

mod actions;
pub mod complete;
pub mod dialog;
pub mod editor;
pub mod form;
mod help;
mod keys;
mod participant;
pub mod scope;
mod selection;
mod submit;

use inion_api::{
    command::{Command, Flicker, Moment},
    plugin::{Description, Panel, PortKind},
    status::{ProtocolState, Stage, Status, Waiver},
    wire::{Catalogue, Frame, Role, View},
};

use crate::{Exit, look::Look};
use dialog::Dialog;
use scope::Scope;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tab {
    Overview,
    Signal,
    Quality,
    Pipeline,
    Protocol,
    Runs,
    Panels,
    Log,
}

impl Tab {
    /// In the order of their digit keys.
    pub const ALL: [Self; 8] = [
        Self::Overview,
        Self::Signal,
        Self::Quality,
        Self::Pipeline,
        Self::Protocol,
        Self::Runs,
        Self::Panels,
        Self::Log,
    ];

    pub fn name(self) -> String {
        format!("{self:?}")
    }

    pub fn has_plugin_keys(self) -> bool {
        matches!(self, Self::Overview | Self::Protocol | Self::Panels)
    }
}

/// A line that is shown for a few seconds.
pub struct Notice {
    pub text: String,
    pub bad: bool,
    until_s: f64,
}

pub struct App {
    pub role: Role,
    pub look: Look,
    pub now_s: f64,

    pub frame: Frame,
    pub catalogue: Catalogue,
    /// When the last frame came.
    pub heard_s: f64,

    pub tab: Tab,
    pub dialog: Option<Dialog>,
    pub scope: Scope,
    pub channel: usize,
    pub stage: usize,
    /// None follows the latest run.
    pub run: Option<usize>,
    pub panel: usize,
    /// The first row shown of the selected panel, while that fills the view.
    pub zoom: Option<usize>,
    /// Lines back from the end of the log.
    pub log_scroll: usize,
    pub map_impedance: bool,
    /// When swaps and changes of parameters take over.
    pub moment: Moment,
    history: Vec<String>,
    notice: Option<Notice>,

    /// Commands to send, and those that have had no answer yet.
    pub outbox: Vec<Command>,
    pub pending: Vec<Command>,
    pub repaint: bool,
    pub exit: Option<Exit>,
    /// The operator pressed start, and was first asked about flicker.
    start_after_flicker: bool,
}

impl App {
    pub fn new(role: Role, look: Look, now_s: f64) -> Self {
        Self {
            role,
            look,
            now_s,
            frame: Frame::default(),
            catalogue: Catalogue::default(),
            heard_s: now_s,
            tab: Tab::Overview,
            dialog: None,
            scope: Scope::default(),
            channel: 0,
            stage: 0,
            run: None,
            panel: 0,
            zoom: None,
            log_scroll: 0,
            map_impedance: false,
            moment: Moment::Now,
            history: Vec::new(),
            notice: None,
            outbox: Vec::new(),
            pending: Vec::new(),
            repaint: false,
            exit: None,
            start_after_flicker: false,
        }
    }

    pub fn status(&self) -> &Status {
        &self.frame.status
    }

    pub fn selected_stage(&self) -> Option<&Stage> {
        self.status().stages.get(self.stage)
    }

    pub fn selected_run(&self) -> usize {
        let last = self.status().runs.len().saturating_sub(1);
        self.run.map_or(last, |run| run.min(last))
    }

    pub fn selected_panel(&self) -> Option<&(String, Panel)> {
        self.frame.panels.get(self.panel)
    }

    pub fn description(&self, stage: &str) -> Option<&Description> {
        let found = self.catalogue.stages.iter().find(|(id, _)| id == stage);
        found.map(|(_, description)| description)
    }

    pub fn leads_protocol(&self, stage: &Stage) -> bool {
        let description = self.description(&stage.id);
        description.is_some_and(|description| description.puts_out(PortKind::Events))
    }

    pub fn in_run(&self) -> bool {
        let state = self.status().protocol.state;
        matches!(state, ProtocolState::Running | ProtocolState::Paused)
    }

    pub fn frames_per_s(&self) -> f64 {
        match self.tab {
            _ if self.role == Role::Participant => 32.0,
            _ if self.look.low_bandwidth => 4.0,
            Tab::Protocol | Tab::Panels => 16.0,
            Tab::Overview | Tab::Signal => 10.0,
            _ => 4.0,
        }
    }

    pub fn receive(&mut self, view: View, mut frame: Frame) {
        self.scope.receive(&view, &mut frame);
        if !view.panels {
            frame.panels = std::mem::take(&mut self.frame.panels);
        }
        if !view.scene {
            frame.scene = self.frame.scene.take();
        }
        let status = &frame.status;
        // The map turns to the impedances when a measurement begins, whoever began it.
        self.map_impedance |=
            status.impedance.measuring.is_some() && self.status().impedance.measuring.is_none();
        self.channel = self.channel.min(status.channels.len().saturating_sub(1));
        self.stage = self.stage.min(status.stages.len().saturating_sub(1));
        self.panel = self.panel.min(frame.panels.len().saturating_sub(1));
        self.frame = frame;
        self.heard_s = self.now_s;
    }

    /// Whether this console may change anything; says so if not.
    fn may_command(&mut self) -> bool {
        if self.role == Role::Observer {
            self.complain("An observer can only look. Attach without --observe to operate.");
        }
        self.role != Role::Observer
    }

    fn send(&mut self, command: Command) {
        if command.only_reads() || self.may_command() {
            self.notice = None;
            self.pending.push(command.clone());
            self.outbox.push(command);
        }
    }

    pub fn answered(&mut self, command: &Command, answer: Result<String, String>) {
        if let Some(index) = self.pending.iter().position(|sent| sent == command) {
            self.pending.remove(index);
        }
        match (command, answer) {
            (Command::Quit, Ok(_)) => self.exit = Some(Exit::Ended),
            (Command::Start { force: false }, Err(reason)) if self.dialog.is_none() => {
                self.start_refused(reason);
            }
            (
                Command::Flicker {
                    permission: Flicker::Allow,
                },
                Ok(_),
            ) if self.start_after_flicker => {
                self.start_after_flicker = false;

                self.send(Command::Start { force: false });
            }
            (
                Command::Flicker {
                    permission: Flicker::Allow,
                },
                Ok(_),
            ) => self.tell("Flicker is allowed."),
            (
                Command::Impedance {
                    channel: None,
                    stop: false,
                },
                Ok(_),
            ) => self.tell("The sweep has ended."),
            (Command::Status, Ok(_)) => self.tab = Tab::Overview,
            (_, Ok(text)) => self.report(text, false),
            (_, Err(reason)) => self.report(reason, true),
        }
    }

    /// If the operator may waive the reason, that is offered.
    fn start_refused(&mut self, reason: String) {
        let Some(waiver) = self.status().protocol.waiver else {
            return self.report(reason, true);
        };
        if waiver == Waiver::AllowFlicker {
            self.ask_about_flicker(true);
        } else {
            let faults = self.status().faults.join("\n");
            let text = format!("{faults}\n\nStart all the same? The override is journalled.");
            self.confirm(
                "The pre-run check failed",
                text,
                Command::Start { force: true },
            );
        }
    }

    /// Shows an answer: in a line if it is short, else in a box that any key puts away.
    fn report(&mut self, text: String, bad: bool) {
        let text = text.trim_end().to_owned();
        if self.dialog.is_none() && (text.contains('\n') || text.chars().count() > 150) {
            self.dialog = Some(Dialog::Answer {
                text,
                bad,
                scroll: 0,
            });
        } else if !text.is_empty() {
            let until_s = self.now_s + if bad { 10.0 } else { 5.0 };
            self.notice = Some(Notice { text, bad, until_s });
        }
    }

    fn tell(&mut self, text: impl Into<String>) {
        self.report(text.into(), false);
    }

    pub fn complain(&mut self, text: impl Into<String>) {
        self.report(text.into(), true);
    }

    pub fn notice(&self) -> Option<&Notice> {
        self.notice
            .as_ref()
            .filter(|notice| self.now_s < notice.until_s)
    }
}
