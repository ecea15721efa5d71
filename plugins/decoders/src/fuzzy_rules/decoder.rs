//! The `fuzzy-rules` plugin.

use inion_learn::{
    fuzzy::Vocabulary,
    sample::{self, Sample, log_shares, thin},
    spectrum::{Spectrometer, Spectrum},
};
use inion_sdk::{
    Action, ArgumentKind, Condition, Decision, Description, History, Output, Result, Setup, State,
    decode,
    decoder::{Calibration, Config, Method, Progress, Saved, Trial, Window, samples},
    encode,
    text::percent,
};

use super::{
    expert::{ExpertRule, Scope},
    feature::{self, letter},
    lead_field::LeadField,
    model::RuleModel,
    panels::{self, Line},
    settings::{Features, Settings, Words},
    sloreta::Sloreta,
    target,
    training::Trainer,
};
use crate::spectral;

const MAX_EXPERT_RULES: usize = 20;

pub struct FuzzyRules {
    trainer: Trainer,
    expert_rules: Vec<ExpertRule>,
    spectrometer: Spectrometer,
    /// The windows of the last fit.
    calibration: Vec<Sample<Spectrum>>,
    /// Set by the operator, in place of the profile's.
    moved_share: Option<f64>,
    outlier_limit: f64,
    selected: usize,
}

impl Method for FuzzyRules {
    const NAME: &str = "fuzzy-rules";
    const ABOUT: &str = "Learns brain regions, bands and fuzzy rules in words";
    const WINDOW_SETTINGS: bool = false;
    type Params = Settings;
    type Measurement = Spectrum;
    type Model = RuleModel;

    fn describe(description: Description) -> Description {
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
        description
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
    }

    fn new(mut settings: Settings, setup: &Setup, config: &mut Config) -> Result<Self> {
        let all = setup.channels();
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
        let cells_hz = settings.low_hz..settings.high_hz;
        config.set_window(settings.window_s, settings.decisions_per_second);
        config.step = config.window / 2;
        let spectrometer = spectral::configure(config, setup, channels, cells_hz.clone())?;
        let scope = Scope {
            classes: setup.classes.clone(),
            channels: config.scope.inputs.clone(),
            cells_hz,
        };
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
            calibration: Vec::new(),
            moved_share: None,
            outlier_limit: f64::MIN,
            selected: 0,
            trainer: Trainer {
                settings,
                scope,
                head,
                seed: setup.seed,
            },
        })
    }

    fn measure(&mut self, window: Window) -> Option<Spectrum> {
        self.spectrometer.measure(window.samples)
    }

    fn fit(&self, trials: &[Trial<Spectrum>], progress: Progress) -> Result<RuleModel> {
        let windows = thin(&samples(trials), self.trainer.capacity());
        let mut model = self.trainer.train(&windows, progress)?;
        for rule in &self.expert_rules {
            model.add_rule(rule, self.trainer.settings.expert_slope, &windows)?;
        }
        Ok(model)
    }

    fn scores(&self, model: &RuleModel, spectrum: &Spectrum) -> Vec<f64> {
        log_shares(&model.scores(spectrum))
    }

    fn conclude(
        &mut self,
        model: &mut RuleModel,
        calibration: &mut Calibration<Spectrum>,
    ) -> Result {
        let windows = thin(&samples(calibration.trials), self.trainer.capacity());
        self.calibration = sample::map(&windows, |&spectrum| spectrum.clone());
        calibration.output.log = panels::sentences(&self.lines(model)).collect();
        Ok(())
    }

    fn adopt(&mut self, model: &RuleModel, restored: bool, _: &mut Config) {
        if restored {
            self.calibration.clear();
        }
        self.selected = 0;
        self.model_changed(model);
    }

    fn decide(&mut self, model: &RuleModel, window: Window) -> Option<Decision> {
        let values = feature::values(&model.features, &self.measure(window)?);
        let is_familiar = model.rules.familiarity(&values) >= self.outlier_limit;
        is_familiar
            .then(|| Decision::from_scores(window.span, &log_shares(&model.rules.scores(&values))))
    }

    fn show(
        &self,
        model: Option<&RuleModel>,
        _: usize,
        condition: &mut Condition,
        output: &mut Output,
    ) {
        let Some(model) = model else {
            return;
        };
        panels::show(model, &self.lines(model), self.selected, output);
        let (n_rules, n_features) = (model.live_rules().count(), model.live_features().count());
        condition.text = format!("{n_rules} rules on {n_features} features");
        output.metric("rules", n_rules as f64);
        output.metric("features", n_features as f64);
        if let Some(unbiased) = model.unbiased {
            output.metric("nested_accuracy", unbiased.trials);
        }
        let mut classes = model.scope.classes.iter().enumerate();
        if let Some((_, name)) =
            classes.find(|(class, _)| model.live_rules().all(|(_, rule)| rule.class != *class))
        {
            condition
                .alarm
                .get_or_insert(format!("no rule is left for {name}"));
        } else if model.guessed {
            let alarm = "too few regions are significant: the rules are a best guess";
            condition.alarm.get_or_insert(alarm.into());
        }
    }

    fn resolve(
        &self,
        model: Option<&RuleModel>,
        action: &str,
        arguments: &[String],
    ) -> Option<Vec<String>> {
        let model = model?;
        match action {
            "delete-rule" | "delete-feature" => {
                let lines = self.lines(model);
                let found =
                    target::find(model, action, arguments, lines.get(self.selected)?).ok()?;
                Some(vec![found.name, found.words])
            }
            "undo" if arguments.is_empty() => Some(vec![target::last_edit(model)?]),
            _ => None,
        }
    }

    fn act(
        &mut self,
        model: &mut Option<RuleModel>,
        _: &History,
        action: &str,
        arguments: &[String],
    ) -> Result<String> {
        let model = model
            .as_mut()
            .ok_or("there are no rules before the first fit")?;
        let lines = self.lines(model);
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
                let share = parsed
                    .ok_or_else(|| format!("the share must be from 0 to 0.9, not {share}"))?;
                self.moved_share = Some(share);
                format!("rejecting the strangest {} of windows", percent(share))
            }
            _ => return Err(format!("{action} does not take these arguments")),
        };
        self.model_changed(model);
        Ok(report)
    }

    fn save(&self) -> State {
        encode(1, &self.moved_share)
    }

    fn restore(&mut self, state: &State) -> Result {
        decode(1, state).map(|share| self.moved_share = share)
    }

    fn upgrade(&self, state: &State, saved: &mut Saved<RuleModel, Spectrum>) -> Result {
        let (model, share): (Option<RuleModel>, Option<f64>) = decode(1, state)?;
        if let Some(RuleModel { scope, .. }) = &model {
            (saved.scope.classes, saved.scope.inputs) =
                (scope.classes.clone(), scope.channels.clone());
            saved.scope.settings = spectral::describe_band(&scope.cells_hz);
        }
        (saved.model, saved.own) = (model, encode(1, &share));
        Ok(())
    }
}

impl FuzzyRules {
    fn model_changed(&mut self, model: &RuleModel) {
        let share = self
            .moved_share
            .unwrap_or(self.trainer.settings.outlier_share);
        self.outlier_limit = model.outlier_limit(share);
        self.selected = self.selected.min(self.lines(model).len().saturating_sub(1));
    }

    fn lines(&self, model: &RuleModel) -> Vec<Line> {
        let vocabulary = match self.trainer.settings.words {
            Words::Three => Vocabulary::THREE,
            Words::Five => Vocabulary::FIVE,
        };
        panels::lines(model, vocabulary)
    }
}
