//! The tree of choices, steering, and the floor plan.

use inion_sdk::{
    Control, EventKind, Plugin, Rows,
    protocol::{Paradigm, ProtocolPlugin},
    testing::setup,
};

use super::{
    Museum, Settings,
    plan::Plan,
    visitor::{
        Command::{self, Feet, Left, Right},
        Mode, Visitor,
    },
};
use crate::testing::Rig;

const CLASSES: [&str; 3] = ["left", "right", "feet"];

/// Five places in a row ahead, one behind a wall, and one at the visitor's back.
fn hall() -> Plan {
    let mut places = Rows::new(&[&["start", "waypoint", "0", "0"]]);
    for (x, y) in [(2, 5), (-2, 5), (0, 5), (-1, 5), (1, 5), (0, 9), (0, -3)] {
        places.0.push(vec![
            format!("{x} {y}"),
            "waypoint".into(),
            x.to_string(),
            y.to_string(),
        ]);
    }
    let (walls, routes) = (
        Rows::new(&[&["-9", "7", "9", "7"]]),
        Rows::new(&[&["r", "start", "0", "0 5"]]),
    );
    Plan::read(&walls, &places, &routes).unwrap()
}

fn after(plan: &Plan, mode: Mode, commands: &[Command]) -> Visitor {
    let mut visitor = Visitor::start(plan, &plan.routes[0], mode);
    for &command in commands {
        visitor.obey(command, plan, &Settings::default());
    }
    visitor
}

fn started(settings: Settings) -> Rig<Museum> {
    let mut rig = Rig::new(settings, &setup(16.0, &[], &CLASSES));
    rig.wait(3);
    rig.send(EventKind::Control(Control::Start));
    rig
}

/// Decides as the latest cue says, until the run ends or the steps are used up.
fn follow_cues(rig: &mut Rig<Museum>, n_steps: usize) {
    for _ in 0..n_steps {
        let latest = rig
            .output
            .events
            .iter()
            .rev()
            .find_map(|event| match &event.what {
                EventKind::Cue(cue) => Some(CLASSES.iter().position(|class| *class == cue.class)),
                _ => None,
            });
        rig.step_deciding(16, latest.flatten().map(|class| class as u32), 0.0);
        if !rig.output.metrics.is_empty() {
            return;
        }
    }
}

#[test]
fn the_hands_halve_the_places_in_view_and_the_feet_undo() {
    let plan = hall();
    let chosen = |commands: &[Command]| match after(&plan, Mode::Root, commands).mode {
        Mode::Walking(place) => plan.places[place].name.clone(),
        other => format!("{other:?}"),
    };
    assert_eq!(chosen(&[Left, Left, Left, Left]), "-2 5");
    assert_eq!(chosen(&[Left, Left, Left, Right]), "-1 5");
    assert_eq!(chosen(&[Left, Left, Right]), "0 5");
    assert_eq!(chosen(&[Left, Left, Feet, Right, Right]), "2 5");
    assert_eq!(chosen(&[Left, Feet]), "Free");
    assert_eq!(chosen(&[Left, Left, Right, Feet]), "Root");
    assert_eq!(
        chosen(&[Right, Right, Right, Right, Right, Feet, Right]),
        "0 -3"
    );
}

#[test]
fn steering_stops_at_a_wall() {
    assert_eq!(after(&hall(), Mode::Steering, &[Feet; 100]).at.y, 6.75);
}

#[test]
fn choosing_places_takes_fewer_commands_than_steering() {
    let [high, low] = ["high", "low"].map(|block| {
        let mut rig = started(Settings {
            blocks: vec![block.into()],
            ..Settings::default()
        });
        follow_cues(&mut rig, 5000);
        assert_eq!(rig.metric("route_completed"), 1.0);
        rig.metric("route_commands")
    });
    assert!(2.0 * high < low, "{high} and {low}");
}

#[test]
fn a_pause_stops_the_clock_and_a_swap_keeps_the_place() {
    let mut unbroken = started(Settings::default());
    follow_cues(&mut unbroken, 5000);

    let mut rig = started(Settings::default());
    follow_cues(&mut rig, 150);
    rig.send(EventKind::Control(Control::Pause));
    follow_cues(&mut rig, 1000);
    let state = rig.plugin.save();
    rig.plugin = ProtocolPlugin::new(Settings::default(), &setup(16.0, &[], &CLASSES)).unwrap();
    rig.plugin.restore(&state).unwrap();
    rig.send(EventKind::Control(Control::Start));
    follow_cues(&mut rig, 5000);
    assert!((rig.metric("route_seconds") - unbroken.metric("route_seconds")).abs() < 1.0);
    assert_eq!(
        rig.metric("route_commands"),
        unbroken.metric("route_commands")
    );
}

#[test]
fn a_route_is_given_up_at_its_time_limit() {
    let mut rig = started(Settings {
        limit_s: 5.0,
        ..Settings::default()
    });
    rig.wait(200);
    let names = ["route_completed", "route_seconds", "route_commands"];
    assert_eq!(names.map(|name| rig.metric(name)), [0.0, 5.0, 0.0]);
}

#[test]
fn a_faulty_plan_is_refused_with_its_table_and_row() {
    let fault = |spoil: fn(&mut Settings)| {
        let mut settings = Settings::default();
        spoil(&mut settings);
        Museum::new(settings, &setup(16.0, &[], &CLASSES))
            .err()
            .unwrap()
    };
    assert!(fault(|s| s.walls.0[1][2] = "inf".into()).starts_with("walls, row 2: \"inf\""));
    assert!(fault(|s| s.places.0[2][1] = "door".into()).starts_with("places, row 3: the kind"));
    assert!(fault(|s| s.places.0[2][0] = "Doorway".into()).contains("is there twice"));
    assert!(fault(|s| s.routes.0[0][3] = "cafe".into()).contains("row 1: places has no \"cafe\""));
    assert!(fault(|s| drop(s.places.0.remove(1))).contains("add a waypoint"));
}
