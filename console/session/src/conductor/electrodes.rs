//! Measuring impedances between runs.

use std::{sync::mpsc::channel, time::Duration};

use anyhow::{Context, Result, anyhow, ensure};
use inion_api::{now_s, text::align, wire::Reply};
use inion_drivers::Measure;
use inion_engine::{lock, plan::find_channel};
use serde_json::json;

use super::{Answer, Conductor};
use crate::{acquisition::Order, server::reply};

#[derive(Default)]
pub struct Sweep {
    /// From the order until the source has restored its settings.
    on: bool,
    /// Waits for the end of a sweep.
    asker: Option<Answer>,
}

impl Sweep {
    pub fn is_on(&self) -> bool {
        self.on
    }
}

impl Conductor {
    /// Returns no reply for a sweep, which is answered when it ends.
    pub(super) fn measure(
        &mut self,
        channel_name: Option<&str>,
        stop: bool,
        answer: &Answer,
    ) -> Result<Option<Reply>> {
        let (stream, plan) = (&self.parts.stream, self.parts.pipeline.plan());
        ensure!(
            stream.measures_impedance,
            "{} cannot measure impedances",
            stream.description
        );
        let measure = match channel_name {
            _ if stop => Measure::Stop,
            Some(name) => Measure::Watch(find_channel(&plan.channels, name)?),
            None => Measure::Sweep(
                (0..plan.channels.len())
                    .filter(|&index| plan.channels[index].kind == "eeg")
                    .collect(),
            ),
        };
        if !stop {
            let protocol_position = &self.parts.pipeline.protocol_position;
            ensure!(
                !protocol_position.run_is_open
                    && protocol_position.state != inion_api::status::ProtocolState::Running,
                "impedances cannot be measured during a run, because the drive would spoil it; wait for its end, or `abort`"
            );
            ensure!(
                self.parts.shared.acquired.stall().is_none(),
                "impedances cannot be measured while no samples arrive"
            );
        }
        let (sender, receiver) = channel();
        let _ = self.parts.orders.send(Order::Measure(measure, sender));
        receiver
            .recv_timeout(Duration::from_secs(10))
            .context("the source does not answer")??;
        if let Some(asker) = self.sweep.asker.take() {
            let _ = asker.send(Err(anyhow!("the sweep was stopped")));
        }
        self.sweep.on |= !stop;
        Ok(match channel_name {
            _ if stop => Some(reply("stopped")),
            Some(name) => Some(reply(format!(
                "watching {name}: `status` shows it, and `impedance --stop` ends it"
            ))),
            None => {
                self.sweep.asker = Some(answer.clone());
                None
            }
        })
    }

    pub(super) fn note_impedance(&mut self, channel: usize, kohm: Option<f64>) {
        if let Some(impedance) = lock(&self.parts.shared.board).impedances.get_mut(channel) {
            *impedance = Some((kohm, now_s()));
        }
    }

    pub(super) fn note_driving(&mut self, channel: Option<usize>) {
        let name = channel
            .and_then(|index| self.parts.pipeline.plan().channels.get(index))
            .map(|channel| channel.name.clone());
        lock(&self.parts.shared.board).status.impedance.measuring = name;
        self.sweep.on = channel.is_some();
        if channel.is_some() {
            return;
        }
        self.journal_channels();
        let Some(asker) = self.sweep.asker.take() else {
            return;
        };
        let mut channels = self.parts.shared.channels(&lock(&self.parts.shared.board));
        channels.retain(|channel| channel.kind == "eeg");
        let rows = channels.iter().map(|channel| {
            vec![
                channel.name.clone(),
                channel
                    .impedance_kohm
                    .map_or("not measured".into(), |kohm| format!("{kohm:7.1} kΩ")),
            ]
        });
        let _ = asker.send(Ok(Reply {
            text: align(rows.collect()).join("\n"),
            value: json!({"channels": channels}),
        }));
    }
}
