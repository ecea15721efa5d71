//! What a session's folder says, in the form that reports need.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
};

use anyhow::Result;
use inion_api::{
    plugin::{Event, EventKind, GapKind},
    status::{Channel, Run, RunState, VoidTrial},
};
use inion_engine::{
    archive::Archive,
    journal::{Entry, Product},
    plan::Plan,
};
use serde::Serialize;

use crate::scores::Scores;

#[derive(Clone, Debug, Serialize)]
pub struct Session {
    pub directory: PathBuf,
    pub subject: String,
    pub visit: u32,
    pub profile: String,
    pub started: String,
    pub device: String,
    pub simulated: bool,
    /// False while it is being recorded, and after a crash.
    pub closed: bool,
    pub seconds: f64,
    pub lost_samples: u64,
    pub classes: Vec<String>,
    /// Exactly as the console showed them.
    pub runs: Vec<Run>,
    /// They are in none of the runs' figures.
    pub void_trials: Vec<VoidTrial>,
    pub channels: Vec<ChannelRecord>,
    pub answers: Vec<Answer>,
    /// Every swap, operator action, fault and note.
    pub actions: Vec<Action>,
    /// Seconds, and the index of each decision that has one.
    #[serde(skip)]
    pub indices: Vec<(f64, f64)>,
    #[serde(skip)]
    pub plan: Plan,
    /// The stages that emitted events.
    #[serde(skip)]
    pub protocols: BTreeSet<String>,
}

/// One channel over all of the session's quality checks.
#[derive(Clone, Debug, Default, Serialize)]
pub struct ChannelRecord {
    pub name: String,
    /// How many checks gave each verdict.
    pub qualities: BTreeMap<String, usize>,
    pub median_rms_uv: f64,
    pub first_impedance_kohm: Option<f64>,
    pub last_impedance_kohm: Option<f64>,
    pub excluded: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Answer {
    pub questionnaire: String,
    pub item: String,
    pub value: String,
}

#[derive(Clone, Debug, Serialize)]
pub struct Action {
    pub at_s: f64,
    pub text: String,
    /// Whether it changed plugins, parameters or channels.
    pub changes_pipeline: bool,
}

impl Session {
    pub fn read(archive: &Archive) -> Result<Self> {
        let manifest = archive.manifest.clone();
        let scores = Scores::read(archive)?;
        let mut session = Self {
            directory: archive.folder.clone(),
            subject: manifest.subject,
            visit: manifest.visit,
            profile: manifest.profile,
            started: manifest.started,
            device: manifest.device,
            simulated: manifest.simulated,
            closed: false,
            seconds: 0.0,
            lost_samples: 0,
            classes: manifest.plan.classes.clone(),
            runs: scores.runs,
            void_trials: scores.void_trials,
            channels: Vec::new(),
            answers: Vec::new(),
            actions: Vec::new(),
            indices: Vec::new(),
            plan: manifest.plan,
            protocols: BTreeSet::new(),
        };
        session.read_journal(archive)?;
        session.read_outputs(archive)?;
        Ok(session)
    }

    fn read_journal(&mut self, archive: &Archive) -> Result<()> {
        let mut checks = Vec::new();
        for line in archive.journal()? {
            let line = line?;
            let at_s = self.plan.seconds(line.at);
            self.seconds = self.seconds.max(at_s);
            self.actions
                .extend(line.entry.describe().map(|text| Action {
                    at_s,
                    text,
                    changes_pipeline: matches!(
                        line.entry,
                        Entry::Change(_) | Entry::Undo | Entry::Promote
                    ),
                }));
            match line.entry {
                Entry::Closed(_) => self.closed = true,
                Entry::Resumed(_) => self.closed = false,
                Entry::Channels(channels) => checks.extend(channels),
                Entry::Event(Event {
                    what: EventKind::Gap(gap),
                    ..
                }) if gap.kind == GapKind::Lost => {
                    self.lost_samples += gap.span.len() as u64;
                }
                _ => {}
            }
        }
        let names = self.plan.channels.iter().map(|channel| &channel.name);
        self.channels = names.map(|name| ChannelRecord::of(name, &checks)).collect();
        Ok(())
    }

    fn read_outputs(&mut self, archive: &Archive) -> Result<()> {
        for line in archive.outputs()? {
            let line = line?;
            self.seconds = self.seconds.max(self.plan.seconds(line.at));
            match line.output {
                Product::Decision {
                    scored: true,
                    decision,
                    ..
                } if decision.probe.is_none() => {
                    let at_s = self.plan.seconds(decision.span.end);
                    self.indices
                        .extend(decision.index.map(|index| (at_s, index)));
                }
                Product::Event { stage, event } => {
                    self.protocols.insert(stage);
                    if let EventKind::Answer(answer) = event.what {
                        self.answers.push(Answer {
                            questionnaire: answer.questionnaire,
                            item: answer.item,
                            value: answer.value,
                        });
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The runs that count towards curves and cohorts: an aborted one does not.
    pub fn completed_runs(&self) -> impl Iterator<Item = &Run> {
        self.runs
            .iter()
            .filter(|run| run.state == RunState::Completed)
    }

    pub fn title(&self) -> String {
        format!("{}, visit {}, {}", self.subject, self.visit, self.profile)
    }
}

impl ChannelRecord {
    fn of(name: &str, checks: &[Channel]) -> Self {
        let mut record = Self {
            name: name.into(),
            ..Self::default()
        };
        let mut levels_uv = Vec::new();
        for check in checks.iter().filter(|check| check.name == name) {
            record.first_impedance_kohm = record.first_impedance_kohm.or(check.impedance_kohm);
            record.last_impedance_kohm = check.impedance_kohm.or(record.last_impedance_kohm);
            if check.quality != Default::default() {
                *record
                    .qualities
                    .entry(check.quality.word().into())
                    .or_default() += 1;
                levels_uv.push(check.rms_uv);
                record.excluded |= check.excluded;
            }
        }
        record.median_rms_uv = inion_math::stats::median(&levels_uv);
        record
    }

    /// The share of checks that found nothing wrong; none if the channel was never judged.
    pub fn good_share(&self) -> Option<f64> {
        let n_checks: usize = self.qualities.values().sum();
        let n_good = self.qualities.get("good").copied().unwrap_or(0);
        (n_checks > 0).then(|| n_good as f64 / n_checks as f64)
    }
}
