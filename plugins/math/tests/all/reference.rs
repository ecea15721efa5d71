//! Agreement with SciPy, scikit-learn and pyRiemann; tests/reference/mathematics.py made the values.

use std::collections::BTreeMap;

use inion_math::{
    Matrix, covariance,
    csp::Csp,
    fgmdm::Discriminant,
    filter::{Filter, Sos},
    lda::{self, Shrinkage},
    logistic,
    mdm::Mdm,
    score,
    spd::{self, Tangent},
    spectrum::Welch,
    stats,
};

use crate::assert_close;

fn theirs(name: &str) -> Vec<f64> {
    let text = include_str!("reference.json");
    serde_json::from_str::<BTreeMap<String, Vec<f64>>>(text).unwrap()[name].clone()
}

fn signal(name: &str) -> Vec<f32> {
    theirs(name).iter().map(|&value| value as f32).collect()
}

fn matrices() -> Vec<Matrix> {
    theirs("matrices")
        .chunks(16)
        .map(|entries| Matrix::from_row_slice(4, 4, entries))
        .collect()
}

/// The matrices of the first classes, with their labels.
fn examples(n_classes: usize) -> (Vec<Matrix>, Vec<usize>) {
    let labelled = matrices().into_iter().zip((0..3).cycle());
    labelled.filter(|(_, label)| *label < n_classes).unzip()
}

fn for_all_matrices(output: impl Fn(&Matrix) -> Vec<f64>) -> Vec<f64> {
    matrices().iter().flat_map(output).collect()
}

#[test]
fn filters_match_scipy() {
    for (name, design) in [
        ("band4", Sos::butterworth(4, Some(8.0), Some(30.0), 160.0)),
        ("band3", Sos::butterworth(3, Some(1.0), Some(70.0), 160.0)),
        ("low5", Sos::butterworth(5, None, Some(20.0), 160.0)),
        ("high3", Sos::butterworth(3, Some(2.0), None, 160.0)),
        ("notch", Sos::notch(50.0, 30.0, 160.0)),
    ] {
        let mut samples = signal("samples");
        Filter::new(&design.unwrap(), 1).apply(&mut samples);
        let ours: Vec<f64> = samples.into_iter().map(f64::from).collect();
        assert_close(&ours, &theirs(name), 1e-6);
    }
}

#[test]
fn spectra_match_scipy() {
    for len in [32, 25] {
        let ours = Welch::new(len, 160.0).density(&theirs("samples"));
        assert_close(&ours, &theirs(&format!("welch{len}")), 1e-9);
    }
}

#[test]
fn shrinkage_matches_scikit_learn() {
    let ours = covariance::ledoit_wolf(&signal("trial"), 4);
    assert_close(ours.as_slice(), matrices()[0].as_slice(), 1e-9);
}

#[test]
fn geometry_matches_pyriemann() {
    let all = matrices();
    let (a, b) = (&all[0], &all[1]);
    assert_close(
        &spd::generalised_eigh(a, b).values,
        &theirs("generalised"),
        1e-8,
    );
    assert_close(&[spd::distance(a, b)], &theirs("distance"), 1e-8);
    assert_close(
        spd::geodesic(a, b, 0.3).as_slice(),
        &theirs("geodesic"),
        1e-8,
    );
    assert_close(
        spd::log_euclidean_mean(&all).as_slice(),
        &theirs("log_euclidean"),
        1e-8,
    );
    assert_close(spd::median(&all).as_slice(), &theirs("median"), 1e-6);
    let mean = spd::riemannian_mean(&all);
    assert_close(mean.as_slice(), &theirs("mean"), 1e-7);
    assert_close(&Tangent::at(&mean).vector(a), &theirs("tangent"), 1e-7);
}

#[test]
fn riemannian_classifiers_match_pyriemann() {
    let (all, labels) = examples(3);
    let mdm = Mdm::fit(&all, &labels, 3).unwrap();
    assert_close(
        &for_all_matrices(|matrix| mdm.probabilities(matrix)),
        &theirs("mdm"),
        1e-6,
    );
    for (n_classes, tolerance) in [(2, 1e-6), (3, 1e-4)] {
        let (all, labels) = examples(n_classes);
        let tangent = Tangent::at(&spd::riemannian_mean(&all));
        let vectors: Vec<_> = all.iter().map(|matrix| tangent.vector(matrix)).collect();
        let model = Discriminant::fit(&vectors, &labels, n_classes, Shrinkage::Auto).unwrap();
        let ours = for_all_matrices(|matrix| model.distances(&tangent.vector(matrix)));
        assert_close(&ours, &theirs(&format!("fgmdm{n_classes}")), tolerance);
    }
}

#[test]
fn csp_features_match_pyriemann_but_for_order_and_scale() {
    let (all, labels) = examples(2);
    let classes = stats::by_class(&all, &labels, 2).unwrap();
    let means: Vec<_> = classes
        .iter()
        .map(|class| spd::euclidean_mean(class))
        .collect();
    let csp = Csp::fit(&means, 2, None);
    // Their filters have unit variance over the sum of the classes, ours over the mean.
    let ours = for_all_matrices(|matrix| stats::sorted(&csp.features(&(matrix / 2.0))));
    let expected: Vec<f64> = theirs("csp").chunks(4).flat_map(stats::sorted).collect();
    assert_close(&ours, &expected, 1e-5);
    let unmixed = &csp.filters * csp.patterns.transpose();
    assert_close(unmixed.as_slice(), Matrix::identity(4, 4).as_slice(), 1e-5);
}

#[test]
fn linear_classifiers_match_scikit_learn() {
    for (n_classes, size) in [(2, 4), (2, 24), (3, 4), (3, 24)] {
        let features: Vec<_> = theirs("features")
            .chunks(24)
            .map(|row| row[..size].to_vec())
            .collect();
        let labels: Vec<usize> = (0..18).map(|index| index % n_classes).collect();
        for (name, model) in [
            (
                "lda",
                lda::fit(&features, &labels, n_classes, Shrinkage::Auto),
            ),
            (
                "logistic",
                logistic::fit(&features, &labels, n_classes, 0.5),
            ),
        ] {
            let model = model.unwrap();
            let probes = features[..5]
                .iter()
                .map(|row| row.iter().map(|x| x / 3.0).collect::<Vec<_>>());
            let ours: Vec<f64> = probes.flat_map(|row| model.probabilities(&row)).collect();
            assert_close(&ours, &theirs(&format!("{name}{n_classes}x{size}")), 1e-5);
        }
    }
}

#[test]
fn statistics_match_scipy_and_scikit_learn() {
    let (x, y) = (theirs("x"), theirs("y"));
    let correlations = [stats::pearson(&x, &y), stats::spearman(&x, &y)].map(Option::unwrap);
    assert_close(&correlations, &theirs("correlations"), 1e-9);
    let summary = [
        stats::mean(&x),
        stats::variance(&x),
        stats::median(&x),
        stats::percentile(&x, 37.0),
    ];
    assert_close(&summary, &theirs("summary"), 1e-9);

    let scored: Vec<_> = x.iter().zip(&y).map(|(&x, &y)| (x, y > 2.0)).collect();
    assert_close(&[score::auc(&scored).unwrap()], &theirs("auc"), 1e-9);
    let mut confusion = vec![vec![0; 3]; 2];
    for (&x, &y) in x.iter().zip(&y) {
        confusion[x as usize % 2][y as usize % 3] += 1;
    }
    assert_close(&[score::kappa(&confusion).unwrap()], &theirs("kappa"), 1e-9);
    let limits = [(15, 0.5), (40, 0.5), (45, 1.0 / 3.0), (5000, 0.25)]
        .map(|(n_trials, chance)| score::chance_limit(n_trials, chance, 0.05).unwrap());
    assert_close(&limits, &theirs("limits"), 1e-9);
}

#[test]
fn scores_at_their_edges() {
    assert_eq!(score::chance_limit(4, 0.5, 0.05), None);
    assert_eq!(score::chance_limit(5, 0.5, 0.05), Some(1.0));
    assert_eq!(score::kappa(&[vec![3, 0], vec![0, 0]]), None);
    assert_eq!(score::auc(&[(1.0, true)]), None);
    let bits =
        [(2, 0.9), (4, 1.0), (4, 0.1)].map(|(n, accuracy)| score::bits_per_trial(n, accuracy));
    assert_close(&bits, &[0.531, 2.0, 0.0], 1e-4);
}
