//! All that is worked out from the references whenever they change.

use inion_math::{
    Matrix,
    csp::Csp,
    kernel::{congruence, gram},
    lda::{self, Shrinkage},
    linear::Linear,
    spd::{euclidean_mean, generalised_eigh},
    stats::{argmax, by_class},
};
use inion_sdk::{Result, Setup};

use super::{
    distance::{Distance, Signature},
    ica::principal,
    vote::{Ballot, Jury, Rules, Seat},
};
use super::{
    library::Reference,
    settings::{Classifier, Settings},
    space::{Cutter, Space, covariance},
};

const CSP_PAIRS: usize = 3;

/// The references under the two covariance distances.
struct Covariances {
    /// The spatial filters of `focus`, if any.
    filters: Option<Matrix>,
    riemann: Jury,
    mahalanobis: Jury,
}

pub struct ReferenceModel {
    space: Space,
    covariances: Covariances,
    /// The spatial filters learn from labels, so each reference is judged through ones made without it.
    folds: Vec<Covariances>,
    spearman: Jury,
    standard: Option<Standard>,
}

/// For each class, the `count` filters w with the greatest wᵀCₖw / wᵀCw, where Cₖ is its mean
/// covariance and C that of all. The result is an orthonormal basis of them, one in each row.
fn focus_filters(examples: &[(usize, &Matrix)], n_classes: usize, count: usize) -> Matrix {
    let mean = |class: Option<usize>| {
        let own = examples
            .iter()
            .filter(|(label, _)| class.is_none_or(|class| class == *label));
        let own: Vec<Matrix> = own.map(|(_, covariance)| (*covariance).clone()).collect();
        (!own.is_empty()).then(|| euclidean_mean(&own))
    };
    let pooled = mean(None).unwrap_or_default();
    let size = pooled.nrows();
    let count = count.min(size);
    let mut span = Matrix::zeros(size, size);
    for own in (0..n_classes).filter_map(|class| mean(Some(class))) {
        let vectors = generalised_eigh(&own, &pooled).vectors;
        span += gram(&vectors.columns(size - count, count).into());
    }
    principal(&span, n_classes * count).0
}

fn signature(filters: Option<&Matrix>, covariance: &Matrix, distance: Distance) -> Signature {
    let seen = filters.map_or_else(
        || covariance.clone(),
        |filters| congruence(filters, covariance),
    );
    match distance {
        Distance::Mahalanobis => Signature::mahalanobis(seen),
        _ => Signature::riemann(seen),
    }
}

impl ReferenceModel {
    /// Needs a reference of every class.
    pub fn fit(references: &[Reference], settings: &Settings, setup: &Setup) -> Result<Self> {
        let n_classes = setup.classes.len();
        let has = |class: &usize| references.iter().any(|one| one.segment.class == *class);
        if let Some(class) = (0..n_classes).find(|class| !has(class)) {
            let name = &setup.classes[class];
            return Err(format!("there is no reference of {name} yet; add a round"));
        }
        let signals: Vec<&[f32]> = references.iter().map(|one| &*one.segment.samples).collect();
        let space = Space::fit(&signals, settings, setup);
        let rules = Rules {
            n_classes,
            votes: settings.votes,
            tuple_weights: settings.tuple_weights,
            balance: settings.balance,
        };
        let seat = |one: &Reference| Seat {
            class: one.segment.class,
            round: one.round,
        };
        let jury = |distance, signatures| {
            Jury::new(
                distance,
                rules,
                references.iter().map(seat).collect(),
                signatures,
            )
        };
        let matrices: Vec<Matrix> = signals.iter().map(|one| space.covariance(one)).collect();
        let covariances = |left_out: Option<usize>| {
            let kept = (0..references.len()).filter(|index| Some(*index) != left_out);
            let kept: Vec<_> = kept
                .map(|one| (references[one].segment.class, &matrices[one]))
                .collect();
            let filters =
                (settings.focus > 0).then(|| focus_filters(&kept, n_classes, settings.focus));
            let [riemann, mahalanobis] = [Distance::Riemann, Distance::Mahalanobis].map(|kind| {
                let signatures = matrices
                    .iter()
                    .map(|one| signature(filters.as_ref(), one, kind));
                jury(kind, signatures.collect())
            });
            Covariances {
                filters,
                riemann,
                mahalanobis,
            }
        };
        let folds = (0..references.len()).filter(|_| settings.focus > 0);
        let ranks = signals
            .iter()
            .map(|one| Signature::spearman(&space.components(one)));
        let standard = (settings.classifier == Classifier::CspLda)
            .then(|| Standard::fit(references, Cutter::new(settings, setup), n_classes))
            .transpose()?;
        Ok(Self {
            covariances: covariances(None),
            folds: folds.map(Some).map(covariances).collect(),
            spearman: jury(Distance::Spearman, ranks.collect()),
            space,
            standard,
        })
    }

    fn jury<'a>(&'a self, covariances: &'a Covariances, distance: Distance) -> &'a Jury {
        match distance {
            Distance::Riemann => &covariances.riemann,
            Distance::Mahalanobis => &covariances.mahalanobis,
            Distance::Spearman => &self.spearman,
        }
    }

    /// The votes of all references but the absent ones.
    pub fn vote(&self, samples: &[f32], distance: Distance, absent: &[usize]) -> Option<Ballot> {
        let filters = self.covariances.filters.as_ref();
        let signal = match distance {
            Distance::Spearman => Signature::spearman(&self.space.components(samples)),
            _ => signature(filters, &self.space.covariance(samples), distance),
        };
        self.jury(&self.covariances, distance)
            .judge(&signal, absent)
    }

    /// The other references' votes on one of them, with one more left out if wished.
    pub fn vote_on(
        &self,
        reference: usize,
        distance: Distance,
        without: Option<usize>,
    ) -> Option<Ballot> {
        let covariances = self.folds.get(reference).unwrap_or(&self.covariances);
        self.jury(covariances, distance)
            .judge_reference(reference, without)
    }

    /// What the decoder makes of a stretch of signal.
    pub fn judge(&self, samples: &[f32], distance: Distance) -> Option<Ballot> {
        match &self.standard {
            Some(standard) => Some(standard.judge(samples)),
            None => self.vote(samples, distance, &[]),
        }
    }
}

/// The system that the paper's first group used: CSP and LDA on single epochs.
struct Standard {
    cutter: Cutter,
    csp: Csp,
    lda: Linear,
}

impl Standard {
    fn fit(references: &[Reference], cutter: Cutter, n_classes: usize) -> Result<Self> {
        let (mut covariances, mut labels) = (Vec::new(), Vec::new());
        for Reference { segment, .. } in references {
            covariances.extend(cutter.epochs(&segment.samples).iter().map(covariance));
            labels.resize(covariances.len(), segment.class);
        }
        let classes = by_class(&covariances, &labels, n_classes)?;
        let means: Vec<_> = classes.iter().map(|class| euclidean_mean(class)).collect();
        let csp = Csp::fit(&means, CSP_PAIRS, None);
        let features: Vec<_> = covariances.iter().map(|one| csp.features(one)).collect();
        let lda = lda::fit(&features, &labels, n_classes, Shrinkage::Auto)?;
        Ok(Self { cutter, csp, lda })
    }

    fn judge(&self, samples: &[f32]) -> Ballot {
        let covariances: Vec<_> = self.cutter.epochs(samples).iter().map(covariance).collect();
        let features = self.csp.features(&euclidean_mean(&covariances));
        let weights = self.lda.probabilities(&features);
        Ballot {
            best: argmax(&weights),
            weights,
            tuples: Vec::new(),
            members: Vec::new(),
        }
    }
}
