//! Placing the markers of an XDF file on the samples of its signal.

use std::path::Path;

use anyhow::Result;

use super::chunks::Samples;
use super::clock::{Offsets, Stamp, segment_at, synchronised};
use super::own_markers;
use super::survey::Found;
use crate::Header;

/// The marker stream of a session, whose stamps are those of the signal's own samples.
pub(crate) const SESSION_MARKERS: &str = "inion-markers";

/// A stream whose markers are all further than this from the signal has another clock.
const APART_S: f64 = 10.0;

struct Placed<'a> {
    label: &'a str,
    segment: usize,
    /// On the signal's clock.
    time: f64,
    position: f64,
}

/// Whether these are a session's markers in the session's own file. Another recorder may store
/// the same outlet, but its streams came by LSL and have clock offsets.
pub(super) fn are_own(source: &Found, signal: &Found) -> bool {
    let has_offsets = signal.offsets.iter().any(|&(_, offset)| offset != 0.0);
    let is_foreign = signal.stream.came_by_lsl || (has_offsets && !signal.stream.is_own_signal());
    (signal.stream.id, source.stream.id) == (1, 2)
        && source.stream.name == SESSION_MARKERS
        && !is_foreign
}

/// Adds another program's markers, through both clocks and the signal's smoothed stamps.
pub(super) fn add_foreign(source: &Found, signal: &Found, header: &mut Header) {
    let sampled = source.stream.scalar.is_some() && source.stream.rate_hz > 0.0;
    let (from, to) = (Offsets::fit(&source.offsets), Offsets::fit(&signal.offsets));
    let mut markers = place(source, &from, signal, &to, header.rate_hz);
    let is_rest = |label: &str| label.split(' ').all(|code| code == "0" || code == "-1");
    markers.retain(|marker| !(sampled && is_rest(marker.label)));

    let beyond =
        |marker: &Placed| (-marker.position).max(marker.position - header.n_samples as f64);
    let nearest = markers.iter().map(beyond).reduce(f64::min);
    if let Some(apart_s) = nearest.map(|samples| samples / header.rate_hz)
        && apart_s > APART_S
    {
        header.warn(format!(
            "no marker of `{}` is within {apart_s:.0} s of the signal, so they were left out: \
             the two streams seem to be stamped by different clocks",
            source.stream.name
        ));
        return;
    }
    // Another recorder may have stored inion's own outlet.
    let own = markers
        .iter()
        .filter(|_| source.stream.name == SESSION_MARKERS);
    let place_of = |marker: &Placed| marker.position.round() as u64;
    let void = own_markers::void_cues(own.map(|marker| (place_of(marker), marker.label)));
    for marker in &markers {
        if !void.contains(&(place_of(marker), marker.label.to_owned())) {
            header.add_event_near(marker.position, 0.0, marker.label);
        }
    }
}

/// Adds a session's markers, each on the very sample whose stamp it bears.
pub(super) fn add_own(
    source: &Found,
    signal: &Found,
    mut samples: Samples,
    path: &Path,
    header: &mut Header,
) -> Result<()> {
    let same_clock = Offsets::default();
    let rate_hz = signal.stream.rate_hz.max(1.0);
    let mut markers = place(source, &same_clock, signal, &same_clock, rate_hz);
    let mut order: Vec<&mut Placed> = markers.iter_mut().collect();
    order.sort_by(|a, b| a.segment.cmp(&b.segment).then(a.time.total_cmp(&b.time)));
    let mut waiting = order.into_iter().peekable();

    for (index, segment) in signal.timeline.segments.iter().enumerate() {
        let mut previous = f64::NEG_INFINITY;
        for sample in segment.first_sample..segment.first_sample + segment.n_samples {
            if waiting.peek().is_none() || !samples.advance()? {
                break;
            }
            let time = samples.time;
            while let Some(marker) =
                waiting.next_if(|marker| marker.segment == index && marker.time <= time)
            {
                let nearer_before = marker.time - previous < time - marker.time;
                marker.position = (sample - u64::from(nearer_before)) as f64;
            }
            previous = time;
        }
        let last = (segment.first_sample + segment.n_samples - 1) as f64;
        let is_last = index + 1 == signal.timeline.segments.len();
        while let Some(marker) = waiting.next_if(|marker| marker.segment == index) {
            let beyond = (marker.time - segment.last.time) * rate_hz;
            marker.position = last + if is_last { beyond } else { beyond.min(1.0) };
        }
    }

    let placed = markers.iter().map(|marker| (marker.position, marker.label));
    own_markers::add_events(placed.collect(), path, header);
    Ok(())
}

fn place<'a>(
    source: &'a Found,
    from: &Offsets,
    signal: &Found,
    to: &Offsets,
    rate_hz: f64,
) -> Vec<Placed<'a>> {
    let ends = synchronised(&signal.timeline, to);
    let placed = source.markers.iter().filter_map(|(stamp, label)| {
        let recorded = Stamp {
            time: stamp.time + from.at(*stamp),
            ..*stamp
        };
        let index = segment_at(&ends, recorded, rate_hz)?;
        let segment = &signal.timeline.segments[index];
        // The offset changes so slowly that a rough time is enough to look it up.
        let rough = Stamp {
            time: recorded.time - to.at(segment.first),
            place: stamp.place.clamp(segment.first.place, segment.last.place),
        };
        let time = recorded.time - to.at(rough);

        // A marker that fell into a pause goes to the joint.
        let mut position = segment.position(time, rate_hz);
        if index > 0 {
            position = position.max(segment.first_sample as f64);
        }
        if index + 1 < ends.len() {
            position = position.min((segment.first_sample + segment.n_samples) as f64);
        }
        Some(Placed {
            label,
            segment: index,
            time,
            position,
        })
    });
    placed.collect()
}
