//! The "Use the force!" game (Lotte 2008, §6.3): the brain switch lifts a spaceship.

use inion_sdk::{
    Action, Colour, Content, Decision, Description, Point, PortKind, Purpose, Result, Row, Scene,
    Setup, Shape, Span, Trial, params,
    protocol::{Paradigm, Protocol, RunPlan, Shell, Turn},
};
use serde::{Deserialize, Serialize};

/// The value that the two halves of a trial have in common.
const MOVEMENT: &str = "movement";

/// The tags of the runs that are no games.
const BASELINE: u32 = 1;
const FREE_PLAY: u32 = 2;

/// Shares of the full height for each decision. The rise is at the threshold, and grows with power.
const RISE: f32 = 0.03;
const FALL: f32 = 0.02;

params! {
    pub struct Settings {
        /// How long the participant relaxes for the baseline.
        baseline_s: f64 = 20.0, 7.0..=120.0;
        /// Time to try the switch before the games; 0 leaves it out.
        free_play_s: f64 = 60.0, 0.0..=3600.0;
        /// One game for each word, which says what kind of movement it asks for.
        games: Vec<String> = vec!["real".into(), "imagined".into()];
        /// Trials in one game.
        trials: usize = 10, 1..=200;
        /// The rest before each movement, which is not scored.
        rest_s: f64 = 4.0, 0.5..=60.0;
        /// The movement, during which the switch should stay off.
        move_s: f64 = 3.0, 0.5..=20.0;
        /// The time after it, in which the rebound should come.
        stop_s: f64 = 3.0, 0.5..=20.0;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Phase {
    Relax,
    Play,
    Rest,
    Move,
    Stop,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Memory {
    height: f32,
    /// In the present trial: whether the switch went on while moving, and after the stop.
    switched: [bool; 2],
    move_start: u64,
    /// The rows of the games that have ended.
    results: Vec<Row>,
}

/// Of the trials of a game in which neither half is void.
#[derive(Default)]
struct Score {
    n_trials: usize,
    n_hits: usize,
    n_false: usize,
}

impl Score {
    fn of(shell: &Shell<Spaceship>) -> Self {
        let (mut score, halves) = (Self::default(), Vec::from_iter(shell.trials()));
        for trial in halves.chunk_by(|a, b| a.number(MOVEMENT) == b.number(MOVEMENT)) {
            if let [moving, stopped] = trial {
                score.n_trials += 1;
                score.n_false += usize::from(!moving.is_won());
                score.n_hits += usize::from(stopped.is_won());
            }
        }
        score
    }

    fn margin(&self) -> i64 {
        self.n_hits as i64 - self.n_false as i64
    }

    fn p_value(&self) -> f64 {
        chance_of_margin(self.n_trials, self.margin())
    }

    fn row(&self, game: &str) -> Row {
        let (margin, p) = (self.margin(), format!("{:.3}", self.p_value()));
        Row::of(&[
            &game,
            &self.n_trials,
            &self.n_hits,
            &self.n_false,
            &margin,
            &p,
        ])
    }
}

pub struct Spaceship(Settings);

impl Settings {
    /// An example can begin at most 20 s in the past, so a longer baseline has several parts.
    fn baseline_parts(&self) -> f64 {
        (self.baseline_s / inion_sdk::HISTORY_S).ceil()
    }

    fn baseline(&self, run: RunPlan) -> RunPlan {
        let run = run.trials(self.baseline_parts() as usize).tag(BASELINE);
        run.then_fit()
            .instruction("Relax, keep still, and look at the ship.")
    }
}

impl Paradigm for Spaceship {
    type Params = Settings;
    type Phase = Phase;
    type Memory = Memory;

    fn describe() -> Description {
        let about = "Brain-switch game: hits minus false alarms lift a ship";
        Description::protocol("spaceship", about)
            .inputs(&[PortKind::Decisions])
            .outputs(&[PortKind::Panel])
            .action(Action::new("baseline", "Take the baseline again, as the next run").key('b'))
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<Phase>)> {
        setup.need_two_classes("such as [moving, rebound]")?;
        let mut plan = vec![settings.baseline(RunPlan::calibration("baseline"))];
        if settings.free_play_s > 0.0 {
            let run = RunPlan::test("free play").trials(1).tag(FREE_PLAY);
            plan.push(run.instruction("Move your feet, then stop.\nThe ship rises when you stop."));
        }
        plan.extend(settings.games.iter().map(|kind| {
            let run = RunPlan::test(format!("{kind} movement")).trials(settings.trials);
            run.instruction("Green: move your feet.\nRed: stop, and the ship rises.")
        }));
        Ok((Self(settings), Protocol::new(plan, setup)))
    }

    fn turn(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        let Self(settings) = self;
        match turn {
            Turn::RunStart => shell.memory.height = 0.0,
            Turn::Interrupted => shell.memory.switched = [false; 2],
            Turn::TrialStart => match shell.run().tag {
                BASELINE => shell.begin(
                    Phase::Relax,
                    settings.baseline_s / settings.baseline_parts(),
                ),
                FREE_PLAY => shell.begin(Phase::Play, settings.free_play_s),
                _ => shell.begin(Phase::Rest, settings.rest_s),
            },
            Turn::Elapsed(Phase::Relax) => {
                shell.example(
                    shell.setup.rest_name("rest"),
                    shell.phase_span(),
                    Purpose::Train,
                );
                shell.end_trial(0.0);
            }
            Turn::Elapsed(Phase::Play) => shell.end_trial(0.0),
            Turn::Elapsed(Phase::Rest) => {
                shell.memory.move_start = shell.now();
                shell.cue("feet", settings.move_s);
                shell.begin(Phase::Move, settings.move_s);
            }
            Turn::Elapsed(Phase::Move) => shell.begin(Phase::Stop, settings.stop_s),
            Turn::Elapsed(Phase::Stop) => complete(shell),
            Turn::Decision(decision) => fly(decision, shell),
            Turn::RunEnd { .. } if shell.trials().count() > 0 => {
                let row = Score::of(shell).row(&shell.run().name);
                shell.memory.results.push(row);
            }
            _ => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        const GROUND: f32 = -0.8;
        let side = [
            (0.0, 0.3),
            (0.08, 0.16),
            (0.08, 0.1),
            (0.26, 0.0),
            (0.06, 0.03),
        ];
        let outline = side
            .into_iter()
            .chain(side.into_iter().rev().map(|(x, y)| (-x, y)));
        let floor = GROUND + 1.1 * shell.memory.height;
        let (words, colour) = match shell.phase() {
            Some(Phase::Relax) => ("Relax", Colour::GREY),
            Some(Phase::Play) => ("Lift the ship", Colour::WHITE),
            Some(Phase::Move) => ("MOVE", Colour::GREEN),
            Some(Phase::Stop) => ("STOP MOVING", Colour::RED),
            Some(Phase::Rest) | None => ("", Colour::GREY),
        };
        let ground = [-0.7, 0.7].map(|x| Point::new(x, GROUND));
        let mut shapes = vec![
            Shape::line(ground.into(), Colour::GREY),
            Shape::polygon(
                outline.map(|(x, y)| Point::new(x, floor + y)).collect(),
                Colour::WHITE,
            ),
            Shape::text(0.0, 0.8, words, 0.16, colour),
        ];
        if ![BASELINE, FREE_PLAY].contains(&shell.run().tag) {
            let n_hits = Score::of(shell).n_hits + usize::from(shell.memory.switched[1]);
            let level = 1.4 * n_hits as f32 / self.0.trials as f32;
            let bar = |height: f32, colour| {
                Shape::rectangle(Point::new(0.88, GROUND + height / 2.0), 0.1, height, colour)
            };
            shapes.push(bar(1.4, Colour::GREY).outline());
            shapes.extend((n_hits > 0).then(|| bar(level, Colour::YELLOW)));
        }
        Scene::new(shapes)
    }

    fn figures(&self, shell: &mut Shell<Self>) {
        let score = Score::of(shell);
        let mut rows = shell.memory.results.clone();
        rows.extend(shell.is_in_run().then(|| score.row(&shell.run().name)));
        let output = &mut shell.output;
        output.metric("hits", score.n_hits as f64);
        output.metric("false_alarms", score.n_false as f64);
        output.metric("hit_minus_false", score.margin() as f64);
        output.metric("hit_minus_false_p", score.p_value());
        let columns = ["game", "trials", "hits", "false", "hit - false", "p"];
        output.panel("Games", Content::table(&columns, rows, None));
    }

    /// A trial is done again once, when the first of its halves is void.
    fn redo(&self, void: &Trial, class: usize, shell: &mut Shell<Self>) {
        if shell
            .trials()
            .any(|half| half.number(MOVEMENT) == void.number(MOVEMENT))
        {
            shell.add_trials(&[class]);
        }
    }

    fn act(&self, _: &str, _: &[String], shell: &mut Shell<Self>) -> Result<String> {
        shell.add_run(self.0.baseline(RunPlan::training("baseline")));
        Ok("the next run is a new baseline".into())
    }
}

fn fly(decision: &Decision, shell: &mut Shell<Spaceship>) {
    let on = decision.class == Some(1);
    let lift = RISE * decision.index.unwrap_or(1.0).clamp(1.0, 4.0) as f32;
    let flies = shell.is_running() && shell.run().tag != BASELINE;
    let change = if on && flies { lift } else { -FALL };
    shell.memory.height = (shell.memory.height + change).clamp(0.0, 1.0);
    match shell.phase() {
        Some(Phase::Move) => shell.memory.switched[0] |= on,
        Some(Phase::Stop) => shell.memory.switched[1] |= on,
        _ => {}
    }
}

/// Each half of a trial is a trial for inion, whose confusion matrix then shows the hits and false
/// alarms.
fn complete(shell: &mut Shell<Spaceship>) {
    let (stop, switched) = (
        shell.phase_span(),
        std::mem::take(&mut shell.memory.switched),
    );
    for (half, span) in [
        (0, Span::new(shell.memory.move_start, stop.start)),
        (1, stop),
    ] {
        let chosen = shell.name_of(usize::from(switched[half]));
        let trial =
            Trial::new(shell.name_of(half), span).outcome(Some(chosen), shell.seconds(span));
        shell.report(trial.value(MOVEMENT, shell.trials_done() + 1));
    }
    shell.end_trial(0.0);
}

/// The probability of at least this hit-minus-false score when each of the `2 n` halves switches
/// like a fair coin: `P(Binomial(2 n, ½) ≥ n + margin)`.
pub fn chance_of_margin(n_trials: usize, margin: i64) -> f64 {
    let n = 2 * n_trials as i64;
    let mut probability = 0.5f64.powi(n as i32);
    let mut tail = 0.0;
    for n_wrong in 0..=n_trials as i64 - margin {
        tail += probability;
        probability *= (n - n_wrong) as f64 / (n_wrong + 1) as f64;
    }
    tail.min(1.0)
}

#[cfg(test)]
mod tests {
    use inion_sdk::{Control, EventKind, testing::setup};

    use super::*;
    use crate::testing::Rig;

    const CLASSES: [&str; 2] = ["moving", "rebound"];

    #[test]
    fn a_game_counts_each_phase_once_and_ignores_rest() {
        let settings = Settings {
            baseline_s: 30.0,
            free_play_s: 0.0,
            trials: 4,
            ..Default::default()
        };
        let mut rig = Rig::<Spaceship>::new(settings, &setup(10.0, &[], &CLASSES));
        for seconds in [35, 1] {
            rig.wait(3);
            rig.send(EventKind::Control(Control::Start));
            rig.wait(10 * seconds);
        }
        // Whether the switch is on during rest, movement and stop.
        for trial in [
            [true, false, true],
            [false, true, true],
            [false, false, true],
            [true, false, false],
        ] {
            for (on, n_decisions) in trial.into_iter().zip([40, 30, 30]) {
                for _ in 0..n_decisions {
                    rig.step_deciding(10, on.then_some(1), 1.5);
                }
            }
        }
        assert_eq!(
            ["hits", "false_alarms", "hit_minus_false"].map(|name| rig.metric(name)),
            [3.0, 1.0, 2.0]
        );
        let lengths = rig
            .output
            .events
            .iter()
            .filter_map(|event| match &event.what {
                EventKind::Example(example) => Some(example.span.len()),
                _ => None,
            });
        assert_eq!(lengths.collect::<Vec<_>>(), [150, 150]);
    }

    #[test]
    fn the_chance_of_a_score_is_the_binomial_tail() {
        // scipy.stats.binom.sf(12, 20, 0.5) and sf(13, 20, 0.5)
        assert!((chance_of_margin(10, 3) - 0.131588).abs() < 1e-6);
        assert!((chance_of_margin(10, 4) - 0.057659).abs() < 1e-6);
        assert_eq!(chance_of_margin(10, -10), 1.0);
    }
}
