//! Files that are not as their format would have them, of which nothing may be lost in silence.

use inion_recordings::ReadOptions;

use crate::fixtures::{self, N_SAMPLES, plain_table, table};
use crate::support::{events, read, read_bytes, refusal, warns};

const CODES: [(u64, u64, &str); 3] = [(7, 0, "1"), (50, 0, "2"), (119, 0, "1")];
const GUI: &str = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 200 Hz\n";

/// Checks the length, the rate and the values of the first channel.
fn read_whole(text: &str) -> inion_recordings::Header {
    let (header, values) = read(text);
    assert_eq!(
        (header.n_samples, header.rate_hz),
        (N_SAMPLES as u64, 200.0)
    );
    let first = header.channels.iter().position(|it| it.kind.is_voltage());
    let column = values[first.unwrap()..]
        .iter()
        .step_by(header.channels.len());
    assert!(column.eq(read(plain_table()).1.iter().step_by(4)));
    header
}

#[test]
fn a_row_that_holds_only_an_event_is_no_sample() {
    let top = "TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Elements\n";
    let header = read_whole(&table(top, |_, time, values, code| match code {
        0 => format!("{time},{values}"),
        _ => format!("{time},,,,,{code}\n{time},{values}"),
    }));
    assert_eq!(events(&header), CODES);
}

#[test]
fn columns_may_begin_late_be_sparse_or_have_no_name() {
    let top = "time,TP9,AF7,AF8,TP10,battery\n";
    let header = read_whole(&table(top, |sample, time, values, code| match sample {
        ..5 => format!("{time},{values}"),
        100 => format!("{time},{values},87,{code}"),
        _ => format!("{time},{values},,{code}"),
    }));
    assert_eq!((header.channels.len(), events(&header)), (5, CODES.into()));
    assert!(warns(&header, "column 7 has no name"));
}

#[test]
fn settings_and_names_may_stand_in_a_title_line() {
    let title = "title:t, recorded:02.03.16 10.00.00, sampling:200, subject:s, \
                 labels:COUNTER INTERPOLATED AF3 F7 F3 FC5 MARKER, chan:7, units:emotiv\n";
    let header = read_whole(&table(title, |sample, _, values, code| {
        format!("{sample},0,{values},{code}")
    }));
    assert_eq!(
        (&*header.format, events(&header)),
        ("Emotiv CSV", CODES.into())
    );
}

#[test]
fn openbcis_row_of_zeros_is_no_sample_and_its_digital_pins_are_events() {
    let top = format!("{GUI}{}0.0\n", "0.0, ".repeat(23));
    let header = read_whole(&table(&top, |sample, time, values, _| {
        let pin = u8::from((30..40).contains(&sample));
        let auxiliary = format!("0, 0, 0, 193, 0, 0, 0, {pin}, 0, 0, 0, 0, 0");
        format!(
            "{sample}.0, {values}, {values}, {auxiliary}, {}, 12:00:{time:06.3}",
            1.7e9 + time
        )
    }));
    assert_eq!(events(&header), [(30, 10, "D17")]);
    assert!(warns(&header, "only zeros"));
}

#[test]
fn an_openvibe_channel_may_be_called_time_signal() {
    let top = "Time:200Hz,Epoch,Cz,Time signal,c,d,Event Id,Event Date,Event Duration\n";
    let header = read_whole(&table(top, |_, time, values, _| {
        format!("{time},0,{values},,,")
    }));
    assert_eq!(header.channels[1].name, "Time signal");
}

#[test]
fn a_column_of_words_is_reported_and_can_be_read_as_events() {
    let text = table("time,C3,C4,P3,P4,phase\n", |sample, time, values, _| {
        format!(
            "{time},{values},{}",
            if sample < 60 { "open" } else { "shut" }
        )
    });
    assert!(warns(&read_whole(&text), "left out: phase"));
    let options = ReadOptions {
        events: vec!["Phase".into()],
        ..ReadOptions::default()
    };
    let (header, _) = read_bytes(&text, &options).unwrap();
    assert_eq!(events(&header), [(0, 60, "open"), (60, 60, "shut")]);
}

#[test]
fn negative_numbers_may_stand_in_brackets() {
    assert_eq!(
        read("time,Cz\n0.0,(1.50)\n0.1,(2.25)\n0.2,3.00\n").1,
        [-1.5, -2.25, 3.0]
    );
}

#[test]
fn an_edf_header_may_have_a_date_for_its_version_and_a_count_with_decimals() {
    let mut bytes = fixtures::edf();
    bytes[..8].copy_from_slice(b"20160817");
    bytes[236..244].copy_from_slice(b"3.000000");
    assert_eq!(read(bytes), read(fixtures::edf()));
}

#[test]
fn a_format_that_is_not_read_is_named_with_a_way_to_convert_it() {
    assert!(refusal(b"Version 3.0\0\0\0").contains("Neuroscan recording"));
    assert!(refusal(b"RIFF\x01\x02\0\0CNT \0").contains("read_raw_ant"));
    assert!(refusal("MATLAB 7.3 MAT-file").contains("version 7.3"));
    assert!(refusal("version https://git-lfs.github.com/spec/v1\n").contains("git lfs pull"));

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.OV"), [1, 0, 0, 2]).unwrap();
    std::fs::create_dir(folder.path().join("b.mff")).unwrap();
    for (name, remedy) in [("a.OV", "openvibe-convert"), ("b.mff", "read_raw_egi")] {
        let opened = inion_recordings::open(&folder.path().join(name), &ReadOptions::default());
        assert!(format!("{:#}", opened.err().unwrap()).contains(remedy));
    }
}
