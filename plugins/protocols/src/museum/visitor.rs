//! What the three commands do: choices in a binary tree, or plain steering (Lotte 2008, §7.2).

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{
    Settings,
    plan::{Plan, Route, Spot},
};

/// A visitor this near to a place is at it.
pub const HERE_M: f64 = 0.4;

/// A walk to an artwork ends this far in front of it.
const VIEWING_M: f64 = 1.0;
const GOAL_M: f64 = 1.25;

/// Steering keeps this far from the wall ahead.
const BODY_M: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Left,
    Right,
    /// Undoes, or steps forward in plain steering.
    Feet,
}

impl Command {
    /// In the order of the profile's classes.
    pub const ALL: [Self; 3] = [Self::Left, Self::Right, Self::Feet];
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Mode {
    /// The root of the tree.
    Root,
    /// The hands turn the view.
    Free,
    /// The hands halve the places in view. Each choice so far left one range of them.
    Assisted {
        in_view: Vec<usize>,
        choices: Vec<Range<usize>>,
    },
    Walking(usize),
    /// The low-level comparison.
    Steering,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Visitor {
    pub at: Spot,
    /// Degrees clockwise from the top of the plan.
    pub facing: f64,
    pub mode: Mode,
}

/// One metre in a direction.
pub fn heading(degrees: f64) -> Spot {
    Spot::new(degrees.to_radians().sin(), degrees.to_radians().cos())
}

impl Visitor {
    pub fn start(plan: &Plan, route: &Route, mode: Mode) -> Self {
        Self {
            at: plan.places[route.from].at,
            facing: route.facing,
            mode,
        }
    }

    /// Degrees to the right of straight ahead, from -180 to 180.
    pub fn bearing(&self, to: Spot) -> f64 {
        let (ahead, way) = (heading(self.facing), to - self.at);
        way.perp(&ahead).atan2(way.dot(&ahead)).to_degrees()
    }

    /// The places in the field of view and in sight, from left to right.
    pub fn in_view(&self, plan: &Plan, settings: &Settings) -> Vec<usize> {
        let bearing = |place: usize| self.bearing(plan.places[place].at);
        let mut places: Vec<usize> = (0..plan.places.len()).collect();
        places.retain(|&place| {
            let at = plan.places[place].at;
            (at - self.at).norm() > HERE_M
                && bearing(place).abs() <= settings.view_degrees / 2.0
                && plan.is_open(self.at, at)
        });
        places.sort_by(|&a, &b| bearing(a).total_cmp(&bearing(b)));
        places
    }

    /// The places that the left hand and the right would keep. Either takes a lone one.
    pub fn halves(&self) -> [&[usize]; 2] {
        match &self.mode {
            Mode::Assisted { in_view, choices } => {
                split(choices.last().cloned().unwrap_or(0..in_view.len()))
                    .map(|half| &in_view[half])
            }
            _ => [&[], &[]],
        }
    }

    pub fn obey(&mut self, command: Command, plan: &Plan, settings: &Settings) {
        let side = if command == Command::Left { -1.0 } else { 1.0 };
        match (&mut self.mode, command) {
            (Mode::Steering, Command::Feet) => {
                let ahead = heading(self.facing);
                if plan.is_open(self.at, self.at + ahead * (settings.step_m + BODY_M)) {
                    self.at += ahead * settings.step_m;
                }
            }
            (Mode::Steering, _) => self.facing += side * settings.steering_degrees,
            (Mode::Root, Command::Left) | (Mode::Free, Command::Feet) => {
                let (in_view, choices) = (self.in_view(plan, settings), Vec::new());
                self.mode = match in_view.is_empty() {
                    true => Mode::Free,
                    false => Mode::Assisted { in_view, choices },
                };
            }
            (Mode::Root, Command::Right) => self.mode = Mode::Free,
            (Mode::Free, _) => self.facing += side * settings.turn_degrees,
            (Mode::Assisted { choices, .. }, Command::Feet) => {
                if choices.pop().is_none() {
                    self.mode = Mode::Free;
                }
            }
            (Mode::Assisted { in_view, choices }, _) => {
                let [left, right] = split(choices.last().cloned().unwrap_or(0..in_view.len()));
                let kept = if command == Command::Left {
                    left
                } else {
                    right
                };
                match kept.len() {
                    1 => self.mode = Mode::Walking(in_view[kept.start]),
                    _ => choices.push(kept),
                }
            }
            (Mode::Walking(_), Command::Feet) => self.mode = Mode::Root,
            (Mode::Root | Mode::Walking(_), _) => {}
        }
    }

    /// Goes on with an automatic walk.
    pub fn walk(&mut self, metres: f64, plan: &Plan) {
        let Mode::Walking(target) = self.mode else {
            return;
        };
        let place = &plan.places[target];
        self.facing += self.bearing(place.at);
        let short_m = if place.is_artwork { VIEWING_M } else { 0.0 };
        let left_m = ((place.at - self.at).norm() - short_m).max(0.0);
        self.at += heading(self.facing) * metres.min(left_m);
        if left_m <= metres {
            self.mode = Mode::Root;
        }
    }

    pub fn has_arrived(&self, plan: &Plan, route: &Route) -> bool {
        let goal = plan.places[route.to].at;
        (goal - self.at).norm() <= GOAL_M && plan.is_open(self.at, goal)
    }
}

fn split(range: Range<usize>) -> [Range<usize>; 2] {
    let middle = range.start + range.len().div_ceil(2);
    [range.start..middle, middle.min(range.end - 1)..range.end]
}
