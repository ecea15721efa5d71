//! The three streams of `recording.xdf`: signal, markers and decisions.

use inion_api::plugin::{Decision, EventKind, Gap, GapKind, PointerPhase, Span};
use inion_drivers::{Clock, Stream};
use inion_engine::archive::Manifest;
use inion_recordings::{
    Channel, ChannelKind, labels,
    store::SIGNAL_STREAM,
    xdf::{
        Extent, StreamExtent,
        encode::{self, Format, StreamInfo},
    },
};

use super::timeline::Timeline;

const MARKER_STREAM: u32 = 2;
pub const DECISION_STREAM: u32 = 3;
/// Readers find their way past damage by these boundaries.
const BOUNDARY_S: f64 = 5.0;

/// Where a resumed recording stands.
pub struct Earlier {
    pub extent: Extent,
    /// How long it was interrupted.
    pub pause_s: f64,
}

pub struct Streams {
    pub timeline: Timeline,
    /// The recording before a resume, whose samples have their time stamps already.
    earlier: Extent,
    rate_hz: f64,
    n_channels: usize,
    n_classes: usize,
    times_s: Vec<f64>,
    values: Vec<f32>,
    /// A marker waits for its sample, to get exactly that sample's stamp.
    markers: Vec<(u64, String)>,
    decisions: Vec<(u64, Vec<f64>)>,
    extents: [StreamExtent; 3],
    next_boundary_s: f64,
}

impl Streams {
    pub fn new(manifest: &Manifest, start: Clock, earlier: Option<Earlier>) -> Self {
        let (mut shift_s, mut markers) = (0.0, Vec::new());
        if let Some(Earlier { extent, pause_s }) = &earlier {
            let signal = extent.stream(SIGNAL_STREAM).filter(|all| all.count > 0);
            shift_s = signal.map_or(0.0, |all| all.last_s + pause_s - start.time_s);
            let cut = EventKind::Gap(Gap {
                span: Span::new(start.index, start.index),
                kind: GapKind::Cut,
            });
            markers.extend(marker(&cut).map(|label| (start.index, label)));
        }
        let earlier = earlier.map(|earlier| earlier.extent).unwrap_or_default();
        let extents = [SIGNAL_STREAM, MARKER_STREAM, DECISION_STREAM]
            .map(|id| earlier.stream(id).unwrap_or_default());
        Self {
            timeline: Timeline::new(start, shift_s),
            earlier,
            rate_hz: start.rate_hz,
            n_channels: manifest.plan.channels.len(),
            n_classes: manifest.plan.classes.len(),
            times_s: Vec::new(),
            values: Vec::new(),
            markers,
            decisions: Vec::new(),
            extents,
            next_boundary_s: f64::NEG_INFINITY,
        }
    }

    pub fn add_samples(&mut self, index: u64, values: &[f32]) {
        let indices = (index..).take(values.len() / self.n_channels);
        self.times_s
            .extend(indices.map(|index| self.timeline.time_of(index)));
        self.values.extend_from_slice(values);
    }

    pub fn add_marker(&mut self, at: u64, label: String) {
        self.markers.push((at, label));
    }

    pub fn add_decision(&mut self, decision: &Decision) {
        let at = decision.span.end.saturating_sub(1);
        // A resumed session computes lost outputs again, and the recording may have these.
        let stored = (self.earlier.stream(DECISION_STREAM)).filter(|all| all.count > 0);
        let time_s = self.earlier.time_of(at, self.rate_hz);
        if (time_s.zip(stored)).is_some_and(|(time_s, stored)| time_s <= stored.last_s) {
            return;
        }
        let mut values = vec![
            decision.class.map_or(f64::NAN, f64::from),
            decision.index.unwrap_or(f64::NAN),
        ];
        values.extend(&decision.weights);
        values.resize(2 + self.n_classes, f64::NAN);
        self.decisions.push((at, values));
    }

    /// Appends whole chunks for what has been added, and at the end the footers.
    pub fn encode(&mut self, out: &mut Vec<u8>, closing: bool) {
        let [signal, markers, decisions] = &mut self.extents;
        let time_of = |at: u64| {
            (self.earlier.time_of(at, self.rate_hz)).unwrap_or_else(|| self.timeline.time_of(at))
        };
        if !self.times_s.is_empty() {
            encode::float_samples(out, SIGNAL_STREAM, &self.times_s, &self.values);
            signal.add(&self.times_s);
            self.times_s.clear();
            self.values.clear();
        }
        for (at, label) in self
            .markers
            .extract_if(.., |(at, _)| closing || *at < signal.count)
        {
            let time_s = time_of(at);
            encode::text_sample(out, MARKER_STREAM, time_s, &label);
            markers.add(&[time_s]);
        }
        if !self.decisions.is_empty() {
            let times_s: Vec<f64> = self.decisions.iter().map(|(at, _)| time_of(*at)).collect();
            let values: Vec<f64> = self
                .decisions
                .drain(..)
                .flat_map(|(_, values)| values)
                .collect();
            encode::double_samples(out, DECISION_STREAM, &times_s, &values);
            decisions.add(&times_s);
        }
        let now_s = signal.last_s;
        if signal.count > 0 && now_s >= self.next_boundary_s {
            self.next_boundary_s = now_s + BOUNDARY_S;
            encode::boundary(out);
            // All three streams are on one clock, and readers expect to be told so.
            (SIGNAL_STREAM..=DECISION_STREAM)
                .for_each(|id| encode::clock_offset(out, id, now_s, 0.0));
        }
        if closing {
            for (id, extent) in (SIGNAL_STREAM..).zip(&self.extents) {
                encode::footer(
                    out,
                    id,
                    extent.first_s.unwrap_or(0.0),
                    extent.last_s,
                    extent.count,
                );
            }
        }
    }
}

/// The beginning of a new file.
pub fn headers(manifest: &Manifest, stream: &Stream, now_s: f64) -> Vec<u8> {
    let other = |name: &str| Channel {
        name: name.into(),
        kind: ChannelKind::Other,
        unit: String::new(),
    };
    let signal = manifest
        .plan
        .channels
        .iter()
        .zip(&stream.channels)
        .map(|(channel, source)| Channel {
            name: channel.name.clone(),
            kind: ChannelKind::from_word(&channel.kind),
            unit: source.unit.clone(),
        });
    let weights = manifest
        .plan
        .classes
        .iter()
        .map(|class| other(&format!("weight/{class}")));
    let decisions = [other("class"), other("index")].into_iter().chain(weights);
    let streams = [
        (
            "inion-eeg",
            "EEG",
            stream.rate_hz,
            Format::Float32,
            signal.collect(),
        ),
        (
            "inion-markers",
            "Markers",
            0.0,
            Format::Text,
            vec![other("marker")],
        ),
        (
            "inion-decisions",
            "Decisions",
            0.0,
            Format::Double64,
            decisions.collect(),
        ),
    ];
    let mut out = Vec::new();
    encode::file_header(&mut out, &manifest.started);
    for (id, (name, kind, rate_hz, format, channels)) in (SIGNAL_STREAM..).zip(streams) {
        let description = [
            ("simulated", manifest.simulated.to_string()),
            ("device", manifest.device.clone()),
        ];
        let mut description = Vec::from(description.map(|(key, value)| (key.into(), value)));
        if id == SIGNAL_STREAM {
            description.extend(stream.polarity.elements());
        }
        let info = StreamInfo {
            name: name.into(),
            kind: kind.into(),
            rate_hz,
            format,
            channels,
            source_id: format!("{name}-{}", manifest.name),
            created_at: now_s,
            description,
        };
        encode::stream_header(&mut out, id, &info);
    }
    out
}

/// The marker that stands for an event in the recording and on the traces, if any does.
pub fn marker(what: &EventKind) -> Option<String> {
    Some(match what {
        EventKind::Marker(text) => labels::outside(text).into(),
        EventKind::RunStart(run) => format!("run-start/{}", run.name),
        EventKind::RunEnd(completed) => if *completed {
            "run-end"
        } else {
            "run-end/aborted"
        }
        .into(),
        EventKind::Cue(cue) => format!("cue/{}", cue.class),
        EventKind::Fit => "fit".into(),
        EventKind::Response(key) => format!("response/{}", if key == " " { "Space" } else { key }),
        EventKind::Pointer(pointer) if pointer.phase == PointerPhase::Down => {
            "response/Pointer".into()
        }
        EventKind::Shown(shown) if shown.measured => format!("shown/{}", shown.stimulus),
        EventKind::Answer(answer) => format!(
            "answer/{}/{}/{}",
            answer.questionnaire, answer.item, answer.value
        ),
        EventKind::Gap(Gap { span, kind }) => match kind {
            GapKind::Lost => format!("gap/lost/{}", span.len()),
            GapKind::Impedance => format!("gap/impedance/{}", span.len()),
            GapKind::Cut => "gap/cut/0".into(),
        },
        _ => return None,
    })
}
