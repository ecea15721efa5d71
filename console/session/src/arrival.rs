//! What acquisition publishes on the bus.

use inion_drivers::Reading;

/// A reading, with its indices counted from the start of the session.
pub struct Arrival {
    /// The index of the first sample that had not arrived before this reading.
    pub index: u64,
    pub time_s: f64,
    pub reading: Reading,
}
