//! What the participant sees: the stages' scenes without the operator's shapes, and with flicker
//! withheld until the operator allows it.

mod fault;
mod merge;
mod opening;

use std::collections::VecDeque;

use inion_api::{
    plugin::{PointerUse, Scene, Tone},
    status::{FlickerState, Screen, ScreenDelay},
};
use inion_page::Page;

pub use fault::{Needs, ScreenFault};
pub use merge::merge;
pub use opening::{PageParts, remember_address};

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
    pub needs: Needs,
    /// The participants' terminals that are attached.
    pub n_terminals: usize,
    pub delay: Option<ScreenDelay>,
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
            needs: Needs::default(),
            n_terminals: 0,
            delay: None,
        }
    }

    pub fn show(&mut self, scene: Scene) {
        let mut frequencies_hz: Vec<f64> = scene
            .shapes
            .iter()
            .filter(|shape| !shape.operator_only)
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
            page.show(&self.participants_scene());
        }
        (self.wanted.tones, self.wanted.stimulus) = (Vec::new(), None);
    }

    pub fn allow_flicker(&mut self, allowed: bool) {
        (self.flicker_allowed, self.flicker_stopped) = (allowed, !allowed);
        self.show(self.wanted.clone());
    }

    pub fn participants_scene(&self) -> Scene {
        let mut scene = self.scene();
        scene.shapes.retain(|shape| !shape.operator_only);
        scene
    }

    /// With the shapes that only the operator sees.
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
        Some(Screen {
            photodiode: self.delay.clone(),
            ..self.page.as_ref()?.screen()
        })
    }

    pub fn end(&self) {
        self.page.iter().for_each(Page::end);
    }

    pub fn pointer_use(&self) -> PointerUse {
        self.wanted.pointer
    }

    /// Whether the study has sounds, or has played a tone.
    pub fn is_auditory(&self) -> bool {
        self.needs.has_sounds || self.tone_count() > 0
    }

    pub fn fault(&self) -> Option<ScreenFault> {
        ScreenFault::find(&self.screen()?, self.needs, self.n_terminals > 0)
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
