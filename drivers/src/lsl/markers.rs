//! Markers from an LSL stream of any format.

use anyhow::{Context, Result};

use super::{
    Description, Network,
    inlet::Inlet,
    labels::Labeller,
    selector::{Purpose, select},
    time::TimeBase,
};
use crate::{SenderClock, mailbox::Mailbox, worker::Stop};

/// A program may announce a stimulus this long before it shows it.
const LEAD_S: f64 = 10.0;
const SEARCH_S: f64 = 0.3;

pub struct MarkerReader {
    pub network: Network,
    pub wanted: String,
    pub mailbox: Mailbox,
    pub signal_clock: SenderClock,
}

/// What the operator is told until the stream has been found.
pub fn missing_markers(wanted: &str) -> String {
    format!("no LSL marker stream `{wanted}`; start the program that sends it")
}

impl MarkerReader {
    /// Finds the stream, and finds it again whenever it goes, until asked to stop.
    pub fn run(&self, stop: &Stop) {
        let mut followed = None;
        while !stop.is_asked() {
            let result = self.find(followed.as_ref()).and_then(|inlet| {
                followed = Some(inlet.description.clone());
                self.follow(inlet, stop)
            });
            if let Err(fault) = result {
                self.mailbox.set_trouble(Some(format!("{fault:#}")));
                stop.sleep(0.2);
            }
        }
    }

    fn find(&self, lost: Option<&Description>) -> Result<Inlet> {
        let streams = self.network.search(SEARCH_S)?;
        let related = streams
            .iter()
            .filter(|found| lost.is_none_or(|lost| found.description.succeeds(lost)));
        let found = select(related, &self.wanted, Purpose::Markers)?;
        Inlet::open(
            found.with_context(|| missing_markers(&self.wanted))?,
            LEAD_S,
        )
    }

    fn follow(&self, mut inlet: Inlet, stop: &Stop) -> Result<()> {
        let (name, origin) = (inlet.description.name.clone(), inlet.description.origin());
        let mut labeller = Labeller::new(&inlet.description)?;
        self.mailbox.set_trouble(None);
        let lost = || format!("the LSL marker stream `{name}` was lost");
        let by_arrival = || {
            format!(
                "the markers of `{name}` are timed by their arrival, since their stamps are on no \
                 known clock; have its program stamp them with LSL's clock"
            )
        };
        while !stop.is_asked() {
            for sample in inlet.pull().with_context(lost)? {
                for label in labeller.labels(sample.time_s, &sample.values) {
                    let is_unknown = sample.base == TimeBase::Arrival;
                    let (stamp_s, time_s) = (sample.stamp_s, sample.time_s);
                    let is_placed =
                        is_unknown && self.signal_clock.place(&origin, stamp_s, time_s, &label);
                    if !is_placed {
                        self.mailbox.post(time_s, &label);
                    }
                    let trouble = (is_unknown && !is_placed).then(by_arrival);
                    self.mailbox.set_trouble(trouble);
                }
            }
        }
        Ok(())
    }
}
