//! `inion export`.

mod session;
mod values;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use inion_engine::archive::Archive;
use inion_recordings::{
    ReadOptions,
    export::{self, AlreadyExported, Bids, Destination, Exported, Target},
    store,
};
use inion_study::catalogue::{Catalogue, Remarks};

use super::info::with_progress_bar;
use crate::print;

#[derive(clap::Args)]
pub struct Arguments {
    /// A recording or a session's folder; for bids, trials and runs also a folder of sessions
    #[arg(value_name = "DIR|FILE")]
    source: PathBuf,
    /// What to write
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: Format,
    /// The file to write; for bids, the data set's folder
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
    /// With --to trials, also list the void trials that were cut off before their end
    #[arg(long)]
    cut_off_trials: bool,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    bids: BidsFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// EDF+, 16 bits
    #[value(alias = "edf+")]
    Edf,
    /// BDF+, 24 bits
    #[value(alias = "bdf+")]
    Bdf,
    /// BrainVision, 32-bit floats: nothing is rounded
    #[value(alias = "vhdr")]
    Brainvision,
    /// A row for each sample
    #[value(alias = "tsv")]
    Csv,
    /// XDF; from a torn XDF file, a repaired copy
    Xdf,
    /// A new BIDS-EEG data set, or an addition to one
    Bids,
    /// A row for each trial
    Trials,
    /// A row for each run
    Runs,
    /// A row for each event
    Events,
}

#[derive(clap::Args)]
#[command(next_help_heading = "BIDS")]
struct BidsFlags {
    /// The participant [default: the session's; 01 for a file]
    #[arg(long, value_name = "ID")]
    subject: Option<String>,
    /// The participant's label, which the data set remembers [default: the id in ASCII]
    #[arg(long, value_name = "LABEL")]
    label: Option<String>,
    /// The session's label [default: the visit; the next free number for a file]
    #[arg(long, value_name = "LABEL")]
    session: Option<String>,
    /// The task [default: the profile; "unknown" for a file]
    #[arg(long, value_name = "NAME")]
    task: Option<String>,
    /// The run's number [default: the next free one]
    #[arg(long, value_name = "N")]
    run: Option<u32>,
    /// The frequency of the mains
    #[arg(long, value_name = "HZ", value_parser = clap::value_parser!(u16).range(1..))]
    line_frequency: Option<u16>,
    /// Where the reference electrode was
    #[arg(long, value_name = "TEXT")]
    reference: Option<String>,
}

pub fn run(arguments: Arguments, json: bool) -> Result<()> {
    let (mut exported, remarks) = write(&arguments)?;
    exported.warnings.extend(remarks.warnings());
    exported.warnings.iter().for_each(|text| print::warn(text));
    if json {
        print::json(&exported)?;
    } else {
        for file in &exported.files {
            print::text(&format!("wrote {}", file.display()));
        }
    }
    remarks.require_all()
}

fn write(arguments: &Arguments) -> Result<(Exported, Remarks)> {
    let options = with_progress_bar(&arguments.read);
    let source = &arguments.source;
    let destination = Destination {
        path: &arguments.out,
        overwrite: arguments.force,
    };
    let target = match arguments.to {
        Format::Edf => Target::Edf,
        Format::Bdf => Target::Bdf,
        Format::Brainvision => Target::BrainVision,
        Format::Csv => Target::Csv,
        Format::Xdf => Target::Xdf,
        Format::Events => Target::Events,
        Format::Bids => return write_bids(arguments, &options, destination),
        Format::Trials => {
            let trials = |archive: &Archive| session::trials(archive, arguments.cut_off_trials);
            return write_table(source, session::TRIAL_COLUMNS, trials, destination);
        }
        Format::Runs => {
            return write_table(source, session::RUN_COLUMNS, session::runs, destination);
        }
    };
    let exported = export::recording(source, &options, &target, destination)?;
    Ok((exported, Remarks::default()))
}

fn write_table(
    source: &Path,
    columns: &[&str],
    rows_of: impl Fn(&Archive) -> Result<Vec<session::Row>>,
    destination: Destination,
) -> Result<(Exported, Remarks)> {
    ensure!(
        !store::find_with_damaged(source).is_empty(),
        "{} holds no session, and only sessions have trials and runs; --to events lists a \
         file's markers",
        source.display()
    );
    let Catalogue { sessions, remarks } = Catalogue::read(&[source.into()], rows_of)?;
    let columns = [session::SESSION_COLUMNS, columns].concat();
    let exported = export::table(&columns, &sessions.concat(), destination)?;
    Ok((exported, remarks))
}

fn write_bids(
    arguments: &Arguments,
    options: &ReadOptions,
    destination: Destination,
) -> Result<(Exported, Remarks)> {
    let flags = &arguments.bids;
    let add = |source: &Path, known: Bids| {
        let name = source
            .canonicalize()
            .with_context(|| format!("cannot read {}", source.display()))?;
        let bids = Bids {
            subject: flags.subject.clone().unwrap_or(known.subject),
            label: flags.label.clone(),
            session: flags.session.clone().or(known.session),
            task: flags.task.clone().unwrap_or(known.task),
            run: flags.run,
            source: name
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into(),
            line_hz: flags.line_frequency.map(f64::from),
            reference: flags.reference.clone(),
            ..known
        };
        export::recording(source, options, &Target::Bids(Box::new(bids)), destination)
    };

    let source = &arguments.source;
    let is_bare_recording =
        source.join(store::RECORDING).exists() && !source.join(store::MANIFEST).exists();
    if is_bare_recording || store::find_with_damaged(source).is_empty() {
        let unknown = Bids {
            subject: "01".into(),
            task: "unknown".into(),
            ..Bids::default()
        };
        let mut exported = add(&arguments.source, unknown)?;
        if flags.subject.is_none() {
            exported.warnings.push(
                "the recording was filed under sub-01; --subject names its participant".into(),
            );
        }
        return Ok((exported, Remarks::default()));
    }
    let describe = |archive: &Archive| Ok((archive.folder.clone(), session::bids(archive)?));
    let Catalogue {
        sessions,
        mut remarks,
    } = Catalogue::read(std::slice::from_ref(source), describe)?;
    let n_sessions = sessions.len();
    ensure!(
        n_sessions == 1
            || (flags.subject.is_none() && flags.label.is_none() && flags.run.is_none()),
        "--subject, --label and --run name one session, and {} holds {n_sessions}",
        source.display()
    );
    let is_study = !source.join(store::MANIFEST).exists();
    let mut all = Exported::default();
    for (folder, known) in sessions {
        match add(&folder, known) {
            Ok(exported) => {
                all.files.retain(|file| !exported.files.contains(file));
                all.files.extend(exported.files);
                all.warnings.extend(
                    exported
                        .warnings
                        .iter()
                        .map(|text| format!("{}: {text}", folder.display())),
                );
            }
            // A study is exported again and again as it grows.
            Err(error) if error.is::<AlreadyExported>() && is_study => {
                all.warnings
                    .push(format!("{} is in the data set already", folder.display()));
            }
            Err(error) if n_sessions == 1 => return Err(error),
            Err(error) => (remarks.left_out).push(format!("{}: {error:#}", folder.display())),
        }
    }
    Ok((all, remarks))
}
