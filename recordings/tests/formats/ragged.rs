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
fn trials_whose_time_begins_again_keep_their_rate_and_their_number() {
    let header = read_whole(&table(
        "timeMs,T3,T4,P3,P4,epoch,condition\n",
        |sample, _, values, _| format!("{},{values},{},left", sample % 40 * 5, sample / 40),
    ));
    let (trials, cuts): (Vec<_>, Vec<_>) =
        events(&header).into_iter().partition(|it| it.2 == "left");
    assert_eq!(
        trials,
        [(0, 40, "left"), (40, 40, "left"), (80, 40, "left")]
    );
    assert_eq!(cuts, [(40, 0, "gap/cut"), (80, 0, "gap/cut")]);
}

#[test]
fn values_that_are_missing_at_the_start_make_no_step() {
    assert_eq!(
        read("time,C3,C4\n0,,1\n0.1,4200,2\n").1,
        [4200.0, 1.0, 4200.0, 2.0]
    );
}

#[test]
fn a_table_that_cannot_be_eeg_as_it_stands_says_why() {
    let slow = "TimeStamp,RAW_TP9,RAW_AF7\n10:00:01.0,1,2\n10:00:02.0,3,4\n10:00:03.0,5,6\n";
    assert!(warns(&read(slow).0, "at 1 Hz it holds only single values"));
    let row = "1.5,".repeat(99) + "2.5\n";
    let turned = format!("# sample rate: 200\n{}", row.repeat(3));
    assert!(warns(&read(turned).0, "more channels than samples"));
    assert!(refusal("1.5, /muse/eeg, 1, 2\n1.5, /muse/acc, 0\n").contains("grep /muse/eeg,"));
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
