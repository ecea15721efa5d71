//! A workload session: N-back calibration, practice, and monitoring (Lotte 2016, §3.2.2).

mod block;
mod plan;
#[cfg(test)]
mod tests;

use inion_sdk::{
    Action, ArgumentKind, Colour, Content, Cue, Description, Event, EventKind, Example, Input,
    Mood, Output, Plugin, Point, PortKind, Purpose, Result, Role, Row, Scene, Setup, Shape, Span,
    State, Trial, decode, encode,
    protocol::{Protocol, Status, Step, Turn},
};
use serde::{Deserialize, Serialize};

use block::{Letter, Reply, Tally, draw_block};
use inion_sdk::{
    labels::{SEGMENT_END, SEGMENT_PREFIX},
    text::cell,
};
use plan::{HARD, MONITORING, PRACTICE, PRACTICE_PIECE_S, Settings, TimedSegment};

/// The length of a trial in the profile's `recorded` variant.
const CUE_EVERY_S: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    Letter,
    Blank,
    Practice,
    Task,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Memory {
    block: Vec<Letter>,
    tallies: Vec<Tally>,
    /// When the present letter reached the screen.
    shown_at: u64,
    /// When the first key for it came, and whether it was the target key.
    pressed: Option<(u64, bool)>,
    /// Letters that cannot be answered, because a pause came between them and their match.
    unscored: usize,
}

pub struct NBack {
    settings: Settings,
    setup: Setup,
    segments: Vec<TimedSegment>,
    protocol: Protocol<Phase>,
    memory: Memory,
    markers_due: Vec<String>,
}

impl Plugin for NBack {
    type Params = Settings;

    fn describe() -> Description {
        let about = "N-back calibration, then workload monitoring during an outside task";
        Description::new(Role::Protocol, "n-back", about)
            .inputs(&[PortKind::Events])
            .outputs(&[PortKind::Events, PortKind::Scene, PortKind::Panel])
            .action(
                Action::new("segment", "Name the task segment that begins now")
                    .key('g')
                    .argument("name", ArgumentKind::Text),
            )
            .action(Action::new("end-segment", "End the present segment").key('e'))
            .action(Action::new("finish", "Complete the monitoring run").key('f'))
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        setup.need_two_classes("low load first")?;
        Ok(Self {
            segments: settings.timed_segments()?,
            protocol: Protocol::new(settings.plan()?, setup),
            settings,
            setup: setup.clone(),
            memory: Memory::default(),
            markers_due: Vec::new(),
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        for name in self.markers_due.drain(..) {
            mark_segment(&name, input.span.start, output);
        }
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            match self.protocol.run().tag {
                MONITORING => self.monitor(turn, output),
                PRACTICE => self.practise(turn, output),
                _ => self.calibrate(turn, output),
            }
        }
        let settings = &self.settings;
        if settings.blocks > 0 && settings.letter_s + settings.blank_s <= 1.0 / 3.0 {
            self.protocol.announce_flicker([0.0], output);
        }
        Ok(())
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        let name = arguments.join(" ").trim().to_string();
        let in_run = matches!(self.protocol.status(), Status::Running | Status::Paused);
        match action {
            "segment" if name.is_empty() => Err("give the segment a name".into()),
            "segment" => {
                let reply = format!("segment {name} begins");
                self.markers_due.push(name);
                Ok(reply)
            }
            "end-segment" => {
                self.markers_due.push(SEGMENT_END.into());
                Ok("no segment is open now".into())
            }
            "finish" if in_run && self.protocol.run().tag == MONITORING => {
                self.protocol.end_run(true);
                Ok("the monitoring run is complete".into())
            }
            "finish" => Err("no monitoring run is open; abort ends any other run".into()),
            _ => Err(format!("no action named {action}")),
        }
    }

    fn save(&self) -> State {
        encode(1, &(self.protocol.progress(), &self.memory))
    }

    fn restore(&mut self, state: &State) -> Result {
        let (progress, memory) = decode(1, state)?;
        self.protocol.restore(progress);
        self.memory = memory;
        Ok(())
    }
}

impl NBack {
    fn calibrate(&mut self, turn: Turn<Phase>, output: &mut Output) {
        let n_back = self.settings.n_back(self.protocol.run().tag);
        match turn {
            Turn::RunStart => {
                let run = self.protocol.run().clone();
                self.memory.block = draw_block(
                    n_back,
                    run.trials.unwrap_or_default(),
                    self.settings.target_share,
                    |count| self.protocol.random(0, count as u64 - 1) as usize,
                );
                self.memory.unscored = 0;
                self.memory.tallies.push(Tally {
                    name: run.name,
                    ..Tally::default()
                });
            }
            Turn::Resumed => self.memory.unscored = n_back,
            Turn::TrialStart => self.show_letter(output),
            Turn::Elapsed(Phase::Letter) => {
                output.scene = Some(Scene::new(Vec::new()));
                let blank = self.setup.samples(self.settings.blank_s);
                self.protocol.enter(Phase::Blank, blank);
            }
            Turn::Elapsed(_) => self.complete_letter(output),
            Turn::Event(event) if self.protocol.phase().is_some() => self.listen(event),
            _ => {}
        }
    }

    fn letter(&self) -> Option<Letter> {
        self.memory.block.get(self.protocol.trials_done()).copied()
    }

    fn class(&self) -> String {
        self.setup.classes[usize::from(self.protocol.run().tag == HARD)].clone()
    }

    fn show_letter(&mut self, output: &mut Output) {
        let Some(letter) = self.letter() else {
            return self.protocol.end_run(false);
        };
        let (now, settings) = (self.protocol.now(), &self.settings);
        let shape = Shape::label(Point::CENTRE, letter.shown, 0.5, Colour::WHITE);
        output.scene = Some(Scene::new(vec![shape]).stimulus(self.protocol.serial()));
        let key = match letter.target {
            true => &settings.target_key,
            false => &settings.other_key,
        };
        let length = self.setup.samples(settings.letter_s + settings.blank_s);
        let cue = Cue {
            class: self.class(),
            span: Span::new(now, now + length),
            key: Some(key.clone()),
        };
        output.emit(now, EventKind::Cue(cue));
        (self.memory.shown_at, self.memory.pressed) = (now, None);
        (self.protocol).enter(Phase::Letter, self.setup.samples(settings.letter_s));
    }

    fn listen(&mut self, event: &Event) {
        match &event.what {
            EventKind::Shown(shown) if shown.stimulus == self.protocol.serial() => {
                self.memory.shown_at = event.at;
            }
            // A key from before the letter appeared is a late answer to the last one.
            EventKind::Response(key) if event.at > self.memory.shown_at => {
                let target = key.eq_ignore_ascii_case(&self.settings.target_key);
                if target || key.eq_ignore_ascii_case(&self.settings.other_key) {
                    self.memory.pressed.get_or_insert((event.at, target));
                }
            }
            _ => {}
        }
    }

    fn complete_letter(&mut self, output: &mut Output) {
        let span = self.trial_span();
        let example = Example {
            class: self.class(),
            span,
            purpose: Purpose::Train,
            group: self.protocol.run_number() as u32,
        };
        output.emit(span.end, EventKind::Example(example));
        emit_trial(self.class(), span, output);
        let reply = self.memory.pressed.map(|(at, target)| Reply {
            target,
            reaction_ms: 1e3 * at.saturating_sub(self.memory.shown_at) as f64 / self.setup.rate_hz,
        });
        if self.memory.unscored > 0 {
            self.memory.unscored -= 1;
        } else if let (Some(letter), Some(tally)) = (self.letter(), self.memory.tallies.last_mut())
        {
            tally.count(letter.target, reply);
            output.metric("hit_rate", tally.hit_rate());
            output.metric("false_alarm_rate", tally.false_alarm_rate());
            output.metric("unanswered", tally.unanswered as f64);
            output.metric("reaction_ms", tally.reaction_ms().unwrap_or(f64::NAN));
            output.panel("N-back", tally_table(&self.memory.tallies));
        }
        self.protocol.complete_trial(0);
    }

    fn trial_span(&self) -> Span {
        let now = self.protocol.now();
        Span::new(self.protocol.trial_start().unwrap_or(now), now)
    }

    fn practise(&mut self, turn: Turn<Phase>, output: &mut Output) {
        match turn {
            Turn::TrialStart => {
                let length = self.setup.samples(PRACTICE_PIECE_S);
                self.protocol.enter(Phase::Practice, length);
            }
            Turn::Elapsed(_) => {
                let example = Example {
                    class: "practice".into(),
                    span: self.trial_span(),
                    purpose: Purpose::Context,
                    group: self.protocol.run_number() as u32,
                };
                output.emit(self.protocol.now(), EventKind::Example(example));
                self.protocol.complete_trial(0);
            }
            _ => {}
        }
    }

    fn monitor(&mut self, turn: Turn<Phase>, output: &mut Output) {
        let now = self.protocol.now();
        match (turn, self.segments.get(self.protocol.trials_done())) {
            (Turn::TrialStart, None) => {
                let limit = self.setup.samples(self.settings.monitor_s);
                let left = limit.saturating_sub(self.protocol.run_samples());
                self.protocol.enter(Phase::Task, left);
            }
            (Turn::TrialStart, Some(segment)) => {
                mark_segment(&segment.name, now, output);
                let name = Shape::label(Point::CENTRE, &segment.name, 0.1, Colour::GREY);
                output.scene = Some(Scene::new(vec![name]));
                self.begin_piece(segment.clone(), output);
            }
            (Turn::Elapsed(_), Some(segment)) if self.samples_left(segment) > 0 => {
                self.begin_piece(segment.clone(), output);
            }
            (Turn::Interrupted, Some(_)) => mark_segment(SEGMENT_END, now, output),
            (Turn::Elapsed(_), segment) => {
                let class = segment.and_then(|segment| segment.cue.clone());
                if let Some(class) = class.filter(|class| self.setup.classes.contains(class)) {
                    emit_trial(class, self.trial_span(), output);
                }
                self.protocol.complete_trial(0);
            }
            _ => {}
        }
    }

    fn samples_left(&self, segment: &TimedSegment) -> u64 {
        let length = self.setup.samples(segment.seconds);
        length.saturating_sub(self.trial_span().len() as u64)
    }

    /// A recording keeps only the onset of a cue, and each is judged offline by the window after
    /// it. So a segment of a class is cued again with each piece, for all that is left of it.
    fn begin_piece(&mut self, segment: TimedSegment, output: &mut Output) {
        let (left, piece) = (self.samples_left(&segment), self.setup.samples(CUE_EVERY_S));
        let is_scored = (segment.cue.as_ref()).is_some_and(|cue| self.setup.classes.contains(cue));
        let length = if is_scored && left >= 2 * piece {
            piece
        } else {
            left
        };
        if let Some(class) = segment.cue {
            let now = self.protocol.now();
            let cue = Cue {
                class,
                span: Span::new(now, now + left),
                key: None,
            };
            output.emit(now, EventKind::Cue(cue));
        }
        self.protocol.enter(Phase::Task, length);
    }
}

fn mark_segment(name: &str, at: u64, output: &mut Output) {
    output.emit(at, EventKind::Marker(format!("{SEGMENT_PREFIX}{name}")));
}

fn emit_trial(class: String, span: Span, output: &mut Output) {
    let trial = Trial {
        values: Vec::new(),
        class,
        span,
        probe: None,
        outcome: None,
    };
    output.emit(span.end, EventKind::Trial(trial));
}

fn tally_table(tallies: &[Tally]) -> Content {
    let rows = tallies.iter().map(|tally| {
        // A participant who has given up is not under load, whatever the block's label says.
        let given_up = tally.letters >= 10 && tally.share_right() < 0.6;
        Row::new(vec![
            tally.name.clone(),
            format!("{}/{}", tally.hits, tally.targets),
            tally.false_alarms.to_string(),
            tally.unanswered.to_string(),
            cell(tally.reaction_ms(), |ms| format!("{ms:.0} ms")),
        ])
        .mood(if given_up { Mood::Warning } else { Mood::Plain })
    });
    let columns = ["block", "hits", "false", "no key", "reaction"];
    Content::table(&columns, rows.collect(), tallies.len().checked_sub(1))
}
