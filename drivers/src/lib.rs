//! Live sources and network outputs.
//!
//! [`open`] gives the simulator, a file or an amplifier as a [`Source`]. [`MarkerInput`] and
//! [`Outlet`] exchange events and results with other programs.

mod address;
mod device_settings;
#[cfg(any(test, feature = "fuzzing"))]
pub mod fuzzing;
mod impedance;
mod live;
mod lsl;
mod mailbox;
mod markers;
mod option_check;
mod options;
mod outlet;
mod playback;
mod sender_clock;
mod serial;
mod sim;
mod source;
mod survey;
mod tagging;
mod worker;

use std::path::Path;

use anyhow::{Result, bail};
use inion_recordings::{ChannelKind, suggest};

use self::{device_settings::DeviceSettings, options::Section};
pub use markers::{MarkerInput, check_marker_spec};
pub use option_check::check_option;
pub use options::{DEVICE_OPTIONS, Options, SIMULATOR_OPTIONS, impedance_limits_kohm};
pub use outlet::{Outlet, OutletDecision, OutletInfo, check_outlet_spec};
pub use sender_clock::SenderClock;
pub use source::*;
pub use survey::{LslStream, SerialPort, lsl_streams, serial_ports};

const SOURCES: [&str; 6] = [
    "sim",
    "file:PATH",
    "cyton:PORT",
    "openeeg:PORT",
    "thinkgear:PORT",
    "lsl:NAME",
];

/// Opens `sim`, `file:PATH`, `cyton:PORT`, `openeeg:PORT`, `thinkgear:PORT` or `lsl:NAME`.
///
/// An amplifier must answer now; if it is lost later, the source reconnects by itself.
pub fn open(spec: &str, options: &Options) -> Result<Box<dyn Source>> {
    let device = || DeviceSettings::read(&options.settings);
    let flags = &options.read;
    // A program that sends a marker often sends a trigger code too, which would cue a second trial.
    let wants_triggers = flags.triggers || !options.has_marker_inputs;
    let live = |live: live::Live| Box::new(live.with_trigger_markers(wants_triggers));
    let parts = spec.split_once(':').filter(|(_, place)| !place.is_empty());
    Ok(match parts {
        None if spec == "sim" => {
            let settings = sim::Settings::read(&options.settings)?;
            Box::new(sim::Simulator::new(&settings, options.seed)?)
        }
        Some(("file", path)) => Box::new(playback::Playback::open(Path::new(path), &options.read)?),
        Some(("cyton", port)) => live(serial::open::<serial::Cyton>(port, device()?, flags)?),
        Some(("openeeg", port)) => live(serial::open::<serial::OpenEeg>(port, device()?, flags)?),
        Some(("thinkgear", port)) => {
            live(serial::open::<serial::ThinkGear>(port, device()?, flags)?)
        }
        Some(("lsl", name)) => {
            let network = lsl::Network::from_environment()?;
            live(lsl::open(network, name, &device()?, flags)?)
        }
        _ if Path::new(spec).is_file() => bail!("to play a file, give the source as `file:{spec}`"),
        _ => bail!("there is no source `{spec}`; {}", suggest(spec, SOURCES)),
    })
}

/// Whether [`open`] would look for an amplifier or a stream.
pub fn is_device(spec: &str) -> bool {
    let Some((kind, place)) = spec.split_once(':') else {
        return false;
    };
    let mut known = SOURCES.iter().filter_map(|source| source.split_once(':'));
    kind != "file" && !place.is_empty() && known.any(|(known, _)| known == kind)
}

impl SourceChannel {
    /// An electrode in microvolts: EEG, unless its name says otherwise.
    fn voltage(name: &str) -> Self {
        let kind = ChannelKind::from_name(name).unwrap_or(ChannelKind::Eeg);
        Self::new(name, kind, "uV")
    }

    fn new(name: &str, kind: ChannelKind, unit: &str) -> Self {
        Self {
            name: name.into(),
            kind: kind.word().into(),
            unit: unit.into(),
            full_scale: None,
        }
    }

    fn is_electrode(&self) -> bool {
        ChannelKind::from_word(&self.kind).is_voltage()
    }
}
