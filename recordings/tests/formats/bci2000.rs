//! BCI2000, in files that are written here from its wiki's description.

use inion_recordings::ReadOptions;

use crate::fixtures::{Fixture, N_SAMPLES, code, counts};
use crate::support::{events, read, read_bytes, refusal};

const STATES: &str = "Running 1 0 0 0\r\nSourceTime 12 0 0 1\r\nStimulusCode 8 0 1 5\r\n";

/// The states share three bytes. `flag` is the bit after them.
fn file(more_states: &str, flag: fn(usize) -> bool) -> Vec<u8> {
    let text = format!(
        "BCI2000V= 1.1 HeaderLen= 700 SourceCh= 4 StatevectorLen= 3 DataFormat= int16\r\n\
         [ State Vector Definition ]\r\n{STATES}{more_states}[ Parameter Definition ]\r\n\
         Source:Signal%20Properties int SamplingRate= 200Hz 256 1 % // sample rate\r\n\
         Source floatlist SourceChOffset= 4 0 0 0 100 0 % % // offset\r\n\
         Source floatlist SourceChGain= {{ a b c d }} 0.5 0.5muV 0.0005mV 0.5 1 % %\r\n\
         Source list ChannelNames= 4 TP9 AF7 AF8 TP%310 // names\r\n\
         Storage string StorageTime= Mon%20Mar%20%202%2015:30:00%202026 % % %\r\n"
    );
    let mut bytes = format!("{text:698}\r\n").into_bytes();
    for sample in 0..N_SAMPLES {
        for (channel, offset) in [0, 0, 0, 100].into_iter().enumerate() {
            bytes.extend(((counts(sample, channel) + offset) as i16).to_le_bytes());
        }
        let clock = (sample as u32 * 33) << 1;
        let states = 1 | clock | u32::from(code(sample)) << 13 | u32::from(flag(sample)) << 21;
        bytes.extend(&states.to_le_bytes()[..3]);
    }
    bytes
}

pub fn fixture() -> Fixture {
    Fixture {
        format: "BCI2000",
        files: vec![("recording", file("", |_| false))],
        has_events: true,
    }
}

#[test]
fn a_spellers_stimuli_have_a_type_even_if_it_is_zero() {
    let bytes = file("StimulusType 1 0 2 5\r\n", |sample| sample == 50);
    let options = ReadOptions {
        events: vec!["stimulustype".into()],
        ..ReadOptions::default()
    };
    let (header, _) = read_bytes(&bytes, &options).unwrap();
    let (plain, target) = ("StimulusType 0", "StimulusType 1");
    assert_eq!(
        events(&header),
        [(7, 0, plain), (50, 0, target), (119, 0, plain)]
    );
    assert_eq!(header.channels[3].name, "TP10");
    assert_eq!(header.start.unwrap().to_string(), "2026-03-02T15:30:00");
}

#[test]
fn a_state_that_holds_is_an_event_that_lasts() {
    let (header, _) = read(file("Feedback 1 0 2 5\r\n", |at| (20..45).contains(&at)));
    assert_eq!(
        events(&header)[..2],
        [(7, 0, "StimulusCode 1"), (20, 25, "Feedback 1")]
    );
    assert!(header.notes[0].contains("Running, SourceTime"));
    assert!(refusal(file("Beyond 8 0 2 5\r\n", |_| false)).contains("`Beyond 8 0 2 5` is damaged"));
}
