//! Describing a plugin, and reading its setup.

use crate::{
    Action, Argument, ArgumentKind, Channel, Description, Layout, Port, PortKind, Result, Setup,
    params::strings,
};

impl Description {
    pub fn version(self, version: &str) -> Self {
        Self {
            version: version.into(),
            ..self
        }
    }

    /// Adds inputs, each named after its kind.
    pub fn inputs(mut self, kinds: &[PortKind]) -> Self {
        self.inputs.extend(kinds.iter().map(|&kind| {
            Port {
                name: format!("{kind:?}")
                    .trim_start_matches("PortKind::")
                    .to_lowercase(),
                kind,
                optional: false,
            }
        }));
        self
    }

    /// Adds an input that the stage can do without. A signal is wired only if the profile names it.
    pub fn optional_input(mut self, name: &str, kind: PortKind) -> Self {
        self.inputs.push(Port {
            name: name.into(),
            kind,
            optional: true,
        });
        self
    }

    pub fn outputs(mut self, kinds: &[PortKind]) -> Self {
        self.outputs.extend(kinds);
        self
    }

    pub fn action(mut self, action: Action) -> Self {
        self.actions.push(action);
        self
    }
}

impl Action {
    pub fn new(name: &str, help: &str) -> Self {
        Self {
            name: name.into(),
            help: help.into(),
            key: None,
            arguments: Vec::new(),
        }
    }

    /// A key for the console, which keeps `d`, `n`, `p`, `q`, `s`, capitals and digits for itself.
    pub fn key(self, key: char) -> Self {
        Self {
            key: Some(key),
            ..self
        }
    }

    pub fn argument(mut self, name: &str, kind: ArgumentKind) -> Self {
        self.arguments.push(Argument {
            name: name.into(),
            kind,
            optional: false,
            choices: Vec::new(),
        });
        self
    }

    /// Limits the last argument to these words.
    pub fn choices(mut self, choices: &[&str]) -> Self {
        if let Some(argument) = self.arguments.last_mut() {
            argument.choices = strings(choices);
        }
        self
    }

    /// Lets the operator leave out the last argument.
    pub fn optional(mut self) -> Self {
        if let Some(argument) = self.arguments.last_mut() {
            argument.optional = true;
        }
        self
    }
}

impl Layout {
    pub fn channels(channels: Vec<Channel>) -> Self {
        Self {
            channels,
            features: Vec::new(),
        }
    }

    pub fn features(features: Vec<String>) -> Self {
        Self {
            channels: Vec::new(),
            features,
        }
    }
}

impl Setup {
    /// The channels of the first signal input.
    pub fn channels(&self) -> &[Channel] {
        self.signals.first().map_or(&[], Vec::as_slice)
    }

    /// The number of samples nearest to a duration.
    pub fn samples(&self, seconds: f64) -> u64 {
        (seconds * self.rate_hz).round() as u64
    }

    /// Finds a channel of the first signal input, whatever its case.
    pub fn channel(&self, name: &str) -> Result<usize> {
        let channels = self.channels();
        channels
            .iter()
            .position(|channel| channel.name.eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                let names: Vec<&str> = channels
                    .iter()
                    .map(|channel| channel.name.as_str())
                    .collect();
                format!(
                    "there is no channel {name}; the channels are {}",
                    names.join(", ")
                )
            })
    }
}
