//! The floor plan from above, and the three growing icons.

use inion_sdk::{Colour, Point, Scene, Shape};

use super::{
    Settings,
    plan::{Plan, Route, Spot},
    visitor::{Mode, Visitor, heading},
};
use crate::shapes::growing_disc;

/// Of the left hand, the right hand and the feet.
const COLOURS: [Colour; 3] = [Colour::BLUE, Colour::YELLOW, Colour::GREEN];
const ICON_X: [f32; 3] = [-0.66, 0.66, 0.0];

/// Where the plan goes on the screen.
const PLAN_CENTRE: Point = Point::new(0.0, 0.16);
const PLAN_SIZE: Spot = Spot::new(1.92, 1.2);

/// `sizes` says how near each command is to firing, from 0 to 1.
pub fn draw(
    plan: &Plan,
    route: &Route,
    visitor: &Visitor,
    sizes: [f32; 3],
    settings: &Settings,
) -> Scene {
    let corners = plan.walls.as_flattened().iter();
    let spots = corners.chain(plan.places.iter().map(|place| &place.at));
    let (low, high) = spots.fold((visitor.at, visitor.at), |(low, high), at| {
        (low.inf(at), high.sup(at))
    });
    let scale = PLAN_SIZE
        .component_div(&(high - low).add_scalar(1e-3))
        .min();
    let point = |at: Spot| {
        let offset = (at - (low + high) / 2.0) * scale;
        Point::new(
            PLAN_CENTRE.x + offset.x as f32,
            PLAN_CENTRE.y + offset.y as f32,
        )
    };

    let goal = &plan.places[route.to];
    let mut shapes = vec![
        Shape::text(
            0.0,
            0.9,
            format!("Go to {}", goal.name),
            0.09,
            Colour::WHITE,
        ),
        Shape::circle(point(goal.at), 0.055, Colour::WHITE).outline(),
    ];
    let walls = plan.walls.iter();
    shapes.extend(walls.map(|wall| Shape::line(wall.map(point).into(), Colour::GREY)));

    let halves = visitor.halves();
    for (index, place) in plan.places.iter().enumerate() {
        let (colour, radius) = match (
            halves.iter().position(|half| half.contains(&index)),
            &visitor.mode,
        ) {
            (Some(side), _) => (COLOURS[side], 0.032),
            (_, Mode::Assisted { in_view, .. }) if in_view.contains(&index) => (Colour::RED, 0.02),
            (_, Mode::Walking(target)) if *target == index => (Colour::WHITE, 0.032),
            _ => (Colour::GREY, 0.012),
        };
        shapes.push(match place.is_artwork {
            true => Shape::rectangle(point(place.at), 2.4 * radius, 2.4 * radius, colour),
            false => Shape::circle(point(place.at), radius, colour),
        });
    }

    let around = |degrees: f64, reach: f64| {
        point(visitor.at + heading(visitor.facing + degrees) * reach / scale)
    };
    if visitor.mode != Mode::Steering {
        let edge = settings.view_degrees / 2.0;
        let cone = vec![around(-edge, 0.2), point(visitor.at), around(edge, 0.2)];
        shapes.push(Shape::line(cone, Colour::WHITE.dimmed(0.6)));
    }
    let arrow = vec![around(0.0, 0.06), around(135.0, 0.04), around(-135.0, 0.04)];
    shapes.push(Shape::polygon(arrow, Colour::WHITE));

    for (command, words) in pending_actions(visitor, plan).into_iter().enumerate() {
        let (x, colour) = (ICON_X[command], COLOURS[command]);
        shapes.extend(growing_disc(
            Point::new(x, -0.66),
            0.14,
            sizes[command],
            colour,
        ));
        shapes.push(Shape::label(Point::new(x, -0.92), words, 0.06, colour));
    }
    Scene::new(shapes)
}

/// What each command would do now.
fn pending_actions(visitor: &Visitor, plan: &Plan) -> [String; 3] {
    let fixed = match &visitor.mode {
        Mode::Root => ["choose a place", "look around", ""],
        Mode::Free => ["turn left", "turn right", "choose a place"],
        Mode::Walking(_) => ["", "", "stop"],
        Mode::Steering => ["turn left", "turn right", "forward"],
        Mode::Assisted { choices, .. } => {
            let [left, right] = visitor.halves().map(|half| match half {
                [place] => plan.places[*place].name.clone(),
                places => format!("these {}", places.len()),
            });
            let undo = if choices.is_empty() {
                "look around"
            } else {
                "undo"
            };
            return [left, right, undo.into()];
        }
    };
    fixed.map(String::from)
}
