//! The items of a questionnaire, and the form on which the participant answers them.

use std::collections::BTreeSet;

use inion_sdk::{Colour, Point, Result, Rows, Scene, Shape};
use serde::{Deserialize, Serialize};

const MAX_ITEMS: usize = 200;
const MAX_POINTS: usize = 101;
const LINE_LETTERS: usize = 38;

/// The six scales of the NASA Task Load Index (Hart and Staveland 1988).
pub fn nasa_tlx() -> Rows {
    let row = |item, question, low, high| [item, question, low, high, "0", "100", "5"];
    let demand = |item, question| row(item, question, "Very low", "Very high");
    Rows::new(&[
        &demand("mental", "How mentally demanding was the task?"),
        &demand("physical", "How physically demanding was the task?"),
        &demand(
            "temporal",
            "How hurried or rushed was the pace of the task?",
        ),
        &row(
            "performance",
            "How successful were you in accomplishing what you were asked to do?",
            "Perfect",
            "Failure",
        ),
        &demand(
            "effort",
            "How hard did you have to work to accomplish your level of performance?",
        ),
        &demand(
            "frustration",
            "How insecure, discouraged, irritated, stressed and annoyed were you?",
        ),
    ])
}

/// A question with a rating scale.
#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub name: String,
    question: String,
    ends: [String; 2],
    /// What each point of the scale stands for.
    pub values: Vec<f64>,
}

impl Item {
    pub fn read_all(rows: &Rows) -> Result<Vec<Self>> {
        if rows.0.is_empty() {
            return Err("items has no rows; a questionnaire needs at least one".into());
        }
        let mut names = BTreeSet::new();
        rows.read("items", MAX_ITEMS, |cells| {
            let item = Self::read(cells)?;
            match names.insert(item.name.clone()) {
                true => Ok(item),
                false => Err(format!(
                    "it is a second {}; give it a name of its own",
                    item.name
                )),
            }
        })
    }

    fn read(cells: [&str; 7]) -> Result<Self> {
        // A long question is often written over several lines.
        let one_line = |cell: &str| cell.split_whitespace().collect::<Vec<_>>().join(" ");
        let [name, question, low, high, min, max, step] = cells.map(one_line);
        let number = |cell: &str, column: &str, default: f64| match cell {
            "" => Ok(default),
            text => (text.replace(',', ".").parse().ok())
                .filter(|number: &f64| number.is_finite())
                .ok_or_else(|| format!("it has \"{text}\" as {column}, which must be a number")),
        };
        if name.is_empty() || question.is_empty() {
            return Err("it needs an item name and a question".into());
        }
        let (min, max) = (number(&min, "min", 1.0)?, number(&max, "max", 7.0)?);
        let step = number(&step, "step", 1.0)?;
        let n_steps = (max - min) / step;
        let whole = (n_steps - n_steps.round()).abs() < 1e-6;
        if !(step > 0.0 && whole && (1.0..MAX_POINTS as f64).contains(&n_steps.round())) {
            return Err(format!(
                "it goes from {min} to {max} in steps of {step}; \
                 a scale needs 2 to {MAX_POINTS} points and must end on max"
            ));
        }
        let value = |point: usize| ((min + point as f64 * step) * 1e9).round() / 1e9;
        Ok(Self {
            name,
            question,
            ends: [low, high],
            values: (0..=n_steps.round() as usize).map(value).collect(),
        })
    }
}

/// A questionnaire that is being filled in.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Form {
    /// One for each item before the present one.
    pub answers: Vec<f64>,
    /// The point of the scale that is marked. None at first, so that nothing is suggested.
    pub mark: Option<usize>,
}

impl Form {
    /// Handles a key, and gives the answer that it confirmed, if any.
    pub fn press(&mut self, key: &str, item: &Item) -> Option<f64> {
        let last = item.values.len() - 1;
        let moved = |by: isize| match self.mark {
            Some(mark) => mark.saturating_add_signed(by).min(last),
            None => last / 2,
        };
        match key {
            "ArrowLeft" => self.mark = Some(moved(-1)),
            "ArrowRight" => self.mark = Some(moved(1)),
            "Backspace" => {
                self.answers.pop();
                self.mark = None;
            }
            "Enter" => {
                let answer = *item.values.get(self.mark.take()?)?;
                self.answers.push(answer);
                return Some(answer);
            }
            _ => {
                let digit = key.parse::<u8>().ok().map(f64::from);
                let point = item.values.iter().position(|&value| Some(value) == digit);
                // On a long scale the 5 of a typed 50 would be a wrong answer.
                self.mark = point.filter(|_| item.values[last] < 10.0).or(self.mark);
            }
        }
        None
    }

    pub fn scene(&self, item: &Item, n_items: usize) -> Scene {
        let grey = |x, y, text: &str| Shape::label(Point::new(x, y), text, 0.06, Colour::GREY);
        let x_of = |point: usize| -0.8 + 1.6 * point as f32 / (item.values.len() - 1) as f32;
        let line = |from, to| Shape::line(vec![from, to], Colour::GREY);
        let place = format!("{} of {n_items}", self.answers.len() + 1);
        let mut shapes = vec![
            // It hides what the profile's other protocol is showing.
            Shape::rectangle(Point::CENTRE, 8.0, 8.0, Colour::BLACK),
            grey(0.0, 0.85, &place),
            line(Point::new(-0.8, -0.2), Point::new(0.8, -0.2)),
            grey(-0.7, -0.38, &item.ends[0]),
            grey(0.7, -0.38, &item.ends[1]),
            grey(0.0, -0.7, "Left and right arrows choose. Enter confirms."),
            grey(0.0, -0.84, "Backspace goes back."),
        ];
        let lines = wrap(&item.question);
        let spacing = (0.6 / lines.len() as f32).min(0.15);
        for (text, row) in lines.iter().zip(0_u16..) {
            let centre = Point::new(0.0, 0.65 - spacing * f32::from(row));
            shapes.push(Shape::label(centre, text, spacing * 0.55, Colour::WHITE));
        }
        for x in (0..item.values.len()).map(x_of) {
            shapes.push(line(Point::new(x, -0.24), Point::new(x, -0.16)));
        }
        if let Some((mark, value)) = self.mark.and_then(|at| Some((at, item.values.get(at)?))) {
            let (x, colour) = (x_of(mark), Colour::YELLOW);
            shapes.push(Shape::circle(Point::new(x, -0.2), 0.045, colour));
            shapes.push(Shape::text(x, -0.03, value.to_string(), 0.08, colour));
        }
        Scene::new(shapes)
    }
}

fn wrap(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < LINE_LETTERS => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}
