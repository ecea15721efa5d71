//! The `reject` plugin: a band-power decoder that tells commands from rest.

pub mod ladder;
mod model;
mod operating_point;
mod recogniser;
pub mod settings;
#[cfg(test)]
mod tests;

use std::ops::Range;

use inion_learn::{
    progress::Progress,
    sample::{self, Collection, shares},
    spectrum::{Spectrometer, Spectrum},
};
use inion_math::montage;
use inion_sdk::{
    Action, Cadence, Content, Decision, Description, Epochs, EventKind, Input, Output, Plugin,
    PortKind, Purpose, Result, Role, Row, Setup, Span, State, decode, encode,
};
use serde::{Deserialize, Serialize};

use model::Model;
use operating_point::OperatingPoint;
use recogniser::{Failure, WINDOWS_PER_LENGTH};
use settings::{Family, Held, RejectOption, Settings};

const STATE_VERSION: u32 = 1;
const MIN_EXAMPLES: usize = 4;
const MAX_WINDOWS: usize = 6000;

/// What a model holds for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Scope {
    commands: Vec<String>,
    channels: Vec<String>,
    cells_hz: Range<usize>,
}

pub struct Reject {
    settings: Settings,
    scope: Scope,
    seed: u64,
    /// The place of rest among the profile's classes, if it is one of them.
    rest_place: Option<usize>,
    spectrometer: Spectrometer,
    cadence: Cadence,
    /// Tagged with class and group.
    epochs: Epochs<(usize, u32)>,
    examples: Collection<Spectrum>,
    model: Option<Model>,
    /// Set by the operator, in place of the profile's.
    moved_point: Option<OperatingPoint>,
    /// Why the last fit gave no model.
    failure: Option<String>,
    changed: bool,
}

impl Plugin for Reject {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Self-paced decoder: LDA, SVM or fuzzy rules with a reject option";
        let description = Description::new(Role::Decoder, "reject", about)
            .inputs(&[PortKind::Signal])
            .outputs(&[PortKind::Decisions, PortKind::Panel])
            .action(Action::new(
                "fit",
                "Train again on the examples so far, as after cancelling",
            ));
        OperatingPoint::actions()
            .into_iter()
            .fold(description, Description::action)
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let all = setup.channels();
        let channels: Vec<usize> = match settings.channels.is_empty() {
            true => (0..all.len()).collect(),
            false => settings
                .channels
                .iter()
                .map(|name| setup.channel(name))
                .collect::<Result<_>>()?,
        };
        let mut commands = setup.classes.clone();
        commands.retain(|class| *class != settings.rest_class);
        if commands.is_empty() || channels.is_empty() {
            return Err("it needs a signal, and a profile with a class other than rest".into());
        }
        if commands.len() == 1 && !settings.option.learns_rest() {
            return Err("with one command, set option to class or specialised: \
                        thresholds need two classes to compare"
                .into());
        }
        let scope = Scope {
            commands,
            channels: channels
                .iter()
                .map(|&at| montage::canonical(&all[at].name))
                .collect(),
            cells_hz: settings.low_hz..settings.high_hz,
        };
        let n_window = setup.samples(settings.window_s) as usize;
        let cells_hz = scope.cells_hz.clone();
        Ok(Self {
            scope,
            seed: setup.seed,
            rest_place: setup
                .classes
                .iter()
                .position(|class| *class == settings.rest_class),
            spectrometer: Spectrometer::new(
                setup.rate_hz,
                n_window,
                cells_hz,
                all.len(),
                channels,
            )?,
            cadence: Cadence::new(setup.rate_hz, settings.decisions_per_second),
            epochs: Epochs::new(setup),
            examples: Collection::new(MAX_WINDOWS),
            model: None,
            moved_point: None,
            failure: None,
            changed: true,
            settings,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.epochs.push(input, input.signal());
        let mut from = input.span.start;
        for event in &input.events {
            match &event.what {
                EventKind::Example(example) if example.purpose == Purpose::Train => {
                    let class = self.class_names().position(|name| *name == example.class);
                    if let Some(class) = class {
                        self.epochs.want(example.span, (class, example.group));
                    }
                }
                EventKind::Fit => {
                    let until = event.at.clamp(from, input.span.end);
                    self.decide(
                        Span::new(std::mem::replace(&mut from, until), until),
                        output,
                    );
                    self.gather();
                    self.fit();
                }
                _ => {}
            }
        }
        self.gather();
        if !input.catching_up {
            self.decide(Span::new(from, input.span.end), output);
            if std::mem::take(&mut self.changed) {
                self.show(output);
            }
        }
        Ok(())
    }

    fn resolve(&self, action: &str, arguments: &[String]) -> Vec<String> {
        match (action, self.point().moved(action, arguments)) {
            ("stricter" | "looser", Ok(point)) => point.arguments(),
            _ => arguments.to_vec(),
        }
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        if action == "fit" {
            self.fit();
            // A failed fit changes the stage too, so it is no refusal.
            return Ok(self.failure.clone().unwrap_or("fitted".into()));
        }
        let point = self.point().moved(action, arguments)?;
        let roc = self.model.as_ref().map(|model| &model.roc);
        if point.held == Held::FalseAcceptance && roc.is_some_and(|roc| !roc.has_both_sides()) {
            return Err("the calibration had no rest, so only true-acceptance can be set".into());
        }
        (self.moved_point, self.changed) = (Some(point), true);
        Ok(point.summary(roc))
    }

    fn save(&self) -> State {
        encode(STATE_VERSION, &(&self.scope, &self.model, self.moved_point))
    }

    fn restore(&mut self, state: &State) -> Result {
        let (scope, model, moved_point): (Scope, Option<Model>, _) = decode(STATE_VERSION, state)?;
        if model.is_some() && scope != self.scope {
            let (classes, channels) = (scope.commands.join(", "), scope.channels.join(", "));
            let Range { start, end } = scope.cells_hz;
            return Err(format!(
                "the model needs the commands {classes}, the band {start}-{end} Hz \
                 and the channels {channels}"
            ));
        }
        (self.model, self.moved_point) = (model, moved_point);
        (self.failure, self.changed) = (None, true);
        Ok(())
    }
}

impl RejectOption {
    fn learns_rest(self) -> bool {
        matches!(self, Self::Specialised | Self::Class)
    }
}

impl Reject {
    /// The commands, then rest.
    fn class_names(&self) -> impl Iterator<Item = &String> {
        self.scope
            .commands
            .iter()
            .chain([&self.settings.rest_class])
    }

    fn point(&self) -> OperatingPoint {
        self.moved_point.unwrap_or(self.profiles_point())
    }

    fn profiles_point(&self) -> OperatingPoint {
        let has_rest = self.model.as_ref().is_none_or(|m| m.roc.has_both_sides());
        OperatingPoint {
            held: if has_rest {
                self.settings.target
            } else {
                Held::TrueAcceptance
            },
            rate: self.settings.target_rate,
        }
    }

    fn gather(&mut self) {
        for epoch in self.epochs.take() {
            if !epoch.broken {
                let windows = self.spectrometer.slide(&epoch.samples, WINDOWS_PER_LENGTH);
                self.examples.add(epoch.tag.0, epoch.tag.1, windows);
                self.changed |= self.model.is_none();
            }
        }
    }

    fn fit(&mut self) {
        self.failure = self
            .try_fit()
            .err()
            .map(|Failure(why)| format!("not fitted: {why}"));
        self.changed = true;
    }

    fn try_fit(&mut self) -> std::result::Result<(), Failure> {
        let (settings, n_commands) = (&self.settings, self.scope.commands.len());
        let needs_rest = settings.option.learns_rest()
            || settings.option == RejectOption::Amtl1
            || self.point().held == Held::FalseAcceptance;
        for (class, name) in self.class_names().enumerate() {
            let count = self.examples.count(class);
            if count < MIN_EXAMPLES && (class < n_commands || needs_rest) {
                let hint = if class < n_commands {
                    ""
                } else {
                    "; set the paradigm's rest_class"
                };
                return Err(Failure(format!(
                    "{name} has {count} unbroken examples of at least window_s, \
                     and needs {MIN_EXAMPLES}{hint}"
                )));
            }
        }
        let windows = sample::map(self.examples.windows(), |spectrum| spectrum);
        let progress = Progress::new(inion_sdk::progress);
        self.model = Some(Model::train(
            &windows, n_commands, settings, self.seed, progress,
        )?);
        Ok(())
    }

    fn decide(&self, span: Span, output: &mut Output) {
        let Some(model) = &self.model else {
            return;
        };
        let (history, threshold) = (&self.epochs.history, self.point().threshold(&model.roc));
        // The index ignores the operator's moves, so that a run has one ROC.
        let zero = self
            .profiles_point()
            .threshold(&model.roc)
            .clamp(-10.0, 10.0);
        for end in self.cadence.within(span) {
            let Some((span, window)) = history.window(end, self.spectrometer.n_window()) else {
                continue;
            };
            if history.is_broken(span) {
                output.decisions.push(Decision::unjudged(span));
                continue;
            }
            let reading = model.read(&self.spectrometer.measure(window));
            let (mut weights, mut class) = (shares(&reading.reliabilities), reading.command);
            if let Some(place) = self.rest_place {
                // Control scores spread over about 1, so these odds turn within a fraction of that.
                let odds = (4.0 * (threshold - reading.control)).clamp(-7.0, 7.0).exp();
                weights.insert(place, odds * weights[class]);
                class += usize::from(class >= place);
            }
            output.decisions.push(Decision {
                class: (reading.control > threshold).then_some(class as u32),
                index: Some(reading.control - zero),
                ..Decision::from_weights(span, weights)
            });
        }
    }

    fn show(&self, output: &mut Output) {
        if let Some(model) = &self.model {
            let point = self.point();
            output.condition(true, point.summary(Some(&model.roc)));
            if model.roc.has_both_sides() {
                let rates = model.roc.rates(point.threshold(&model.roc));
                output.panel("Operating point in calibration", model.roc.plot(rates));
            }
            output.panel("Bands", self.bands_table(model));
        } else {
            let counts = self.class_names().enumerate();
            let counts =
                counts.map(|(class, name)| format!("{} {name}", self.examples.count(class)));
            output.condition(
                false,
                format!("examples: {}", counts.collect::<Vec<_>>().join(", ")),
            );
        }
        if let Some(failure) = &self.failure {
            output.alarm(self.model.is_some(), failure);
        }
    }

    fn bands_table(&self, model: &Model) -> Content {
        let family = match self.settings.classifier {
            Family::Lda => "LDA",
            Family::Svm => "SVM",
            Family::Fuzzy => "fuzzy rules",
        };
        let main = [(family, &model.classifiers.recogniser)];
        let gate = model.classifiers.gate.iter().map(|gate| ("gate", gate));
        let mut rows = Vec::new();
        for (user, recogniser) in gate.chain(main) {
            for (channel, name) in self.scope.channels.iter().enumerate() {
                let mut own: Vec<_> = recogniser.bands.iter().collect();
                own.retain(|band| band.channel == channel);
                own.sort_by_key(|band| band.hz.start);
                let own = own
                    .iter()
                    .map(|band| format!("{}-{}", band.hz.start, band.hz.end));
                let cells = vec![
                    user.into(),
                    name.clone(),
                    own.collect::<Vec<_>>().join(", "),
                ];
                if !cells[2].is_empty() {
                    rows.push(Row::new(cells));
                }
            }
        }
        Content::table(&["for", "channel", "Hz"], rows, None)
    }
}
