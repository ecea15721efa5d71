//! The polygon that shows any decoder's output (Kosmyna et al. 2015, section 6.3).

mod drawing;
#[cfg(test)]
mod tests;

use inion_sdk::{
    Cadence, Content, Control, Decision, Description, Event, EventKind, Input, Output, Plugin,
    PortKind::{self, Decisions, Events},
    Request, Result, Scene, Setup, Span, choice, params,
};

use drawing::View;

const FRAMES_PER_SECOND: f64 = 16.0;
const PANELS_PER_SECOND: f64 = 4.0;
/// The operator's panel has the whole square to itself.
const PANEL_SIZE: f64 = 0.82;

choice! {
    pub enum Audience {
        Both = "both",
        Participant = "participant",
        Operator = "operator",
    }
}

params! {
    pub struct Settings {
        /// Who sees the polygon.
        show_to: Audience = Audience::Both;
        /// The polygon's radius on the participant's screen, which is 2 high.
        size: f64 = 0.75, 0.1..=1.0;
        /// How long the outcome's trail is.
        trail_s: f64 = 1.0, 0.0..=10.0;
        /// The most small points to draw; highlighted ones come first.
        max_points: usize = 60, 0..=500;
        /// A character or emoji for each class's corner, in place of the usual symbols.
        pictures: Vec<String> = Vec::new();
    }
}

pub struct Wachspress {
    settings: Settings,
    rate_hz: f64,
    classes: Vec<String>,
    view: View,
    /// The class that is asked for, and when.
    cue: Option<(usize, Span)>,
    /// The reasons for which the participant does not see the polygon.
    is_withheld: bool,
    is_between_runs: bool,
    is_training: bool,
    is_paused: bool,
    is_hidden: bool,
    is_on_screen: bool,
    is_panel_stale: bool,
}

impl Wachspress {
    fn receive(&mut self, event: &Event) {
        match &event.what {
            EventKind::RunStart(run) => {
                self.is_training = run.training;
                (self.is_between_runs, self.is_paused, self.is_hidden) = (false, false, false);
            }
            EventKind::RunEnd(_) | EventKind::Waiting(_) | EventKind::Finished => {
                self.is_between_runs = true;
                self.cue = None;
            }
            EventKind::Control(Control::Pause) => (self.is_paused, self.cue) = (true, None),
            EventKind::Control(Control::Start) => self.is_paused = false,
            EventKind::Cue(cue) => {
                let class = self.classes.iter().position(|class| *class == cue.class);
                self.cue = class.map(|class| (class, cue.span));
            }
            EventKind::Request(Request::AllowFeedback(allowed)) => {
                self.is_withheld = !allowed.to_participant
            }
            EventKind::Request(Request::ShowFeedback(shown)) => self.is_hidden = !shown,
            _ => {}
        }
    }

    fn is_for_participant(&self) -> bool {
        let is_off = self.is_withheld || self.is_between_runs || self.is_training;
        self.settings.show_to != Audience::Operator && !(is_off || self.is_paused || self.is_hidden)
    }

    fn take(&mut self, decision: &Decision) {
        let n_classes = self.classes.len();
        let class = decision.class.map(|class| class as usize);
        let class = class.filter(|class| *class < n_classes);
        let weights = match class {
            _ if decision.weights.len() == n_classes => Some(decision.weights.clone()),
            // A decoder that gives only a label has all its weight there.
            Some(class) => Some((0..n_classes).map(|one| f64::from(one == class)).collect()),
            None => None,
        };
        let mut votes: Vec<_> = decision.votes.iter().collect();
        votes.retain(|vote| vote.weights.len() == n_classes);
        votes.sort_by_key(|vote| !vote.highlighted);
        votes.truncate(self.settings.max_points);
        let place = |weights: &[f64]| self.view.polygon.place(weights);
        // A selected point comes last, so that it is drawn on top.
        let points = (votes.iter().rev()).map(|vote| (place(&vote.weights), vote.highlighted));
        self.view.points = points.collect();
        self.view.set_margin(decision.margin.unwrap_or(0.0));
        (self.view.weights, self.view.chosen) = (weights, class);
    }
}

impl Plugin for Wachspress {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Shows a decoder's output as a point in a polygon, one corner for each class";
        Description::monitor("wachspress", about)
            .inputs(&[Decisions, Events])
            .outputs(&[PortKind::Scene])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let n_classes = setup.classes.len();
        if !(2..=8).contains(&n_classes) {
            return Err(format!("the polygon shows 2 to 8 classes, not {n_classes}"));
        }
        if ![0, n_classes].contains(&settings.pictures.len()) {
            return Err(format!(
                "there are {} pictures for {n_classes} classes; give one for each, or none",
                settings.pictures.len()
            ));
        }
        let trail_len = (settings.trail_s * FRAMES_PER_SECOND) as usize;
        Ok(Self {
            view: View::new(&setup.class_properties, &settings.pictures, trail_len),
            settings,
            rate_hz: setup.rate_hz,
            classes: setup.classes.clone(),
            cue: None,
            is_withheld: false,
            is_between_runs: false,
            is_training: false,
            is_paused: false,
            is_hidden: false,
            is_on_screen: false,
            is_panel_stale: true,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        input.events.iter().for_each(|event| self.receive(event));
        if input.catching_up {
            return Ok(());
        }
        let decisions = input.decisions.iter().filter(|one| one.probe.is_none());
        let mut decisions = decisions.peekable();
        let mut has_changed = decisions.peek().is_some();
        for frame in Cadence::new(self.rate_hz, FRAMES_PER_SECOND).within(input.span) {
            while let Some(decision) = decisions.next_if(|one| one.span.end <= frame) {
                self.take(decision);
            }
            let cue = self
                .cue
                .filter(|(_, span)| (span.start..span.end).contains(&frame));
            self.view.goal = cue.map(|(class, _)| class);
            has_changed |= self.view.advance_frame();
        }
        decisions.for_each(|decision| self.take(decision));

        let is_on_screen = self.is_for_participant();
        let has_switched = std::mem::replace(&mut self.is_on_screen, is_on_screen) != is_on_screen;
        if has_switched || (is_on_screen && has_changed) {
            let shapes = is_on_screen.then(|| self.view.draw(self.settings.size, false));
            output.scene = Some(Scene::new(shapes.unwrap_or_default()));
        }
        self.is_panel_stale |= has_changed;
        if self.settings.show_to != Audience::Participant
            && Cadence::new(self.rate_hz, PANELS_PER_SECOND).is_due(input.span)
            && std::mem::take(&mut self.is_panel_stale)
        {
            output.panel(
                "Polygon",
                Content::Drawing(self.view.draw(PANEL_SIZE, true)),
            );
        }
        Ok(())
    }
}
