//! Reporting on long work, and giving it up.

use crate::Result;

/// A part of a long piece of work.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    listener: fn(f32, &str) -> bool,
    from: f64,
    to: f64,
}

impl Progress {
    /// Nobody listens, and nobody cancels.
    pub const SILENT: Self = Self::new(|_, _| true);

    /// The whole work. The listener gets the share done, and says whether to go on.
    pub const fn new(listener: fn(f32, &str) -> bool) -> Self {
        Self {
            listener,
            from: 0.0,
            to: 1.0,
        }
    }

    /// The stretch between two shares of this part.
    pub fn part(self, from: f64, to: f64) -> Self {
        Self {
            from: self.at(from),
            to: self.at(to),
            ..self
        }
    }

    /// One of `count` equal stretches.
    pub fn nth(self, index: usize, count: usize) -> Self {
        self.part(
            index as f64 / count as f64,
            (index + 1) as f64 / count as f64,
        )
    }

    /// Says that this part begins, or fails if the operator has cancelled.
    pub fn report(self, what: &str) -> Result {
        let goes_on = (self.listener)(self.from as f32, what);
        goes_on
            .then_some(())
            .ok_or_else(|| "the fit was cancelled".into())
    }

    fn at(self, share: f64) -> f64 {
        self.from + share * (self.to - self.from)
    }
}
