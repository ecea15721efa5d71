//! The co-learning decoder.

mod actions;
mod advice;
mod distance;
mod ica;
mod library;
mod model;
mod panels;
mod settings;
mod space;
#[cfg(test)]
mod tests;
mod vote;

use std::collections::VecDeque;

use inion_math::polygon::Polygon;
use inion_sdk::{
    AllowedFeedback, Condition, Decision, Description, EventKind, Example, History, Input, Output,
    Purpose, Request, Result, Setup, Span, State, Vote, decode,
    decoder::{Calibration, Config, Cut, Method, Progress, Saved, Trial, Use, Window},
    encode,
};

use advice::Advice;
use distance::Distance;
use library::{Change, Library, Segment};
use model::ReferenceModel;
use settings::{Classifier, Settings};
use vote::{Debounce, clears_margin};

const RECENT_GOALS: usize = 10;
const UNDO_DEPTH: usize = 100;

/// How often the ages in the panel are brought up to date.
const AGEING_S: f64 = 5.0;

pub struct Colearn {
    settings: Settings,
    setup: Setup,
    allowed: AllowedFeedback,
    polygon: Polygon,
    library: Library,
    history: Vec<Change>,
    /// The end of the latest step.
    now: u64,
    goals: Vec<Segment>,
    /// Or the reason why there is none.
    model: Result<ReferenceModel>,
    advice: Advice,
    /// The number of the selected reference.
    selected: Option<u32>,
    debounce: Debounce,
    /// The latest outputs, for `right` and `wrong`.
    recent: VecDeque<(Span, Option<usize>)>,
    /// When the ages were last shown.
    last_aged: u64,
}

/// False for a signal that is flat on every channel, or not finite.
fn is_usable(samples: &[f32], n_channels: usize) -> bool {
    let mut pairs = samples.iter().zip(samples.iter().skip(n_channels));
    pairs.any(|(one, next)| one != next) && samples.iter().all(|sample| sample.is_finite())
}

impl Colearn {
    fn distance(&self) -> Distance {
        let chosen = self
            .library
            .distance
            .as_deref()
            .and_then(Distance::from_word);
        chosen.unwrap_or(self.settings.distance)
    }

    fn classifier(&self) -> Classifier {
        // The group without any feedback is the standard BCI that co-learning is compared with.
        if self.allowed.to_participant || self.allowed.to_decoder {
            self.settings.classifier
        } else {
            Classifier::CspLda
        }
    }

    /// Keeps the library as it is now, for `undo`.
    fn remember(&mut self, kind: &str, what: String) {
        if self.history.len() == UNDO_DEPTH {
            self.history.remove(0);
        }
        self.history.push(Change {
            what,
            stamp: format!("{kind} at sample {}", self.now),
            before: self.library.clone(),
        });
    }

    /// Adds references as one change, and says what was done.
    fn add(&mut self, segments: Vec<Segment>) -> String {
        let what = match &segments[..] {
            [segment] => format!("a reference of {}", self.setup.classes[segment.class]),
            _ => format!("{} references", segments.len()),
        };
        self.remember("addition", format!("adding {what}"));
        let limit = self.settings.max_references;
        let dropped = self.library.add(segments, self.setup.classes.len(), limit);
        self.refit();
        match dropped.len() {
            0 => format!("added {what}"),
            count => format!("added {what}; the oldest {count} went, as max_references is {limit}"),
        }
    }

    fn refit(&mut self) {
        let settings = Settings {
            classifier: self.classifier(),
            ..self.settings.clone()
        };
        self.model = ReferenceModel::fit(&self.library.references, &settings, &self.setup);
        self.debounce.hurry();
        self.advise();
    }

    fn advise(&mut self) {
        let (model, channels) = (self.model.as_ref().ok(), self.setup.channels());
        self.advice = Advice::new(&self.library, model, self.distance(), &self.goals, channels);
    }

    fn is_sound(&self, segment: &Segment) -> bool {
        let n_channels = self.setup.channels().len();
        segment.class < self.setup.classes.len()
            && segment.samples.len().is_multiple_of(n_channels)
            && is_usable(&segment.samples, n_channels)
    }

    fn selected_index(&self) -> Option<usize> {
        self.library.index_of(self.selected?)
    }

    fn margin(&self, tuples: &[Vec<f64>]) -> f64 {
        let automatic = || {
            let margin = self.polygon.automatic_margin(tuples);
            let margin = margin.filter(|_| self.settings.automatic_margin)?;
            Some(margin.min(self.settings.max_margin))
        };
        (self.library.margin.or_else(automatic)).unwrap_or(self.settings.margin)
    }
}

/// The references are the model, and the operator changes them. So they are kept and saved here,
/// and the shell's model only marks that every class has one.
impl Method for Colearn {
    const NAME: &str = "colearn";
    const ABOUT: &str = "Decodes from one trial per class, and lets the operator correct it";
    const WINDOW_SETTINGS: bool = false;
    /// Trials become references at the next fit, so that a round is undone as one.
    const KEEPS_TRIALS: bool = false;
    type Params = Settings;
    type Measurement = Segment;
    type Model = ();

    fn describe(description: Description) -> Description {
        Description {
            actions: actions::describe(),
            ..description
        }
    }

    fn new(settings: Settings, setup: &Setup, config: &mut Config) -> Result<Self> {
        let n_classes = setup.classes.len();
        if !(2..=8).contains(&n_classes) {
            return Err(format!("co-learning takes 2 to 8 classes, not {n_classes}"));
        }
        if settings.epoch_s > settings.window_s {
            return Err(format!(
                "epoch_s is {}; it must not exceed window_s, which is {}",
                settings.epoch_s, settings.window_s
            ));
        }
        config.scope.settings = format!("a signal at {:.0} Hz", setup.rate_hz);
        config.set_window(settings.window_s, settings.decisions_per_second);
        (config.cut, config.min_trials, config.n_folds) = (Cut::Whole, 0, 0);
        (config.refits_bias, config.saves_trials) = (false, true);
        // A later `right` depends on the outputs.
        config.decides_while_catching_up = true;
        Ok(Self {
            model: ReferenceModel::fit(&[], &settings, setup),
            settings,
            setup: setup.clone(),
            allowed: AllowedFeedback {
                to_participant: true,
                to_decoder: true,
            },
            polygon: Polygon::new(n_classes),
            library: Library::default(),
            history: Vec::new(),
            now: 0,
            goals: Vec::new(),
            advice: Advice::default(),
            selected: None,
            debounce: Debounce::default(),
            recent: VecDeque::new(),
            last_aged: 0,
        })
    }

    fn push(&mut self, input: &Input) {
        self.now = input.span.end;
    }

    /// Its class is set when it becomes a reference or a goal.
    fn measure(&mut self, window: Window) -> Option<Segment> {
        is_usable(window.samples, window.n_channels)
            .then(|| Segment::new(0, window.span, window.samples))
    }

    fn use_of(&self, example: &Example, config: &Config) -> Option<Use> {
        let class = config.class(&example.class)?;
        match example.purpose {
            Purpose::Train => Some(Use::Train(class)),
            Purpose::Review => Some(Use::Observe(class)),
            _ => None,
        }
    }

    fn observe(&mut self, trial: &Trial<Segment>, purpose: Use) {
        if let Use::Observe(_) = purpose {
            self.goals.extend(labelled(trial));
            self.goals
                .drain(..self.goals.len().saturating_sub(RECENT_GOALS));
            self.advise();
        }
    }

    fn on_event(&mut self, _: Option<&()>, event: &EventKind, _: u32, _: &mut Output) {
        if let EventKind::Request(Request::AllowFeedback(allowed)) = *event
            && std::mem::replace(&mut self.allowed, allowed) != allowed
        {
            self.refit();
        }
    }

    /// The work is done in [`Method::conclude`], which may change the references.
    fn fit(&self, _: &[Trial<Segment>], _: Progress) -> Result {
        Ok(())
    }

    fn conclude(&mut self, (): &mut (), calibration: &mut Calibration<Segment>) -> Result {
        let mut segments: Vec<Segment> = calibration.all.iter().flat_map(labelled).collect();
        segments.retain(|segment| self.is_sound(segment));
        if !segments.is_empty() {
            calibration.output.log.push(self.add(segments));
        }
        self.model.as_ref().map(drop).map_err(String::clone)
    }

    fn scores(&self, (): &(), segment: &Segment) -> Vec<f64> {
        let ballot = self
            .model
            .iter()
            .find_map(|model| model.judge(&segment.samples, self.distance()));
        ballot
            .iter()
            .flat_map(|one| &one.weights)
            .map(|weight| weight.ln())
            .collect()
    }

    /// A decision for the best class, whatever the margin.
    fn decide(&mut self, (): &(), window: Window) -> Option<Decision> {
        let model = self.model.as_ref().ok();
        let model = model.filter(|_| is_usable(window.samples, window.n_channels))?;
        let ballot = model.judge(window.samples, self.distance())?;
        let selected = self.selected_index();
        let vote = |(weights, members): (&Vec<f64>, &Vec<usize>)| Vote {
            weights: weights.clone(),
            highlighted: selected.is_some_and(|one| members.contains(&one)),
        };
        Some(Decision {
            class: Some(ballot.best as u32),
            margin: Some(self.margin(&ballot.tuples)),
            votes: ballot
                .tuples
                .iter()
                .zip(&ballot.members)
                .map(vote)
                .collect(),
            weights: ballot.weights,
            ..Decision::unjudged(window.span)
        })
    }

    /// Applies the margin and the debounce, and keeps the output for `right` and `wrong`.
    fn follow(
        &mut self,
        window: Window,
        decided: Option<(&(), &mut Decision)>,
        _: &mut Output,
    ) -> bool {
        if let Some(((), decision)) = decided {
            let is_clear =
                (decision.margin).is_some_and(|one| clears_margin(&decision.weights, one));
            let result = decision.class.filter(|_| is_clear).map(|one| one as usize);
            let class = self.debounce.push(result, self.settings.debounce);
            let class = class.filter(|_| !decision.weights.is_empty());
            decision.class = class.map(|one| one as u32);
            let seen =
                (window.span.end).saturating_sub(self.setup.samples(self.settings.reaction_s));
            self.recent.push_back((window.span, class));
            while self.recent.get(1).is_some_and(|(one, _)| one.end <= seen) {
                self.recent.pop_front();
            }
        }
        let tick = window.span.end / self.setup.samples(AGEING_S).max(1);
        std::mem::replace(&mut self.last_aged, tick) != tick
    }

    fn show(
        &self,
        _: Option<&()>,
        n_pending: usize,
        condition: &mut Condition,
        output: &mut Output,
    ) {
        if self.model.is_ok() {
            condition.text = self.summary(n_pending);
        }
        self.show_panels(output);
    }

    fn resolve(&self, _: Option<&()>, action: &str, arguments: &[String]) -> Option<Vec<String>> {
        self.spell_out(action, arguments)
    }

    fn act(
        &mut self,
        ready: &mut Option<()>,
        signal: &History,
        action: &str,
        arguments: &[String],
    ) -> Result<String> {
        let answer = self.obey(signal, action, arguments)?;
        *ready = self.model.is_ok().then_some(());
        Ok(answer)
    }

    fn save(&self) -> State {
        encode(1, &self.library)
    }

    fn restore(&mut self, state: &State) -> Result {
        let library: Library = decode(1, state)?;
        if !library
            .references
            .iter()
            .all(|one| self.is_sound(&one.segment))
        {
            return Err("the saved state is damaged: a reference does not fit its setup".into());
        }
        (self.library, self.selected) = (library, None);
        self.history.clear();
        self.refit();
        Ok(())
    }

    fn upgrade(&self, state: &State, saved: &mut Saved<(), Segment>) -> Result {
        let (theirs, library, pending): (String, Library, Vec<Segment>) = decode(1, state)?;
        let (classes, channels) = (
            saved.scope.classes.join(", "),
            saved.scope.inputs.join(", "),
        );
        let rate_hz = self.setup.rate_hz;
        let ours =
            format!("the classes [{classes}] and the channels [{channels}] at {rate_hz:.0} Hz");
        if !theirs.eq_ignore_ascii_case(&ours) {
            return Err(format!(
                "the references are for {theirs}, and this stage has {ours}"
            ));
        }
        let is_ready = (0..self.setup.classes.len()).all(|class| library.count(class) > 0);
        (saved.model, saved.own) = (is_ready.then_some(()), encode(1, &library));
        saved.trials = pending
            .into_iter()
            .map(|one| Trial::new(one.class, [one]))
            .collect();
        Ok(())
    }
}

fn labelled(trial: &Trial<Segment>) -> impl Iterator<Item = Segment> {
    trial.values().map(|segment| Segment {
        class: trial.class,
        ..segment.clone()
    })
}
