//! What is written comes back, and nothing else is touched.

use std::fs;
use std::path::Path;

use inion_recordings::export::{self, Bids, Destination, Exported, Quality, Target};
use inion_recordings::{ReadOptions, xdf::encode};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::json;

use crate::fixtures::{self, eeg_stream, xdf_start};
use crate::support::{read, read_all, seeded, warns};

fn export(
    source: &Path,
    target: &Target,
    path: &Path,
    overwrite: bool,
) -> anyhow::Result<Exported> {
    export::recording(
        source,
        &ReadOptions::default(),
        target,
        Destination { path, overwrite },
    )
}

fn label() -> impl Strategy<Value = String> {
    let awkward = [
        "cue/left",
        "gap/lost/3",
        "gap/lost/1",
        "gap/cut/0",
        "=SUM(A1)",
        "'+x",
        "a|b\\",
        "Comment/x",
        "\"quoted\"",
        "note/é, 中文; <b>",
    ];
    prop_oneof![
        select(awkward.to_vec()).prop_map(String::from),
        "[a-z]{1,60}"
    ]
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn samples_and_events_survive_every_format(
        rate_hz in select(vec![12.8, 125.0, 160.0, 250.0, 256.0, 300.0, 499.83, 2048.0]),
        scale in select(vec![0.0f32, 1e-3, 100.0, 187_500.0, 1e12]),
        shares in prop::collection::vec([-1f32..=1.0, -1f32..=1.0], 10..900),
        markers in prop::collection::vec((any::<Index>(), label()), 0..12),
        burst in 0..80usize,
    ) {
        round_trip(rate_hz, scale, &shares, &markers, burst);
    }
}

/// The samples are `shares` of `scale`, and `burst` more markers fall on the last one.
fn round_trip(
    rate_hz: f64,
    scale: f32,
    shares: &[[f32; 2]],
    markers: &[(Index, String)],
    burst: usize,
) {
    let folder = tempfile::tempdir().unwrap();
    let values: Vec<f32> = shares.iter().flatten().map(|share| share * scale).collect();
    let times: Vec<f64> = (0..shares.len())
        .map(|sample| sample as f64 / rate_hz)
        .collect();
    let mut bytes = xdf_start(&eeg_stream(&["C3", "C4, left"], rate_hz), "inion-markers");
    encode::float_samples(&mut bytes, 1, &times, &values);
    for (place, label) in markers {
        encode::text_sample(&mut bytes, 2, *place.get(&times), label);
    }
    for number in 0..burst {
        encode::text_sample(
            &mut bytes,
            2,
            times[times.len() - 1],
            &format!("burst {number}"),
        );
    }
    let source = folder.path().join("source");
    fs::write(&source, bytes).unwrap();
    let (expected, _) = read_all(&source, &ReadOptions::default()).unwrap();
    assert_eq!(expected.events.len(), markers.len() + burst);

    // Each format is made from the one before, so the lossless ones come first.
    let mut source = source;
    for (name, target, error) in [
        ("a.csv", Target::Csv, 0.0),
        ("a.vhdr", Target::BrainVision, 0.0),
        ("a.xdf", Target::Xdf, 0.0),
        ("a.bdf", Target::Bdf, 3e-7),
        ("a.edf", Target::Edf, 2e-5),
    ] {
        let path = folder.path().join(name);
        export(&source, &target, &path, false).unwrap();
        let (header, read) = read_all(&path, &ReadOptions::default()).unwrap();
        assert_eq!(&header.events, &expected.events, "{name}");
        assert_eq!(&header.channels, &expected.channels, "{name}");
        assert!(
            (header.rate_hz / rate_hz - 1.0).abs() < 1e-7,
            "{name}: {}",
            header.rate_hz
        );
        assert!(
            header
                .warnings
                .iter()
                .all(|it| it.contains("for microvolts"))
                && read.len() == values.len(),
            "{name}: {:?}",
            header.warnings
        );
        assert!(
            read.iter()
                .zip(&values)
                .all(|(a, b)| (a - b).abs() <= error * scale),
            "{name}"
        );
        source = path;
    }
}

#[test]
fn nothing_is_replaced_unasked_and_the_source_never() {
    let folder = tempfile::tempdir().unwrap();
    let [source, marker_file, header_file] =
        ["a.edf", "b.vmrk", "b.vhdr"].map(|name| folder.path().join(name));
    fs::write(&source, fixtures::edf()).unwrap();
    fs::write(&marker_file, "mine").unwrap();
    let refusal = |target, path, overwrite| {
        format!(
            "{:#}",
            export(&source, &target, path, overwrite).unwrap_err()
        )
    };

    assert!(refusal(Target::BrainVision, &header_file, false).contains("b.vmrk exists"));
    assert!(refusal(Target::Edf, &source, true).contains("the recording itself"));
    assert_eq!(
        fs::read_dir(&folder).unwrap().count(),
        2,
        "a draft was left behind"
    );
    assert_eq!(fs::read_to_string(&marker_file).unwrap(), "mine");
    assert_eq!(
        export(&source, &Target::BrainVision, &header_file, true)
            .unwrap()
            .files
            .len(),
        3
    );
}

#[test]
fn a_torn_xdf_is_repaired() {
    let folder = tempfile::tempdir().unwrap();
    let [torn, repaired] = ["torn", "repaired"].map(|name| folder.path().join(name));
    let bytes = fixtures::xdf();
    fs::write(&torn, &bytes[..bytes.len() - 500]).unwrap();
    export(&torn, &Target::Xdf, &repaired, false).unwrap();
    let (header, values) = read_all(&repaired, &ReadOptions::default()).unwrap();
    assert_eq!(values, read(bytes).1[..400]);
    assert!(!warns(&header, "cut short") && !warns(&header, "footer"));
}

#[test]
fn later_sessions_join_a_bids_data_set() {
    let folder = tempfile::tempdir().unwrap();
    let [source, root] = ["a.edf", "study"].map(|name| folder.path().join(name));
    fs::write(&source, fixtures::edf()).unwrap();
    let add = |subject: &str, name: &str| {
        let quality = vec![Quality {
            channel: "AF7".into(),
            good: false,
            description: "flat".into(),
        }];
        let bids = Bids {
            subject: subject.into(),
            task: "mi-csp".into(),
            source: name.into(),
            quality,
            ..Bids::default()
        };
        export(&source, &Target::Bids(Box::new(bids)), &root, false)
    };
    let text = |path: &str| fs::read_to_string(root.join(path)).unwrap();

    add("P-01", "monday").unwrap();
    assert!(format!("{:#}", add("P0-1", "friday").unwrap_err()).contains("both be sub-P01"));
    fs::write(
        root.join("participants.tsv"),
        "participant_id\tage\r\nsub-P01\t31\r\n",
    )
    .unwrap();
    add("P-01", "tuesday").unwrap();
    add("../P02", "monday").unwrap();
    assert!(
        add("P-01", "monday")
            .unwrap_err()
            .is::<export::AlreadyExported>()
    );

    let participants = "participant_id\tage\toriginal_id\nsub-P01\t31\tn/a\nsub-P02\tn/a\t../P02\n";
    assert_eq!(text("participants.tsv"), participants);
    let channels = text("sub-P01/ses-02/eeg/sub-P01_ses-02_task-micsp_run-01_channels.tsv");
    assert!(channels.contains("AF7\tEEG\tµV\tbad\tflat\n"));
    assert!(
        text("sub-P01/ses-02/sub-P01_ses-02_scans.tsv")
            .ends_with("\t2026-03-02T15:30:00\ttuesday\n")
    );
}

#[test]
fn a_tidy_table_keeps_text_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("trials.csv");
    let rows = [
        json!({"trial": 1, "note": "=1+1", "correct": true}),
        json!({"trial": 2, "score": -0.5, "note": "a,\n\"b\""}),
    ];
    let rows = rows.map(|row| row.as_object().unwrap().clone());
    export::table(
        &["trial", "correct"],
        &rows,
        Destination {
            path,
            overwrite: false,
        },
    )
    .unwrap();
    assert_eq!(
        fs::read_to_string(path).unwrap(),
        "trial,correct,note,score\n1,TRUE,'=1+1,\n2,,\"a, \"\"b\"\"\",-0.5\n"
    );
}
