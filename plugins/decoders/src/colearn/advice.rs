//! What helps the operator to decide: artefacts, leave-one-out scores and the likely bad reference.

use inion_math::stats::{argmax, median, standard_deviation};
use inion_sdk::Channel;

use super::distance::Distance;
use super::{
    library::{Library, Segment},
    model::ReferenceModel,
};

/// Limits in units of a channel's usual standard deviation, so that they hold for any band and
/// for uncalibrated amplifiers.
const SPIKE: f64 = 8.0;
const LOUD: f64 = 4.0;
const FLAT: f64 = 0.05;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    pub right: usize,
    pub total: usize,
}

impl Score {
    fn of(verdicts: impl Iterator<Item = bool>) -> Self {
        verdicts.fold(Self::default(), |score, is_right| Self {
            right: score.right + usize::from(is_right),
            total: score.total + 1,
        })
    }

    pub fn share(self) -> Option<f64> {
        (self.total > 0).then(|| self.right as f64 / self.total as f64)
    }
}

/// What is known of one reference.
#[derive(Clone, Debug, Default)]
pub struct Finding {
    pub artefact: Option<String>,
    /// The class that the other references take it for, and the weight they give its own.
    pub verdict: Option<(usize, f64)>,
    /// The change in leave-one-out accuracy if it were deleted.
    pub effect: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Advice {
    /// One for each reference.
    pub findings: Vec<Finding>,
    /// The index of the likely bad reference.
    pub flagged: Option<usize>,
    /// For each of [`Distance::ALL`], its scores on the references and on the recent goals.
    pub scores: [(Score, Score); 3],
}

impl Advice {
    pub fn new(
        library: &Library,
        model: Option<&ReferenceModel>,
        distance: Distance,
        goals: &[Segment],
        channels: &[Channel],
    ) -> Self {
        let segments: Vec<&Segment> = library.references.iter().map(|one| &one.segment).collect();
        let finding = |artefact| Finding {
            artefact,
            ..Finding::default()
        };
        let mut advice = Self {
            findings: artefacts(&segments, channels)
                .into_iter()
                .map(finding)
                .collect(),
            ..Self::default()
        };
        let Some(model) = model else {
            return advice;
        };
        // A class's only reference cannot be judged by the others.
        let leave_one_out = |distance, without: Option<usize>| {
            let kept = (0..segments.len()).filter(|index| Some(*index) != without);
            Score::of(kept.filter_map(|index| {
                Some(model.vote_on(index, distance, without)?.best == segments[index].class)
            }))
        };
        advice.scores = Distance::ALL.map(|distance| {
            let verdicts = goals.iter().filter_map(|goal| {
                // A goal that became a reference must not be judged by itself.
                let absent = library.overlapping(goal.span?, 0.0);
                Some(model.vote(&goal.samples, distance, &absent)?.best == goal.class)
            });
            (leave_one_out(distance, None), Score::of(verdicts))
        });
        let before = advice.scores[distance as usize].0.share();
        for (index, finding) in advice.findings.iter_mut().enumerate() {
            let ballot = model.vote_on(index, distance, None);
            finding.verdict = ballot.map(|one| (one.best, one.weights[segments[index].class]));
            let after = leave_one_out(distance, Some(index)).share();
            finding.effect = after.zip(before).map(|(after, before)| after - before);
        }
        advice.flagged = flag(&advice.findings, &segments);
        advice
    }
}

/// Of the references that the others take for another class, and whose deletion would help, the
/// one they believe least. Failing that, the least believed of those with an artefact.
fn flag(findings: &[Finding], segments: &[&Segment]) -> Option<usize> {
    let least_believed = |is_suspect: &dyn Fn(usize, usize) -> bool| {
        let suspects = findings.iter().enumerate().filter_map(|(index, finding)| {
            let (taken_for, belief) = finding.verdict?;
            is_suspect(index, taken_for).then_some((index, belief))
        });
        let least = suspects.min_by(|one, other| one.1.total_cmp(&other.1));
        least.map(|(index, _)| index)
    };
    let helps = |index: usize| findings[index].effect.is_none_or(|effect| effect > 0.0);
    least_believed(&|index, taken_for| taken_for != segments[index].class && helps(index))
        .or_else(|| least_believed(&|index, _| findings[index].artefact.is_some()))
}

/// The worst thing about each segment, measured against the median of them all.
fn artefacts(segments: &[&Segment], channels: &[Channel]) -> Vec<Option<String>> {
    let n_channels = channels.len();
    let measure = |segment: &Segment, channel: usize| {
        let own = segment.samples.iter().skip(channel).step_by(n_channels);
        let values: Vec<f64> = own.map(|&value| f64::from(value)).collect();
        let peak = values.iter().fold(0.0, |peak, x| x.abs().max(peak));
        (standard_deviation(&values), peak)
    };
    let measures: Vec<Vec<(f64, f64)>> = (segments.iter())
        .map(|segment| (0..n_channels).map(|one| measure(segment, one)).collect())
        .collect();
    let usual: Vec<f64> = (0..n_channels)
        .map(|one| median(&measures.iter().map(|all| all[one].0).collect::<Vec<_>>()))
        .collect();
    let describe = |(segment, measures): (&&Segment, &Vec<(f64, f64)>)| {
        let relative = |(&(level, peak), &usual): (&(f64, f64), &f64)| match usual > 0.0 {
            true => (level / usual, peak / usual),
            false => (1.0, 0.0),
        };
        let (levels, peaks): (Vec<f64>, Vec<f64>) =
            measures.iter().zip(&usual).map(relative).unzip();
        let (loudest, sharpest) = (argmax(&levels), argmax(&peaks));
        let on = |what: &str, channel: usize| Some(format!("{what} {}", channels[channel].name));
        if segment.broken {
            Some("gap".into())
        } else if let Some(channel) = levels.iter().position(|level| *level < FLAT) {
            on("flat", channel)
        } else if levels[loudest] > LOUD && !is_narrow_band(&channels[loudest]) {
            on("loud", loudest)
        } else if peaks[sharpest] > SPIKE * levels[sharpest].max(1.0) {
            on("spike", sharpest)
        } else {
            None
        }
    };
    segments.iter().zip(&measures).map(describe).collect()
}

/// In a copy such as `Oz@15Hz`, great power is the response to the flicker.
fn is_narrow_band(channel: &Channel) -> bool {
    channel.name.contains('@')
}
