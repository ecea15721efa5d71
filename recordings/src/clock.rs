//! The clock that stamps samples and markers.

use rustix::time::{ClockId, clock_gettime};

/// Seconds on the machine's monotonic clock, which is also LSL's.
pub fn now_s() -> f64 {
    let time = clock_gettime(ClockId::Monotonic);
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}
