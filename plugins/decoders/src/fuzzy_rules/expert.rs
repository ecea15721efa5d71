//! Rules that a person writes: comparisons of band powers, joined by "and" (Lotte 2008, §3.6).

use std::ops::Range;

use inion_learn::bands::Band;
use inion_math::montage;
use inion_sdk::Result;
use serde::{Deserialize, Serialize};

const MAX_COMPARISONS: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct ExpertRule {
    pub class: usize,
    /// The band with more power, and the one with less.
    pub comparisons: Vec<[Band; 2]>,
}

/// What a rule can speak of. A model holds only where all of it is the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scope {
    pub classes: Vec<String>,
    pub channels: Vec<String>,
    pub cells_hz: Range<usize>,
}

impl Scope {
    /// Reads a rule such as `C4 8-13 > C3 8-13 and C4 16-24 > C3 16-24`.
    pub fn rule(&self, class: &str, text: &str) -> Result<ExpertRule> {
        let named = |own: &String| own.eq_ignore_ascii_case(class.trim());
        let class = self.classes.iter().position(named).ok_or_else(|| {
            format!(
                "there is no class {class}; the classes are {}",
                self.classes.join(", ")
            )
        })?;
        let words: Vec<&str> = text.split_whitespace().collect();
        let clauses = words.split(|word| word.eq_ignore_ascii_case("and"));
        if clauses.clone().count() > MAX_COMPARISONS {
            return Err(format!(
                "a rule can have at most {MAX_COMPARISONS} comparisons"
            ));
        }
        let comparisons = clauses.map(|clause| self.comparison(&clause.join(" ")));
        Ok(ExpertRule {
            class,
            comparisons: comparisons.collect::<Result<_>>()?,
        })
    }

    fn comparison(&self, text: &str) -> Result<[Band; 2]> {
        let sides = text.split_once('>').or_else(|| {
            let (low, high) = text.split_once('<')?;
            Some((high, low))
        });
        let (high, low) = sides
            .ok_or_else(|| format!("\"{text}\" is not a comparison such as C4 8-13 > C3 8-13"))?;
        Ok([self.band(high.trim())?, self.band(low.trim())?])
    }

    fn band(&self, text: &str) -> Result<Band> {
        let split = || {
            let bare = ["Hz", "hz", "HZ"]
                .iter()
                .find_map(|unit| text.strip_suffix(unit));
            let (before, high) = bare.unwrap_or(text).rsplit_once(['-', '–'])?;
            let (name, low) = before.trim().rsplit_once(' ')?;
            Some((name, low.parse::<usize>().ok()?..high.trim().parse().ok()?))
        };
        let (name, hz) = split().ok_or_else(|| {
            format!("\"{text}\" is not a channel and a band in whole Hz, such as C3 8-13")
        })?;
        let Range { start, end } = self.cells_hz;
        if hz.is_empty() || hz.start < start || hz.end > end {
            return Err(format!(
                "the band of \"{text}\" must rise, within low_hz and high_hz ({start}-{end})"
            ));
        }
        let channel = self
            .channels
            .iter()
            .position(|own| montage::same(own, name));
        let channel = channel.ok_or_else(|| {
            format!(
                "there is no channel {name}; the channels are {}",
                self.channels.join(", ")
            )
        })?;
        Ok(Band { channel, hz })
    }
}
