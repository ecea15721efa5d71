//! The time course of every generator in the simulated head.

use std::f64::consts::{PI, TAU};

use super::{
    Settings,
    generators::{self, EVOKED, MUSCLES, RHYTHMS, SENSORY_WAVES, VISUAL},
    noise::{Noise, Oscillator, Pink},
    participant::{Participant, Task},
};

pub const N_BACKGROUND: usize = 16;

/// How long the brain takes to follow a task.
const FOLLOWING_S: f64 = 0.2;
const REBOUND_S: f64 = 2.2;
const BLINK_S: f64 = 0.3;
/// The response to flicker at its frequency and two harmonics.
const FLICKER_UV: [f64; 3] = [6.0, 3.0, 1.2];
const RELAXED_UV: f64 = 0.7;
const CLENCHED_UV: f64 = 35.0;

/// One sample of the generators, in the order in which `Scalp` mixes them.
#[derive(Clone, Debug, Default)]
pub struct Activity {
    pub background: [f32; N_BACKGROUND],
    pub rhythms: [f32; RHYTHMS.len()],
    pub evoked: [f32; EVOKED.len()],
    pub muscles: [f32; MUSCLES.len()],
    /// From 0 with open eyes to 1 at the height of a blink.
    pub blink: f32,
}

impl Activity {
    pub fn values(&self) -> impl Iterator<Item = f32> {
        let brain = self.background.iter().chain(&self.rhythms);
        let all = brain.chain(&self.evoked).chain(&self.muscles);
        all.chain([&self.blink]).copied()
    }
}

/// What the participant's tasks ask of the generators at one moment.
#[derive(Debug, Default)]
struct Demand {
    change: [f64; RHYTHMS.len()],
    evoked_uv: [f64; EVOKED.len()],
    /// Frequency and strength.
    flicker: Option<(f64, f64)>,
    clenched: bool,
    eyes_closed: bool,
    concentrating: bool,
}

#[derive(Debug)]
pub struct Brain {
    rate_hz: f64,
    blinks_per_s: f64,
    pub noise: Noise,
    background: Pink,
    oscillators: Vec<Oscillator>,
    /// The amplitude of each rhythm, as a share of rest.
    levels: [f64; RHYTHMS.len()],
    flicker_hz: f64,
    flicker_level: f64,
    tension_uv: f64,
    muscle_noise: [f32; MUSCLES.len()],
    last_blink_s: f64,
}

impl Brain {
    pub fn new(settings: &Settings, mut noise: Noise) -> Self {
        let rate_hz = settings.rate_hz;
        // People differ in the pace of their rhythms.
        let pace = 0.95 + 0.1 * noise.uniform();
        let oscillators = RHYTHMS
            .iter()
            .map(|&(_, hz, bandwidth_hz, _)| {
                Oscillator::new(hz * pace, bandwidth_hz, rate_hz, &mut noise)
            })
            .collect();
        Self {
            rate_hz,
            blinks_per_s: settings.blinks_per_minute / 60.0,
            noise,
            background: Pink::new(N_BACKGROUND, rate_hz),
            oscillators,
            levels: [1.0; RHYTHMS.len()],
            flicker_hz: 0.0,
            flicker_level: 0.0,
            tension_uv: RELAXED_UV,
            muscle_noise: [0.0; MUSCLES.len()],
            last_blink_s: f64::NEG_INFINITY,
        }
    }

    pub fn next(&mut self, index: u64, participant: &Participant) -> Activity {
        let time_s = index as f64 / self.rate_hz;
        let mut demand = self.demand(index, participant);
        let step = 1.0 / (FOLLOWING_S * self.rate_hz);
        let follow = |level: &mut f64, goal: f64| *level += step * (goal - *level);
        let mut activity = Activity::default();

        for (number, value) in activity.background.iter_mut().enumerate() {
            *value = self.background.next(number, self.noise.normal());
        }
        for (number, value) in activity.rhythms.iter_mut().enumerate() {
            let level = &mut self.levels[number];
            follow(level, (1.0 + demand.change[number]).max(0.1));
            let rms_uv = *level * RHYTHMS[number].3;
            *value = rms_uv as f32 * self.oscillators[number].next(&mut self.noise);
        }

        let flicker = demand.flicker.filter(|_| !demand.eyes_closed);
        let (hz, strength) = flicker.unwrap_or((self.flicker_hz, 0.0));
        self.flicker_hz = hz;
        follow(&mut self.flicker_level, strength);
        demand.evoked_uv[VISUAL] += self.flicker_uv(time_s);
        activity.evoked = demand.evoked_uv.map(|value| value as f32);

        let clenched_uv = demand.clenched.then_some(CLENCHED_UV);
        follow(&mut self.tension_uv, clenched_uv.unwrap_or(RELAXED_UV));
        activity.muscles = self.muscles();
        activity.blink = self.blink(time_s, &demand);
        activity
    }

    fn demand(&self, index: u64, participant: &Participant) -> Demand {
        let mut demand = Demand::default();
        let attempts = participant.attempts();
        for (number, attempt) in attempts.iter().enumerate() {
            let (task, strength) = (attempt.task, attempt.strength);
            let since_s = |then: u64| (index as f64 - then as f64) / self.rate_hz;
            if let Some(waves) = generators::waves(task) {
                demand.evoke(&SENSORY_WAVES, since_s(attempt.span.start), 1.0);
                demand.evoke(waves, since_s(attempt.span.start), strength);
                continue;
            }
            // A task that is cued again goes on: it is neither doubled nor ended.
            let mut later = attempts[number + 1..].iter();
            if later.any(|other| other.task == task && other.is_on(index)) {
                continue;
            }
            let after = since_s(attempt.span.end) / REBOUND_S;
            if attempt.is_on(index) {
                demand.take_up(task, strength, participant);
            } else if (0.0..1.0).contains(&after) && !attempt.span.is_empty() {
                demand.modulate(generators::rebound(task), strength * (PI * after).sin());
            }
        }
        demand
    }

    fn flicker_uv(&self, time_s: f64) -> f64 {
        if self.flicker_level < 1e-3 {
            return 0.0;
        }
        let harmonics = FLICKER_UV.iter().zip(1..).map(|(height_uv, harmonic)| {
            let hz = self.flicker_hz * f64::from(harmonic);
            match hz < self.rate_hz / 2.0 {
                true => height_uv * (TAU * hz * time_s).sin(),
                false => 0.0,
            }
        });
        self.flicker_level * harmonics.sum::<f64>()
    }

    /// White noise with its power below 25 Hz taken away.
    fn muscles(&mut self) -> [f32; MUSCLES.len()] {
        let step = (1.0 - (-TAU * 25.0 / self.rate_hz).exp()) as f32;
        let scale = (self.tension_uv * (self.rate_hz.min(1000.0) / 256.0).sqrt()) as f32;
        self.muscle_noise.each_mut().map(|slow| {
            let white = self.noise.normal();
            *slow += step * (white - *slow);
            1.5 * scale * (white - *slow)
        })
    }

    fn blink(&mut self, time_s: f64, demand: &Demand) -> f32 {
        let urge = match (demand.eyes_closed, demand.concentrating) {
            (true, _) => 0.0,
            (false, true) => 0.25,
            (false, false) => 1.0,
        };
        let chance = urge * self.blinks_per_s / self.rate_hz;
        if self.noise.uniform() < chance && time_s - self.last_blink_s > 2.0 * BLINK_S {
            self.last_blink_s = time_s;
        }
        match (time_s - self.last_blink_s) / BLINK_S {
            progress if progress < 1.0 => (PI * progress).sin().powi(2) as f32,
            _ => 0.0,
        }
    }
}

impl Demand {
    fn take_up(&mut self, task: Task, strength: f64, participant: &Participant) {
        match task {
            Task::Gaze { hz } if participant.sees_flicker(hz) => {
                self.flicker = Some((hz, strength));
            }
            Task::Clench => self.clenched = true,
            Task::EyesClosed => self.eyes_closed = true,
            _ => {}
        }
        self.concentrating = true;
        // Closing one's eyes takes no skill.
        let strength = match task {
            Task::EyesClosed => 1.0,
            _ => strength,
        };
        self.modulate(generators::modulation(task), strength);
    }

    fn modulate(&mut self, changes: &[(generators::Rhythm, f64)], strength: f64) {
        for &(rhythm, change) in changes {
            self.change[rhythm as usize] += strength * change;
        }
    }

    fn evoke(&mut self, waves: &[generators::Wave], since_s: f64, strength: f64) {
        for &(place, latency_s, width_s, height_uv) in waves {
            let distance = (since_s - latency_s) / width_s;
            if distance.abs() < 4.0 {
                self.evoked_uv[place] += strength * height_uv * (-distance * distance / 2.0).exp();
            }
        }
    }
}
