//! Reading a file with one JSON value a line, whose last line a crash may have torn.

use std::{
    fs::File,
    io::{BufRead, BufReader, Read, Seek, SeekFrom},
    marker::PhantomData,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;

const MAX_LINE_BYTES: u64 = 512 << 20;
/// A longer line is measured before it is kept, since it may be a stretch of zeros after a crash.
const USUAL_LINE_BYTES: u64 = 1 << 20;

pub struct Lines<T> {
    reader: BufReader<File>,
    path: PathBuf,
    number: u64,
    whole_bytes: u64,
    value: PhantomData<T>,
}

impl<T: DeserializeOwned> Lines<T> {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Self {
            reader: BufReader::new(file),
            path: path.into(),
            number: 0,
            whole_bytes: 0,
            value: PhantomData,
        })
    }

    /// The offset after the last line that was returned.
    pub fn whole_bytes(&self) -> u64 {
        self.whole_bytes
    }

    /// Only the sound lines that contain this text. It is quick, as no other line is parsed.
    pub(crate) fn containing(mut self, text: &'static str) -> impl Iterator<Item = T> {
        std::iter::from_fn(move || self.read_line().ok()?)
            .filter(move |line| str::from_utf8(line).is_ok_and(|line| line.contains(text)))
            .filter_map(|line| serde_json::from_slice(&line).ok())
    }

    fn read(&mut self) -> Result<Option<T>> {
        let Some(line) = self.read_line()? else {
            return Ok(None);
        };
        let value = serde_json::from_slice(&line)?;
        self.whole_bytes += line.len() as u64;
        Ok(Some(value))
    }

    fn read_line(&mut self) -> Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        let mut beginning = self.reader.by_ref().take(USUAL_LINE_BYTES);
        beginning.read_until(b'\n', &mut line)?;
        if beginning.limit() == 0 && line.last() != Some(&b'\n') {
            self.finish_long_line(&mut line)?;
        }
        Ok(line.ends_with(b"\n").then_some(line))
    }

    /// Adds nothing if the line has no end.
    fn finish_long_line(&mut self, line: &mut Vec<u8>) -> Result<()> {
        let start = self.reader.stream_position()?;
        let mut rest = (self.reader.by_ref()).take(MAX_LINE_BYTES - USUAL_LINE_BYTES);
        let n_bytes = rest.skip_until(b'\n')?;
        ensure!(
            rest.limit() > 0,
            "it is longer than {} MB",
            MAX_LINE_BYTES >> 20
        );
        let mut last = [0];
        self.reader.seek(SeekFrom::Current(-1))?;
        self.reader.read_exact(&mut last)?;
        if last == *b"\n" {
            line.try_reserve_exact(n_bytes)?;
            self.reader.seek(SeekFrom::Start(start))?;
            self.reader.read_until(b'\n', line)?;
        }
        Ok(())
    }
}

impl<T: DeserializeOwned> Iterator for Lines<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        self.number += 1;
        self.read()
            .with_context(|| {
                let (path, number) = (self.path.display(), self.number);
                format!("{path}:{number}: this line is damaged; restore the file from a copy")
            })
            .transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_lines_are_read_and_a_long_torn_end_is_not() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("journal");
        let usual = USUAL_LINE_BYTES as usize;
        let texts = [usual - 3, usual - 2, 2 * usual, 1].map(|length| "x".repeat(length));
        let lines = texts.iter().map(|text| format!("{text:?}\n"));
        std::fs::write(&path, lines.collect::<String>() + &"\0".repeat(2 * usual)).unwrap();
        let read: Vec<String> = Lines::open(&path).unwrap().collect::<Result<_>>().unwrap();
        assert!(read == texts);
    }

    #[test]
    fn a_file_cut_at_any_byte_gives_its_whole_lines() {
        let folder = tempfile::tempdir().unwrap();
        let (path, text) = (folder.path().join("journal"), "[1]\n[22]\n[333]\n");
        for cut in 0..=text.len() {
            std::fs::write(&path, &text[..cut]).unwrap();
            let values: Vec<[u32; 1]> = Lines::open(&path).unwrap().collect::<Result<_>>().unwrap();
            assert_eq!(
                values,
                [[1], [22], [333]][..text[..cut].matches('\n').count()]
            );
        }
    }
}
