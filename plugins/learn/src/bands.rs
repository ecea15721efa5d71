//! Choosing band-power features for one person (Lotte 2008, §3.3.2 and §7.3).

use std::ops::Range;

use inion_math::stats::argmax;
use serde::{Deserialize, Serialize};

use crate::{
    Progress, Result,
    permutation::{self, separation},
    sample::{self, Sample, example_means},
    search,
    spectrum::{Spectrum, log_power},
};

/// The width of the bands that are tried, which begin at every whole frequency.
pub const NARROW_HZ: usize = 2;

const SIGNIFICANCE: f64 = 0.01;
const N_PERMUTATIONS: usize = 1000;

/// The floating search tries only this many narrow bands, those that separate best by themselves.
const MAX_CANDIDATES: usize = 120;

/// A feature: the log power of one channel in one band.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Band {
    pub channel: usize,
    pub hz: Range<usize>,
}

impl Band {
    pub fn log_power(&self, spectrum: &Spectrum) -> f64 {
        log_power(spectrum.power(self.channel, self.hz.clone()))
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.channel == other.channel
            && self.hz.start < other.hz.end
            && other.hz.start < self.hz.end
    }
}

/// A window's feature vector.
pub fn log_powers(bands: &[Band], spectrum: &Spectrum) -> Vec<f64> {
    bands.iter().map(|band| band.log_power(spectrum)).collect()
}

/// Statistical selection: tests each narrow band between the classes, merges neighbours with
/// p < 0.01, and, if `trims`, narrows each merged band for as long as it separates better.
///
/// Gives the best bands first, at most `counts.end`. When fewer than `counts.start` are
/// significant, the next best narrow bands fill the list.
pub fn select(
    windows: &[Sample<&Spectrum>],
    counts: Range<usize>,
    trims: bool,
    seed: u64,
    progress: Progress,
) -> Result<Vec<Band>> {
    let narrow = narrow_bands(windows);
    let examples = example_powers(windows, &narrow);
    let evidence = permutation::test_separations(&examples, N_PERMUTATIONS, seed, progress)?;

    let mut merged: Vec<Band> = Vec::new();
    let significant = narrow.iter().zip(&evidence);
    for (band, _) in significant.filter(|(_, evidence)| evidence.p_alone < SIGNIFICANCE) {
        match merged.last_mut() {
            Some(last) if last.overlaps(band) => last.hz.end = band.hz.end,
            _ => merged.push(band.clone()),
        }
    }
    let trimmed = merged.into_iter().map(|band| {
        let score = band_separation(&band, windows);
        if trims {
            trim(band, score, windows)
        } else {
            (band, score)
        }
    });
    let mut chosen = best_first(trimmed.collect());

    let separations = evidence.iter().map(|evidence| evidence.statistic);
    for band in best_first(narrow.into_iter().zip(separations).collect()) {
        if chosen.len() < counts.start && !chosen.iter().any(|old| old.overlaps(&band)) {
            chosen.push(band);
        }
    }
    chosen.truncate(counts.end);
    Ok(chosen)
}

/// The `count` narrow bands that a floating search finds best together.
pub fn search(
    windows: &[Sample<&Spectrum>],
    count: usize,
    progress: Progress,
) -> Result<Vec<Band>> {
    let rated = narrow_bands(windows).into_iter().map(|band| {
        let separation = band_separation(&band, windows);
        (band, separation)
    });
    let mut candidates = best_first(rated.collect());
    candidates.truncate(MAX_CANDIDATES);
    let samples = sample::map(windows, |spectrum| log_powers(&candidates, spectrum));
    let merit = search::HeldOutMerit::new(&samples);
    let subset = search::floating(candidates.len(), count, |s| merit.of(s), progress)?;
    Ok(subset.iter().map(|&i| candidates[i].clone()).collect())
}

fn narrow_bands(windows: &[Sample<&Spectrum>]) -> Vec<Band> {
    let Some(first) = windows.first() else {
        return Vec::new();
    };
    let cells = &first.value.cells_hz;
    let of_channel = |channel| {
        (cells.start..=cells.end - NARROW_HZ).map(move |low_hz| Band {
            channel,
            hz: low_hz..low_hz + NARROW_HZ,
        })
    };
    (0..first.value.n_channels).flat_map(of_channel).collect()
}

fn example_powers(windows: &[Sample<&Spectrum>], bands: &[Band]) -> Vec<Sample<Vec<f32>>> {
    example_means(windows, |spectrum| {
        let powers = bands.iter().map(|band| band.log_power(spectrum) as f32);
        powers.collect()
    })
}

fn band_separation(band: &Band, windows: &[Sample<&Spectrum>]) -> f64 {
    let value = |window: &Sample<&Spectrum>| (window.label.class, band.log_power(window.value));
    separation(&windows.iter().map(value).collect::<Vec<_>>())
}

fn trim(mut band: Band, mut score: f64, windows: &[Sample<&Spectrum>]) -> (Band, f64) {
    while band.hz.len() > NARROW_HZ {
        let Range { start, end } = band.hz;
        let narrower = [start + 1..end, start..end - 1].map(|hz| Band { hz, ..band });
        let scores = narrower.each_ref().map(|b| band_separation(b, windows));
        let side = argmax(&scores);
        if scores[side] <= score {
            break;
        }
        (band, score) = (narrower[side].clone(), scores[side]);
    }
    (band, score)
}

fn best_first(mut rated: Vec<(Band, f64)>) -> Vec<Band> {
    rated.sort_by(|a, b| b.1.total_cmp(&a.1));
    rated.into_iter().map(|(band, _)| band).collect()
}
