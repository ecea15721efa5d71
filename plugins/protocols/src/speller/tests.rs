use inion_sdk::{Control, Decision, Figure, Probe};

use super::*;
use crate::testing::{Rig, announces_flashes, metric, setup, started, trials};

fn copying(text: &str) -> Settings {
    Settings {
        calibration: Vec::new(),
        copy: vec![text.into()],
        free_characters: 0,
        ..Settings::default()
    }
}

/// Whether the symbol is lit that is ringed for the operator.
fn lights_ringed_symbol(scene: &Scene) -> Option<bool> {
    let Figure::Circle(ring) = &scene.shapes.last()?.figure else {
        return None;
    };
    let mut lit = scene
        .shapes
        .iter()
        .filter(|shape| shape.colour == Colour::WHITE);
    Some(
        lit.any(
            |shape| matches!(&shape.figure, Figure::Label(label) if label.centre == ring.centre),
        ),
    )
}

/// Plays a decoder that gives each flash this much evidence, towards the cued or ringed symbol.
fn spell(rig: &mut Rig<Speller>, seconds: usize, evidence: f64) {
    let (mut targets, mut probes) = (Vec::new(), Vec::<(Probe, bool)>::new());
    for _ in 0..32 * seconds {
        let (n_seen, step_end) = (rig.output.events.len(), rig.now + 4);
        for (probe, target) in probes.extract_if(.., |one| one.0.span.end <= step_end) {
            let odds = if target { evidence } else { -evidence }.exp();
            let decision = Decision::from_weights(probe.span, vec![1.0, odds]);
            rig.decide(Decision {
                probe: Some(probe.id),
                ..decision
            });
        }
        rig.wait(4);
        for event in &rig.output.events[n_seen..] {
            match &event.what {
                EventKind::Cue(cue) => targets.push(cue.class == "target"),
                EventKind::Probe(probe) => {
                    probes.extend(targets.pop().map(|target| (*probe, target)))
                }
                _ => {}
            }
        }
        let flash = rig
            .output
            .scene
            .take()
            .filter(|scene| scene.stimulus.is_some());
        targets.extend(flash.as_ref().and_then(lights_ringed_symbol));
    }
}

#[test]
fn clear_evidence_stops_early_and_weak_evidence_takes_every_repetition() {
    let figures = |evidence| {
        let mut rig = started(copying("hi 5"));
        spell(&mut rig, 100, evidence);
        assert_eq!(rig.plugin.shell.memory.text, "HI_5");
        ["repetitions", "characters_per_minute", "bits_per_minute"]
            .map(|name| metric(&rig.output, name).unwrap())
    };
    let ([few, fast, _], [all, slow, bits]) = (figures(2.0), figures(0.05));
    assert!((2.0..3.0).contains(&few) && fast > 8.0, "{few} {fast}");
    // A pause of 3 s, 144 flashes of 0.125 s, and 1.6 s for the last epoch.
    assert!(
        all == 12.0 && (slow - 60.0 / 22.6).abs() < 0.01,
        "{all} {slow}"
    );
    assert!((bits - slow * 36_f64.log2()).abs() < 1e-9);
}

#[test]
fn calibration_flashes_each_line_equally_and_never_twice_running() {
    let mut rig = started(Settings {
        calibration: vec!["A".into()],
        ..copying("B")
    });
    spell(&mut rig, 30, 0.0);
    let lines: Vec<usize> = rig
        .plugin
        .shell
        .memory
        .character
        .flashes
        .iter()
        .map(|one| one.1)
        .collect();
    assert!((0..N_LINES).all(|line| lines.iter().filter(|&&one| one == line).count() == 12));
    assert!(lines.windows(2).all(|pair| pair[0] != pair[1]));
    let trials = trials(&rig.output);
    assert_eq!(
        trials.iter().filter(|one| one.class == "target").count(),
        24
    );
    assert!(
        trials
            .windows(2)
            .all(|pair| pair[1].span.start - pair[0].span.start == 16)
    );
    assert!(
        rig.output
            .events
            .iter()
            .any(|event| event.what == EventKind::Fit)
    );
}

#[test]
fn free_spelling_is_not_scored_and_can_erase() {
    let mut rig = started(Settings {
        symbols: "ABCDEFGHIJKLMNOPQRSTUVWXYZ12345678<_".into(),
        simulated_text: "NA<O".into(),
        free_characters: 4,
        ..copying("")
    });
    spell(&mut rig, 40, 2.0);
    assert_eq!(rig.plugin.shell.memory.text, "NO");
    let is_labelled = |what: &EventKind| matches!(what, EventKind::Cue(_) | EventKind::Trial(_));
    assert!(
        !rig.output
            .events
            .iter()
            .any(|event| is_labelled(&event.what))
    );
    assert_eq!(metric(&rig.output, "character_accuracy"), None);
}

#[test]
fn without_a_decoder_nothing_is_guessed() {
    let mut rig = started::<Speller>(copying("A"));
    rig.wait(128 * 30);
    assert_eq!(rig.plugin.shell.memory.text, "?");
    assert_eq!(metric(&rig.output, "character_accuracy"), Some(0.0));
}

#[test]
fn a_pause_at_any_moment_neither_loses_nor_doubles_a_character() {
    for seconds in 2..17 {
        let mut rig = started(copying("OK"));
        spell(&mut rig, seconds, 2.0);
        rig.send(EventKind::Control(Control::Pause));
        rig.wait(256);
        rig.send(EventKind::Control(Control::Start));
        spell(&mut rig, 20, 2.0);
        assert_eq!(
            rig.plugin.shell.memory.text, "OK",
            "paused after {seconds} s"
        );
    }
}

#[test]
fn a_text_that_the_grid_cannot_spell_is_refused() {
    assert!(
        Speller::new(copying("No!"), &setup())
            .err()
            .unwrap()
            .contains("has !")
    );
}

#[test]
fn the_flashes_are_announced_before_the_first_run() {
    assert!(announces_flashes::<Speller>(Settings::default()));
}
