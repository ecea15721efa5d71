//! Signal that an evaluation meets twice, which makes its figures mean less than they seem to.

use std::{
    hash::{DefaultHasher, Hasher},
    path::PathBuf,
};

use super::InputFile;

/// Tells the same signal under another name.
#[derive(Default)]
pub(super) struct Fingerprint(DefaultHasher);

impl Fingerprint {
    /// A few values of each step are enough.
    pub fn add(&mut self, samples: &[f32]) {
        for value in samples.iter().take(8) {
            self.0.write_u32(value.to_bits());
        }
    }
}

/// The files that have been played so far.
#[derive(Default)]
pub(super) struct Played(Vec<Entry>);

struct Entry {
    file: InputFile,
    recording: Option<PathBuf>,
    fingerprint: u64,
    training: bool,
}

impl Played {
    /// Returns a warning if this file's signal has been played before. Training files come first.
    pub fn add(&mut self, file: &InputFile, signal: Fingerprint, training: bool) -> Option<String> {
        let entry = Entry {
            file: file.clone(),
            recording: file.recording(),
            fingerprint: signal.0.finish(),
            training,
        };
        let earlier = self.0.iter().find(|earlier| earlier.overlaps(&entry));
        let warning = earlier.map(|earlier| {
            let (path, other) = (file.path.display(), earlier.file.path.display());
            match (earlier.training, training) {
                (true, false) => format!(
                    "{path}: its signal was also trained on, in {other}, so its score says \
                     nothing about new signal"
                ),
                _ => format!("{path}: it repeats the signal of {other}, whose trials count twice"),
            }
        });
        self.0.push(entry);
        warning
    }
}

impl Entry {
    fn overlaps(&self, other: &Self) -> bool {
        let share_a_run = match (&self.file.runs, &other.file.runs) {
            (Some(runs), Some(others)) => runs.iter().any(|run| others.contains(run)),
            _ => true,
        };
        let is_same_file = self.recording.is_some() && self.recording == other.recording;
        self.fingerprint == other.fingerprint || (is_same_file && share_a_run)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_or_a_shared_run_is_noticed_and_another_run_is_not() {
        let mut played = Played::default();
        let mut play = |argument: &str, value: f32, training: bool| {
            let mut signal = Fingerprint::default();
            signal.add(&[value]);
            played.add(&InputFile::parse(argument), signal, training)
        };
        assert_eq!(play("Cargo.toml#1,2", 1.0, true), None);
        assert!(play("copy", 1.0, true).unwrap().contains("count twice"));
        assert_eq!(play("Cargo.toml#3", 2.0, false), None);
        for (argument, value) in [("./Cargo.toml#2", 3.0), ("Cargo.toml", 4.0), ("x", 1.0)] {
            let warning = play(argument, value, false).unwrap();
            assert!(warning.contains("also trained on"), "{warning}");
        }
    }
}
