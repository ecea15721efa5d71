//! The sidecars of BIDS.

use std::path::Path;

use inion_recordings::export::{self, Bids, Destination, Target};
use inion_recordings::xdf::encode;
use inion_recordings::{ChannelKind, Header, ReadOptions};

use crate::fixtures;
use crate::support::{events, read_all, warns};

const RECORDING: &str = "sub-01/eeg/sub-01_task-mi_run-1_eeg.edf";
const EVENTS: &str = "sub-01/eeg/sub-01_task-mi_run-1_events.tsv";

/// The recording has annotations of its own, at 0.035 s, 0.25 s and 0.595 s.
fn read_with(sidecars: &[(&str, &str)], options: &ReadOptions) -> Header {
    let root = tempfile::tempdir().unwrap();
    std::fs::create_dir_all(root.path().join("sub-01/eeg")).unwrap();
    std::fs::write(root.path().join(RECORDING), fixtures::edf()).unwrap();
    for (name, content) in [&[("dataset_description.json", "{}")], sidecars].concat() {
        std::fs::write(root.path().join(name), content).unwrap();
    }
    read_all(&root.path().join(RECORDING), options).unwrap().0
}

#[test]
fn events_come_from_the_sidecar_and_any_column_can_label_them() {
    let table = "onset\tduration\ttrial_type\tvalue\thand\n0.035\tn/a\tcue\t1\tleft\n\
                 0.25\t0.1\tcue\t2\tright\n0.3\t0\tn/a\t9\tn/a\nn/a\t0\tcue\t1\tleft\n";
    let header = read_with(&[(EVENTS, table)], &ReadOptions::default());
    assert_eq!(
        events(&header),
        [(7, 0, "cue/1"), (50, 20, "cue/2"), (60, 0, "9")]
    );
    assert!(warns(&header, "lacks 1 of the file's") && warns(&header, "1 rows of events.tsv"));

    for (source, labels) in [
        ("hand", &["left", "right"][..]),
        ("annotations", &["1", "2", "1"]),
    ] {
        let options = ReadOptions {
            events: vec![source.into()],
            ..ReadOptions::default()
        };
        let header = read_with(&[(EVENTS, table)], &options);
        assert!(header.events.iter().map(|event| &event.label).eq(labels));
    }
}

#[test]
fn the_nearest_fitting_sidecar_gives_types_and_bad_channels() {
    let sidecars = [
        ("channels.tsv", "name\ttype\nTP9\tECG\n"),
        (
            "task-mi_channels.tsv",
            "name\ttype\tstatus\nAF7\tVEOG\tgood\naf8\tEEG\tbad\nOz\tEEG\tn/a\n",
        ),
        (
            "sub-01/eeg/sub-01_task-rest_channels.tsv",
            "name\ttype\nTP10\tEMG\n",
        ),
        ("task-mi_eeg.json", "{\"SamplingFrequency\": 250}"),
    ];
    let header = read_with(&sidecars, &ReadOptions::default());
    let kinds = header.channels.iter().map(|channel| channel.kind);
    assert!(kinds.eq(["eeg", "eog", "eeg", "eeg"].map(ChannelKind::from_word)));
    assert_eq!(header.bad_channels, ["AF8"]);
    assert!(warns(&header, "the file lacks: Oz") && warns(&header, "states 250 Hz"));
}

#[test]
fn a_faulty_sidecar_is_named_and_the_recording_is_read() {
    let header = read_with(&[(EVENTS, "time\tlabel\n1\tx\n")], &ReadOptions::default());
    assert!(header.events.len() == 3 && warns(&header, "no column `onset`"));
}

#[test]
fn an_export_reads_back_with_its_labels_whole() {
    let labels = [
        r#"{"cue": "left", "n": 1}"#,
        "\"go\" now",
        "5\" disk",
        "=1+1",
        "void/left",
    ];
    let mut bytes = fixtures::xdf();
    for (index, label) in labels.iter().enumerate() {
        encode::text_sample(&mut bytes, 2, 100.1 + 0.01 * index as f64, label);
    }
    let folder = tempfile::tempdir().unwrap();
    let (source, root) = (folder.path().join("a.xdf"), folder.path().join("set"));
    std::fs::write(&source, bytes).unwrap();
    let target = Target::Bids(Box::new(Bids {
        subject: "1".into(),
        task: "mi".into(),
        ..Bids::default()
    }));
    let destination = Destination {
        path: &root,
        overwrite: false,
    };
    let exported = export::recording(&source, &ReadOptions::default(), &target, destination);
    let files = exported.unwrap().files;
    let find = |end: &str| {
        files
            .iter()
            .find(|it| it.to_string_lossy().ends_with(end))
            .unwrap()
    };
    let read = |path: &Path| read_all(path, &ReadOptions::default()).unwrap().0;

    let header = read(find(".vhdr"));
    assert_eq!(header.events, read(&source).events);
    assert!(header.warnings.is_empty(), "{:?}", header.warnings);
    assert!(
        std::fs::read_to_string(find("events.tsv"))
            .unwrap()
            .contains(labels[0])
    );
}
