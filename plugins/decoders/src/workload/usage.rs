//! The windows that stand for the context of use.

use super::model::Bands;

/// More windows than this are thinned out, which bounds the memory of a long recording.
const MAX_WINDOWS: usize = 400;

/// An evenly spaced sample of the windows in which the index is to be used.
#[derive(Default)]
pub struct Usage {
    pub windows: Vec<Bands>,
    n_offered: usize,
    n_halvings: u32,
}

impl Usage {
    pub fn offer(&mut self, window: Bands) {
        if self.n_offered.is_multiple_of(1 << self.n_halvings) {
            self.windows.push(window);
        }
        self.n_offered += 1;
        if self.windows.len() > MAX_WINDOWS {
            self.windows = self.windows.drain(..).step_by(2).collect();
            self.n_halvings += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_recording_is_thinned_evenly() {
        let mut usage = Usage::default();
        for start in 0..3000 {
            usage.offer(Bands {
                powers: vec![vec![f64::from(start)]],
                covariances: Vec::new(),
            });
        }
        let starts: Vec<u64> = usage
            .windows
            .iter()
            .map(|kept| kept.powers[0][0] as u64)
            .collect();
        assert_eq!(starts, (0..3000).step_by(8).collect::<Vec<_>>());
    }
}
