//! Filters, references and band power.

mod band_power;
mod filters;
mod gain;
mod references;
mod target_bands;
#[cfg(test)]
mod tests;

inion_sdk::bundle!(
    filters::Butterworth,
    filters::Notch,
    references::CommonAverage,
    references::Laplacian,
    band_power::BandPower,
    gain::Gain,
    target_bands::TargetBands,
);
