//! What the participant sees and hears: two animals above, and the way home below.

use inion_sdk::{Colour, Point, Result, Rows, Setup, Shape};

const FUR: Colour = Colour::rgb(150, 160, 175);
const PINK: Colour = Colour::rgb(245, 215, 205);
const PATH_Y: f32 = -0.96;

/// A falling howl for the wolf, and a quick high squeak for the rabbit.
pub const CALLS_HZ: [&[f32]; 2] = [
    &[220.0, 330.0, 294.0, 196.0],
    &[
        1047.0, 1319.0, 1047.0, 1319.0, 1047.0, 1319.0, 1047.0, 1568.0,
    ],
];

/// Who stands for which class.
pub struct Cast {
    /// The classes of the wolf and of the rabbit.
    pub animals: [usize; 2],
    /// For each class: a heading, and under an animal's name what to do.
    pub captions: Vec<Vec<String>>,
    pub flicker_hz: Vec<Option<f32>>,
}

/// Draws in units of a picture's half height, around its middle.
struct Sketch {
    centre: Point,
    size: f32,
    shapes: Vec<Shape>,
}

impl Sketch {
    fn at(x: f32, y: f32, size: f32) -> Self {
        Self {
            centre: Point::new(x, y),
            size,
            shapes: Vec::new(),
        }
    }

    fn point(&self, (x, y): (f32, f32)) -> Point {
        Point::new(self.centre.x + x * self.size, self.centre.y + y * self.size)
    }

    fn disc(&mut self, centre: (f32, f32), radius: f32, colour: Colour) {
        let disc = Shape::circle(self.point(centre), radius * self.size, colour);
        self.shapes.push(disc);
    }

    fn polygon(&mut self, corners: &[(f32, f32)], colour: Colour) {
        let corners = corners.iter().map(|corner| self.point(*corner)).collect();
        self.shapes.push(Shape::polygon(corners, colour));
    }

    /// A polygon and its mirror image.
    fn pair(&mut self, corners: &[(f32, f32)], colour: Colour) {
        self.polygon(corners, colour);
        let mirrored: Vec<_> = corners.iter().map(|&(x, y)| (-x, y)).collect();
        self.polygon(&mirrored, colour);
    }

    fn wolf(&mut self) {
        let ear = [(0.0, 0.45), (0.3, 0.45), (0.75, 1.0), (0.75, 0.2)];
        let jaw = [(0.95, -0.15), (0.35, -0.55), (0.15, -1.0), (0.0, -1.0)];
        let mut head = [ear, jaw].concat();
        head.extend(head.clone().iter().rev().map(|&(x, y)| (-x, y)));
        self.polygon(&head, FUR);
        self.pair(&[(0.15, -0.1), (0.55, 0.15), (0.45, -0.12)], Colour::BLACK);
        self.disc((0.0, -0.8), 0.13, Colour::BLACK);
    }

    fn rabbit(&mut self) {
        let ear = [
            (0.12, -0.1),
            (0.15, 0.7),
            (0.4, 1.0),
            (0.55, 0.6),
            (0.38, -0.1),
        ];
        self.pair(&ear, PINK);
        self.disc((0.0, -0.45), 0.55, PINK);
        self.disc((-0.22, -0.35), 0.08, Colour::BLACK);
        self.disc((0.22, -0.35), 0.08, Colour::BLACK);
        self.disc((0.0, -0.62), 0.09, Colour::RED);
    }
}

impl Cast {
    /// The first two classes other than rest are the wolf and the rabbit.
    pub fn new(tasks: &Rows, setup: &Setup) -> Result<Self> {
        let (classes, rest) = (&setup.classes, setup.rest_class());
        let mut others = (0..classes.len()).filter(|class| Some(*class) != rest);
        let (Some(wolf), Some(rabbit)) = (others.next(), others.next()) else {
            return Err(format!(
                "the classes are [{}]; the wolf and the rabbit need two besides rest",
                classes.join(", ")
            ));
        };
        let tasks = tasks.read("tasks", 64, |[class, task]| {
            Ok((setup.class_index(class), task.to_owned()))
        })?;
        let properties = &setup.class_properties;
        let caption = |class: usize| {
            let task = match tasks.iter().find(|row| row.0 == Some(class)) {
                Some((_, task)) => task.as_str(),
                None if Some(class) == rest => "Relax",
                None if properties[class].flicker_hz.is_some() && class <= rabbit => "look at it",
                None => &properties[class].label,
            };
            let animal = [(wolf, "Wolf"), (rabbit, "Rabbit")]
                .into_iter()
                .find(|one| one.0 == class);
            animal
                .map(|one| one.1)
                .into_iter()
                .chain([task])
                .map(String::from)
                .collect()
        };
        let flicker_hz = properties
            .iter()
            .map(|class| class.flicker_hz.filter(|hz| *hz > 0.0));
        Ok(Self {
            animals: [wolf, rabbit],
            captions: (0..classes.len()).map(caption).collect(),
            flicker_hz: flicker_hz.map(|hz| Some(hz? as f32)).collect(),
        })
    }

    /// Both animals, the cued one enlarged, under a caption of one or two lines.
    pub fn shapes(
        &self,
        cued: Option<usize>,
        flicker: bool,
        caption: &[impl AsRef<str>],
    ) -> Vec<Shape> {
        let mut shapes = Vec::new();
        let drawings: [fn(&mut Sketch); 2] = [Sketch::wolf, Sketch::rabbit];
        for ((class, draw), x) in self.animals.into_iter().zip(drawings).zip([-0.74, 0.74]) {
            let mut sketch = Sketch::at(x, 0.73, if cued == Some(class) { 0.22 } else { 0.14 });
            draw(&mut sketch);
            if let Some(hz) = self.flicker_hz[class].filter(|_| flicker) {
                // The square keeps its size, so that the cued animal's growth is not what is learnt.
                shapes.push(Shape::rectangle(sketch.centre, 0.5, 0.5, Colour::WHITE).flicker(hz));
                for shape in &mut sketch.shapes {
                    (shape.colour, shape.flicker_hz) = (shape.colour.dimmed(0.65), Some(hz));
                }
            }
            shapes.extend(sketch.shapes);
        }
        for (line, (y, size)) in caption.iter().zip([(0.88, 0.1), (0.7, 0.055)]) {
            shapes.push(Shape::text(0.0, y, line.as_ref(), size, Colour::WHITE));
        }
        shapes
    }
}

/// Little Red Riding Hood, `steps` along the `n_steps` to her house. She hops from stone to stone.
pub fn way_home(steps: f32, n_steps: usize) -> Vec<Shape> {
    let x = |step: f32| -0.9 + 1.62 * step / n_steps as f32;
    let mut house = Sketch::at(0.88, PATH_Y + 0.11, 0.11);
    let ends = vec![Point::new(-0.96, PATH_Y), Point::new(0.98, PATH_Y)];
    house
        .shapes
        .push(Shape::line(ends, Colour::GREEN.dimmed(0.7)));
    for step in (0..=n_steps).step_by(n_steps.div_ceil(20)) {
        let stone = Point::new(x(step as f32), PATH_Y);
        house.shapes.push(Shape::circle(stone, 0.012, Colour::GREY));
    }
    let walls = [(-0.75, -1.0), (0.75, -1.0), (0.75, 0.2), (-0.75, 0.2)];
    house.polygon(&walls, Colour::YELLOW.dimmed(0.8));
    house.polygon(
        &[(-1.0, 0.2), (1.0, 0.2), (0.0, 1.1)],
        Colour::rgb(175, 95, 55),
    );
    let hop = 0.06 * (std::f32::consts::PI * steps.fract()).sin();
    let mut girl = Sketch::at(x(steps), PATH_Y + 0.1 + hop, 0.1);
    girl.polygon(&[(-0.65, -1.0), (0.65, -1.0), (0.0, 0.6)], Colour::RED);
    girl.disc((0.0, 0.55), 0.42, Colour::RED);
    girl.disc((0.12, 0.52), 0.24, PINK);
    house.shapes.extend(girl.shapes);
    house.shapes
}
