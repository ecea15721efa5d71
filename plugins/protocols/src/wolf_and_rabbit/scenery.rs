//! What the participant sees and hears: two animals above, and the way home below.

use inion_sdk::{Colour, Point, Result, Scene, Shape};

use inion_sdk::Setup;

const FUR: Colour = Colour::rgb(150, 160, 175);
const PINK: Colour = Colour::rgb(245, 215, 205);
const PATH_Y: f32 = -0.96;

#[derive(Clone, Copy, PartialEq)]
enum Animal {
    Wolf,
    Rabbit,
}

/// Who stands for which class.
pub struct Cast {
    classes: Vec<String>,
    /// The classes of the wolf and of the rabbit.
    pub animals: [usize; 2],
    pub rest: Option<usize>,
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
        (self.shapes).push(Shape::circle(
            self.point(centre),
            radius * self.size,
            colour,
        ));
    }

    fn polygon(&mut self, corners: &[(f32, f32)], colour: Colour) {
        let corners = corners.iter().map(|corner| self.point(*corner)).collect();
        self.shapes.push(Shape::polygon(corners, colour));
    }

    /// A polygon and its mirror image.
    fn pair(&mut self, corners: &[(f32, f32)], colour: Colour) {
        self.polygon(corners, colour);
        self.polygon(
            &corners.iter().map(|&(x, y)| (-x, y)).collect::<Vec<_>>(),
            colour,
        );
    }

    fn animal(&mut self, animal: Animal) {
        if animal == Animal::Wolf {
            let half = [
                (0.0, 0.45),
                (0.3, 0.45),
                (0.75, 1.0),
                (0.75, 0.2),
                (0.95, -0.15),
            ];
            let jaw = [(0.35, -0.55), (0.15, -1.0), (0.0, -1.0)];
            let mut head: Vec<(f32, f32)> = half.into_iter().chain(jaw).collect();
            head.extend(head.clone().iter().rev().map(|&(x, y)| (-x, y)));
            self.polygon(&head, FUR);
            self.pair(&[(0.15, -0.1), (0.55, 0.15), (0.45, -0.12)], Colour::BLACK);
            self.disc((0.0, -0.8), 0.13, Colour::BLACK);
        } else {
            self.pair(
                &[
                    (0.12, -0.1),
                    (0.15, 0.7),
                    (0.4, 1.0),
                    (0.55, 0.6),
                    (0.38, -0.1),
                ],
                PINK,
            );
            self.disc((0.0, -0.45), 0.55, PINK);
            self.disc((-0.22, -0.35), 0.08, Colour::BLACK);
            self.disc((0.22, -0.35), 0.08, Colour::BLACK);
            self.disc((0.0, -0.62), 0.09, Colour::RED);
        }
    }
}

impl Cast {
    /// The first two classes other than rest are the wolf and the rabbit.
    pub fn new(setup: &Setup) -> Result<Self> {
        let (classes, rest) = (&setup.classes, setup.rest_class());
        let mut tasks = (0..classes.len()).filter(|class| Some(*class) != rest);
        let (wolf, rabbit) = tasks.next().zip(tasks.next()).ok_or_else(|| {
            format!(
                "the classes are [{}]; the wolf and the rabbit need two besides rest",
                classes.join(", ")
            )
        })?;
        Ok(Self {
            classes: classes.to_vec(),
            animals: [wolf, rabbit],
            rest,
        })
    }

    fn animal(&self, class: usize) -> Option<Animal> {
        let place = self.animals.iter().position(|own| *own == class)?;
        Some([Animal::Wolf, Animal::Rabbit][place])
    }

    /// The frequency in a class name such as `15Hz`.
    pub fn flicker_hz(&self, class: usize) -> Option<f32> {
        let name = self.classes[class].to_ascii_lowercase();
        let hz: f32 = name.strip_suffix("hz")?.trim().parse().ok()?;
        (hz.is_finite() && hz > 0.0).then_some(hz)
    }

    /// What to do for a class.
    pub fn task(&self, class: usize) -> String {
        let name = &self.classes[class];
        let animal = match self.animal(class) {
            _ if Some(class) == self.rest => return "Relax".into(),
            None => return name.clone(),
            Some(Animal::Wolf) => "Wolf",
            Some(Animal::Rabbit) => "Rabbit",
        };
        let task = match name.as_str() {
            "hands" => "imagine clenching fists",
            "feet" => "imagine tapping feet",
            _ if self.flicker_hz(class).is_some() => "look at it",
            name => name,
        };
        format!("{animal}: {task}")
    }

    /// Both animals, the cued one enlarged, under a caption.
    pub fn scene(&self, cued: Option<usize>, flicker: bool, caption: &str) -> Scene {
        let mut shapes = Vec::new();
        let places = [(Animal::Wolf, -0.74), (Animal::Rabbit, 0.74)];
        for (class, (animal, x)) in self.animals.into_iter().zip(places) {
            let is_cued = cued == Some(class);
            let mut sketch = Sketch::at(x, 0.73, if is_cued { 0.22 } else { 0.14 });
            let flicker_hz = self.flicker_hz(class).filter(|_| flicker);
            if flicker_hz.is_some() {
                // The square keeps its size, so that the cued animal's growth is not what is learnt.
                (sketch.shapes).push(Shape::rectangle(sketch.centre, 0.5, 0.5, Colour::WHITE));
            }
            let n_behind = sketch.shapes.len();
            sketch.animal(animal);
            for shape in sketch
                .shapes
                .iter_mut()
                .skip(n_behind)
                .filter(|_| n_behind > 0)
            {
                shape.colour = shape.colour.dimmed(0.65);
            }
            shapes.extend((sketch.shapes.into_iter()).map(|shape| Shape {
                flicker_hz,
                ..shape
            }));
        }
        let lines = caption.split(": ").zip([(0.88, 0.1), (0.7, 0.055)]);
        for (line, (y, size)) in lines {
            shapes.push(Shape::label(Point::new(0.0, y), line, size, Colour::WHITE));
        }
        Scene::new(shapes)
    }

    /// A falling howl for the wolf, a quick high squeak for the rabbit. Both last 0.8 s.
    pub fn with_call(&self, scene: Scene, class: usize) -> Scene {
        let notes: &[f32] = match self.animal(class) {
            Some(Animal::Wolf) => &[220.0, 330.0, 294.0, 196.0],
            _ => &[
                1047.0, 1319.0, 1047.0, 1319.0, 1047.0, 1319.0, 1047.0, 1568.0,
            ],
        };
        let seconds = 0.8 / notes.len() as f32;
        (notes.iter()).fold(scene, |scene, hz| scene.tone(*hz, seconds))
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
