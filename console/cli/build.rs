//! Lists the files that go into the binary: plugin bundles, profiles, and a new plugin's crate.

use std::{
    env,
    fmt::Write,
    fs,
    path::{Path, PathBuf},
};

const SDK_CRATES: [&str; 3] = ["sdk", "math", "learn"];

fn main() -> anyhow::Result<()> {
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("../..");
    let mut code = String::from("pub const BUNDLES: &[(&str, &[u8])] = &[\n");
    for path in files(&root.join("plugins/bundles"), "wasm") {
        writeln!(
            code,
            "(include_str!({:?}), include_bytes!({path:?})),",
            path.with_extension("json")
        )?;
    }
    code += "];\npub const PROFILES: &[(&str, &str)] = &[\n";
    for path in files(&root.join("profiles"), "yaml") {
        writeln!(
            code,
            "({:?}, include_str!({path:?})),",
            path.file_stem().unwrap_or_default()
        )?;
    }
    code += "];\npub const SDK: &[(&str, &str)] = &[\n";
    let mut manifests = String::new();
    for name in SDK_CRATES {
        let folder = root.join("plugins").join(name);
        let manifest = folder.join("Cargo.toml");
        println!("cargo::rerun-if-changed={}", manifest.display());
        manifests += &fs::read_to_string(&manifest)?;
        for path in files(&folder.join("src"), "rs")
            .into_iter()
            .chain([manifest])
        {
            let name = path.strip_prefix(root.join("plugins"))?;
            writeln!(code, "({name:?}, include_str!({path:?})),")?;
        }
    }
    println!(
        "cargo::rerun-if-changed={}",
        root.join("Cargo.toml").display()
    );
    let workspace = sdk_workspace(&fs::read_to_string(root.join("Cargo.toml"))?, &manifests);
    writeln!(code, "(\"Cargo.toml\", {workspace:?}),")?;
    Ok(fs::write(
        Path::new(&env::var("OUT_DIR")?).join("embedded.rs"),
        code + "];\n",
    )?)
}

/// The workspace of the SDK's copy: ours, with only the dependencies that the manifests name.
fn sdk_workspace(ours: &str, manifests: &str) -> String {
    let mut text = format!("[workspace]\nresolver = \"3\"\nmembers = {SDK_CRATES:?}\n");
    let mut section = "";
    for line in ours.lines() {
        if line.starts_with('[') {
            section = line;
        }
        let is_named = |(name, _)| {
            let rest = |own: &str| {
                own.strip_prefix(name)
                    .is_some_and(|rest| rest.starts_with(['.', ' ']))
            };
            manifests.lines().any(rest)
        };
        let is_kept = match section {
            "[workspace.dependencies]" => {
                line == section || line.split_once(" = ").is_some_and(is_named)
            }
            _ => section.starts_with("[workspace."),
        };
        if is_kept {
            text += &(line.replace("plugins/", "") + "\n");
        }
    }
    text
}

/// In the folder and below it, in order.
fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut found = Vec::new();
    for path in fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
    {
        if path.is_dir() {
            found.extend(files(&path, extension));
        } else if path.extension() == Some(extension.as_ref()) {
            found.push(path);
        }
    }
    found.sort();
    found
}
