//! Live class averages of the completed trials.

use inion_math::{Matrix, covariance::signal_matrix, montage, stats::argmax};
use inion_sdk::{
    Action, ArgumentKind, Cadence, Content, Description, Epoch, Epochs, EventKind, Input, Output,
    Plugin, PortKind, Result, ScalpMap, Series, Setup, Span, params,
};

use crate::valid_trials::ValidTrials;

const MAX_EPOCH_S: f64 = 3.0;
const MAX_POINTS: usize = 128;

params! {
    pub struct Settings {
        /// The first of these that exists is shown; without any, the first channel.
        channels: Vec<String> = ["Pz", "CPz", "Cz", "POz", "P3", "TP9"].map(String::from).into();
        /// The signal before the onset whose mean is subtracted.
        baseline_s: f64 = 0.1, 0.0..=1.0;
        /// Where the stretch begins in which the classes' difference is measured.
        from_s: f64 = 0.25, 0.0..=3.0;
        /// Where it ends.
        to_s: f64 = 0.5, 0.0..=3.0;
        /// An epoch that goes this far from its baseline is left out.
        limit_uv: f64 = 100.0, 1.0..=1e9;
        /// Whether each run starts new averages.
        per_run: bool = true;
    }
}

#[derive(Default)]
struct Sums {
    /// Channels × samples for each class, with the number of epochs.
    classes: [Option<(Matrix, usize)>; 2],
    /// The samples in an epoch, as set by the first trial.
    length: Option<u64>,
    n_rejected: usize,
}

pub struct Averages {
    settings: Settings,
    setup: Setup,
    channel: usize,
    epochs: Epochs<usize>,
    valid_trials: ValidTrials,
    sums: Sums,
    stale: bool,
}

impl Plugin for Averages {
    type Params = Settings;

    fn describe() -> Description {
        let about = "The average epoch of each class, as it builds up";
        let help = "Show the averages of another channel, or the next";
        let channel = Action::new("channel", help).key('c');
        Description::monitor("erp-averages", about)
            .inputs(&[PortKind::Signal, PortKind::Events])
            .action(channel.argument("name", ArgumentKind::Text).optional())
            .action(Action::new("clear", "Start the averages again").key('x'))
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        setup.need_two_classes("the rare one second")?;
        if setup.channels().is_empty() {
            return Err("erp-averages needs at least one EEG channel".into());
        }
        if settings.from_s >= settings.to_s {
            return Err("from_s must lie before to_s".into());
        }
        let find = |name: &String| {
            (setup.channels().iter()).position(|channel| montage::same(&channel.name, name))
        };
        Ok(Self {
            channel: settings.channels.iter().find_map(find).unwrap_or(0),
            epochs: Epochs::new(setup),
            valid_trials: ValidTrials::new(setup),
            setup: setup.clone(),
            settings,
            sums: Sums::default(),
            stale: false,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.epochs.push(input, input.signal());
        for event in self.valid_trials.events(input) {
            match &event {
                EventKind::Trial(trial) => self.want(&trial.class, trial.span),
                EventKind::RunStart(_) if self.settings.per_run => {
                    self.epochs.take();
                    self.sums = Sums::default();
                }
                EventKind::RunEnd(_) => {
                    self.gather();
                    self.show(output);
                }
                _ => {}
            }
        }
        self.gather();
        if Cadence::new(self.setup.rate_hz, 2.0).is_due(input.span) {
            self.show(output);
        }
        Ok(())
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        self.stale = true;
        match (action, arguments.first()) {
            ("clear", _) => {
                self.sums = Sums::default();
                return Ok("the averages start again".into());
            }
            ("channel", Some(name)) => self.channel = self.setup.channel(name)?,
            ("channel", None) => self.channel = (self.channel + 1) % self.setup.channels().len(),
            _ => return Err(format!("no action named {action}")),
        }
        Ok(format!("the averages are those of {}", self.channel_name()))
    }
}

impl Averages {
    fn channel_name(&self) -> &str {
        &self.setup.channels()[self.channel].name
    }

    fn baseline(&self) -> usize {
        self.setup.samples(self.settings.baseline_s) as usize
    }

    fn want(&mut self, class: &str, span: Span) {
        let class = self.setup.class_index(class);
        if let (Some(class), Some(start)) = (class, span.start.checked_sub(self.baseline() as u64))
        {
            let own = (span.len() as u64).clamp(1, self.setup.samples(MAX_EPOCH_S));
            let length = *self.sums.length.get_or_insert(own);
            self.epochs
                .want(Span::new(start, span.start + length), class);
        }
    }

    fn gather(&mut self) {
        for epoch in self.epochs.take() {
            self.stale = true;
            let signal = self.less_baseline(&epoch);
            if epoch.broken || signal.amax() > self.settings.limit_uv {
                self.sums.n_rejected += 1;
            } else if self.sums.length == Some((epoch.span.len() - self.baseline()) as u64) {
                let sum = &mut self.sums.classes[epoch.tag];
                *sum = Some(match sum.take() {
                    Some((sum, count)) => (sum + signal, count + 1),
                    None => (signal, 1),
                });
            }
        }
    }

    fn less_baseline(&self, epoch: &Epoch<usize>) -> Matrix {
        let mut signal = signal_matrix(&epoch.samples, self.setup.channels().len());
        if self.baseline() > 0 {
            let level = signal.columns(0, self.baseline()).column_mean();
            signal
                .column_iter_mut()
                .for_each(|mut sample| sample -= &level);
        }
        signal
    }

    fn milliseconds(&self, sample: usize) -> f64 {
        1e3 * (sample as f64 - self.baseline() as f64) / self.setup.rate_hz
    }

    fn show(&mut self, output: &mut Output) {
        if !std::mem::take(&mut self.stale) {
            return;
        }
        let averages = (self.sums.classes.each_ref()).map(|sum| {
            sum.as_ref()
                .map(|(sum, count)| (sum / *count as f64, *count))
        });
        let lines = averages.iter().zip(&self.setup.classes);
        let series = lines.filter_map(|(average, class)| {
            let (average, count) = average.as_ref()?;
            let samples = (0..average.ncols()).step_by(average.ncols().div_ceil(MAX_POINTS));
            let points = samples.map(|at| (self.milliseconds(at), average[(self.channel, at)]));
            Some(Series::new(&format!("{class} ({count})"), points))
        });
        let y_label = format!("µV at {}", self.channel_name());
        output.panel("Class averages", Content::plot("ms", &y_label, series));
        let n_kept: usize = averages.iter().flatten().map(|(_, count)| count).sum();
        output.condition(
            true,
            format!("{n_kept} epochs, {} rejected", self.sums.n_rejected),
        );
        if let [Some((first, _)), Some((second, _))] = &averages {
            self.measure(&(second - first), output);
        }
    }

    /// Reports the mean amplitude rather than the peak's, which noise would inflate.
    fn measure(&self, difference: &Matrix, output: &mut Output) {
        let Settings { from_s, to_s, .. } = self.settings;
        let [from, to] = [from_s, to_s].map(|seconds| {
            (self.baseline() + self.setup.samples(seconds) as usize).min(difference.ncols())
        });
        if from == to {
            return;
        }
        let stretch = difference.columns(from, to - from);
        let means = stretch.column_mean();
        let sizes = stretch.row(self.channel).abs();
        output.metric("difference_uv", means[self.channel]);
        output.metric(
            "peak_ms",
            self.milliseconds(from + argmax(sizes.as_slice())),
        );
        let [from_ms, to_ms] = [from, to].map(|sample| self.milliseconds(sample));
        let name = format!("{from_ms:.0}-{to_ms:.0} ms");
        let map = ScalpMap::new(name, &self.setup, means.iter().copied());
        let classes = &self.setup.classes;
        let title = format!("{} minus {}, µV", classes[1], classes[0]);
        output.panel(&title, Content::Maps(vec![map]));
    }
}

#[cfg(test)]
mod tests {
    use inion_sdk::{
        Content, EventKind, Plugin, Setup, Span,
        testing::{self, Rig},
    };

    use inion_sdk::testing::{metric, trial};

    use super::*;

    fn setup() -> Setup {
        testing::setup(128.0, &["Fz", "Cz", "Pz", "Oz"], &["nontarget", "target"])
    }

    #[test]
    fn averages_lose_their_baseline_their_artefacts_and_void_trials() {
        const VOID_UV: f32 = 50.0;
        let mut rig = Rig::<Averages>::new(Default::default(), &setup());
        for (class, offset_uv, bump_uv) in [
            ("nontarget", 9.0, 0.0),
            ("target", -5.0, 4.0),
            ("target", 20.0, 8.0),
            ("target", 0.0, 500.0),
            ("target", 0.0, VOID_UV),
        ] {
            rig.send(trial(class, Span::new(rig.now + 32, rig.now + 134), None));
            if bump_uv == VOID_UV {
                let (span, reason) = (Span::new(rig.now + 32, rig.now + 134), String::new());
                rig.send(EventKind::Void(inion_sdk::Void { span, reason }));
            }
            let pz = |at| offset_uv + if (64..96).contains(&at) { bump_uv } else { 0.0 };
            rig.feed(
                &(0..192)
                    .flat_map(|at| [0.0, 0.0, pz(at), 0.0])
                    .collect::<Vec<f32>>(),
            );
        }
        assert!((metric(&rig.output, "difference_uv").unwrap() - 6.0).abs() < 1e-9);
        let panel = rig
            .output
            .panels
            .iter()
            .find(|one| one.title == "Class averages");
        let Content::Plot(plot) = &panel.unwrap().content else {
            panic!("not a plot")
        };
        assert_eq!(
            (&plot.y_label[..], &plot.series[1].name[..]),
            ("µV at Pz", "target (2)")
        );
        assert!(
            rig.plugin
                .act("channel", &["T7".into()])
                .unwrap_err()
                .contains("Fz, Cz")
        );
    }
}
