//! The form for a stage's parameters, built from its plugin's description.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use inion_api::{
    plugin::{Description, Parameter, Value},
    status::Stage,
};

use super::{editor::Editor, selection::moved};

pub struct Form {
    pub stage: String,
    /// Never empty.
    pub fields: Vec<Field>,
    pub selected: usize,
    /// Nothing was typed since the field was entered, so a letter replaces its text.
    untouched: bool,
}

pub struct Field {
    pub parameter: Parameter,
    pub editor: Editor,
    before: String,
}

impl Form {
    pub fn new(stage: &Stage, description: &Description) -> Option<Self> {
        let field = |parameter: &Parameter| {
            let setting = stage.settings.get(&parameter.name).cloned();
            let before = setting.unwrap_or_else(|| parameter.default.to_string());
            Field {
                parameter: parameter.clone(),
                editor: Editor::new(&before),
                before,
            }
        };
        (!description.parameters.is_empty()).then(|| Self {
            stage: stage.id.clone(),
            fields: description.parameters.iter().map(field).collect(),
            selected: 0,
            untouched: true,
        })
    }

    pub fn press(&mut self, key: KeyEvent) {
        let code = match key.code {
            KeyCode::Tab => KeyCode::Down,
            KeyCode::BackTab => KeyCode::Up,
            other => other,
        };
        if matches!(code, KeyCode::Up | KeyCode::Down) {
            self.selected = moved(self.selected, self.fields.len(), 1, code).unwrap_or(0);
            self.untouched = true;
            return;
        }
        let field = &mut self.fields[self.selected];
        let choices = choices(&field.parameter);
        if choices.is_empty() {
            let typed =
                matches!(code, KeyCode::Char(_)) && !key.modifiers.contains(KeyModifiers::CONTROL);
            if std::mem::take(&mut self.untouched) && typed {
                field.editor = Editor::default();
            }
            return field.editor.press(key);
        }
        let step = match code {
            KeyCode::Left => choices.len() - 1,
            KeyCode::Right | KeyCode::Char(' ') => 1,
            _ => return,
        };
        let now = choices
            .iter()
            .position(|choice| choice == field.editor.text());
        field.editor = Editor::new(&choices[(now.unwrap_or(0) + step) % choices.len()]);
    }

    /// The changes as `STAGE.PARAM=VALUE`. With a wrong value there are none, and it is selected.
    pub fn settings(&mut self) -> Option<Vec<String>> {
        if let Some(wrong) = self.fields.iter().position(Field::is_wrong) {
            self.selected = wrong;
            return None;
        }
        let changed = self.fields.iter().filter(|field| field.is_changed());
        let setting = |field: &Field| {
            format!(
                "{}.{}={}",
                self.stage,
                field.parameter.name,
                field.editor.text().trim()
            )
        };
        Some(changed.map(setting).collect())
    }
}

impl Field {
    pub fn is_changed(&self) -> bool {
        self.editor.text().trim() != self.before
    }

    /// Only single numbers are checked here; the session checks everything.
    pub fn is_wrong(&self) -> bool {
        let Parameter {
            default,
            min,
            max,
            whole,
            ..
        } = &self.parameter;
        let allowed = |number: f64| {
            (min.unwrap_or(f64::MIN)..=max.unwrap_or(f64::MAX)).contains(&number)
                && (!whole || number.fract() == 0.0)
        };
        self.is_changed()
            && matches!(default, Value::Number(_))
            && !self.editor.text().trim().parse().is_ok_and(allowed)
    }

    /// What may be entered, in words.
    pub fn allowed(&self) -> String {
        let parameter = &self.parameter;
        let choices = choices(parameter);
        let kind = match parameter.default {
            _ if !choices.is_empty() => return choices.join(", "),
            Value::Number(_) if parameter.whole => "a whole number",
            Value::Number(_) => "a number",
            Value::Numbers(_) => "a list like [1, 2]",
            Value::Texts(_) => "a list like [a, b]",
            Value::Table(_) => "rows like [[a, 1], [b, 2]], or {file: rows.csv}",
            _ => "a text",
        };
        match (parameter.min, parameter.max) {
            (Some(min), Some(max)) => format!("{kind} from {min} to {max}"),
            (Some(min), None) => format!("{kind} from {min}"),
            (None, Some(max)) => format!("{kind} up to {max}"),
            (None, None) => kind.into(),
        }
    }
}

/// All of a parameter's values, when they can be listed.
pub fn choices(parameter: &Parameter) -> Vec<String> {
    match parameter.default {
        Value::Flag(_) => vec!["true".into(), "false".into()],
        Value::Text(_) => parameter.choices.clone(),
        _ => Vec::new(),
    }
}
