//! Configured stages, and one step through them.

use anyhow::Result;
use inion_api::plugin::{Channel, EventKind, GapKind, Input, PortKind, Setup, Span};
use inion_recordings::{SignConvention, negate};

use super::{Stage, floor::Floor};
use crate::{
    classes,
    library::Library,
    model::Feeder,
    plan::{self, Feed, Plan, Rules, StageError},
    sandbox::{Pace, Watch},
    score::{Outputs, Reported},
    step::{Intervention, Step},
    stimuli::check_scene,
};

/// What a stage does when its chain steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum StageMode {
    Active,
    /// It runs, and nothing reads its output.
    CatchingUp,
    /// It is left out of a stretch of the past on which it fails.
    Skipped,
    /// It never runs, as nothing in this chain needs it.
    Idle,
}

pub struct Chain {
    pub plan: Plan,
    pub stages: Vec<Stage>,
    /// The plan's, or that of the model which was loaded last.
    pub sign_convention: SignConvention,
    pub(super) modes: Vec<StageMode>,
    floor: Floor,
    auxiliary: Vec<usize>,
    /// Spans in which an impedance measurement drives the electrodes.
    driven: Vec<Span>,
    /// The last sample before such a span, which stands in for it.
    held: Vec<f32>,
}

impl Chain {
    pub fn new(plan: Plan, library: &Library, watch: &Watch) -> Result<Self> {
        let plugins = plan
            .stages
            .iter()
            .map(|spec| spec.load(library))
            .collect::<Result<Vec<_>>>()?;
        let descriptions: Vec<_> = plugins
            .iter()
            .map(|plugin| plugin.description.clone())
            .collect();
        let auxiliary = plan.auxiliary();
        let pick = |indices: &[usize]| -> Vec<Channel> {
            indices
                .iter()
                .map(|&at| plan.channels[at].clone())
                .collect()
        };
        let mut stages: Vec<Stage> = Vec::new();
        for ((spec, plugin), wires) in plan
            .stages
            .iter()
            .zip(&plugins)
            .zip(plan::wire(&plan.stages, &descriptions)?)
        {
            let signals = wires.signals.iter().map(|feed| match feed {
                None => Vec::new(),
                Some(Feed::Source) => pick(&plan.used),
                Some(Feed::Auxiliary) => pick(&auxiliary),
                Some(Feed::Stage(stage)) => stages[*stage].layout.channels.clone(),
            });
            let setup = Setup {
                rate_hz: plan.rate_hz,
                signals: signals.collect(),
                features: wires
                    .features
                    .map(|stage| stages[stage].layout.features.clone())
                    .unwrap_or_default(),
                classes: plan.classes.clone(),
                class_properties: classes::properties(&plan.classes, &plan.class_properties),
                settings: spec.all_settings(&plugin.description),
                // Each stage draws its own numbers, whatever other stages the profile has.
                seed: spec.id.bytes().fold(plan.seed, |seed, byte| {
                    seed.wrapping_mul(31).wrapping_add(byte.into())
                }),
            };
            stages.push(
                Stage::new(spec, plugin, wires, setup, watch).map_err(|error| StageError {
                    stage: spec.id.clone(),
                    port: None,
                    message: format!("{} cannot start: {error:#}", spec.plugin),
                })?,
            );
        }
        let (modes, held) = (
            vec![StageMode::Active; stages.len()],
            vec![0.0; plan.channels.len()],
        );
        Ok(Self {
            floor: Floor::new(&stages, plan.rules >= Rules::Version2),
            sign_convention: plan.sign_convention,
            plan,
            stages,
            modes,
            auxiliary,
            driven: Vec::new(),
            held,
        })
    }

    /// The stage whose decisions are scored.
    pub fn scored(&self) -> Option<usize> {
        let named = self
            .plan
            .score
            .as_ref()
            .and_then(|id| self.plan.position(id).ok());
        named.or_else(|| {
            self.stages
                .iter()
                .rposition(|stage| stage.description.puts_out(PortKind::Decisions))
        })
    }

    /// What the scores need of the latest step.
    pub(super) fn outputs(&self) -> Outputs<'_> {
        let scored = self.scored();
        let decoder = scored.map(|index| &self.stages[index]);
        let reporting =
            (self.stages.iter().enumerate()).filter(|(_, stage)| !stage.output.metrics.is_empty());
        let metrics = reporting.map(|(index, stage)| Reported {
            stage: &stage.spec.id,
            rank: if scored == Some(index) {
                usize::MAX
            } else {
                index
            },
            metrics: &stage.output.metrics,
        });
        Outputs {
            plugin: decoder.map(|stage| stage.spec.plugin.as_str()),
            decisions: decoder.map_or(&[], |stage| &stage.output.decisions),
            decoder_failed: decoder.is_some_and(|stage| stage.failure().is_some() || stage.starved),
            protocol_failed: self.has_failed_protocol(),
            metrics: metrics.collect(),
            stimulus: self
                .stages
                .iter()
                .find_map(|stage| stage.output.scene.as_ref()?.stimulus),
        }
    }

    pub fn has_failed_protocol(&self) -> bool {
        self.stages
            .iter()
            .any(|stage| stage.is_protocol() && stage.failure().is_some())
    }

    /// Marks, besides the marked stages, all that feed them.
    pub fn add_ancestors(&self, marked: &mut [bool]) {
        for (index, stage) in self.stages.iter().enumerate().rev() {
            if marked[index] {
                stage
                    .wires
                    .stages()
                    .for_each(|parent| marked[parent] = true);
            }
        }
    }

    /// The stages above one that shape its signal or features.
    pub(super) fn feeders(&self, index: usize) -> Vec<Feeder> {
        let mut above: Vec<bool> = (0..self.stages.len()).map(|other| other == index).collect();
        self.add_ancestors(&mut above);
        let shapes = |stage: &Stage| {
            [PortKind::Signal, PortKind::Features]
                .iter()
                .any(|kind| stage.description.puts_out(*kind))
        };
        let feeders = self.stages[..index]
            .iter()
            .zip(above)
            .filter(|(stage, above)| *above && shapes(stage));
        let feeder = |(Stage { spec, setup, .. }, _): (&Stage, bool)| Feeder {
            id: spec.id.clone(),
            plugin: spec.plugin.clone(),
            settings: setup.settings.clone(),
        };
        feeders.map(feeder).collect()
    }

    /// Returns the stages that failed in this step.
    pub(super) fn step(&mut self, step: &Step) -> Vec<usize> {
        let mut adjusted = self.mask(step);
        self.follow_sign_convention(step, &mut adjusted);
        let samples = adjusted.as_deref().unwrap_or(&step.samples);
        let least = if step.interventions.is_empty() {
            Pace::Step
        } else {
            Pace::Command
        };
        let pace = Pace::of(step.events.iter().map(|sent| &sent.event)).max(least);
        let mut failed = Vec::new();
        (self.floor).begin_step(&self.stages, step.events.iter().map(|sent| &sent.event));
        for index in (0..self.stages.len()).filter(|&index| self.modes[index] != StageMode::Idle) {
            let input = self
                .input(index, step, samples)
                .filter(|_| self.modes[index] != StageMode::Skipped);
            let stage = &mut self.stages[index];
            stage.starved = input.is_none();
            stage.cancelled_at = None;
            let input = input
                .filter(|_| stage.failure().is_none())
                .and_then(|input| {
                    let events = self.floor.deliver(index, input.events)?;
                    Some(Input { events, ..input })
                });
            let Some(input) = input else {
                stage.skip();
                continue;
            };
            let processed = stage.process(input, pace).and_then(|()| {
                let mut scenes = stage.output.scene.iter();
                scenes.try_for_each(|scene| check_scene(&self.plan.stimuli, scene))
            });
            if let Err(error) =
                processed.and_then(|()| self.floor.hear(index, &stage.output.events))
            {
                stage.fail(&format!("{error:#}"), step.span.start);
                failed.push(index);
            }
        }
        self.floor.end_step(&mut self.stages, step.span.end);
        failed
    }

    /// None when a signal that the stage needs is missing.
    fn input(&self, index: usize, step: &Step, samples: &[f32]) -> Option<Input> {
        let stage = &self.stages[index];
        let signals = stage.wires.signals.iter().map(|feed| match feed {
            None => Some(Vec::new()),
            Some(Feed::Source) => Some(self.select(samples, &self.plan.used)),
            Some(Feed::Auxiliary) => Some(self.select(samples, &self.auxiliary)),
            Some(Feed::Stage(parent)) => {
                let parent = &self.stages[*parent];
                (parent.failure().is_none() && !parent.starved)
                    .then(|| parent.output.signal.clone())
            }
        });
        let sees_labels = stage.description.takes(PortKind::Events);
        let events = step.events.iter().filter(|sent| {
            sent.from != Some(index) && (sees_labels || sent.event.what.is_for_every_stage())
        });
        let output_of = |parent: usize| &self.stages[parent].output;
        let decisions_of = |parent: &Option<usize>| {
            parent.map_or(Vec::new(), |parent| output_of(parent).decisions.clone())
        };
        Some(Input {
            span: step.span,
            signals: signals.collect::<Option<_>>()?,
            features: stage
                .wires
                .features
                .map(|parent| output_of(parent).features.clone())
                .unwrap_or_default(),
            decisions: decisions_of(&stage.wires.decisions),
            further_decisions: stage
                .wires
                .further_decisions
                .iter()
                .map(decisions_of)
                .collect(),
            events: events.map(|sent| sent.event.clone()).collect(),
            catching_up: self.modes[index] == StageMode::CatchingUp,
        })
    }

    fn select(&self, samples: &[f32], indices: &[usize]) -> Vec<f32> {
        let n_channels = self.plan.channels.len();
        let mut selected = Vec::with_capacity(samples.len() / n_channels * indices.len());
        for sample in samples.chunks_exact(n_channels) {
            selected.extend(indices.iter().map(|&index| sample[index]));
        }
        selected
    }

    /// `adjusted` holds the step's samples if they have been changed.
    fn follow_sign_convention(&mut self, step: &Step, adjusted: &mut Option<Vec<f32>>) {
        for intervention in &step.interventions {
            if let Intervention::LoadModel(model) = intervention {
                self.sign_convention = model.sign_convention;
            }
        }
        let channels = self.plan.polarity.to_negate(self.sign_convention);
        if !channels.is_empty() {
            let samples = adjusted.get_or_insert_with(|| step.samples.clone());
            negate(samples, self.plan.channels.len(), channels);
        }
    }

    /// Keeps the drive of an impedance measurement from the stages.
    fn mask(&mut self, step: &Step) -> Option<Vec<f32>> {
        for sent in &step.events {
            if let EventKind::Gap(gap) = &sent.event.what
                && gap.kind == GapKind::Impedance
            {
                self.driven.push(gap.span);
            }
        }
        self.driven.retain(|span| span.end > step.span.start);
        let n_channels = self.held.len();
        if self.driven.is_empty() {
            if let Some(last) = step.samples.rchunks_exact(n_channels).next() {
                self.held.copy_from_slice(last);
            }
            return None;
        }
        let mut masked = step.samples.clone();
        for (index, sample) in (step.span.start..).zip(masked.chunks_exact_mut(n_channels)) {
            if self
                .driven
                .iter()
                .any(|span| (span.start..span.end).contains(&index))
            {
                sample.copy_from_slice(&self.held);
            } else {
                self.held.copy_from_slice(sample);
            }
        }
        Some(masked)
    }
}
