//! Descriptive statistics. Those of no values are 0, never NaN.

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

/// The mean of each column of some rows; empty without rows.
pub fn column_means<R: AsRef<[f64]>>(rows: impl IntoIterator<Item = R>) -> Vec<f64> {
    let (mut sums, mut count) = (Vec::new(), 0.0);
    for row in rows {
        sums.resize(row.as_ref().len(), 0.0);
        crate::kernel::add_scaled(&mut sums, 1.0, row.as_ref());
        count += 1.0;
    }
    sums.into_iter().map(|sum| sum / count).collect()
}

/// Σ(x − m)²/n, as in NumPy.
pub fn variance(values: &[f64]) -> f64 {
    let mean = mean(values);
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    squares / values.len().max(1) as f64
}

/// The root of [`variance`].
pub fn standard_deviation(values: &[f64]) -> f64 {
    variance(values).sqrt()
}

/// The indices of the values, from the least to the greatest. Ties keep their order.
pub fn order(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

/// The values, from the least to the greatest.
pub fn sorted(values: &[f64]) -> Vec<f64> {
    order(values)
        .into_iter()
        .map(|index| values[index])
        .collect()
}

/// The index of the first greatest value.
pub fn argmax(values: &[f64]) -> usize {
    let better = |best: usize, index: usize| {
        if values[index] > values[best] {
            index
        } else {
            best
        }
    };
    (0..values.len()).fold(0, better)
}

pub fn median(values: &[f64]) -> f64 {
    percentile(values, 50.0)
}

/// The percentile, from 0 to 100, interpolated linearly as in NumPy.
pub fn percentile(values: &[f64], percent: f64) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    let sorted = sorted(values);
    let place = (percent / 100.0).clamp(0.0, 1.0) * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[place as usize], sorted[place.ceil() as usize]);
    below + (above - below) * place.fract()
}

/// Ranks from 1; equal values share the mean of their ranks.
pub fn ranks(values: &[f64]) -> Vec<f64> {
    let mut ranks = vec![0.0; values.len()];
    let mut n_below = 0;
    for tied in order(values).chunk_by(|&a, &b| values[a] == values[b]) {
        for &index in tied {
            ranks[index] = n_below as f64 + (tied.len() + 1) as f64 / 2.0;
        }
        n_below += tied.len();
    }
    ranks
}

/// Pearson's r. None when either series is constant, or their lengths differ.
pub fn pearson(x: &[f64], y: &[f64]) -> Option<f64> {
    let varies = |values: &[f64]| values.iter().any(|value| *value != values[0]);
    if x.len() != y.len() || !varies(x) || !varies(y) {
        return None;
    }
    let (x_mean, y_mean) = (mean(x), mean(y));
    let products: f64 = x
        .iter()
        .zip(y)
        .map(|(x, y)| (x - x_mean) * (y - y_mean))
        .sum();
    let r = products / (x.len() as f64 * standard_deviation(x) * standard_deviation(y));
    r.is_finite().then(|| r.clamp(-1.0, 1.0))
}

/// Spearman's ρ: Pearson's r of the ranks.
pub fn spearman(x: &[f64], y: &[f64]) -> Option<f64> {
    pearson(&ranks(x), &ranks(y))
}

/// exp(xᵢ)/Σexp(xⱼ). No share is exactly 0, so their logarithms are finite.
pub fn softmax(scores: &[f64]) -> Vec<f64> {
    let top = scores.iter().copied().fold(f64::MIN, f64::max);
    let share = |score: &f64| (score - top).max(-700.0).exp();
    let mut shares: Vec<f64> = scores.iter().map(share).collect();
    let total: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= total);
    shares
}

/// The items at these indices.
pub fn pick<T: Clone>(items: &[T], indices: &[usize]) -> Vec<T> {
    indices.iter().map(|&index| items[index].clone()).collect()
}

/// The items of each class, or an error if a class has none.
pub fn by_class<T: Clone>(
    items: &[T],
    labels: &[usize],
    n_classes: usize,
) -> Result<Vec<Vec<T>>, String> {
    if n_classes < 2 {
        return Err(format!(
            "a decoder needs two classes or more, not {n_classes}"
        ));
    }
    let members = |class: usize| {
        if !labels.contains(&class) {
            return Err(format!(
                "class {} of {n_classes} has no examples",
                class + 1
            ));
        }
        let own = items
            .iter()
            .zip(labels)
            .filter(|(_, label)| **label == class);
        Ok(own.map(|(item, _)| item.clone()).collect())
    };
    (0..n_classes).map(members).collect()
}
