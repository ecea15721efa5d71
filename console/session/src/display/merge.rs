//! Lays the stages' scenes over one another.

use inion_api::plugin::Scene;
use inion_engine::pipeline::Stage;

/// The scene after a step in which a stage changed its own.
pub fn merge(stages: &[Stage]) -> Scene {
    overlay(
        stages.iter().flat_map(|stage| &stage.scene),
        stages.iter().flat_map(|stage| &stage.output.scene),
    )
}

/// Tones and the stimulus number happen once, so they come only from the scenes that are new.
fn overlay<'a>(
    standing: impl IntoIterator<Item = &'a Scene>,
    new: impl IntoIterator<Item = &'a Scene>,
) -> Scene {
    let mut merged = Scene::blank();
    for scene in standing {
        merged.shapes.extend(scene.shapes.iter().cloned());
        merged.pointer = merged.pointer.max(scene.pointer);
        for sound in &scene.sounds {
            // A sound plays once, for as long and as loud as any stage wants it.
            match (merged.sounds.iter_mut()).find(|other| other.name == sound.name) {
                Some(other) => {
                    other.volume = other.volume.max(sound.volume);
                    other.looped |= sound.looped;
                }
                None => merged.sounds.push(sound.clone()),
            }
        }
        for level in &scene.levels {
            merged.levels.retain(|other| other.name != level.name);
            merged.levels.push(level.clone());
        }
    }
    for scene in new {
        merged.tones.extend(&scene.tones);
        merged.stimulus = merged.stimulus.or(scene.stimulus);
    }
    merged
}

#[cfg(test)]
mod tests {
    use inion_api::plugin::{Level, PointerUse, Sound, Tone};

    use super::*;

    fn sound(name: &str, volume: f32, looped: bool) -> Sound {
        let name = name.into();
        Sound {
            name,
            volume,
            looped,
        }
    }

    fn level(name: &str, value: f32) -> Level {
        let name = name.into();
        Level { name, value }
    }

    #[test]
    fn what_a_stage_holds_lasts_through_the_scenes_of_another() {
        let protocol = Scene {
            tones: vec![Tone {
                frequency_hz: 440.0,
                seconds: 0.1,
            }],
            stimulus: Some(7),
            sounds: vec![sound("rain", 0.8, true), sound("word", 1.0, false)],
            levels: vec![level("left", 1.0), level("right", 1.0)],
            pointer: PointerUse::Strokes,
            ..Scene::blank()
        };
        let feedback = Scene {
            sounds: vec![sound("rain", 0.2, false)],
            levels: vec![level("right", 0.5)],
            pointer: PointerUse::Presses,
            ..Scene::blank()
        };
        let expected = Scene {
            sounds: protocol.sounds.clone(),
            levels: vec![level("left", 1.0), level("right", 0.5)],
            pointer: PointerUse::Strokes,
            ..Scene::blank()
        };
        assert_eq!(overlay([&protocol, &feedback], [&feedback]), expected);

        let both_new = overlay([&protocol, &feedback], [&protocol, &feedback]);
        assert_eq!((both_new.tones.len(), both_new.stimulus), (1, Some(7)));
    }
}
