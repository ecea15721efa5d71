//! A race after the Cybathlon's BCI game (Benaroch 2021, §3.2). Each segment of the track wants
//! one command: the right one speeds the car up, and a wrong one slows it down.

mod commands;
#[cfg(test)]
mod tests;
mod view;

use inion_sdk::{
    Content, Cue, Decision, Description, EventKind, Input, Outcome, Output, Plugin,
    PortKind::{Decisions, Events, Panel, Scene},
    Result, Role, Row, Setup, Span, State, Trial, decode, encode, params,
    protocol::{Protocol, RunPlan, Step, Turn},
};
use serde::{Deserialize, Serialize};

use commands::Streak;

params! {
    pub struct Settings {
        /// Races in a session, each on a newly shuffled track.
        races: usize = 3, 0..=100;
        /// Segments of each class on a track.
        segments_per_class: usize = 4, 1..=100;
        /// The length of the track.
        length_m: f64 = 500.0, 10.0..=100000.0;
        /// A race stops after this time, and the distance counts.
        limit_s: f64 = 240.0, 1.0..=3600.0;
        /// The class that sends no command, if the profile has one.
        idle_class: String = "rest".into();
        /// Decisions in a row that must agree before a command is sent.
        agreeing: usize = 8, 1..=1000;
        /// The weight that each of them must exceed.
        threshold: f64 = 0.3, 0.0..=1.0;
        /// Metres a second after the right command, or in silence where none is wanted.
        fast_speed: f64 = 5.0, 0.1..=1000.0;
        /// Metres a second before the wanted command.
        rolling_speed: f64 = 2.5, 0.1..=1000.0;
        /// Metres a second after a wrong command.
        slow_speed: f64 = 1.25, 0.1..=1000.0;
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Gear {
    Slow,
    #[default]
    Rolling,
    Fast,
}

/// What the pilot has done, over a segment or a race.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Tally {
    n_samples: u64,
    metres: f64,
    right: usize,
    wrong: usize,
    decisions: usize,
    idle_decisions: usize,
}

/// The car in its present segment, as of the last change of gear.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Car {
    gear: Gear,
    streak: Streak,
    first_command: Option<usize>,
    tally: Tally,
}

pub struct Race {
    settings: Settings,
    setup: Setup,
    idle: Option<usize>,
    /// A trial is a segment, and a phase is a stretch in one gear.
    protocol: Protocol<()>,
    car: Car,
    /// The completed segments.
    race: Tally,
    results: Vec<Row>,
}

impl Plugin for Race {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Protocol,
            "race",
            "A Cybathlon-style race, driven by mental commands",
        )
        .inputs(&[Decisions, Events])
        .outputs(&[Events, Scene, Panel])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let idle = (setup.classes.iter()).position(|class| *class == settings.idle_class);
        if setup.classes.len() < 2 {
            return Err("a race needs two or more classes; list them under `classes`".into());
        }
        if idle.is_none() && !["", "rest"].contains(&settings.idle_class.as_str()) {
            return Err(format!(
                "idle_class is {}; it must be one of {}, or empty",
                settings.idle_class,
                setup.classes.join(", ")
            ));
        }
        let race = RunPlan::test("race")
            .balanced(setup.classes.len(), settings.segments_per_class)
            .instruction("Do the task named beside the car.\nThe right command makes it faster.");
        let plan = race.times(settings.races).collect();
        Ok(Self {
            protocol: Protocol::new(plan, setup).lead_in(setup.samples(3.0)),
            setup: setup.clone(),
            car: Car::default(),
            race: Tally::default(),
            results: Vec::new(),
            settings,
            idle,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            match turn {
                Turn::RunStart => self.race = Tally::default(),
                Turn::TrialStart => self.enter_segment(output),
                Turn::Decision(decision) if self.protocol.phase().is_some() => {
                    self.steer(decision, output);
                }
                Turn::Elapsed(()) => self.leave_segment(output),
                Turn::Interrupted => self.car = Car::default(),
                Turn::RunEnd { completed } => self.report(completed, output),
                _ => {}
            }
        }
        if self.protocol.is_running() {
            output.scene = Some(self.scene());
        }
        Ok(())
    }

    fn save(&self) -> State {
        let progress = self.protocol.progress();
        encode(1, &(progress, &self.car, &self.race, &self.results))
    }

    fn restore(&mut self, state: &State) -> Result {
        let progress;
        (progress, self.car, self.race, self.results) = decode(1, state)?;
        self.protocol.restore(progress);
        Ok(())
    }
}

impl Race {
    fn segment_length(&self) -> f64 {
        self.settings.length_m / self.protocol.run().classes.len().max(1) as f64
    }

    fn metres_per_sample(&self, gear: Gear) -> f64 {
        let speed = match gear {
            Gear::Slow => self.settings.slow_speed,
            Gear::Rolling => self.settings.rolling_speed,
            Gear::Fast => self.settings.fast_speed,
        };
        speed / self.setup.rate_hz
    }

    fn samples_in_gear(&self) -> u64 {
        (self.protocol.phase()).map_or(0, |()| self.protocol.phase_span().len() as u64)
    }

    /// Metres of the present segment that lie behind the car.
    fn covered(&self) -> f64 {
        let lately = self.samples_in_gear() as f64 * self.metres_per_sample(self.car.gear);
        (self.car.tally.metres + lately).min(self.segment_length())
    }

    fn distance(&self) -> f64 {
        self.race.metres + self.covered()
    }

    fn seconds(&self) -> f64 {
        let n_samples = self.race.n_samples + self.car.tally.n_samples + self.samples_in_gear();
        n_samples as f64 / self.setup.rate_hz
    }

    fn book_stretch(&mut self) {
        self.car.tally.metres = self.covered();
        self.car.tally.n_samples += self.samples_in_gear();
    }

    fn samples_to_go(&self, gear: Gear) -> u64 {
        let metres = self.segment_length() - self.car.tally.metres;
        // The allowance keeps a whole number of samples from being rounded up.
        (metres / self.metres_per_sample(gear) - 1e-6).ceil() as u64
    }

    fn samples_allowed(&self) -> u64 {
        let used = self.race.n_samples + self.car.tally.n_samples;
        self.setup
            .samples(self.settings.limit_s)
            .saturating_sub(used)
    }

    /// Drives on until the segment or the time ends.
    fn shift(&mut self, gear: Gear) {
        self.book_stretch();
        self.car.gear = gear;
        let n_samples = self.samples_to_go(gear).min(self.samples_allowed());
        self.protocol.enter((), n_samples);
    }

    fn class_name(&self, class: usize) -> String {
        self.setup.classes.get(class).cloned().unwrap_or_default()
    }

    fn enter_segment(&mut self, output: &mut Output) {
        let (now, class) = (self.protocol.now(), self.protocol.class());
        // The cue must last however slow the car is; the next one replaces it.
        let longest = self.samples_to_go(Gear::Slow).min(self.samples_allowed());
        let cue = Cue {
            class: self.class_name(class),
            span: Span::new(now, now + longest),
            key: None,
        };
        output.emit(now, EventKind::Cue(cue));
        self.shift(if Some(class) == self.idle {
            Gear::Fast
        } else {
            Gear::Rolling
        });
    }

    fn steer(&mut self, decision: &Decision, output: &mut Output) {
        let (agreeing, threshold) = (self.settings.agreeing, self.settings.threshold);
        let is_idle = |class: usize| Some(class) == self.idle;
        let idles = decision.class.is_some_and(|class| is_idle(class as usize));
        self.car.tally.decisions += 1;
        self.car.tally.idle_decisions += usize::from(idles);
        let command = self.car.streak.push(decision, agreeing, threshold);
        let Some(command) = command.filter(|&class| !is_idle(class)) else {
            return;
        };
        let marker = format!("command {}", self.class_name(command));
        output.emit(self.protocol.now(), EventKind::Marker(marker));
        self.car.first_command.get_or_insert(command);
        if command == self.protocol.class() {
            self.car.tally.right += 1;
            self.shift(Gear::Fast);
        } else {
            self.car.tally.wrong += 1;
            self.shift(Gear::Slow);
        }
    }

    fn leave_segment(&mut self, output: &mut Output) {
        self.book_stretch();
        let (arrived, out_of_time) = (
            self.samples_to_go(self.car.gear) == 0,
            self.samples_allowed() == 0,
        );
        let Car {
            first_command,
            tally,
            ..
        } = std::mem::take(&mut self.car);
        self.race.n_samples += tally.n_samples;
        self.race.metres += tally.metres;
        self.race.right += tally.right;
        self.race.wrong += tally.wrong;
        self.race.decisions += tally.decisions;
        self.race.idle_decisions += tally.idle_decisions;
        if arrived {
            let now = self.protocol.now();
            let trial = Trial {
                values: Vec::new(),
                class: self.class_name(self.protocol.class()),
                span: Span::new(now - tally.n_samples, now),
                probe: None,
                outcome: Some(Outcome {
                    chosen: (first_command.or(self.idle)).map(|class| self.class_name(class)),
                    seconds: tally.n_samples as f64 / self.setup.rate_hz,
                }),
            };
            output.emit(now, EventKind::Trial(trial));
            self.protocol.complete_trial(0);
        }
        if out_of_time {
            self.protocol.end_run(true);
        }
    }

    fn report(&mut self, completed: bool, output: &mut Output) {
        let (race, seconds) = (self.race, self.seconds());
        let idle_share = race.idle_decisions as f64 / race.decisions.max(1) as f64;
        let time = if self.protocol.run().trials == Some(self.protocol.trials_done()) {
            output.metric("race_time_s", seconds);
            format!("{seconds:.1} s")
        } else {
            (if completed { "out of time" } else { "aborted" }).into()
        };
        output.metric("race_distance_m", race.metres);
        output.metric("right_commands", race.right as f64);
        output.metric("wrong_commands", race.wrong as f64);
        output.metric("idle_share", idle_share);
        self.results.push(Row::new(vec![
            self.protocol.run().name.clone(),
            time,
            format!("{:.1} m", race.metres),
            race.right.to_string(),
            race.wrong.to_string(),
            format!("{:.0}%", 100.0 * idle_share),
        ]));
        let columns = ["run", "time", "distance", "right", "wrong", "idle"];
        output.panel(
            "Races",
            Content::table(&columns, self.results.clone(), None),
        );
    }
}
