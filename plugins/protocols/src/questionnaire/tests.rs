use inion_sdk::{Control, Plugin, testing};

use super::*;
use crate::testing::{Rig, START, metric, run_start};

fn rig(settings: Settings) -> Rig<Questionnaire> {
    let mut rig = Rig::new(settings, &testing::setup(100.0, &["Cz"], &[]));
    rig.wait(20);
    rig
}

fn two_items(when: When) -> Settings {
    Settings {
        name: "Mood".into(),
        when,
        items: Rows::new(&[&["tired", "Are you tired?"], &["calm", "Are you calm?"]]),
        ..Settings::default()
    }
}

fn send(rig: &mut Rig<Questionnaire>, what: EventKind) {
    rig.send(what);
    rig.wait(12);
}

fn press(rig: &mut Rig<Questionnaire>, keys: &str) {
    for key in keys.split(' ') {
        send(rig, EventKind::Response(key.into()));
    }
}

fn story(rig: &Rig<Questionnaire>) -> String {
    let words = rig
        .output
        .events
        .iter()
        .filter_map(|event| match &event.what {
            EventKind::Answer(answer) => Some(format!("{}={}", answer.item, answer.value)),
            EventKind::Waiting(_) => Some("waiting".into()),
            EventKind::Finished => Some("finished".into()),
            _ => None,
        });
    words.collect::<Vec<_>>().join(" ")
}

#[test]
fn nasa_tlx_waits_for_its_run_and_gives_its_raw_score() {
    let mut rig = rig(Settings::default());
    press(&mut rig, "ArrowRight Enter");
    assert_eq!(story(&rig), "waiting");
    send(&mut rig, START);
    press(
        &mut rig,
        "Enter 5 Enter ArrowRight ArrowRight ArrowRight Enter",
    );
    press(&mut rig, &format!("{}Enter", "ArrowLeft ".repeat(30)));
    press(&mut rig, &["ArrowLeft Enter"; 4].join(" "));
    assert_eq!(
        story(&rig),
        "waiting mental=60 physical=0 temporal=50 performance=50 effort=50 frustration=50 \
         mean=43.33 finished"
    );
    assert_eq!(metric(&rig.output, "nasa_tlx_mean"), Some(43.33));
}

#[test]
fn answers_can_be_corrected_and_outlive_a_pause_and_a_restart() {
    let mut first = rig(two_items(When::Before));
    send(&mut first, START);
    press(&mut first, "2 Enter Backspace 9 7 Enter");
    send(&mut first, EventKind::Control(Control::Pause));
    press(&mut first, "1 Enter");
    assert_eq!(story(&first), "waiting tired=2 tired=7");
    let mut second = rig(two_items(When::Before));
    second.plugin.restore(&first.plugin.save()).unwrap();
    send(&mut second, START);
    press(&mut second, "4 Enter");
    assert_eq!(story(&second), "waiting calm=4 mean=5.5 finished");
}

#[test]
fn the_operator_can_ask_in_between_but_not_during_training() {
    let mut rig = rig(two_items(When::After));
    send(&mut rig, run_start(true));
    assert!(rig.plugin.act("ask", &[]).is_err());
    send(&mut rig, EventKind::RunEnd(true));
    rig.plugin.act("ask", &[]).unwrap();
    press(&mut rig, "1 Enter 2 Enter");
    assert_eq!(story(&rig), "waiting tired=1 calm=2 mean=1.5");
    let events = rig.output.events.iter().map(|event| &event.what);
    let overlays =
        events.filter_map(|what| [false, true].into_iter().find(|is| *what == overlay(*is)));
    assert_eq!(overlays.collect::<Vec<_>>(), [false, true, false]);
}

#[test]
fn faulty_items_are_refused_by_their_row() {
    let faults: [(&[&str], &str); 4] = [
        (&["b"], "needs an item name and a question"),
        (&["a", "Again?"], "is a second a"),
        (&["b", "?", "", "", "one"], "has \"one\" as min"),
        (&["b", "?", "", "", "0", "1e9", "1"], "2 to 101 points"),
    ];
    for (row, words) in faults {
        let refusal = Item::read_all(&Rows::new(&[&["a", "Well?"], row])).unwrap_err();
        assert!(
            refusal.starts_with("items, row 2") && refusal.contains(words),
            "{refusal}"
        );
    }
}

#[test]
fn each_asking_keeps_its_own_answers_across_a_restart() {
    let mut first = rig(two_items(When::After));
    first.plugin.act("ask", &["A/B".into()]).unwrap();
    press(&mut first, "1 Enter 2 Enter");
    assert_eq!(metric(&first.output, "mood_1_a_b_mean"), Some(1.5));

    let mut rig = rig(two_items(When::After));
    rig.plugin.restore(&first.plugin.save()).unwrap();
    // Taken away unanswered, taken away half answered, and completed.
    for keys in ["3", "3 Enter"] {
        rig.plugin.act("ask", &[]).unwrap();
        press(&mut rig, keys);
        rig.plugin.act("ask", &[]).unwrap();
    }
    rig.plugin.act("ask", &["landing".into()]).unwrap();
    press(&mut rig, "4 Enter 5 Enter");
    send(&mut rig, EventKind::Finished);
    send(&mut rig, START);
    press(&mut rig, "6 Enter 7 Enter");

    let names = ["mood_2_tired", "mood_3_landing_tired", "mood_tired"];
    assert_eq!(
        names.map(|name| metric(&rig.output, name)),
        [3.0, 4.0, 6.0].map(Some)
    );
    let forms = rig
        .output
        .events
        .iter()
        .filter_map(|event| match &event.what {
            EventKind::Answer(answer) if answer.item == "tired" => Some(&answer.questionnaire),
            _ => None,
        });
    assert_eq!(
        forms.collect::<Vec<_>>(),
        ["Mood #2", "Mood #3 landing", "Mood"]
    );
}
