//! The real binary against emulated amplifiers, and against programs on loopback.

mod cyton;
mod electrodes;
mod emulators;
mod impedance;
mod link;
mod network;
mod polarity;
mod screen;
mod streamers;

use inion_recordings::{Header, ReadOptions};
use inion_tests::{Lab, Session, Value};

use emulators::{
    Emulator,
    cyton::{CLOCK_INPUT, Cyton, UV_PER_TICK},
};

/// Starts a session on a source, with settings such as `device.gain=12`.
fn start<'a>(lab: &'a Lab, profile: &str, source: &str, settings: &[&str]) -> Session<'a> {
    let mut arguments = vec!["run", profile, "--source", source];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    lab.start(&arguments)
}

fn monitor<'a>(lab: &'a Lab, board: &Emulator<Cyton>, settings: &[&str]) -> Session<'a> {
    start(lab, "monitor", &board.source("cyton"), settings)
}

fn channel<'a>(status: &'a Value, name: &str) -> &'a Value {
    let mut channels = status["channels"].as_array().into_iter().flatten();
    let found = channels.find(|channel| channel["name"] == name);
    found.unwrap_or_else(|| panic!("no channel {name} in {status}"))
}

fn wait_for_alarm(session: &Session, words: &str) -> Value {
    session.wait_until(words, |status| status["alarms"].to_string().contains(words))
}

fn wait_for_calm(session: &Session) -> Value {
    session.wait_until("no alarm", |status| {
        status["alarms"] == inion_tests::json!([])
    })
}

/// What a session has left on disk.
struct Recorded {
    header: Header,
    values: Vec<f32>,
}

impl Recorded {
    /// Ends the session first, and verifies its replay.
    fn of(session: &Session) -> Self {
        session.quit_and_verify();
        Self::read(&session.directory)
    }

    fn read(path: &std::path::Path) -> Self {
        let mut recording =
            inion_recordings::open(path, &ReadOptions::default()).expect("a recording");
        let mut values = Vec::new();
        while recording.read(4096, &mut values).expect("samples") > 0 {}
        let header = recording.header().clone();
        Self { header, values }
    }

    fn channel(&self, number: usize) -> Vec<f64> {
        let values = self.values.iter().skip(number);
        let values = values.step_by(self.header.channels.len());
        values.copied().map(f64::from).collect()
    }

    fn mean(&self, number: usize) -> f64 {
        let values = self.channel(number);
        values.iter().sum::<f64>() / values.len() as f64
    }

    /// The samples that lie in gaps of this kind.
    fn gaps(&self, kind: &str) -> Vec<std::ops::Range<usize>> {
        let gaps = self
            .header
            .events
            .iter()
            .filter(|event| event.gap() == Some(kind));
        gaps.map(|gap| gap.sample as usize..(gap.sample + gap.n_samples) as usize)
            .collect()
    }

    /// How many samples a Cyton's last sample is away from where the board's own clock puts it.
    fn slip(&self) -> f64 {
        let clock = self.channel(CLOCK_INPUT);
        let n_ticks = (clock[clock.len() - 1] - clock[0]) / UV_PER_TICK;
        n_ticks * self.header.rate_hz / 250.0 - (clock.len() - 1) as f64
    }
}
