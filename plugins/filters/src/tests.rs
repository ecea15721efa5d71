use std::f64::consts::TAU;

use inion_math::montage;
use inion_sdk::{
    EventKind, Gap, GapKind, Plugin, Position, Rows, Setup, Span,
    testing::{self, Rig},
};

use crate::{
    band_power::{BandPower, Settings},
    filters::{Band, Butterworth, Mains, Notch},
    references::{Average, CommonAverage, Laplacian, Surround},
};

fn setup(channels: &[&str]) -> Setup {
    let mut setup = testing::setup(250.0, channels, &[]);
    for channel in &mut setup.signals[0] {
        channel.position = montage::position(&channel.name).map(|[x, y, z]| Position { x, y, z });
    }
    setup
}

fn sine(frequency_hz: f64) -> Vec<f32> {
    let value = |index| (TAU * frequency_hz * f64::from(index) / 250.0).sin() as f32;
    (0..1000).map(value).collect()
}

fn gain<P: Plugin>(params: P::Params, frequency_hz: f64) -> f32 {
    let mut rig = Rig::<P>::new(params, &setup(&["Cz"]));
    rig.feed(&sine(frequency_hz));
    (rig.output.signal[750..].iter().map(|x| x * x).sum::<f32>() / 125.0).sqrt()
}

#[test]
fn a_butterworth_filter_is_3_db_down_at_its_edges_and_0_means_no_edge() {
    for (low_hz, high_hz, frequency_hz, expected) in [
        (8.0, 30.0, 8.0, 0.707),
        (8.0, 30.0, 30.0, 0.707),
        (8.0, 30.0, 2.0, 0.0),
        (0.0, 30.0, 2.0, 1.0),
        (8.0, 0.0, 100.0, 1.0),
    ] {
        let found = gain::<Butterworth>(
            Band {
                low_hz,
                high_hz,
                order: 4,
            },
            frequency_hz,
        );
        assert!(
            (found - expected).abs() < 0.01,
            "{found} at {frequency_hz} Hz"
        );
    }
}

#[test]
fn a_notch_removes_the_harmonics_that_fit() {
    let mains = Mains {
        harmonics: 5,
        ..Mains::default()
    };
    let gains = [50.0, 100.0, 20.0].map(|hz| gain::<Notch>(mains.clone(), hz).round());
    assert_eq!(gains, [0.0, 0.0, 1.0]);
}

#[test]
fn a_new_offset_after_a_cut_gives_no_transient_for_any_step() {
    for step in [1, 7, 100] {
        let mut rig = Rig::<Butterworth>::new(Band::default(), &setup(&["Cz"]));
        rig.step = step;
        rig.send(EventKind::Gap(Gap {
            span: Span::new(40, 40),
            kind: GapKind::Cut,
        }));
        rig.feed(&[[9000.0; 40], [-3000.0; 40]].concat());
        assert!(rig.output.signal.iter().all(|sample| sample.abs() < 1e-3));
    }
}

#[test]
fn the_average_leaves_out_excluded_channels_and_spares_other_kinds() {
    let mut setup = setup(&["C3", "Cz", "C4", "EOG"]);
    setup.signals[0][3].kind = "eog".into();
    let mut rig = Rig::<CommonAverage>::new(
        Average {
            exclude: vec!["cz".into()],
        },
        &setup,
    );
    rig.feed(&[1.0, 100.0, 3.0, 50.0]);
    assert_eq!(rig.output.signal, [-1.0, 98.0, 1.0, 50.0]);
}

#[test]
fn the_laplacian_at_c3_takes_its_four_usual_neighbours() {
    let setup = setup(&["FC1", "FC3", "C5", "C3", "C1", "CP3", "CP5", "AUX"]);
    let at = |name: &str| Surround {
        centres: vec![name.into()],
        neighbours: 4,
    };
    let mut rig = Rig::<Laplacian>::new(at("C3"), &setup);
    rig.feed(&[100.0, 1.0, 2.0, 10.0, 4.0, 5.0, 100.0, 100.0]);
    assert_eq!(rig.output.signal, [7.0]);
    assert_eq!(rig.plugin.layout(&setup).channels[0].name, "C3");
    assert!(Laplacian::new(at("AUX"), &setup).is_err_and(|error| error.contains("AUX")));
}

#[test]
fn band_power_finds_a_sine_wave_and_stays_finite_on_a_flat_channel() {
    let setup = setup(&["C3", "C4"]);
    let mut rig = Rig::<BandPower>::new(Settings::default(), &setup);
    rig.feed(
        &sine(10.0)
            .iter()
            .flat_map(|x| [4.0 * x, 0.0])
            .collect::<Vec<_>>(),
    );
    assert_eq!(
        rig.plugin.layout(&setup).features,
        ["C3 mu", "C3 beta", "C4 mu", "C4 beta"]
    );
    assert_eq!(rig.output.features.len(), 49);
    let values = &rig.output.features[20].values;
    assert!((values[0].exp() - 8.0).abs() < 1e-4);
    assert!(
        values[1..]
            .iter()
            .all(|value| value.is_finite() && *value < -10.0)
    );

    let bands = Rows::new(&[&["gamma", "30", "200"]]);
    let refused = BandPower::new(
        Settings {
            bands,
            ..Settings::default()
        },
        &setup,
    );
    assert!(refused.is_err_and(|error| error.contains("row 1") && error.contains("125 Hz")));
}
