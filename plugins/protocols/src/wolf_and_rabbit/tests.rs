use inion_sdk::{
    Control, Decision, EventKind, Example, Plugin, Purpose, Span, protocol::ProtocolPlugin, testing,
};

use super::*;
use crate::testing::{Rig, START};

fn rig(settings: Settings) -> Rig<Game> {
    Rig::new(
        settings,
        &testing::setup(100.0, &["Cz"], &["hands", "feet", "rest"]),
    )
}

fn run_for(rig: &mut Rig<Game>, seconds: usize) {
    rig.send(START);
    rig.wait(100 * seconds);
}

fn practising(condition: Condition) -> Rig<Game> {
    let mut rig = rig(Settings {
        condition,
        rounds: 1,
        ..Settings::default()
    });
    run_for(&mut rig, 21);
    run_for(&mut rig, 2);
    rig.output.events.clear();
    rig
}

fn act(rig: &mut Rig<Game>, line: &str) -> Result<String> {
    let words: Vec<String> = line.split(' ').map(String::from).collect();
    rig.plugin.act(&words[0], &words[1..])
}

fn examples(rig: &Rig<Game>) -> Vec<Example> {
    let example = |event: &inion_sdk::Event| match &event.what {
        EventKind::Example(example) => Some(example.clone()),
        _ => None,
    };
    rig.output.events.iter().filter_map(example).collect()
}

/// What the decoder and the scorer get.
fn story(rig: &Rig<Game>) -> String {
    let word = |event: &inion_sdk::Event| match &event.what {
        EventKind::Example(one) if one.purpose == Purpose::Train => Some(one.class.clone()),
        EventKind::Example(one) => Some(format!("review:{}", one.class)),
        EventKind::Trial(_) => Some("trial".into()),
        EventKind::Fit => Some("fit".into()),
        EventKind::Waiting(next) => Some(format!("wait:{next}")),
        EventKind::Finished => Some("finished".into()),
        what => (*what == EventKind::Request(inion_sdk::Request::DiscardExamples))
            .then(|| "discard".into()),
    };
    let words: Vec<String> = rig.output.events.iter().filter_map(word).collect();
    words.join(" ")
}

fn metric(rig: &Rig<Game>, name: &str) -> f64 {
    let metrics = &rig.output.metrics;
    metrics.iter().rfind(|one| one.name == name).unwrap().value
}

#[test]
fn a_requested_round_keeps_its_distance_from_the_request() {
    let mut rig = practising(Condition::CoLearning);
    let asked = rig.now;
    assert_eq!(act(&mut rig, "round").unwrap(), "a round begins in 5 s");
    assert_eq!(
        act(&mut rig, "goal feet").unwrap(),
        "the goal feet begins after 3 more"
    );
    act(&mut rig, "trial rest").unwrap();
    rig.wait(4000);
    assert_eq!(
        story(&rig),
        "hands feet rest fit review:feet trial rest fit"
    );
    assert_eq!(examples(&rig)[0].span, Span::new(asked + 550, asked + 925));
    assert_eq!(examples(&rig)[1].span.start, asked + 925 + 250);
}

#[test]
fn undo_calls_off_a_round_that_is_half_done() {
    let mut rig = practising(Condition::CoLearning);
    act(&mut rig, "round").unwrap();
    rig.wait(1300);
    act(&mut rig, "undo").unwrap();
    rig.wait(3000);
    assert_eq!(story(&rig), "hands discard");
    assert!(act(&mut rig, "undo").is_err());
    assert!(
        rig.output
            .condition
            .unwrap()
            .text
            .starts_with("practice: free")
    );
}

#[test]
fn a_paused_trial_is_done_again_even_by_a_restored_protocol() {
    let mut rig = practising(Condition::CoLearning);
    act(&mut rig, "trial feet").unwrap();
    rig.wait(700);
    rig.send(EventKind::Control(Control::Pause));
    rig.wait(1000);
    assert_eq!(story(&rig), "");
    let state = rig.plugin.save();
    rig.plugin = ProtocolPlugin::new(Settings::default(), &rig.plugin.shell.setup).unwrap();
    rig.plugin.restore(&state).unwrap();
    run_for(&mut rig, 12);
    assert_eq!(story(&rig), "feet fit");
}

#[test]
fn a_trial_can_be_added_between_runs_but_not_in_the_game() {
    let mut rig = practising(Condition::FeedbackOnly);
    act(&mut rig, "end-practice").unwrap();
    rig.wait(10);
    act(&mut rig, "trial hands").unwrap();
    rig.wait(1500);
    assert_eq!(story(&rig), "wait:game hands fit wait:game");
    run_for(&mut rig, 1);
    assert!(
        act(&mut rig, "round")
            .unwrap_err()
            .contains("game is under way")
    );
}

#[test]
fn without_feedback_there_are_goals_but_no_extra_rounds() {
    let mut rig = practising(Condition::PolygonOnly);
    assert!(act(&mut rig, "round").unwrap_err().contains("no feedback"));
    assert!(
        act(&mut rig, "goal tongue")
            .unwrap_err()
            .contains("hands, feet, rest")
    );
    assert!(act(&mut rig, "goal hands").is_ok());
}

#[test]
fn the_game_measures_turns_won_and_the_time_to_a_right_selection() {
    let mut rig = practising(Condition::CoLearning);
    rig.plugin.paradigm.settings.wins = 2;
    act(&mut rig, "end-practice").unwrap();
    rig.wait(10);
    rig.send(START);
    // Right at once, which counts after settling; wrong; at rest; right after 4.5 s.
    let answers = [(Some(0), 0), (Some(1), 0), (None, 0), (Some(0), 450)];
    let mut n_calls = 0;
    for _ in 0..4000 {
        if let Some(&Phase::Select { class, onset }) = rig.plugin.shell.phase() {
            let (shift, delay) = answers[rig.plugin.shell.trials_done()];
            let chosen = shift.filter(|_| rig.now + 1 >= onset + delay);
            rig.decide(Decision {
                class: Some(chosen.map_or(2, |shift| (class as u32 + shift) % 2)),
                ..Decision::unjudged(Span::new(0, rig.now + 1))
            });
        }
        rig.wait(1);
        let tones = rig
            .output
            .scene
            .as_mut()
            .map(|scene| std::mem::take(&mut scene.tones));
        n_calls += usize::from(tones.is_some_and(|tones| !tones.is_empty()));
    }
    assert_eq!(story(&rig), "wait:game trial trial trial trial finished");
    assert_eq!((metric(&rig, "turns_won"), n_calls), (0.5, 4));
    assert_eq!(metric(&rig, "mean_selection_s"), 3.5);
}

#[test]
fn the_random_player_wins_half_its_turns_until_time_is_up() {
    let mut rig = rig(Settings {
        player: Player::Random,
        wins: 1000,
        game_s: 3000.0,
        ..Settings::default()
    });
    run_for(&mut rig, 3020);
    assert!(story(&rig).ends_with("trial finished"));
    assert!((metric(&rig, "turns_won") - 0.5).abs() < 0.07);
    // Two of its three choices end the turn.
    assert!((metric(&rig, "mean_selection_s") - 1.5).abs() < 0.2);
}

#[test]
fn the_animals_flicker_at_their_classes_frequencies() {
    let cast = Cast::new(
        &Default::default(),
        &testing::setup(100.0, &["Oz"], &["rest", "15Hz", "20Hz"]),
    )
    .unwrap();
    let flickers = |flicker| {
        let shapes = cast.shapes(Some(1), flicker, &[""]);
        let mut rates: Vec<f32> = shapes.iter().filter_map(|one| one.flicker_hz).collect();
        rates.dedup();
        rates
    };
    assert_eq!(
        (flickers(true), flickers(false)),
        (vec![15.0, 20.0], vec![])
    );
}
