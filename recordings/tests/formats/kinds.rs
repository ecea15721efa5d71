//! A column is EEG only on evidence, whoever made the file.

use inion_recordings::{ChannelKind, Header, ReadOptions, channel_kinds};

use crate::fixtures::{self, microvolts, table};
use crate::support::{events, read, read_bytes, warns};

fn eeg(header: &Header) -> String {
    let eeg = header
        .channels
        .iter()
        .filter(|it| it.kind == ChannelKind::Eeg);
    Vec::from_iter(eeg.map(|channel| channel.name.as_str())).join(" ")
}

/// A time column, and in every other column what looks like EEG.
fn signal_under(names: &str) -> Header {
    let n_columns = names.split(',').count();
    let text = table(&format!("{names}\n"), |sample, time, _, _| {
        let cells = (1..n_columns).map(|column| format!(",{}", microvolts(sample, column)));
        format!("{time}{}", cells.collect::<String>())
    });
    read(text).0
}

#[test]
fn the_names_of_vendors_and_others_are_known() {
    for (names, expected) in [
        (
            "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,AUX_RIGHT,Gyro_X,HSI_TP9,Battery",
            "RAW_TP9 RAW_AF7",
        ),
        (
            "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.RawCq,CQ.AF3,POW.AF3.Theta",
            "EEG.AF3",
        ),
        (
            "time,rawEeg,attention,meditation,poorSignalLevel,lowAlpha",
            "rawEeg",
        ),
        (
            "time,EEG 1,EEG 8,Accelerometer X,Battery Level,Counter,Validation Indicator",
            "EEG 1 EEG 8",
        ),
        ("Time,P3,CM,X1,Time_Offset,ADC_Status,ADC_Sequence", "P3"),
        (
            "time,Fp1,Fp2,ppg_ir,skinTemp,impedance_Fp1,score",
            "Fp1 Fp2",
        ),
        ("time,Fp1,Fp2,ExG 1,ACC32", "Fp1 Fp2"),
        ("time,left ear,right ear,accX", "left ear right ear"),
    ] {
        assert_eq!(eeg(&signal_under(names)), expected);
    }
}

#[test]
fn values_tell_what_names_do_not_and_the_user_has_the_last_word() {
    let text = table("time,a,b,c,d,e,f,g,h\n", |sample, time, values, _| {
        let gravity = 0.98 + 0.01 * (sample as f64).sin();
        format!(
            "{time},{values},{},87,{},{gravity}",
            sample % 64,
            sample / 25 % 2
        )
    });
    let (header, _) = read(&text);
    assert!(eeg(&header) == "a b c d" && warns(&header, "e, f, g, h: not taken for EEG"));
    for (reason, phrase) in
        header.kind_reasons[4..]
            .iter()
            .zip(["count", "not change", "few", "smaller"])
    {
        assert!(reason.contains(phrase), "{reason}");
    }

    let told = |kinds: &[(&str, ChannelKind)]| {
        let options = ReadOptions {
            kinds: Vec::from_iter(kinds.iter().map(|&(name, kind)| (name.into(), kind))),
            ..ReadOptions::default()
        };
        read_bytes(&text, &options).map(|(header, _)| header)
    };
    let kinds = [
        ("*", ChannelKind::Other),
        ("H", ChannelKind::Eeg),
        ("g", ChannelKind::Trigger),
    ];
    let header = told(&kinds).unwrap();
    assert_eq!(
        (&*eeg(&header), events(&header)),
        ("h", vec![(25, 25, "1"), (75, 25, "1")])
    );
    let error = told(&[("Cz", ChannelKind::Eeg)]).unwrap_err();
    assert!(format!("{error:#}").contains("no channel `Cz`; it has a, b"));
}

#[test]
fn a_unicorns_table_is_known_without_names() {
    let (header, _) = read(table("", |sample, _, values, _| {
        format!("{values},{values},{values},0.5,0.25,93.3,{sample},1")
    }));
    assert_eq!((&*header.format, header.rate_hz), ("Unicorn CSV", 250.0));
    assert!(eeg(&header).ends_with("EEG 7 EEG 8"));
}

#[test]
fn a_live_streams_channels_are_judged_by_name_type_and_unit() {
    let channels = [
        ("Cz", "EEG", "uV"),
        ("Counter", "EEG", ""),
        ("3", "Stim", ""),
        ("", "", "g"),
    ];
    let expected = ["eeg", "other", "trigger", "other"].map(ChannelKind::from_word);
    assert_eq!(channel_kinds(&channels, "EEG"), expected);
    assert_eq!(channel_kinds(&[("", "", "")], "signal"), [ChannelKind::Eeg]);
    assert_eq!(
        channel_kinds(&[("", "", "")], "Accelerometer"),
        [ChannelKind::Motion]
    );
}

#[test]
fn a_size_that_contradicts_the_unit_gives_a_warning() {
    for (unit, phrase) in [("nV", "too little"), ("mV", "too much")] {
        let options = ReadOptions {
            unit: Some(unit.into()),
            ..ReadOptions::default()
        };
        assert!(warns(
            &read_bytes(fixtures::xdf(), &options).unwrap().0,
            phrase
        ));
    }
}
