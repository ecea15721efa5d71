//! Rating scales on the participant's screen, before or after any protocol.

mod form;
#[cfg(test)]
mod tests;

use inion_math::stats::mean;
use inion_sdk::{
    Action, Answer, ArgumentKind, Content, Cue, Description, EventKind, Input, Output, Plugin,
    PortKind, Result, Role, Row, Rows, Setup, Span, State, choice, decode, encode, params,
    protocol::{Protocol, RunPlan, Step, Turn},
};
use serde::{Deserialize, Serialize};

use form::{Form, Item};
use inion_sdk::text::{MetricNames, metric_name};

/// How often the cue for an unanswered question is given again.
const CUE_EVERY_S: f64 = 4.0;
const MAX_LABEL_LETTERS: usize = 40;
/// The item under which the mean is stored.
const MEAN: &str = "mean";

choice! {
    pub enum When { Before = "before", After = "after" }
}

params! {
    pub struct Settings {
        /// The name under which the answers are stored.
        name: String = "nasa-tlx".into();
        /// Whether it comes before or after the profile's main protocol.
        when: When = When::After;
        /// Its place among several questionnaires on the same side; no two may share one.
        order: usize = 1, 1..=19;
        /// The questions. A scale goes from 1 to 7 unless min, max and step say otherwise.
        items: Rows = form::nasa_tlx(),
            columns ["item", "question", "low", "high", "min", "max", "step"];
        /// Whether to store the mean of the answers, which for NASA-TLX is the raw score.
        mean: bool = true;
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Memory {
    form: Option<Form>,
    /// The operator asked for the form, so it is open outside this protocol's own run.
    interlude: bool,
    /// What follows the questionnaire's name for the open form: its number and label, or nothing.
    suffix: String,
    /// Whether an answer of the open form is stored, which uses up its name.
    answered: bool,
    /// The first form of the questionnaire's own run has no number.
    plain_name_is_used: bool,
    n_numbered: usize,
    /// The suffix and the answers of each form that was completed.
    completed: Vec<(String, Vec<f64>)>,
    next_cue: u64,
    other_is_training: bool,
}

pub struct Questionnaire {
    settings: Settings,
    items: Vec<Item>,
    item_names: MetricNames,
    cue_every: u64,
    protocol: Protocol<()>,
    memory: Memory,
    redraw: bool,
}

impl Plugin for Questionnaire {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Rating scales, such as NASA-TLX, before or after any protocol";
        let ask = Action::new("ask", "Ask the questions now, or take them away").key('a');
        Description::new(Role::Protocol, "questionnaire", about)
            .inputs(&[PortKind::Events])
            .outputs(&[PortKind::Events, PortKind::Scene, PortKind::Panel])
            .action(ask.argument("label", ArgumentKind::Text).optional())
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let place = match settings.when {
            When::Before => settings.order as i32 - 21,
            When::After => settings.order as i32,
        };
        // As a training run it is not scored, and is no baseline for other stages.
        let run = RunPlan::training(&settings.name)
            .trials(1)
            .instruction("A few questions.");
        let items = Item::read_all(&settings.items)?;
        if settings.mean && items.iter().any(|item| item.name == MEAN) {
            return Err("an item is named mean, as the mean of all is; rename it".into());
        }
        let mut item_names = MetricNames::default();
        item_names.add(MEAN);
        for item in &items {
            item_names.add(&item.name);
        }
        Ok(Self {
            items,
            item_names,
            settings,
            cue_every: setup.samples(CUE_EVERY_S),
            protocol: Protocol::new(vec![run], setup).place(place).lead_in(1),
            memory: Memory::default(),
            redraw: false,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            match turn {
                Turn::RunStart => self.open(false, ""),
                Turn::TrialStart => {
                    self.protocol.hold(());
                    self.redraw = true;
                }
                Turn::RunEnd { .. } => self.memory.form = None,
                Turn::Event(event) => self.hear(&event.what, output),
                _ => {}
            }
        }
        self.show(output);
        Ok(())
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        match (action, &self.memory.form) {
            ("ask", Some(_)) if self.memory.interlude => {
                self.close();
                Ok("the questions are taken away; the answers so far are stored".into())
            }
            ("ask", Some(_)) => Err("the questionnaire's own run is open; abort ends it".into()),
            ("ask", None) if self.memory.other_is_training => {
                Err("a training run is open; ask when it has ended".into())
            }
            ("ask", None) => {
                self.open(true, &arguments.join(" "));
                Ok(format!(
                    "{} is on the participant's screen",
                    self.form_name()
                ))
            }
            _ => Err(format!("no action named {action}")),
        }
    }

    fn save(&self) -> State {
        encode(2, &(self.protocol.progress(), &self.memory))
    }

    fn restore(&mut self, state: &State) -> Result {
        let (progress, memory): (_, Memory) = decode(2, state)?;
        self.protocol.restore(progress);
        self.memory = memory;
        if let Some(form) = &mut self.memory.form {
            form.answers.truncate(self.items.len() - 1);
        }
        self.redraw = true;
        Ok(())
    }
}

impl Questionnaire {
    fn open(&mut self, interlude: bool, label: &str) {
        self.memory.suffix = if interlude || self.memory.plain_name_is_used {
            // A slash separates the parts of an answer's marker.
            let label: String = (label.trim().replace('/', " ").chars())
                .take(MAX_LABEL_LETTERS)
                .collect();
            format!("#{} {label}", self.memory.n_numbered + 1)
                .trim_end()
                .into()
        } else {
            String::new()
        };
        self.memory.answered = false;
        self.memory.form = Some(Form::default());
        self.memory.interlude = interlude;
        self.redraw = true;
    }

    /// The name under which the open form's answers are stored, such as `nasa-tlx #2 landing`.
    fn form_name(&self) -> String {
        let name = format!("{} {}", self.settings.name, self.memory.suffix);
        name.trim_end().into()
    }

    fn close(&mut self) {
        self.memory.form = None;
        self.memory.interlude = false;
        self.redraw = true;
    }

    fn is_asking(&self) -> bool {
        self.memory.interlude || self.protocol.phase().is_some()
    }

    fn hear(&mut self, what: &EventKind, output: &mut Output) {
        match what {
            EventKind::Response(key) if self.is_asking() => self.press(key, output),
            EventKind::RunStart(run) => {
                self.memory.other_is_training = run.training;
                // The form would hide the stimuli of the run.
                if self.memory.interlude {
                    self.close();
                }
            }
            EventKind::RunEnd(_) => self.memory.other_is_training = false,
            _ => {}
        }
    }

    fn press(&mut self, key: &str, output: &mut Output) {
        let (now, questionnaire) = (self.protocol.now(), self.form_name());
        let Some(form) = &mut self.memory.form else {
            return;
        };
        let store = |item: &str, value: f64, output: &mut Output| {
            let answer = Answer {
                questionnaire: questionnaire.clone(),
                item: item.into(),
                value: value.to_string(),
            };
            output.emit(now, EventKind::Answer(answer));
            let name = metric_name(&[&questionnaire, self.item_names.get(item)]);
            output.metric(&name, value);
        };
        let item = &self.items[form.answers.len()];
        if let Some(value) = form.press(key, item) {
            store(&item.name, value, output);
            if self.memory.suffix.is_empty() {
                self.memory.plain_name_is_used = true;
            } else if !self.memory.answered {
                self.memory.n_numbered += 1;
            }
            self.memory.answered = true;
        }
        self.redraw = true;
        if form.answers.len() == self.items.len() {
            if self.settings.mean {
                let rounded = (mean(&form.answers) * 100.0).round() / 100.0;
                store(MEAN, rounded, output);
            }
            let completed = (self.memory.suffix.clone(), form.answers.clone());
            self.memory.completed.push(completed);
            self.protocol.complete_trial(0);
            self.close();
        }
    }

    fn show(&mut self, output: &mut Output) {
        let now = self.protocol.now();
        let form = self.memory.form.as_ref().filter(|_| self.is_asking());
        // The protocol may have drawn its own scene in this step.
        let redraw = std::mem::take(&mut self.redraw) || (form.is_some() && output.scene.is_some());
        if redraw {
            output.scene = Some(match form {
                Some(form) => form.scene(&self.items[form.answers.len()], self.items.len()),
                None => self.protocol.idle_scene(),
            });
            output.panel(&self.settings.name, self.table());
        }
        // The cue names a key that leads on, so that a simulated participant gets to the end.
        if let Some(form) = form.filter(|_| redraw || now >= self.memory.next_cue) {
            let key = form.mark.map_or("ArrowRight", |_| "Enter");
            self.memory.next_cue = now + self.cue_every;
            let cue = Cue {
                class: "question".into(),
                span: Span::new(now, self.memory.next_cue),
                key: Some(key.into()),
            };
            output.emit(now, EventKind::Cue(cue));
        }
    }

    /// A row for each item, and a column for each of the latest forms.
    fn table(&self) -> Content {
        let open = self.memory.form.as_ref().map(|form| &form.answers);
        let completed = self.memory.completed.iter();
        let forms: Vec<(&String, &Vec<f64>)> = completed
            .map(|(suffix, answers)| (suffix, answers))
            .chain(open.map(|answers| (&self.memory.suffix, answers)))
            .collect();
        let first = forms.len().saturating_sub(6);
        let rows = self.items.iter().enumerate().map(|(place, item)| {
            let answers = (forms[first..].iter())
                .map(|(_, answers)| answers.get(place).map_or("-".into(), f64::to_string));
            Row::new(std::iter::once(item.name.clone()).chain(answers).collect())
        });
        let mut columns = vec!["item"];
        columns.extend(
            forms[first..]
                .iter()
                .map(|(suffix, _)| match suffix.as_str() {
                    "" => "own run",
                    suffix => suffix,
                }),
        );
        Content::table(&columns, rows.collect(), open.map(Vec::len))
    }
}
