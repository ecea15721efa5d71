//! `inion plugin new`.

use std::{fs, os::unix::fs::PermissionsExt, path::Path};

use anyhow::{Context, Result, ensure};
use inion_engine::sandbox::Interface;
use inion_recordings::store::write_new;
use serde_json::json;

use crate::{embedded, print};

/// A new plugin's own files. In them, `my-plugin` and `my_plugin` stand for its name.
const TEMPLATE: [(&str, &str); 5] = [
    (
        "Cargo.toml",
        include_str!("../../../../../plugins/template/crate.toml"),
    ),
    (
        "cargo-wasm",
        include_str!("../../../../../plugins/cargo-wasm"),
    ),
    (".gitignore", "/target\n"),
    ("inion/wit/plugin.wit", Interface::V1.wit()),
    ("inion/wit/2.0.0/plugin.wit", Interface::V2.wit()),
];

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Role {
    Filter,
    Decoder,
    Protocol,
}

impl Role {
    /// The source, and the stage that has this role in the built-in profiles.
    fn template(self) -> (&'static str, &'static str) {
        match self {
            Self::Filter => (
                include_str!("../../../../../plugins/template/filter.rs"),
                "filter",
            ),
            Self::Decoder => (
                include_str!("../../../../../plugins/template/decoder.rs"),
                "decoder",
            ),
            Self::Protocol => (
                include_str!("../../../../../plugins/template/protocol.rs"),
                "paradigm",
            ),
        }
    }
}

/// The crate gets its own copy of the SDK, so that it builds anywhere and never changes under its author.
pub fn new(folder: &Path, role: Role, json: bool) -> Result<()> {
    let name = folder
        .file_name()
        .and_then(|name| name.to_str())
        .context("name a new folder, such as my-filter")?;
    let allowed = |letter: char| {
        letter.is_ascii_lowercase() || letter.is_ascii_digit() || "-_".contains(letter)
    };
    ensure!(
        name.len() <= 64
            && name.starts_with(|letter: char| letter.is_ascii_lowercase())
            && name.chars().all(allowed),
        "`{name}` cannot name a plugin: begin with a letter, and use small letters, digits, `-` and `_`"
    );
    ensure!(
        !fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some()),
        "{} is not empty; choose another name",
        folder.display()
    );
    let library_name = name.replace('-', "_");
    let (source, stage) = role.template();
    for (path, text) in TEMPLATE.into_iter().chain([("src/lib.rs", source)]) {
        write_new(
            &folder.join(path),
            text.replace("my-plugin", name)
                .replace("my_plugin", &library_name)
                .as_bytes(),
        )?;
    }
    for (path, text) in embedded::SDK {
        write_new(&folder.join("inion").join(path), text.as_bytes())?;
    }
    fs::set_permissions(folder.join("cargo-wasm"), fs::Permissions::from_mode(0o755))?;
    let wasm = format!("target/wasm32-unknown-unknown/release/{library_name}.wasm");
    if json {
        return print::json(&json!({"directory": folder, "name": name, "wasm": folder.join(wasm)}));
    }
    print::text(&format!(
        "made {0}. Edit src/lib.rs, and then:\n  cd {0} && ./cargo-wasm --release\n  inion plugin check {wasm}\n  inion ctl SESSION swap {stage} {wasm}",
        folder.display()
    ));
    Ok(())
}
