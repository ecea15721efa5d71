//! The workload decoder's parameters, and the bands and channels that follow from them.

use inion_sdk::{Result, Rows, choice, params};

const MAX_BANDS: usize = 12;

choice! {
    pub enum Kind { BandPower = "band-power", Fbcsp = "fbcsp", ThetaAlpha = "theta-alpha" }
}

choice! {
    pub enum Context { Off = "off", Practice = "practice", Recording = "recording" }
}

params! {
    pub struct Settings {
        /// band-power carries over between people; fbcsp is one person's; theta-alpha needs no calibration.
        model: Kind = Kind::BandPower;
        /// The signal that one reading uses.
        window_s: f64 = 2.0, 0.5..=10.0;
        /// Readings in a second.
        per_second: f64 = 2.0, 0.1..=16.0;
        /// Frequency bands in place of the model's own.
        bands: Rows = Rows::default(), columns ["low_hz", "high_hz"];
        /// A window that goes beyond this amplitude is an artefact; 0 means no limit.
        limit_uv: f64 = 150.0, 0.0..=1e6;
        /// A window whose 26-40 Hz power is this far above the usual is an artefact; 0 means no limit.
        muscle_db: f64 = 6.0, 0.0..=60.0;
        /// band-power: how far the LDA's covariance is pulled towards its diagonal.
        shrinkage: f64 = 0.5, 0.01..=1.0;
        /// fbcsp: pairs of spatial filters in each band.
        pairs: usize = 3, 1..=8;
        /// fbcsp: how many features mRMR keeps.
        features: usize = 18, 1..=200;
        /// fbcsp: the context to be invariant to; recording is all signal between calibration and fit.
        context: Context = Context::Practice;
        /// fbcsp: directions that are penalised in each band, at most a quarter of the channels.
        context_directions: usize = 3, 1..=16;
        /// fbcsp: the weight of that penalty.
        context_weight: f64 = 1e5, 0.0..=1e8;
        /// theta-alpha: where theta is measured; without any of them, the front of the head.
        theta_channels: Vec<String> = ["Fz", "F3", "F4"].map(String::from).into();
        /// theta-alpha: where alpha is measured; without any of them, the back of the head.
        alpha_channels: Vec<String> = ["Pz", "P3", "P4"].map(String::from).into();
    }
}

impl Settings {
    pub fn check(&self) -> Result {
        if self.context == Context::Recording && self.model != Kind::Fbcsp {
            return Err(format!(
                "context regularises spatial filters, and {} has none; set model=fbcsp",
                self.model.word()
            ));
        }
        if self.model == Kind::ThetaAlpha && ![0, 2].contains(&self.bands.0.len()) {
            return Err("theta-alpha takes two bands, theta first".into());
        }
        if self.model == Kind::BandPower && self.bands.0.len() == 1 {
            return Err(
                "band-power compares bands with each other, so it needs two or more".into(),
            );
        }
        if self.bands.0.len() > MAX_BANDS {
            return Err(format!("bands has more than {MAX_BANDS} rows"));
        }
        Ok(())
    }

    pub fn bands_hz(&self) -> Result<Vec<[f64; 2]>> {
        let (theta, alpha) = ([4.0, 8.0], [8.0, 13.0]);
        match self.model {
            _ if !self.bands.0.is_empty() => crate::spectral::read_bands(&self.bands),
            Kind::BandPower => Ok(vec![[1.0, 4.0], theta, alpha, [13.0, 30.0]]),
            Kind::ThetaAlpha => Ok(vec![theta, alpha]),
            Kind::Fbcsp => Ok(vec![
                [1.0, 3.0],
                [4.0, 6.0],
                [7.0, 13.0],
                [14.0, 25.0],
                [26.0, 40.0],
            ]),
        }
    }
}
