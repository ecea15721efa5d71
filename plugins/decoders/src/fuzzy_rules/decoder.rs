//! The `fuzzy-rules` plugin.

use inion_learn::{
    fuzzy::Vocabulary,
    progress::{Cancelled, Progress},
    sample::{Collection, Sample, shares, thin},
    spectrum::{Spectrometer, Spectrum},
};
use inion_math::montage;
use inion_sdk::{
    Action, ArgumentKind, Cadence, Decision, Description, Epochs, EventKind, Input, Output, Plugin,
    PortKind, Purpose, Result, Role, Setup, Span, State, decode, encode,
};

use crate::fuzzy_rules::{
    expert::{ExpertRule, Scope},
    feature::{self, letter},
    lead_field::LeadField,
    model::{Model, percent},
    panels::{self, Line},
    settings::{Features, Settings, Words},
    sloreta::Sloreta,
    target,
    training::Trainer,
};

const STATE_VERSION: u32 = 1;
const MIN_EXAMPLES: usize = 4;
const MAX_WINDOWS: usize = 3000;
const MAX_EXPERT_RULES: usize = 20;

pub struct FuzzyRules {
    trainer: Trainer,
    expert_rules: Vec<ExpertRule>,
    spectrometer: Spectrometer,
    cadence: Cadence,
    /// Tagged with class and group.
    epochs: Epochs<(usize, u32)>,
    examples: Collection<Spectrum>,
    /// The windows of the last fit.
    calibration: Vec<Sample<Spectrum>>,
    model: Option<Model>,
    outlier_share: f64,
    outlier_limit: f64,
    selected: usize,
    /// Why the last fit gave no model.
    failure: Option<String>,
    log: Vec<String>,
    changed: bool,
}

impl Plugin for FuzzyRules {
    type Params = Settings;

    fn describe() -> Description {
        let delete_rule = Action::new("delete-rule", "Delete a rule, by default the selected one");
        let delete_feature = Action::new(
            "delete-feature",
            "Delete a feature by its letter, or the selected one",
        );
        let add_rule = Action::new(
            "add-rule",
            "Add a rule, such as: right \"C4 8-13 > C3 8-13\"",
        );
        let outliers = Action::new("outliers", "Set the share of calibration windows to reject");
        Description::new(
            Role::Decoder,
            "fuzzy-rules",
            "Learns brain regions, bands and fuzzy rules in words",
        )
        .inputs(&[PortKind::Signal])
        .outputs(&[PortKind::Decisions, PortKind::Panel])
        .action(Action::new("down", "Select the next line of the rules").key('j'))
        .action(Action::new("up", "Select the line before").key('k'))
        .action(
            delete_rule
                .key('x')
                .argument("rule", ArgumentKind::Number)
                .optional(),
        )
        .action(
            delete_feature
                .key('f')
                .argument("feature", ArgumentKind::Text)
                .optional(),
        )
        .action(Action::new("undo", "Take back the last change to the rules").key('u'))
        .action(
            add_rule
                .argument("class", ArgumentKind::Class)
                .argument("when", ArgumentKind::Text),
        )
        .action(outliers.argument("share", ArgumentKind::Number))
        .action(Action::new(
            "fit",
            "Train again on the trials so far, as after cancelling",
        ))
    }

    fn new(mut settings: Settings, setup: &Setup) -> Result<Self> {
        let all = setup.channels();
        if setup.classes.len() < 2 || all.is_empty() {
            return Err("it needs a signal, and a profile with at least two classes".into());
        }
        if settings.radii.is_empty() || settings.expert_rules.0.len() > MAX_EXPERT_RULES {
            return Err(format!(
                "radii needs at least one value, and expert_rules at most {MAX_EXPERT_RULES} rows"
            ));
        }
        let table = std::mem::take(&mut settings.lead_field);
        let field = match (settings.features, table.0.is_empty()) {
            (Features::Furia, true) => Some(LeadField::spherical(all, settings.voxel_mm)?),
            (Features::Furia, false) => Some(LeadField::read(&table, all)?),
            (_, true) => None,
            (_, false) => return Err("lead_field is only used when features is furia".into()),
        };
        let channels = field
            .as_ref()
            .map_or((0..all.len()).collect(), |f| f.channels.clone());
        let scope = Scope {
            classes: setup.classes.clone(),
            channels: channels
                .iter()
                .map(|&at| montage::canonical(&all[at].name))
                .collect(),
            cells_hz: settings.low_hz..settings.high_hz,
        };
        let n_window = setup.samples(settings.window_s) as usize;
        let spectrometer = Spectrometer::new(
            setup.rate_hz,
            n_window,
            scope.cells_hz.clone(),
            all.len(),
            channels,
        )?;
        let expert_rules = settings
            .expert_rules
            .0
            .iter()
            .enumerate()
            .map(|(index, row)| {
                let rule = match &row[..] {
                    [class, when] => scope.rule(class, when),
                    _ => Err("it needs a class and a condition".into()),
                };
                rule.map_err(|fault| format!("expert_rules, row {}: {fault}", index + 1))
            });
        let head = field.map(|field| {
            let inverse = Sloreta::new(&field.gains, settings.regularisation);
            (field, inverse)
        });
        Ok(Self {
            expert_rules: expert_rules.collect::<Result<_>>()?,
            spectrometer,
            cadence: Cadence::new(setup.rate_hz, settings.decisions_per_second),
            epochs: Epochs::new(setup),
            examples: Collection::new(MAX_WINDOWS),
            calibration: Vec::new(),
            model: None,
            outlier_share: settings.outlier_share,
            outlier_limit: f64::MIN,
            selected: 0,
            failure: None,
            log: Vec::new(),
            changed: true,
            trainer: Trainer {
                settings,
                scope,
                head,
                seed: setup.seed,
            },
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.epochs.push(input, input.signal());
        let mut undecided = input.span;
        for event in &input.events {
            match &event.what {
                EventKind::Example(example) if example.purpose == Purpose::Train => {
                    let classes = &self.trainer.scope.classes;
                    if let Some(class) = classes.iter().position(|own| *own == example.class) {
                        self.epochs.want(example.span, (class, example.group));
                    }
                }
                EventKind::Fit => {
                    let at = event.at.clamp(undecided.start, undecided.end);
                    self.decide(Span::new(undecided.start, at), input, output);
                    undecided.start = at;
                    self.gather();
                    self.fit();
                }
                EventKind::RunStart(_) => self.changed = true,
                _ => {}
            }
        }
        self.gather();
        self.decide(undecided, input, output);
        if !input.catching_up && std::mem::take(&mut self.changed) {
            self.show(output);
            output.log.append(&mut self.log);
        }
        Ok(())
    }

    fn resolve(&self, action: &str, arguments: &[String]) -> Vec<String> {
        let resolved = self.model.as_ref().and_then(|model| match action {
            "delete-rule" | "delete-feature" => {
                let lines = self.lines();
                let found = target::find(model, action, arguments, lines.get(self.selected)?);
                found.ok().map(|found| vec![found.name, found.words])
            }
            "undo" if arguments.is_empty() => Some(vec![target::last_edit(model)?]),
            _ => None,
        });
        resolved.unwrap_or_else(|| arguments.to_vec())
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        if action == "fit" {
            self.fit();
            // A failed fit changes the stage too, so it is no refusal.
            return Ok(self.failure.clone().unwrap_or("fitted".into()));
        }
        let lines = self.lines();
        let model = self
            .model
            .as_mut()
            .ok_or("there are no rules before the first fit")?;
        let line = lines.get(self.selected).ok_or("no line is selected")?;
        let report = match (action, arguments) {
            ("down" | "up", _) => {
                let step = if action == "down" { 1 } else { lines.len() - 1 };
                self.selected = (self.selected + step) % lines.len();
                let line = &lines[self.selected];
                format!("rule {}, feature {}", line.rule + 1, letter(line.feature))
            }
            ("delete-rule" | "delete-feature", _) => {
                model.edit(target::find(model, action, arguments, line)?.edit)?
            }
            ("undo", [words]) if target::last_edit(model).as_ref() != Some(words) => {
                return Err(format!(
                    "the last edit is not \"{words}\"; nothing was undone"
                ));
            }
            ("undo", _) => model.undo()?,
            ("add-rule", [class, when @ ..]) => {
                let rule = model.scope.rule(class, &when.join(" "))?;
                model.add_rule(&rule, self.trainer.settings.expert_slope, &self.calibration)?
            }
            ("outliers", [share]) => {
                let parsed = share
                    .parse()
                    .ok()
                    .filter(|share| (0.0..=0.9).contains(share));
                self.outlier_share = parsed
                    .ok_or_else(|| format!("the share must be from 0 to 0.9, not {share}"))?;
                format!(
                    "rejecting the strangest {} of windows",
                    percent(self.outlier_share)
                )
            }
            _ => return Err(format!("{action} does not take these arguments")),
        };
        self.model_changed();
        Ok(report)
    }

    fn save(&self) -> State {
        // The share is kept only if the operator has set it, so that the profile's counts otherwise.
        let share = Some(self.outlier_share).filter(|s| *s != self.trainer.settings.outlier_share);
        encode(STATE_VERSION, &(&self.model, share))
    }

    fn restore(&mut self, state: &State) -> Result {
        let (model, share): (Option<Model>, Option<f64>) = decode(STATE_VERSION, state)?;
        if let Some(model) = model.as_ref().filter(|m| m.scope != self.trainer.scope) {
            let Scope {
                classes,
                channels,
                cells_hz,
            } = &model.scope;
            return Err(format!(
                "the model needs the classes {}, the band {}-{} Hz and the channels {}",
                classes.join(", "),
                cells_hz.start,
                cells_hz.end,
                channels.join(", ")
            ));
        }
        self.model = model;
        self.outlier_share = share.unwrap_or(self.outlier_share);
        self.calibration.clear();
        self.failure = None;
        self.model_changed();
        Ok(())
    }
}

impl FuzzyRules {
    fn gather(&mut self) {
        for epoch in self.epochs.take().into_iter().filter(|epoch| !epoch.broken) {
            let (class, group) = epoch.tag;
            self.examples
                .add(class, group, self.spectrometer.slide(&epoch.samples, 2));
            self.changed |= self.model.is_none();
        }
    }

    fn fit(&mut self) {
        self.failure = self.try_fit().err();
        self.model_changed();
        if self.failure.is_none() {
            self.log = panels::sentences(&self.lines()).collect();
        }
    }

    fn try_fit(&mut self) -> Result {
        for (class, name) in self.trainer.scope.classes.iter().enumerate() {
            let count = self.examples.count(class);
            if count < MIN_EXAMPLES {
                return Err(format!(
                    "not fitted: {name} has {count} unbroken trials of at least window_s, \
                     and needs {MIN_EXAMPLES}"
                ));
            }
        }
        let calibration = thin(self.examples.windows(), self.trainer.capacity());
        let trained = self
            .trainer
            .train(&calibration, Progress::new(inion_sdk::progress));
        let mut model = trained.map_err(|Cancelled| match self.model {
            Some(_) => "training was cancelled; the earlier rules stay",
            None => "training was cancelled; the fit action starts it again",
        })?;
        for rule in &self.expert_rules {
            model.add_rule(rule, self.trainer.settings.expert_slope, &calibration)?;
        }
        (self.model, self.calibration, self.selected) = (Some(model), calibration, 0);
        Ok(())
    }

    fn decide(&self, span: Span, input: &Input, output: &mut Output) {
        let Some(model) = self.model.as_ref().filter(|_| !input.catching_up) else {
            return;
        };
        let history = &self.epochs.history;
        let ends = self.cadence.within(span);
        let windows = ends.filter_map(|end| history.window(end, self.spectrometer.n_window()));
        output.decisions.extend(windows.map(|(span, window)| {
            let values = feature::values(&model.features, &self.spectrometer.measure(window));
            if history.is_broken(span) || model.rules.familiarity(&values) < self.outlier_limit {
                return Decision::unjudged(span);
            }
            Decision::from_weights(span, shares(&model.rules.scores(&values)))
        }));
    }

    fn model_changed(&mut self) {
        if let Some(model) = &self.model {
            self.outlier_limit = model.outlier_limit(self.outlier_share);
        }
        self.selected = self.selected.min(self.lines().len().saturating_sub(1));
        self.changed = true;
    }

    fn lines(&self) -> Vec<Line> {
        let vocabulary = match self.trainer.settings.words {
            Words::Three => Vocabulary::THREE,
            Words::Five => Vocabulary::FIVE,
        };
        self.model
            .as_ref()
            .map_or(Vec::new(), |model| panels::lines(model, vocabulary))
    }

    fn show(&self, output: &mut Output) {
        match &self.model {
            Some(model) => self.show_model(model, output),
            None => {
                let counts = (0..self.trainer.scope.classes.len()).map(|c| self.examples.count(c));
                output.condition(
                    false,
                    format!("{} trials to learn from", counts.sum::<usize>()),
                );
            }
        }
        if let Some(failure) = &self.failure {
            output.alarm(self.model.is_some(), failure);
        }
    }

    fn show_model(&self, model: &Model, output: &mut Output) {
        panels::show(model, &self.lines(), self.selected, output);
        let (n_rules, n_features) = (model.live_rules().count(), model.live_features().count());
        output.metric("rules", n_rules as f64);
        output.metric("features", n_features as f64);
        if let Some(unbiased) = model.unbiased {
            output.metric("nested_accuracy", unbiased.trials);
        }
        let mut classes = model.scope.classes.iter().enumerate();
        match classes.find(|(class, _)| model.live_rules().all(|(_, rule)| rule.class != *class)) {
            Some((_, name)) => output.alarm(true, format!("no rule is left for {name}")),
            None if model.guessed => {
                output.alarm(
                    true,
                    "too few regions are significant: the rules are a best guess",
                );
            }
            None => output.condition(true, format!("{n_rules} rules on {n_features} features")),
        }
    }
}
