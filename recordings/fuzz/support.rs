//! What the fuzz targets share. `docs/reading.md` says how to run them.

use inion_recordings::{ReadOptions, open};

/// One input holds several files, with this between them.
const NEXT_FILE: &[u8] = b"<next file>";
/// A small file can declare a long recording, and its length is not what is tested.
const MAX_SAMPLES: usize = 2000;

/// Saves the parts of `input` under `names`, reads the first, and checks what a recording promises.
pub fn read_files(mut input: &[u8], names: &[&str]) {
    let folder = tempfile::tempdir().expect("a temporary folder");
    for name in names {
        let end = input.windows(NEXT_FILE.len()).position(|it| it == NEXT_FILE);
        let content = &input[..end.unwrap_or(input.len())];
        std::fs::write(folder.path().join(name), content).expect("room for a small file");
        match end {
            Some(end) => input = &input[end + NEXT_FILE.len()..],
            None => break,
        }
    }
    let Ok(mut recording) = open(&folder.path().join(names[0]), &ReadOptions::default()) else {
        return;
    };
    let mut values = Vec::new();
    let read = recording.read(MAX_SAMPLES, &mut values);
    let header = recording.header();
    assert!(header.rate_hz.is_normal() && values.iter().all(|value| value.is_finite()));
    assert_eq!(header.kind_reasons.len(), header.channels.len());
    assert!(header.events.is_sorted_by_key(|event| event.sample));
    for event in &header.events {
        assert!(event.sample + event.n_samples <= header.n_samples);
    }
    if let Ok(count) = read {
        assert_eq!(count as u64, header.n_samples.min(MAX_SAMPLES as u64));
        assert_eq!(values.len(), count * header.channels.len());
    }
}
