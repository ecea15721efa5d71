//! The report on a session or a whole study.

mod figures;
mod sheet;
mod tables;

use serde::Serialize;

use crate::{
    Session, Study,
    changes::{self, Flag},
    document::{Block, Document, Figure},
    drift,
    trend::{self, ACCURACY, Trend},
};

#[derive(Serialize)]
pub struct Report<'a> {
    pub version: u32,
    pub sessions: &'a [Session],
    pub flags: Vec<Flag>,
    pub trends: Vec<Trend>,
    pub drift: Vec<drift::Map>,
    /// What is left out, and why.
    pub warnings: Vec<String>,
    #[serde(skip)]
    study: &'a Study,
}

impl<'a> Report<'a> {
    /// The drift maps are the only part that reads the recordings themselves.
    pub fn new(study: &'a Study, with_drift: bool) -> Self {
        let mut report = Self {
            version: 1,
            sessions: &study.sessions,
            flags: study.participants().flat_map(changes::flags).collect(),
            trends: study.participants().flat_map(trend::trends).collect(),
            drift: Vec::new(),
            warnings: study.remarks.warnings(),
            study,
        };
        for sessions in study.participants().filter(|_| with_drift) {
            match drift::map(sessions) {
                Ok(map) => report.drift.extend(map),
                Err(error) => {
                    let subject = &sessions[0].subject;
                    report
                        .warnings
                        .push(format!("There is no drift map of {subject}: {error:#}"));
                }
            }
        }
        report
    }

    pub fn document(&self) -> Document {
        let mut blocks: Vec<Block> = self.warnings.iter().cloned().map(Block::Warning).collect();
        let n_simulated = self
            .sessions
            .iter()
            .filter(|session| session.simulated)
            .count();
        if n_simulated > 0 {
            blocks.push(Block::Warning(format!(
                "SIMULATED: {n_simulated} of {} sessions. Their figures are no evidence about people.",
                self.sessions.len()
            )));
        }
        blocks.push(Block::Table(tables::overview(self.sessions)));
        blocks.push(Block::Table(tables::flags(&self.flags)));
        let n_participants = self.study.participants().count();
        if n_participants > 1 {
            blocks.push(Block::Figures(figures::cohort(&self.trends)));
        }
        for sessions in self.study.participants() {
            self.describe_participant(sessions, &mut blocks);
        }
        let title = match (self.sessions, n_participants) {
            ([session], _) => format!("Session report: {}", session.title()),
            (all, 1) => format!("Study report: 1 participant, {} sessions", all.len()),
            (all, _) => format!(
                "Study report: {n_participants} participants, {} sessions",
                all.len()
            ),
        };
        Document { title, blocks }
    }

    fn describe_participant(&self, sessions: &[Session], blocks: &mut Vec<Block>) {
        let subject = &sessions[0].subject;
        let trends = self.trends.iter().filter(|trend| trend.subject == *subject);
        let (accuracies, mut others): (Vec<&Trend>, Vec<&Trend>) =
            trends.partition(|trend| trend.figure == ACCURACY);
        others.retain(|trend| trend.points.len() > 1);

        blocks.push(Block::Heading(format!("Participant {subject}")));
        let curves = accuracies
            .iter()
            .map(|trend| figures::learning_curve(trend));
        let maps = self.drift.iter().filter(|map| map.subject == *subject);
        blocks.push(Block::Figures(
            curves
                .chain(maps.map(figures::drift_map))
                .map(Figure::Chart)
                .collect(),
        ));
        blocks.push(Block::Table(tables::trends(&accuracies)));
        if !others.is_empty() {
            let charts = others
                .iter()
                .map(|trend| Figure::Chart(figures::protocol_position(trend)));
            let inside = vec![
                Block::Table(tables::trends(&others)),
                Block::Figures(charts.collect()),
            ];
            blocks.push(Block::Folded(
                format!("{} more measures, run by run", others.len()),
                inside,
            ));
        }
        blocks.push(Block::Table(tables::answers(sessions)));
        for session in sessions {
            describe_session(session, blocks);
        }
    }
}

fn describe_session(session: &Session, blocks: &mut Vec<Block>) {
    let stages: Vec<&str> = session
        .plan
        .stages
        .iter()
        .map(|stage| stage.plugin.as_str())
        .collect();
    blocks.push(Block::Subheading(session.title()));
    blocks.push(Block::Paragraph(format!(
        "{}; {} channels used at {} Hz; began with {}.",
        session.device,
        session.plan.used.len(),
        session.plan.rate_hz,
        if stages.is_empty() {
            "no stages".into()
        } else {
            stages.join(", ")
        }
    )));
    blocks.push(Block::Paragraph(session.directory.display().to_string()));
    blocks.push(Block::Table(tables::runs(session)));
    blocks.push(Block::Table(tables::void_trials(session)));
    blocks.push(Block::Figures(
        tables::confusions(session).map(Figure::Counts).collect(),
    ));
    blocks
        .extend(figures::timeline(session).map(|chart| Block::Figures(vec![Figure::Chart(chart)])));

    let metrics = tables::metrics(session);
    if !metrics.rows.is_empty() {
        blocks.push(Block::Folded(
            "The plugins' figures".into(),
            vec![Block::Table(metrics)],
        ));
    }
    let judged = || {
        session
            .channels
            .iter()
            .filter(|channel| channel.good_share().is_some())
    };
    let troubled = judged().filter(|channel| channel.excluded || channel.good_share() < Some(1.0));
    let troubled = tables::quality("Channels that were not always good", troubled);
    let n_good = judged().count() - troubled.rows.len();
    let line = format!(
        "Signal quality: {n_good} of {} channels were always good",
        judged().count()
    );
    blocks.push(Block::Table(troubled));
    blocks.push(Block::Folded(
        line,
        vec![Block::Table(tables::quality("All channels", judged()))],
    ));
    blocks.push(Block::Table(tables::actions(session)));
}
