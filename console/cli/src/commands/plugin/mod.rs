//! `inion plugin`.

mod new;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use inion_api::plugin::{Description, Parameter};
use inion_engine::{
    check::{Bench, check},
    library::{Library, Plugin},
    plan::StageSpec,
    profile::parse_setting,
    sandbox::Interface,
};
use serde_json::json;

use crate::{library, print};

const USUAL_CLASSES: [&str; 3] = ["left,right", "15Hz,20Hz", "left,right,feet"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the plugins that can be used by name
    List,
    /// Show a plugin's ports, parameters and actions
    Show { plugin: String },
    /// Make a Rust crate for a new plugin; the folder's name is the plugin's
    New {
        folder: PathBuf,
        /// What the plugin is for
        #[arg(long, value_enum, default_value = "filter")]
        role: new::Role,
    },
    /// Try a plugin's interface, limits, determinism, block sizes, gaps and saved state
    Check(Check),
    /// Print the plugin interface, for other languages
    Wit {
        /// The version; new plugins should use the latest
        #[arg(long, value_name = "VERSION", default_value = Interface::V1.version(), value_parser = Interface::ALL.map(Interface::version))]
        interface: String,
    },
}

#[derive(clap::Args)]
pub struct Check {
    /// A plugin's name, FILE.wasm for all in it, or FILE.wasm#NAME
    plugin: String,
    /// Set a parameter
    #[arg(long = "set", value_name = "PARAM=VALUE")]
    settings: Vec<String>,
    /// The rate of the made-up signal
    #[arg(long, value_name = "HZ", default_value_t = 256, value_parser = clap::value_parser!(u64).range(16..=16_384))]
    rate: u64,
    /// Its channels
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "C3,C4,Cz,FC3,FC4,FCz,CP3,CP4,CPz,C5,C1,C2,C6,Fz,Pz,Oz"
    )]
    channels: Vec<String>,
    /// The classes of its trials [default: the first of a few usual sets that it accepts]
    #[arg(long)]
    classes: Option<String>,
}

pub fn run(command: Command, json: bool) -> Result<()> {
    match command {
        Command::List => {
            let descriptions = library()?.all();
            if json {
                return print::json(&descriptions);
            }
            print::table(
                &["plugin", "role", ""],
                descriptions
                    .iter()
                    .map(|one| vec![one.name.clone(), one.role.to_string(), one.about.clone()]),
            );
        }
        Command::Show { plugin } => {
            let plugin = library()?.find(&plugin, Path::new(""), None)?;
            if json {
                return print::json(&plugin.description);
            }
            show(&plugin.description);
        }
        Command::New { folder, role } => new::new(&folder, role, json)?,
        Command::Check(arguments) => check_all(arguments, &library()?, json)?,
        Command::Wit { interface } => {
            let asked = Interface::ALL
                .into_iter()
                .filter(|one| one.version() == interface);
            asked.for_each(|one| print::text(one.wit()));
        }
    }
    Ok(())
}

fn show(description: &Description) {
    let inputs = description.inputs.iter().map(|port| {
        format!(
            "{}{}",
            port.name,
            if port.optional { " (optional)" } else { "" }
        )
    });
    let outputs = description.outputs.iter().map(|kind| kind.to_string());
    print::text(&format!(
        "{} {}: {}",
        description.name, description.version, description.about
    ));
    print::text(&format!(
        "role: {}\nin: {}\nout: {}",
        description.role,
        inputs.collect::<Vec<_>>().join(", "),
        outputs.collect::<Vec<_>>().join(", ")
    ));
    let allowed = |parameter: &Parameter| match (parameter.min, parameter.max) {
        (Some(min), Some(max)) => format!(" ({min} to {max})"),
        _ if !parameter.choices.is_empty() => format!(" ({})", parameter.choices.join(", ")),
        _ => String::new(),
    };
    for parameter in &description.parameters {
        print::text(&format!(
            "\n{}: {}{}\n    {}",
            parameter.name,
            parameter.default,
            allowed(parameter),
            parameter.help
        ));
    }
    for action in &description.actions {
        let arguments: String = action
            .arguments
            .iter()
            .map(|argument| format!(" {}", argument.name.to_uppercase()))
            .collect();
        let key = action
            .key
            .map(|key| format!(" (key {key})"))
            .unwrap_or_default();
        print::text(&format!(
            "\naction {}{arguments}{key}\n    {}",
            action.name, action.help
        ));
    }
}

fn check_all(arguments: Check, library: &Library, json: bool) -> Result<()> {
    let plugins: Vec<Plugin> = match arguments.plugin.ends_with(".wasm") {
        true => library.open(Path::new(&arguments.plugin))?,
        false => vec![library.find(&arguments.plugin, Path::new(""), None)?],
    };
    let sets = arguments
        .classes
        .as_deref()
        .map_or(USUAL_CLASSES.to_vec(), |classes| vec![classes]);
    let bench = |classes: &&str| Bench {
        rate_hz: arguments.rate,
        channels: arguments.channels.clone(),
        classes: classes.split(',').map(String::from).collect(),
    };
    let benches: Vec<Bench> = sets.iter().map(bench).collect();
    let (mut reports, mut failures) = (Vec::new(), Vec::new());
    for plugin in plugins {
        let mut spec = StageSpec::new("check", &plugin);
        for setting in &arguments.settings {
            spec.set(parse_setting(&plugin.description, setting, Path::new(""))?);
        }
        let findings = check(&plugin, &spec, &benches);
        let failed = findings.iter().filter(|finding| !finding.passed);
        failures.extend(failed.map(|finding| {
            format!(
                "{} fails on {}: {}",
                spec.plugin, finding.check, finding.detail
            )
        }));
        if !json {
            let rows = findings.iter().map(|one| {
                vec![
                    one.check.into(),
                    if one.passed { "ok" } else { "FAILED" }.into(),
                    one.detail.clone(),
                ]
            });
            print::table(&[&spec.plugin, "", ""], rows);
        }
        reports.push(json!({"plugin": spec.plugin, "findings": findings}));
    }
    if json {
        print::json(&json!({"passed": failures.is_empty(), "plugins": reports}))?;
    }
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}
