//! Seeded noise with the spectra that EEG is made of.

use std::f64::consts::{PI, TAU};

use inion_math::random::Random;

#[derive(Debug)]
pub struct Noise(Random);

impl Noise {
    /// Streams of one seed are unrelated to each other.
    pub fn new(seed: u64, stream: u64) -> Self {
        const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;
        Self(Random::new(seed ^ stream.wrapping_mul(SPREAD)))
    }

    /// Turns to numbers that are unrelated to the present ones, and to those of any other `turn`.
    pub fn reseed(&mut self, turn: u64) {
        *self = Self::new(self.uniform().to_bits(), turn);
    }

    pub fn uniform(&mut self) -> f64 {
        self.0.uniform(0.0, 1.0)
    }

    pub fn normal(&mut self) -> f32 {
        self.0.normal() as f32
    }
}

/// Turns white noise of variance 1 into noise whose density is `1 / f` per Hz.
///
/// First-order low-passes with corners `f_k` a factor `r` apart, weighted by `1 / sqrt(f_k)`,
/// add up to a gain of about `π / (ln r sqrt(f))` between the first corner and the last.
#[derive(Debug)]
pub struct Pink {
    steps: [f32; 4],
    weights: [f32; 4],
    states: Vec<[f32; 4]>,
}

impl Pink {
    pub fn new(n_signals: usize, rate_hz: f64) -> Self {
        const RATIO: f64 = 6.0;
        let corners_hz = [0, 1, 2, 3].map(|power| 0.4 * RATIO.powi(power));
        let scale = (rate_hz / 2.0).sqrt() * RATIO.ln() / PI;
        Self {
            steps: corners_hz.map(|hz| (1.0 - (-TAU * hz / rate_hz).exp()) as f32),
            weights: corners_hz.map(|hz| (scale / hz.sqrt()) as f32),
            states: vec![[0.0; 4]; n_signals],
        }
    }

    pub fn next(&mut self, signal: usize, white: f32) -> f32 {
        let mut sum = 0.0;
        for (pole, state) in self.states[signal].iter_mut().enumerate() {
            *state += self.steps[pole] * (white - *state);
            sum += self.weights[pole] * *state;
        }
        sum
    }
}

/// A rhythm that waxes and wanes, with variance 1: a complex pole driven by noise.
#[derive(Debug)]
pub struct Oscillator {
    pole: [f32; 2],
    kick: f32,
    state: [f32; 2],
}

impl Oscillator {
    pub fn new(hz: f64, bandwidth_hz: f64, rate_hz: f64, noise: &mut Noise) -> Self {
        let radius = (-PI * bandwidth_hz / rate_hz).exp();
        let (sine, cosine) = (TAU * hz / rate_hz).sin_cos();
        Self {
            pole: [cosine, sine].map(|part| (radius * part) as f32),
            kick: (1.0 - radius * radius).sqrt() as f32,
            state: [noise.normal(), noise.normal()],
        }
    }

    pub fn next(&mut self, noise: &mut Noise) -> f32 {
        let ([real, imaginary], [cosine, sine]) = (self.state, self.pole);
        self.state = [
            real * cosine - imaginary * sine + self.kick * noise.normal(),
            real * sine + imaginary * cosine + self.kick * noise.normal(),
        ];
        self.state[0]
    }
}
