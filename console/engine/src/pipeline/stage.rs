//! One plugin at its place in the pipeline.

use std::{sync::Arc, time::Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use inion_api::{
    plugin::{
        Condition, Content, Description, Input, Layout, Output, Panel, PortKind, Role, Scene,
        Setup, Span, State,
    },
    text::{printable, suggest},
};

use crate::{
    journal::Action,
    library::Plugin,
    plan::{StageSpec, Wires},
    sandbox::{Expected, Instance, Interface, Pace, Watch, screen},
};

const MAX_PANELS: usize = 32;

/// Each second of signal allows a stage this many more events and lines of log, and it may save
/// up for a minute. This keeps a steady flood from filling memory and disk.
const MESSAGES_PER_SECOND: f64 = 256.0;

pub struct Stage {
    pub spec: StageSpec,
    pub description: Arc<Description>,
    pub interface: Interface,
    pub layout: Layout,
    pub wires: Wires,
    /// Its signal's source has failed, so it is not called.
    pub starved: bool,
    /// From the latest step. Its panels and condition are moved to the fields below.
    pub output: Output,
    pub condition: Option<Condition>,
    pub panels: Vec<Panel>,
    pub scene: Option<Scene>,
    /// The mean time of its latest steps, fits aside.
    pub cost_s: f64,
    pub(super) setup: Setup,
    /// Where the last step or action was told to stop.
    pub(super) cancelled_at: Option<u64>,
    /// Where to stop the next step, in a chain that repeats a cancelled fit.
    pub(super) cancel_step_at: Option<u64>,
    pub(super) failed_at: u64,
    /// The instance, or why it failed.
    instance: Result<Instance, String>,
    /// Its state after its last fit, or a protocol's after its last event.
    checkpoint: Option<State>,
    messages_allowed: f64,
}

impl Stage {
    pub fn new(
        spec: &StageSpec,
        plugin: &Plugin,
        wires: Wires,
        setup: Setup,
        watch: &Watch,
    ) -> Result<Self> {
        let description = plugin.description.clone();
        let mut instance = Instance::new(&plugin.bundle, spec.limits, watch.clone())?;
        let mut layout = instance.configure(&spec.id, &spec.plugin, &setup)?;
        if description.puts_out(PortKind::Signal) {
            ensure!(
                (1..=4096).contains(&layout.channels.len()),
                "its signal must have from 1 to 4096 channels"
            );
        } else {
            layout.channels.clear();
        }
        for name in layout
            .channels
            .iter_mut()
            .map(|channel| &mut channel.name)
            .chain(&mut layout.features)
        {
            *name = printable(name);
        }
        Ok(Self {
            spec: spec.clone(),
            description,
            interface: plugin.bundle.interface,
            layout,
            wires,
            starved: false,
            output: Output::default(),
            condition: None,
            panels: Vec::new(),
            scene: None,
            cost_s: 0.0,
            setup,
            cancelled_at: None,
            cancel_step_at: None,
            failed_at: 0,
            instance: Ok(instance),
            checkpoint: None,
            messages_allowed: 60.0 * MESSAGES_PER_SECOND,
        })
    }

    pub fn is_protocol(&self) -> bool {
        self.description.role == Role::Protocol
    }

    /// Whether other stages, or the scores, depend on what it computes.
    pub fn makes_data(&self) -> bool {
        [PortKind::Signal, PortKind::Features, PortKind::Decisions]
            .iter()
            .any(|kind| self.description.puts_out(*kind))
    }

    pub fn failure(&self) -> Option<&str> {
        self.instance.as_ref().err().map(String::as_str)
    }

    pub fn is_ready(&self) -> bool {
        self.condition
            .as_ref()
            .is_none_or(|condition| condition.ready)
    }

    pub fn memory_bytes(&self) -> usize {
        self.instance.as_ref().map_or(0, Instance::memory_bytes)
    }

    pub(super) fn fail(&mut self, reason: &str, at: u64) {
        self.failed_at = at;
        // What it printed last may tell why it failed.
        let log = (self.instance.as_mut()).map_or(Vec::new(), Instance::take_printed);
        self.instance = Err(reason.into());
        self.output = Output {
            log,
            ..Output::default()
        };
        self.scene = None;
    }

    pub(super) fn instance(&mut self) -> Result<&mut Instance> {
        self.instance
            .as_mut()
            .map_err(|reason| anyhow!("{} has failed ({reason}); restart or swap it", self.spec.id))
    }

    pub(super) fn skip(&mut self) {
        self.output = Output::default();
    }

    /// After an error, the caller must [`Stage::fail`] it.
    pub(super) fn process(&mut self, input: Input, pace: Pace) -> Result<()> {
        let (span, catching_up) = (input.span, input.catching_up);
        let began = Instant::now();
        let n_channels = self.layout.channels.len();
        let cancel_at = self.cancel_step_at.take();
        let instance = self.instance()?;
        cancel_at
            .into_iter()
            .for_each(|report| instance.cancel_next_at(report));
        let mut output = instance.process(input, pace, 4 * n_channels * span.len())?;
        self.cancelled_at = instance.cancelled_at();
        let expected = Expected {
            description: &self.description,
            span,
            n_channels,
            n_features: self.layout.features.len(),
            n_classes: self.setup.classes.len(),
        };
        screen(&mut output, &expected)?;
        self.ration(span, &output)?;
        output.log.extend(self.instance()?.take_printed());
        if !catching_up && (!output.events.is_empty() || (pace == Pace::Fit && self.makes_data())) {
            self.checkpoint = Some(self.instance()?.save()?);
        }
        for panel in output.panels.drain(..) {
            match (
                self.panels.iter().position(|old| old.title == panel.title),
                &panel.content,
            ) {
                (Some(index), Content::Nothing) => drop(self.panels.remove(index)),
                (Some(index), _) => self.panels[index] = panel,
                (None, Content::Nothing) => {}
                (None, _) => self.panels.push(panel),
            }
        }
        ensure!(
            self.panels.len() <= MAX_PANELS,
            "it has more than {MAX_PANELS} panels"
        );
        self.condition = output.condition.take().or(self.condition.take());
        if let Some(scene) = &output.scene {
            self.scene = Some(scene.clone());
        }
        self.output = output;
        if pace == Pace::Step {
            self.cost_s += (began.elapsed().as_secs_f64() - self.cost_s) / 16.0;
        }
        Ok(())
    }

    fn ration(&mut self, span: Span, output: &Output) -> Result<()> {
        let earned = MESSAGES_PER_SECOND * span.len() as f64 / self.setup.rate_hz;
        let spent = (output.events.len() + output.log.len()) as f64;
        self.messages_allowed =
            (self.messages_allowed + earned).min(60.0 * MESSAGES_PER_SECOND) - spent;
        ensure!(
            self.messages_allowed >= 0.0,
            "it flooded the bus or the log with more than {MESSAGES_PER_SECOND} messages a second"
        );
        Ok(())
    }

    /// Refuses an action that the plugin does not describe.
    pub fn check_action(&self, action: &Action) -> Result<()> {
        let actions = &self.description.actions;
        let described = actions
            .iter()
            .find(|described| described.name == action.name)
            .with_context(|| {
                let valid = suggest(
                    &action.name,
                    actions.iter().map(|described| &described.name),
                );
                format!(
                    "{} has no action `{}`; {valid}",
                    self.spec.plugin, action.name
                )
            })?;
        if let Some(missing) = described
            .arguments
            .get(action.arguments.len())
            .filter(|argument| !argument.optional)
        {
            bail!("`{}` needs its {}", action.name, missing.name);
        }
        for (argument, given) in described.arguments.iter().zip(&action.arguments) {
            ensure!(
                argument.choices.is_empty() || argument.choices.contains(given),
                "the {} cannot be `{given}`; {}",
                argument.name,
                suggest(given, &argument.choices)
            );
        }
        Ok(())
    }

    /// The outer error is a fault, the inner one the plugin's refusal.
    pub(super) fn act(&mut self, action: &Action) -> Result<Result<String, String>> {
        let instance = self.instance()?;
        let answer = instance.act(&action.name, &action.arguments)?;
        self.cancelled_at = instance.cancelled_at();
        Ok(answer)
    }

    /// The present state, or the last checkpoint of a stage that has failed.
    pub(super) fn state(&mut self) -> Result<Option<State>> {
        match &mut self.instance {
            Ok(instance) => instance.save().map(Some),
            Err(_) => Ok(self.checkpoint.clone()),
        }
    }

    pub(super) fn restore(&mut self, state: State) -> Result<Result<(), String>> {
        let answer = self.instance()?.restore(&state)?;
        if answer.is_ok() {
            self.checkpoint = Some(state);
        }
        Ok(answer)
    }
}
