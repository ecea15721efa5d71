//! What is there to record from.

use anyhow::{Context, Result};
use inion_recordings::printable;
use serde::Serialize;
use serialport::SerialPortType;

use crate::{lsl::Network, serial::port};

/// The USB vendor and product of the FTDI chip in OpenBCI's dongle.
const CYTON_DONGLE: (u16, u16) = (0x0403, 0x6015);

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SerialPort {
    pub path: String,
    /// Maker and product, where the port tells them.
    pub description: String,
    /// What to give `--source`, if the port's chip suggests a device.
    pub source: Option<String>,
    /// What is in the way of using it, with the fix.
    pub trouble: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct LslStream {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub channels: usize,
    /// 0 for markers and other streams without a rate.
    pub rate_hz: f64,
    pub format: &'static str,
    pub host: String,
    pub source_id: String,
    /// What to give `--source`, or a profile's `markers:`.
    pub source: String,
}

/// The serial ports of this machine. None is opened, since that could disturb its device.
pub fn serial_ports() -> Result<Vec<SerialPort>> {
    // A container without sysfs has no ports to list, and serialport would panic there.
    if cfg!(target_os = "linux") && !std::path::Path::new("/sys/class/tty").is_dir() {
        return Ok(Vec::new());
    }
    let ports = serialport::available_ports().context("cannot list the serial ports")?;
    let ports = ports.into_iter().map(|found| {
        let path = found.port_name;
        let (description, is_dongle) = match found.port_type {
            SerialPortType::UsbPort(usb) => {
                let words: Vec<String> = usb.manufacturer.into_iter().chain(usb.product).collect();
                let id = format!("{} (USB {:04x}:{:04x})", words.join(" "), usb.vid, usb.pid);
                (printable(id.trim()), (usb.vid, usb.pid) == CYTON_DONGLE)
            }
            SerialPortType::BluetoothPort => ("Bluetooth".into(), false),
            SerialPortType::PciPort | SerialPortType::Unknown => (String::new(), false),
        };
        // A machine's built-in ports are seldom the amplifier's, and their faults only noise.
        let trouble = port::access_fault(&path).or_else(|| port::latency_fault(&path));
        SerialPort {
            trouble: trouble.filter(|_| !description.is_empty()),
            description,
            source: is_dongle.then(|| format!("cyton:{path}")),
            path,
        }
    });
    let mut ports: Vec<SerialPort> = ports.collect();
    ports.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(ports)
}

/// The LSL streams that answer within so many seconds.
pub fn lsl_streams(seconds: f64) -> Result<Vec<LslStream>> {
    let streams = Network::from_environment()?.search(seconds)?;
    let all = Vec::from_iter(&streams);
    let listed = streams.iter().map(|found| {
        let own = &found.description;
        LslStream {
            name: own.name.clone(),
            kind: own.kind.clone(),
            channels: own.channels.len(),
            rate_hz: own.rate_hz,
            format: own.format_name(),
            host: own.hostname.clone(),
            source_id: own.source_id.clone(),
            source: format!("lsl:{}", own.selector_among(&all)),
        }
    });
    Ok(listed.collect())
}
