use inion_math::random::Random;
use serde::Deserialize;

use super::{net::Penalty, *};

/// From `tests/reference/predict.py`.
#[derive(Deserialize)]
struct Reference {
    rows: Vec<Vec<f64>>,
    targets: Vec<f64>,
    lasso_weights: Vec<f64>,
    net_weights: Vec<f64>,
    lasso_nested: Vec<f64>,
    net_nested: Vec<f64>,
}

fn assert_near(ours: &[f64], theirs: &[f64]) {
    let near = ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 2e-3);
    assert!(
        near && ours.len() == theirs.len(),
        "{ours:?} against {theirs:?}"
    );
}

#[test]
fn fits_and_nested_predictions_agree_with_scikit_learn() {
    let case: Reference =
        serde_json::from_str(include_str!("../../../../tests/reference/predict.json")).unwrap();
    for (l2, shares, weights, nested) in [
        (0.0, &[1.0][..], &case.lasso_weights, &case.lasso_nested),
        (0.3, &[0.9, 0.5, 0.2], &case.net_weights, &case.net_nested),
    ] {
        let validation = Validation {
            rows: &case.rows,
            targets: &case.targets,
            paths: paths(shares),
        };
        let design = validation.without(&[]);
        let mut fit = design.start(&case.targets);
        fit.descend(Penalty { l1: 0.1, l2 });
        assert_near(&fit.weights(), weights);
        let held_out = validation
            .nested(std::slice::from_ref(&case.targets))
            .remove(0);
        assert_near(
            &held_out
                .iter()
                .map(|fold| fold.predicted)
                .collect::<Vec<_>>(),
            nested,
        );
    }
}

fn options() -> Options {
    Options {
        target: "score".into(),
        features: Vec::new(),
        elastic_net: false,
        drop_outliers: false,
        permutations: 39,
        seed: 1,
    }
}

/// Eight features of noise, of which `f2` and `f5` move the score by `effect`.
fn cohort(n_participants: usize, effect: f64, seed: u64) -> Cohort {
    let (mut cohort, mut random) = (Cohort::default(), Random::new(seed));
    for id in (1..=n_participants).map(|number| format!("p{number}")) {
        let features = [(); 8].map(|()| random.normal());
        for (index, value) in features.iter().enumerate() {
            cohort.set(&id, &format!("f{index}"), *value);
        }
        cohort.set(
            &id,
            "score",
            60.0 + effect * (features[2] - features[5]) + 3.0 * random.normal(),
        );
    }
    cohort
}

#[test]
fn planted_predictors_are_found_and_forecast_a_newcomer() {
    let mut cohort = cohort(24, 8.0, 1);
    cohort.set("new", "f2", 1.0);
    cohort.set("new", "f5", -1.0);
    for elastic_net in [false, true] {
        let found = cohort
            .predict(
                &Options {
                    elastic_net,
                    ..options()
                },
                &|_| {},
            )
            .unwrap();
        let mut strongest = [&found.features[0], &found.features[1]]
            .map(|one| (one.name.as_str(), one.weight > 0.0));
        strongest.sort_unstable();
        assert_eq!(strongest, [("f2", true), ("f5", false)]);
        assert_eq!(found.p, Some(0.025));
        assert!(found.mae < found.mae_of_mean / 2.0);
        let newcomer = found.participants.last().unwrap();
        assert!(
            newcomer.actual.is_none() && (newcomer.predicted - 76.0).abs() < 5.0,
            "{newcomer:?}"
        );
    }
}

#[test]
fn noise_is_called_chance_as_often_as_it_should_be() {
    let p = |seed| {
        cohort(12, 0.0, seed)
            .predict(&options(), &|_| {})
            .unwrap()
            .p
            .unwrap()
    };
    let n_false = (0..40).filter(|&seed| p(seed) <= 0.05).count();
    assert!(n_false <= 5, "{n_false} of 40, where two are expected");
}

fn read(text: &str) -> Result<Cohort> {
    let row = |line: &str| line.split(',').map(String::from).collect();
    let mut cohort = Cohort::default();
    cohort.add_table(&text.lines().map(row).collect::<Vec<_>>())?;
    Ok(cohort)
}

#[test]
fn traits_may_be_words_or_missing() {
    let cohort = read("Hand,Subject,Mental Rotation,note\nleft,sub-01,12,a\nRight,2,NA,b\nright,3,50%,c\nleft,4,7,d").unwrap();
    assert_eq!(
        Vec::from_iter(cohort.names()),
        ["hand=right", "mental_rotation"]
    );
    assert_eq!(
        Vec::from_iter(cohort.people["1"].features.values()),
        [&0.0, &12.0]
    );
    assert_eq!(Vec::from_iter(cohort.people["2"].features.values()), [&1.0]);
    assert_eq!(
        cohort.notes,
        ["Column note is left out: it holds free text."]
    );
}

#[test]
fn a_total_row_and_a_stray_spelling_are_pointed_out() {
    let cohort = read("id,hand\n1,l\n2,l\n3,k\n4,r\n5,r\n6,r\nTotal,6").unwrap();
    assert_eq!(cohort.people.len(), 6);
    assert_eq!(
        cohort.notes,
        [
            "Row Total is left out: it is no participant.",
            "Only participant 3 has `k` in column hand: is it misspelt?"
        ]
    );
}

#[test]
fn a_slip_in_typing_makes_no_new_category() {
    let hands = [
        "droitière",
        "Droitie\u{300}re",
        "droitiere.",
        "gauche",
        "gauche ",
        "gauche",
    ];
    let column = |cells: [&str; 6]| {
        let rows = (1..).zip(cells).map(|(id, cell)| format!("\n{id},{cell}"));
        read(&format!("id,x{}", rows.collect::<String>())).unwrap()
    };
    let cohort = column(hands);
    assert_eq!(Vec::from_iter(cohort.names()), ["x=gauche"]);
    assert_eq!(
        cohort.notes[0],
        "In column x, `droitiere.` is read as `droitière`."
    );

    assert_eq!(column(["a+", "a-", "a", "a+", "a-", "a"]).names().len(), 2);
    let notes = column(["right", "rihgt", "left", "right", "rihgt", "left"]).notes;
    assert_eq!(
        notes,
        ["Column x has both `right` and `rihgt`: are they the same?"]
    );
}

#[test]
fn few_permutations_give_no_verdict_and_a_copy_of_the_target_is_named() {
    let rows = (1..=8).map(|id| format!("\n{id},{},{}", id * id, 100 * id * id));
    let cohort = read(&format!("id,score,percent{}", rows.collect::<String>())).unwrap();
    let options = Options {
        target: "score".into(),
        features: Vec::new(),
        elastic_net: false,
        drop_outliers: false,
        permutations: 18,
        seed: 1,
    };
    let text = cohort
        .predict(&options, &|_| {})
        .unwrap()
        .document()
        .to_string();
    assert!(text.contains("too few permutations") && !text.contains("better than chance"));
    assert!(text.contains("percent repeats the target"), "{text}");
    assert!(summary::doubt_about(0.045, 200).is_some());
    assert!(summary::doubt_about(0.005, 200).is_none());
}

#[test]
fn bad_traits_are_refused_with_the_place_and_the_fix() {
    for (text, reason) in [
        (
            "id,age\n1,20\n2,2O\n3,31",
            "column age holds numbers, but participant 2 has `2o`",
        ),
        ("id,age\n01,20\n1,30", "participant 1 has two rows"),
        ("who,age\na,20", "name one column `participant`"),
        ("id,age,Age\n1,2,3", "already a feature named age"),
    ] {
        let error = read(text).err().unwrap().to_string();
        assert!(error.contains(reason), "{error}");
    }
    let error = cohort(3, 1.0, 1).predict(&options(), &|_| {}).unwrap_err();
    assert!(error.to_string().contains("needs 6 to 300"), "{error}");
}
