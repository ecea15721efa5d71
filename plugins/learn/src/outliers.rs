//! Gross outliers among training windows, such as a corrupt sample and the ringing after it.

use inion_math::stats::sorted;

use crate::sample::{Sample, n_classes};

/// A class's own median counts up to this many times the median of all classes. A class can be
/// louder than the others, but a class of one corrupt example must not vouch for itself.
const LOUDEST_CLASS: f64 = 10.0;
/// A column is measured against at least this share of the typical column, so that a channel that
/// was flat for most of the time does not turn the rest of the time into outliers.
const QUIETEST_COLUMN: f64 = 0.2;

/// For each window, whether any of its sizes is over `ratio` times the median of that size in its
/// class. The sizes are not negative and share a unit, such as each channel's range.
pub fn too_large(windows: &[Sample<&[f64]>], ratio: f64) -> Vec<bool> {
    let overall = medians(windows, None);
    let floor = QUIETEST_COLUMN * lower_median(&overall);
    let limits = |class: usize| -> Vec<f64> {
        let pairs = medians(windows, Some(class)).into_iter().zip(&overall);
        let usual = pairs.map(|(own, all)| own.min(LOUDEST_CLASS * all).max(floor));
        usual.map(|usual| ratio * usual).collect()
    };
    let limits: Vec<Vec<f64>> = (0..n_classes(windows)).map(limits).collect();
    let is_outlier = |window: &Sample<&[f64]>| {
        let mut pairs = window.value.iter().zip(&limits[window.label.class]);
        pairs.any(|(size, &limit)| !size.is_finite() || limit > 0.0 && *size > limit)
    };
    windows.iter().map(is_outlier).collect()
}

/// For each window, whether any feature lies over `ratio` robust standard deviations (1.48 median
/// absolute deviations) from the median of its class. It takes four windows of a class to tell.
pub fn too_far(windows: &[Sample<&[f64]>], ratio: f64) -> Vec<bool> {
    let mut found = vec![false; windows.len()];
    for class in 0..n_classes(windows) {
        let mut own: Vec<usize> = (0..windows.len()).collect();
        own.retain(|&index| windows[index].label.class == class);
        for (column, centre) in medians(windows, Some(class)).into_iter().enumerate() {
            let distance = |&index: &usize| (windows[index].value[column] - centre).abs();
            let limit = 1.48 * ratio * lower_median(&own.iter().map(distance).collect::<Vec<_>>());
            for index in own.iter().filter(|_| own.len() >= 4 && limit > 0.0) {
                found[*index] |= distance(index) > limit;
            }
        }
    }
    found
}

/// Of each column, in one class or in all.
fn medians(windows: &[Sample<&[f64]>], class: Option<usize>) -> Vec<f64> {
    let own = || (windows.iter()).filter(|w| class.is_none_or(|class| w.label.class == class));
    let median = |column: usize| lower_median(&own().map(|w| w.value[column]).collect::<Vec<_>>());
    let n_columns = own().map(|window| window.value.len()).min();
    (0..n_columns.unwrap_or(0)).map(median).collect()
}

/// Of two values, the lesser.
fn lower_median(values: &[f64]) -> f64 {
    let middle = values.len().saturating_sub(1) / 2;
    sorted(values).get(middle).copied().unwrap_or(0.0)
}
