//! Tries a plugin on made-up input, as `inion plugin check` does.

mod bench;

use anyhow::{Result, anyhow, bail, ensure};
use inion_api::plugin::{Decision, Event, Features, Layout, PortKind, Setup, Span};
use serde::Serialize;

pub use bench::Bench;
use bench::{N_FEATURES, N_TRIALS, TEST_S, TRIAL_S};

use crate::{
    classes,
    library::Plugin,
    plan::{self, StageSpec},
    sandbox::{Expected, Instance, Pace, Runtime, Watch, screen},
};

#[derive(Debug, Serialize)]
pub struct Finding {
    pub check: &'static str,
    pub passed: bool,
    pub detail: String,
}

#[derive(Default, PartialEq)]
struct Made {
    signal: Vec<f32>,
    features: Vec<Features>,
    decisions: Vec<Decision>,
    events: Vec<Event>,
}

#[derive(Clone, Copy)]
struct Candidate<'a> {
    plugin: &'a Plugin,
    spec: &'a StageSpec,
    bench: &'a Bench,
    has_gaps: bool,
}

/// Checks the interface, the limits, determinism here and on other processors, independence of
/// block size, empty steps, gaps, and save and restore. It uses the first bench whose setup the plugin accepts.
pub fn check(plugin: &Plugin, spec: &StageSpec, benches: &[Bench]) -> Vec<Finding> {
    let on = |bench| Candidate {
        plugin,
        spec,
        bench,
        has_gaps: false,
    };
    let accepted = benches.iter().find(|bench| on(bench).start().is_ok());
    let Some(bench) = accepted.or(benches.first()) else {
        return Vec::new();
    };
    let mut findings = Vec::new();
    let mut note = |check, result: Result<String>| {
        let passed = result.is_ok();
        findings.push(Finding {
            check,
            passed,
            detail: result.unwrap_or_else(|error| format!("{error:#}")),
        });
        passed
    };
    let candidate = on(bench);
    let even = [(bench.rate_hz / 16).max(1)];
    let started = candidate
        .start()
        .map(|_| "imports nothing forbidden, describes itself and accepts a setup".into());
    if !note("interface", started) {
        return findings;
    }
    let (mut instance, made) = match candidate.play(&even) {
        Ok(played) => played,
        Err(error) => {
            note("limits", Err(error));
            return findings;
        }
    };
    note(
        "limits",
        Ok(format!(
            "well-formed output in time, with {:.1} MB of memory",
            instance.memory_bytes() as f64 / 1e6
        )),
    );
    let same = |cuts: &[u64], text: &str| {
        candidate
            .play(cuts)
            .and_then(|(_, again)| made.compare(&again))
            .map(|()| text.into())
    };
    note(
        "determinism",
        same(&even, "a second instance gives the same output"),
    );
    note(
        "block size",
        same(
            &[1, 7, 64, 3, 29],
            "steps of 1 to 64 samples give the same output",
        ),
    );
    note(
        "empty steps",
        same(
            &[0, even[0], 0, 0, even[0]],
            "steps without samples change nothing",
        ),
    );
    let with_gaps = Candidate {
        has_gaps: true,
        ..candidate
    };
    let gapped = with_gaps.play(&even).map(|(_, made)| made);
    if let Ok(made) = &gapped {
        note(
            "other processors",
            with_gaps.compare_with_canonical_nans(&even, made),
        );
    }
    note(
        "gaps",
        gapped.map(|_| "it goes on through lost samples, an impedance check and a cut".into()),
    );
    note(
        "save and restore",
        candidate.round_trip(&mut instance, !made.decisions.is_empty()),
    );
    findings
}

impl Made {
    fn compare(&self, other: &Self) -> Result<()> {
        fn first_difference<T: PartialEq>(what: &str, a: &[T], b: &[T]) -> Result<()> {
            match a.iter().zip(b).position(|(a, b)| a != b) {
                Some(index) => bail!("{what} number {} differs", index + 1),
                None if a.len() != b.len() => {
                    bail!("{what} came {} times, and then {} times", a.len(), b.len())
                }
                None => Ok(()),
            }
        }
        first_difference("signal value", &self.signal, &other.signal)?;
        first_difference("feature vector", &self.features, &other.features)?;
        first_difference("decision", &self.decisions, &other.decisions)?;
        first_difference("event", &self.events, &other.events)
    }
}

impl Candidate<'_> {
    fn start(&self) -> Result<(Instance, Layout)> {
        let description = &self.plugin.description;
        let channels: Vec<_> = self
            .bench
            .channels
            .iter()
            .map(|name| plan::channel(name, "eeg"))
            .collect();
        let n_features = if description.takes(PortKind::Features) {
            N_FEATURES
        } else {
            0
        };
        let setup = Setup {
            rate_hz: self.bench.rate_hz as f64,
            signals: Bench::signals(description, || channels.clone()),
            features: (1..=n_features)
                .map(|number| format!("feature {number}"))
                .collect(),
            classes: self.bench.classes.clone(),
            class_properties: classes::properties(&self.bench.classes, &Default::default()),
            settings: self.spec.all_settings(description),
            seed: 1,
        };
        let mut instance = Instance::new(&self.plugin.bundle, self.spec.limits, Watch::default())?;
        let mut layout = instance.configure("check", &self.spec.plugin, &setup).map_err(|error| {
            anyhow!("it refuses the setup: {error:#} (change that with --rate, --channels, --classes or --set)")
        })?;
        if !description.puts_out(PortKind::Signal) {
            layout.channels.clear();
        }
        Ok((instance, layout))
    }

    fn play(&self, cuts: &[u64]) -> Result<(Instance, Made)> {
        let (mut instance, layout) = self.start()?;
        let made = self.feed(&mut instance, &layout, 0..N_TRIALS * TRIAL_S + TEST_S, cuts)?;
        Ok((instance, made))
    }

    /// Every second begins a step, so that events arrive at the same sample however it is cut.
    fn feed(
        &self,
        instance: &mut Instance,
        layout: &Layout,
        seconds: std::ops::Range<u64>,
        cuts: &[u64],
    ) -> Result<Made> {
        let (description, rate) = (&self.plugin.description, self.bench.rate_hz);
        let (mut made, mut cuts) = (Made::default(), cuts.iter().cycle());
        for second in seconds {
            let mut events = self.bench.events(description, second);
            events.extend(self.bench.gap(second).filter(|_| self.has_gaps));
            let mut start = second * rate;
            while start < (second + 1) * rate {
                let span = Span::new(
                    start,
                    (start + cuts.next().unwrap_or(&1)).min((second + 1) * rate),
                );
                let input = self
                    .bench
                    .input(description, span, std::mem::take(&mut events));
                let pace = Pace::of(&input.events);
                let n_channels = layout.channels.len();
                let mut output = instance.process(input, pace, 4 * n_channels * span.len())?;
                let (n_features, n_classes) = (layout.features.len(), self.bench.classes.len());
                screen(
                    &mut output,
                    &Expected {
                        description,
                        span,
                        n_channels,
                        n_features,
                        n_classes,
                    },
                )?;
                made.signal.extend(output.signal);
                made.features.extend(output.features);
                made.decisions.extend(output.decisions);
                made.events.extend(output.events);
                start = span.end;
            }
        }
        // Within one step, answers to probes may come before or after the running decisions.
        made.decisions
            .sort_by_key(|decision| (decision.span.end, decision.probe));
        Ok(made)
    }

    /// The bits of a NaN are all that WebAssembly leaves to the processor.
    fn compare_with_canonical_nans(&self, cuts: &[u64], made: &Made) -> Result<String> {
        let bundle = Runtime::with_canonical_nans()?.compile(self.plugin.bundle.bytes.clone())?;
        let plugin = Plugin {
            bundle: bundle.into(),
            ..self.plugin.clone()
        };
        let (_, again) = Candidate {
            plugin: &plugin,
            ..*self
        }
        .play(cuts)?;
        made.compare(&again).map_err(|difference| {
            anyhow!(
                "{difference} with canonical NaNs; do not sort NaNs, or read their sign or bits"
            )
        })?;
        Ok("canonical NaNs give the same output".into())
    }

    fn round_trip(&self, played: &mut Instance, decides: bool) -> Result<String> {
        let state = played.save()?;
        let (mut fresh, layout) = self.start()?;
        fresh
            .restore(&state)?
            .map_err(|reason| anyhow!("it refuses its own state: {reason}"))?;
        ensure!(
            fresh.save()? == state,
            "a restored instance saves another state than it was given"
        );
        let end_s = N_TRIALS * TRIAL_S + TEST_S;
        let mut made = self.feed(&mut fresh, &layout, end_s..end_s + TEST_S, &[16])?;
        made.decisions.retain(|decision| {
            decision.class.is_some() || !decision.weights.is_empty() || decision.index.is_some()
        });
        ensure!(
            !decides || !made.decisions.is_empty(),
            "a restored instance makes no decisions: `save` leaves out the model"
        );
        Ok(format!(
            "{} bytes of state, version {}",
            state.bytes.len(),
            state.version
        ))
    }
}
