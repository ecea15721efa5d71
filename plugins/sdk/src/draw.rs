//! Building scenes and panels.

use std::fmt::Display;

use crate::{
    Circle, Colour, Content, Figure, Label, Mood, Plot, Point, Row, ScalpMap, Scene, Series, Setup,
    Shape, Table, Tone, params::strings,
};

impl Point {
    pub const CENTRE: Self = Self::new(0.0, 0.0);

    pub const fn new(x: f32, y: f32) -> Self {
        Self { x, y }
    }
}

impl Colour {
    pub const BLACK: Self = Self::rgb(0, 0, 0);
    pub const WHITE: Self = Self::rgb(255, 255, 255);
    pub const GREY: Self = Self::rgb(128, 128, 128);
    pub const RED: Self = Self::rgb(230, 60, 50);
    pub const GREEN: Self = Self::rgb(60, 190, 100);
    pub const BLUE: Self = Self::rgb(60, 130, 240);
    pub const YELLOW: Self = Self::rgb(240, 210, 60);

    pub const fn rgb(red: u8, green: u8, blue: u8) -> Self {
        Self { red, green, blue }
    }

    /// A class's colour, from Okabe and Ito's palette for colour-blind readers.
    pub const fn of_class(class: usize) -> Self {
        [
            Self::rgb(86, 180, 233),
            Self::rgb(230, 159, 0),
            Self::rgb(0, 158, 115),
            Self::rgb(204, 121, 167),
            Self::rgb(240, 228, 66),
            Self::rgb(0, 114, 178),
            Self::rgb(213, 94, 0),
            Self::rgb(153, 153, 153),
        ][class % 8]
    }

    /// The same hue at a share of its brightness.
    pub fn dimmed(self, share: f32) -> Self {
        let dim = |part: u8| (f32::from(part) * share) as u8;
        Self::rgb(dim(self.red), dim(self.green), dim(self.blue))
    }
}

impl Shape {
    pub fn circle(centre: Point, radius: f32, colour: Colour) -> Self {
        Self::of(Figure::Circle(Circle { centre, radius }), colour)
    }

    pub fn polygon(points: Vec<Point>, colour: Colour) -> Self {
        Self::of(Figure::Polygon(points), colour)
    }

    pub fn rectangle(centre: Point, width: f32, height: f32, colour: Colour) -> Self {
        let corners = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)];
        Self::polygon(
            corners
                .map(|(x, y)| Point::new(centre.x + x * width, centre.y + y * height))
                .into(),
            colour,
        )
    }

    pub fn line(points: Vec<Point>, colour: Colour) -> Self {
        Self::of(Figure::Line(points), colour).outline()
    }

    /// `size` is the height of a letter; the screen is 2 high.
    pub fn label(centre: Point, text: impl Into<String>, size: f32, colour: Colour) -> Self {
        Self::of(
            Figure::Label(Label {
                centre,
                text: text.into(),
                size,
            }),
            colour,
        )
    }

    /// A label at `(x, y)`.
    pub fn text(x: f32, y: f32, text: impl Into<String>, size: f32, colour: Colour) -> Self {
        Self::label(Point::new(x, y), text, size, colour)
    }

    pub fn outline(self) -> Self {
        Self {
            filled: false,
            ..self
        }
    }

    pub fn flicker(self, frequency_hz: f32) -> Self {
        Self {
            flicker_hz: Some(frequency_hz),
            ..self
        }
    }
}

impl Scene {
    pub fn tone(mut self, frequency_hz: f32, seconds: f32) -> Self {
        self.tones.push(Tone {
            frequency_hz,
            seconds,
        });
        self
    }

    /// Asks for a `Shown` event with this number, at the time the scene is really drawn.
    pub fn stimulus(self, number: u32) -> Self {
        Self {
            stimulus: Some(number),
            ..self
        }
    }
}

impl Row {
    pub fn new(cells: Vec<String>) -> Self {
        Self {
            cells,
            mood: Mood::Plain,
        }
    }

    /// A row from cells of any type that can be printed.
    pub fn of(cells: &[&dyn Display]) -> Self {
        Self::new(cells.iter().map(ToString::to_string).collect())
    }

    /// Makes the row a warning if the condition holds.
    pub fn warn_if(self, condition: bool) -> Self {
        if condition {
            self.mood(Mood::Warning)
        } else {
            self
        }
    }

    pub fn mood(self, mood: Mood) -> Self {
        Self { mood, ..self }
    }
}

impl ScalpMap {
    /// One value for each channel of the first signal input.
    pub fn new(name: String, setup: &Setup, values: impl IntoIterator<Item = f64>) -> Self {
        Self {
            name,
            channels: setup
                .channels()
                .iter()
                .map(|one| one.name.clone())
                .collect(),
            values: values.into_iter().map(|value| value as f32).collect(),
        }
    }
}

impl Series {
    /// A line through points; one whose y is not finite leaves a gap.
    pub fn new(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (x, y) = points
            .into_iter()
            .map(|(x, y)| (x as f32, Some(y as f32).filter(|y| y.is_finite())))
            .unzip();
        Self {
            name: name.into(),
            x,
            y,
        }
    }
}

impl Content {
    pub fn plot(x_label: &str, y_label: &str, series: impl IntoIterator<Item = Series>) -> Self {
        Self::Plot(Plot {
            x_label: x_label.into(),
            y_label: y_label.into(),
            series: series.into_iter().collect(),
        })
    }

    pub fn table(columns: &[&str], rows: Vec<Row>, selected: Option<usize>) -> Self {
        Self::Table(Table {
            columns: strings(columns),
            rows,
            selected: selected.map(|row| row as u32),
        })
    }
}
