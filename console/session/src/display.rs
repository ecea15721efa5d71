//! What the participant sees: the stages' scenes laid over one another, with flicker withheld
//! until the operator allows it.

use std::collections::VecDeque;

use inion_api::{
    plugin::{Scene, Tone},
    status::{FlickerState, Screen},
};
use inion_engine::pipeline::Stage;
use inion_page::Page;

const TONES_KEPT: usize = 16;

pub struct Display {
    page: Option<Page>,
    /// As the stages want it, flicker included.
    wanted: Scene,
    flicker_allowed: bool,
    /// The operator has stopped flicker, and has not allowed it again.
    pub flicker_stopped: bool,
    /// Those of the latest scene that flickered.
    frequencies_hz: Vec<f64>,
    /// The latest tones, each with its number.
    tones: VecDeque<(u64, Tone)>,
}

/// The scene after a step in which a stage changed its own. Only new scenes sound their tones.
pub fn merge(stages: &[Stage]) -> Scene {
    let new = || {
        stages
            .iter()
            .filter_map(|stage| stage.output.scene.as_ref())
    };
    Scene {
        shapes: stages
            .iter()
            .flat_map(|stage| &stage.scene)
            .flat_map(|scene| scene.shapes.iter().cloned())
            .collect(),
        tones: new()
            .flat_map(|scene| scene.tones.iter().copied())
            .collect(),
        stimulus: new().find_map(|scene| scene.stimulus),
        ..Scene::blank()
    }
}

impl Display {
    pub fn new(page: Option<Page>) -> Self {
        Self {
            page,
            wanted: Scene::blank(),
            flicker_allowed: false,
            flicker_stopped: false,
            frequencies_hz: Vec::new(),
            tones: VecDeque::new(),
        }
    }

    pub fn show(&mut self, scene: Scene) {
        let mut frequencies_hz: Vec<f64> = scene
            .shapes
            .iter()
            .filter_map(|shape| shape.flicker_hz.map(f64::from))
            .collect();
        if !frequencies_hz.is_empty() {
            frequencies_hz.sort_by(f64::total_cmp);
            frequencies_hz.dedup();
            self.frequencies_hz = frequencies_hz;
        }
        for tone in &scene.tones {
            self.tones.push_back((self.tone_count() + 1, *tone));
        }
        self.tones
            .drain(..self.tones.len().saturating_sub(TONES_KEPT));
        self.wanted = scene;
        if let Some(page) = &self.page {
            page.show(&self.scene());
        }
        (self.wanted.tones, self.wanted.stimulus) = (Vec::new(), None);
    }

    pub fn allow_flicker(&mut self, allowed: bool) {
        (self.flicker_allowed, self.flicker_stopped) = (allowed, !allowed);
        self.show(self.wanted.clone());
    }

    pub fn scene(&self) -> Scene {
        let mut scene = self.wanted.clone();
        if !self.flicker_allowed {
            scene
                .shapes
                .iter_mut()
                .for_each(|shape| shape.flicker_hz = None);
        }
        scene
    }

    pub fn tone_count(&self) -> u64 {
        self.tones.back().map_or(0, |(number, _)| *number)
    }

    pub fn tones_after(&self, count: u64) -> Vec<Tone> {
        self.tones
            .iter()
            .filter(|(number, _)| *number > count)
            .map(|(_, tone)| *tone)
            .collect()
    }

    pub fn screen(&self) -> Option<Screen> {
        self.page.as_ref().map(Page::screen)
    }

    pub fn is_watched(&self) -> bool {
        self.screen()
            .is_some_and(|screen| screen.connected && screen.visible)
    }

    pub fn flicker(&self) -> FlickerState {
        match (self.flicker_allowed, self.frequencies_hz.is_empty()) {
            (true, _) => FlickerState::Allowed,
            (false, true) => FlickerState::Unused,
            (false, false) => FlickerState::Withheld,
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        // Zero stands for scenes that flash at no fixed rate.
        let first = self
            .frequencies_hz
            .partition_point(|frequency_hz| *frequency_hz <= 0.0);
        inion_page::flicker_warnings(
            &self.frequencies_hz[first..],
            self.screen().and_then(|screen| screen.refresh_hz),
        )
    }
}
