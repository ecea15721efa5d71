//! What the targets in `drivers/fuzz` call: each takes any bytes, and panics only on a fault.

use crate::{
    Reading, SourceChannel, Stream,
    live::{Delivery, Evidence, Timeline},
    lsl, serial,
};

pub struct Target {
    pub name: &'static str,
    pub run: fn(&[u8]),
    /// Sound inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const SERIAL: Target = Target {
    name: "serial",
    run: serial::fuzzing::run,
    seeds: serial::fuzzing::seeds,
};
pub const LSL_TEXT: Target = Target {
    name: "lsl_text",
    run: lsl::fuzzing::text,
    seeds: lsl::fuzzing::text_seeds,
};
pub const LSL_FEED: Target = Target {
    name: "lsl_feed",
    run: lsl::fuzzing::feed,
    seeds: lsl::fuzzing::feed_seeds,
};
pub const TIMELINE: Target = Target {
    name: "timeline",
    run: timeline,
    seeds: || Vec::from_iter((0..3).map(|kind| [vec![kind], [0, 20, 0].repeat(400)].concat())),
};
pub const TARGETS: [Target; 4] = [SERIAL, LSL_TEXT, LSL_FEED, TIMELINE];

/// After the first byte, each three are a sample: those skipped before it, the time since the last
/// one, and what else happens. However they come, each is delivered once at most, and in order.
fn timeline(bytes: &[u8]) {
    let Some((kind, steps)) = bytes.split_first() else {
        return;
    };
    let kinds = [
        Evidence::Counter { lap: 256 },
        Evidence::Arrival,
        Evidence::Stamps,
    ];
    let stream = Stream {
        rate_hz: 20.0,
        channels: vec![SourceChannel::voltage("Cz")],
        ..Stream::default()
    };
    let evidence = kinds[usize::from(*kind) % kinds.len()];
    let mut timeline = Timeline::new(&stream, evidence);
    let (steps, _) = steps.as_chunks();
    let mut time_s = 1000.0;
    for (number, &[skipped, stride, event]) in steps.iter().enumerate() {
        let stride_s = f64::from(stride as i8) / 400.0 * f64::from(1 + event / 64 * 20);
        time_s += if evidence == Evidence::Stamps {
            stride_s
        } else {
            stride_s.abs()
        };
        timeline.push(skipped.into(), time_s, vec![number as f32]);
        match event % 64 {
            1 => timeline.interrupt(inion_recordings::GapKind::Lost),
            2 => timeline.change_time_base(),
            3 | 4 => timeline.set_driven(event % 64 == 3),
            5..32 => {}
            _ => timeline.end_batch(),
        }
    }
    let mut last = -1.0;
    for delivery in timeline.take() {
        match delivery {
            Delivery::Reading(Reading::Samples(values)) => {
                for value in values {
                    assert!(std::mem::replace(&mut last, value) < value);
                }
            }
            Delivery::Reading(Reading::Clock(clock)) => {
                assert!(clock.time_s.is_finite() && (1.0..=400.0).contains(&clock.rate_hz));
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_seed_passes_whole_and_cut_short() {
        for target in TARGETS {
            let seeds = (target.seeds)();
            assert!(!seeds.is_empty(), "{}", target.name);
            for seed in seeds {
                let ends = (0..seed.len()).step_by(13).chain([seed.len()]);
                ends.for_each(|end| (target.run)(&seed[..end]));
            }
        }
    }
}
