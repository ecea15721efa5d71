//! Plugins that misbehave on request, for the tests of the sandbox. `plugins/build` compiles them
//! into `tests/fixtures/rogue.wasm`.

mod slides;

use std::hint::black_box;

use inion_sdk::{PortKind::*, *};

choice! {
    pub enum Fault {
        None = "none",
        Loop = "loop",
        Trap = "trap",
        Memory = "memory",
        Stack = "stack",
        FloodBus = "flood-bus",
        FloodLog = "flood-log",
        SteadyFlood = "steady-flood",
        Huge = "huge",
        Nan = "nan",
        Shape = "shape",
        Escape = "escape",
        Error = "error",
        Blocks = "blocks",
        Amnesia = "amnesia",
        EmptyStep = "empty-step",
        Gap = "gap",
        NanBits = "nan-bits",
        Print = "print",
    }
}

params! {
    pub struct Settings {
        /// What goes wrong.
        fault: Fault = Fault::None;
        /// When it goes wrong.
        at_s: f64 = 0.0, 0.0..=1e6;
    }
}

/// Passes the signal on, and decides four times a second for the louder of the first two channels.
/// It counts the labels that reach it. As `rogue-filter` it does not decide.
pub struct Rogue<const DECIDES: bool> {
    fault: Fault,
    at: u64,
    cadence: Cadence,
    history: History,
    n_channels: usize,
    n_labels: u64,
    /// How far `think` came before it was cancelled.
    thoughts: u64,
}

impl<const DECIDES: bool> Plugin for Rogue<DECIDES> {
    type Params = Settings;

    fn describe() -> Description {
        let (role, name, outputs): (_, _, &[_]) = match DECIDES {
            true => (Role::Decoder, "rogue", &[Signal, Decisions, Panel]),
            false => (Role::Filter, "rogue-filter", &[Signal, Panel]),
        };
        Description::new(role, name, "Misbehaves on request")
            .inputs(&[Signal])
            .outputs(outputs)
            .action(Action::new("think", "Works until it is cancelled"))
            .action(Action::new("crash", "Traps"))
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let n_channels = setup.channels().len();
        Ok(Self {
            fault: settings.fault,
            at: setup.samples(settings.at_s),
            cadence: Cadence::new(setup.rate_hz, 4.0),
            history: History::new(n_channels, 32),
            n_channels,
            n_labels: 0,
            thoughts: 0,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let is_label = |event: &&Event| {
            matches!(
                event.what,
                EventKind::Cue(_) | EventKind::Trial(_) | EventKind::Marker(_)
            )
        };
        self.n_labels += input.events.iter().filter(is_label).count() as u64;
        output.condition(true, format!("{} labels seen", self.n_labels));
        output.signal = input.signal().to_vec();
        self.history.push(input, input.signal());
        for (span, samples) in self
            .cadence
            .within(input.span)
            .filter(|_| DECIDES)
            .filter_map(|end| self.history.window(end, 32))
        {
            let power = |channel| {
                samples
                    .iter()
                    .skip(channel)
                    .step_by(self.n_channels)
                    .map(|value| f64::from(value * value))
                    .sum()
            };
            let index = Some(self.thoughts as f64);
            output.decisions.push(Decision {
                index,
                ..Decision::from_weights(span, vec![power(0), power(1)])
            });
        }
        match self.fault {
            Fault::Blocks => output
                .signal
                .iter_mut()
                .for_each(|value| *value += input.span.len() as f32),
            Fault::EmptyStep => assert!(!input.span.is_empty()),
            Fault::Gap => assert!(
                !input
                    .events
                    .iter()
                    .any(|one| matches!(one.what, EventKind::Gap(_)))
            ),
            Fault::NanBits => output
                .signal
                .fill(1.0_f32.copysign(black_box(0.0) / black_box(0.0_f32))),
            Fault::SteadyFlood => output.log = vec!["again".into(); 30],
            _ if (input.span.start..input.span.end).contains(&self.at) => {
                self.misbehave(input, output)?
            }
            _ => {}
        }
        Ok(())
    }

    fn act(&mut self, action: &str, _: &[String]) -> Result<String> {
        assert_ne!(action, "crash", "as asked");
        while progress(0.5, "thinking") {
            self.thoughts += 1;
            (0..200_000).for_each(|turn| _ = black_box(turn));
        }
        Ok("cancelled".into())
    }

    fn save(&self) -> State {
        encode(
            1,
            &(
                self.thoughts,
                self.history.end() > 0 && self.fault == Fault::Amnesia,
            ),
        )
    }

    fn restore(&mut self, state: &State) -> Result {
        (self.thoughts, _) = decode::<(u64, bool)>(1, state)?;
        Ok(())
    }
}

impl<const DECIDES: bool> Rogue<DECIDES> {
    fn misbehave(&self, input: &Input, output: &mut Output) -> Result {
        match self.fault {
            Fault::Loop => while black_box(true) {},
            Fault::Trap => panic!("on purpose"),
            Fault::Memory => {
                while black_box(true) {
                    std::mem::forget(black_box(Vec::<u8>::with_capacity(1 << 24)));
                }
            }
            Fault::Stack => _ = black_box(descend(0)),
            Fault::FloodBus => output.decisions = vec![Decision::unjudged(input.span); 5000],
            Fault::FloodLog => output.log = vec!["again".into(); 5000],
            Fault::Huge => output.panel("huge", Content::Text(vec!["x".repeat(4000); 5000])),
            Fault::Nan => output.signal[0] = f32::NAN,
            Fault::Shape => output.signal.push(0.0),
            Fault::Escape => output.log.push("\x1b]0;hello\x07\x1b[2J".into()),
            Fault::Error => return Err("\x1b[31mit gives up".into()),
            Fault::Print => log!("now at sample {}\x1b[2J", self.at),
            _ => {}
        }
        Ok(())
    }
}

fn descend(depth: u64) -> u64 {
    if black_box(true) {
        black_box(descend as fn(u64) -> u64)(depth + 1) ^ depth
    } else {
        0
    }
}

/// One run with a trial every second, of the first two classes in turn.
pub struct Metronome {
    cadence: Cadence,
    second: u64,
    classes: Vec<String>,
    /// Whether the run is open, whether it is going on, and its trials so far.
    state: (bool, bool, usize),
}

impl Plugin for Metronome {
    type Params = ();

    fn describe() -> Description {
        Description::new(Role::Protocol, "metronome", "A trial every second")
            .inputs(&[Events])
            .outputs(&[Events])
            .action(Action::new("crash", "Traps"))
    }

    fn new((): (), setup: &Setup) -> Result<Self> {
        let (cadence, classes) = (Cadence::new(setup.rate_hz, 1.0), setup.classes.clone());
        Ok(Self {
            cadence,
            second: setup.samples(1.0),
            classes,
            state: (false, false, 0),
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let (open, going, n_trials) = &mut self.state;
        for event in &input.events {
            if let EventKind::Control(control) = event.what {
                *going = control == Control::Start;
                if *going && !std::mem::replace(open, true) {
                    output.emit(
                        event.at,
                        EventKind::RunStart(Run {
                            name: "beat".into(),
                            training: false,
                        }),
                    );
                }
            }
        }
        for end in self.cadence.within(input.span).filter(|_| *going) {
            let (class, span) = (
                self.classes[*n_trials % 2].clone(),
                Span::new(end - self.second, end),
            );
            output.emit(end, EventKind::Trial(Trial::new(class, span)));
            *n_trials += 1;
        }
        output.condition(true, format!("{n_trials} trials"));
        Ok(())
    }

    fn act(&mut self, _: &str, _: &[String]) -> Result<String> {
        panic!("as asked")
    }

    fn save(&self) -> State {
        encode(1, &self.state)
    }

    fn restore(&mut self, state: &State) -> Result {
        self.state = decode(1, state)?;
        Ok(())
    }
}

bundle!(
    Rogue<true>,
    Rogue<false>,
    Metronome,
    slides::Slides<true>,
    slides::Slides<false>
);
