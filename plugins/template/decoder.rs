//! A decoder that learns each class's mean log power, and names the nearest.

use inion_sdk::{Result, Setup, decoder::*, math::stats::mean};

pub struct Loudness {
    n_classes: usize,
}

impl Method for Loudness {
    const NAME: &str = "my-plugin";
    const ABOUT: &str = "Chooses the class whose mean power is nearest";
    type Params = ();
    type Measurement = f64;
    type Model = Vec<f64>;

    fn new((): (), setup: &Setup, _: &mut Config) -> Result<Self> {
        Ok(Self {
            n_classes: setup.classes.len(),
        })
    }

    fn measure(&mut self, window: Window) -> Option<f64> {
        let energy: f64 = window.samples.iter().map(|&x| f64::from(x).powi(2)).sum();
        Some((energy / window.samples.len() as f64 + 1e-9).ln())
    }

    fn fit(&self, trials: &[Trial<f64>], _: Progress) -> Result<Vec<f64>> {
        let of_class = |class| trials.iter().filter(move |trial| trial.class == class);
        let powers = |class| Vec::from_iter(of_class(class).flat_map(Trial::values).copied());
        Ok((0..self.n_classes)
            .map(|class| mean(&powers(class)))
            .collect())
    }

    fn scores(&self, means: &Vec<f64>, power: &f64) -> Vec<f64> {
        means.iter().map(|mean| -(power - mean).abs()).collect()
    }
}

inion_sdk::bundle!(Decoder<Loudness>);

#[cfg(test)]
mod tests {
    use inion_sdk::{
        EventKind,
        testing::{Rig, setup},
    };

    use super::*;

    #[test]
    fn a_loud_signal_is_told_from_a_quiet_one() {
        let setup = setup(100.0, &["Cz"], &["quiet", "loud"]);
        let mut rig = Rig::<Decoder<Loudness>>::new((), &setup);
        for (class, height) in [("quiet", 1.0), ("loud", 3.0)].repeat(3) {
            rig.teach(class, 200);
            rig.feed(&[height, -height].repeat(100));
        }
        rig.send(EventKind::Fit);
        rig.feed(&[2.5, -2.5].repeat(100));
        assert_eq!(rig.metric("cv_accuracy"), 1.0);
        assert_eq!(rig.output.decisions.last().unwrap().class, Some(1));
    }
}
