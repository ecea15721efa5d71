//! Markers from the trigger channels of a live signal.

use inion_recordings::TriggerDecoder;

use crate::{Reading, Stream};

/// A channel with more than half as many codes as this many samples holds a measurement.
const WINDOW_SAMPLES: u64 = 200;
/// BioSemi keeps the state of its amplifier in the bits above the sixteen trigger lines.
const BIOSEMI_NAMES: [&str; 2] = ["Trig1", "Status"];

struct Channel {
    number: usize,
    name: String,
    has_status_bits: bool,
    decoder: TriggerDecoder,
    /// The level at the start. A port that has not yet read 0 rests there.
    resting: Option<String>,
    n_codes_in_window: u64,
    is_noisy: bool,
}

pub struct TriggerChannels {
    channels: Vec<Channel>,
    n_columns: usize,
    n_samples: u64,
}

impl TriggerChannels {
    pub fn of(stream: &Stream) -> Self {
        let all = stream.channels.iter().enumerate();
        let triggers = all.filter(|(_, channel)| channel.kind == "trigger");
        let channels = triggers.map(|(number, channel)| Channel {
            number,
            name: channel.name.clone(),
            has_status_bits: BIOSEMI_NAMES.contains(&channel.name.as_str()),
            decoder: TriggerDecoder::default(),
            resting: None,
            n_codes_in_window: 0,
            is_noisy: false,
        });
        Self {
            channels: channels.collect(),
            n_columns: stream.channels.len(),
            n_samples: 0,
        }
    }

    pub fn names(&self) -> Vec<&str> {
        self.channels.iter().map(|it| it.name.as_str()).collect()
    }

    /// The markers that these samples complete. A code on two channels at once is one marker.
    pub fn push(&mut self, samples: &[f32]) -> Vec<Reading> {
        let mut readings = Vec::new();
        for sample in samples.chunks_exact(self.n_columns) {
            let n_before = readings.len();
            for channel in self.channels.iter_mut().filter(|it| !it.is_noisy) {
                let reading = channel.push(self.n_samples, sample[channel.number]);
                let new = reading.filter(|reading| !readings[n_before..].contains(reading));
                readings.extend(new);
            }
            self.n_samples += 1;
        }
        readings
    }
}

impl Channel {
    fn push(&mut self, index: u64, value: f32) -> Option<Reading> {
        let mut level = f64::from(value);
        if self.has_status_bits && level.abs() > 65_535.0 {
            level = level.rem_euclid(65_536.0);
        }
        if level == 0.0 {
            self.resting = None;
        }
        if index.is_multiple_of(WINDOW_SAMPLES) {
            self.n_codes_in_window = 0;
        }
        let trigger = self.decoder.push(level)?;
        if trigger.sample == 0 {
            self.resting = (level != 0.0).then_some(trigger.label);
            return None;
        }
        self.n_codes_in_window += 1;
        self.is_noisy = self.n_codes_in_window > WINDOW_SAMPLES / 2;
        if self.is_noisy {
            return Some(Reading::Remark(format!(
                "{} changes too often to be trigger codes, and gives no more markers",
                self.name
            )));
        }
        (self.resting.as_ref() != Some(&trigger.label)).then_some(Reading::Marker {
            at: trigger.sample,
            label: trigger.label,
        })
    }
}

#[cfg(test)]
mod tests {
    use inion_recordings::ChannelKind;

    use super::*;
    use crate::SourceChannel;

    /// Every trigger channel gets the same levels, in blocks of three samples.
    fn heard(names: &[&str], levels: &[i32]) -> Vec<String> {
        let channel = |name: &&str| SourceChannel::new(name, ChannelKind::Trigger, "");
        let mut triggers = TriggerChannels::of(&Stream {
            channels: names.iter().map(channel).collect(),
            ..Stream::default()
        });
        let rest = [levels[levels.len() - 1]; 2];
        let levels = levels.iter().chain(&rest);
        let samples = Vec::from_iter(levels.flat_map(|&level| vec![level as f32; names.len()]));
        let blocks = samples.chunks(3 * names.len());
        let readings = blocks.flat_map(|block| triggers.push(block));
        let told = readings.map(|reading| match reading {
            Reading::Marker { at, label } => format!("{label}@{at}"),
            other => format!("{other:?}"),
        });
        told.collect()
    }

    #[test]
    fn each_pulse_is_one_marker_on_its_first_sample() {
        let levels = [7, 7, 7, 0, 0, 7, 7, 0, 0, 2];
        assert_eq!(heard(&["TRG"], &levels), ["7@5", "2@9"]);
        assert_eq!(heard(&["TRG", "Marker"], &levels), ["7@5", "2@9"]);
    }

    #[test]
    fn biosemis_status_bits_and_pulled_up_lines_are_no_markers() {
        let (status, battery_low) = (-0x68_0000, 0x40_0000);
        let levels = [0, 0, 0, battery_low, battery_low, 5, 5, 0, 0];
        assert_eq!(heard(&["Trig1"], &levels.map(|it| status + it)), ["5@5"]);
        assert_eq!(
            heard(&["Trig1"], &levels.map(|it| 0xff00 + it)),
            ["65285@5"]
        );
    }

    #[test]
    fn a_channel_that_always_changes_is_given_up_with_a_word() {
        let told = heard(
            &["Event"],
            &Vec::from_iter((0..2000).map(|at| at * 37 % 101)),
        );
        assert_eq!(told.len(), 101);
        assert!(told[100].contains("changes too often"));
    }
}
