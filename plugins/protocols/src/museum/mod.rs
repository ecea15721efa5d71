//! A virtual museum, explored with three mental commands.
//!
//! After Lotte 2008, chapter 7.

mod guide;
mod plan;
mod scene;
#[cfg(test)]
mod tests;
mod visitor;

use inion_math::{random::Random, stats::mean};
use inion_sdk::{
    Content, Description, Mood, PortKind, Result, Row, Rows, Scene, Setup, params,
    protocol::{Paradigm, Protocol, RunPlan, Shell, Turn},
    self_paced::Streak,
};
use serde::{Deserialize, Serialize};

use plan::{Plan, Route};
use visitor::{Command, Mode, Visitor};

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

#[derive(Default, Serialize, Deserialize)]
pub struct Memory {
    /// The numbers of places and routes, to which the journeys refer.
    plan_size: Option<[usize; 2]>,
    journey: Option<Journey>,
    done: Vec<Journey>,
}

pub struct Museum {
    plan: Plan,
    settings: Settings,
}

impl Paradigm for Museum {
    type Params = Settings;
    type Phase = ();
    type Memory = Memory;

    fn describe() -> Description {
        let about = "Three commands lead through a museum, by choices or by steering";
        Description::protocol("museum", about)
            .inputs(&[PortKind::Decisions])
            .outputs(&[PortKind::Panel])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<()>)> {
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
        Ok((Self { plan, settings }, Protocol::new(runs, setup)))
    }

    fn turn(&self, turn: Turn<()>, shell: &mut Shell<Self>) {
        match turn {
            Turn::RunStart => self.start_journey(shell),
            // After a pause the visitor goes on from the same spot, and so does the clock.
            Turn::TrialStart => wait_for_tick(shell),
            Turn::Elapsed(()) => self.tick(shell),
            Turn::Decision(decision) if decision.probe.is_none() => {
                let class = decision.class.filter(|_| shell.phase().is_some());
                if let Some(journey) = &mut shell.memory.journey {
                    self.take_decision(class, journey);
                }
            }
            Turn::RunEnd { .. } => self.report(shell),
            _ => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        let Some(journey) = &shell.memory.journey else {
            return shell.idle_scene();
        };
        let (plan, settings) = (&self.plan, &self.settings);
        let last_step = settings.dwell.max(2) as f32 - 1.0;
        let sizes = [0, 1, 2].map(|class| journey.streak.length_of(class) as f32 / last_step);
        scene::draw(plan, journey.route(plan), &journey.visitor, sizes, settings)
    }

    fn check_memory(&self, memory: &mut Memory) -> Result {
        match memory.plan_size.is_none_or(|size| size == self.plan.size()) {
            true => Ok(()),
            false => Err("the saved visit is to a museum with other places or routes".into()),
        }
    }
}

fn wait_for_tick(shell: &mut Shell<Museum>) {
    let n_samples = (TICK_S * shell.setup.rate_hz).ceil() as u64;
    shell.enter((), n_samples);
}

impl Museum {
    fn start_journey(&self, shell: &mut Shell<Self>) {
        let tag = shell.run().tag;
        let mode = [Mode::Root, Mode::Steering][tag as usize % 2].clone();
        shell.memory.plan_size = Some(self.plan.size());
        shell.memory.journey = self.plan.routes.get(tag as usize / 2).map(|route| Journey {
            tag,
            visitor: Visitor::start(&self.plan, route, mode),
            streak: Streak::default(),
            seconds: 0.0,
            n_commands: 0,
            arrived: false,
            cued: None,
        });
    }

    fn take_decision(&self, class: Option<u32>, journey: &mut Journey) {
        let steers = journey.visitor.mode == Mode::Steering;
        let refractory = if steers { 0 } else { self.settings.refractory };
        let fired = journey.streak.push(class, self.settings.dwell, refractory);
        if let Some(&command) = fired.and_then(|class| Command::ALL.get(class as usize)) {
            journey.visitor.obey(command, &self.plan, &self.settings);
            journey.n_commands += 1;
        }
    }

    fn tick(&self, shell: &mut Shell<Self>) {
        let (seconds, cue) = (shell.seconds(shell.phase_span()), shell.ahead(CUE_S));
        let Some(journey) = shell.memory.journey.as_mut() else {
            return shell.end_run(false);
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
            if (journey.cued).is_none_or(|(old, end)| old != class || end <= cue.start) {
                journey.cued = Some((class, cue.end));
                shell.cue(
                    class.map_or("rest".into(), |class| shell.name_of(class)),
                    CUE_S,
                );
            }
        }
        match over {
            true => shell.end_trial(0.0),
            false => wait_for_tick(shell),
        }
    }

    fn report(&self, shell: &mut Shell<Self>) {
        let Shell { memory, output, .. } = shell;
        let Some(journey) = memory.journey.take() else {
            return;
        };
        output.metric("route_seconds", journey.seconds);
        output.metric("route_commands", journey.n_commands as f64);
        output.metric("route_completed", f64::from(journey.arrived));
        memory.done.push(journey);

        let row = |name: &str, technique: usize, seconds: f64, commands: f64, arrived: &str| {
            let [seconds, commands] = [seconds, commands].map(|value| format!("{value:.0}"));
            Row::of(&[&name, &TECHNIQUES[technique], &seconds, &commands, &arrived])
        };
        let journeys = memory.done.iter().map(|one| {
            let (name, commands) = (&one.route(&self.plan).name, one.n_commands as f64);
            let arrived = if one.arrived { "yes" } else { "no" };
            row(name, one.technique(), one.seconds, commands, arrived).warn_if(!one.arrived)
        });
        let means = (0..TECHNIQUES.len()).filter_map(|technique| {
            let tried = memory
                .done
                .iter()
                .filter(|one| one.technique() == technique);
            let arrived = tried.clone().filter(|one| one.arrived);
            let (seconds, commands): (Vec<f64>, Vec<f64>) = arrived
                .map(|one| (one.seconds, one.n_commands as f64))
                .unzip();
            let note = format!("{} of {}", seconds.len(), tried.count());
            let row = row("mean", technique, mean(&seconds), mean(&commands), &note);
            (!seconds.is_empty()).then_some(row.mood(Mood::Good))
        });
        let columns = ["route", "level", "seconds", "commands", "arrived"];
        output.panel(
            "Routes",
            Content::table(&columns, journeys.chain(means).collect(), None),
        );
    }
}
