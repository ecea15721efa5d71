//! EEGLAB, in MAT files that are written here from MathWorks' description of the format.

use std::io::Write;

use flate2::{Compression, write::ZlibEncoder};
use inion_recordings::{ChannelKind, ReadOptions};

use crate::fixtures::{EVENTS, Fixture, N_SAMPLES, NAMES, RATE_HZ, interleaved};
use crate::support::{events, read, read_bytes, refusal, warns};

#[derive(Clone)]
enum Value {
    Number(f64),
    Text(&'static str),
    /// Four rows of singles.
    Samples,
    Structs(Vec<&'static str>, Vec<Vec<Value>>),
}
use Value::{Number, Samples, Structs, Text};

fn element(kind: u32, content: &[u8]) -> Vec<u8> {
    let n_bytes = content.len() as u32;
    let mut bytes = match n_bytes {
        1..=4 => (kind | n_bytes << 16).to_le_bytes().to_vec(),
        _ => [kind.to_le_bytes(), n_bytes.to_le_bytes()].concat(),
    };
    bytes.extend(content);
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn singles() -> Vec<u8> {
    Vec::from_iter(interleaved().flat_map(|value| (value as f32).to_le_bytes()))
}

fn array(name: &str, value: &Value) -> Vec<u8> {
    let (class, sizes, content) = match value {
        // MATLAB stores a small whole number as one byte.
        Number(number) if f64::from(*number as u8) == *number => {
            (6, [1, 1], element(2, &[*number as u8]))
        }
        Number(number) => (6, [1, 1], element(9, &number.to_le_bytes())),
        Text(text) => {
            let units = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
            (4, [1, units.len() / 2], element(4, &units))
        }
        Samples => (7, [4, N_SAMPLES], element(7, &singles())),
        Structs(names, rows) => {
            let names: String = names.iter().map(|name| format!("{name:\0<16}")).collect();
            let mut content = [element(5, &[16, 0, 0, 0]), element(1, names.as_bytes())].concat();
            content.extend(rows.iter().flatten().flat_map(|value| array("", value)));
            (2, [1, rows.len()], content)
        }
    };
    let parts = [
        element(6, &[class, 0, 0, 0, 0, 0, 0, 0]),
        element(5, &sizes.map(|size| (size as u32).to_le_bytes()).concat()),
        element(1, name.as_bytes()),
        content,
    ];
    element(14, &parts.concat())
}

fn mat_file(variables: &[(&str, Value)], compressed: bool) -> Vec<u8> {
    let mut bytes = format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes();
    for (name, value) in variables {
        let mut stored = array(name, value);
        if compressed {
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(&stored).unwrap();
            stored = encoder.finish().unwrap();
            bytes.extend([15, stored.len() as u32].map(u32::to_le_bytes).concat());
        }
        bytes.extend(stored);
    }
    bytes
}

/// `changes` replace the fields of their names.
fn fields(changes: &[(&'static str, Value)]) -> Vec<(&'static str, Value)> {
    let event =
        |(sample, code): (usize, u16)| vec![Number(code.into()), Number(sample as f64 + 1.0)];
    let locations = NAMES.map(|name| vec![Text(name), Text("")]);
    let mut fields = vec![
        ("setname", Text("unread")),
        ("nbchan", Number(4.0)),
        ("data", Samples),
        ("pnts", Number(N_SAMPLES as f64)),
        ("trials", Number(1.0)),
        ("srate", Number(RATE_HZ)),
        (
            "chanlocs",
            Structs(vec!["labels", "type"], locations.into()),
        ),
        (
            "event",
            Structs(vec!["type", "latency"], EVENTS.map(event).into()),
        ),
    ];
    fields.retain(|field| changes.iter().all(|change| change.0 != field.0));
    [fields, changes.to_vec()].concat()
}

fn wrapped(changes: &[(&'static str, Value)]) -> Vec<u8> {
    let (names, values) = fields(changes).into_iter().unzip();
    mat_file(&[("EEG", Structs(names, vec![values]))], true)
}

pub fn fixtures() -> [Fixture; 3] {
    let apart = mat_file(&fields(&[("data", Text("a.fdt"))]), false);
    let files = [
        vec![("recording", mat_file(&fields(&[]), false))],
        vec![("recording", wrapped(&[]))],
        vec![("a.set", apart), ("a.fdt", singles())],
    ];
    files.map(|files| Fixture {
        format: "EEGLAB",
        files,
        has_events: true,
    })
}

#[test]
fn a_boundary_is_a_cut_and_any_field_can_label_the_events() {
    let rows = vec![
        vec![Text("boundary"), Number(0.5), Number(0.0), Text("")],
        vec![Text("cue"), Number(11.4), Number(20.0), Text("łewa")],
        vec![Text("boundary"), Number(60.5), Number(500.0), Text("")],
    ];
    let names = vec!["type", "latency", "duration", "hand"];
    let bytes = wrapped(&[("event", Structs(names, rows))]);
    assert_eq!(
        events(&read(&bytes).0),
        [(10, 20, "cue"), (60, 0, "gap/cut")]
    );

    let options = ReadOptions {
        events: vec!["hand".into()],
        ..ReadOptions::default()
    };
    let (header, _) = read_bytes(&bytes, &options).unwrap();
    assert_eq!(events(&header), [(10, 20, "łewa"), (60, 0, "gap/cut")]);
}

#[test]
fn epochs_are_joined_with_cuts_and_types_are_kinds() {
    let locations = ["EEG", "", "EOG", "MISC"].map(|kind| vec![Text(kind)]);
    let (header, _) = read(wrapped(&[
        ("pnts", Number(40.0)),
        ("trials", Number(3.0)),
        ("event", Text("")),
        ("chanlocs", Structs(vec!["type"], locations.into())),
    ]));
    assert_eq!(events(&header), [(40, 0, "gap/cut"), (80, 0, "gap/cut")]);
    assert!(warns(&header, "3 epochs"));
    let kinds = header.channels.iter().map(|channel| channel.kind);
    assert!(kinds.eq(["eeg", "eeg", "eog", "other"].map(ChannelKind::from_word)));
}

#[test]
fn what_cannot_be_read_says_why() {
    assert!(
        refusal(mat_file(&[("signal", Samples)], true)).contains("not EEGLAB's (it holds signal)")
    );
    assert!(refusal(wrapped(&[("data", Text("b.fdt"))])).contains("`b.fdt` is not in"));
    assert!(refusal(wrapped(&[("nbchan", Number(5.0))])).contains("its data have 4 rows"));
    assert!(refusal(&wrapped(&[])[..300]).contains("cut short"));
    let nested = (0..9).fold(Samples, |inner, _| Structs(vec!["data"], vec![vec![inner]]));
    assert!(refusal(wrapped(&[("data", nested)])).contains("nested over 8 deep"));
}
