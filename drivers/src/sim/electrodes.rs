//! What the simulated electrodes add to the signal, and how they fail.

use std::{f64::consts::TAU, ops::Range};

use anyhow::{Result, anyhow};

use super::{
    Settings,
    noise::{Noise, Pink},
};
use crate::{
    impedance::{DRIVE_HZ, DRIVE_NA, SERIES_KOHM},
    options::find_channel,
};

/// The corner below which an electrode's potential wanders.
const DRIFT_HZ: f64 = 0.02;

#[derive(Debug)]
struct Electrode {
    kohm: f64,
    /// Its own 1/f noise, as the square root of µV²/Hz at 1 Hz.
    noise: f32,
    /// The parts of the hum in phase with the mains, and a quarter cycle later.
    hum_uv: [f32; 2],
    drift_uv: f32,
    /// The present drift, with a variance of 1.
    drift: f32,
}

#[derive(Debug)]
pub struct Electrodes {
    rate_hz: f64,
    mains_hz: f64,
    pub noise: Noise,
    pink: Pink,
    electrodes: Vec<Electrode>,
    dead: Vec<(usize, Range<f64>)>,
    bridged: Vec<(usize, usize)>,
}

impl Electrodes {
    pub fn new(settings: &Settings, mut noise: Noise) -> Result<Self> {
        let names = &settings.channels;
        let find = |option: &str, name: &str| {
            find_channel(name, names).map_err(|fault| anyhow!("`{option}`: {fault}"))
        };
        let usual = || 3.0 + 6.0 * noise.uniform();
        let impedances = settings
            .impedance_kohm
            .resolve("impedance_kohm", names, usual)?;
        // An amplifier's own filter removes hum that it could not represent.
        let is_heard = settings.mains_hz < settings.rate_hz / 2.0;
        let mains_uv = if is_heard { settings.mains_uv } else { 0.0 };

        let electrodes = impedances.into_iter().map(|kohm| {
            let poorness = (1.0 + kohm / 15.0).sqrt();
            let (sine, cosine) = (0.6 * noise.uniform()).sin_cos();
            Electrode {
                kohm,
                noise: (1.6 * poorness) as f32,
                hum_uv: [cosine, sine].map(|part| (part * mains_uv * kohm / 10.0) as f32),
                drift_uv: (10.0 * poorness) as f32,
                drift: noise.normal(),
            }
        });
        let dead = settings.dead.iter();
        let bridged = settings.bridged.iter();
        Ok(Self {
            rate_hz: settings.rate_hz,
            mains_hz: settings.mains_hz,
            pink: Pink::new(names.len(), settings.rate_hz),
            electrodes: electrodes.collect(),
            noise,
            dead: dead
                .map(|(name, when)| Ok((find("dead", name)?, when.clone())))
                .collect::<Result<_>>()?,
            bridged: bridged
                .map(|(first, second)| Ok((find("bridged", first)?, find("bridged", second)?)))
                .collect::<Result<_>>()?,
        })
    }

    /// Turns the scalp's potentials into what the amplifier reads.
    pub fn pick_up(&mut self, index: u64, driven: Option<usize>, sample: &mut [f32]) {
        let time_s = index as f64 / self.rate_hz;
        let (sine, cosine) = (TAU * self.mains_hz * time_s).sin_cos();
        let decay = (TAU * DRIFT_HZ / self.rate_hz) as f32;
        let kick = (2.0 * decay).sqrt();

        for (channel, electrode) in self.electrodes.iter_mut().enumerate() {
            let white = self.noise.normal();
            electrode.drift += kick * white - decay * electrode.drift;
            sample[channel] += electrode.noise * self.pink.next(channel, white)
                + electrode.drift_uv * electrode.drift
                + electrode.hum_uv[0] * sine as f32
                + electrode.hum_uv[1] * cosine as f32;
        }
        for &(first, second) in &self.bridged {
            let shared = (sample[first] + sample[second]) / 2.0;
            sample[first] = shared;
            sample[second] = shared + 0.05 * self.noise.normal();
        }
        if let Some(channel) = driven {
            let tone_uv = DRIVE_NA * (self.electrodes[channel].kohm + SERIES_KOHM);
            sample[channel] += (tone_uv * (TAU * DRIVE_HZ * time_s).sin()) as f32;
        }
        for (channel, when) in &self.dead {
            if when.contains(&time_s) {
                sample[*channel] = 0.0;
            }
        }
    }
}
