//! What each format provides.

use anyhow::Result;

use crate::Header;
use crate::channel::Declared;
use crate::events::EventList;

/// About how many values a decoder gives at a time: few enough to stay in the processor's cache.
pub(crate) const BLOCK_VALUES: usize = 16_384;

/// The part of a format that turns bytes into samples.
pub(crate) trait Decoder: Send {
    /// Fills the empty `block` with the next whole samples; none at the end. Missing values are NaN.
    fn decode(&mut self, block: &mut Vec<f32>) -> Result<()>;

    /// Goes back to the first sample.
    fn rewind(&mut self) -> Result<()>;

    /// From now on, multiplies each channel by its factor. Until then, values have the file's units.
    fn scale(&mut self, factors: &[f64]);

    /// A decoder of only these channels, if that is quicker than decoding them all.
    fn only(&self, _channels: &[usize]) -> Option<Box<dyn Decoder>> {
        None
    }
}

/// A file whose format has been understood, and whose channels and events are yet to be judged.
pub(crate) struct Opened {
    /// Without channels. Its events are the file's annotations.
    pub header: Header,
    pub channels: Vec<Declared>,
    /// Events that have a source with a name, such as a marker stream or a column.
    pub lists: Vec<EventList>,
    /// inion wrote it, so that its annotations are taken just as they are.
    pub is_own_export: bool,
    /// The samples before which time pauses or jumps.
    pub joints: Vec<u64>,
    pub decoder: Box<dyn Decoder>,
}

impl Opened {
    pub fn new(header: Header, channels: Vec<Declared>, decoder: impl Decoder + 'static) -> Self {
        Self {
            header,
            channels,
            lists: Vec::new(),
            is_own_export: false,
            joints: Vec::new(),
            decoder: Box::new(decoder),
        }
    }
}
