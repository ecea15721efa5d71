//! Laws that hold for any input.

use inion_math::{
    Matrix,
    covariance::{self, Sliding},
    csp::{Csp, Projection, smoothness_penalty},
    filter::{Filter, Sos},
    kernel,
    lda::{self, Shrinkage},
    random::Random,
    spd::{self, Tangent},
    spectrum::{Welch, band_power},
    stats,
};
use proptest::{prelude::*, test_runner::RngSeed};

use crate::assert_close;

fn noise(random: &mut Random, n_rows: usize, n_columns: usize) -> Matrix {
    Matrix::from_fn(n_rows, n_columns, |_, _| random.normal())
}

fn positive(random: &mut Random, size: usize) -> Matrix {
    kernel::gram(&noise(random, size, size + 3))
}

fn signal(seed: u64, len: usize) -> Vec<f32> {
    let mut random = Random::new(seed);
    (0..len).map(|_| 3.0 + random.normal() as f32).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn products_are_those_of_nalgebra(seed: u64, m in 1..20_usize, k in 1..20_usize, n in 1..20_usize) {
        let random = &mut Random::new(seed);
        let (a, b, c) = (noise(random, m, k), noise(random, k, n), positive(random, k));
        assert_close(kernel::product(&a, &b).as_slice(), (&a * &b).as_slice(), 1e-12);
        let expected = &a * &c * a.transpose();
        assert_close(kernel::congruence(&a, &c).as_slice(), expected.as_slice(), 1e-11);
    }

    #[test]
    fn eigenvectors_rebuild_a_matrix_of_any_rank_and_scale(
        seed: u64, size in 1..70_usize, rank in 0..80_usize, shift in -1..2, exponent in -40..40,
    ) {
        let identity = Matrix::identity(size, size);
        let low_rank = kernel::gram(&noise(&mut Random::new(seed), size, rank));
        let matrix = low_rank + &identity * f64::from(shift);
        let scale = 10_f64.powi(exponent);
        let eigen = spd::eigh(&(&matrix * scale));
        prop_assert!(eigen.values.is_sorted());
        prop_assert_eq!(&eigen.values, &spd::eigenvalues(&(&matrix * scale)));
        assert_close(eigen.map(&|value| value / scale).as_slice(), matrix.as_slice(), 1e-11);
        assert_close(kernel::gram(&eigen.vectors).as_slice(), identity.as_slice(), 1e-12);
    }

    #[test]
    fn the_distance_is_a_metric_that_no_mixing_changes(seed: u64, size in 1..12_usize) {
        let random = &mut Random::new(seed);
        let [a, b, c, mixing] = [(); 4].map(|()| positive(random, size));
        let distance = spd::distance(&a, &b);
        let mixed = spd::distance(&kernel::congruence(&mixing, &a), &kernel::congruence(&mixing, &b));
        let quarter = spd::distance(&a, &spd::geodesic(&a, &b, 0.25));
        assert_close(&[spd::distance(&b, &a), mixed, 4.0 * quarter], &[distance; 3], 1e-6);
        prop_assert!(distance <= spd::distance(&a, &c) + spd::distance(&c, &b) + 1e-9);
        let tangent = Tangent::at(&a);
        assert_close(tangent.matrix(&tangent.vector(&b)).as_slice(), b.as_slice(), 1e-8);
    }

    #[test]
    fn tangent_vectors_balance_at_the_mean_of_scattered_matrices(seed: u64, size in 1..12_usize) {
        let random = &mut Random::new(seed);
        let matrices = [(); 6].map(|()| spd::power(&positive(random, size), 2.0));
        let tangent = Tangent::at(&spd::riemannian_mean(&matrices));
        let logs = matrices.map(|matrix| spd::log(&tangent.whiten(&matrix)));
        prop_assert!(spd::euclidean_mean(&logs).norm() < 1e-6);
    }

    #[test]
    fn a_filter_ignores_cuts_and_other_channels(seed: u64, n_channels in 1..20_usize, cut in 1..300_usize) {
        let design = Sos::butterworth(4, Some(8.0), Some(30.0), 250.0).unwrap();
        let raw = signal(seed, 300 * n_channels);
        let (mut whole, mut pieces) = (raw.clone(), raw.clone());
        let mut filter = Filter::new(&design, n_channels);
        filter.apply(&mut whole);
        filter.reset();
        pieces.chunks_mut(cut * n_channels).for_each(|piece| filter.apply(piece));
        prop_assert_eq!(&whole, &pieces);
        let last = |all: &[f32]| all.chunks(n_channels).map(|row| row[n_channels - 1]).collect::<Vec<_>>();
        let mut alone = last(&raw);
        Filter::new(&design, 1).apply(&mut alone);
        prop_assert_eq!(alone, last(&whole));
    }

    #[test]
    fn a_sliding_covariance_depends_on_its_window_alone(
        seed: u64, block_len in 1..20_usize, windows in prop::collection::vec((0..60_usize, 3..40_usize), 8),
    ) {
        let samples = signal(seed, 100 * 5);
        let mut sliding = Sliding::new(5, block_len);
        for (start, len) in windows {
            let window = &samples[5 * start..5 * (start + len)];
            let slid = sliding.ledoit_wolf(start as u64, window);
            prop_assert_eq!(&slid, &Sliding::new(5, block_len).ledoit_wolf(start as u64, window));
            assert_close(slid.as_slice(), covariance::ledoit_wolf(window, 5).as_slice(), 1e-9);
        }
    }

    #[test]
    fn projecting_first_gives_the_features_of_the_covariance(
        seed: u64, n_components in 1..20_usize, windows in prop::collection::vec((0..60_usize, 3..40_usize), 8),
    ) {
        let samples = signal(seed, 100 * 5);
        let filters = noise(&mut Random::new(seed), n_components, 5);
        let mut projection = Projection::new(&filters);
        let csp = Csp { patterns: filters.clone(), filters };
        for (start, len) in windows {
            let window = &samples[5 * start..5 * (start + len)];
            let slid = projection.features(start as u64, window);
            prop_assert_eq!(&slid, &Projection::new(&csp.filters).features(0, window));
            assert_close(&slid, &csp.features(&covariance::sample(window, 5)), 1e-7);
        }
    }

    #[test]
    fn a_gain_only_scales_a_standardised_covariance(seed: u64) {
        let samples: Vec<f32> = signal(seed, 41).windows(2).flat_map(|x| [x[0], x[0] + x[1]]).collect();
        let louder: Vec<f32> = samples.chunks(2).flat_map(|x| [x[0], 8.0 * x[1]]).collect();
        let [before, after] = [samples, louder].map(|x| covariance::ledoit_wolf_standardised(&x, 2));
        assert_close(after.component_div(&before).as_slice(), &[1.0, 8.0, 8.0, 64.0], 1e-9);
    }
}

#[test]
fn an_offset_gives_no_transient_and_a_bad_sample_no_lasting_harm() {
    let mut filter = Filter::new(
        &Sos::butterworth(4, Some(1.0), Some(40.0), 250.0).unwrap(),
        1,
    );
    let mut samples = vec![50_000.0; 5000];
    samples[100] = f32::NAN;
    filter.apply(&mut samples);
    assert!(
        samples[..100]
            .iter()
            .chain(&samples[4000..])
            .all(|sample| sample.abs() < 1e-3)
    );
}

#[test]
fn impossible_filters_are_refused_with_the_limit() {
    let error = Sos::butterworth(4, Some(8.0), Some(70.0), 125.0).unwrap_err();
    assert!(
        error.contains("70 Hz") && error.contains("62.5 Hz"),
        "{error}"
    );
    assert!(Sos::butterworth(4, Some(30.0), Some(8.0), 250.0).is_err());
    assert!(Sos::butterworth(0, Some(8.0), None, 250.0).is_err());
    assert!(Sos::notch(f64::NAN, 30.0, 250.0).is_err());
}

#[test]
fn a_sine_wave_has_half_its_squared_amplitude_in_bands_that_add_up() {
    let phase = |index| std::f64::consts::TAU * 10.0 * f64::from(index) / 128.0;
    let sine: Vec<f64> = (0..512).map(|index| 4.0 * phase(index).sin()).collect();
    let density = Welch::new(128, 128.0).density(&sine);
    let power = |low_hz, high_hz| band_power(&density, 1.0, low_hz, high_hz);
    assert_close(
        &[power(8.0, 13.0), power(0.0, 10.2) + power(10.2, 64.0)],
        &[8.0; 2],
        1e-9,
    );
}

#[test]
fn flat_and_repeated_channels_give_finite_geometry() {
    let repeated: Vec<f32> = signal(1, 50).iter().flat_map(|&x| [x, x, 0.0]).collect();
    let matrices = [
        covariance::ledoit_wolf(&repeated, 3),
        covariance::ledoit_wolf(&[0.0; 30], 3),
        covariance::sample(&repeated, 3),
    ];
    let tangent = Tangent::at(&spd::riemannian_mean(&matrices));
    assert!(
        matrices
            .iter()
            .flat_map(|matrix| tangent.vector(matrix))
            .all(f64::is_finite)
    );
}

#[test]
fn lda_copes_with_one_example_a_class_and_a_constant_feature() {
    let features = [vec![0.0, 0.1], vec![2.0, 0.1]];
    let model = lda::fit(&features, &[0, 1], 2, Shrinkage::Auto).unwrap();
    assert_eq!(
        [model.predict(&[0.9, 7.0]), model.predict(&[1.1, -7.0])],
        [0, 1]
    );
    assert!(lda::fit(&features, &[0, 0], 2, Shrinkage::Auto).is_err());
    assert!(lda::fit(&[vec![f64::NAN], vec![1.0]], &[0, 1], 2, Shrinkage::Auto).is_err());
}

#[test]
fn the_smoothness_penalty_charges_differences_between_neighbours() {
    let penalty = smoothness_penalty(&[[0.0; 3], [0.5, 0.0, 0.0]], 0.5);
    let near = (-0.5_f64).exp();
    assert_close(penalty.as_slice(), &[near, -near, -near, near], 1e-12);
}

#[test]
fn a_saved_generator_goes_on_where_it_stood() {
    let mut random = Random::new(7);
    let draws: Vec<f64> = (0..5000).map(|_| random.normal()).collect();
    assert_close(
        &[stats::mean(&draws), stats::variance(&draws)],
        &[0.0, 1.0],
        0.06,
    );
    let mut restored: Random =
        serde_json::from_str(&serde_json::to_string(&random).unwrap()).unwrap();
    let (mut ours, mut theirs) = ([1, 2, 3, 4, 5, 6, 7, 8], [1, 2, 3, 4, 5, 6, 7, 8]);
    random.shuffle(&mut ours);
    restored.shuffle(&mut theirs);
    assert!(ours == theirs && !ours.is_sorted());
}
