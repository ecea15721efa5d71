//! Scenes on their way to the page.

use std::collections::VecDeque;

use inion_api::plugin::{Scene, Sound};
use serde::Serialize;

/// Scenes that may wait for a page that is not reading. Beyond this the oldest is dropped.
pub const MAX_WAITING: usize = 256;

/// A scene whose sounds say when they started, so that a page may miss scenes or join late.
#[derive(Serialize)]
pub struct PageScene {
    #[serde(flatten)]
    pub scene: Scene,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    playing: Vec<Playing>,
    /// It has tones or a stimulus number, or it starts a sound.
    #[serde(skip)]
    has_onset: bool,
}

#[derive(Serialize)]
struct Playing {
    #[serde(flatten)]
    sound: Sound,
    /// New each time that the sound starts.
    number: u64,
    elapsed_s: f64,
}

struct Started {
    sound: Sound,
    number: u64,
    at_s: f64,
}

#[derive(Default)]
pub struct Scenes {
    /// The latest scene, without its tones, stimulus number and sounds.
    standing: Option<Scene>,
    started: Vec<Started>,
    n_started: u64,
    pub waiting: VecDeque<PageScene>,
}

impl Scenes {
    /// The scene before it is skipped if it is still waiting and has no onset.
    pub fn push(&mut self, mut scene: Scene, now_s: f64) {
        let (before, n_before) = (std::mem::take(&mut self.started), self.n_started);
        for sound in std::mem::take(&mut scene.sounds) {
            let (number, at_s) = match before.iter().find(|old| old.sound.name == sound.name) {
                Some(old) => (old.number, old.at_s),
                None => {
                    self.n_started += 1;
                    (self.n_started, now_s)
                }
            };
            self.started.push(Started {
                sound,
                number,
                at_s,
            });
        }
        self.standing = Some(Scene {
            tones: Vec::new(),
            stimulus: None,
            ..scene.clone()
        });
        self.waiting.pop_back_if(|last| !last.has_onset);
        if self.waiting.len() >= MAX_WAITING {
            self.waiting.pop_front();
        }
        self.waiting.push_back(PageScene {
            has_onset: self.n_started > n_before
                || !scene.tones.is_empty()
                || scene.stimulus.is_some(),
            playing: self.playing(now_s),
            scene,
        });
    }

    /// Leaves only the present scene for a page that has just connected.
    pub fn begin_anew(&mut self, now_s: f64) {
        let standing = self.standing.clone().map(|scene| PageScene {
            scene,
            playing: self.playing(now_s),
            has_onset: false,
        });
        self.waiting = standing.into_iter().collect();
    }

    fn playing(&self, now_s: f64) -> Vec<Playing> {
        let playing = |started: &Started| Playing {
            sound: started.sound.clone(),
            number: started.number,
            elapsed_s: now_s - started.at_s,
        };
        self.started.iter().map(playing).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_sound(volume: f32) -> Scene {
        let sound = Sound {
            name: "bell".into(),
            volume,
            looped: false,
        };
        Scene {
            sounds: vec![sound],
            ..Scene::blank()
        }
    }

    fn heard(scenes: &Scenes) -> Vec<(u64, f32, f64)> {
        let playing = scenes.waiting.iter().flat_map(|scene| &scene.playing);
        (playing.map(|one| (one.number, one.sound.volume, one.elapsed_s))).collect()
    }

    #[test]
    fn a_sound_starts_anew_even_if_the_scene_without_it_is_skipped() {
        let mut scenes = Scenes::default();
        scenes.push(with_sound(1.0), 10.0);
        scenes.push(with_sound(0.5), 11.0);
        scenes.push(Scene::blank(), 12.0);
        scenes.push(with_sound(1.0), 13.0);
        scenes.push(with_sound(0.25), 14.0);
        assert_eq!(scenes.waiting.len(), 3);
        assert_eq!(
            heard(&scenes),
            [(1, 1.0, 0.0), (2, 1.0, 0.0), (2, 0.25, 1.0)]
        );

        scenes.begin_anew(20.0);
        assert_eq!(heard(&scenes), [(2, 0.25, 7.0)]);
    }
}
