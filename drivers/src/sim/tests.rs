use std::f64::consts::TAU;

use proptest::prelude::*;

use super::*;
use crate::{
    Options,
    live::tests::{Heard, seeded},
};

const RATE: u64 = 256;

struct Sitting {
    source: Box<dyn Source>,
    heard: Heard,
}

impl Sitting {
    fn new(seed: u64, settings: &[(&str, &str)]) -> Self {
        let settings = settings
            .iter()
            .map(|&(name, value)| (name.into(), value.into()));
        let options = Options {
            settings: settings.collect(),
            seed,
            ..Options::default()
        };
        let source = crate::open("sim", &options).unwrap();
        let heard = Heard::new(source.stream().channels.len());
        Self { source, heard }
    }

    fn now(&self) -> u64 {
        self.heard.n_samples() as u64
    }

    fn read(&mut self, n_samples: u64) {
        self.heard
            .hear(self.source.read(n_samples as usize).unwrap());
    }

    fn cue(&mut self, class: &str, n_samples: u64, key: Option<&str>) {
        self.source.perceive(Percept::Cue {
            class: class.into(),
            span: Span::new(self.now(), self.now() + n_samples),
            key: key.map(String::from),
        });
    }

    /// One channel over the next so many samples.
    fn next(&mut self, name: &str, n_samples: u64) -> Vec<f32> {
        let start = self.now() as usize;
        self.read(n_samples);
        let mut channels = self.source.stream().channels.iter();
        let channel = channels.position(|channel| channel.name == name).unwrap();
        self.heard.channel(channel).split_off(start)
    }
}

/// µV²/Hz, averaged over whole seconds and over the frequencies from `low_hz` to `high_hz`.
fn density(signal: &[f32], rate: u64, low_hz: u32, high_hz: u32) -> f64 {
    let periodogram = |second: &[f32], hz: u32| {
        let (mut real, mut imaginary) = (0.0, 0.0);
        for (index, &value) in second.iter().enumerate() {
            let turn = TAU * index as f64 / rate as f64;
            let windowed = f64::from(value) * (1.0 - turn.cos());
            real += windowed * (turn * f64::from(hz)).cos();
            imaginary += windowed * (turn * f64::from(hz)).sin();
        }
        2.0 * (real * real + imaginary * imaginary) / (1.5 * (rate * rate) as f64)
    };
    let seconds = signal.chunks_exact(rate as usize);
    let all: Vec<f64> = seconds
        .flat_map(|second| (low_hz..=high_hz).map(move |hz| periodogram(second, hz)))
        .collect();
    all.iter().sum::<f64>() / all.len() as f64
}

/// The power during a task, as a share of the power that the same noise gives without it.
fn power_ratio(skill: &str, class: &str, channel: &str, low_hz: u32, high_hz: u32) -> f64 {
    let [with, without] = [class, "rest"].map(|class| {
        let mut sitting = Sitting::new(1, &[("skill", skill), ("channels", channel)]);
        sitting.cue(class, 20 * RATE, None);
        density(&sitting.next(channel, 20 * RATE), RATE, low_hz, high_hz)
    });
    with / without
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn the_signal_does_not_depend_on_how_it_is_read(seed: u64, piece in 1..100u64) {
        let [whole, cut] = [600, piece].map(|piece| {
            let mut sitting = Sitting::new(seed, &[("drop_every_s", "1")]);
            sitting.cue("target", 200, Some("a"));
            sitting.cue("feet", 300, None);
            while sitting.now() < 600 {
                sitting.read(piece.min(600 - sitting.now()));
            }
            (sitting.heard.values, sitting.heard.gaps, sitting.heard.others)
        });
        prop_assert!(whole == cut);
    }
}

#[test]
fn seeds_differ() {
    let [first, second] = [1, 2].map(|seed| Sitting::new(seed, &[]).next("Cz", 10));
    assert_ne!(first, second);
}

#[test]
fn the_spectrum_is_one_over_f_with_alpha_and_hum_at_any_rate() {
    for rate in [256, 1000] {
        let rate_hz = rate.to_string();
        let settings = [
            ("rate_hz", rate_hz.as_str()),
            ("channels", "O1"),
            ("mains_uv", "10"),
        ];
        let signal = Sitting::new(3, &settings).next("O1", 40 * rate);
        let band = |low_hz, high_hz| density(&signal, rate, low_hz, high_hz);
        let fall = band(3, 4) / band(33, 37);
        assert!((6.0..20.0).contains(&fall), "{fall} at {rate} Hz");
        assert!(band(9, 11) > 3.0 * band(5, 6));
        assert!(band(50, 50) > 5.0 * band(44, 46));
    }
}

#[test]
fn each_task_changes_its_own_place_and_band() {
    let falls = [
        ("left", "C4"),
        ("right", "C3"),
        ("hands", "C3"),
        ("hands", "C4"),
        ("feet", "Cz"),
        ("tongue", "C5"),
        ("subtraction", "P3"),
        ("rotation", "P4"),
        ("high", "P4"),
    ];
    for (class, channel) in falls {
        let ratio = power_ratio("1", class, channel, 9, 12);
        assert!(ratio < 0.75, "{class} at {channel}: {ratio}");
    }
    for (class, channel, low_hz, high_hz, least) in [
        ("left", "C3", 9, 12, 1.0),
        ("high", "Fz", 5, 7, 2.0),
        ("eyes-closed", "O1", 9, 11, 4.0),
        ("clench", "C5", 55, 70, 10.0),
    ] {
        let ratio = power_ratio("1", class, channel, low_hz, high_hz);
        assert!(ratio > least, "{class} at {channel}: {ratio}");
    }
    assert_eq!(power_ratio("0", "left", "C4", 9, 12), 1.0);
}

#[test]
fn beta_rebounds_at_cz_after_the_feet() {
    let mut sitting = Sitting::new(1, &[("channels", "Cz")]);
    let (mut after, mut later) = (Vec::new(), Vec::new());
    for _ in 0..8 {
        sitting.cue("feet", 3 * RATE, None);
        sitting.read(3 * RATE);
        after.extend(sitting.next("Cz", 2 * RATE));
        sitting.read(RATE);
        later.extend(sitting.next("Cz", 2 * RATE));
    }
    assert!(density(&after, RATE, 16, 24) > 3.0 * density(&later, RATE, 16, 24));
}

#[test]
fn a_skip_moves_the_time_on_and_does_not_repeat_the_start() {
    let [start, after_a_day] = [0, 86_400].map(|skipped_s| {
        let mut sitting = Sitting::new(1, &[("channels", "Cz"), ("dead", "Cz@86401")]);
        assert!(sitting.source.skip(skipped_s * RATE).unwrap());
        sitting.next("Cz", 2 * RATE)
    });
    let (alive, dead) = after_a_day.split_at(RATE as usize);
    assert!(alive.iter().zip(start).all(|(a, b)| *a != b && *a != 0.0));
    assert!(dead.iter().all(|value| *value == 0.0));
}

#[test]
fn a_pause_ends_the_task() {
    let [paused, cut_short] = [(20 * RATE, true), (RATE, false)].map(|(n_cued, pauses)| {
        let mut sitting = Sitting::new(1, &[]);
        sitting.cue("left", n_cued, None);
        sitting.read(RATE);
        if pauses {
            sitting.source.perceive(Percept::Interruption { at: RATE });
        }
        sitting.next("C4", 4 * RATE)
    });
    assert!(paused == cut_short);
}

#[test]
fn only_a_flicker_that_is_shown_and_gazed_at_is_followed() {
    let contrast = |class: &str, flicker_hz: Option<f64>| {
        let mut sitting = Sitting::new(1, &[("channels", "Oz")]);
        let rates_hz = flicker_hz.into_iter().collect();
        sitting.source.perceive(Percept::Flicker { rates_hz });
        sitting.cue(class, 20 * RATE, None);
        let signal = sitting.next("Oz", 20 * RATE);
        density(&signal, RATE, 17, 17) / density(&signal, RATE, 19, 21)
    };
    assert!(contrast("17Hz", Some(17.0)) > 4.0);
    for (class, shown) in [("17Hz", None), ("17Hz", Some(13.0)), ("rest", Some(17.0))] {
        assert!(contrast(class, shown) < 2.5, "{class} with {shown:?}");
    }
}

#[test]
fn rare_stimuli_evoke_their_waves() {
    for (rare, common, channel, latency_s, sign) in [
        ("target", "nontarget", "Pz", 0.36, 1.0),
        ("error", "correct", "FCz", 0.25, -1.0),
        ("comfortable", "uncomfortable", "Pz", 0.40, 1.0),
    ] {
        let [rare_uv, common_uv] = [rare, common].map(|class| {
            let mut sitting = Sitting::new(1, &[("skill", "1")]);
            sitting.cue(class, RATE / 10, None);
            sitting.next(channel, RATE)[(latency_s * RATE as f64) as usize]
        });
        assert!(sign * (rare_uv - common_uv) > 5.0, "{rare}");
    }
}

#[test]
fn keys_are_pressed_mostly_rightly_and_later_under_load() {
    let [low, high] = ["low", "high"].map(|class| {
        let mut sitting = Sitting::new(1, &[("channels", "1")]);
        let keys = ["f", "j"].repeat(100);
        for key in &keys {
            sitting.cue(class, 2 * RATE, Some(key));
            sitting.read(2 * RATE);
        }
        let hits = sitting
            .heard
            .others
            .iter()
            .filter_map(|reading| match reading {
                Reading::Response { at, key } if key == keys[(at / (2 * RATE)) as usize] => {
                    Some(at % (2 * RATE))
                }
                _ => None,
            });
        let n_hits = hits.clone().count();
        (
            n_hits,
            hits.sum::<u64>() as f64 / (n_hits as u64 * RATE) as f64,
        )
    });
    assert!(
        low.0 > high.0 && high.0 > 160 && low.0 > 185,
        "{low:?} {high:?}"
    );
    assert!(low.1 > 0.3 && high.1 > low.1 + 0.1, "{low:?} {high:?}");
}

#[test]
fn blinks_are_largest_at_the_eyes() {
    let peak = |channel| {
        let signal = Sitting::new(1, &[("blinks_per_minute", "60")]).next(channel, 10 * RATE);
        let rises = signal.windows(39).map(|span| span[38] - span[0]);
        rises.fold(0.0, f32::max)
    };
    assert!(peak("EOG1") > 200.0 && peak("Oz") < 100.0);
}

#[test]
fn impedances_can_be_measured_and_worsen_the_signal() {
    let settings = [
        ("channels", "C3,C4,Cz"),
        ("impedance_kohm", "5,C4=400"),
        ("dead", "Cz"),
    ];
    let mut sitting = Sitting::new(1, &settings);
    let [good, poor] =
        ["C3", "C4"].map(|name| density(&sitting.next(name, 4 * RATE), RATE, 50, 50));
    assert!(poor > 100.0 * good);

    sitting
        .source
        .measure(Measure::Sweep(vec![0, 1, 2]))
        .unwrap();
    sitting.read(4 * RATE);
    let results = sitting
        .heard
        .others
        .iter()
        .filter_map(|reading| match reading {
            Reading::Impedance { kohm, .. } => Some(*kohm),
            _ => None,
        });
    let results: Vec<_> = results.collect();
    assert!((results[0].unwrap() / 5.0 - 1.0).abs() < 0.1, "{results:?}");
    assert!(
        (results[1].unwrap() / 400.0 - 1.0).abs() < 0.1,
        "{results:?}"
    );
    assert_eq!(results[2], None);
    assert_eq!(
        sitting.heard.gaps,
        [(8 * RATE, 3 * 196, GapKind::Impedance)]
    );
    assert_eq!(sitting.heard.others.last(), Some(&Reading::Driving(None)));
    assert!(sitting.source.measure(Measure::Watch(3)).is_err());
}

#[test]
fn faults_come_when_and_where_they_are_set() {
    let faults = [
        ("dead", "C3@1-2"),
        ("bridged", "O1+Oz"),
        ("drop_every_s", "2"),
    ];
    let mut sitting = Sitting::new(1, &faults);
    let flat = sitting
        .next("C3", 5 * RATE)
        .into_iter()
        .map(|value| value == 0.0);
    assert!(
        flat.enumerate()
            .all(|(index, is_flat)| is_flat == (256..520).contains(&index))
    );
    assert_eq!(sitting.heard.lost(), [(512, 8), (1032, 8)]);
    let [o1, oz] = ["O1", "Oz"].map(|name| Sitting::new(1, &faults).next(name, RATE));
    assert!(o1.iter().zip(oz).all(|(o1, oz)| (o1 - oz).abs() < 0.3));
}
