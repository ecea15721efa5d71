//! Bringing another program's stamps onto this machine's clock.

use std::{
    collections::VecDeque,
    io,
    net::{SocketAddr, UdpSocket},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, SystemTime},
};

use inion_recordings::now_s;
use labstream_proto::timesync::{Answer, Burst, build_probe, parse_answer};

use super::discovery::bind_for_answers;
use crate::worker::Worker;

const N_PROBES: usize = 8;
const PROBE_TIMEOUT_S: f64 = 0.06;
const BURST_INTERVAL_S: f64 = 1.0;
/// The fastest exchange among this many bursts is believed.
const N_BURSTS: usize = 5;
/// Corrections are eased in at this many seconds a second, so that they do not look like jitter.
const SLEW: f64 = 0.001;
/// A larger change is a step of the other clock, and is followed at once.
const STEP_S: f64 = 0.05;
/// A stamp older than this on arrival is not on the clock that it was taken for.
const OLDEST_S: f64 = 10.0;

/// What the probing thread has found, as the bits of floats.
#[derive(Debug, Default)]
struct Findings {
    correction_s: AtomicU64,
    answered_s: AtomicU64,
}

/// Keeps measuring the offset of an outlet's clock.
#[derive(Debug)]
pub struct Synchroniser {
    findings: Arc<Findings>,
    /// The correction in use, and the last stamp that it was applied to.
    applied: Option<(f64, f64)>,
    _worker: Worker,
}

impl Synchroniser {
    pub fn start(outlet: SocketAddr) -> io::Result<Self> {
        let socket = bind_for_answers(!outlet.ip().is_loopback())?;
        socket.set_read_timeout(Some(Duration::from_secs_f64(PROBE_TIMEOUT_S)))?;
        let findings = Arc::new(Findings::default());
        let mut prober = Prober {
            socket,
            outlet,
            wave: 0,
            bursts: VecDeque::new(),
            findings: findings.clone(),
        };
        prober.measure();
        let worker = Worker::spawn("lsl-time", move |stop| {
            while !stop.is_asked() {
                prober.measure();
                stop.sleep(BURST_INTERVAL_S);
            }
        })?;
        Ok(Self {
            findings,
            applied: None,
            _worker: worker,
        })
    }

    /// A stamp of the outlet's clock, on ours.
    pub fn correct(&mut self, stamp_s: f64) -> f64 {
        let measured_s = f64::from_bits(self.findings.correction_s.load(Relaxed));
        let correction_s = match self.applied {
            Some((applied_s, last_s)) if (measured_s - applied_s).abs() < STEP_S => {
                let most_s = SLEW * (stamp_s - last_s).abs();
                applied_s + (measured_s - applied_s).min(most_s).max(-most_s)
            }
            _ => measured_s,
        };
        self.applied = Some((correction_s, stamp_s));
        stamp_s + correction_s
    }

    /// For how long an outlet that once answered has not.
    pub fn silence_s(&self) -> f64 {
        match self.findings.answered_s.load(Relaxed) {
            0 => 0.0,
            bits => now_s() - f64::from_bits(bits),
        }
    }
}

struct Prober {
    socket: UdpSocket,
    outlet: SocketAddr,
    wave: i32,
    /// The round trip and the correction of the latest bursts.
    bursts: VecDeque<(f64, f64)>,
    findings: Arc<Findings>,
}

impl Prober {
    /// A port in LSL's range also gets other programs' searches, which are passed over.
    fn await_answer(&self) -> Option<Answer> {
        let mut datagram = [0; 256];
        let end_s = now_s() + PROBE_TIMEOUT_S;
        while now_s() < end_s {
            let n_bytes = self.socket.recv(&mut datagram).ok()?;
            if let Some(answer) = parse_answer(&datagram[..n_bytes])
                && answer.wave_id == self.wave
                && (answer.t0 + answer.t1 + answer.t2).is_finite()
            {
                return Some(answer);
            }
        }
        None
    }

    fn measure(&mut self) {
        self.wave = self.wave.wrapping_add(1);
        let mut burst = Burst::new(self.wave);
        for _ in 0..N_PROBES {
            let probe = build_probe(self.wave, now_s());
            if self.socket.send_to(&probe, self.outlet).is_ok()
                && let Some(answer) = self.await_answer()
            {
                burst.accept(&answer, now_s());
            }
        }
        let Some((trip_s, correction_s)) = burst.uncertainty().zip(burst.time_offset()) else {
            return;
        };
        let agrees = |old: &(f64, f64)| (old.1 - correction_s).abs() < STEP_S + trip_s;
        self.bursts.retain(agrees);
        self.bursts.push_front((trip_s, correction_s));
        self.bursts.truncate(N_BURSTS);

        let fastest = self.bursts.iter().min_by(|a, b| a.0.total_cmp(&b.0));
        // An offset within the round trip's uncertainty is the same clock.
        let distinct = fastest.filter(|(trip_s, offset_s)| offset_s.abs() > trip_s / 2.0);
        let correction_s = distinct.map_or(0.0, |burst| burst.1);
        let findings = &self.findings;
        findings.correction_s.store(correction_s.to_bits(), Relaxed);
        findings.answered_s.store(now_s().to_bits(), Relaxed);
    }
}

/// What a stream's times are taken from. Senders do not always use the clock that LSL asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeBase {
    Lsl,
    /// Seconds since 1970.
    Unix,
    /// The stamps are on no clock that we know.
    Arrival,
}

/// When a sample came in, on both of this machine's clocks.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub time_s: f64,
    pub unix_s: f64,
}

impl Arrival {
    pub fn now() -> Self {
        let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self {
            time_s: now_s(),
            unix_s: since_1970.as_secs_f64(),
        }
    }
}

/// Chooses for each stamp the first reading of it that is credible.
#[derive(Debug)]
pub struct Interpreter {
    /// How far ahead of its arrival a stamp may lie.
    lead_s: f64,
    last: Option<(TimeBase, f64)>,
    /// The Unix clock's offset, kept from one sample to the next so that it adds no jitter.
    unix_offset_s: f64,
}

impl Interpreter {
    pub fn new(lead_s: f64) -> Self {
        Self {
            lead_s,
            last: None,
            unix_offset_s: 0.0,
        }
    }

    /// The time of a sample that was sent with `stamp_s`, which is `corrected_s` on our clock.
    pub fn time(&mut self, stamp_s: f64, corrected_s: f64, arrival: Arrival) -> (TimeBase, f64) {
        let unix_offset_s = arrival.time_s - arrival.unix_s;
        if (unix_offset_s - self.unix_offset_s).abs() > STEP_S {
            self.unix_offset_s = unix_offset_s;
        }
        let readings = [
            (TimeBase::Lsl, corrected_s),
            (TimeBase::Unix, stamp_s + self.unix_offset_s),
        ];
        let credible = readings.into_iter().find(|&(base, time_s)| {
            let age_s = arrival.time_s - time_s;
            // A backlog may be of any age, as long as it follows on.
            let follows = |last: (TimeBase, f64)| last.0 == base && time_s >= last.1 - 1.0;
            age_s > -self.lead_s && (age_s < OLDEST_S || self.last.is_some_and(follows))
        });
        let chosen = credible.unwrap_or((TimeBase::Arrival, arrival.time_s));
        *self.last.insert(chosen)
    }
}
