use inion_sdk::{EventKind, Plugin, Span, testing};

use super::*;
use crate::testing::{PAUSE, Rig, START, metric, story};

const CLASSES: [&str; 4] = ["left", "right", "subtraction", "rest"];

/// One race at 16 Hz, started.
fn rig() -> Rig<Race> {
    let settings = Settings {
        races: 1,
        ..Settings::default()
    };
    let mut rig = Rig::new(settings, &testing::setup(16.0, &["Cz"], &CLASSES));
    rig.send(START);
    rig
}

/// Decides eight times a second on the class that the pilot makes of the cued one.
fn drive(rig: &mut Rig<Race>, seconds: usize, pilot: fn(usize) -> usize) {
    for _ in 0..8 * seconds {
        let mut weights = vec![0.1; 4];
        weights[pilot(rig.plugin.shell.class())] = 0.7;
        rig.decide(Decision::from_weights(Span::new(0, rig.now + 2), weights));
        rig.advance(2);
    }
}

fn n_right(rig: &Rig<Race>) -> usize {
    let right = |event: &&inion_sdk::Event| match &event.what {
        EventKind::Trial(trial) => {
            trial.outcome.as_ref().unwrap().chosen == Some(trial.class.clone())
        }
        _ => false,
    };
    rig.output.events.iter().filter(right).count()
}

#[test]
fn a_silent_pilot_rolls_through() {
    let mut rig = rig();
    drive(&mut rig, 200, |_| 3);
    // Twelve segments of 31.25 m at 2.5 m/s, and four at 5 m/s.
    assert_eq!(metric(&rig.output, "race_time_s"), Some(175.0));
    assert_eq!(metric(&rig.output, "idle_share"), Some(1.0));
    assert_eq!(n_right(&rig), 4);
}

#[test]
fn a_perfect_pilot_loses_only_the_time_to_agree() {
    let mut rig = rig();
    drive(&mut rig, 200, |cued| cued);
    // Each of twelve commands takes a second, at half speed.
    assert_eq!(metric(&rig.output, "race_time_s"), Some(106.0));
    assert_eq!(metric(&rig.output, "wrong_commands"), Some(0.0));
    assert_eq!(n_right(&rig), 16);
}

#[test]
fn a_wrong_pilot_runs_out_of_time() {
    let mut rig = rig();
    drive(&mut rig, 250, |cued| (cued + 1) % 3);
    assert_eq!(metric(&rig.output, "race_time_s"), None);
    let distance = metric(&rig.output, "race_distance_m").unwrap();
    assert!((300.0..340.0).contains(&distance), "{distance}");
    assert_eq!(rig.output.events.last().unwrap().at, 243 * 16);
    assert_eq!(story(&rig.output).last().unwrap(), "finished");
}

#[test]
fn a_pause_and_a_hand_over_cost_no_race_time() {
    let mut rig = rig();
    drive(&mut rig, 40, |_| 3);
    let state = rig.plugin.save();
    rig.plugin = self::rig().plugin;
    rig.plugin.restore(&state).unwrap();
    drive(&mut rig, 10, |_| 3);
    rig.send(PAUSE);
    drive(&mut rig, 30, |_| 0);
    rig.send(START);
    drive(&mut rig, 200, |_| 3);
    assert_eq!(metric(&rig.output, "race_time_s"), Some(175.0));
}

#[test]
fn the_idle_class_is_the_one_that_the_profile_marks_as_rest() {
    let mut setup = testing::setup(16.0, &["Cz"], &["repos", "gauche"]);
    setup.class_properties[0].rest = true;
    assert_eq!(
        Race::new(Settings::default(), &setup).unwrap().0.idle,
        Some(0)
    );
}
