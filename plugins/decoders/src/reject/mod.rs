//! The `reject` plugin: a band-power decoder that tells commands from rest.

pub mod ladder;
mod model;
mod operating_point;
mod recogniser;
pub mod settings;
#[cfg(test)]
mod tests;

use inion_learn::{
    sample::shares,
    spectrum::{Spectrometer, Spectrum},
};
use inion_sdk::{
    Condition, Content, Decision, Description, Example, History, Output, Purpose, Result, Row,
    Setup, State, decode,
    decoder::{Config, Method, Progress, Saved, Trial, Use, Window, samples},
    encode,
};

use crate::spectral;
use model::RejectModel;
use operating_point::OperatingPoint;
use recogniser::WINDOWS_PER_LENGTH;
use settings::{Family, Held, RejectOption, Settings};

/// Only the latest windows are learnt from, which bounds the time of a fit.
const MAX_WINDOWS: usize = 6000;

pub struct Reject {
    settings: Settings,
    /// Its classes are the commands. Rest is learnt as one more class after them.
    config: Config,
    seed: u64,
    /// The place of rest among the profile's classes, if it is one of them.
    rest_place: Option<usize>,
    spectrometer: Spectrometer,
    /// Set by the operator, in place of the profile's.
    moved_point: Option<OperatingPoint>,
}

impl Method for Reject {
    const NAME: &str = "reject";
    const ABOUT: &str = "Self-paced decoder: LDA, SVM or fuzzy rules with a reject option";
    const WINDOW_SETTINGS: bool = false;
    type Params = Settings;
    type Measurement = Spectrum;
    type Model = RejectModel;

    fn describe(description: Description) -> Description {
        (OperatingPoint::actions().into_iter()).fold(description, Description::action)
    }

    fn new(mut settings: Settings, setup: &Setup, config: &mut Config) -> Result<Self> {
        settings.rest_class = setup.rest_name(&settings.rest_class);
        let channels: Vec<usize> = match settings.channels.is_empty() {
            true => (0..config.n_channels).collect(),
            false => settings
                .channels
                .iter()
                .map(|name| setup.channel(name))
                .collect::<Result<_>>()?,
        };
        let rest_place = config.class(&settings.rest_class);
        config.classes.retain(|class| *class != settings.rest_class);
        if config.classes.is_empty() {
            return Err("it needs a profile with a class other than rest".into());
        }
        if config.n_classes() == 1 && !settings.option.learns_rest() {
            return Err("with one command, set option to class or specialised: \
                        thresholds need two classes to compare"
                .into());
        }
        (config.scope.classes, config.min_classes) = (config.classes.clone(), 1);
        config.set_window(settings.window_s, settings.decisions_per_second);
        config.step = config.window / WINDOWS_PER_LENGTH;
        Ok(Self {
            spectrometer: spectral::configure(
                config,
                setup,
                channels,
                settings.low_hz..settings.high_hz,
            )?,
            config: config.clone(),
            seed: setup.seed,
            rest_place,
            moved_point: None,
            settings,
        })
    }

    fn measure(&mut self, window: Window) -> Option<Spectrum> {
        self.spectrometer.measure(window.samples)
    }

    fn use_of(&self, example: &Example, config: &Config) -> Option<Use> {
        let rest = (example.class == self.settings.rest_class).then_some(config.n_classes());
        let class = config.class(&example.class).or(rest)?;
        (example.purpose == Purpose::Train).then_some(Use::Train(class))
    }

    fn select(&mut self, trials: &mut Vec<Trial<Spectrum>>) -> Result {
        let mut n_windows = 0;
        let last_too_old = trials.iter().rposition(|trial| {
            n_windows += trial.windows.len();
            n_windows > MAX_WINDOWS
        });
        trials.drain(..last_too_old.map_or(0, |last| last + 1));
        Ok(())
    }

    fn fit(&self, trials: &[Trial<Spectrum>], progress: Progress) -> Result<RejectModel> {
        let (settings, n_commands) = (&self.settings, self.config.n_classes());
        let needs_rest = settings.option.learns_rest()
            || settings.option == RejectOption::Amtl1
            || self.point(None).held == Held::FalseAcceptance;
        let count = trials.iter().filter(|one| one.class == n_commands).count();
        if needs_rest && count < self.config.min_trials {
            return Err(format!(
                "{} has {count} usable trials of at least window_s, and needs {}; \
                 set the paradigm's rest_class",
                settings.rest_class, self.config.min_trials
            ));
        }
        RejectModel::train(&samples(trials), n_commands, settings, self.seed, progress)
    }

    /// Of the commands only.
    fn scores(&self, model: &RejectModel, spectrum: &Spectrum) -> Vec<f64> {
        model.read(spectrum).reliabilities
    }

    fn decide(&mut self, model: &RejectModel, window: Window) -> Option<Decision> {
        let threshold = self.point(Some(model)).threshold(&model.roc);
        // The index ignores the operator's moves, so that a run has one ROC.
        let zero = self.profiles_point(Some(model)).threshold(&model.roc);
        let reading = model.read(&self.measure(window)?);
        let (mut weights, mut class) = (shares(&reading.reliabilities), reading.command);
        if let Some(place) = self.rest_place {
            // Control scores spread over about 1, so these odds turn within a fraction of that.
            let odds = (4.0 * (threshold - reading.control)).clamp(-7.0, 7.0).exp();
            weights.insert(place, odds * weights[class]);
            class += usize::from(class >= place);
        }
        Some(Decision {
            class: (reading.control > threshold).then_some(class as u32),
            index: Some(reading.control - zero.clamp(-10.0, 10.0)),
            ..Decision::from_weights(window.span, weights)
        })
    }

    fn show(
        &self,
        model: Option<&RejectModel>,
        _: usize,
        condition: &mut Condition,
        output: &mut Output,
    ) {
        let Some(model) = model else {
            return;
        };
        let point = self.point(Some(model));
        condition.text = point.summary(Some(&model.roc));
        if model.roc.has_both_sides() {
            let rates = model.roc.rates(point.threshold(&model.roc));
            output.panel("Operating point in calibration", model.roc.plot(rates));
        }
        output.panel("Bands", self.bands_table(model));
    }

    fn resolve(
        &self,
        model: Option<&RejectModel>,
        action: &str,
        arguments: &[String],
    ) -> Option<Vec<String>> {
        let point = self.point(model).moved(action, arguments).ok()?;
        matches!(action, "stricter" | "looser").then(|| point.arguments())
    }

    fn act(
        &mut self,
        model: &mut Option<RejectModel>,
        _: &History,
        action: &str,
        arguments: &[String],
    ) -> Result<String> {
        let point = self.point(model.as_ref()).moved(action, arguments)?;
        let roc = model.as_ref().map(|model| &model.roc);
        if point.held == Held::FalseAcceptance && roc.is_some_and(|roc| !roc.has_both_sides()) {
            return Err("the calibration had no rest, so only true-acceptance can be set".into());
        }
        self.moved_point = Some(point);
        Ok(point.summary(roc))
    }

    fn save(&self) -> State {
        encode(1, &self.moved_point)
    }

    fn restore(&mut self, state: &State) -> Result {
        decode(1, state).map(|point| self.moved_point = point)
    }

    fn upgrade(&self, state: &State, saved: &mut Saved<RejectModel, Spectrum>) -> Result {
        let (commands, channels, cells_hz, model, point): (
            _,
            _,
            _,
            Option<_>,
            Option<OperatingPoint>,
        ) = decode(1, state)?;
        if model.is_some() {
            (saved.scope.classes, saved.scope.inputs) = (commands, channels);
            saved.scope.settings = spectral::describe_band(&cells_hz);
        }
        (saved.model, saved.own) = (model, encode(1, &point));
        Ok(())
    }
}

impl RejectOption {
    fn learns_rest(self) -> bool {
        matches!(self, Self::Specialised | Self::Class)
    }
}

impl Reject {
    fn point(&self, model: Option<&RejectModel>) -> OperatingPoint {
        self.moved_point.unwrap_or(self.profiles_point(model))
    }

    fn profiles_point(&self, model: Option<&RejectModel>) -> OperatingPoint {
        let has_rest = model.is_none_or(|model| model.roc.has_both_sides());
        OperatingPoint {
            held: if has_rest {
                self.settings.target
            } else {
                Held::TrueAcceptance
            },
            rate: self.settings.target_rate,
        }
    }

    fn bands_table(&self, model: &RejectModel) -> Content {
        let family = match self.settings.classifier {
            Family::Lda => "LDA",
            Family::Svm => "SVM",
            Family::Fuzzy => "fuzzy rules",
        };
        let main = [(family, &model.classifiers.recogniser)];
        let gate = model.classifiers.gate.iter().map(|gate| ("gate", gate));
        let mut rows = Vec::new();
        for (user, recogniser) in gate.chain(main) {
            for (channel, name) in self.config.scope.inputs.iter().enumerate() {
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
