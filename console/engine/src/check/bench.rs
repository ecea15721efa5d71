//! The made-up session on which a plugin is tried: labelled trials, a fit, and probes.

use inion_api::plugin::{
    Control, Decision, Description, Event, EventKind, Example, Features, Gap, GapKind, Input,
    PortKind, Probe, Purpose, Run, Span,
};

pub(super) const N_TRIALS: u64 = 24;
pub(super) const TRIAL_S: u64 = 5;
/// After the fit.
pub(super) const TEST_S: u64 = 20;
pub(super) const N_FEATURES: usize = 4;

pub struct Bench {
    pub rate_hz: u64,
    pub channels: Vec<String>,
    pub classes: Vec<String>,
}

impl Bench {
    pub(super) fn signals<T>(description: &Description, wired: impl Fn() -> Vec<T>) -> Vec<Vec<T>> {
        let ports = description
            .inputs
            .iter()
            .filter(|port| port.kind == PortKind::Signal);
        ports
            .map(|port| if port.optional { Vec::new() } else { wired() })
            .collect()
    }

    fn class_at(&self, sample: u64) -> usize {
        (sample / self.rate_hz / TRIAL_S) as usize % self.classes.len().max(1)
    }

    pub(super) fn events(&self, description: &Description, second: u64) -> Vec<Event> {
        let (rate, fit_s) = (self.rate_hz, N_TRIALS * TRIAL_S);
        let (at, mut all) = (second * rate, Vec::new());
        let (span, number) = (
            Span::new(at, at + (TRIAL_S - 1) * rate),
            (second / TRIAL_S) as u32,
        );
        if description.puts_out(PortKind::Events) {
            all.extend((second == 0).then_some(EventKind::Control(Control::Start)));
        } else if second.is_multiple_of(TRIAL_S) {
            if second == fit_s {
                all.extend([EventKind::RunEnd(true), EventKind::Fit]);
            }
            if second == 0 || second == fit_s {
                all.push(EventKind::RunStart(Run {
                    name: "check".into(),
                    training: second == 0,
                }));
            }
            all.push(
                match self
                    .classes
                    .get(self.class_at(at))
                    .filter(|_| second < fit_s)
                {
                    Some(class) => EventKind::Example(Example {
                        class: class.clone(),
                        span,
                        purpose: Purpose::Train,
                        group: number,
                    }),
                    None => EventKind::Probe(Probe { id: number, span }),
                },
            );
        }
        all.into_iter().map(|what| Event { at, what }).collect()
    }

    /// Noise, louder on one channel for each class.
    pub(super) fn input(&self, description: &Description, span: Span, events: Vec<Event>) -> Input {
        let n_classes = self.classes.len();
        let value = |sample: u64, column: usize| {
            noise(sample * 4096 + column as u64)
                * if column == self.class_at(sample) {
                    60.0
                } else {
                    20.0
                }
        };
        let columns =
            |sample: u64, count: usize| (0..count).map(move |column| value(sample, column));
        let signal = || {
            (span.start..span.end)
                .flat_map(|sample| columns(sample, self.channels.len()))
                .map(|value| value as f32)
                .collect()
        };
        let rate = self.rate_hz;
        let ends =
            (span.start + 1..=span.end).filter(|end| end % (rate / 4).max(1) == 0 && *end >= rate);
        let windows: Vec<Span> = ends.map(|end| Span::new(end - rate, end)).collect();
        let windows_for = |kind| {
            if description.takes(kind) {
                windows.clone()
            } else {
                Vec::new()
            }
        };
        let decision = |span: Span| {
            let chosen = self.class_at(span.end);
            let weights = (0..n_classes)
                .map(|class| if class == chosen { 3.0 } else { 1.0 } / (n_classes + 2) as f64);
            let (class, index) = (Some(chosen as u32), Some(noise(span.end)));
            Decision {
                span,
                weights: weights.collect(),
                class,
                index,
                probe: None,
                margin: None,
                votes: Vec::new(),
            }
        };
        let features = |span: Span| Features {
            span,
            values: columns(span.end, N_FEATURES).map(f64::abs).collect(),
        };
        let decisions: Vec<_> = windows_for(PortKind::Decisions)
            .into_iter()
            .map(decision)
            .collect();
        let ports = description.inputs.iter();
        let n_decision_inputs = ports
            .filter(|port| port.kind == PortKind::Decisions)
            .count();
        Input {
            span,
            signals: Self::signals(description, signal),
            features: windows_for(PortKind::Features)
                .into_iter()
                .map(features)
                .collect(),
            decisions: decisions.clone(),
            further_decisions: vec![decisions; n_decision_inputs.saturating_sub(1)],
            events,
            catching_up: false,
        }
    }

    /// A gap of each kind, within a training trial and again after the fit.
    pub(super) fn gap(&self, second: u64) -> Option<Event> {
        let (at, rate) = (second * self.rate_hz, self.rate_hz);
        let (kind, n_samples) = match second % (N_TRIALS * TRIAL_S) {
            2 => (GapKind::Lost, rate / 2),
            6 => (GapKind::Impedance, rate),
            12 => (GapKind::Cut, 0),
            _ => return None,
        };
        let span = Span::new(at, at + n_samples);
        let what = EventKind::Gap(Gap { span, kind });
        Some(Event { at, what })
    }
}

/// From -1 to 1, and the same for the same number (SplitMix64's finaliser).
fn noise(number: u64) -> f64 {
    let mut bits = number.wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ (bits >> 31)) as i64 as f64 / i64::MAX as f64
}
