//! What the user can tell a reader.

use std::fmt;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::ChannelKind;
use crate::channel::{fits, microvolts_per};
use crate::header::check_rate;

// Not a doc comment: clap would make it the help of every command that takes these flags.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct ReadOptions {
    /// Sampling rate of a file or LSL stream that states none, or a wrong one
    #[arg(long = "rate", value_name = "HZ", help_heading = "Reading files")]
    pub rate_hz: Option<f64>,

    /// The XDF stream to read, by name, type or id; in EDF, BDF or GDF, the channels of one rate,
    /// such as 200Hz
    #[arg(long, value_name = "NAME", help_heading = "Reading files")]
    pub stream: Option<String>,

    /// Unit of the EEG in a file or LSL stream that states none, or a wrong one: V, mV, uV or nV
    #[arg(long, value_name = "UNIT", help_heading = "Reading files")]
    pub unit: Option<String>,

    /// Take events from trigger channels even if there are annotations or other markers
    #[arg(long, help_heading = "Reading files")]
    pub triggers: bool,

    /// Say what a channel is: eeg, eog, emg, ecg, motion, trigger or other; `*` in a
    /// name stands for anything; may be repeated
    #[arg(
        long = "kind",
        value_name = "NAME=KIND",
        value_parser = name_and_kind,
        help_heading = "Reading files"
    )]
    pub kinds: Vec<(String, ChannelKind)>,

    /// Take events only from this marker stream, column, channel or state; may be repeated
    #[arg(long, value_name = "NAME", help_heading = "Reading files")]
    pub events: Vec<String>,

    #[arg(skip)]
    #[serde(skip)]
    pub progress: Progress,
}

fn name_and_kind(text: &str) -> Result<(String, ChannelKind), String> {
    let (name, word) = text
        .rsplit_once('=')
        .ok_or("give a channel and its kind, as in Fp1=eog")?;
    let kind = ChannelKind::parse(word.trim()).ok_or_else(|| {
        let words = ChannelKind::ALL.map(ChannelKind::word).join(", ");
        format!("the kind must be one of {words}")
    })?;
    Ok((name.into(), kind))
}

impl ReadOptions {
    /// What the last `--kind` that fits this channel says.
    pub(crate) fn kind_of(&self, name: &str) -> Option<ChannelKind> {
        let told = self.kinds.iter().rfind(|(pattern, _)| fits(pattern, name));
        told.map(|&(_, kind)| kind)
    }

    /// Applies `--kind` to the channels of a live source.
    pub fn override_kinds(&self, names: &[&str], kinds: &mut [ChannelKind]) -> Result<()> {
        self.check_kinds(names)?;
        for (name, kind) in names.iter().zip(kinds) {
            *kind = self.kind_of(name).unwrap_or(*kind);
        }
        Ok(())
    }

    /// Refuses a `--kind` that fits none of these channels.
    pub(crate) fn check_kinds(&self, names: &[impl AsRef<str>]) -> Result<()> {
        let names = Vec::from_iter(names.iter().map(AsRef::as_ref));
        for (pattern, _) in &self.kinds {
            ensure!(
                names.iter().any(|name| fits(pattern, name)),
                "--kind: there is no channel `{pattern}`; it has {}",
                crate::header::some_of(&names)
            );
        }
        Ok(())
    }

    pub(crate) fn wants_events_of(&self, name: &str) -> bool {
        self.events.iter().any(|pattern| fits(pattern, name))
    }

    /// The options that were given, by name.
    pub fn to_stored(&self) -> Map<String, Value> {
        let fields = |options: &Self| match serde_json::to_value(options) {
            Ok(Value::Object(fields)) => fields,
            _ => Map::new(),
        };
        let (mut given, defaults) = (fields(self), fields(&Self::default()));
        given.retain(|name, value| defaults.get(name) != Some(value));
        given
    }

    /// Takes those that were not given from an earlier [`ReadOptions::to_stored`].
    pub fn or_stored(self, stored: &Map<String, Value>) -> Result<Self> {
        let mut fields = stored.clone();
        fields.extend(self.to_stored());
        let merged = serde_json::from_value(fields.into())
            .context("the session's options for reading its source are damaged")?;
        Ok(Self {
            progress: self.progress,
            ..merged
        })
    }

    pub fn check(&self) -> Result<()> {
        if let Some(rate_hz) = self.rate_hz {
            check_rate(rate_hz)?;
        }
        if let Some(unit) = &self.unit {
            ensure!(
                microvolts_per(unit).is_some(),
                "--unit must be V, mV, uV or nV, not `{unit}`"
            );
        }
        Ok(())
    }
}

type Listener = dyn Fn(&'static str, f64) + Send + Sync;

/// Hears how far long work has come. The default tells nobody.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<Listener>>);

impl Progress {
    /// The listener gets what is being done, and the share of it that is done.
    pub fn new(listener: impl Fn(&'static str, f64) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(listener)))
    }

    pub(crate) fn report(&self, work: &'static str, done: u64, total: u64) {
        if let Some(listener) = &self.0 {
            listener(work, done as f64 / total.max(1) as f64);
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Progress")
    }
}
