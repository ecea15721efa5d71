use inion_sdk::{Colour, Decision, Plugin, testing};

use super::*;
use crate::testing::{PAUSE, Rig, START, model_loaded, outline, story};

/// At 100 Hz: one second of lead-in, then trials of exactly ten seconds.
fn short() -> Settings {
    Settings {
        calibration_runs: 1,
        feedback_runs: 1,
        trials_per_class: 1,
        rest_min_s: 2.0,
        rest_max_s: 2.0,
        ..Settings::default()
    }
}

fn rig(settings: Settings) -> Rig<Graz> {
    Rig::new(
        settings,
        &testing::setup(100.0, &["Cz"], &["left", "right"]),
    )
}

fn run(rig: &mut Rig<Graz>, n_samples: usize) {
    rig.send(START);
    rig.wait(n_samples);
}

fn shows_bar(rig: &Rig<Graz>) -> bool {
    let shapes = &rig.output.scene.as_ref().unwrap().shapes;
    shapes.iter().any(|shape| shape.colour == Colour::BLUE)
}

#[test]
fn calibration_gives_examples_and_feedback_gives_none() {
    let mut rig = rig(short());
    run(&mut rig, 2200);
    run(&mut rig, 2200);
    assert_eq!(
        outline(&rig.output),
        "waiting train cue example trial cue example trial end fit \
         waiting test cue trial cue trial end finished"
    );
    let story = story(&rig.output);
    assert!(story[2].ends_with(" 400-900") && story[3].ends_with(" 450-900"));
    assert_ne!(story[2].split(' ').nth(1), story[5].split(' ').nth(1));
}

#[test]
fn events_do_not_depend_on_the_cut_or_on_a_hand_over() {
    let settings = Settings {
        trials_per_class: 3,
        rest_max_s: 3.0,
        ..short()
    };
    let mut whole = rig(settings.clone());
    run(&mut whole, 7000);
    let mut cut = rig(settings.clone());
    cut.step = 173;
    run(&mut cut, 1650);
    let state = cut.plugin.save();
    cut.plugin = rig(settings).plugin;
    cut.plugin.restore(&state).unwrap();
    cut.wait(5350);
    assert_eq!(cut.output.events, whole.output.events);
}

#[test]
fn a_paused_trial_leaves_nothing_and_is_cued_again() {
    let mut rig = rig(short());
    run(&mut rig, 800);
    rig.send(PAUSE);
    rig.wait(200);
    run(&mut rig, 950);
    assert_eq!(outline(&rig.output), "waiting train cue cue example trial");
    let story = story(&rig.output);
    assert_eq!(story[2].replace("400-900", "1400-1900"), story[3]);
}

#[test]
fn a_positive_bar_shows_only_when_it_is_right() {
    let mut rig = rig(Settings {
        calibration_runs: 0,
        positive_only: true,
        ..short()
    });
    run(&mut rig, 600);
    let cued = rig.plugin.shell.class();
    for class in 0..2 {
        let mut weights = vec![0.2; 2];
        weights[class] = 0.8;
        rig.decide(Decision::from_weights(Span::new(0, rig.now), weights));
        rig.wait(6);
        assert_eq!(shows_bar(&rig), class == cued);
    }
}

#[test]
fn the_sham_bar_needs_no_decoder() {
    for sham in [true, false] {
        let mut rig = rig(Settings { sham, ..short() });
        run(&mut rig, 700);
        assert_eq!(shows_bar(&rig), sham);
    }
}

#[test]
fn a_later_session_opens_with_the_bias_refit() {
    let mut rig = rig(Settings {
        refit_bias: true,
        ..short()
    });
    rig.send(model_loaded());
    run(&mut rig, 2200);
    assert_eq!(
        outline(&rig.output),
        "waiting test cue example trial cue example trial refit-bias end waiting"
    );
    assert_eq!(rig.plugin.shell.next_run().unwrap().name, "feedback");
}

#[test]
fn a_loaded_model_skips_calibration_unless_it_is_wanted() {
    for (recalibrate, first) in [(false, "waiting test"), (true, "waiting train")] {
        let mut rig = rig(Settings {
            recalibrate,
            ..short()
        });
        rig.send(model_loaded());
        run(&mut rig, 10);
        assert_eq!(outline(&rig.output), first);
    }
}

#[test]
fn the_baseline_and_the_rests_become_examples() {
    let mut rig = rig(Settings {
        baseline_s: 8.0,
        rest_class: "idle".into(),
        ..short()
    });
    run(&mut rig, 1000);
    run(&mut rig, 2200);
    let mut story = story(&rig.output);
    story.retain(|words| words.contains("baseline") || words.contains("idle"));
    assert_eq!(
        story,
        [
            "example baseline 100-500",
            "example baseline 500-900",
            "example idle 1000-1400",
            "example idle 1950-2400"
        ]
    );
}

#[test]
fn an_impossible_design_is_refused() {
    let setup = testing::setup(100.0, &["Cz"], &["left", "right"]);
    let settings = Settings {
        from_s: 5.0,
        ..short()
    };
    let error = Graz::new(settings, &setup).err().unwrap();
    assert!(error.contains("from_s is 5"), "{error}");
}
