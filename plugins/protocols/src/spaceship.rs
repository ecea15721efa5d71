//! The "Use the force!" game (Lotte 2008, §6.3): the brain switch lifts a spaceship.

use inion_sdk::{
    Action, Colour, Content, Cue, Decision, Description, EventKind, Example, Input, Outcome,
    Output, Plugin, Point, PortKind, Purpose, Result, Role, Row, Scene, Setup, Shape, Span, State,
    Trial, decode, encode, params,
    protocol::{Progress, Protocol, RunPlan, Step, Turn},
};
use serde::{Deserialize, Serialize};

const STATE_VERSION: u32 = 1;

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
enum Phase {
    Relax,
    Play,
    Rest,
    Move,
    Stop,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Game {
    height: f32,
    /// In the present trial: whether the switch went on while moving, and after the stop.
    switched: [bool; 2],
    move_start: u64,
    n_false: usize,
    n_hits: usize,
    /// The cells of the results panel, for the games that have ended.
    results: Vec<Vec<String>>,
}

pub struct Spaceship {
    protocol: Protocol<Phase>,
    settings: Settings,
    rate_hz: f64,
    classes: [String; 2],
    game: Game,
}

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

impl Plugin for Spaceship {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Protocol,
            "spaceship",
            "Brain-switch game: hits minus false alarms lift a ship",
        )
        .inputs(&[PortKind::Decisions, PortKind::Events])
        .outputs(&[PortKind::Events, PortKind::Scene, PortKind::Panel])
        .action(Action::new("baseline", "Take the baseline again, as the next run").key('b'))
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let classes = setup.classes.clone().try_into();
        let classes = classes.map_err(|_| "it needs two classes, such as [moving, rebound]")?;
        let mut plan = vec![settings.baseline(RunPlan::calibration("baseline"))];
        if settings.free_play_s > 0.0 {
            let run = RunPlan::test("free play").trials(1).tag(FREE_PLAY);
            plan.push(run.instruction("Move your feet, then stop.\nThe ship rises when you stop."));
        }
        plan.extend(settings.games.iter().map(|kind| {
            let run = RunPlan::test(format!("{kind} movement")).trials(settings.trials);
            run.instruction("Green: move your feet.\nRed: stop, and the ship rises.")
        }));
        Ok(Self {
            protocol: Protocol::new(plan, setup),
            settings,
            rate_hz: setup.rate_hz,
            classes,
            game: Game::default(),
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            let height = self.game.height;
            match turn {
                Turn::RunStart => {
                    (self.game.height, self.game.n_hits, self.game.n_false) = (0.0, 0, 0);
                }
                Turn::TrialStart => self.start_trial(),
                Turn::Elapsed(phase) => self.end_phase(phase, output),
                Turn::Decision(decision) => {
                    self.fly(decision);
                    if self.game.height == height {
                        continue;
                    }
                }
                Turn::RunEnd { .. } if self.is_game() && self.protocol.trials_done() > 0 => {
                    let row = self.result();
                    self.game.results.push(row);
                }
                _ => continue,
            }
            if self.protocol.is_running() {
                output.scene = Some(self.scene());
            }
        }
        Ok(())
    }

    fn act(&mut self, _: &str, _: &[String]) -> Result<String> {
        self.protocol
            .add_run(self.settings.baseline(RunPlan::training("baseline")));
        Ok("the next run is a new baseline".into())
    }

    fn save(&self) -> State {
        encode(STATE_VERSION, &(self.protocol.progress(), &self.game))
    }

    fn restore(&mut self, state: &State) -> Result {
        let (progress, game): (Progress<Phase>, Game) = decode(STATE_VERSION, state)?;
        self.protocol.restore(progress);
        self.game = game;
        Ok(())
    }
}

impl Spaceship {
    fn is_game(&self) -> bool {
        ![BASELINE, FREE_PLAY].contains(&self.protocol.run().tag)
    }

    /// Gives the span that the phase will take.
    fn enter(&mut self, phase: Phase, seconds: f64) -> Span {
        let (now, n_samples) = (self.protocol.now(), (seconds * self.rate_hz).round() as u64);
        self.protocol.enter(phase, n_samples);
        Span::new(now, now + n_samples)
    }

    fn start_trial(&mut self) {
        let settings = &self.settings;
        let (phase, seconds) = match self.protocol.run().tag {
            BASELINE => (
                Phase::Relax,
                settings.baseline_s / settings.baseline_parts(),
            ),
            FREE_PLAY => (Phase::Play, settings.free_play_s),
            _ => (Phase::Rest, settings.rest_s),
        };
        self.game.switched = [false; 2];
        self.enter(phase, seconds);
    }

    fn end_phase(&mut self, phase: Phase, output: &mut Output) {
        let (now, span) = (self.protocol.now(), self.protocol.phase_span());
        match phase {
            Phase::Relax => {
                let example = Example {
                    class: "rest".into(),
                    span,
                    purpose: Purpose::Train,
                    group: self.protocol.serial(),
                };
                output.emit(now, EventKind::Example(example));
                self.protocol.complete_trial(0);
            }
            Phase::Play => self.protocol.complete_trial(0),
            Phase::Rest => {
                let span = self.enter(Phase::Move, self.settings.move_s);
                let class = "feet".into();
                output.emit(
                    now,
                    EventKind::Cue(Cue {
                        class,
                        span,
                        key: None,
                    }),
                );
                self.game.move_start = now;
            }
            Phase::Move => {
                self.enter(Phase::Stop, self.settings.stop_s);
            }
            Phase::Stop => {
                self.protocol.complete_trial(0);
                self.score([Span::new(self.game.move_start, span.start), span], output);
            }
        }
    }

    fn fly(&mut self, decision: &Decision) {
        let on = decision.class == Some(1);
        let lift = RISE * decision.index.unwrap_or(1.0).clamp(1.0, 4.0) as f32;
        let flies = self.protocol.is_running() && self.protocol.run().tag != BASELINE;
        let change = if on && flies { lift } else { -FALL };
        self.game.height = (self.game.height + change).clamp(0.0, 1.0);
        match self.protocol.phase() {
            Some(Phase::Move) => self.game.switched[0] |= on,
            Some(Phase::Stop) => self.game.switched[1] |= on,
            _ => {}
        }
    }

    /// Each half of a trial is a trial for inion, whose confusion matrix then shows the hits and
    /// false alarms.
    fn score(&mut self, spans: [Span; 2], output: &mut Output) {
        for (half, span) in spans.into_iter().enumerate() {
            let outcome = Outcome {
                chosen: Some(self.classes[usize::from(self.game.switched[half])].clone()),
                seconds: span.len() as f64 / self.rate_hz,
            };
            let trial = Trial {
                values: Vec::new(),
                class: self.classes[half].clone(),
                span,
                probe: None,
                outcome: Some(outcome),
            };
            output.emit(self.protocol.now(), EventKind::Trial(trial));
        }
        let game = &mut self.game;
        game.n_false += usize::from(game.switched[0]);
        game.n_hits += usize::from(std::mem::take(&mut game.switched)[1]);
        output.metric("hits", game.n_hits as f64);
        output.metric("false_alarms", game.n_false as f64);
        output.metric("hit_minus_false", self.margin() as f64);
        output.metric("hit_minus_false_p", self.p_value());
        let rows = self.game.results.iter().cloned().chain([self.result()]);
        let columns = ["game", "trials", "hits", "false", "hit - false", "p"];
        output.panel(
            "Games",
            Content::table(&columns, rows.map(Row::new).collect(), None),
        );
    }

    fn margin(&self) -> i64 {
        self.game.n_hits as i64 - self.game.n_false as i64
    }

    fn p_value(&self) -> f64 {
        chance_of_margin(self.protocol.trials_done(), self.margin())
    }

    fn result(&self) -> Vec<String> {
        let counts = [
            self.protocol.trials_done(),
            self.game.n_hits,
            self.game.n_false,
        ];
        let mut cells = vec![self.protocol.run().name.clone()];
        cells.extend(counts.map(|count| count.to_string()));
        cells.extend([self.margin().to_string(), format!("{:.3}", self.p_value())]);
        cells
    }

    fn scene(&self) -> Scene {
        const HULL: [(f32, f32); 8] = [
            (0.0, 0.3),
            (0.08, 0.16),
            (0.08, 0.1),
            (0.26, 0.0),
            (0.06, 0.03),
            (-0.06, 0.03),
            (-0.26, 0.0),
            (-0.08, 0.1),
        ];
        const GROUND: f32 = -0.8;
        let floor = GROUND + 1.1 * self.game.height;
        let outline = HULL.iter().chain(&[(-0.08, 0.16)]);
        let hull = outline.map(|(x, y)| Point::new(*x, floor + y)).collect();
        let (words, colour) = match self.protocol.phase() {
            Some(Phase::Relax) => ("Relax", Colour::GREY),
            Some(Phase::Play) => ("Lift the ship", Colour::WHITE),
            Some(Phase::Move) => ("MOVE", Colour::GREEN),
            Some(Phase::Stop) => ("STOP MOVING", Colour::RED),
            Some(Phase::Rest) | None => ("", Colour::GREY),
        };
        let mut shapes = vec![
            Shape::line(
                vec![Point::new(-0.7, GROUND), Point::new(0.7, GROUND)],
                Colour::GREY,
            ),
            Shape::polygon(hull, Colour::WHITE),
            Shape::label(Point::new(0.0, 0.8), words, 0.16, colour),
        ];
        if self.is_game() {
            let n_hits = self.game.n_hits + usize::from(self.game.switched[1]);
            let level = 1.4 * n_hits as f32 / self.settings.trials as f32;
            let bar = |height: f32, colour| {
                Shape::rectangle(Point::new(0.88, GROUND + height / 2.0), 0.1, height, colour)
            };
            shapes.push(bar(1.4, Colour::GREY).outline());
            shapes.extend((n_hits > 0).then(|| bar(level, Colour::YELLOW)));
        }
        Scene::new(shapes)
    }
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

    use inion_sdk::{
        Control, EventKind,
        testing::{Rig, setup},
    };

    use super::*;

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
