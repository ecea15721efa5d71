//! Files that were cut short or corrupted give an error or a sound recording, never a panic.

use std::path::Path;

use inion_recordings::export::{self, Destination, Target};
use inion_recordings::{Header, ReadOptions, text};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::fixtures::{self};
use crate::support::{read_all, seeded, warns};

/// Reads the file and, if that works, checks what a recording promises.
fn read_soundly(path: &Path) -> Option<(Header, Vec<f32>)> {
    let (header, values) = read_all(path, &ReadOptions::default()).ok()?;
    assert_eq!(
        values.len() as u64,
        header.n_samples * header.channels.len() as u64
    );
    assert!(header.rate_hz.is_normal() && values.iter().all(|value| value.is_finite()));
    assert!(header.events.is_sorted_by_key(|event| event.sample));
    assert!(
        header
            .events
            .iter()
            .all(|event| event.sample + event.n_samples <= header.n_samples)
    );
    Some((header, values))
}

#[test]
fn a_file_cut_anywhere_gives_what_it_holds() {
    let folder = tempfile::tempdir().unwrap();
    for fixture in fixtures::all() {
        let path = fixture.save(folder.path());
        let (whole, expected) = read_soundly(&path).unwrap();
        let (name, bytes) = fixture.files.get(1).unwrap_or(&fixture.files[0]);
        let is_text = bytes.is_ascii() || fixture.format == "table";
        let is_vectorised = String::from_utf8_lossy(&fixture.files[0].1).contains("VECTORIZED");
        let needs_its_end = is_vectorised || (fixture.format, fixture.files.len()) == ("EEGLAB", 1);
        let states_no_length = is_text || fixture.format == "BCI2000";
        let file = std::fs::File::options()
            .write(true)
            .open(folder.path().join(name))
            .unwrap();

        let step = match fixture.format {
            "XDF" => 1,
            _ if is_text => 37,
            _ => 5,
        };
        for length in (0..bytes.len()).rev().step_by(step) {
            file.set_len(length as u64).unwrap();
            let read = read_soundly(&path);
            if length < bytes.len() * 3 / 4 || (needs_its_end && read.is_none()) {
                continue;
            }
            let place = format!("{} cut at {length}", fixture.format);
            let (header, values) = read.expect(&place);
            // A last number that lost digits cannot be told from a shorter one.
            let sure = values.len() - if is_text { header.channels.len() } else { 0 };
            assert_eq!(values[..sure], expected[..sure], "{place}");
            assert!(
                is_vectorised || header.n_samples >= whole.n_samples / 3,
                "{place}"
            );
            assert!(
                states_no_length
                    || header.n_samples == whole.n_samples
                    || !header.warnings.is_empty(),
                "{place}"
            );
        }
    }
}

/// Noise, and what makes a size or a number extreme.
fn patch() -> impl Strategy<Value = Vec<u8>> {
    let extremes: &[&[u8]] = &[
        b"\xff\xff\xff\xff",
        b"\xff\xff\xff\xff\xff\xff\xef\x7f",
        b"\0\0\0\0\0\0\0\0",
        b"99999999",
        b"1e308   ",
        b"-1      ",
        b"NaN     ",
        b"\n",
        b"\"",
        b",",
        b"\xc3\xa9",
    ];
    prop_oneof![
        prop::collection::vec(any::<u8>(), 1..4),
        prop::sample::select(extremes).prop_map(<[u8]>::to_vec)
    ]
}

/// Which file, where in it, how far into it at most, and with what.
type Patch = (Index, Index, usize, Vec<u8>);

fn corrupt_and_read(patches: &[Patch]) {
    let folder = tempfile::tempdir().unwrap();
    for mut fixture in fixtures::all() {
        for (file, place, reach, patch) in patches {
            let (_, bytes) = file.get_mut(&mut fixture.files);
            let start = place.index(bytes.len().min(*reach));
            bytes[start..]
                .iter_mut()
                .zip(patch)
                .for_each(|(byte, new)| *byte = *new);
        }
        let path = fixture.save(folder.path());
        let read = read_soundly(&path);
        let _ = text::table(&path);
        if let Some((header, _)) = read.filter(|_| fixture.format == "XDF") {
            let copy = Destination {
                path: &folder.path().join("repaired"),
                overwrite: true,
            };
            export::recording(&path, &ReadOptions::default(), &Target::Xdf, copy).unwrap();
            let (repaired, _) = read_soundly(copy.path).unwrap();
            assert!(repaired.n_samples <= header.n_samples && !warns(&repaired, "damaged"));
        }
    }
}

#[test]
fn corrupted_bytes_cause_no_panic() {
    // Most patches hit the headers, where they do most harm.
    let reach = prop::sample::select(vec![256, 600, 1600, usize::MAX]);
    let patches = prop::collection::vec((any::<Index>(), any::<Index>(), reach, patch()), 1..6);
    proptest!(seeded(100), |(patches in patches)| corrupt_and_read(&patches));
}

/// Also leaves them in `target/tmp/fuzz-seeds`, for `cargo fuzz` to begin with.
#[test]
fn the_seeds_for_fuzzing_differ_and_are_small() {
    let recordings = fixtures::all().into_iter().map(|fixture| {
        let files = Vec::from_iter(fixture.files.into_iter().map(|(_, bytes)| bytes));
        let mut bytes = files.join(&b"<next file>"[..]);
        // The targets have one name for a file of samples.
        if let Some(at) = bytes.windows(6).position(|it| it == b"f\0d\0t\0") {
            bytes[at..at + 6].copy_from_slice(b"e\0e\0g\0");
        }
        ("recording", bytes)
    });
    let sidecars = "onset\tduration\ttrial_type\tvalue\n0.1\tn/a\tcue\t1\n<next file>\
                    name\ttype\tunits\tstatus\nFp1\tEOG\tuV\tbad\n<next file>\
                    {\"SamplingFrequency\": 10}";
    let others = [
        ("recording", crate::cyton_sd::sample().into()),
        ("sidecars", sidecars.into()),
    ];
    let mut seen = std::collections::HashSet::new();
    for (index, (target, bytes)) in recordings.chain(others).enumerate() {
        // libFuzzer cuts a seed off at 1 MB.
        assert!(
            bytes.len() < 1 << 20 && seen.insert(bytes.clone()),
            "seed {index}"
        );
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
            .join("fuzz-seeds")
            .join(target);
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(folder.join(format!("seed-{index}")), bytes).unwrap();
    }
}
