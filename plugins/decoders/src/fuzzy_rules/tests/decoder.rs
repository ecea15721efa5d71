//! The plugin on dipoles whose place and band are known.

use std::f64::consts::TAU;

use inion_math::{Matrix, montage, random::Random};
use inion_sdk::{
    Content, EventKind, Example, Plugin, Purpose, Rows, Span,
    testing::{Rig, cancel_after},
};

use super::{RATE_HZ, setup};
use crate::fuzzy_rules::{
    head::{Place, ThreeShells},
    model::RuleModel,
    settings::{Features, Fuzziness, Settings},
};

type FuzzyRules = crate::Decoder<crate::fuzzy_rules::FuzzyRules>;

const TRIAL: usize = 300;
const CLASSES: [&str; 2] = ["left", "right"];

/// A rhythm of 18 to 22 Hz under C3 that the right hand weakens, among 30 sources of noise.
struct Brain {
    gains: Matrix,
    random: Random,
    /// The share of the rhythm that is left during the right hand's trials.
    weakened: f64,
}

fn source() -> Place {
    Place::from(montage::position("C3").unwrap()) * 0.7
}

impl Brain {
    fn new(weakened: f64) -> Self {
        let (head, mut random) = (ThreeShells::new(), Random::new(7));
        let mut places = vec![source()];
        places.extend((0..30).map(|_| Place::from_fn(|_, _| random.normal()).normalize() * 0.6));
        let channels = setup().channels().to_vec();
        let gains = Matrix::from_fn(channels.len(), places.len(), |row, column| {
            let electrode = montage::position(&channels[row].name).unwrap().into();
            head.gain(&places[column], &electrode)
                .dot(&places[column].normalize())
        });
        Self {
            gains,
            random,
            weakened,
        }
    }

    fn trial(&mut self, class: usize) -> Vec<f32> {
        let random = &mut self.random;
        let waves = [18.5, 19.5, 20.5, 21.5].map(|hz| (hz, random.uniform(0.0, TAU)));
        let currents = Matrix::from_fn(31, TRIAL, |source, index| {
            let wave = |(hz, phase): (f64, f64)| (phase + TAU * hz * index as f64 / RATE_HZ).sin();
            let height = if source == 0 {
                [0.8, 0.8 * self.weakened][class]
            } else {
                0.0
            };
            random.normal() + height * waves.map(wave).iter().sum::<f64>()
        });
        let potentials = &self.gains * currents;
        potentials
            .iter()
            .map(|value| (value + 0.3 * random.normal()) as f32)
            .collect()
    }

    fn teach(&mut self, rig: &mut Rig<FuzzyRules>, n_trials: usize) {
        for trial in 0..n_trials {
            rig.send(EventKind::Example(Example {
                class: CLASSES[trial % 2].into(),
                span: Span::new(rig.now, rig.now + TRIAL as u64),
                purpose: Purpose::Train,
                group: trial as u32,
            }));
            rig.feed(&self.trial(trial % 2));
        }
    }

    /// The share of new windows that get the right class.
    fn test(&mut self, rig: &mut Rig<FuzzyRules>) -> f64 {
        let mut verdicts = Vec::new();
        for class in [0, 1, 0, 1, 0, 1] {
            let start = rig.now;
            rig.feed(&self.trial(class));
            let own = rig
                .output
                .decisions
                .iter()
                .filter(|d| d.span.start >= start);
            verdicts.extend(own.map(|decision| f64::from(decision.class == Some(class as u32))));
        }
        inion_math::stats::mean(&verdicts)
    }
}

fn quick(features: Features) -> Settings {
    Settings {
        features,
        voxel_mm: 15.0,
        permutations: 200,
        nested_folds: 0,
        ..Settings::default()
    }
}

fn fit(rig: &mut Rig<FuzzyRules>) {
    rig.send(EventKind::Fit);
    rig.advance(0);
}

fn trained(settings: Settings, brain: &mut Brain) -> Rig<FuzzyRules> {
    let mut rig = Rig::new(settings, &setup());
    brain.teach(&mut rig, 30);
    fit(&mut rig);
    rig
}

fn model(rig: &Rig<FuzzyRules>) -> RuleModel {
    rig.plugin.model().unwrap().clone()
}

fn act(rig: &mut Rig<FuzzyRules>, words: &[&str]) -> Result<String, String> {
    let arguments: Vec<String> = words[1..].iter().map(|word| word.to_string()).collect();
    let result = rig.plugin.act(words[0], &arguments);
    rig.advance(0);
    result
}

fn alarm(rig: &Rig<FuzzyRules>) -> String {
    rig.output
        .condition
        .clone()
        .unwrap()
        .alarm
        .unwrap_or_default()
}

#[test]
fn furia_recovers_a_planted_region_and_band_and_words_its_rule() {
    for fuzzy in [Fuzziness::Space, Fuzziness::All] {
        let mut brain = Brain::new(0.3);
        let mut rig = trained(
            Settings {
                fuzzy,
                ..quick(Features::Furia)
            },
            &mut brain,
        );
        let feature = &model(&rig).features[0];
        let hz = &feature.hz;
        assert!(
            (16..=19).contains(&hz.start) && (21..=24).contains(&hz.end),
            "{hz:?}"
        );

        let (x, y) = montage::project(source().into());
        let total: f32 = feature.spots.iter().map(|spot| spot[2]).sum();
        let centre = |axis: usize| {
            feature
                .spots
                .iter()
                .map(|s| s[axis] * s[2] / total)
                .sum::<f32>()
        };
        let miss_degrees = 90.0 * (f64::from(centre(0)) - x).hypot(f64::from(centre(1)) - y);
        assert!(miss_degrees < 12.0, "{miss_degrees}");
        assert_eq!(feature.scalp[setup().channel("C3").unwrap()], 1.0);

        let low = format!("left motor area, {}-{} Hz, low", hz.start, hz.end);
        let mut log = rig.output.log.iter();
        assert!(log.any(|rule| rule.contains(&low) && rule.ends_with("→ right hand")));
        assert!(brain.test(&mut rig) > 0.85);
        assert_eq!(alarm(&rig), "");
    }
}

#[test]
fn on_noise_the_nested_accuracy_stays_near_chance_and_the_operator_is_warned() {
    let settings = Settings {
        nested_folds: 5,
        alphas: vec![0.01],
        ..quick(Features::Furia)
    };
    let rig = trained(settings, &mut Brain::new(1.0));
    assert!(model(&rig).unbiased.unwrap().windows < 0.62);
    assert!(alarm(&rig).contains("best guess"));
}

#[test]
fn edits_show_their_cross_validated_effect_and_undo_restores_everything() {
    let mut brain = Brain::new(0.3);
    let settings = Settings {
        rules_per_class: 1,
        max_features: 2,
        ..quick(Features::Search)
    };
    let mut rig = trained(settings, &mut brain);
    let (state, panels) = (rig.plugin.save(), rig.output.panels.clone());
    assert!(model(&rig).accuracy().windows > 0.85);

    let report = act(&mut rig, &["delete-rule", "2"]).unwrap();
    assert!(
        report.starts_with("deleted rule 2") && report.ends_with("→ 50.0%"),
        "{report}"
    );
    assert_eq!(alarm(&rig), "no rule is left for right");
    let rules = rig
        .output
        .panels
        .iter()
        .find(|panel| panel.title == "Rules");
    assert!(
        format!("{rules:?}").contains("Hz, high"),
        "the other rule keeps its words"
    );
    assert!(brain.test(&mut rig) <= 0.5);
    assert!(
        act(&mut rig, &["delete-rule"])
            .unwrap_err()
            .contains("no learnt rule")
    );
    assert!(
        act(&mut rig, &["delete-rule", "2"])
            .unwrap_err()
            .contains("the rules are 1")
    );

    act(&mut rig, &["down"]).unwrap();
    assert!(
        act(&mut rig, &["delete-feature"])
            .unwrap()
            .starts_with("deleted feature B")
    );
    let mut maps = rig.output.panels.iter().map(|panel| &panel.content);
    assert!(maps.any(|content| matches!(content, Content::Maps(maps) if maps.len() == 1)));

    act(&mut rig, &["undo"]).unwrap();
    act(&mut rig, &["undo"]).unwrap();
    assert!(act(&mut rig, &["undo"]).is_err());
    assert_eq!((rig.plugin.save(), &rig.output.panels), (state, &panels));
}

#[test]
fn an_experts_rule_can_stand_in_for_a_learnt_one() {
    let mut brain = Brain::new(0.0);
    let expert_rules = Rows::new(&[&["Left", "c4 18 - 22 Hz < C3 18-22"]]);
    let settings = Settings {
        expert_rules,
        rules_per_class: 1,
        ..quick(Features::Bands)
    };
    let mut rig = trained(settings, &mut brain);
    let worded =
        "rule 3: C3 (left motor area), 18-22 Hz, above C4 (right motor area), 18-22 Hz → left hand";
    assert_eq!(rig.output.log[2], worded);
    act(&mut rig, &["delete-rule", "1"]).unwrap();
    assert!(model(&rig).accuracy().windows > 0.65);

    for (when, fault) in [
        ("C3 8-13", "not a comparison"),
        ("C9 8-13 > C3 8-13", "no channel C9"),
        ("C4 8-90 > C3 8-13", "within low_hz and high_hz"),
        ("C4 > C3", "not a channel and a band"),
    ] {
        assert!(
            act(&mut rig, &["add-rule", "right", when])
                .unwrap_err()
                .contains(fault)
        );
    }
}

#[test]
fn an_artefact_is_rejected_as_an_outlier_unless_that_is_turned_off() {
    let mut brain = Brain::new(0.3);
    let mut rig = trained(quick(Features::Bands), &mut brain);
    let loud: Vec<f32> = brain.trial(0).iter().map(|sample| 30.0 * sample).collect();
    rig.feed(&loud);
    assert_eq!(rig.output.decisions.last().unwrap().class, None);
    act(&mut rig, &["outliers", "0"]).unwrap();
    rig.feed(&loud);
    assert!(rig.output.decisions.last().unwrap().class.is_some());
}

#[test]
fn cancelling_or_too_few_trials_raise_an_alarm_and_lose_nothing() {
    let (mut brain, mut rig) = (Brain::new(0.3), Rig::new(quick(Features::Furia), &setup()));
    brain.teach(&mut rig, 6);
    fit(&mut rig);
    assert!(alarm(&rig).contains("left has 3 usable trials"));
    brain.teach(&mut rig, 14);
    cancel_after(Some(103));
    fit(&mut rig);
    cancel_after(None);
    assert!(alarm(&rig).contains("cancelled") && rig.output.decisions.is_empty());
    assert_eq!(act(&mut rig, &["fit"]).unwrap(), "fitted on 20 trials");
    assert!(brain.test(&mut rig) > 0.8);
}

#[test]
fn a_restored_model_decides_alike_for_any_cut_and_refuses_other_channels() {
    let mut brain = Brain::new(0.3);
    let state = trained(quick(Features::Furia), &mut brain).plugin.save();
    let signal = brain.trial(1);
    let [fine, coarse] = [1, 77].map(|step| {
        let mut rig = Rig::<FuzzyRules>::new(quick(Features::Furia), &setup());
        rig.plugin.restore(&state).unwrap();
        rig.step = step;
        rig.feed(&signal);
        rig.output.decisions
    });
    assert!(fine.len() == 33 && fine == coarse);

    let mut fewer = setup();
    fewer.signals[0].pop();
    let mut other = FuzzyRules::new(quick(Features::Furia), &fewer).unwrap();
    assert!(other.restore(&state).unwrap_err().contains("O1, O2"));
}

#[test]
fn a_flat_recording_gives_finite_weights() {
    for features in [Features::Furia, Features::Bands, Features::Search] {
        let mut rig = Rig::<FuzzyRules>::new(quick(features), &setup());
        for (group, class) in (0..10).zip(CLASSES.iter().cycle()) {
            let (class, span) = (class.to_string(), Span::new(rig.now, rig.now + 100));
            rig.send(EventKind::Example(Example {
                class,
                span,
                purpose: Purpose::Train,
                group,
            }));
            rig.wait(100);
        }
        fit(&mut rig);
        rig.wait(50);
        assert_eq!(rig.output.decisions.last().unwrap().weights, [0.5, 0.5]);
    }
}

#[test]
fn a_repeated_edit_finds_its_words_in_another_fit_or_is_refused() {
    let settings = Settings {
        rules_per_class: 1,
        max_features: 2,
        ..quick(Features::Search)
    };
    let mut live = trained(settings, &mut Brain::new(0.3));
    let learnt = model(&live);
    let mut refitted = |change: fn(&mut RuleModel), action: &str, name: &str| {
        let state = |model: &RuleModel| inion_sdk::encode(1, &(Some(model), None::<f64>));
        live.plugin.restore(&state(&learnt)).unwrap();
        let arguments = live.plugin.resolve(action, &[name.into()]);
        live.plugin.act(action, &arguments).unwrap();
        let undone = live.plugin.resolve("undo", &[]);

        let mut other = learnt.clone();
        change(&mut other);
        live.plugin.restore(&state(&other)).unwrap();
        let answer = live.plugin.act(action, &arguments);
        if answer.is_err() {
            // An undo of the refused edit must leave this one alone.
            act(&mut live, &[action, name]).unwrap();
        }
        assert_eq!(live.plugin.act("undo", &undone).is_ok(), answer.is_ok());
        answer
    };

    let swap_features = |model: &mut RuleModel| model.features.swap(0, 1);
    let answer = refitted(swap_features, "delete-feature", "b");
    assert!(answer.unwrap().starts_with("deleted feature A"));
    let swap_rules = |model: &mut RuleModel| {
        model.rules.rules.swap(0, 1);
        model.learnt.rules.swap(0, 1);
    };
    let answer = refitted(swap_rules, "delete-rule", "2");
    assert!(answer.unwrap().starts_with("deleted rule 1"));

    let move_feature = |model: &mut RuleModel| model.features[1].place = "elsewhere".into();
    for (action, name) in [("delete-feature", "B"), ("delete-rule", "2")] {
        let answer = refitted(move_feature, action, name);
        assert!(answer.unwrap_err().starts_with("this fit has no"));
    }
}
