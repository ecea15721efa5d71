//! Any bytes as the journal of a small session: replaying it ends or is refused, without a panic.

#![no_main]

use std::{fs, path::Path, sync::LazyLock};

use inion_engine::{
    archive::Archive,
    journal::Entry,
    library::{BuiltIn, Library},
    replay::{Recovery, Replay, read_journal},
};

const SESSION: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../../tests/fixtures/version-1/session"
);

/// It has the session's plugin, which is thus compiled only once.
static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    let library = Library::new(BuiltIn::default()).unwrap();
    let archive = Archive::open(Path::new(SESSION)).unwrap();
    archive.load_plugins(&library).unwrap();
    library
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    for name in ["session.json", "recording.xdf"] {
        fs::copy(Path::new(SESSION).join(name), folder.path().join(name)).unwrap();
    }
    fs::write(folder.path().join("journal.jsonl"), input).unwrap();
    let archive = Archive::open(folder.path()).unwrap();
    let Ok(mut journal) = read_journal(&archive) else {
        return;
    };
    // This action of the session's plugin works until it is cancelled.
    journal.retain(|(line, _)| !matches!(&line.entry, Entry::Action(one) if one.name == "think"));
    let recovery = Recovery::new(&archive, journal, u64::MAX, 0).unwrap();
    assert!(recovery.journal_bytes <= input.len() as u64);
    let mut replay = Replay::new(&archive, recovery.past, &LIBRARY).unwrap();
    while let Ok(Some(step)) = replay.step() {
        assert_eq!(step.span.end, replay.pipeline.now());
        replay.entries().for_each(|entry| drop(entry.describe()));
        replay.pipeline.products();
    }
    replay.pipeline.runs();
});
