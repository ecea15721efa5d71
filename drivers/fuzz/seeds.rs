//! Writes each target's first inputs into `corpus/`.
//!
//! In `drivers/fuzz`: `cargo run --example seeds`, then `cargo +nightly fuzz run serial`.

use std::{fs, io, path::Path};

fn main() -> io::Result<()> {
    for target in inion_drivers::fuzzing::TARGETS {
        let folder = Path::new("corpus").join(target.name);
        fs::create_dir_all(&folder)?;
        for (number, seed) in (target.seeds)().iter().enumerate() {
            fs::write(folder.join(format!("seed-{number}")), seed)?;
        }
    }
    Ok(())
}
