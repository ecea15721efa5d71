//! Rating scales on the participant's screen, before or after any protocol.

mod form;
#[cfg(test)]
mod tests;

use inion_math::stats::mean;
use inion_sdk::{
    Action, Answer, ArgumentKind, Content, CustomRequest, Description, EventKind, PortKind,
    Request, Result, Row, Rows, Scene, Setup, choice, params,
    protocol::{Paradigm, Protocol, RunPlan, Shell, Turn},
    text::{MetricNames, metric_name},
};
use serde::{Deserialize, Serialize};

use form::{Form, Item};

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
        /// Its place among several questionnaires on the same side.
        order: usize = 1, 1..=19;
        /// The questions. A scale goes from 1 to 7 unless min, max and step say otherwise.
        items: Rows = form::nasa_tlx(),
            columns ["item", "question", "low", "high", "min", "max", "step"];
        /// Whether to store the mean of the answers, which for NASA-TLX is the raw score.
        mean: bool = true;
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Memory {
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
    other_is_training: bool,
}

pub struct Questionnaire {
    settings: Settings,
    items: Vec<Item>,
    item_names: MetricNames,
}

impl Paradigm for Questionnaire {
    type Params = Settings;
    type Phase = ();
    type Memory = Memory;

    fn describe() -> Description {
        let about = "Rating scales, such as NASA-TLX, before or after any protocol";
        let ask = Action::new("ask", "Ask the questions now, or take them away").key('a');
        Description::protocol("questionnaire", about)
            .outputs(&[PortKind::Panel])
            .action(ask.argument("label", ArgumentKind::Text).optional())
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<()>)> {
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
        let protocol = Protocol::new(vec![run], setup).place(place).lead_in(1);
        Ok((
            Self {
                settings,
                items,
                item_names,
            },
            protocol,
        ))
    }

    fn configured(&self, shell: &mut Shell<Self>) {
        shell.emit(overlay(shell.memory.interlude));
    }

    fn turn(&self, turn: Turn<()>, shell: &mut Shell<Self>) {
        match turn {
            Turn::RunStart => {
                self.end_interlude(shell);
                open_form(None, &mut shell.memory);
            }
            Turn::TrialStart => {
                shell.hold(());
                self.ask_next(shell);
            }
            Turn::RunEnd { .. } => shell.memory.form = None,
            Turn::Event(event) => match &event.what {
                EventKind::Response(key) if is_asking(shell) => self.press(key, shell),
                EventKind::RunStart(run) => {
                    shell.memory.other_is_training = run.training;
                    // The form would hide the stimuli of the run.
                    self.end_interlude(shell);
                }
                EventKind::RunEnd(_) => shell.memory.other_is_training = false,
                _ => {}
            },
            _ => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        match shell.memory.form.as_ref().filter(|_| is_asking(shell)) {
            Some(form) => form.scene(&self.items[form.answers.len()], self.items.len()),
            None => shell.idle_scene(),
        }
    }

    fn idle_scene(&self, shell: &Shell<Self>) -> Scene {
        self.scene(shell)
    }

    fn act(&self, _: &str, arguments: &[String], shell: &mut Shell<Self>) -> Result<String> {
        if shell.memory.interlude {
            self.end_interlude(shell);
            Ok("the questions are taken away; the answers so far are stored".into())
        } else if shell.memory.form.is_some() {
            Err("the questionnaire's own run is open; abort ends it".into())
        } else if shell.memory.other_is_training {
            Err("a training run is open; ask when it has ended".into())
        } else {
            open_form(Some(&arguments.join(" ")), &mut shell.memory);
            shell.emit(overlay(true));
            self.ask_next(shell);
            Ok(format!(
                "{} is on the participant's screen",
                self.form_name(shell)
            ))
        }
    }

    fn check_memory(&self, memory: &mut Memory) -> Result {
        if let Some(form) = &mut memory.form {
            form.answers.truncate(self.items.len() - 1);
        }
        Ok(())
    }
}

/// Asks inion to call this protocol while another leads, and says whether to draw its scenes.
fn overlay(is_shown: bool) -> EventKind {
    EventKind::Request(Request::Custom(CustomRequest {
        name: "overlay".into(),
        arguments: vec![is_shown.to_string()],
    }))
}

fn is_asking(shell: &Shell<Questionnaire>) -> bool {
    shell.memory.interlude || shell.phase().is_some()
}

/// A form that the operator asked for has a label, which may be empty.
fn open_form(label: Option<&str>, memory: &mut Memory) {
    memory.suffix.clear();
    if label.is_some() || memory.plain_name_is_used {
        // A slash separates the parts of an answer's marker.
        let label = label.unwrap_or_default().trim().replace('/', " ");
        let suffix = format!("#{} {label:.MAX_LABEL_LETTERS$}", memory.n_numbered + 1);
        memory.suffix = suffix.trim_end().into();
    }
    memory.form = Some(Form::default());
    (memory.interlude, memory.answered) = (label.is_some(), false);
}

impl Questionnaire {
    /// The name under which the open form's answers are stored, such as `nasa-tlx #2 landing`.
    fn form_name(&self, shell: &Shell<Self>) -> String {
        let name = format!("{} {}", self.settings.name, shell.memory.suffix);
        name.trim_end().into()
    }

    /// The cue marks in the recording when the question appeared.
    fn ask_next(&self, shell: &mut Shell<Self>) {
        shell.cue("question", 0.0);
        self.show_table(shell);
    }

    fn end_interlude(&self, shell: &mut Shell<Self>) {
        if std::mem::take(&mut shell.memory.interlude) {
            shell.memory.form = None;
            shell.emit(overlay(false));
            self.show_table(shell);
        }
    }

    fn press(&self, key: &str, shell: &mut Shell<Self>) {
        let Some(form) = &mut shell.memory.form else {
            return;
        };
        let n_answered = form.answers.len();
        let answer = form.press(key, &self.items[n_answered]);
        let answers = form.answers.clone();
        if let Some(value) = answer {
            self.store(&self.items[n_answered].name, value, shell);
        }
        if answers.len() == self.items.len() {
            if self.settings.mean {
                self.store(MEAN, (mean(&answers) * 100.0).round() / 100.0, shell);
            }
            shell
                .memory
                .completed
                .push((shell.memory.suffix.clone(), answers));
            shell.memory.form = None;
            shell.end_trial(0.0);
            self.end_interlude(shell);
            self.show_table(shell);
        } else if answers.len() != n_answered {
            self.ask_next(shell);
        }
    }

    fn store(&self, item: &str, value: f64, shell: &mut Shell<Self>) {
        let questionnaire = self.form_name(shell);
        let metric = metric_name(&[&questionnaire, self.item_names.get(item)]);
        shell.output.metric(&metric, value);
        shell.emit(EventKind::Answer(Answer {
            questionnaire,
            item: item.into(),
            value: value.to_string(),
        }));
        let memory = &mut shell.memory;
        memory.plain_name_is_used |= memory.suffix.is_empty();
        memory.n_numbered += usize::from(!memory.suffix.is_empty() && !memory.answered);
        memory.answered = true;
    }

    /// A row for each item, and a column for each of the latest forms.
    fn show_table(&self, shell: &mut Shell<Self>) {
        let memory = &shell.memory;
        let open = memory.form.as_ref().map(|form| form.answers.clone());
        let selected = open.as_ref().map(Vec::len);
        let mut forms = memory.completed.clone();
        forms.extend(open.map(|answers| (memory.suffix.clone(), answers)));
        let forms = &forms[forms.len().saturating_sub(6)..];
        let rows = self.items.iter().enumerate().map(|(place, item)| {
            let answers = forms
                .iter()
                .map(|form| form.1.get(place).map_or("-".into(), f64::to_string));
            Row::new([item.name.clone()].into_iter().chain(answers).collect())
        });
        let headings = forms
            .iter()
            .map(|(suffix, _)| if suffix.is_empty() { "own run" } else { suffix });
        let columns: Vec<&str> = ["item"].into_iter().chain(headings).collect();
        let table = Content::table(&columns, rows.collect(), selected);
        shell.output.panel(&self.settings.name, table);
    }
}
