//! The road from above, with the car near the bottom.

use inion_sdk::{Colour, Point, Shape, protocol::Shell};

use super::{Gear, Race};

const CAR_Y: f32 = -0.6;
const SEGMENT_HEIGHT: f32 = 1.0;
const HALF_WIDTH: f32 = 0.16;
const BEND: f32 = 0.3;

impl Race {
    pub(super) fn road(&self, shell: &Shell<Self>) -> Vec<Shape> {
        let properties = |segment| Some(&shell.setup.class_properties[shell.class_of(segment)?]);
        // How far the road moves to the right over a segment.
        let bend = |segment| {
            properties(segment)
                .and_then(|class| class.direction)
                .map_or(0.0, |to| BEND * to.x)
        };
        let present = shell.trials_done();
        let behind = (self.segment_so_far(shell).metres / self.segment_m) as f32;
        let mut start = Point::new(-behind * bend(present), CAR_Y - behind * SEGMENT_HEIGHT);
        if let Some(last) = present.checked_sub(1) {
            start = Point::new(start.x - bend(last), start.y - SEGMENT_HEIGHT);
        }
        let mut shapes = Vec::new();
        for segment in present.saturating_sub(1)..present + 3 {
            let Some(class) = shell.class_of(segment) else {
                shapes.push(Shape::text(
                    start.x,
                    start.y + 0.08,
                    "FINISH",
                    0.1,
                    Colour::WHITE,
                ));
                break;
            };
            let end = Point::new(start.x + bend(segment), start.y + SEGMENT_HEIGHT);
            let corners = [(start, -1.0), (start, 1.0), (end, 1.0), (end, -1.0)]
                .map(|(centre, side)| Point::new(centre.x + side * HALF_WIDTH, centre.y));
            let (label, colour) = (
                &shell.setup.class_properties[class].label,
                Colour::of_class(class),
            );
            shapes.push(Shape::polygon(corners.into(), colour).outline());
            if segment > present {
                shapes.push(Shape::text(
                    start.x + 0.55,
                    start.y + 0.1,
                    label,
                    0.07,
                    colour,
                ));
            }
            start = end;
        }
        shapes
    }

    pub(super) fn dashboard(&self, shell: &Shell<Self>) -> Vec<Shape> {
        let (pace, colour) = match shell.memory.car.gear {
            Gear::Fast => ("fast >>>", Colour::GREEN),
            Gear::Rolling => ("rolling >>", Colour::WHITE),
            Gear::Slow => ("slow >", Colour::RED),
        };
        let body = [(0.0, 0.1), (-0.07, -0.08), (0.07, -0.08)];
        let class = shell.class_of(shell.trials_done());
        let task = class.map_or("", |class| &shell.setup.class_properties[class].label);
        let (race, segment) = (shell.memory.race(), self.segment_so_far(shell));
        let seconds = (race.n_samples + segment.n_samples) as f64 / shell.setup.rate_hz;
        let clock = format!("{seconds:.0} s   {:.0} m", race.metres + segment.metres);
        vec![
            Shape::polygon(body.map(|(x, y)| Point::new(x, CAR_Y + y)).into(), colour),
            Shape::text(-0.65, CAR_Y, task.to_uppercase(), 0.09, Colour::WHITE),
            Shape::text(0.65, CAR_Y, pace, 0.07, colour),
            Shape::text(-0.65, 0.9, clock, 0.07, Colour::GREY),
        ]
    }
}
