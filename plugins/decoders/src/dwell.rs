//! Dwell and refractory periods (Lotte 2008, §7.3).

use inion_sdk::self_paced::Streak;
use inion_sdk::{
    Decision, Description, Input, Output, Plugin, PortKind, Result, Role, Setup, params,
};

params! {
    pub struct Settings {
        /// How many identical decisions in a row make a command.
        dwell: usize = 7, 1..=1000;
        /// How many decisions after a command are ignored.
        refractory: usize = 7, 0..=1000;
    }
}

pub struct Dwell {
    settings: Settings,
    streak: Streak,
}

impl Plugin for Dwell {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Postprocessor,
            "dwell",
            "Turns a run of identical decisions into one command",
        )
        .inputs(&[PortKind::Decisions])
        .outputs(&[PortKind::Decisions])
    }

    fn new(settings: Settings, _: &Setup) -> Result<Self> {
        Ok(Self {
            settings,
            streak: Streak::default(),
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let Settings { dwell, refractory } = self.settings;
        output
            .decisions
            .extend(input.decisions.iter().map(|decision| Decision {
                // The answer to a probe is about a whole trial, and no part of the stream.
                class: match decision.probe {
                    Some(_) => decision.class,
                    None => self.streak.push(decision.class, dwell, refractory),
                },
                ..decision.clone()
            }));
        Ok(())
    }
}
