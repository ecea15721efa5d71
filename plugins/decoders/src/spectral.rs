//! The set-up that the decoders of band power share.

use std::ops::Range;

use inion_learn::spectrum::Spectrometer;
use inion_math::montage;
use inion_sdk::{Result, Rows, Setup, decoder::Config};

/// Sets the shell up for a decoder that measures spectra of some channels in windows of one length,
/// and that chooses its own class and validates itself.
pub fn configure(
    config: &mut Config,
    setup: &Setup,
    channels: Vec<usize>,
    cells_hz: Range<usize>,
) -> Result<Spectrometer> {
    let name = |&index: &usize| montage::canonical(&setup.channels()[index].name);
    config.scope.inputs = channels.iter().map(name).collect();
    config.scope.settings = describe_band(&cells_hz);
    (config.shortest, config.min_trials, config.max_bytes) = (config.window, 4, 100 << 20);
    (config.n_folds, config.answers_probes, config.refits_bias) = (0, false, false);
    Spectrometer::new(
        setup.rate_hz,
        config.window,
        cells_hz,
        config.n_channels,
        channels,
    )
}

pub fn describe_band(cells_hz: &Range<usize>) -> String {
    format!("the band {}-{} Hz", cells_hz.start, cells_hz.end)
}

/// Reads a parameter `bands`, whose rows are two edges in hertz.
pub fn read_bands(bands: &Rows) -> Result<Vec<[f64; 2]>> {
    let read = |(row, number): (&Vec<String>, usize)| {
        let edges: Vec<f64> = row
            .iter()
            .filter_map(|cell| cell.trim().parse().ok())
            .collect();
        <[f64; 2]>::try_from(edges)
            .map_err(|_| format!("row {number} of bands needs two numbers, in hertz"))
    };
    bands.0.iter().zip(1..).map(read).collect()
}
