//! The rules in words, beside maps of their regions.

use inion_learn::fuzzy::{Condition, Vocabulary};
use inion_sdk::{Colour, Content, Mood, Output, Point, Row, ScalpMap, Shape, text::percent};

use crate::fuzzy_rules::{
    anatomy,
    feature::letter,
    model::{Accuracy, RuleModel},
};

/// One condition of a rule, which is what the operator selects.
pub struct Line {
    pub rule: usize,
    pub feature: usize,
    pub condition: String,
    /// What joins it to the next line, or the rule's class.
    ending: String,
}

impl Line {
    fn text(&self) -> String {
        format!("{}{}", self.condition, self.ending)
    }
}

/// Lines such as "left motor area, 14-28 Hz, low → right hand".
pub fn lines(model: &RuleModel, vocabulary: Vocabulary) -> Vec<Line> {
    let name = |feature: usize| model.features[feature].name();
    let mut lines = Vec::new();
    for (place, rule) in model.live_rules() {
        for (index, condition) in rule.conditions.iter().enumerate() {
            let (feature, claim) = match *condition {
                Condition::Within { feature, .. } => {
                    let word = vocabulary.word(&model.learnt, place, feature);
                    (feature, word.unwrap_or_default().to_string())
                }
                Condition::Exceeds { high, low, .. } => (high, format!("above {}", name(low))),
            };
            let ending = match index + 1 == rule.conditions.len() {
                true => format!(" → {}", anatomy::task(&model.scope.classes[rule.class])),
                false => ", and".into(),
            };
            lines.push(Line {
                rule: place,
                feature,
                condition: format!("{}, {claim}", name(feature)),
                ending,
            });
        }
    }
    lines
}

/// Each rule as one sentence, for the session's log.
pub fn sentences(lines: &[Line]) -> impl Iterator<Item = String> {
    lines.chunk_by(|a, b| a.rule == b.rule).map(|rule| {
        let texts: Vec<String> = rule.iter().map(Line::text).collect();
        format!("rule {}: {}", rule[0].rule + 1, texts.join(" "))
    })
}

pub fn show(model: &RuleModel, lines: &[Line], selected: usize, output: &mut Output) {
    let row = |(index, line): (usize, &Line)| {
        let opens = index == 0 || lines[index - 1].rule != line.rule;
        let number = opens.then(|| (line.rule + 1).to_string());
        Row::new(vec![
            number.unwrap_or_default(),
            letter(line.feature),
            line.text(),
        ])
    };
    let rows = lines.iter().enumerate().map(row).collect();
    output.panel(
        "Rules",
        Content::table(&["#", "", "if"], rows, Some(selected)),
    );
    output.panel("Features on the scalp", maps(model));
    output.panel("Cross-validation", validation(model));
    output.panel("Features from above", from_above(model));
}

fn maps(model: &RuleModel) -> Content {
    let maps = model.live_features().map(|(place, feature)| ScalpMap {
        name: format!(
            "{} {}-{} Hz",
            letter(place),
            feature.hz.start,
            feature.hz.end
        ),
        channels: model.scope.channels.clone(),
        values: feature.scalp.clone(),
    });
    Content::Maps(maps.collect())
}

fn from_above(model: &RuleModel) -> Content {
    const HEAD: f32 = 0.85;
    let nose = [(-0.1, HEAD), (0.0, HEAD + 0.12), (0.1, HEAD)].map(|(x, y)| Point::new(x, y));
    let mut shapes = vec![
        Shape::circle(Point::CENTRE, HEAD, Colour::GREY).outline(),
        Shape::line(nose.into(), Colour::GREY),
    ];
    let mut letters = Vec::new();
    for (place, feature) in model.live_features() {
        let (mut sum, mut total) = (Point::CENTRE, 0.0);
        for &[x, y, membership] in &feature.spots {
            let colour = Colour::of_class(place).dimmed(0.3 + 0.7 * membership);
            shapes.push(Shape::circle(Point::new(HEAD * x, HEAD * y), 0.03, colour));
            sum = Point::new(sum.x + membership * x, sum.y + membership * y);
            total += membership;
        }
        if total > 0.0 {
            let centre = Point::new(HEAD * sum.x / total, HEAD * sum.y / total);
            letters.push(Shape::label(centre, letter(place), 0.12, Colour::WHITE));
        }
    }
    Content::Drawing([shapes, letters].concat())
}

fn validation(model: &RuleModel) -> Content {
    let row = |what: &str, accuracy: Accuracy| {
        Row::new(vec![
            what.into(),
            percent(accuracy.trials),
            percent(accuracy.windows),
        ])
    };
    let mut rows = Vec::new();
    rows.extend(
        model
            .unbiased
            .map(|accuracy| row("nested: expect this", accuracy)),
    );
    rows.push(row("as learnt: optimistic", model.as_learnt));
    let mut before = model.as_learnt.windows;
    for revision in &model.revisions {
        let mood = match revision.accuracy.windows - before {
            ..-0.01 => Mood::Bad,
            ..0.01 => Mood::Plain,
            _ => Mood::Good,
        };
        rows.push(row(&revision.what, revision.accuracy).mood(mood));
        before = revision.accuracy.windows;
    }
    Content::table(&["model", "trials", "windows"], rows, None)
}
