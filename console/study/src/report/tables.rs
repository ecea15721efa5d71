//! The report's tables.

use inion_api::status::{Run, RunState};
use jiff::Timestamp;

use crate::{
    Session,
    changes::Flag,
    document::{Table, figure, fixed, percent},
    session::ChannelRecord,
    trend::{ACCURACY, Trend},
};

fn clock(seconds: f64) -> String {
    format!("{:02}:{:02}", seconds as u64 / 60, seconds as u64 % 60)
}

fn run_name(run: &Run) -> String {
    let state = match run.state {
        RunState::Completed => "",
        RunState::Aborted => " (aborted)",
        RunState::Open => " (unfinished)",
    };
    format!("{} {}{state}", run.number, run.name)
}

pub fn overview(sessions: &[Session]) -> Table {
    let rows = sessions.iter().enumerate().map(|(index, session)| {
        let mut earlier = sessions[..index].iter();
        let last =
            earlier.rfind(|other| other.subject == session.subject && other.visit < session.visit);
        let day = |session: &Session| {
            Some(session.started.parse::<Timestamp>().ok()?.as_second() as f64 / 86400.0)
        };
        let scored = session
            .completed_runs()
            .filter_map(|run| Some((run.correct?, run.trials)));
        let (correct, trials) = scored.fold((0, 0), |sum, run| (sum.0 + run.0, sum.1 + run.1));
        vec![
            session.subject.clone(),
            session.visit.to_string(),
            session.profile.clone()
                + if session.simulated {
                    " (simulated)"
                } else {
                    ""
                },
            session
                .started
                .chars()
                .take(16)
                .collect::<String>()
                .replace('T', " "),
            fixed(last.and_then(|last| Some(day(session)? - day(last)?)), 0),
            clock(session.seconds),
            trials.to_string(),
            percent((trials > 0).then(|| correct as f64 / trials as f64)),
            session.void_trials.len().to_string(),
            session.lost_samples.to_string(),
        ]
    });
    let columns = [
        "participant",
        ">visit",
        "profile",
        "started",
        ">days since",
        ">length",
        ">scored",
        ">right",
        ">void",
        ">lost",
    ];
    Table::new(
        "Sessions (scored trials of completed runs; void trials of all runs; lost samples)",
        &columns,
        rows,
    )
}

pub fn flags(flags: &[Flag]) -> Table {
    let rows = flags.iter().map(|flag| {
        vec![
            flag.subject.clone(),
            flag.visit.to_string(),
            flag.profile.clone(),
            flag.kind.into(),
            flag.text.clone(),
        ]
    });
    let columns = ["participant", ">visit", "profile", "kind", "change"];
    Table::new(
        "Flags: what changed between or during visits",
        &columns,
        rows,
    )
}

pub fn trends(trends: &[&Trend]) -> Table {
    let rows = trends
        .iter()
        .filter(|trend| trend.points.len() > 1)
        .map(|trend| {
            let write = if trend.figure == ACCURACY {
                percent
            } else {
                figure
            };
            vec![
                trend.profile.clone(),
                trend.figure.clone(),
                trend.points.len().to_string(),
                write(trend.points.first().map(|point| point.value)),
                write(trend.points.last().map(|point| point.value)),
                fixed(trend.r, 2),
                fixed(trend.p, 3),
            ]
        });
    let columns = ["profile", "figure", ">runs", ">first", ">last", ">r", ">p"];
    Table::new("Correlation with the order of the runs", &columns, rows)
}

/// The console's table of runs, with its rounding.
pub fn runs(session: &Session) -> Table {
    let row = |name: String, run: &Run| {
        let beats_chance = run.chance_limit.is_some() && run.accuracy >= run.chance_limit;
        vec![
            name,
            run.plugins.join("+"),
            run.trials.to_string(),
            run.void_trials.to_string(),
            percent(run.accuracy) + if beats_chance { "*" } else { " " },
            percent(run.chance_limit),
            percent(run.balanced_accuracy),
            percent(run.window_accuracy),
            fixed(run.kappa, 2),
            fixed(run.itr_bits_per_minute, 1),
            fixed(run.auc, 2),
            clock(run.seconds),
            run.trials_with_gaps.to_string(),
        ]
    };
    let rows = session.runs.iter().flat_map(|run| {
        let shadow = run
            .shadow
            .as_deref()
            .map(|shadow| row("└ shadow".into(), shadow));
        [row(run_name(run), run)].into_iter().chain(shadow)
    });
    let columns = [
        "run",
        "plugin",
        ">trials",
        ">void",
        ">right ",
        ">limit",
        ">balanced",
        ">window",
        ">kappa",
        ">bit/min",
        ">AUC",
        ">time",
        ">gaps",
    ];
    Table::new(
        "Runs (* reaches the chance limit, p ≤ 0.05)",
        &columns,
        rows,
    )
}

pub fn void_trials(session: &Session) -> Table {
    let rows = session.void_trials.iter().map(|trial| {
        vec![
            clock(session.plan.seconds(trial.start)),
            trial.run.to_string(),
            trial.class.clone(),
            trial.reason.text().into(),
        ]
    });
    Table::new(
        "Void trials, which are in no figure",
        &[">time", ">run", "class", "why"],
        rows,
    )
}

pub fn confusions(session: &Session) -> impl Iterator<Item = Table> {
    let decoded = session.runs.iter().filter(|run| run.accuracy.is_some());
    decoded.map(|run| {
        let verdicts = session.classes.iter().map(|class| format!(">{class}"));
        let columns: Vec<String> = ["cue ↓ verdict →".into()]
            .into_iter()
            .chain(verdicts)
            .chain([">none".into()])
            .collect();
        let rows = session
            .classes
            .iter()
            .zip(&run.confusion)
            .map(|(class, counts)| {
                [class.clone()]
                    .into_iter()
                    .chain(counts.iter().map(usize::to_string))
                    .collect()
            });
        Table::new(&run_name(run), &columns, rows)
    })
}

pub fn metrics(session: &Session) -> Table {
    let runs: Vec<&Run> = session
        .runs
        .iter()
        .filter(|run| !run.metrics.is_empty())
        .collect();
    let names: std::collections::BTreeSet<&String> =
        runs.iter().flat_map(|run| run.metrics.keys()).collect();
    let rows = names.into_iter().map(|name| {
        let values = runs
            .iter()
            .map(|run| figure(run.metrics.get(name).copied()));
        [name.clone()].into_iter().chain(values).collect()
    });
    let headings = runs.iter().map(|run| format!(">{}", run_name(run)));
    let columns: Vec<String> = ["figure".into()].into_iter().chain(headings).collect();
    Table::new("By run", &columns, rows)
}

pub fn quality<'a>(caption: &str, channels: impl Iterator<Item = &'a ChannelRecord>) -> Table {
    let rows = channels.map(|channel| {
        let faults = channel.qualities.iter().filter(|(word, _)| *word != "good");
        let mut faults: Vec<String> = faults
            .map(|(word, count)| format!("{word} ×{count}"))
            .collect();
        faults.extend(channel.excluded.then(|| "excluded".into()));
        vec![
            channel.name.clone(),
            percent(channel.good_share()),
            figure(Some(channel.median_rms_uv)),
            fixed(channel.first_impedance_kohm, 0),
            fixed(channel.last_impedance_kohm, 0),
            faults.join(", "),
        ]
    });
    Table::new(
        caption,
        &[
            "channel",
            ">good",
            ">µV rms",
            ">first kΩ",
            ">last kΩ",
            "faults",
        ],
        rows,
    )
}

/// A row per item and a column per visit, so that an omission shows as a dash.
pub fn answers(sessions: &[Session]) -> Table {
    let visits: Vec<&[Session]> = sessions.chunk_by(|a, b| a.visit == b.visit).collect();
    let mut items: Vec<(&String, &String)> = Vec::new();
    for answer in sessions.iter().flat_map(|session| &session.answers) {
        if !items.contains(&(&answer.questionnaire, &answer.item)) {
            items.push((&answer.questionnaire, &answer.item));
        }
    }
    let rows = items.into_iter().map(|item| {
        let cells = visits.iter().map(|visit| {
            let own = (visit.iter().flat_map(|session| &session.answers))
                .filter(|answer| (&answer.questionnaire, &answer.item) == item);
            let values: Vec<&str> = own.map(|answer| answer.value.as_str()).collect();
            if values.is_empty() {
                "-".into()
            } else {
                values.join(", ")
            }
        });
        [item.0.clone(), item.1.clone()]
            .into_iter()
            .chain(cells)
            .collect()
    });
    let headings = visits
        .iter()
        .map(|visit| format!(">visit {}", visit[0].visit));
    let columns: Vec<String> = ["questionnaire".into(), "item".into()]
        .into_iter()
        .chain(headings)
        .collect();
    Table::new("Answers", &columns, rows)
}

pub fn actions(session: &Session) -> Table {
    let rows = (session.actions.iter()).map(|action| vec![clock(action.at_s), action.text.clone()]);
    Table::new(
        "Swaps, operator actions and faults",
        &[">time", "what"],
        rows,
    )
}
