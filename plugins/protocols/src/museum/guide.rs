//! The command that a visitor who knows the way would give next.

use super::{
    Settings,
    plan::{Plan, Route},
    visitor::{Command, HERE_M, Mode, Visitor},
};

/// A place that lengthens the way by no more than this will do as well as the best.
const DETOUR_M: f64 = 1.0;

/// None is rest.
pub fn advice(
    visitor: &Visitor,
    plan: &Plan,
    route: &Route,
    settings: &Settings,
) -> Option<Command> {
    let via_m = |place: usize| {
        let (at, usable) = (plan.places[place].at, !plan.places[place].is_artwork);
        match place == route.to || (usable && (at - visitor.at).norm() > HERE_M) {
            true => plan.cost_m(visitor.at, at) + route.remaining_m[place],
            false => f64::INFINITY,
        }
    };
    let lengths_m: Vec<f64> = (0..plan.places.len()).map(via_m).collect();
    let shortest_m = lengths_m.iter().copied().fold(f64::INFINITY, f64::min);
    let nearest_to_goal = |places: &[usize]| {
        let good = places
            .iter()
            .filter(|&&place| lengths_m[place] < shortest_m + DETOUR_M);
        good.copied()
            .min_by(|&a, &b| route.remaining_m[a].total_cmp(&route.remaining_m[b]))
    };
    let target = nearest_to_goal(&(0..plan.places.len()).collect::<Vec<_>>())?;
    let bearing = visitor.bearing(plan.places[target].at);
    let turn = if bearing < 0.0 {
        Command::Left
    } else {
        Command::Right
    };
    let in_view = visitor.in_view(plan, settings).contains(&target);

    Some(match &visitor.mode {
        Mode::Steering if bearing.abs() <= 0.75 * settings.steering_degrees => Command::Feet,
        Mode::Root if in_view => Command::Left,
        Mode::Root => Command::Right,
        Mode::Free if in_view => Command::Feet,
        Mode::Steering | Mode::Free => turn,
        Mode::Assisted { .. } => match visitor.halves().map(|half| half.contains(&target)) {
            [true, _] => Command::Left,
            [_, true] => Command::Right,
            _ => Command::Feet,
        },
        Mode::Walking(place) => {
            let nearly_there = (plan.places[*place].at - visitor.at).norm() < 2.0 * DETOUR_M;
            let astray = !nearly_there && lengths_m[*place] > shortest_m + 2.0 * DETOUR_M;
            return astray.then_some(Command::Feet);
        }
    })
}
