//! Text reads the same however it was saved.

use inion_recordings::{ReadOptions, text};

use crate::fixtures::{plain_table, table};
use crate::support::{events, read, read_bytes, refusal, warns};

/// `clean` has commas between its cells and nowhere else.
fn resaved(clean: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let each_line = |change: fn(&str) -> String| {
        clean
            .lines()
            .map(|line| change(line) + "\n")
            .collect::<String>()
            .into()
    };
    let european = clean.replace(',', ";").replace('.', ",");
    vec![
        ("byte-order mark", format!("\u{feff}{clean}").into()),
        (
            "UTF-16",
            utf16(
                &format!("\u{feff}{}", clean.replace(',', "\t")),
                u16::to_le_bytes,
            ),
        ),
        (
            "UTF-16, big-endian and unmarked",
            utf16(clean, u16::to_be_bytes),
        ),
        (
            "Windows-1252",
            encoding_rs::WINDOWS_1252.encode(clean).0.into(),
        ),
        ("CRLF", clean.replace('\n', "\r\n").into()),
        ("CR", clean.replace('\n', "\r").into()),
        ("Excel's hint", format!("sep=;\n{european}").into()),
        ("decimal commas", european.into()),
        (
            "quotes",
            each_line(|line| format!("\"{}\"", line.replace(',', "\",\""))),
        ),
        (
            "quoted decimal commas",
            each_line(|line| format!("\"{}\"", line.replace(',', "\",\"").replace('.', ","))),
        ),
        (
            "padding",
            each_line(|line| format!(" {} ", line.replace(',', " , "))),
        ),
        ("empty columns", each_line(|line| format!("{line},,"))),
        (
            "titles",
            format!("Study 12\nExported on Monday,,,\n\n{clean}").into(),
        ),
        ("blank rows", clean.replace('\n', "\n\n,,,\n").into()),
        ("no last line end", clean.trim_end().into()),
    ]
}

fn small_table(bytes: impl AsRef<[u8]>) -> anyhow::Result<Vec<Vec<String>>> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, bytes)?;
    text::table(file.path())
}

#[test]
fn a_table_of_samples_reads_the_same_however_it_was_saved() {
    let clean = read(plain_table());
    for (form, bytes) in resaved(&plain_table()) {
        assert_eq!(
            read_bytes(bytes, &ReadOptions::default()).expect(form),
            clean,
            "{form}"
        );
    }
    let capitals = plain_table().replace("time", "TIME");
    let (mut header, values) = read(capitals.replace("marker", "Marker"));
    header.notes.clone_from(&clean.0.notes);
    assert_eq!((header, values), clean);
}

#[test]
fn a_small_table_reads_the_same_however_it_was_saved() {
    let expected = [
        ["name", "score", "note"],
        ["Zoé", "0.75", ""],
        ["Max", "-1250.5", "calm"],
    ];
    for (form, bytes) in resaved("name,score,note\nZoé,0.75,\nMax,-1250.5,calm\n") {
        assert_eq!(small_table(bytes).expect(form), expected, "{form}");
    }
    assert_eq!(
        small_table("skill\n0,5\n1\n0,25\n").unwrap(),
        [["skill"], ["0.5"], ["1"], ["0.25"]]
    );
    assert_eq!(small_table(",x\nC3,1\n").unwrap(), [["", "x"], ["C3", "1"]]);
}

#[test]
fn text_is_decoded_and_bounded() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let profile = "about: Воображаемое движение левой и правой руки, четыре серии по двадцать проб\r\nversion: 1\r\n";
    std::fs::write(&file, encoding_rs::WINDOWS_1251.encode(profile).0).unwrap();
    assert_eq!(
        text::read(file.path(), 1000).unwrap(),
        profile.replace('\r', "")
    );
    assert!(format!("{:#}", text::read(file.path(), 10).unwrap_err()).contains("limit"));
}

#[test]
fn what_is_ambiguous_says_why() {
    assert!(
        refusal("time;Cz\n0.0;1,234\n0.5;2,345\n")
            .contains("`1,234` may be a decimal mark or a thousands separator")
    );
    assert!(refusal("C3,C4\n1,2\n3,4\n").contains("--rate"));
    assert_eq!(read("time_s;Cz\n0.0;1,234\n0.5;0,5\n").1, [1.234, 0.5]);
    assert_eq!(
        read("time_s;Cz\n0,0;1.234,5\n0,5;1.234\n").1,
        [1234.5, 1234.0]
    );
}

#[test]
fn a_bad_cell_is_located_and_a_missing_one_is_held() {
    let with = |cell: &str| format!("time_s,C3,C4\n0,1,2\n0.1,{cell},4\n0.2,5,6\n");
    assert!(refusal(with("oops")).contains("line 3, column 2: `oops`"));
    let spread_out = with("oops").replace('\n', "\r\n\r\n");
    assert!(refusal(spread_out).contains("line 5, column 2"));
    assert!(refusal(with("3,3")).contains("line 3 has 4 cells"));
    let (header, values) = read(with("NaN"));
    assert!(values == [1.0, 2.0, 1.0, 4.0, 5.0, 6.0] && warns(&header, "C3 at sample 1"));
}

#[test]
fn rows_without_values_are_a_gap() {
    let (header, _) = read("time_s,C3,C4\n0,1,2\n0.1,,\n0.2,NaN,NaN\n0.3,5,6\n");
    assert_eq!(events(&header), [(1, 2, "gap/lost")]);
}

#[test]
fn a_row_of_totals_is_no_sample() {
    let (header, _) = read(plain_table() + "Total,1,2,3,4,4\n");
    assert!(header.n_samples == 120 && warns(&header, "`Total`"));
}

#[test]
fn units_come_from_a_row_of_their_own() {
    let (header, values) = read("t,Cz\nms,mV\n0,0.5\n4,0.25\n8,1\n");
    assert_eq!(
        (header.rate_hz, values),
        (250.0, vec![500.0, 250.0, 1000.0])
    );
}

#[test]
fn what_pandas_writes_has_no_extra_channel_or_sample() {
    let options = ReadOptions {
        rate_hz: Some(200.0),
        ..ReadOptions::default()
    };
    for top in [",0,1,2,3\n", ",a,b,c,d\n"] {
        let (header, _) = read_bytes(
            table(top, |sample, _, values, _| format!("{sample},{values}")),
            &options,
        )
        .unwrap();
        assert_eq!((header.channels.len(), header.n_samples), (4, 120), "{top}");
    }
}

#[test]
fn a_column_of_labels_gives_events_that_last() {
    let label = |sample| if sample < 80 { "rest" } else { "left" };
    let (header, _) = read(table("time,a,b,c,d,label\n", |sample, time, values, _| {
        format!("{time},{values},{}", label(sample))
    }));
    assert_eq!(events(&header), [(0, 80, "rest"), (80, 40, "left")]);
}

#[test]
fn an_endless_line_is_refused() {
    assert!(
        refusal(format!("time,Cz\n0,1\n1,\"{}", "9".repeat(2 << 20)))
            .contains("line 3 is longer than 1 MB")
    );
}
