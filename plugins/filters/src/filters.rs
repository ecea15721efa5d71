//! Causal Butterworth and notch filters.

use inion_math::filter::{Filter, Sos};
use inion_sdk::{
    Description, EventKind, GapKind, Input, Output, Plugin, PortKind::Signal, Result, Role, Setup,
    params,
};

/// A filter that starts afresh at each cut.
struct Stream {
    filter: Filter,
    n_channels: usize,
    /// The first sample after each cut that has not been reached yet.
    cuts: Vec<u64>,
}

impl Stream {
    fn new(design: &Sos, setup: &Setup) -> Self {
        let n_channels = setup.channels().len();
        Self {
            filter: Filter::new(design, n_channels),
            n_channels,
            cuts: Vec::new(),
        }
    }

    fn process(&mut self, input: &Input, output: &mut Output) {
        for event in &input.events {
            if let EventKind::Gap(gap) = &event.what
                && gap.kind == GapKind::Cut
            {
                self.cuts.insert(
                    self.cuts.partition_point(|&cut| cut < gap.span.end),
                    gap.span.end,
                );
            }
        }
        output.signal = input.signal().to_vec();
        let mut done = 0;
        for cut in self.cuts.extract_if(.., |cut| *cut <= input.span.end) {
            let end = cut.saturating_sub(input.span.start) as usize * self.n_channels;
            self.filter.apply(&mut output.signal[done..end]);
            self.filter.reset();
            done = end;
        }
        self.filter.apply(&mut output.signal[done..]);
    }
}

params! {
    pub struct Band {
        /// Lower edge of the pass band; 0 for none.
        low_hz: f64 = 8.0, 0.0..=100_000.0;
        /// Upper edge of the pass band; 0 for none.
        high_hz: f64 = 30.0, 0.0..=100_000.0;
        /// Poles at each edge, as in SciPy.
        order: usize = 4, 1..=16;
    }
}

pub struct Butterworth(Stream);

impl Plugin for Butterworth {
    type Params = Band;

    fn describe() -> Description {
        Description::new(
            Role::Filter,
            "butterworth",
            "Causal band-pass, high-pass or low-pass filter",
        )
        .inputs(&[Signal])
        .outputs(&[Signal])
    }

    fn new(band: Band, setup: &Setup) -> Result<Self> {
        let [low_hz, high_hz] = [band.low_hz, band.high_hz].map(|hz| (hz > 0.0).then_some(hz));
        let design = Sos::butterworth(band.order, low_hz, high_hz, setup.rate_hz)?;
        Ok(Self(Stream::new(&design, setup)))
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.0.process(input, output);
        Ok(())
    }
}

params! {
    pub struct Mains {
        /// The frequency to remove: 50 or 60 for mains hum.
        frequency_hz: f64 = 50.0, 0.1..=100_000.0;
        /// The frequency divided by the notch's width.
        quality: f64 = 30.0, 1.0..=1000.0;
        /// Multiples to remove, counting the frequency itself, as far as the sampling rate allows.
        harmonics: usize = 1, 1..=20;
    }
}

pub struct Notch(Stream);

impl Plugin for Notch {
    type Params = Mains;

    fn describe() -> Description {
        Description::new(Role::Filter, "notch", "Removes mains hum")
            .inputs(&[Signal])
            .outputs(&[Signal])
    }

    fn new(mains: Mains, setup: &Setup) -> Result<Self> {
        let mut design = Sos::notch(mains.frequency_hz, mains.quality, setup.rate_hz)?;
        let multiples = (2..=mains.harmonics).map(|multiple| multiple as f64 * mains.frequency_hz);
        for frequency_hz in multiples.take_while(|&hz| hz < setup.rate_hz / 2.0) {
            design = design.then(Sos::notch(frequency_hz, mains.quality, setup.rate_hz)?);
        }
        Ok(Self(Stream::new(&design, setup)))
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.0.process(input, output);
        Ok(())
    }
}
