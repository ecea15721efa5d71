//! A BIDS-EEG data set, to which each export adds one recording in BrainVision format.

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::bids_events::{TrialValues, event_columns, events};
use super::bids_index::{Index, UNKNOWN, cell, table};
use super::bids_labels::{self, ORIGINAL_ID, label};
use super::{Job, brainvision};
use crate::{ChannelKind, Header};

const DESCRIPTION: &str = "dataset_description.json";
const BIDS_VERSION: &str = "1.10.0";

/// What BIDS needs to know beyond the recording. Labels keep only their letters and digits.
#[derive(Clone, Debug, Default)]
pub struct Bids {
    /// The participant's id, which `participants.tsv` keeps.
    pub subject: String,
    /// None gives the label that the data set has for the id, or else the id in ASCII.
    pub label: Option<String>,
    /// None gives the subject's next free number, or the one under which `source` was exported.
    pub session: Option<String>,
    pub task: String,
    /// None gives the next free number, likewise.
    pub run: Option<u32>,
    /// The name of the session folder or file.
    pub source: String,
    pub line_hz: Option<f64>,
    pub reference: Option<String>,
    /// The device, in words.
    pub device: Option<String>,
    pub quality: Vec<Quality>,
    pub trials: Vec<TrialValues>,
}

#[derive(Clone, Debug)]
pub struct Quality {
    pub channel: String,
    pub good: bool,
    pub description: String,
}

/// The data set holds this recording, under this name.
#[derive(Debug, thiserror::Error)]
#[error("the data set holds this recording already, as {0}: add --force to replace it")]
pub struct AlreadyExported(String);

pub(super) fn write(job: &mut Job, root: &Path, bids: &Bids) -> Result<()> {
    check_root(root)?;
    let original_id = cell(bids.subject.trim_start_matches("sub-"));
    ensure!(
        original_id != UNKNOWN,
        "BIDS needs a participant: name one with --subject"
    );
    let mut participants = Index::open(&root.join("participants.tsv"), "participant_id")?;
    let subject = bids_labels::participant(&participants, &original_id, bids.label.as_deref())?;

    let start = job
        .header
        .start
        .map(|start| start.strftime("%Y-%m-%dT%H:%M:%S").to_string());
    let source = cell(&bids.source);
    let origin = [
        ("acq_time", start.as_deref().unwrap_or(UNKNOWN)),
        ("source", &source),
    ];
    let person = root.join(&subject);
    let scans_of = |session: &str| {
        Index::open(
            &person
                .join(session)
                .join(format!("{subject}_{session}_scans.tsv")),
            "filename",
        )
    };
    let session = match &bids.session {
        Some(session) => label("ses", session, "--session")?,
        None => {
            let mut sessions = (1..).map(|number| format!("ses-{number:02}"));
            let holds_it = |session: &str| {
                scans_of(session).is_ok_and(|scans| scans.key_of(&origin).is_some())
            };
            sessions
                .find(|session| !person.join(session).exists() || holds_it(session))
                .unwrap_or_default()
        }
    };

    let mut scans = scans_of(&session)?;
    let task = label("task", &bids.task, "--task")?;
    let name_of = |run: u32| format!("eeg/{subject}_{session}_{task}_run-{run:02}_eeg.vhdr");
    let earlier = scans
        .key_of(&origin)
        .filter(|name| person.join(&session).join(name).exists());
    let is_free = |name: &String| {
        Some(name) == earlier.as_ref() || !person.join(&session).join(name).exists()
    };
    let name = bids
        .run
        .map(name_of)
        .or_else(|| (1..).map(name_of).find(is_free))
        .unwrap_or_default();
    ensure!(
        job.output.overwrite || Some(&name) != earlier.as_ref(),
        AlreadyExported(name)
    );

    let stem = name.trim_end_matches("eeg.vhdr");
    let file = |suffix: &str| person.join(&session).join(format!("{stem}{suffix}"));
    // The small files come first: if one exists, the long write is spared.
    for (suffix, content) in [
        ("eeg.json", pretty(&sidecar(&job.header, bids))),
        ("channels.tsv", channels(&job.header, bids)),
        ("events.tsv", events(&job.header, &bids.trials)),
        ("events.json", pretty(&event_columns(&bids.trials))),
    ] {
        // Without events there is no such file, unless a stale one has to be emptied.
        if !(suffix.starts_with("events") && job.header.events.is_empty()) || file(suffix).exists()
        {
            job.output.write(&file(suffix), &content)?;
        }
    }
    brainvision::write(job, &file("eeg.vhdr"))?;

    scans.remove(&name);
    scans.add(&name, &origin);
    scans.save(job.output)?;
    participants.add(&subject, &[(ORIGINAL_ID, &original_id)]);
    participants.save(job.output)?;
    describe(job, root)
}

/// Makes exports into one data set take turns, as each rewrites its tables. The lock lasts while
/// the file is open. None where the folder cannot be locked, as on some network file systems.
pub(super) fn lock(root: &Path) -> Option<File> {
    fs::create_dir_all(root).ok()?;
    File::open(root).ok().filter(|folder| folder.lock().is_ok())
}

fn check_root(root: &Path) -> Result<()> {
    if !root.exists() || root.join(DESCRIPTION).exists() {
        return Ok(());
    }
    // An export that failed may have left empty folders.
    let is_ours = |name: &[u8]| name.starts_with(b".") || name.starts_with(b"sub-");
    let mut entries = root.read_dir().context("it is not a folder")?.flatten();
    ensure!(
        entries.all(|entry| is_ours(entry.file_name().as_encoded_bytes()))
            && crate::store::find(root).is_empty(),
        "the folder holds other files but no {DESCRIPTION}: give an empty folder or a BIDS data set"
    );
    Ok(())
}

/// Writes those files about the whole data set that it lacks.
fn describe(job: &mut Job, root: &Path) -> Result<()> {
    let name = std::path::absolute(root)?
        .file_name()
        .map_or("EEG".into(), |name| name.to_string_lossy().into_owned());
    let about = json!({
        "Name": name,
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "inion", "Version": env!("CARGO_PKG_VERSION")}],
    });
    let column = |name: &str, meaning: &str| pretty(&json!({name: {"Description": meaning}}));
    let mut files = vec![
        (DESCRIPTION, pretty(&about)),
        (
            "participants.json",
            column(ORIGINAL_ID, "The participant's id when recorded"),
        ),
        (
            "scans.json",
            column("source", "The session folder or file that was exported"),
        ),
    ];
    if !["md", "txt", "rst"]
        .iter()
        .any(|kind| root.join("README").with_extension(kind).exists())
    {
        files.push(("README", readme(&name)));
    }
    for (name, content) in files
        .into_iter()
        .filter(|(name, _)| !root.join(name).exists())
    {
        job.output.write(&root.join(name), &content)?;
    }
    Ok(())
}

fn sidecar(header: &Header, bids: &Bids) -> Value {
    let count = |kinds: &[ChannelKind]| {
        header
            .channels
            .iter()
            .filter(|channel| kinds.contains(&channel.kind))
            .count()
    };
    let has_cuts = header.events.iter().any(|event| event.gap() == Some("cut"));
    let mut sidecar = json!({
        "TaskName": bids.task,
        "SamplingFrequency": header.rate_hz,
        "EEGReference": bids.reference.as_deref().unwrap_or(UNKNOWN),
        "PowerLineFrequency": bids.line_hz.map_or(UNKNOWN.into(), Value::from),
        "SoftwareFilters": UNKNOWN,
        "RecordingType": if has_cuts { "discontinuous" } else { "continuous" },
        "RecordingDuration": header.duration_s(),
        "EEGChannelCount": count(&[ChannelKind::Eeg]),
        "EOGChannelCount": count(&[ChannelKind::Eog]),
        "ECGChannelCount": count(&[ChannelKind::Ecg]),
        "EMGChannelCount": count(&[ChannelKind::Emg]),
        "MISCChannelCount": count(&[ChannelKind::Motion, ChannelKind::Other]),
        "TriggerChannelCount": count(&[ChannelKind::Trigger]),
    });
    if let Some(device) = &bids.device {
        sidecar["ManufacturersModelName"] = device.as_str().into();
    }
    if header.simulated {
        sidecar["TaskDescription"] = "Simulated signal: no person was recorded.".into();
    }
    sidecar
}

fn channels(header: &Header, bids: &Bids) -> String {
    let rows = header.channels.iter().map(|channel| {
        let kind = match channel.kind {
            ChannelKind::Trigger => "TRIG".into(),
            ChannelKind::Motion | ChannelKind::Other => "MISC".into(),
            kind => kind.word().to_uppercase(),
        };
        let quality = bids
            .quality
            .iter()
            .find(|quality| quality.channel == channel.name);
        let status = quality.map_or(UNKNOWN, |quality| if quality.good { "good" } else { "bad" });
        let description = cell(quality.map_or("", |quality| &quality.description));
        vec![
            channel.name.clone(),
            kind,
            cell(brainvision::unit_of(channel)),
            status.into(),
            description,
        ]
    });
    table(
        &["name", "type", "units", "status", "status_description"],
        rows,
    )
}

fn readme(name: &str) -> String {
    format!(
        "{name}\n\n\
         EEG exported by inion, as it was recorded, in 32-bit BrainVision files. Events whose\n\
         type begins with BAD_gap mark lost samples, impedance measurements and pauses. Those\n\
         that begin with void mark trials that the system spoilt or cut off.\n\n\
         Describe the study, its participants and its licence here before you share it.\n"
    )
}

fn pretty(value: &Value) -> String {
    format!("{value:#}\n")
}
