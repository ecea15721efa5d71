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

use inion_sdk::{
    AllowedFeedback, Cadence, Decision, Description, Epoch, Epochs, EventKind, Input, Output,
    Plugin,
    PortKind::{Decisions, Panel, Signal},
    Purpose, Request, Result, Role, Setup, Span, State, Vote, decode, encode,
};
use serde::{Deserialize, Serialize};

use inion_math::polygon::Polygon;

use self::{
    distance::Distance,
    vote::{Debounce, clears_margin},
};
use advice::Advice;
use library::{Change, Library, Take};
use model::Model;
use settings::{Classifier, Settings};

const STATE_VERSION: u32 = 1;
const RECENT_GOALS: usize = 10;
const UNDO_DEPTH: usize = 100;

#[derive(Clone, Copy)]
enum Wanted {
    Reference(usize),
    Goal(usize),
    Probe(u32),
}

#[derive(Serialize, Deserialize)]
struct Saved {
    /// The classes, channels and rate that the references only make sense with.
    made_for: String,
    library: Library,
    pending: Vec<Take>,
}

pub struct Colearn {
    settings: Settings,
    setup: Setup,
    allowed: AllowedFeedback,
    polygon: Polygon,
    epochs: Epochs<Wanted>,
    library: Library,
    /// Examples that become references at the next fit, so that a round is undone as one.
    pending: Vec<Take>,
    history: Vec<Change>,
    /// The end of the latest step.
    now: u64,
    goals: Vec<Take>,
    /// Or the reason why there is none.
    model: Result<Model>,
    advice: Advice,
    /// The number of the selected reference.
    selected: Option<u32>,
    debounce: Debounce,
    /// The latest outputs, for `right` and `wrong`.
    recent: VecDeque<(Span, Option<usize>)>,
    /// Whether the panels and the condition are out of date.
    is_news: bool,
    was_asked_to_fit: bool,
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

    fn made_for(&self) -> String {
        let channels = self.setup.channels().iter().map(|one| one.name.as_str());
        format!(
            "the classes [{}] and the channels [{}] at {:.0} Hz",
            self.setup.classes.join(", "),
            channels.collect::<Vec<_>>().join(", "),
            self.setup.rate_hz
        )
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
    fn add(&mut self, takes: Vec<Take>) -> String {
        let what = match &takes[..] {
            [take] => format!("a reference of {}", self.setup.classes[take.class]),
            _ => format!("{} references", takes.len()),
        };
        self.remember("addition", format!("adding {what}"));
        let limit = self.settings.max_references;
        let dropped = self.library.add(takes, self.setup.classes.len(), limit);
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
        self.model = Model::fit(&self.library.references, &settings, &self.setup);
        self.debounce.hurry();
        self.advise();
    }

    fn advise(&mut self) {
        let (model, channels) = (self.model.as_ref().ok(), self.setup.channels());
        self.advice = Advice::new(&self.library, model, self.distance(), &self.goals, channels);
        self.is_news = true;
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

    /// A decision for the best class, whatever the margin. None without a model.
    fn judge(&self, span: Span, samples: &[f32]) -> Option<Decision> {
        let model = self.model.as_ref().ok()?;
        let ballot = is_usable(samples, self.setup.channels().len())
            .then(|| model.judge(samples, self.distance()));
        let Some(ballot) = ballot.flatten() else {
            return Some(Decision::unjudged(span));
        };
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
            ..Decision::unjudged(span)
        })
    }

    /// The output for the window that ends here, after margin and debounce.
    fn decide(&mut self, end: u64) -> Option<Decision> {
        let window = self.setup.samples(self.settings.window_s);
        let (span, samples) = self.epochs.history.window(end, window)?;
        let mut decision = self.judge(span, samples)?;
        let is_clear = (decision.margin).is_some_and(|one| clears_margin(&decision.weights, one));
        let result = decision.class.filter(|_| is_clear).map(|one| one as usize);
        let class = self.debounce.push(result, self.settings.debounce);
        let class = class.filter(|_| !decision.weights.is_empty());
        decision.class = class.map(|one| one as u32);
        let seen = end.saturating_sub(self.setup.samples(self.settings.reaction_s));
        self.recent.push_back((span, class));
        while self.recent.get(1).is_some_and(|(one, _)| one.end <= seen) {
            self.recent.pop_front();
        }
        Some(decision)
    }

    /// Returns whether the event asks for a fit.
    fn hear(&mut self, what: &EventKind) -> bool {
        match what {
            EventKind::Example(example) => {
                let class = self.setup.classes.iter().position(|c| *c == example.class);
                match (class, example.purpose) {
                    (Some(class), Purpose::Train) => {
                        self.epochs.want(example.span, Wanted::Reference(class));
                    }
                    (Some(class), Purpose::Review) => {
                        self.epochs.want(example.span, Wanted::Goal(class));
                    }
                    _ => {}
                }
            }
            EventKind::Probe(probe) => self.epochs.want(probe.span, Wanted::Probe(probe.id)),
            EventKind::Request(Request::DiscardExamples) => {
                self.pending.clear();
                self.is_news = true;
            }
            EventKind::Request(Request::AllowFeedback(allowed)) if *allowed != self.allowed => {
                self.allowed = *allowed;
                self.refit();
            }
            _ => {}
        }
        *what == EventKind::Fit
    }

    fn receive(&mut self, epoch: Epoch<Wanted>, output: &mut Output) {
        let take = |class| Take {
            class,
            samples: epoch.samples.as_slice().into(),
            broken: epoch.broken,
            span: Some(epoch.span),
        };
        match epoch.tag {
            Wanted::Probe(id) => {
                let answer = self.judge(epoch.span, &epoch.samples).map(|one| Decision {
                    probe: Some(id),
                    ..one
                });
                output.decisions.extend(answer);
            }
            _ if !is_usable(&epoch.samples, self.setup.channels().len()) => {
                output
                    .log
                    .push("a trial was left out, because its signal is flat".into());
            }
            Wanted::Reference(class) => {
                self.pending.push(take(class));
                self.is_news = true;
            }
            Wanted::Goal(class) => {
                if self.goals.len() == RECENT_GOALS {
                    self.goals.remove(0);
                }
                self.goals.push(take(class));
                self.advise();
            }
        }
    }
}

impl Plugin for Colearn {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Decodes from one trial per class, and lets the operator correct it";
        Description {
            actions: actions::describe(),
            ..Description::new(Role::Decoder, "colearn", about)
                .inputs(&[Signal])
                .outputs(&[Decisions, Panel])
        }
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let n_classes = setup.classes.len();
        if !(2..=8).contains(&n_classes) {
            return Err(format!("co-learning takes 2 to 8 classes, not {n_classes}"));
        }
        if setup.channels().is_empty() {
            return Err("there are no channels; choose at least one".into());
        }
        if settings.epoch_s > settings.window_s {
            return Err(format!(
                "epoch_s is {}; it must not exceed window_s, which is {}",
                settings.epoch_s, settings.window_s
            ));
        }
        Ok(Self {
            model: Model::fit(&[], &settings, setup),
            settings,
            setup: setup.clone(),
            allowed: AllowedFeedback {
                to_participant: true,
                to_decoder: true,
            },
            polygon: Polygon::new(n_classes),
            epochs: Epochs::new(setup),
            library: Library::default(),
            pending: Vec::new(),
            history: Vec::new(),
            now: 0,
            goals: Vec::new(),
            advice: Advice::default(),
            selected: None,
            debounce: Debounce::default(),
            recent: VecDeque::new(),
            is_news: true,
            was_asked_to_fit: false,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.epochs.push(input, input.signal());
        self.now = input.span.end;
        let mut must_fit = false;
        for event in &input.events {
            must_fit |= self.hear(&event.what);
        }
        for epoch in self.epochs.take() {
            self.receive(epoch, output);
        }
        if must_fit {
            (self.was_asked_to_fit, self.is_news) = (true, true);
            if !self.pending.is_empty() {
                let takes = std::mem::take(&mut self.pending);
                output.log.push(self.add(takes));
            }
        }
        // Unheard outputs are made too: a later `right` depends on them.
        let cadence = Cadence::new(self.setup.rate_hz, self.settings.decisions_per_second);
        for end in cadence.within(input.span) {
            output.decisions.extend(self.decide(end));
        }
        (output.decisions).sort_by_key(|decision| (decision.span.end, decision.probe));
        let mut ageing = Cadence::new(self.setup.rate_hz, 0.2).within(input.span);
        if !input.catching_up && (std::mem::take(&mut self.is_news) | ageing.next().is_some()) {
            self.show(output);
        }
        Ok(())
    }

    fn resolve(&self, action: &str, arguments: &[String]) -> Vec<String> {
        (self.spell_out(action, arguments)).unwrap_or_else(|| arguments.to_vec())
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        self.is_news = true;
        self.obey(action, arguments)
    }

    fn save(&self) -> State {
        let saved = Saved {
            made_for: self.made_for(),
            library: self.library.clone(),
            pending: self.pending.clone(),
        };
        encode(STATE_VERSION, &saved)
    }

    fn restore(&mut self, state: &State) -> Result {
        let saved: Saved = decode(STATE_VERSION, state)?;
        if !saved.made_for.eq_ignore_ascii_case(&self.made_for()) {
            return Err(format!(
                "the references are for {}, and this stage has {}",
                saved.made_for,
                self.made_for()
            ));
        }
        let n_channels = self.setup.channels().len();
        let is_sound = |take: &Take| {
            take.class < self.setup.classes.len()
                && take.samples.len().is_multiple_of(n_channels)
                && is_usable(&take.samples, n_channels)
        };
        let references = saved.library.references.iter().map(|one| &one.take);
        if !references.chain(&saved.pending).all(is_sound) {
            return Err("the saved state is damaged: a reference does not fit its setup".into());
        }
        (self.library, self.pending) = (saved.library, saved.pending);
        self.history.clear();
        self.selected = None;
        self.refit();
        Ok(())
    }
}
