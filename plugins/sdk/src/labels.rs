//! Labels in the recording that one plugin writes and another reads.

/// A marker that begins like this names the segment that starts there.
pub const SEGMENT_PREFIX: &str = "segment/";
/// The name that ends a segment without starting another.
pub const SEGMENT_END: &str = "end";

/// The classes of the two rests of a baseline.
pub const EYES_OPEN: &str = "eyes-open";
pub const EYES_CLOSED: &str = "eyes-closed";
/// A rest is analysed in epochs of this length, so a shorter one gives no figures.
pub const REST_EPOCH_S: f64 = 10.0;
