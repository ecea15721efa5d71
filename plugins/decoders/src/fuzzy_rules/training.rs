//! From labelled spectra to features and rules, with an honest estimate of how well they do.

use inion_learn::{
    Progress, Result, bands,
    fuzzy::Design,
    sample::{self, Sample},
    spectrum::Spectrum,
    validation::{Folds, cross_validate},
};

use crate::fuzzy_rules::{
    expert::Scope,
    feature::{self, Feature},
    furia::Furia,
    lead_field::LeadField,
    model::{Accuracy, RuleModel},
    settings::{Features, Settings},
    sloreta::Sloreta,
};

/// Voxel powers held at once, at four bytes each.
const MAX_ACTIVITY: usize = 24_000_000;
const MAX_WINDOWS_PER_CLASS: usize = 600;

pub struct Trainer {
    pub settings: Settings,
    pub scope: Scope,
    /// For FuRIA features.
    pub head: Option<(LeadField, Sloreta)>,
    pub seed: u64,
}

/// A spectrum, with the power of every voxel if there is a head.
type Window<'a> = (&'a Spectrum, &'a [f32]);

impl Trainer {
    /// How many windows of one class fit in memory.
    pub fn capacity(&self) -> usize {
        let n_voxels = self.head.as_ref().map_or(1, |head| head.0.voxels.len());
        let per_window = n_voxels * self.scope.cells_hz.len() * self.scope.classes.len();
        (MAX_ACTIVITY / per_window).clamp(1, MAX_WINDOWS_PER_CLASS)
    }

    pub fn train(&self, spectra: &[Sample<&Spectrum>], progress: Progress) -> Result<RuleModel> {
        let mut activities = vec![Vec::new(); spectra.len()];
        if let Some((_, inverse)) = &self.head {
            for (index, activity) in activities.iter_mut().enumerate() {
                let part = progress.part(0.0, 0.2).nth(index, spectra.len());
                part.report("finding the sources")?;
                *activity = inverse.activity(spectra[index].value);
            }
        }
        let windows = spectra
            .iter()
            .zip(&activities)
            .map(|(spectrum, activity)| Sample {
                label: spectrum.label,
                value: (spectrum.value, &activity[..]),
            });
        let windows: Vec<Sample<Window>> = windows.collect();

        let n_folds = self.settings.nested_folds;
        let middle = 1.0 - 0.8 / (n_folds + 1) as f64;
        let folds = Folds::for_tuning(&windows, n_folds);
        let held_out = cross_validate(
            &windows,
            &folds,
            progress.part(0.2, middle),
            |train, test, part| {
                let model = self.train_once(train, part)?;
                Ok(sample::map(test, |window| model.scores(window.0)))
            },
        )?;
        let mut model = self.train_once(&windows, progress.part(middle, 1.0))?;
        model.unbiased = (!held_out.is_empty()).then(|| Accuracy::of(&held_out));
        Ok(model)
    }

    fn train_once(&self, windows: &[Sample<Window>], progress: Progress) -> Result<RuleModel> {
        let (features, guessed) = self.features(windows, progress.part(0.0, 0.9))?;
        progress.part(0.9, 1.0).report("learning the rules")?;
        let samples = sample::map(windows, |window| feature::values(&features, window.0));
        let n_classes = self.scope.classes.len();
        let design = Design::choose(&samples, n_classes, self.settings.rules_per_class);
        let mut model = RuleModel::new(self.scope.clone(), features, samples, &design);
        model.guessed = guessed;
        Ok(model)
    }

    /// Also says whether the regions are only a best guess.
    fn features(
        &self,
        windows: &[Sample<Window>],
        progress: Progress,
    ) -> Result<(Vec<Feature>, bool)> {
        let (settings, n_classes) = (&self.settings, self.scope.classes.len());
        if let Some((field, inverse)) = &self.head {
            let furia = Furia {
                voxels: &field.voxels,
                settings,
                n_classes,
                seed: self.seed,
            };
            let found = furia.learn(&sample::map(windows, |window| window.1), progress)?;
            let feature = |region| Feature::of_region(region, settings.low_hz, field, inverse);
            return Ok((
                found.regions.iter().map(feature).collect(),
                found.alpha.is_none(),
            ));
        }
        let spectra = sample::map(windows, |window| window.0);
        let bands = match settings.features {
            Features::Search => bands::search(&spectra, settings.max_features, progress)?,
            _ => bands::select(
                &spectra,
                n_classes..settings.max_features,
                true,
                self.seed,
                progress,
            )?,
        };
        let feature = |band| Feature::of_band(band, &self.scope.channels);
        Ok((bands.into_iter().map(feature).collect(), false))
    }
}
