//! A protocol that shows whatever its table says, for the tests of the participant's screen.

use inion_sdk::{PortKind::Events, *};

params! {
    pub struct Settings {
        /// A slide a row. `options` holds words such as `opacity=0.5`, `looped` or `strokes`, and
        /// `|` breaks a line of text.
        slides: Rows = Rows::new(&[]), columns ["name", "picture", "sound", "text", "options"];
    }
}

/// Draws the slide that a marker names, and answers each pointer event with a marker. As `overlay`
/// it is a monitor, and only draws.
pub struct Slides<const LEADS: bool> {
    rows: Vec<Vec<String>>,
    due: Option<usize>,
    has_begun: bool,
}

impl<const LEADS: bool> Slides<LEADS> {
    fn find(&self, name: &str) -> Option<usize> {
        self.rows.iter().position(|row| row[0] == name)
    }

    fn follow(&mut self, event: &Event, output: &mut Output) {
        match &event.what {
            EventKind::Marker(name) => self.due = self.find(name).or(self.due),
            EventKind::Control(Control::Start) if LEADS && !self.has_begun => {
                self.has_begun = true;
                let (name, training) = ("slides".into(), false);
                output.emit(event.at, EventKind::RunStart(Run { name, training }));
            }
            EventKind::Pointer(Pointer { point, phase }) if LEADS => {
                let phase = ["down", "move", "up"][*phase as usize];
                let text = format!("{phase} {:.1} {:.1}", point.x, point.y);
                output.emit(event.at, EventKind::Marker(text));
            }
            _ => {}
        }
    }
}

fn scene(row: &[String]) -> Scene {
    let options = || row[4].split(' ');
    let has = |word: &str| options().any(|option| option == word);
    let value =
        |name: &str| options().find_map(|option| option.strip_prefix(name)?.strip_prefix('='));
    let number = |name: &str, default: f32| {
        (value(name).and_then(|text| text.parse().ok())).unwrap_or(default)
    };
    let (centre, width) = (
        Point::new(number("x", 0.0), number("y", 0.0)),
        number("width", 1.0),
    );
    let mut scene = Scene::new(Vec::new());
    // An option can name a picture that the table's check does not see.
    let picture = value("picture").unwrap_or(&row[1]);
    if !picture.is_empty() {
        let mut shape = Shape::picture(picture, centre, width, number("height", 1.0));
        if let Figure::Picture(picture) = &mut shape.figure {
            (picture.opacity, picture.blur) = (number("opacity", 1.0), number("blur", 0.0));
        }
        scene.shapes.push(shape);
    }
    if !row[2].is_empty() {
        scene = scene.sound(&row[2], number("volume", 1.0));
        scene.sounds[0].looped = has("looped");
    }
    if !row[3].is_empty() {
        let (text, size) = (row[3].replace('|', "\n"), number("size", 0.1));
        let mut shape = Shape::paragraph(centre, width, text, size, Colour::WHITE);
        if let Figure::Paragraph(paragraph) = &mut shape.figure {
            paragraph.alignment = match value("align") {
                Some("start") => Alignment::Start,
                Some("end") => Alignment::End,
                _ => Alignment::Centre,
            };
        }
        scene.shapes.push(shape);
    }
    if has("secret") {
        let label = Shape::label(Point::new(0.0, 0.9), "the answer", 0.2, Colour::WHITE);
        scene.shapes.push(label.flicker(15.0).operator_only());
    }
    if value("level").is_some() {
        scene = scene.level("motor", number("level", 0.0));
    }
    if has("tone") {
        scene = scene.tone(440.0, 0.1);
    }
    scene.pointer(match (has("strokes"), has("presses")) {
        (true, _) => PointerUse::Strokes,
        (false, true) => PointerUse::Presses,
        (false, false) => PointerUse::Off,
    })
}

impl<const LEADS: bool> Plugin for Slides<LEADS> {
    type Params = Settings;

    fn describe() -> Description {
        let (role, name, outputs): (_, _, &[_]) = match LEADS {
            true => (Role::Protocol, "slides", &[Events, PortKind::Scene]),
            false => (Role::Monitor, "overlay", &[PortKind::Scene]),
        };
        Description::new(role, name, "Shows the slide that a marker names")
            .inputs(&[Events])
            .outputs(outputs)
    }

    fn new(settings: Settings, _: &Setup) -> Result<Self> {
        Ok(Self {
            rows: settings.slides.0,
            due: None,
            has_begun: false,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        for event in &input.events {
            self.follow(event, output);
        }
        if let Some(index) = self.due.take() {
            let number = index as u32 + if LEADS { 0 } else { 100 };
            output.scene = Some(scene(&self.rows[index]).stimulus(number));
        }
        Ok(())
    }
}
