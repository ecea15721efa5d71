use std::f64::consts::TAU;

use inion_math::random::Random;
use inion_sdk::{
    Content, Decision, EventKind, Example, Plugin, Probe, Purpose, Setup, Span,
    testing::{self, Rig},
};

use super::{
    cca::{Cca, FilterBankCca},
    correlation::Basis,
    snr::snr_db,
};

type Riemann = crate::Decoder<super::Riemann>;

const CLASSES: [&str; 3] = ["12Hz", "15Hz", "20Hz"];
const GAZES: [Option<f64>; 4] = [Some(12.0), Some(15.0), Some(20.0), None];

fn setup(rate_hz: f64, classes: &[&str]) -> Setup {
    testing::setup(rate_hz, &["O1", "Oz", "O2", "copy", "flat"], classes)
}

/// Four seconds of a response at a tenth of the noise's power, on an offset and strong hum, with
/// one duplicated and one flat channel.
fn gaze(frequency_hz: Option<f64>, rate_hz: f64, random: &mut Random) -> Vec<f32> {
    let sample = |index| {
        let angle = TAU * f64::from(index) / rate_hz;
        let wave = |hz: f64| 0.45 * (hz * angle + 1.0).sin() + 0.2 * (2.0 * hz * angle).sin();
        let response = frequency_hz.map_or(0.0, wave);
        let hum = 3.0 * (60.0 * angle).sin();
        let [left, middle, right] = [(1.0, 1.0), (1.2, -0.5), (0.8, 0.0)].map(|(gain, pickup)| {
            (500.0 + gain * response + pickup * hum + random.normal()) as f32
        });
        [left, middle, right, right, 0.0]
    };
    (0..4 * rate_hz as u32).flat_map(sample).collect()
}

/// The latest decision after each gaze, and the answer to a probe on its last 2.5 s.
fn look<P: Plugin>(rig: &mut Rig<P>, rate_hz: f64) -> Vec<(Decision, Decision)> {
    let mut random = Random::new(2);
    let decide = |frequency_hz| {
        let end = rig.now + 4 * rate_hz as u64;
        let span = Span::new(end - (2.5 * rate_hz) as u64, end);
        rig.send(EventKind::Probe(Probe { id: 7, span }));
        rig.feed(&gaze(frequency_hz, rate_hz, &mut random));
        let latest = |probe| rig.output.decisions.iter().rfind(|one| one.probe == probe);
        (
            latest(None).unwrap().clone(),
            latest(Some(7)).unwrap().clone(),
        )
    };
    GAZES.map(decide).into()
}

fn classes(decisions: &[(Decision, Decision)]) -> Vec<Option<u32>> {
    decisions.iter().map(|(latest, _)| latest.class).collect()
}

/// The expected value is printed by tests/reference/colearning.py.
#[test]
fn canonical_correlation_agrees_with_scipy() {
    let chirp =
        |time: f64, channel: f64| channel * (0.2 * channel * time + 0.001 * time * time).sin();
    let sample = |time| [1.0, 2.0, 3.0].map(|channel| chirp(f64::from(time), channel) as f32);
    let signal = Basis::of_signal(&(0..200).flat_map(sample).collect::<Vec<_>>(), 3);
    let found = signal.squared_correlation(&Basis::of_waves(&[0.06, 0.12], 200));
    assert!((found - 0.125_309_356_346_972_66).abs() < 1e-6);
}

#[test]
fn both_correlation_decoders_find_a_planted_target_at_any_rate() {
    for rate_hz in [125.0, 250.0, 512.0] {
        let setup = setup(rate_hz, &CLASSES);
        for decisions in [
            look(
                &mut Rig::<FilterBankCca>::new(Default::default(), &setup),
                rate_hz,
            ),
            look(&mut Rig::<Cca>::new(Default::default(), &setup), rate_hz),
        ] {
            assert_eq!(classes(&decisions)[..3], [0, 1, 2].map(Some), "{rate_hz}");
            assert!((0..3).all(|class| decisions[class].1.class == Some(class as u32)));
            let at_rest = &decisions[3].1;
            assert!(at_rest.class.is_some() && at_rest.weights.len() == 3);
        }
    }
}

#[test]
fn noise_is_mostly_rest() {
    let mut rig = Rig::<FilterBankCca>::new(Default::default(), &setup(250.0, &CLASSES));
    let mut random = Random::new(1);
    (0..15).for_each(|_| rig.feed(&gaze(None, 250.0, &mut random)));
    let decisions = &rig.output.decisions;
    let n_at_rest = decisions.iter().filter(|one| one.class.is_none()).count();
    assert!(
        n_at_rest as f64 > 0.8 * decisions.len() as f64,
        "{n_at_rest}"
    );
}

#[test]
fn a_class_for_rest_is_chosen_when_no_target_stands_out() {
    let setup = setup(250.0, &["rest", "12Hz", "15Hz", "20Hz"]);
    let mut rig = Rig::<FilterBankCca>::new(Default::default(), &setup);
    assert_eq!(classes(&look(&mut rig, 250.0)), [1, 2, 3, 0].map(Some));
}

#[test]
fn a_flat_signal_is_not_judged() {
    let mut rig = Rig::<FilterBankCca>::new(Default::default(), &setup(250.0, &CLASSES));
    rig.wait(1000);
    assert!(rig.output.decisions.last().unwrap().weights.is_empty());
}

#[test]
fn the_trained_decoder_learns_targets_and_rest_and_keeps_them() {
    let names = ["12Hz", "15Hz", "20Hz", "rest"];
    let setup = setup(250.0, &names);
    let mut rig = Rig::<Riemann>::new(Default::default(), &setup);
    rig.send(EventKind::Fit);
    rig.wait(1);
    assert!(
        rig.output
            .condition
            .clone()
            .unwrap()
            .alarm
            .unwrap()
            .contains("12Hz")
    );
    let mut random = Random::new(5);
    for group in 0..16 {
        rig.feed(&gaze(GAZES[group % 4], 250.0, &mut random));
        rig.send(EventKind::Example(Example {
            class: names[group % 4].into(),
            span: Span::new(rig.now - 750, rig.now),
            purpose: Purpose::Train,
            group: group as u32,
        }));
    }
    rig.send(EventKind::Fit);
    rig.wait(1);
    let mut fresh = Rig::<Riemann>::new(Default::default(), &setup);
    fresh.plugin.restore(&rig.plugin.save()).unwrap();
    assert_eq!(classes(&look(&mut fresh, 250.0)), [0, 1, 2, 3].map(Some));

    let mut other = Riemann::new(Default::default(), &self::setup(250.0, &CLASSES)).unwrap();
    assert!(
        other
            .restore(&rig.plugin.save())
            .unwrap_err()
            .contains("rest")
    );
}

#[test]
fn the_panel_shows_the_target_standing_out() {
    let mut density = vec![2.0; 30];
    density[10] = 200.0;
    assert!((snr_db(&density, 10).unwrap() - 20.0).abs() < 1e-12);
    assert_eq!(snr_db(&density, 30), None);

    let mut rig = Rig::<FilterBankCca>::new(Default::default(), &setup(250.0, &CLASSES));
    rig.feed(&gaze(Some(15.0), 250.0, &mut Random::new(1)));
    let Content::Table(table) = &rig.output.panels[0].content else {
        panic!("no table");
    };
    let db = |row: usize| {
        table.rows[row].cells[1]
            .replace(" dB", "")
            .parse::<f64>()
            .unwrap()
    };
    assert!(db(1) > 10.0 && db(0) < 6.0 && db(2) < 6.0);
}
