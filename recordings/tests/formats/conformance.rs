//! What every reader promises.

use inion_recordings::{ChannelKind, ReadOptions, open};

use crate::fixtures::{self, EVENTS, N_SAMPLES, RATE_HZ, microvolts};
use crate::support::{read_all, refusal};

#[test]
fn every_format_gives_the_same_recording() {
    let folder = tempfile::tempdir().unwrap();
    for fixture in fixtures::all() {
        let format = fixture.format;
        let (header, values) =
            read_all(&fixture.save(folder.path()), &ReadOptions::default()).unwrap();
        assert_eq!(
            (header.format.as_str(), header.rate_hz, header.n_samples),
            (format, RATE_HZ, N_SAMPLES as u64)
        );
        assert!(
            header
                .warnings
                .iter()
                .all(|warning| warning.contains("no unit")),
            "{format}: {:?}",
            header.warnings
        );

        let is_eeg: Vec<bool> = header
            .channels
            .iter()
            .map(|channel| channel.kind == ChannelKind::Eeg)
            .collect();
        assert!(
            is_eeg[..4] == [true; 4] && !is_eeg[4..].contains(&true),
            "{format}: {:?}",
            header.channels
        );
        assert_eq!(values.len(), N_SAMPLES * is_eeg.len(), "{format}");
        for (sample, values) in values.chunks(is_eeg.len()).enumerate() {
            for (channel, &value) in values[..4].iter().enumerate() {
                assert!(
                    (f64::from(value) - microvolts(sample, channel)).abs() < 1e-4,
                    "{format}: sample {sample}, channel {channel}"
                );
            }
        }

        assert_eq!(
            header.events.len(),
            if fixture.has_events { EVENTS.len() } else { 0 },
            "{format}"
        );
        for (event, (sample, code)) in header.events.iter().zip(EVENTS) {
            assert!(
                event.sample == sample as u64 && event.label.ends_with(&code.to_string()),
                "{format}: {event:?}"
            );
        }
    }
}

#[test]
fn reads_of_any_size_append_the_same_samples() {
    let folder = tempfile::tempdir().unwrap();
    for fixture in fixtures::all() {
        let path = fixture.save(folder.path());
        let (_, whole) = read_all(&path, &ReadOptions::default()).unwrap();
        let mut recording = open(&path, &ReadOptions::default()).unwrap();
        let mut pieces = Vec::new();
        let counts =
            [0, 1, 7, 41, usize::MAX, 5].map(|wanted| recording.read(wanted, &mut pieces).unwrap());
        assert_eq!(counts, [0, 1, 7, 41, 71, 0], "{}", fixture.format);
        assert_eq!(pieces, whole, "{}", fixture.format);
    }
}

#[test]
fn the_user_can_correct_rate_and_unit() {
    let folder = tempfile::tempdir().unwrap();
    let options = ReadOptions {
        rate_hz: Some(199.0),
        unit: Some("nV".into()),
        ..ReadOptions::default()
    };
    for fixture in fixtures::all() {
        let (header, values) = read_all(&fixture.save(folder.path()), &options).unwrap();
        assert_eq!(
            (header.rate_hz, header.channels[0].unit.as_str()),
            (199.0, "uV"),
            "{}",
            fixture.format
        );
        // These two store millivolts and volts.
        let expected = match fixture.format {
            "EDF+" => -1e-4,
            "FIF" => -1e-7,
            _ => -0.1,
        };
        assert!(
            (values[0] / expected - 1.0).abs() < 1e-5,
            "{}: {}",
            fixture.format,
            values[0]
        );
    }
}

#[test]
fn what_is_no_recording_is_named() {
    assert!(refusal("").contains("empty"));
    assert!(refusal("Dear colleague,\nhere are the data.\n").contains("no rows of numbers"));
    assert!(refusal(b"PK\x03\x04\x00\x00\x00").contains("ZIP"));
    let error = read_all("/dev/zero".as_ref(), &ReadOptions::default()).unwrap_err();
    assert!(format!("{error:#}").contains("/dev/zero: it is not a regular file"));
}
