//! No event is dropped, merged or doubled without a word.

use inion_recordings::ReadOptions;
use inion_recordings::xdf::encode::{self, Format, StreamInfo};

use crate::fixtures::{self, EVENTS, RATE_HZ, eeg_stream};
use crate::support::{events, read, read_bytes, warns};

/// The usual recording, whose signal begins at 1000 s, with one more stream of markers.
fn with_stream(name: &str, markers: &[(f64, &str)]) -> Vec<u8> {
    let mut bytes = fixtures::xdf();
    let info = StreamInfo {
        name: name.into(),
        format: Format::Text,
        ..StreamInfo::default()
    };
    encode::stream_header(&mut bytes, 3, &info);
    for (time, label) in markers {
        encode::text_sample(&mut bytes, 3, *time, label);
    }
    bytes
}

#[test]
fn cues_that_were_recorded_twice_are_read_once() {
    let copies = EVENTS.map(|(sample, code)| {
        (
            1000.004 + sample as f64 / RATE_HZ,
            ["1", "2"][usize::from(code) - 1],
        )
    });
    let (header, _) = read(with_stream("stimuli", &copies));
    assert_eq!(header.events, read(fixtures::xdf()).0.events);
    assert!(warns(
        &header,
        "3 events were recorded twice, in `stimuli-2` and in `stimuli-3`"
    ));

    let (header, _) = read(with_stream("keys", &[(1000.1, "x"), (1000.1, "x")]));
    assert!(header.events.len() == 4 && warns(&header, "twice on the same sample"));
}

#[test]
fn streams_that_share_codes_are_named_and_one_can_be_chosen() {
    let bytes = with_stream("buttons", &[(1000.1, "1"), (1000.4, "2")]);
    let (header, _) = read(&bytes);
    assert!(header.events.len() == 5 && warns(&header, "`stimuli` and `buttons` use the same"));
    let only = |name: &str| {
        let options = ReadOptions {
            events: vec![name.into()],
            ..ReadOptions::default()
        };
        read_bytes(&bytes, &options)
    };
    assert_eq!(
        events(&only("buttons").unwrap().0),
        [(20, 0, "1"), (80, 0, "2")]
    );
    assert!(format!("{:#}", only("keys").unwrap_err()).contains("there is stimuli, buttons"));
}

#[test]
fn markers_on_another_clock_are_reported_as_such() {
    let (header, _) = read(with_stream("wall", &[(1.7e9, "x")]));
    assert!(header.events.len() == 3 && warns(&header, "different clocks"));
}

#[test]
fn inions_outlet_in_another_recorders_file_keeps_its_clock_offset() {
    let mut bytes = fixtures::xdf_start(&eeg_stream(&["Cz"], 100.0), "inion-markers");
    let times = Vec::from_iter((0..500).map(|sample| 998.0 + f64::from(sample) / 100.0));
    encode::float_samples(&mut bytes, 1, &times, &[0.0; 500]);
    encode::clock_offset(&mut bytes, 1, 998.0, 2.0);
    for (time, label) in [(1001.0, "cue/a"), (1002.0, "cue/b"), (1002.0, "void/b")] {
        encode::text_sample(&mut bytes, 2, time, label);
    }
    assert_eq!(
        events(&read(bytes).0),
        [(100, 0, "cue/a"), (200, 0, "void/b")]
    );
}

#[test]
fn mne_lsls_annotations_have_a_channel_for_each_label() {
    let mut bytes = fixtures::xdf();
    let info = StreamInfo {
        kind: "annotations".into(),
        ..eeg_stream(&["left", "right"], 0.0)
    };
    encode::stream_header(&mut bytes, 3, &info);
    encode::float_samples(&mut bytes, 3, &[1000.1, 1000.2], &[0.0, -1.0, 0.1, 0.0]);
    assert_eq!(
        events(&read(bytes).0)[1..3],
        [(20, 0, "right"), (40, 0, "left")]
    );
}
