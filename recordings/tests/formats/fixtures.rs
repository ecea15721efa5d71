//! One small recording, written by hand in every format from the formats' own descriptions.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use inion_recordings::xdf::encode::{self, Format, StreamInfo};
use inion_recordings::{Channel, ChannelKind};

pub const RATE_HZ: f64 = 200.0;
pub const N_SAMPLES: usize = 120;
pub const NAMES: [&str; 4] = ["TP9", "AF7", "AF8", "TP10"];
/// The sample and the code of each event.
pub const EVENTS: [(usize, u16); 3] = [(7, 1), (50, 2), (119, 1)];

/// In steps of half a microvolt.
pub fn counts(sample: usize, channel: usize) -> i32 {
    ((sample * 37 + channel * 211) % 401) as i32 - 200
}

pub fn microvolts(sample: usize, channel: usize) -> f64 {
    f64::from(counts(sample, channel)) / 2.0
}

/// All microvolts, with the channels of one sample together.
pub fn interleaved() -> impl Iterator<Item = f64> {
    (0..4 * N_SAMPLES).map(|index| microvolts(index / 4, index % 4))
}

pub fn code(sample: usize) -> u16 {
    EVENTS
        .iter()
        .find(|event| event.0 == sample)
        .map_or(0, |event| event.1)
}

pub struct Fixture {
    pub format: &'static str,
    /// The file to open comes first. No name but BrainVision's companions' tells the format.
    pub files: Vec<(&'static str, Vec<u8>)>,
    pub has_events: bool,
}

impl Fixture {
    pub fn save(&self, folder: &Path) -> PathBuf {
        for (name, bytes) in &self.files {
            std::fs::write(folder.join(name), bytes).unwrap();
        }
        folder.join(self.files[0].0)
    }
}

pub fn all() -> Vec<Fixture> {
    let one = |format, bytes: Vec<u8>, has_events| Fixture {
        format,
        files: vec![("recording", bytes)],
        has_events,
    };
    let mut all = vec![
        one("EDF+", edf(), true),
        one("BDF", bdf(), true),
        one("GDF 1.25", gdf("1.25"), true),
        one("GDF 2.11", gdf("2.11"), true),
        one("GDF 2.51", gdf("2.51"), true),
        one("XDF", xdf(), true),
        crate::bci2000::fixture(),
        crate::fif::fixture(),
    ];
    all.extend(crate::eeglab::fixtures());
    all.extend(
        [(false, false), (false, true), (true, false), (true, true)]
            .map(|(ascii, vectorised)| brainvision(ascii, vectorised)),
    );
    all.extend(
        tables().map(|(format, text, has_events)| one(format, text.into_bytes(), has_events)),
    );
    all
}

/// Each signal is its label, unit, physical limits, digital limits and samples per record.
pub fn edf_header(
    variant: &str,
    n_records: &str,
    record_s: &str,
    signals: &[[&str; 7]],
) -> Vec<u8> {
    let (size, count) = (256 * (signals.len() + 1), signals.len());
    let mut text = format!(
        "{:8}{:80}{:80}02.03.2615.30.00{size:<8}{variant:44}{n_records:8}{record_s:8}{count:<4}",
        "0", "X X X X", "Startdate 02-MAR-2026 X X X"
    );
    for (field, width) in [
        (0, 16),
        (9, 80),
        (1, 8),
        (2, 8),
        (3, 8),
        (4, 8),
        (5, 8),
        (9, 80),
        (6, 8),
        (9, 32),
    ] {
        for signal in signals {
            write!(text, "{:width$}", signal.get(field).unwrap_or(&"")).unwrap();
        }
    }
    text.into_bytes()
}

pub const ANNOTATIONS: [&str; 7] = ["EDF Annotations", "", "-1", "1", "-32768", "32767", "20"];

pub fn annotation_signal(lists: &str) -> Vec<u8> {
    format!("{lists:\0<40}").into_bytes()
}

/// In millivolts, and with its first sample a quarter of a second after the header's time.
pub fn edf() -> Vec<u8> {
    let mut signals = NAMES
        .map(|name| [name, "mV", "-1", "1", "-2000", "2000", "40"])
        .to_vec();
    signals.push(ANNOTATIONS);
    let mut bytes = edf_header("EDF+C", "3", "0.2", &signals);
    for (record, (sample, code)) in EVENTS.into_iter().enumerate() {
        for channel in 0..4 {
            bytes.extend(
                (0..40)
                    .flat_map(|index| (counts(record * 40 + index, channel) as i16).to_le_bytes()),
            );
        }
        let [start, onset] = [record * 40, sample].map(|sample| 0.25 + sample as f64 / RATE_HZ);
        bytes.extend(annotation_signal(&format!(
            "+{start:.3}\x14\x14\0+{onset:.3}\x14{code}\x14\0"
        )));
    }
    bytes
}

fn bdf() -> Vec<u8> {
    let mut signals = NAMES
        .map(|name| [name, "uV", "-1000", "1000", "-2000", "2000", "40"])
        .to_vec();
    signals.push([
        "Status", "Boolean", "-8388608", "8388607", "-8388608", "8388607", "40",
    ]);
    let mut bytes = edf_header("24BIT", "3", "0.2", &signals);
    bytes[..8].copy_from_slice(b"\xffBIOSEMI");
    for record in 0..3 {
        for channel in 0..5 {
            for sample in record * 40..(record + 1) * 40 {
                // The amplifier's own status bits change without meaning an event.
                let status =
                    i32::from(code(sample)) | if sample < 60 { 0x98_0000 } else { 0x11_0000 };
                bytes.extend(
                    &(if channel < 4 {
                        counts(sample, channel)
                    } else {
                        status
                    })
                    .to_le_bytes()[..3],
                );
            }
        }
    }
    bytes
}

fn gdf(version: &str) -> Vec<u8> {
    let is_first = version.starts_with('1');
    let mut bytes = vec![0; 256 * 5];
    let mut put = |at: usize, field: &[u8]| bytes[at..at + field.len()].copy_from_slice(field);
    put(0, format!("GDF {version}").as_bytes());
    put(184, &(if is_first { 1280u64 } else { 5 }).to_le_bytes());
    put(236, &60u64.to_le_bytes());
    put(
        244,
        &if version == "2.51" {
            0.01f64.to_le_bytes()
        } else {
            [1, 0, 0, 0, 100, 0, 0, 0]
        },
    );
    put(252, &[4]);
    for (channel, name) in NAMES.iter().enumerate() {
        let at = |before: usize, width: usize| 256 + 4 * before + channel * width;
        put(at(0, 16), name.as_bytes());
        match is_first {
            true => put(at(96, 8), b"\xb5V"),
            false => put(at(102, 2), &4275u16.to_le_bytes()),
        }
        for (before, sign) in [(104, -1), (112, 1)] {
            put(at(before, 8), &(f64::from(sign) * 1e3).to_le_bytes());
            let digital = if is_first {
                i64::from(sign * 2000).to_le_bytes()
            } else {
                f64::from(sign * 2000).to_le_bytes()
            };
            put(at(before + 16, 8), &digital);
        }
        put(at(216, 4), &[2]);
        put(at(220, 4), &[[3, 5, 16, 17][channel]]);
    }
    for record in 0..60 {
        let pair =
            |channel| [counts(2 * record, channel), counts(2 * record + 1, channel)].into_iter();
        bytes.extend(pair(0).flat_map(|count| (count as i16).to_le_bytes()));
        bytes.extend(pair(1).flat_map(i32::to_le_bytes));
        bytes.extend(pair(2).flat_map(|count| (count as f32).to_le_bytes()));
        bytes.extend(pair(3).flat_map(|count| f64::from(count).to_le_bytes()));
    }
    bytes.extend(
        if is_first {
            [[1, 200, 0, 0], [3, 0, 0, 0]]
        } else {
            [[1, 3, 0, 0], 200f32.to_le_bytes()]
        }
        .concat(),
    );
    bytes.extend(
        EVENTS
            .iter()
            .flat_map(|event| (event.0 as u32 + 1).to_le_bytes()),
    );
    bytes.extend(EVENTS.iter().flat_map(|event| event.1.to_le_bytes()));
    bytes
}

pub fn eeg_stream(names: &[&str], rate_hz: f64) -> StreamInfo {
    let channel = |name: &&str| Channel {
        name: (*name).into(),
        kind: ChannelKind::Eeg,
        unit: "uV".into(),
    };
    StreamInfo {
        name: "amplifier".into(),
        kind: "EEG".into(),
        rate_hz,
        channels: names.iter().map(channel).collect(),
        ..StreamInfo::default()
    }
}

/// A file's start: the signal as stream 1, and markers as stream 2.
pub fn xdf_start(signal: &StreamInfo, markers: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode::file_header(&mut bytes, "2026-03-02T15:30:00+01:00");
    encode::stream_header(&mut bytes, 1, signal);
    encode::stream_header(
        &mut bytes,
        2,
        &StreamInfo {
            name: markers.into(),
            format: Format::Text,
            ..StreamInfo::default()
        },
    );
    bytes
}

/// The markers come from a machine whose clock is 900 s behind.
pub fn xdf() -> Vec<u8> {
    let mut bytes = xdf_start(&eeg_stream(&NAMES, RATE_HZ), "stimuli");
    encode::clock_offset(&mut bytes, 2, 100.0, 900.0);
    for (sample, code) in EVENTS {
        encode::text_sample(
            &mut bytes,
            2,
            100.0 + sample as f64 / RATE_HZ,
            &code.to_string(),
        );
    }
    for first in (0..N_SAMPLES).step_by(20) {
        let times: Vec<f64> = (first..first + 20)
            .map(|sample| 1e3 + sample as f64 / RATE_HZ)
            .collect();
        let values: Vec<f32> = (0..80)
            .map(|index| microvolts(first + index / 4, index % 4) as f32)
            .collect();
        encode::float_samples(&mut bytes, 1, &times, &values);
        encode::boundary(&mut bytes);
    }
    encode::footer(&mut bytes, 1, 1e3, 1000.595, 120);
    encode::footer(&mut bytes, 2, 100.035, 100.595, 3);
    bytes
}

fn brainvision(ascii: bool, vectorised: bool) -> Fixture {
    let mut header = format!(
        "Brain Vision Data Exchange Header File Version 1.0\r\n[Common Infos]\r\nDataFile=a.eeg\r\nMarkerFile=a.vmrk\r\n\
         DataFormat={}\r\nDataOrientation={}\r\nNumberOfChannels=4\r\nDataPoints=120\r\nSamplingInterval=5000\r\n\
         [Binary Infos]\r\nBinaryFormat=INT_16\r\n[ASCII Infos]\r\nSkipLines=1\r\nSkipColumns=1\r\n[Channel Infos]\r\n",
        if ascii { "ASCII" } else { "BINARY" },
        if vectorised {
            "VECTORIZED"
        } else {
            "MULTIPLEXED"
        },
    );
    let mut markers =
        "Brain Vision Data Exchange Marker File\n[Marker Infos]\nMk1=New Segment,,1,1,0\n"
            .to_owned();
    for (index, name) in NAMES.iter().enumerate() {
        write!(header, "Ch{}={name},,0.5,µV\r\n", index + 1).unwrap();
    }
    for (index, (sample, code)) in EVENTS.iter().enumerate() {
        writeln!(
            markers,
            "Mk{}=Stimulus,  {code},{},1,0",
            index + 2,
            sample + 1
        )
        .unwrap();
    }
    let lines: Vec<Vec<i32>> = match vectorised {
        true => (0..4)
            .map(|channel| {
                (0..N_SAMPLES)
                    .map(|sample| counts(sample, channel))
                    .collect()
            })
            .collect(),
        false => (0..N_SAMPLES)
            .map(|sample| (0..4).map(|channel| counts(sample, channel)).collect())
            .collect(),
    };
    let text = |line: &Vec<i32>| {
        format!(
            "name  {}\r\n",
            line.iter()
                .map(|count| format!("{count},0"))
                .collect::<Vec<_>>()
                .join(" ")
        )
    };
    let data = match ascii {
        true => ("title\r\n".to_owned() + &lines.iter().map(text).collect::<String>()).into_bytes(),
        false => lines
            .concat()
            .into_iter()
            .flat_map(|count| (count as i16).to_le_bytes())
            .collect(),
    };
    let files = vec![
        ("header", header.into_bytes()),
        ("a.eeg", data),
        ("a.vmrk", markers.into_bytes()),
    ];
    Fixture {
        format: "BrainVision",
        files,
        has_events: true,
    }
}

/// `row` gets the sample's number, its time, its values joined by commas, and its marker.
pub fn table(top: &str, row: impl Fn(usize, f64, &str, u16) -> String) -> String {
    let line = |sample: usize| {
        let values = [0, 1, 2, 3]
            .map(|channel| format!("{:.2}", microvolts(sample, channel)))
            .join(",");
        row(sample, sample as f64 / RATE_HZ, &values, code(sample)) + "\n"
    };
    top.to_owned() + &(0..N_SAMPLES).map(line).collect::<String>()
}

pub fn plain_table() -> String {
    table(
        "time,TP9 (µV),AF7 (µV),AF8 (µV),TP10 (µV),marker\n",
        |_, time, values, code| format!("{time:.3},{values},{code}"),
    )
}

fn tables() -> [(&'static str, String, bool); 9] {
    let openbci = "%OpenBCI Raw EEG Data\n%Sample Rate = 200.0 Hz\n%First Column = SampleIndex\n";
    let openbci_5 = "%OpenBCI Raw EXG Data\n%Number of channels = 4\n%Sample Rate = 200 Hz\n\
        Sample Index, EXG Channel 0, EXG Channel 1, EXG Channel 2, EXG Channel 3, Accel Channel 0, Other, Other, Timestamp, Marker Channel, Timestamp (Formatted)\n";
    let openvibe = |sample: usize, time: f64, values: &str, _| {
        // A stimulation may be listed on a later row than its own.
        let event = EVENTS.iter().find(|event| (event.0 + 1).min(119) == sample);
        let event = event.map_or(",,".into(), |(at, code)| {
            format!("{code},{},0", *at as f64 / RATE_HZ)
        });
        format!("{time:.10},{},{values},{event}", sample / 8)
    };
    [
        (
            "OpenBCI GUI text",
            table(openbci, |sample, _, values, _| {
                format!("{sample}, {values}, 0.07, 0.42, 0.27")
            }),
            false,
        ),
        (
            "OpenBCI GUI text",
            table(openbci, |sample, time, values, _| {
                format!(
                    "{sample}, {values}, 0.0, 0.0, 0.0, 12:00:{time:06.3}, {}",
                    1.56e12 + time * 1e3
                )
            }),
            false,
        ),
        (
            "OpenBCI GUI text",
            table(openbci_5, |sample, time, values, code| {
                format!(
                    "{sample}.0, {values}, 0.04, 0.0, 0.0, {:E}, {code}.0, 2023-01-01 \
                     12:00:{time:06.3}",
                    1.6e9 + time
                )
            }),
            true,
        ),
        (
            "BrainFlow CSV",
            table("", |sample, time, values, code| {
                format!(
                    "{sample},{values},0,0,0,0,0,0,0,0,{:.6},{code}.000000",
                    1.7e9 + time
                )
                .replace(',', "\t")
            }),
            true,
        ),
        (
            "muse-lsl CSV",
            table(
                "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0\n",
                |sample, time, values, code| {
                    format!(
                        "{:.3},{values},0.0,{code}",
                        2e5 + time + [0.0, 0.002, -0.002][sample % 3]
                    )
                },
            ),
            true,
        ),
        (
            "OpenViBE CSV",
            table(
                "Time:200Hz,Epoch,TP9,AF7,AF8,TP10,Event Id,Event Date,Event Duration\n",
                openvibe,
            ),
            true,
        ),
        (
            "OpenViBE CSV",
            table(
                "Time (s);TP9;AF7;AF8;TP10;Sampling Rate\n",
                |sample, time, values, _| {
                    format!("{time:e},{values},{}", if sample == 0 { "200" } else { "" })
                        .replace(',', ";")
                },
            ),
            false,
        ),
        ("table", plain_table(), true),
        (
            "table",
            table("# sampling rate: 200 Hz\n", |_, _, values, _| {
                values.replace(',', "  ")
            }),
            false,
        ),
    ]
}
