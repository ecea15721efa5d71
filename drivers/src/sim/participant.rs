//! What the simulated participant makes of the protocol: tasks taken up, and keys pressed.

use std::collections::BTreeSet;

use inion_recordings::Span;

use super::noise::Noise;
use crate::{Percept, Reading};

/// How long the brain still shows a task after its end.
const ECHO_S: f64 = 3.0;
/// How near a flicker must be to the gazed frequency.
const FLICKER_TOLERANCE_HZ: f64 = 0.05;
/// A cue of this class that has no right answer is taken for a rating scale.
const QUESTION: &str = "question";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Task {
    Rest,
    Left,
    Right,
    Hands,
    Feet,
    Tongue,
    Subtraction,
    Rotation,
    Gaze { hz: f64 },
    LowLoad,
    HighLoad,
    EyesOpen,
    EyesClosed,
    Clench,
    Target,
    Nontarget,
    Error,
    Correct,
    Comfortable,
    Uncomfortable,
}

/// The tasks of one group, other than stimuli, exclude each other.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Group {
    Intent,
    Load,
    Eyes,
    Jaw,
    Stimulus,
}

impl Task {
    fn named(class: &str) -> Option<Self> {
        let name = class.to_lowercase().replace(['-', '_', ' '], "");
        Some(match name.as_str() {
            "rest" | "baseline" => Self::Rest,
            "left" | "lefthand" => Self::Left,
            "right" | "righthand" => Self::Right,
            "hands" | "fists" => Self::Hands,
            "feet" | "foot" => Self::Feet,
            "tongue" => Self::Tongue,
            "subtraction" | "arithmetic" => Self::Subtraction,
            "rotation" => Self::Rotation,
            "low" => Self::LowLoad,
            "high" => Self::HighLoad,
            "eyesopen" => Self::EyesOpen,
            "eyesclosed" => Self::EyesClosed,
            "clench" => Self::Clench,
            "target" => Self::Target,
            "nontarget" => Self::Nontarget,
            "error" => Self::Error,
            "correct" => Self::Correct,
            "comfortable" => Self::Comfortable,
            "uncomfortable" => Self::Uncomfortable,
            _ => {
                let hz: f64 = name.strip_suffix("hz")?.parse().ok()?;
                return (hz.is_finite() && hz > 0.0).then_some(Self::Gaze { hz });
            }
        })
    }

    fn group(self) -> Group {
        use Task::*;
        match self {
            LowLoad | HighLoad => Group::Load,
            EyesOpen | EyesClosed => Group::Eyes,
            Clench => Group::Jaw,
            Target | Nontarget | Error | Correct | Comfortable | Uncomfortable => Group::Stimulus,
            _ => Group::Intent,
        }
    }
}

/// One go at a task.
#[derive(Clone, Debug)]
pub struct Attempt {
    pub task: Task,
    pub span: Span,
    /// How well it goes this time: 0 leaves no trace in the signal, and 1 a clear one.
    pub strength: f64,
}

impl Attempt {
    pub fn is_on(&self, index: u64) -> bool {
        (self.span.start..self.span.end).contains(&index)
    }
}

#[derive(Debug)]
pub struct Participant {
    seed: u64,
    rate_hz: f64,
    skill: f64,
    attempts: Vec<Attempt>,
    flickers_hz: Vec<f64>,
    /// Keys that will be pressed, with their sample indices.
    presses: Vec<(u64, String)>,
    /// The keys of the tasks so far, among which a wrong one is found.
    task_keys: BTreeSet<String>,
    strange_classes: BTreeSet<String>,
}

impl Participant {
    pub fn new(seed: u64, rate_hz: f64, skill: f64) -> Self {
        Self {
            seed,
            rate_hz,
            skill,
            attempts: Vec::new(),
            flickers_hz: Vec::new(),
            presses: Vec::new(),
            task_keys: BTreeSet::new(),
            strange_classes: BTreeSet::new(),
        }
    }

    pub fn attempts(&self) -> &[Attempt] {
        &self.attempts
    }

    pub fn sees_flicker(&self, hz: f64) -> bool {
        let mut flickers = self.flickers_hz.iter();
        flickers.any(|shown| (shown - hz).abs() <= FLICKER_TOLERANCE_HZ)
    }

    /// Remarks once on a class that means nothing to it.
    pub fn perceive(&mut self, percept: Percept, now: u64) -> Option<Reading> {
        match percept {
            Percept::Cue { class, span, key } => return self.obey(&class, span, key.as_deref()),
            Percept::Interruption { at } => self.break_off(at, |_| true),
            Percept::Flicker { rates_hz } => self.flickers_hz = rates_hz,
            Percept::Flash { is_attended } => {
                let task = if is_attended {
                    Task::Target
                } else {
                    Task::Nontarget
                };
                let span = Span::new(now, now + self.rate_hz as u64);
                self.attempt(task, span, &mut Noise::new(self.seed, now));
            }
        }
        None
    }

    /// Hands over the keys pressed by this sample, and forgets what no longer shows.
    pub fn advance(&mut self, index: u64, readings: &mut Vec<Reading>) {
        let due = self.presses.extract_if(.., |(at, _)| *at <= index);
        readings.extend(due.map(|(_, key)| Reading::Response { at: index, key }));
        let echo = (ECHO_S * self.rate_hz) as u64;
        self.attempts
            .retain(|attempt| attempt.span.end.saturating_add(echo) > index);
    }

    fn obey(&mut self, class: &str, span: Span, key: Option<&str>) -> Option<Reading> {
        // Seeded by the cue alone, so that it does not matter when the cue is heard of.
        let mut noise = Noise::new(self.seed, span.start);
        let task = Task::named(class);
        if let Some(task) = task {
            self.attempt(task, span, &mut noise);
        }
        if let Some(key) = key {
            self.respond(span, key, task, &mut noise);
        } else if class == QUESTION {
            // The first arrow marks the middle of a rating scale.
            let press = |(seconds, key): (f64, &str)| {
                (span.start + (seconds * self.rate_hz) as u64, key.into())
            };
            self.presses
                .extend([(0.4, "ArrowRight"), (0.8, "Enter")].map(press));
        } else if task.is_none() && self.strange_classes.insert(class.into()) {
            let remark = format!("the simulator has no response to `{class}`");
            return Some(Reading::Remark(remark));
        }
        None
    }

    fn attempt(&mut self, task: Task, span: Span, noise: &mut Noise) {
        let group = task.group();
        if group != Group::Stimulus {
            self.break_off(span.start, |old| old.group() == group && old != task);
        }
        let lapses = noise.uniform() < (1.0 - self.skill).powi(2) / 2.0;
        let form = (1.0 + 0.12 * f64::from(noise.normal())).clamp(0.6, 1.2);
        self.attempts.push(Attempt {
            task,
            span,
            strength: self.skill * if lapses { 0.2 } else { form },
        });
    }

    fn break_off(&mut self, at: u64, concerns: impl Fn(Task) -> bool) {
        for attempt in &mut self.attempts {
            if concerns(attempt.task) && attempt.span.start <= at {
                attempt.span.end = attempt.span.end.min(at);
            }
        }
    }

    /// Slips happen only in a task: a question is always answered as cued.
    fn respond(&mut self, span: Span, key: &str, task: Option<Task>, noise: &mut Noise) {
        let busy = |attempt: &Attempt| attempt.task == Task::HighLoad && attempt.is_on(span.start);
        let (usual_s, slip_share) = match self.attempts.iter().any(busy) {
            true => (0.62, 0.12),
            false => (0.42, 0.03),
        };
        let reaction_s = usual_s * (0.18 * f64::from(noise.normal())).exp();
        let at = span.start + (reaction_s * self.rate_hz) as u64;

        let mut pressed = Some(key.to_owned());
        if task.is_some() {
            self.task_keys.insert(key.into());
            if noise.uniform() < slip_share {
                pressed = self.task_keys.iter().find(|other| *other != key).cloned();
            }
        }
        self.presses.extend(pressed.map(|key| (at, key)));
    }
}
