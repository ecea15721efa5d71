//! `inion profile`.

use anyhow::Result;
use inion_engine::profile::{self, Overrides, Text};
use inion_recordings::ReadOptions;
use serde_json::json;

use crate::{flags::Changes, library, print};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the profiles that can be run by name
    List,
    /// Print a profile, to read or to start your own from
    Show { profile: String },
    /// Check a profile's keys, values, wiring and stimuli, and with a simulator or a file its channels
    Check {
        profile: String,
        /// Check it against this source
        #[arg(long)]
        source: Option<String>,
        #[command(flatten)]
        changes: Changes,
        #[command(flatten)]
        read: Box<ReadOptions>,
    },
    /// Print the JSON Schema of profiles, for editors
    Schema,
}

pub fn run(command: Command, json: bool) -> Result<()> {
    let library = library()?;
    match command {
        Command::List => {
            let about = |name: &String| {
                Text::find(name, &library)
                    .and_then(|text| text.about())
                    .unwrap_or_else(|error| format!("{error:#}"))
            };
            let rows: Vec<Vec<String>> = profile::names(&library)
                .iter()
                .map(|name| vec![name.clone(), about(name)])
                .collect();
            if json {
                return print::json(
                    &rows
                        .iter()
                        .map(|row| json!({"name": row[0], "about": row[1]}))
                        .collect::<Vec<_>>(),
                );
            }
            print::table(&["profile", ""], rows);
        }
        Command::Show { profile } => {
            let text = Text::find(&profile, &library)?;
            if json {
                return print::json(&json!({"name": text.name, "yaml": text.text}));
            }
            print::text(&text.text);
        }
        Command::Check {
            profile,
            source,
            changes,
            read,
        } => {
            let named_source = source.is_some();
            let profile = changes.load(
                &profile,
                Overrides {
                    source,
                    ..Overrides::default()
                },
                &library,
            )?;
            let connections = &profile.connections;
            let plan = inion_session::check(&profile, *read, named_source, &library)?;
            let channels = plan.map(|plan| plan.used_names());
            if json {
                let stages: Vec<_> = profile.stages.iter().map(|stage| json!({"id": stage.id, "plugin": stage.plugin, "settings": stage.settings})).collect();
                return print::json(
                    &json!({"valid": true, "classes": profile.classes, "channels": channels, "stages": stages, "stimuli": profile.stimuli.stimuli()}),
                );
            }
            let stages: Vec<&str> = profile
                .stages
                .iter()
                .map(|stage| stage.plugin.as_str())
                .collect();
            let channels = channels.map_or("channels are checked when it starts".into(), |names| {
                format!("{} channels", names.len())
            });
            print::text(&format!(
                "valid: {} ({channels}) > {}",
                connections.source,
                stages.join(" > ")
            ));
        }
        Command::Schema => {
            return print::json(&profile::json_schema(
                &library.all(),
                inion_drivers::SIMULATOR_OPTIONS,
                inion_drivers::DEVICE_OPTIONS,
            ));
        }
    }
    Ok(())
}
