//! What is the same for all formats: judging the channels of a file, and gathering its events.

use std::path::Path;

use anyhow::Result;

use crate::channel::{Codes, Preview};
use crate::decoder::{Decoder, Opened};
use crate::events::{EventList, Usage};
use crate::header::{check_channel_count, check_rate};
use crate::reader::Reader;
use crate::triggers::Triggers;
use crate::{ChannelKind, ReadOptions, bids, events, resolve};

/// Channels are judged by this much of their beginning, unless that is too many values.
const PREVIEW_S: f64 = 20.0;
const MAX_PREVIEW_VALUES: usize = 1 << 19;

pub(crate) fn reader(path: &Path, mut opened: Opened, options: &ReadOptions) -> Result<Reader> {
    check_channel_count(opened.channels.len())?;
    check_rate(opened.header.rate_hz)?;
    let annotations = EventList::annotations(&mut opened.header, opened.is_own_export);
    opened.lists.splice(..0, annotations);
    bids::apply_sidecars(path, &mut opened, options);

    let preview = preview(&mut opened)?;
    let factors = resolve::channels(&opened.channels, &preview, options, &mut opened.header)?;
    add_triggers(&mut opened, options)?;
    opened.decoder.scale(&factors);

    let mut header = opened.header;
    events::join(opened.lists, options, &mut header)?;
    header.add_cuts(opened.joints);
    header.tidy_events();
    header.check_polarity();
    let first = preview.first_values(&factors);
    Ok(Reader::new(path, header, opened.decoder, first))
}

fn preview(opened: &mut Opened) -> Result<Preview> {
    let n_channels = opened.channels.len();
    let n_samples = ((PREVIEW_S * opened.header.rate_hz) as u64)
        .max(1000)
        .min((MAX_PREVIEW_VALUES / n_channels) as u64)
        .min(opened.header.n_samples);
    let mut samples = Vec::new();
    for_each_sample(&mut *opened.decoder, n_channels, n_samples, |_, values| {
        samples.extend_from_slice(values);
    })?;
    Ok(Preview::of(&samples, n_channels))
}

/// Adds a list of events for each trigger channel, all found in one pass.
fn add_triggers(opened: &mut Opened, options: &ReadOptions) -> Result<()> {
    let (header, n_samples) = (&opened.header, opened.header.n_samples);
    let is_trigger = |&index: &usize| {
        let channel = &header.channels[index];
        let is_listed = || opened.lists.iter().any(|list| list.name == channel.name);
        (channel.kind == ChannelKind::Trigger || options.wants_events_of(&channel.name))
            && !is_listed()
    };
    let channels: Vec<usize> = (0..header.channels.len()).filter(is_trigger).collect();
    if channels.is_empty() {
        return Ok(());
    }
    let mut only = opened.decoder.only(&channels);
    let (decoder, width, columns) = match &mut only {
        Some(only) => (only, channels.len(), (0..channels.len()).collect()),
        None => (&mut opened.decoder, header.channels.len(), channels.clone()),
    };
    let codes = Vec::from_iter(channels.iter().map(|&at| opened.channels[at].codes));
    let mut found = Vec::from_iter(channels.iter().map(|_| Triggers::one_of(channels.len())));
    for_each_sample(&mut **decoder, width, n_samples, |sample, values| {
        for ((triggers, &column), &codes) in found.iter_mut().zip(&columns).zip(&codes) {
            let value = f64::from(values[column]);
            triggers.push(match codes {
                Codes::Rounded => value.round(),
                _ => value,
            });
        }
        if sample % 65_536 == 0 {
            (options.progress).report("Finding triggers", sample, n_samples);
        }
    })?;

    for ((triggers, index), codes) in found.into_iter().zip(channels).zip(codes) {
        let name = opened.header.channels[index].name.clone();
        let events = triggers.events(&name, &mut opened.header);
        let is_told = options.kind_of(&name).is_some();
        let usage = match codes == Codes::Status || is_told {
            true => Usage::Always,
            false => Usage::Triggers,
        };
        opened.lists.push(EventList::new(name, events, usage));
    }
    Ok(())
}

/// Visits the first samples, and goes back to the start.
fn for_each_sample(
    decoder: &mut dyn Decoder,
    n_channels: usize,
    n_samples: u64,
    mut visit: impl FnMut(u64, &[f32]),
) -> Result<()> {
    let (mut block, mut position) = (Vec::new(), 0);
    while position < n_samples {
        block.clear();
        decoder.decode(&mut block)?;
        if block.is_empty() {
            break;
        }
        for (sample, values) in (position..n_samples).zip(block.chunks_exact(n_channels)) {
            visit(sample, values);
        }
        position += (block.len() / n_channels) as u64;
    }
    decoder.rewind()
}
