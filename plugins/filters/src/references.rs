//! Spatial references (McFarland et al. 1997).

use inion_math::montage;
use inion_sdk::{Description, Input, Layout, Output, Plugin, Result, Setup, params};

/// The mean of some channels of one sample.
fn mean(sample: &[f32], channels: &[usize]) -> f64 {
    let sum: f64 = channels
        .iter()
        .map(|&channel| f64::from(sample[channel]))
        .sum();
    sum / channels.len().max(1) as f64
}

fn find(setup: &Setup, names: &[String]) -> Result<Vec<usize>> {
    names
        .iter()
        .map(|name| setup.channel(&montage::canonical(name)))
        .collect()
}

params! {
    pub struct Average {
        /// Channels to keep out of the average, such as a loose electrode.
        exclude: Vec<String> = Vec::new();
    }
}

pub struct CommonAverage {
    n_channels: usize,
    eeg: Vec<usize>,
    averaged: Vec<usize>,
}

impl Plugin for CommonAverage {
    type Params = Average;

    fn describe() -> Description {
        let about = "Subtracts the mean of the EEG channels from each";
        Description::filter("common-average", about)
    }

    fn new(average: Average, setup: &Setup) -> Result<Self> {
        let (channels, excluded) = (setup.channels(), find(setup, &average.exclude)?);
        let eeg: Vec<usize> = (0..channels.len())
            .filter(|&index| channels[index].kind == "eeg")
            .collect();
        let mut averaged = eeg.clone();
        averaged.retain(|channel| !excluded.contains(channel));
        if averaged.len() < 2 {
            return Err(format!(
                "a common average needs two EEG channels or more, and there are {}",
                averaged.len()
            ));
        }
        Ok(Self {
            n_channels: channels.len(),
            eeg,
            averaged,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        output.signal = input.signal().to_vec();
        for sample in output.signal.chunks_exact_mut(self.n_channels) {
            let average = mean(sample, &self.averaged);
            for &channel in &self.eeg {
                sample[channel] = (f64::from(sample[channel]) - average) as f32;
            }
        }
        Ok(())
    }
}

params! {
    pub struct Surround {
        /// The channels to put out; none means all, those of unknown place being left as they are.
        centres: Vec<String> = Vec::new();
        /// How many of the nearest channels are averaged.
        neighbours: usize = 4, 1..=16;
    }
}

pub struct Laplacian {
    n_channels: usize,
    /// Each centre, with its neighbours.
    derivations: Vec<(usize, Vec<usize>)>,
}

impl Plugin for Laplacian {
    type Params = Surround;

    fn describe() -> Description {
        let about = "Subtracts the mean of its nearest neighbours from a channel";
        Description::filter("laplacian", about)
    }

    fn new(surround: Surround, setup: &Setup) -> Result<Self> {
        let channels = setup.channels();
        let places: Vec<_> = channels
            .iter()
            .map(|channel| channel.position.map(|at| [at.x, at.y, at.z]))
            .collect();
        if places.iter().flatten().count() < 2 {
            return Err(
                "a Laplacian needs two channels or more with 10-10 names, such as C3".into(),
            );
        }
        let mut centres = find(setup, &surround.centres)?;
        if let Some(&lost) = centres.iter().find(|&&centre| places[centre].is_none()) {
            return Err(format!(
                "the place of {} is unknown; give it a 10-10 name",
                channels[lost].name
            ));
        }
        if centres.is_empty() {
            centres.extend(0..channels.len());
        }
        let derive = |centre| {
            (
                centre,
                montage::nearest(&places, centre, surround.neighbours),
            )
        };
        Ok(Self {
            n_channels: channels.len(),
            derivations: centres.into_iter().map(derive).collect(),
        })
    }

    fn layout(&self, setup: &Setup) -> Layout {
        let centres = self
            .derivations
            .iter()
            .map(|(centre, _)| setup.channels()[*centre].clone());
        Layout::channels(centres.collect())
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        output
            .signal
            .reserve(input.span.len() * self.derivations.len());
        for sample in input.signal().chunks_exact(self.n_channels) {
            output
                .signal
                .extend(self.derivations.iter().map(|(centre, neighbours)| {
                    (f64::from(sample[*centre]) - mean(sample, neighbours)) as f32
                }));
        }
        Ok(())
    }
}
