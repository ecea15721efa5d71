use std::f64::consts::TAU;

use inion_math::random::Random;
use inion_sdk::{
    Content, Plugin, Probe, Table,
    decoder::Decoder,
    testing::{self, Rig},
};

use super::vote::{TupleWeights, Votes};
use super::{
    settings::{Average, Compared},
    *,
};

const RATE_HZ: f64 = 128.0;
const TRIAL: u64 = 512;
const CLASSES: [&str; 3] = ["hands", "feet", "rest"];

struct Bench {
    rig: Rig<Decoder<Colearn>>,
    random: Random,
}

impl Bench {
    fn new(settings: Settings) -> Self {
        let setup = testing::setup(RATE_HZ, &["C3", "Cz", "C4", "Pz", "mean"], &CLASSES);
        Self {
            rig: Rig::new(settings, &setup),
            random: Random::new(1),
        }
    }

    fn calibrated(settings: Settings, n_rounds: usize) -> Self {
        let mut bench = Self::new(settings);
        (0..n_rounds).for_each(|_| bench.round([0, 1, 2]));
        bench
    }

    /// Each class has rhythms of its own on a channel of its own. The last channel is a mix of the
    /// others, as after an average reference.
    fn signal(&mut self, class: usize) -> Vec<f32> {
        let sample = |index| {
            let angle = TAU * f64::from(index) / RATE_HZ;
            let mut channels = [0; 5].map(|_| self.random.normal() as f32);
            let tone = |step: usize| ((8 + 16 * class + 2 * step) as f64 * angle).sin();
            channels[class] += (0..8).map(tone).sum::<f64>() as f32;
            channels[4] = -channels[..4].iter().sum::<f32>();
            channels
        };
        (0..TRIAL as u32).flat_map(sample).collect()
    }

    fn play(&mut self, class: usize) -> Decision {
        let signal = self.signal(class);
        self.rig.feed(&signal);
        let latest = self.rig.output.decisions.last().cloned();
        latest.unwrap_or(Decision::unjudged(Span::new(0, 0)))
    }

    fn label(&mut self, class: usize, purpose: Purpose) {
        self.rig.send(EventKind::Example(Example {
            class: CLASSES[class].into(),
            span: Span::new(self.rig.now - 480, self.rig.now),
            purpose,
            group: 0,
        }));
    }

    fn tell(&mut self, what: EventKind) {
        self.rig.send(what);
        self.rig.advance(0);
    }

    /// Records a round in which the participant really does these classes.
    fn round(&mut self, done: [usize; 3]) {
        for (class, done) in done.into_iter().enumerate() {
            self.play(done);
            self.label(class, Purpose::Train);
        }
        self.tell(EventKind::Fit);
    }

    fn accuracy(&mut self) -> f64 {
        let mut n_right = 0;
        for class in (0..3).cycle().take(18) {
            let span = Span::new(self.rig.now + 128, self.rig.now + TRIAL);
            self.rig.send(EventKind::Probe(Probe { id: 1, span }));
            let answer = self.play(class);
            assert_eq!((answer.probe, answer.span), (Some(1), span));
            n_right += u32::from(answer.class == Some(class as u32));
        }
        f64::from(n_right) / 18.0
    }

    fn act(&mut self, line: &str) -> Result<String> {
        let words: Vec<String> = line.split(' ').map(String::from).collect();
        self.rig.plugin.act(&words[0], &words[1..])
    }

    /// Acts as a session does, and repeats that on a rebuilt decoder, whose answer is returned.
    fn act_with(&mut self, rebuilt: &mut Self, action: &str) -> Result<String> {
        let arguments = self.rig.plugin.resolve(action, &[]);
        self.rig.plugin.act(action, &arguments).unwrap();
        rebuilt.rig.plugin.act(action, &arguments)
    }

    /// The next output, a quarter of a second from now.
    fn next(&mut self, class: usize) -> Decision {
        let signal = self.signal(class);
        self.rig.feed(&signal[..32 * 5]);
        self.rig.output.decisions.last().unwrap().clone()
    }

    fn table(&mut self, title: &str) -> Table {
        self.rig.advance(0);
        let panel = self.rig.output.panels.iter().find(|one| one.title == title);
        match &panel.unwrap().content {
            Content::Table(table) => table.clone(),
            other => panic!("{other:?}"),
        }
    }

    fn column(&mut self, title: &str, column: usize) -> Vec<String> {
        let rows = self.table(title).rows.into_iter();
        rows.map(|row| row.cells[column].clone()).collect()
    }
}

#[test]
fn every_distance_solves_a_planted_signal_after_one_trial_per_class() {
    let literal = Settings {
        window_s: 4.0,
        average: Average::Waveform,
        spearman: Compared::Waveforms,
        votes: Votes::Hard,
        tuple_weights: TupleWeights::Range,
        balance: false,
        ..Settings::default()
    };
    for distance in Distance::ALL {
        let settings = Settings {
            distance,
            ..Settings::default()
        };
        let mut bench = Bench::calibrated(settings, 1);
        assert!(bench.accuracy() > 0.9, "{distance:?}");
        let n_tuples = if distance == Distance::Spearman { 4 } else { 1 };
        assert_eq!(bench.next(2).votes.len(), n_tuples);

        // Averaged waveforms need a signal that is locked to the epochs.
        let mut bench = Bench::new(Settings {
            distance,
            ..literal
        });
        for (class, name) in CLASSES.into_iter().enumerate() {
            let span = Span::new(bench.rig.now, bench.rig.now + TRIAL);
            bench.play(class);
            let (class, purpose, group) = (name.into(), Purpose::Train, 0);
            bench.tell(EventKind::Example(Example {
                class,
                span,
                purpose,
                group,
            }));
        }
        bench.tell(EventKind::Fit);
        for class in 0..3 {
            assert!(bench.play(class).weights[class] >= 0.5, "{distance:?}");
        }
    }
}

#[test]
fn a_mislabelled_reference_is_flagged_and_deleting_it_restores_accuracy() {
    let mut bench = Bench::calibrated(Settings::default(), 1);
    bench.round([1, 1, 2]);
    let spoilt = bench.accuracy();
    assert!(spoilt < 0.95, "{spoilt}");
    assert_eq!(
        bench.column("References", 0),
        ["1", "2", "3", "4 BAD?", "5", "6"]
    );
    assert_eq!(bench.column("References", 3)[3], "feet");
    assert!(bench.column("References", 2)[3].starts_with('+'));

    assert!(
        bench
            .act("flagged")
            .unwrap()
            .starts_with("selected 4: hands")
    );
    let votes = bench.next(0).votes;
    assert_eq!([votes[0].highlighted, votes[1].highlighted], [false, true]);
    assert_eq!(bench.act("delete").unwrap(), "deleted reference 4 (hands)");
    assert_eq!(bench.accuracy(), 1.0);
    assert_eq!(bench.act("flagged").unwrap_err(), "no reference looks bad");

    assert!(
        bench
            .act("delete-number 1")
            .unwrap_err()
            .contains("last of its class")
    );
    assert_eq!(
        bench.act("undo").unwrap(),
        "undid deleting reference 4 (hands)"
    );
    assert_eq!(bench.column("References", 0)[3], "4 BAD?");
}

#[test]
fn learnt_filters_solve_the_signal_and_do_not_flatter_a_bad_reference() {
    let settings = Settings {
        focus: 1,
        ..Settings::default()
    };
    let mut bench = Bench::calibrated(settings.clone(), 2);
    assert_eq!(bench.accuracy(), 1.0);
    bench.round([0, 2, 2]);
    assert!(
        bench
            .act("flagged")
            .unwrap()
            .starts_with("selected 8: feet")
    );

    // With labels that mean nothing, filters that had seen a reference would still recognise it.
    let mut bench = Bench::new(settings);
    (0..10).for_each(|_| bench.round([0; 3]));
    let (references, _) = bench.rig.plugin.method().advice.scores[0];
    assert!(
        references.total == 30 && references.right < 16,
        "{references:?}"
    );
}

#[test]
fn a_change_shows_in_the_very_next_output_and_can_be_undone() {
    let mut bench = Bench::calibrated(Settings::default(), 3);
    bench.play(0);
    assert_eq!(bench.play(0).class, Some(0));
    bench.act("margin 0,66").unwrap();
    let strict = bench.next(0);
    assert_eq!((strict.class, strict.margin), (None, Some(0.66)));
    bench.act("undo").unwrap();
    let automatic = bench.next(0);
    assert!(automatic.class == Some(0) && automatic.margin < Some(0.1));

    assert_eq!(
        bench.act("next-distance").unwrap(),
        "the distance is mahalanobis"
    );
    bench.act("distance Spearman").unwrap();
    assert_eq!(bench.next(0).votes.len(), 12);
    for _ in 0..3 {
        bench.act("undo").unwrap();
    }
    assert_eq!(bench.next(0).votes.len(), 2);
}

#[test]
fn right_and_wrong_turn_the_signal_just_seen_into_a_reference() {
    let mut bench = Bench::new(Settings::default());
    assert!(bench.act("right").unwrap_err().contains("calibrate first"));
    bench.round([0, 1, 2]);
    bench.play(1);
    bench.play(1);
    assert_eq!(bench.act("right").unwrap(), "added a reference of feet");
    assert!(
        bench
            .act("wrong hands")
            .unwrap_err()
            .contains("already reference 4")
    );
    bench.play(2);
    bench.play(2);
    bench.act("wrong REST").unwrap();
    assert_eq!(bench.column("References", 6), ["1", "1", "1", "2", "2"]);
    assert_eq!(
        bench.column("References", 3),
        ["-", "feet", "rest", "feet", "rest"]
    );
    assert_eq!(bench.column("References", 5)[3], "8 s");
}

#[test]
fn goals_score_every_distance_and_teach_nothing() {
    let mut bench = Bench::calibrated(Settings::default(), 1);
    for (done, asked) in [(0, 0), (1, 1), (2, 2), (1, 0)] {
        bench.play(done);
        bench.label(asked, Purpose::Review);
    }
    bench.tell(EventKind::Fit);
    assert_eq!(bench.column("Distances", 1), ["3/4 75%"; 3]);
    assert_eq!(bench.table("References").rows.len(), 3);
}

#[test]
fn artefacts_are_named_with_their_channel() {
    let mut bench = Bench::calibrated(Settings::default(), 2);
    for spoil in [
        |signal: &mut [f32]| signal[200 * 5 + 3] = 15.0,
        |signal: &mut [f32]| signal.chunks_mut(5).for_each(|sample| sample[1] = 0.0),
        |signal: &mut [f32]| signal.chunks_mut(5).for_each(|sample| sample[2] *= 9.0),
    ] {
        let mut signal = bench.signal(0);
        spoil(&mut signal);
        bench.rig.feed(&signal);
        bench.label(0, Purpose::Train);
    }
    bench.tell(EventKind::Fit);
    let found = bench.column("References", 4);
    assert_eq!(found[..6], ["-"; 6]);
    assert_eq!(found[6..], ["spike Pz", "flat Cz", "loud C4"]);
}

#[test]
fn the_study_conditions_forbid_feedback_and_bring_the_standard_system() {
    let mut bench = Bench::calibrated(Settings::default(), 3);
    bench.tell(allow(true, false));
    assert!(
        bench
            .act("next-distance")
            .unwrap_err()
            .contains("no feedback")
    );
    assert_eq!(bench.act("list").unwrap().lines().count(), 9);
    bench.tell(allow(false, false));
    assert_eq!(bench.accuracy(), 1.0);
    assert!(bench.next(0).votes.is_empty());
}

#[test]
fn a_saved_model_keeps_references_and_choices_but_fits_no_other_setup() {
    let mut bench = Bench::calibrated(Settings::default(), 2);
    bench.act("distance spearman").unwrap();
    let state = bench.rig.plugin.save();
    let mut fresh = Bench::new(Settings::default());
    fresh.rig.plugin.restore(&state).unwrap();
    fresh.random = bench.random.clone();
    assert_eq!(fresh.play(1).votes, bench.play(1).votes);
    assert_eq!(fresh.column("References", 5)[0], "loaded");

    let setup = testing::setup(250.0, &["C3"], &CLASSES);
    let mut other = Decoder::<Colearn>::new(Settings::default(), &setup).unwrap();
    assert!(other.restore(&state).unwrap_err().contains("at 128 Hz"));
}

#[test]
fn trouble_is_explained_and_stops_nothing() {
    let mut bench = Bench::new(Settings {
        max_references: 2,
        ..Settings::default()
    });
    bench.rig.wait(TRIAL as usize);
    bench.label(0, Purpose::Train);
    bench.tell(EventKind::Fit);
    let condition = bench.rig.output.condition.clone().unwrap();
    assert!(!condition.ready && condition.alarm.unwrap().contains("no reference of hands"));
    for line in [
        "margin nan",
        "margin 0.7",
        "distance x",
        "select 9",
        "delete",
        "wrong",
        "undo",
    ] {
        assert!(bench.act(line).is_err(), "{line}");
    }
    (0..3).for_each(|_| bench.round([0, 1, 2]));
    assert_eq!(
        bench.column("References", 0),
        ["4", "5", "6", "7", "8", "9"]
    );
    bench.rig.wait(TRIAL as usize);
    let flat = bench.rig.output.decisions.last().unwrap();
    assert!(flat.weights.is_empty() && flat.class.is_none());
}

#[test]
fn a_repeated_right_keeps_its_class_and_signal_whatever_the_new_output() {
    let strict = Settings {
        automatic_margin: false,
        margin: 0.66,
        reaction_s: 1.5,
        ..Settings::default()
    };
    let [mut live, mut rebuilt] = [strict, Settings::default()].map(|settings| {
        let mut bench = Bench::calibrated(settings, 3);
        bench.play(1);
        bench.play(1);
        bench
    });
    assert_eq!(rebuilt.rig.plugin.resolve("right", &[])[0], "feet");
    let answer = live.act_with(&mut rebuilt, "right");
    assert_eq!(answer.unwrap(), "added a reference of rest");
    assert_eq!(live.rig.plugin.save(), rebuilt.rig.plugin.save());
    for line in ["right rest 0", "right rest 99999999", "wrong rest x"] {
        assert!(live.act(line).is_err(), "{line}");
    }
}

#[test]
fn repeated_selections_deletions_switches_and_undos_mean_the_same_or_are_refused() {
    let mut live = Bench::calibrated(Settings::default(), 2);
    live.round([1, 1, 2]);

    // This decoder lacks the second trial of hands, so that later numbers are one less.
    let settings = Settings {
        distance: Distance::Spearman,
        ..Settings::default()
    };
    let mut rebuilt = Bench::calibrated(settings, 1);
    rebuilt.play(0);
    for class in [1, 2] {
        rebuilt.play(class);
        rebuilt.label(class, Purpose::Train);
    }
    rebuilt.round([0, 1, 2]);

    let mut both = |action| live.act_with(&mut rebuilt, action);
    assert!(both("flagged").unwrap().starts_with("selected 6: hands"));
    assert_eq!(both("delete").unwrap(), "deleted reference 6 (hands)");
    assert_eq!(both("undo").unwrap(), "undid deleting reference 6 (hands)");
    assert_eq!(
        both("next-distance").unwrap(),
        "the distance is mahalanobis"
    );
    assert!(both("previous").unwrap().starts_with("selected 5: rest"));
    both("previous").unwrap();
    assert!(
        both("previous")
            .unwrap_err()
            .contains("reference 4 (hands)")
    );
    assert!(both("delete").is_err());
    assert!(both("undo").unwrap_err().contains("nothing was undone"));
    assert_eq!(both("undo").unwrap(), "undid the switch to mahalanobis");
}

fn allow(to_participant: bool, to_decoder: bool) -> EventKind {
    EventKind::Request(Request::AllowFeedback(AllowedFeedback {
        to_participant,
        to_decoder,
    }))
}
