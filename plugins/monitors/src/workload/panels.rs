//! What the operator sees while monitoring.

use inion_sdk::{Content, Gauge, Mood, Row, Series, Span};

use super::{Monitor, TENSE_DB, record::Readings};
use inion_sdk::text::cell;

const MAX_POINTS: usize = 300;
const MAX_ROWS: usize = 40;
/// The tension that reaches the top of the timeline.
const FULL_TENSION_DB: f64 = 20.0;

impl Monitor {
    pub(super) fn gauge(&self, value: Option<f64>) -> Content {
        let mut text = value.map_or("artefact".into(), |value| format!("{value:+.2}"));
        if let Some(segment) = self.record.open_segment() {
            text += &format!(" in {}", segment.name);
        }
        Content::Gauge(Gauge {
            value,
            min: -1.0,
            max: 1.0,
            threshold: Some(self.settings.overload),
            text,
            mood: match value {
                _ if self.overloaded => Mood::Bad,
                Some(value) if value > self.settings.overload => Mood::Warning,
                _ => Mood::Plain,
            },
        })
    }

    pub(super) fn timeline(&self, now: u64) -> Content {
        let line = |name: &str, readings: &Readings, unit: f64| {
            let shown = readings.inside(self.latest(now, self.settings.timeline_s));
            // Where readings share a point, one artefact among them makes it a gap.
            let points = shown
                .chunks(shown.len().div_ceil(MAX_POINTS).max(1))
                .map(|chunk| {
                    let sum: f64 = chunk
                        .iter()
                        .map(|(_, value)| value.unwrap_or(f64::NAN))
                        .sum();
                    let minutes = chunk[0].0.end as f64 / self.rate_hz / 60.0;
                    (minutes, (sum / chunk.len() as f64 / unit).clamp(-1.0, 1.0))
                });
            Series::new(name, points)
        };
        let mut series = vec![
            line("workload", &self.smoothed, 1.0),
            line("muscle (1 is +20 dB)", &self.tension, FULL_TENSION_DB),
        ];
        series.retain(|line| !line.x.is_empty());
        Content::plot("min", "index", series)
    }

    pub(super) fn segment_table(&self, now: u64) -> Content {
        let segments = &self.record.segments;
        let shown = &segments[segments.len().saturating_sub(MAX_ROWS)..];
        let rows = shown.iter().map(|segment| {
            let span = Span::new(segment.span.start, segment.span.end.min(now));
            let artefacts = self.record.index.artefact_share(span);
            let tension = self.tension.mean(span);
            let doubtful = artefacts > Some(0.5) || tension > Some(TENSE_DB);
            Row::new(vec![
                segment.name.clone(),
                format!("{:.0} s", span.len() as f64 / self.rate_hz),
                cell(self.record.index.mean(span), |mean| format!("{mean:+.2}")),
                cell(artefacts, |share| format!("{:.0}%", 100.0 * share)),
                cell(tension, |db| format!("{db:+.1} dB")),
            ])
            .warn_if(doubtful)
        });
        let open = self.record.open_segment().map(|_| shown.len() - 1);
        let columns = ["segment", "length", "workload", "gaps", "muscle"];
        Content::table(&columns, rows.collect(), open)
    }

    pub(super) fn comparison_table(&self) -> Content {
        let rows = self.record.pairs.iter().map(|pair| {
            let [first, second] = pair.found.n_units;
            let unit = pair.found.block_len.map_or("segments", |_| "blocks");
            let significant = pair.corrected_p.is_some_and(|p| p <= 0.05);
            Row::new(vec![
                format!("{} - {}", pair.names[1], pair.names[0]),
                format!("{:+.2}", pair.found.difference),
                pair.corrected_p
                    .map_or("too short".into(), |p| format!("{p:.4}")),
                format!("{second}+{first} {unit}"),
            ])
            .mood(if significant { Mood::Good } else { Mood::Plain })
        });
        let columns = ["conditions", "difference", "p (Holm)", "shuffled"];
        Content::table(&columns, rows.collect(), None)
    }
}
