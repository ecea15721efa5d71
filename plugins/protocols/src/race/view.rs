//! The road from above, with the car near the bottom.

use inion_sdk::{Colour, Point, Scene, Shape};

use super::{Gear, Race};

const CAR_Y: f32 = -0.6;
const SEGMENT_HEIGHT: f32 = 1.0;
const HALF_WIDTH: f32 = 0.16;
const BEND: f32 = 0.3;

impl Race {
    /// How far the road moves to the right over a segment.
    fn bend(&self, segment: usize) -> f32 {
        match self.segment_name(segment).map(str::to_lowercase).as_deref() {
            Some("left") => -BEND,
            Some("right") => BEND,
            _ => 0.0,
        }
    }

    fn segment_name(&self, segment: usize) -> Option<&str> {
        let class = *self.protocol.run().classes.get(segment)?;
        self.setup.classes.get(class).map(String::as_str)
    }

    pub(super) fn scene(&self) -> Scene {
        let present = self.protocol.trials_done();
        let behind = (self.covered() / self.segment_length()) as f32;
        let mut start = Point::new(
            -behind * self.bend(present),
            CAR_Y - behind * SEGMENT_HEIGHT,
        );
        if let Some(last) = present.checked_sub(1) {
            start = Point::new(start.x - self.bend(last), start.y - SEGMENT_HEIGHT);
        }
        let mut shapes = Vec::new();
        for segment in present.saturating_sub(1)..present + 3 {
            let Some(name) = self.segment_name(segment) else {
                let centre = Point::new(start.x, start.y + 0.08);
                shapes.push(Shape::label(centre, "FINISH", 0.1, Colour::WHITE));
                break;
            };
            let class = self.protocol.run().classes[segment];
            let end = Point::new(start.x + self.bend(segment), start.y + SEGMENT_HEIGHT);
            let corners = [(start, -1.0), (start, 1.0), (end, 1.0), (end, -1.0)]
                .map(|(centre, side)| Point::new(centre.x + side * HALF_WIDTH, centre.y));
            let colour = Colour::of_class(class);
            shapes.push(Shape::polygon(corners.into(), colour).outline());
            if segment > present {
                let beside = Point::new(start.x + 0.55, start.y + 0.1);
                shapes.push(Shape::label(beside, name, 0.07, colour));
            }
            start = end;
        }
        shapes.extend(self.dashboard());
        Scene::new(shapes)
    }

    fn dashboard(&self) -> [Shape; 4] {
        let (pace, colour) = match self.car.gear {
            Gear::Fast => ("fast >>>", Colour::GREEN),
            Gear::Rolling => ("rolling >>", Colour::WHITE),
            Gear::Slow => ("slow >", Colour::RED),
        };
        let body = [(0.0, 0.1), (-0.07, -0.08), (0.07, -0.08)];
        let task = self.segment_name(self.protocol.trials_done()).unwrap_or("");
        let clock = format!("{:.0} s   {:.0} m", self.seconds(), self.distance());
        [
            Shape::polygon(body.map(|(x, y)| Point::new(x, CAR_Y + y)).into(), colour),
            Shape::label(
                Point::new(-0.65, CAR_Y),
                task.to_uppercase(),
                0.09,
                Colour::WHITE,
            ),
            Shape::label(Point::new(0.65, CAR_Y), pace, 0.07, colour),
            Shape::label(Point::new(-0.65, 0.9), clock, 0.07, Colour::GREY),
        ]
    }
}
