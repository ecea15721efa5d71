//! A workload session: N-back calibration, practice, and monitoring (Lotte 2016, §3.2.2).

mod block;
mod plan;
#[cfg(test)]
mod tests;

use inion_sdk::{
    Action, ArgumentKind, Colour, Description, EventKind, Point, PortKind, Purpose, Result, Scene,
    Setup, Shape, Span, Trial,
    labels::{SEGMENT_END, SEGMENT_PREFIX},
    protocol::{Paradigm, Protocol, Shell, Turn},
};
use serde::{Deserialize, Serialize};

use block::{Letter, SCORED, TARGET, Tally, draw_block, tally_table};
use plan::{HARD, MONITORING, PRACTICE, PRACTICE_PIECE_S, Settings, TimedSegment};

/// The length of a trial in the profile's `recorded` variant.
const CUE_EVERY_S: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Phase {
    Letter,
    Blank,
    Task,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Memory {
    block: Vec<Letter>,
    /// Each block's name and answers.
    tallies: Vec<(String, Tally)>,
    /// When the first key for the present letter came, and whether it was the target key.
    pressed: Option<(u64, bool)>,
    /// Letters that cannot be answered, because a pause came between them and their match.
    unscored: usize,
}

pub struct NBack {
    settings: Settings,
    segments: Vec<TimedSegment>,
}

impl Paradigm for NBack {
    type Params = Settings;
    type Phase = Phase;
    type Memory = Memory;

    fn describe() -> Description {
        let about = "N-back calibration, then workload monitoring during an outside task";
        let segment = Action::new("segment", "Name the task segment that begins now").key('g');
        Description::protocol("n-back", about)
            .outputs(&[PortKind::Panel])
            .action(segment.argument("name", ArgumentKind::Text))
            .action(Action::new("end-segment", "End the present segment").key('e'))
            .action(Action::new("finish", "Complete the monitoring run").key('f'))
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<Phase>)> {
        setup.need_two_classes("low load first")?;
        let (segments, runs) = (settings.timed_segments()?, settings.plan()?);
        Ok((Self { settings, segments }, Protocol::new(runs, setup)))
    }

    fn turn(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        match (shell.run().tag, turn) {
            (MONITORING, turn) => self.monitor(turn, shell),
            (PRACTICE, Turn::TrialStart) => shell.begin(Phase::Task, PRACTICE_PIECE_S),
            (PRACTICE, Turn::Elapsed(_)) => {
                let group = shell.run_number() as u32;
                shell.example_in(group, "practice", shell.trial_span(), Purpose::Context);
                shell.end_trial(0.0);
            }
            (PRACTICE, _) => {}
            (_, turn) => self.calibrate(turn, shell),
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        let shape = match shell.phase() {
            Some(Phase::Letter) => letter(shell)
                .map(|letter| Shape::label(Point::CENTRE, letter.shown, 0.5, Colour::WHITE)),
            Some(Phase::Task) if shell.run().tag == MONITORING => {
                (self.segments.get(shell.trials_done()))
                    .map(|segment| Shape::label(Point::CENTRE, &segment.name, 0.1, Colour::GREY))
            }
            _ => None,
        };
        Scene::new(Vec::from_iter(shape))
    }

    fn flicker_hz(&self) -> Vec<f32> {
        let is_fast = self.settings.letter_s + self.settings.blank_s <= 1.0 / 3.0;
        Vec::from_iter((is_fast && self.settings.blocks > 0).then_some(0.0))
    }

    fn figures(&self, shell: &mut Shell<Self>) {
        let tally = Tally::of(shell.trials());
        if tally.letters > 0
            && let Some(last) = shell.memory.tallies.last_mut()
        {
            tally.report(&mut shell.output);
            last.1 = tally;
            shell
                .output
                .panel("N-back", tally_table(&shell.memory.tallies));
        }
    }

    /// A letter depends on those before it, and a segment on the outside task.
    fn redo(&self, _: &Trial, _: usize, _: &mut Shell<Self>) {}

    fn act(&self, action: &str, arguments: &[String], shell: &mut Shell<Self>) -> Result<String> {
        let name = arguments.join(" ");
        match (action, name.trim()) {
            ("segment", "") => Err("give the segment a name".into()),
            ("segment", name) => {
                mark_segment(name, shell);
                Ok(format!("segment {name} begins"))
            }
            ("end-segment", _) => {
                mark_segment(SEGMENT_END, shell);
                Ok("no segment is open now".into())
            }
            ("finish", _) if shell.is_in_run() && shell.run().tag == MONITORING => {
                shell.end_run(true);
                Ok("the monitoring run is complete".into())
            }
            ("finish", _) => Err("no monitoring run is open; abort ends any other run".into()),
            _ => Err(format!("no action named {action}")),
        }
    }
}

impl NBack {
    fn calibrate(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        let settings = &self.settings;
        let n_back = settings.n_back(shell.run().tag);
        match (turn, letter(shell)) {
            (Turn::RunStart, _) => {
                let run = shell.run().clone();
                let below = |count| shell.random(0, count as u64 - 1) as usize;
                let n_letters = run.trials.unwrap_or_default();
                shell.memory.block = draw_block(n_back, n_letters, settings.target_share, below);
                shell.memory.unscored = 0;
                shell.memory.tallies.push((run.name, Tally::default()));
            }
            (Turn::Resumed, _) => shell.memory.unscored = n_back,
            (Turn::TrialStart, None) => shell.end_run(false),
            (Turn::TrialStart, Some(letter)) => {
                let key = Some(settings.key(letter.target));
                shell.cue_key(
                    block_class(shell),
                    settings.letter_s + settings.blank_s,
                    key,
                );
                shell.present();
                shell.memory.pressed = None;
                shell.begin(Phase::Letter, settings.letter_s);
            }
            (Turn::Elapsed(Phase::Letter), _) => shell.begin(Phase::Blank, settings.blank_s),
            (Turn::Elapsed(_), Some(letter)) => self.complete_letter(letter, shell),
            // A key from before the letter appeared is a late answer to the last one.
            (Turn::Event(event), _) if shell.phase().is_some() && event.at > shown_at(shell) => {
                let is_key = |target: &bool| matches!(&event.what, EventKind::Response(key) if key.eq_ignore_ascii_case(settings.key(*target)));
                if let Some(target) = [true, false].into_iter().find(is_key) {
                    shell.memory.pressed.get_or_insert((event.at, target));
                }
            }
            _ => {}
        }
    }

    fn complete_letter(&self, letter: Letter, shell: &mut Shell<Self>) {
        let (class, span) = (block_class(shell), shell.trial_span());
        shell.example_in(shell.run_number() as u32, &class, span, Purpose::Train);
        let response = shell.memory.pressed.map(|(at, target)| {
            (
                self.settings.key(target),
                shell.seconds(Span::new(shown_at(shell), at)),
            )
        });
        let trial = Trial::new(class, span)
            .value("letter", letter.shown.to_string())
            .value(TARGET, letter.target)
            .value(SCORED, shell.memory.unscored == 0)
            .response(response, self.settings.key(letter.target));
        shell.memory.unscored = shell.memory.unscored.saturating_sub(1);
        shell.report(trial);
        shell.end_trial(0.0);
    }

    fn monitor(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        match (turn, self.segments.get(shell.trials_done())) {
            (Turn::TrialStart, None) => {
                let limit = shell.setup.samples(self.settings.monitor_s);
                let left = limit.saturating_sub(shell.run_samples());
                shell.enter(Phase::Task, left);
            }
            (Turn::TrialStart, Some(segment)) => {
                mark_segment(&segment.name, shell);
                begin_piece(segment, shell);
            }
            (Turn::Elapsed(_), Some(segment)) if !left_of(segment, shell).is_empty() => {
                begin_piece(segment, shell);
            }
            (Turn::Interrupted, Some(_)) => mark_segment(SEGMENT_END, shell),
            (Turn::Elapsed(_), segment) => {
                if let Some(segment) = segment.filter(|one| shell.setup.classes.contains(&one.cue))
                {
                    let trial = Trial::new(&segment.cue, shell.trial_span());
                    shell.report(trial.value("segment", segment.name.as_str()));
                }
                shell.end_trial(0.0);
            }
            _ => {}
        }
    }
}

fn letter(shell: &Shell<NBack>) -> Option<Letter> {
    shell.memory.block.get(shell.trials_done()).copied()
}

fn block_class(shell: &Shell<NBack>) -> String {
    shell.name_of(usize::from(shell.run().tag == HARD))
}

fn shown_at(shell: &Shell<NBack>) -> u64 {
    shell.onset().unwrap_or(shell.trial_span().start)
}

fn left_of(segment: &TimedSegment, shell: &Shell<NBack>) -> Span {
    let end = shell.trial_span().start + shell.setup.samples(segment.seconds);
    Span::new(shell.now(), end)
}

/// A recording keeps only the onset of a cue, and each is judged offline by the window after
/// it. So a segment of a class is cued again with each piece, for all that is left of it.
fn begin_piece(segment: &TimedSegment, shell: &mut Shell<NBack>) {
    let left_s = shell.seconds(left_of(segment, shell));
    if !segment.cue.is_empty() {
        shell.cue(&segment.cue, left_s);
    }
    let is_cut = shell.setup.classes.contains(&segment.cue) && left_s >= 2.0 * CUE_EVERY_S;
    shell.begin(Phase::Task, if is_cut { CUE_EVERY_S } else { left_s });
}

fn mark_segment(name: &str, shell: &mut Shell<NBack>) {
    shell.mark(format!("{SEGMENT_PREFIX}{name}"));
}
