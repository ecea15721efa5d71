//! A race after the Cybathlon's BCI game (Benaroch 2021, §3.2). Each segment of the track wants
//! one command: the right one speeds the car up, and a wrong one slows it down.

#[cfg(test)]
mod tests;
mod view;

use inion_sdk::{
    Content, Decision, Description, PortKind, Result, Row, Scene, Setup, Trial, params,
    protocol::{Paradigm, Protocol, RunPlan, Shell, Turn},
    self_paced::Streak,
};
use serde::{Deserialize, Serialize};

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
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Tally {
    n_samples: u64,
    metres: f64,
    right: usize,
    wrong: usize,
    decisions: usize,
    idle_decisions: usize,
}

/// The car in its present segment, as of the last change of gear.
#[derive(Default, Serialize, Deserialize)]
struct Car {
    gear: Gear,
    streak: Streak,
    first_command: Option<usize>,
    tally: Tally,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Memory {
    car: Car,
    /// The segments behind the car that are not void, each with the sample at which it ended.
    segments: Vec<(u64, Tally)>,
    results: Vec<Row>,
}

impl Memory {
    fn race(&self) -> Tally {
        self.segments
            .iter()
            .fold(Tally::default(), |sum, (_, one)| Tally {
                n_samples: sum.n_samples + one.n_samples,
                metres: sum.metres + one.metres,
                right: sum.right + one.right,
                wrong: sum.wrong + one.wrong,
                decisions: sum.decisions + one.decisions,
                idle_decisions: sum.idle_decisions + one.idle_decisions,
            })
    }
}

/// A trial is a segment, and a phase is a stretch in one gear.
pub struct Race {
    settings: Settings,
    idle: Option<usize>,
    segment_m: f64,
}

impl Paradigm for Race {
    type Params = Settings;
    type Phase = ();
    type Memory = Memory;

    fn describe() -> Description {
        Description::protocol("race", "A Cybathlon-style race, driven by mental commands")
            .inputs(&[PortKind::Decisions])
            .outputs(&[PortKind::Panel])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<()>)> {
        let idle = setup.class_index(&setup.rest_name(&settings.idle_class));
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
        let segment_m = settings.length_m / race.classes.len() as f64;
        let protocol = Protocol::new(race.times(settings.races).collect(), setup);
        Ok((
            Self {
                settings,
                idle,
                segment_m,
            },
            protocol.lead_in(setup.samples(3.0)),
        ))
    }

    fn turn(&self, turn: Turn<()>, shell: &mut Shell<Self>) {
        match turn {
            Turn::RunStart => shell.memory.segments.clear(),
            Turn::TrialStart => {
                // The cue must last however slow the car is; the next one replaces it.
                let longest = self.samples_to_drive(Gear::Slow, shell);
                shell.cue(shell.class_name(), longest as f64 / shell.setup.rate_hz);
                let is_idle = Some(shell.class()) == self.idle;
                self.shift(if is_idle { Gear::Fast } else { Gear::Rolling }, shell);
            }
            Turn::Decision(decision) if shell.phase().is_some() => self.steer(decision, shell),
            Turn::Elapsed(()) => self.leave_segment(shell),
            Turn::Interrupted => shell.memory.car = Car::default(),
            Turn::RunEnd { completed } => report(completed, shell),
            _ => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        Scene::new([self.road(shell), self.dashboard(shell)].concat())
    }

    /// A void segment costs no time, and comes again at the end of the track.
    fn redo(&self, trial: &Trial, class: usize, shell: &mut Shell<Self>) {
        shell
            .memory
            .segments
            .retain(|(end, _)| *end != trial.span.end);
        shell.add_trials(&[class]);
    }
}

impl Race {
    fn metres_per_sample(&self, gear: Gear, shell: &Shell<Self>) -> f64 {
        let speed = match gear {
            Gear::Slow => self.settings.slow_speed,
            Gear::Rolling => self.settings.rolling_speed,
            Gear::Fast => self.settings.fast_speed,
        };
        speed / shell.setup.rate_hz
    }

    /// The present segment's tally, with the stretch since the last change of gear.
    fn segment_so_far(&self, shell: &Shell<Self>) -> Tally {
        let Car { gear, tally, .. } = shell.memory.car;
        let n_samples = shell
            .phase()
            .map_or(0, |()| shell.phase_span().len() as u64);
        let metres = n_samples as f64 * self.metres_per_sample(gear, shell);
        Tally {
            n_samples: tally.n_samples + n_samples,
            metres: (tally.metres + metres).min(self.segment_m),
            ..tally
        }
    }

    fn samples_to_go(&self, gear: Gear, shell: &Shell<Self>) -> u64 {
        let metres = self.segment_m - shell.memory.car.tally.metres;
        // The allowance keeps a whole number of samples from being rounded up.
        (metres / self.metres_per_sample(gear, shell) - 1e-6).ceil() as u64
    }

    fn samples_allowed(&self, shell: &Shell<Self>) -> u64 {
        let used = shell.memory.race().n_samples + shell.memory.car.tally.n_samples;
        shell
            .setup
            .samples(self.settings.limit_s)
            .saturating_sub(used)
    }

    /// Until the segment or the time ends.
    fn samples_to_drive(&self, gear: Gear, shell: &Shell<Self>) -> u64 {
        self.samples_to_go(gear, shell)
            .min(self.samples_allowed(shell))
    }

    fn shift(&self, gear: Gear, shell: &mut Shell<Self>) {
        shell.memory.car.tally = self.segment_so_far(shell);
        shell.memory.car.gear = gear;
        shell.begin_until((), shell.now() + self.samples_to_drive(gear, shell));
    }

    /// A command needs several sure decisions in a row (Benaroch 2021, §3.2.4).
    fn steer(&self, decision: &Decision, shell: &mut Shell<Self>) {
        let (cued, car) = (shell.class(), &mut shell.memory.car);
        let is_idle = |class: u32| Some(class as usize) == self.idle;
        let is_sure =
            |class: &u32| decision.weights.get(*class as usize) > Some(&self.settings.threshold);
        car.tally.decisions += 1;
        car.tally.idle_decisions += usize::from(decision.class.is_some_and(is_idle));
        let command = car
            .streak
            .push(decision.class.filter(is_sure), self.settings.agreeing, 0);
        if let Some(command) = command
            .filter(|&class| !is_idle(class))
            .map(|class| class as usize)
        {
            car.first_command.get_or_insert(command);
            car.tally.right += usize::from(command == cued);
            car.tally.wrong += usize::from(command != cued);
            shell.mark(format!("command {}", shell.name_of(command)));
            self.shift(
                if command == cued {
                    Gear::Fast
                } else {
                    Gear::Slow
                },
                shell,
            );
        }
    }

    fn leave_segment(&self, shell: &mut Shell<Self>) {
        shell.memory.car.tally = self.segment_so_far(shell);
        let has_arrived = self.samples_to_go(shell.memory.car.gear, shell) == 0;
        let is_out_of_time = self.samples_allowed(shell) == 0;
        let (car, span) = (std::mem::take(&mut shell.memory.car), shell.trial_span());
        shell.memory.segments.push((span.end, car.tally));
        if has_arrived {
            let chosen = (car.first_command.or(self.idle)).map(|class| shell.name_of(class));
            let trial = Trial::new(shell.class_name(), span)
                .outcome(chosen, shell.seconds(span))
                .value("right_commands", car.tally.right)
                .value("wrong_commands", car.tally.wrong);
            shell.report(trial);
            shell.end_trial(0.0);
        }
        if is_out_of_time {
            shell.end_run(true);
        }
    }
}

fn report(completed: bool, shell: &mut Shell<Race>) {
    let race = shell.memory.race();
    let seconds = race.n_samples as f64 / shell.setup.rate_hz;
    let idle_share = race.idle_decisions as f64 / race.decisions.max(1) as f64;
    let time = if shell.run().trials == Some(shell.trials().count()) {
        shell.output.metric("race_time_s", seconds);
        format!("{seconds:.1} s")
    } else if shell.n_trials() == Some(shell.trials_done()) {
        "too many void".into()
    } else {
        (if completed { "out of time" } else { "aborted" }).into()
    };
    let (distance, idle) = (
        format!("{:.1} m", race.metres),
        format!("{:.0}%", 100.0 * idle_share),
    );
    let row = Row::of(&[
        &shell.run().name,
        &time,
        &distance,
        &race.right,
        &race.wrong,
        &idle,
    ]);
    let Shell { memory, output, .. } = shell;
    memory.results.push(row);
    output.metric("race_distance_m", race.metres);
    output.metric("right_commands", race.right as f64);
    output.metric("wrong_commands", race.wrong as f64);
    output.metric("idle_share", idle_share);
    let columns = ["run", "time", "distance", "right", "wrong", "idle"];
    output.panel(
        "Races",
        Content::table(&columns, memory.results.clone(), None),
    );
}
