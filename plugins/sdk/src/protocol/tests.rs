use super::*;
use crate::{
    Control, Description, EventKind, Input, Output, Plugin, Request, Result, Role, State, decode,
    encode,
    testing::{self, Rig},
};

/// Trials of 50 samples, or until a key is pressed, with 10 samples of rest.
struct Toy(Protocol<()>);

impl Plugin for Toy {
    type Params = ();

    fn describe() -> Description {
        Description::new(Role::Monitor, "toy", "")
    }

    fn new((): (), setup: &Setup) -> Result<Self> {
        let plan = vec![
            RunPlan::calibration("learn").balanced(2, 1).then_fit(),
            RunPlan::test("play").balanced(2, 1),
        ];
        Ok(Self(Protocol::new(plan, setup).lead_in(5)))
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let mut step = Step::new(input);
        while let Some(turn) = self.0.next(&mut step, output) {
            let pressed = matches!(&turn, Turn::Event(event)
                if matches!(event.what, EventKind::Response(_)) && self.0.phase().is_some());
            if turn == Turn::TrialStart {
                self.0.enter((), 50);
            } else if pressed || turn == Turn::Elapsed(()) {
                output.emit(self.0.now(), EventKind::Marker("done".into()));
                self.0.complete_trial(10);
            }
        }
        Ok(())
    }

    fn save(&self) -> State {
        encode(1, self.0.progress())
    }

    fn restore(&mut self, state: &State) -> Result {
        self.0.restore(decode(1, state)?);
        Ok(())
    }
}

const START: EventKind = EventKind::Control(Control::Start);

fn rig() -> Rig<Toy> {
    Rig::new((), &testing::setup(100.0, &["Cz"], &[]))
}

fn play(mut rig: Rig<Toy>, script: &[(EventKind, usize)]) -> Rig<Toy> {
    for (what, n_samples) in script {
        rig.send(what.clone());
        rig.wait(*n_samples);
    }
    rig
}

fn story(rig: &Rig<Toy>) -> String {
    let words = rig.output.events.iter().map(|event| {
        let what = match &event.what {
            EventKind::Waiting(next) => format!("wait:{next}"),
            EventKind::RunStart(run) => run.name.clone(),
            EventKind::RunEnd(true) => "end".into(),
            EventKind::RunEnd(false) => "aborted".into(),
            EventKind::Marker(text) => text.clone(),
            EventKind::Fit => "fit".into(),
            EventKind::Finished => "finished".into(),
            _ => "other".into(),
        };
        format!("{what}@{}", event.at)
    });
    words.collect::<Vec<_>>().join(" ")
}

#[test]
fn the_plan_runs_on_exact_indices_for_any_cut() {
    for step in [1, 7, 200] {
        let mut rig = rig();
        rig.step = step;
        assert_eq!(
            story(&play(rig, &[(START, 200), (START, 200)])),
            "wait:learn@0 learn@0 done@55 done@115 end@125 fit@125 wait:play@125 \
             play@200 done@255 done@315 end@325 finished@325"
        );
    }
}

#[test]
fn a_paused_trial_is_done_again_and_a_response_ends_one_early() {
    let pause = EventKind::Control(Control::Pause);
    let rig = play(rig(), &[(START, 90), (pause, 110)]);
    let condition = rig.output.condition.clone().unwrap();
    assert_eq!(condition.text, "paused in learn: run 1 of 2, trial 1 of 2");
    assert_eq!(rig.output.scene, Some(notice("Paused", "")));

    let rig = play(rig, &[(START, 20), (EventKind::Response("a".into()), 50)]);
    assert!(story(&rig).ends_with("done@55 done@220 end@230 fit@230 wait:play@230"));
    assert_eq!(rig.plugin.0.run_samples(), 120);
}

#[test]
fn abort_moves_on_and_repeat_goes_back() {
    let [abort, repeat] = [Control::Abort, Control::Repeat].map(EventKind::Control);
    let script = [(START, 20), (repeat.clone(), 20), (abort, 20), (repeat, 20)];
    let rig = play(rig(), &script);
    assert_eq!(
        story(&rig),
        "wait:learn@0 learn@0 aborted@20 learn@25 aborted@40 fit@40 wait:play@40 learn@60"
    );
    assert_eq!(rig.plugin.0.summary(), "learn: run 1 of 2, trial 1 of 2");
}

#[test]
fn a_loaded_model_skips_calibration_and_a_run_can_be_added_at_the_end() {
    let mut rig = play(
        rig(),
        &[(EventKind::Request(Request::ModelLoaded), 20), (START, 180)],
    );
    rig.plugin
        .0
        .add_run(RunPlan::test("more").trials(1).at_once());
    rig.wait(100);
    assert_eq!(
        story(&rig),
        "wait:play@0 play@20 done@75 done@135 end@145 finished@145 \
         other@200 more@207 done@262 end@272 finished@272"
    );
}

#[test]
fn a_hand_over_in_mid_trial_changes_nothing() {
    let whole = play(rig(), &[(START, 200)]);
    let mut handed = play(rig(), &[(START, 30)]);
    let state = handed.plugin.save();
    handed.plugin = rig().plugin;
    handed.plugin.restore(&state).unwrap();
    handed.wait(170);
    assert_eq!(story(&handed), story(&whole));
}

#[test]
fn orders_are_balanced_and_follow_the_seed() {
    let order = |seed| {
        let mut classes = RunPlan::test("").balanced(3, 10).classes;
        SplitMix::new(seed).shuffle(&mut classes);
        classes
    };
    assert_eq!(order(1), order(1));
    assert_ne!(order(1), order(2));
    for class in 0..3 {
        assert_eq!(order(1).iter().filter(|&&one| one == class).count(), 10);
    }
}

#[test]
fn a_hand_over_follows_a_longer_or_shorter_plan() {
    let hand_over = |mut rig: Rig<Toy>, runs: &[&str]| {
        let plan = runs.iter().map(|name| RunPlan::test(*name).trials(1));
        let setup = testing::setup(100.0, &["Cz"], &[]);
        let mut toy = Toy(Protocol::new(plan.collect(), &setup).lead_in(5));
        toy.restore(&rig.plugin.save()).unwrap();
        rig.plugin = toy;
        rig.output.events.clear();
        rig.wait(20);
        rig
    };
    let rig = play(hand_over(rig(), &["a"]), &[(START, 80)]);
    assert!(story(&rig).ends_with("finished@85"));
    let rig = hand_over(rig, &["a"]);
    assert_eq!(story(&rig), "");
    let rig = hand_over(rig, &["a", "b", "c"]);
    assert_eq!(story(&rig), "wait:b@120");
    let rig = hand_over(play(rig, &[(START, 80)]), &["a", "b"]);
    assert_eq!(story(&rig), "finished@220");
}
