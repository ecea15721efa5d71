//! Samples as text: the exports of headsets and their programs, and plain tables.

mod clock;
mod markers;
mod plan;
mod samples;
mod survey;
mod timing;
mod top;
mod unnamed;

use std::path::Path;

use anyhow::Result;

use crate::decoder::{Decoder, Opened};
use crate::header::check_channel_count;
use crate::text::rows::Dialect;
use crate::{Header, ReadOptions};
use plan::Plan;
use samples::Samples;
use survey::Survey;
use top::Top;

const MANY_CHANNELS: u64 = 64;
/// Mind Monitor, for one, writes a row a second unless it is told otherwise.
const LEAST_EEG_RATE_HZ: f64 = 30.0;

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Opened> {
    let top = Top::read(path, Dialect::of(path)?)?;
    let mut header = Header::default();
    if top.has_row_of_zeros {
        header.warn("the first row holds only zeros, even for its time, and was left out");
    }
    let plan = Plan::of(&top, options, &mut header)?;
    let channels = plan.channels();
    check_channel_count(channels.len())?;

    let mut samples = Samples::open(&top, &plan)?;
    let survey = Survey::take(&mut samples, &plan, options, &mut header)?;
    samples.rewind()?;
    if channels.len() as u64 > header.n_samples.max(MANY_CHANNELS) {
        header.warn(
            "it has more channels than samples: samples belong in rows, and channels in columns",
        );
    }
    if plan.is_of_headset && header.rate_hz < LEAST_EEG_RATE_HZ {
        header.warn(format!(
            "at {} Hz it holds only single values of the EEG, and no rhythms: set the program to \
             record every sample",
            header.rate_hz
        ));
    }
    Ok(Opened {
        lists: survey.lists,
        joints: survey.joints,
        ..Opened::new(header, channels, samples)
    })
}
