//! FIF, in files that are written here tag by tag. `tests/peers` reads those that MNE writes.

use inion_recordings::{ChannelKind, ReadOptions};

use crate::fixtures::{EVENTS, Fixture, NAMES, RATE_HZ, interleaved};
use crate::support::{events, read, read_all, refusal, warns};

const FIRST_SAMPLE: i32 = 1000;

fn tag(kind: i32, datatype: i32, content: &[u8]) -> Vec<u8> {
    let head = [kind, datatype, content.len() as i32, 0].map(i32::to_be_bytes);
    [head.concat(), content.to_vec()].concat()
}

fn integer(kind: i32, value: i32) -> Vec<u8> {
    tag(kind, 3, &value.to_be_bytes())
}

fn block(kind: i32, tags: &[Vec<u8>]) -> Vec<u8> {
    [integer(104, kind), tags.concat(), integer(105, kind)].concat()
}

/// EEG in steps of half a microvolt.
fn channel(name: &str) -> Vec<u8> {
    let mut bytes = [0; 96];
    let mut put = |at: usize, field: &[u8]| bytes[at..at + field.len()].copy_from_slice(field);
    put(8, &2i32.to_be_bytes());
    put(12, &0.5f32.to_be_bytes());
    put(16, &1e-6f32.to_be_bytes());
    put(72, &107i32.to_be_bytes());
    put(80, name.as_bytes());
    tag(203, 30, &bytes)
}

/// Three of 40 samples each.
fn buffers() -> Vec<Vec<u8>> {
    let bytes =
        Vec::from_iter(interleaved().flat_map(|value| ((2.0 * value) as i16).to_be_bytes()));
    bytes.chunks(320).map(|bytes| tag(300, 16, bytes)).collect()
}

fn file(more_info: &[Vec<u8>], raw: &[Vec<u8>]) -> Vec<u8> {
    let info = [
        tag(201, 4, &(RATE_HZ as f32).to_be_bytes()),
        NAMES.map(channel).concat(),
        more_info.concat(),
    ];
    let raw = [integer(208, FIRST_SAMPLE), raw.concat()];
    [
        tag(100, 31, &[0; 20]),
        block(100, &[block(101, &info), block(102, &raw)]),
    ]
    .concat()
}

pub fn fixture() -> Fixture {
    let time_s = |(sample, _): (usize, u16)| (FIRST_SAMPLE as f32 + sample as f32) / RATE_HZ as f32;
    let times = EVENTS.map(time_s).map(f32::to_be_bytes).concat();
    let tags = [
        tag(3568, 4, &times),
        tag(3569, 4, &times),
        tag(206, 10, b"1:2:1"),
    ];
    Fixture {
        format: "FIF",
        files: vec![("recording", file(&[block(3810, &tags)], &buffers()))],
        has_events: true,
    }
}

#[test]
fn skipped_buffers_are_a_gap_of_limited_size() {
    let skipping = |count| {
        let mut raw = buffers();
        raw.insert(1, integer(301, count));
        file(&[], &raw)
    };
    let (header, values) = read(skipping(2));
    assert_eq!(
        (header.n_samples, events(&header)),
        (200, vec![(40, 80, "gap/lost")])
    );
    assert_eq!(values[4 * 120..], read(file(&[], &buffers())).1[4 * 40..]);
    assert!(refusal(skipping(i32::MAX)).contains("skips over 100 times"));
}

#[test]
fn long_names_and_bad_channels_are_read() {
    let info = [
        block(113, &[tag(258, 10, b"TP9: behind the left ear")]),
        block(359, &[tag(3507, 10, b"TP9{COLON} behind the left ear:AF8")]),
    ];
    let (header, _) = read(file(&info, &buffers()));
    assert_eq!(header.bad_channels, ["TP9: behind the left ear", "AF8"]);
    let usable = |index: usize| header.usable_kind(&header.channels[index]);
    assert_eq!(
        [usable(1), usable(2)],
        [ChannelKind::Eeg, ChannelKind::Other]
    );
}

#[test]
fn the_parts_of_a_split_recording_are_one() {
    let folder = tempfile::tempdir().unwrap();
    let next = |name: &str| block(118, &[integer(115, 2), tag(118, 10, name.as_bytes())]);
    let first = folder.path().join("a.fif");
    std::fs::write(&first, file(&[next("/elsewhere/a-1.fif")], &buffers()[..2])).unwrap();
    let (header, _) = read_all(&first, &ReadOptions::default()).unwrap();
    assert!(header.n_samples == 80 && warns(&header, "goes on in"));

    // It points back to the first part, which is not read again.
    let second = file(&[next("a.fif")], &buffers()[2..]);
    std::fs::write(folder.path().join("a-1.fif"), second).unwrap();
    let (_, values) = read_all(&first, &ReadOptions::default()).unwrap();
    assert_eq!(values, read(file(&[], &buffers())).1);
}

#[test]
fn a_file_without_a_raw_recording_says_so() {
    assert!(refusal(file(&[], &[])).contains("epochs and averages"));
}
