//! Decoders that draw on other people's trials (Lotte 2015). Each person is a list of trials.

use inion_learn::sample;
use inion_math::{
    Matrix, Vector,
    covariance::{centre, ledoit_wolf_of, shrink},
    csp::Csp,
    kernel::dot,
    lda::{self, Shrinkage},
    linear::Linear,
    spd::{Tangent, euclidean_mean, inverse},
    stats::by_class,
};
use inion_sdk::{Result, decoder::samples};

use super::member::{Member, Recipe, features};
use crate::motor::Trial;

/// The shares that the participant's own covariance gets, one for each member.
const OWN_SHARES: [f64; 9] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

/// Σₛ Cₛ/δ(C, Cₛ), with the weights scaled to add up to 1.
fn similar(own: &Matrix, others: &[Matrix]) -> Matrix {
    let from = Tangent::at(&shrink(own.clone(), 0.01));
    let closeness = |other: &Matrix| {
        from.distance(&shrink(other.clone(), 0.01))
            .max(1e-9)
            .recip()
    };
    let weights: Vec<f64> = others.iter().map(closeness).collect();
    let scale = others.len() as f64 / weights.iter().sum::<f64>();
    let weighted = others
        .iter()
        .zip(weights)
        .map(|(other, weight)| other * (weight * scale));
    euclidean_mean(&weighted.collect::<Vec<_>>())
}

/// The class means (features × classes) of some trials, and their covariance within classes.
fn moments(csp: &Csp, trials: &[Trial], n_classes: usize) -> Result<(Matrix, Matrix)> {
    let (features, classes) = features(csp, trials);
    let size = csp.filters.nrows();
    let (mut means, mut residuals) = (Vec::new(), Vec::new());
    for class in by_class(&features, &classes, n_classes)? {
        let mut examples = Matrix::from_vec(size, class.len(), class.concat());
        means.extend(centre(&mut examples));
        residuals.extend_from_slice(examples.as_slice());
    }
    let covariance = ledoit_wolf_of(Matrix::from_vec(size, features.len(), residuals));
    Ok((Matrix::from_vec(size, n_classes, means), covariance))
}

/// Multi-user covariances: λ·own + (1 − λ)·similar, in both CSP and LDA. The members for each λ
/// are averaged. Other people's covariances are first scaled to the participant's total power.
pub fn multi_user(recipe: &Recipe, own: &[Trial], people: &[Vec<Trial>]) -> Result<Member> {
    let n_classes = recipe.n_classes;
    let own_means = recipe.class_means(own)?;
    let power = |means: &[Matrix]| means.iter().map(Matrix::trace).sum::<f64>().max(1e-30);
    let mut by_class = vec![Vec::new(); n_classes];
    for person in people {
        let means = recipe.class_means(person)?;
        let scale = power(&own_means) / power(&means);
        by_class
            .iter_mut()
            .zip(means)
            .for_each(|(class, mean)| class.push(mean * scale));
    }
    let priors: Vec<Matrix> = own_means
        .iter()
        .zip(&by_class)
        .map(|(own, others)| similar(own, others))
        .collect();

    let member = |share: f64| {
        let blend = |own: &Matrix, prior: &Matrix| own * share + prior * (1.0 - share);
        let blended: Vec<Matrix> = own_means
            .iter()
            .zip(&priors)
            .map(|(own, prior)| blend(own, prior))
            .collect();
        let csp = recipe.filters(&blended);
        let (mut contrasts, covariance) = moments(&csp, own, n_classes)?;
        let others = people
            .iter()
            .map(|person| Ok(moments(&csp, person, n_classes)?.1));
        let others: Vec<Matrix> = others.collect::<Result<_>>()?;
        let precision = inverse(&blend(&covariance, &similar(&covariance, &others)));
        let middle = Vector::from_vec(centre(&mut contrasts));
        let class = |class: usize| {
            let contrast = contrasts.column(class).into_owned();
            let weights = &precision * &contrast;
            let bias = -dot(weights.as_slice(), (&middle + contrast / 2.0).as_slice());
            (weights.as_slice().to_vec(), bias)
        };
        let (weights, biases) = (0..n_classes).map(class).unzip();
        let linear = Linear { weights, biases };
        Ok(Member { csp, linear })
    };
    let members: Vec<Member> = OWN_SHARES.into_iter().map(member).collect::<Result<_>>()?;
    let average = |class: usize| {
        let share = |input: usize| f64::from(input % n_classes == class) / members.len() as f64;
        (0..members.len() * n_classes).map(share).collect()
    };
    let top = Linear {
        weights: (0..n_classes).map(average).collect(),
        biases: vec![0.0; n_classes],
    };
    Ok(Member::merge(&members, &top))
}

/// One member for each person, and an LDA on what all of them make of everyone's windows.
pub fn ensemble(recipe: &Recipe, people: &[Vec<Trial>]) -> Result<Member> {
    let members: Vec<Member> = people
        .iter()
        .map(|person| recipe.fit(person))
        .collect::<Result<_>>()?;
    let everyone = people.concat();
    let (stacked, classes) = sample::columns(&sample::map(&samples(&everyone), |window| {
        members
            .iter()
            .flat_map(|member| member.scores(window))
            .collect()
    }));
    let top = lda::fit(&stacked, &classes, recipe.n_classes, Shrinkage::Auto)?;
    Ok(Member::merge(&members, &top))
}

/// The price of each channel: one over its mean absolute weight in other people's filters, each
/// filter having unit length (Lotte and Guan 2011).
pub fn prices(recipe: &Recipe, people: &[Vec<Trial>], n_channels: usize) -> Result<Vec<f64>> {
    let mut sums = vec![1e-3; n_channels];
    for person in people {
        for filter in recipe
            .filters(&recipe.class_means(person)?)
            .filters
            .row_iter()
        {
            let length = filter.norm().max(1e-30);
            sums.iter_mut()
                .zip(filter.iter())
                .for_each(|(sum, weight)| *sum += weight.abs() / length);
        }
    }
    Ok(sums.into_iter().map(f64::recip).collect())
}
