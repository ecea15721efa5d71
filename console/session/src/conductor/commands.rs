//! Carries out the operator's commands.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Result, anyhow, ensure};
use inion_api::{
    command::{Command, Flicker},
    now_s,
    plugin::{Control, EventKind, Point},
    status::{PHOTOSENSITIVITY_WARNING, ProtocolState},
    wire::Reply,
};
use inion_engine::{
    journal::{Action, Entry},
    model::Model,
};
use inion_recordings::store;
use serde_json::json;

use super::{Answer, Conductor};
use crate::{acquisition::clean_label, server::reply, shared::Message};

impl Conductor {
    pub(super) fn receive(&mut self, message: Message) {
        match message {
            Message::Page(report) => self.hear_page(report),
            Message::Command {
                command,
                directory,
                reply,
            } => {
                if let Some(answer) = self.obey(command, &directory, &reply).transpose() {
                    // The status must show a command's effect by the time it is answered.
                    self.steer();
                    self.refresh();
                    let _ = reply.send(answer);
                }
            }
        }
    }

    /// Returns no reply for a command that is answered later.
    fn obey(
        &mut self,
        command: Command,
        directory: &Path,
        answer: &Answer,
    ) -> Result<Option<Reply>> {
        let protocol_position = &self.parts.pipeline.protocol_position;
        let text: String = match command {
            Command::Start { force } => self.start(force)?.into(),
            Command::Pause => {
                ensure!(
                    matches!(
                        protocol_position.state,
                        ProtocolState::Running | ProtocolState::Paused
                    ),
                    "no run is under way"
                );
                self.control(Control::Pause);
                "paused; the recording goes on".into()
            }
            Command::Abort => {
                ensure!(protocol_position.run_is_open, "no run is under way");
                self.control(Control::Abort);
                "the run is aborted".into()
            }
            Command::Repeat => {
                ensure!(
                    !self.parts.pipeline.scorer.runs().is_empty(),
                    "there has been no run to repeat"
                );
                self.check_clear()?;
                self.override_faults();
                self.control(Control::Repeat);
                "the run is done again".into()
            }
            Command::Cancel => self.cancel_shadow()?.into(),
            Command::Quit => {
                self.quitters.push(answer.clone());
                return Ok(None);
            }
            Command::Note { text } => {
                self.journal(Entry::Note(clean_label(&text.join(" "))));
                "noted".into()
            }
            Command::Mark { label } => self.post_now(EventKind::Marker(clean_label(&label))),
            Command::Respond { key } => self.post_now(EventKind::Response(clean_label(&key))),
            Command::Point { x, y, phase } => self.point(Point { x, y }, phase)?,
            Command::Impedance { channel, stop } => {
                return self.measure(channel.as_deref(), stop, answer);
            }
            Command::Do {
                stage,
                action,
                arguments,
            } => self.act(Action {
                stage,
                name: action,
                arguments,
            })?,
            Command::SaveModel { path } => {
                return self
                    .save_model(path.map(|path| directory.join(path)))
                    .map(Some);
            }
            Command::LoadModel { path } => {
                ensure!(
                    !protocol_position.run_is_open,
                    "a model cannot be loaded during a run"
                );
                self.load_model(Model::read(&directory.join(path))?)?;
                "the model is loaded".into()
            }
            Command::Flicker {
                permission: Flicker::Allow,
            } => {
                self.remark("the operator acknowledged the photosensitivity warning".into());
                format!("flicker is allowed. {PHOTOSENSITIVITY_WARNING}")
            }
            Command::Flicker {
                permission: Flicker::Stop,
            } => {
                self.remark("the operator stopped flicker".into());
                "flicker is stopped".into()
            }
            other => return self.change(other, directory, answer),
        };
        Ok(Some(reply(text)))
    }

    fn post_now(&mut self, what: EventKind) -> String {
        let at = self.index_at(now_s());
        self.post(at, what, true);
        format!("placed at sample {at}")
    }

    fn act(&mut self, action: Action) -> Result<String> {
        let action = Action {
            arguments: action
                .arguments
                .iter()
                .map(|argument| clean_label(argument))
                .collect(),
            ..action
        };
        let pipeline = &mut self.parts.pipeline;
        let done = pipeline
            .resolve(action)
            .and_then(|action| Ok((pipeline.act(&action)?, action)));
        self.parts.shared.watch.cancel(false);
        self.journal_incidents(self.parts.pipeline.now());
        // Even a refusal is journalled: only the plugin knows that it changed nothing.
        let (answer, action) = done?;
        self.journal(Entry::Action(action));
        answer.map_err(|refusal| anyhow!(refusal))
    }

    pub fn load_model(&mut self, model: Model) -> Result<()> {
        self.parts
            .pipeline
            .check_model(&model, &self.parts.library)?;
        self.parts.pipeline.load_model(Arc::new(model.clone()));
        self.journal_incidents(self.parts.pipeline.now());
        self.journal(Entry::Model(Box::new(model)));
        Ok(())
    }

    fn save_model(&mut self, path: Option<PathBuf>) -> Result<Reply> {
        let pipeline = &mut self.parts.pipeline;
        let decoder = pipeline
            .chain
            .scored()
            .map(|index| &pipeline.chain.stages[index]);
        ensure!(
            decoder.is_some_and(|stage| stage.is_ready()),
            "there is no model yet; calibrate first"
        );
        let (model, now) = (pipeline.model(), pipeline.now());
        self.journal_incidents(now);
        let (model, disk) = (model?, &self.parts.shared.disk);
        let path = match path {
            Some(path) => model.write(&path).map(|()| path)?,
            None => {
                let name = format!("{}/{now:012}-saved.json", store::MODELS);
                let path = disk.writer()?.folder().join(&name);
                model.write(&path)?;
                // The other copies of the session get it too.
                disk.keep(&name, &model.to_bytes()?)?;
                path
            }
        };
        Ok(Reply {
            text: format!("saved {}", path.display()),
            value: json!({"path": path}),
        })
    }
}
