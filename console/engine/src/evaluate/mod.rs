//! Feeds someone else's recordings to a pipeline: calibrates on some, then scores others.

mod input;
mod overlap;

use std::{collections::BTreeSet, path::Path, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use inion_api::{
    plugin::{self, Event, EventKind},
    status::Run,
    text::{printable, suggest},
};
use inion_recordings::{Header, ReadOptions, Recording};

pub use input::InputFile;

use crate::{
    library::Library,
    model::Model,
    pipeline::Pipeline,
    plan::{self, Plan},
    profile::Profile,
};
use input::{Excerpt, channels_of};
use overlap::{Fingerprint, Played};

/// Empty steps after a file's end, in which its last events reach every stage.
pub const SETTLING_STEPS: usize = 8;

pub struct Evaluation<'a> {
    pub profile: &'a Profile,
    pub library: &'a Library,
    pub read: &'a ReadOptions,
    pub seed: u64,
    /// Called with a file and the share of it that is done.
    pub progress: &'a dyn Fn(&Path, f64),
    pub warn: &'a dyn Fn(&str),
}

pub struct Evaluated {
    /// One for each test file.
    pub runs: Vec<Run>,
    /// One for each training file, with what the stages reported about the fit.
    pub training: Vec<Run>,
    pub model: Option<Arc<Model>>,
    /// Whether any of the files holds simulated signal.
    pub simulated: bool,
}

impl Evaluation<'_> {
    pub fn run(
        &self,
        train: &[InputFile],
        test: &[InputFile],
        model: Option<Model>,
    ) -> Result<Evaluated> {
        let first = train
            .first()
            .or(test.first())
            .context("name a recording with --train or --test")?;
        let mut opened = Some(self.open(first)?);
        let header = opened.as_ref().context("no recording")?.header();
        let plan = self
            .plan(header, train, test)
            .with_context(|| format!("in {}", first.path.display()))?;
        let (mut simulated, mut labels) = (false, BTreeSet::new());
        let mut open = |file: &InputFile, labels: &mut BTreeSet<String>| -> Result<_> {
            let recording = opened.take().map_or_else(|| self.open(file), Ok)?;
            simulated |= recording.header().simulated;
            labels.extend(
                recording
                    .header()
                    .events
                    .iter()
                    .map(|event| printable(&event.label)),
            );
            Ok(recording)
        };

        let mut played = Played::default();
        let mut report_repeat = |file, signal, training| {
            if let Some(warning) = played.add(file, signal, training) {
                (self.warn)(&warning);
            }
        };

        let mut model = model.map(Arc::new);
        let mut pipeline = self.pipeline(&plan, None)?;
        if let Some(model) = &model {
            pipeline.check_model(model, self.library)?;
            pipeline.load_model(model.clone());
        }
        if !train.is_empty() {
            for file in train {
                let signal = self.play(&mut pipeline, file, open(file, &mut labels)?, true)?;
                report_repeat(file, signal, true);
            }
            self.check_cues(train, &labels)?;
            pipeline.post(Event {
                at: pipeline.now(),
                what: EventKind::Fit,
            });
            settle(&mut pipeline)?;
            check_ready(&pipeline, "the training files were not enough")?;
            model = Some(Arc::new(pipeline.model()?));
        }
        let training = pipeline.runs().to_vec();

        let mut runs = Vec::new();
        for file in test {
            let mut pipeline = self.pipeline(&plan, model.clone())?;
            let signal = self.play(&mut pipeline, file, open(file, &mut labels)?, false)?;
            report_repeat(file, signal, false);
            check_ready(
                &pipeline,
                "give it recordings to learn from with --train, or a --model",
            )?;
            let run = pipeline.runs().last().cloned().with_context(|| {
                format!(
                    "the profile {} made no run of {}; see `recorded:` in docs/profiles.md",
                    self.profile.name,
                    file.path.display()
                )
            })?;
            if run.trials > 0 && run.accuracy.is_none() && pipeline.chain.scored().is_some() {
                (self.warn)(&format!(
                    "{}: no decision fits inside a trial; widen --window",
                    file.path.display()
                ));
            }
            runs.push(Run {
                number: runs.len() + 1,
                name: printable(&file.path.to_string_lossy()),
                ..run
            });
        }
        self.check_cues(test, &labels)?;
        Ok(Evaluated {
            runs,
            training,
            model,
            simulated,
        })
    }

    fn check_cues(&self, files: &[InputFile], labels: &BTreeSet<String>) -> Result<()> {
        match files.iter().any(|file| file.class.is_some()) {
            true => Ok(()),
            false => self.profile.check_cues(labels),
        }
    }

    fn open(&self, file: &InputFile) -> Result<Box<dyn Recording>> {
        let recording = inion_recordings::open(&file.path, self.read)?;
        for warning in &recording.header().warnings {
            (self.warn)(&format!("{}: {warning}", file.path.display()));
        }
        Ok(recording)
    }

    fn plan(&self, header: &Header, train: &[InputFile], test: &[InputFile]) -> Result<Plan> {
        let mut plan = self
            .profile
            .plan(header.rate_hz, channels_of(header), self.seed)?;
        let labels: Vec<&String> = train
            .iter()
            .chain(test)
            .filter_map(|file| file.class.as_ref())
            .collect();
        if plan.cues.is_empty() && !labels.iter().all(|label| plan.classes.contains(label)) {
            plan.classes.clear();
        }
        for label in labels {
            if !plan.classes.contains(label) {
                plan.classes.push(label.clone());
            }
        }
        if plan.cues.is_empty() {
            plan.cues = own_cues(&plan.classes);
        }
        Ok(plan)
    }

    fn pipeline(&self, plan: &Plan, model: Option<Arc<Model>>) -> Result<Pipeline> {
        let mut pipeline = Pipeline::new(plan.clone(), self.library)
            .map_err(|error| self.profile.locate(error))?
            .without_history();
        if let Some(model) = model {
            pipeline.load_model(model);
        }
        Ok(pipeline)
    }

    /// The first file chooses the channels, and a later one may mark some of them as bad.
    fn report_bad_channels(&self, file: &InputFile, plan: &Plan, header: &Header) {
        let is_used = |name: &&String| {
            plan::find_channel(&plan.channels, name).is_ok_and(|index| plan.used.contains(&index))
        };
        let used = header.bad_channels.iter().filter(is_used);
        let used: Vec<&str> = used.map(String::as_str).collect();
        if !used.is_empty() {
            (self.warn)(&format!(
                "{}: the bad channels {} are in use; --channels leaves them out of all files",
                file.path.display(),
                used.join(", ")
            ));
        }
    }

    /// A test file without cues can still be monitored, as for its mean workload.
    fn report_missing_cues(
        &self,
        file: &InputFile,
        plan: &Plan,
        events: &[Event],
        training: bool,
    ) -> Result<()> {
        let labels: BTreeSet<&String> = events
            .iter()
            .filter_map(|event| match &event.what {
                EventKind::Marker(label) => Some(label),
                _ => None,
            })
            .collect();
        let wanted = plan.cues.first().map_or("", |(_, marker)| marker);
        let message = format!(
            "{}: no event cues a class. Name them with --class NAME=EVENT, or label the file as CLASS=FILE; {}",
            file.path.display(),
            suggest(wanted, labels)
        );
        ensure!(!training && self.profile.cues.is_empty(), message);
        (self.warn)(&message);
        Ok(())
    }

    fn play(
        &self,
        pipeline: &mut Pipeline,
        file: &InputFile,
        recording: Box<dyn Recording>,
        training: bool,
    ) -> Result<Fingerprint> {
        let in_file = || format!("in {}", file.path.display());
        let (plan, start) = (pipeline.plan(), pipeline.now());
        self.report_bad_channels(file, plan, recording.header());
        let mut excerpt = Excerpt::new(recording, file, plan, pipeline.chain.sign_convention)
            .with_context(in_file)?;
        let mut events = excerpt.events(start);
        let is_cue = |event: &Event| matches!(&event.what, EventKind::Marker(label) if plan.class_cued_by(label).is_some());
        if file.class.is_some() {
            events.retain(|event| !is_cue(event));
        } else if !events.iter().any(is_cue) {
            self.report_missing_cues(file, plan, &events, training)?;
        }
        let (mut events, n_channels) = (events.into_iter().peekable(), plan.channels.len());
        let name = printable(&file.path.to_string_lossy());
        let begun = plugin::Recording {
            name,
            training: Some(training),
            class: file.class.clone(),
        };
        pipeline.post(Event {
            at: start,
            what: EventKind::RecordingStart(begun),
        });

        let mut signal = Fingerprint::default();
        for count in 0u64.. {
            let samples = excerpt.read(pipeline.step_len())?;
            if samples.is_empty() {
                break;
            }
            let end = pipeline.now() + (samples.len() / n_channels) as u64;
            while let Some(event) = events.next_if(|event| event.at < end) {
                pipeline.post(event);
            }
            signal.add(&samples);
            pipeline.step(samples);
            check_faults(pipeline).with_context(in_file)?;
            if count % 256 == 0 {
                (self.progress)(&file.path, excerpt.share_read());
            }
        }
        pipeline.post(Event {
            at: pipeline.now(),
            what: EventKind::RecordingEnd,
        });
        settle(pipeline).with_context(in_file)?;
        Ok(signal)
    }
}

/// The markers by which inion's own recordings cue each class.
pub fn own_cues(classes: &[String]) -> Vec<(String, String)> {
    classes
        .iter()
        .map(|class| (class.clone(), format!("cue/{class}")))
        .collect()
}

fn settle(pipeline: &mut Pipeline) -> Result<()> {
    for _ in 0..SETTLING_STEPS {
        if pipeline.has_undelivered() {
            pipeline.step(Vec::new());
        }
    }
    check_faults(pipeline)
}

fn check_faults(pipeline: &mut Pipeline) -> Result<()> {
    match pipeline
        .take_incidents()
        .iter()
        .find_map(|incident| incident.describe())
    {
        Some(fault) => bail!("{fault}"),
        None => Ok(()),
    }
}

fn check_ready(pipeline: &Pipeline, advice: &str) -> Result<()> {
    let stage = pipeline
        .chain
        .scored()
        .map(|index| &pipeline.chain.stages[index])
        .filter(|stage| !stage.is_ready());
    match stage.and_then(|stage| Some((&stage.spec.plugin, stage.condition.as_ref()?))) {
        Some((plugin, condition)) => bail!("{plugin} has no model ({}); {advice}", condition.text),
        None => Ok(()),
    }
}
