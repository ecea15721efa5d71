//! A virtual museum, explored with three mental commands.
//!
//! After Lotte 2008, chapter 7.

pub mod guide;
pub mod plan;
mod scene;
#[cfg(test)]
mod tests;
pub mod visitor;

use inion_math::{random::Random, stats::mean};
use inion_sdk::{
    Content, Cue, Description, EventKind, Input, Mood, Output, Plugin, PortKind, Result, Role, Row,
    Rows, Scene, Setup, Span, State, decode, encode, params,
    protocol::{Protocol, RunPlan, Step, Turn},
};
use serde::{Deserialize, Serialize};

use inion_sdk::self_paced::Streak;
use plan::{Plan, Route};
use visitor::{Command, Mode, Visitor};

const STATE_VERSION: u32 = 1;
const TICK_S: f64 = 0.125;
const CUE_S: f64 = 3.0;
const MAX_BLOCKS: usize = 20;

/// In the order of the lowest bit of a run's tag; the other bits are the route.
const TECHNIQUES: [&str; 2] = ["high", "low"];

params! {
    pub struct Settings {
        /// The walls, each from one point to another, in metres with y up the plan.
        walls: Rows = Rows::new(&[
            &["0", "0", "10", "0"], &["10", "0", "10", "5"], &["10", "5", "0", "5"],
            &["0", "5", "0", "0"], &["5", "0", "5", "3"],
        ]), columns ["x1", "y1", "x2", "y2"];
        /// The points of interest, each a waypoint or an artwork.
        places: Rows = Rows::new(&[
            &["entrance", "waypoint", "2", "1"], &["doorway", "waypoint", "5", "4"],
            &["statue", "artwork", "9", "1"],
        ]), columns ["name", "kind", "x", "y"];
        /// The routes, with the first view in degrees clockwise from the top of the plan.
        routes: Rows = Rows::new(&[&["short", "entrance", "0", "statue"]]), columns ["name", "from", "facing", "to"];
        /// Each block takes every route once, by choosing places (high) or by steering (low).
        blocks: Vec<String> = ["low", "high", "high", "low"].map(String::from).into();
        /// A route is given up after this long.
        limit_s: f64 = 1800.0, 1.0..=36000.0;
        /// How many identical decisions in a row make a command.
        dwell: usize = 7, 1..=1000;
        /// How many decisions after a command are ignored. Steering ignores none.
        refractory: usize = 7, 0..=1000;
        /// The field of view, in which places can be chosen.
        view_degrees: f64 = 120.0, 20.0..=360.0;
        /// One turn when looking around.
        turn_degrees: f64 = 45.0, 1.0..=180.0;
        /// The speed of the walk to a chosen place, in metres per second.
        speed_m_s: f64 = 1.4, 0.1..=20.0;
        /// One turn when steering.
        steering_degrees: f64 = 15.0, 1.0..=90.0;
        /// One step when steering.
        step_m: f64 = 0.25, 0.01..=1.0;
        /// Whether to mark the best next command as a cue. The simulator follows it; a participant
        /// never sees it.
        guide: bool = true;
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Journey {
    /// The run's tag.
    tag: u32,
    visitor: Visitor,
    streak: Streak,
    seconds: f64,
    n_commands: usize,
    arrived: bool,
    /// The last cue's class, where none is rest, and its end.
    cued: Option<(Option<usize>, u64)>,
}

impl Journey {
    fn technique(&self) -> usize {
        self.tag as usize % 2
    }

    fn route<'a>(&self, plan: &'a Plan) -> &'a Route {
        &plan.routes[(self.tag as usize / 2).min(plan.routes.len() - 1)]
    }
}

pub struct Museum {
    protocol: Protocol<()>,
    plan: Plan,
    settings: Settings,
    classes: Vec<String>,
    rate_hz: f64,
    journey: Option<Journey>,
    done: Vec<Journey>,
    drawn: Option<Scene>,
}

impl Plugin for Museum {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Protocol,
            "museum",
            "Three commands lead through a museum, by choices or by steering",
        )
        .inputs(&[PortKind::Decisions, PortKind::Events])
        .outputs(&[PortKind::Events, PortKind::Scene, PortKind::Panel])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        if setup.classes.len() != Command::ALL.len() {
            return Err(
                "it needs three classes, for left, right and undo: [left, right, feet]".into(),
            );
        }
        if settings.blocks.len() > MAX_BLOCKS {
            return Err(format!("blocks can have at most {MAX_BLOCKS} entries"));
        }
        let plan = Plan::read(&settings.walls, &settings.places, &settings.routes)?;
        let (mut random, mut runs) = (Random::new(setup.seed), Vec::new());
        for block in &settings.blocks {
            let technique = TECHNIQUES
                .iter()
                .position(|word| block.eq_ignore_ascii_case(word));
            let technique =
                technique.ok_or_else(|| format!("a block is high or low, not {block}"))?;
            let mut routes: Vec<(usize, &Route)> = plan.routes.iter().enumerate().collect();
            random.shuffle(&mut routes);
            runs.extend(routes.into_iter().map(|(index, route)| {
                let tag = (2 * index + technique) as u32;
                let run = RunPlan::test(format!("{}, {}-level", route.name, TECHNIQUES[technique]));
                run.trials(1)
                    .tag(tag)
                    .instruction(format!("Go to {}.", plan.places[route.to].name))
            }));
        }
        Ok(Self {
            protocol: Protocol::new(runs, setup),
            plan,
            settings,
            classes: setup.classes.clone(),
            rate_hz: setup.rate_hz,
            journey: None,
            done: Vec::new(),
            drawn: None,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            match turn {
                Turn::RunStart => self.set_out(),
                // After a pause the visitor goes on from the same spot, and so does the clock.
                Turn::TrialStart => {
                    self.drawn = None;
                    self.protocol.enter((), self.samples(TICK_S));
                }
                Turn::Elapsed(()) => self.tick(output),
                Turn::Decision(decision) if decision.probe.is_none() => self.listen(decision.class),
                Turn::RunEnd { .. } => self.report(output),
                _ => continue,
            }
            if self.protocol.phase().is_some() {
                self.show(output);
            }
        }
        Ok(())
    }

    fn save(&self) -> State {
        let size = (self.plan.places.len(), self.plan.routes.len());
        encode(
            STATE_VERSION,
            &(self.protocol.progress(), size, &self.journey, &self.done),
        )
    }

    fn restore(&mut self, state: &State) -> Result {
        let (progress, size, journey, done): (_, (usize, usize), _, _) =
            decode(STATE_VERSION, state)?;
        if size != (self.plan.places.len(), self.plan.routes.len()) {
            return Err("the saved visit is to a museum with other places or routes".into());
        }
        self.protocol.restore(progress);
        (self.journey, self.done, self.drawn) = (journey, done, None);
        Ok(())
    }
}

impl Museum {
    fn samples(&self, seconds: f64) -> u64 {
        (seconds * self.rate_hz).ceil() as u64
    }

    fn set_out(&mut self) {
        let tag = self.protocol.run().tag;
        let mode = if tag % 2 == 1 {
            Mode::Steering
        } else {
            Mode::Root
        };
        self.journey = self.plan.routes.get(tag as usize / 2).map(|route| Journey {
            tag,
            visitor: Visitor::start(&self.plan, route, mode),
            streak: Streak::default(),
            seconds: 0.0,
            n_commands: 0,
            arrived: false,
            cued: None,
        });
    }

    fn listen(&mut self, class: Option<u32>) {
        let Some(journey) = self.journey.as_mut() else {
            return;
        };
        let class = class.filter(|_| self.protocol.phase().is_some());
        let steers = journey.visitor.mode == Mode::Steering;
        let refractory = if steers { 0 } else { self.settings.refractory };
        let fired = journey.streak.push(class, self.settings.dwell, refractory);
        if let Some(&command) = fired.and_then(|class| Command::ALL.get(class as usize)) {
            journey.visitor.obey(command, &self.plan, &self.settings);
            journey.n_commands += 1;
        }
    }

    fn tick(&mut self, output: &mut Output) {
        let seconds = self.protocol.phase_span().len() as f64 / self.rate_hz;
        let (now, cue_samples) = (self.protocol.now(), self.samples(CUE_S));
        let Some(journey) = self.journey.as_mut() else {
            return self.protocol.end_run(false);
        };
        let (plan, settings) = (&self.plan, &self.settings);
        let route = journey.route(plan);
        journey.seconds += seconds;
        journey.visitor.walk(seconds * settings.speed_m_s, plan);
        journey.arrived = journey.visitor.has_arrived(plan, route);
        let over = journey.arrived || journey.seconds >= settings.limit_s;

        if settings.guide {
            let advice = guide::advice(&journey.visitor, plan, route, settings);
            let class = advice.filter(|_| !over).map(|command| command as usize);
            if journey
                .cued
                .is_none_or(|(old, end)| old != class || end <= now)
            {
                let span = Span::new(now, now + cue_samples);
                journey.cued = Some((class, span.end));
                let class = class.map_or("rest", |class| &self.classes[class]).into();
                output.emit(
                    now,
                    EventKind::Cue(Cue {
                        class,
                        span,
                        key: None,
                    }),
                );
            }
        }
        match over {
            true => self.protocol.complete_trial(0),
            false => self.protocol.enter((), self.samples(TICK_S)),
        }
    }

    fn show(&mut self, output: &mut Output) {
        let Some(journey) = &self.journey else {
            return;
        };
        let (plan, settings) = (&self.plan, &self.settings);
        let last_step = settings.dwell.max(2) as f32 - 1.0;
        let sizes = [0, 1, 2].map(|class| journey.streak.length_of(class) as f32 / last_step);
        let scene = Some(scene::draw(
            plan,
            journey.route(plan),
            &journey.visitor,
            sizes,
            settings,
        ));
        if scene != self.drawn {
            output.scene.clone_from(&scene);
            self.drawn = scene;
        }
    }

    fn report(&mut self, output: &mut Output) {
        let Some(journey) = self.journey.take() else {
            return;
        };
        output.metric("route_seconds", journey.seconds);
        output.metric("route_commands", journey.n_commands as f64);
        output.metric("route_completed", f64::from(journey.arrived));
        self.done.push(journey);

        let row = |name: &str, technique: usize, seconds: f64, commands: f64, note: String| {
            let level = TECHNIQUES[technique].into();
            Row::new(vec![
                name.into(),
                level,
                format!("{seconds:.0}"),
                format!("{commands:.0}"),
                note,
            ])
        };
        let mut rows = Vec::new();
        for journey in &self.done {
            let (note, mood) = if journey.arrived {
                ("yes", Mood::Plain)
            } else {
                ("no", Mood::Warning)
            };
            let (name, commands) = (&journey.route(&self.plan).name, journey.n_commands as f64);
            rows.push(
                row(
                    name,
                    journey.technique(),
                    journey.seconds,
                    commands,
                    note.into(),
                )
                .mood(mood),
            );
        }
        for technique in 0..TECHNIQUES.len() {
            let tried = || {
                self.done
                    .iter()
                    .filter(|journey| journey.technique() == technique)
            };
            let figures = tried()
                .filter(|j| j.arrived)
                .map(|j| (j.seconds, j.n_commands as f64));
            let (seconds, commands): (Vec<f64>, Vec<f64>) = figures.unzip();
            if !seconds.is_empty() {
                let note = format!("{} of {}", seconds.len(), tried().count());
                rows.push(
                    row("mean", technique, mean(&seconds), mean(&commands), note).mood(Mood::Good),
                );
            }
        }
        let columns = ["route", "level", "seconds", "commands", "arrived"];
        output.panel("Routes", Content::table(&columns, rows, None));
    }
}
