//! MATLAB's MAT files of versions 5 to 7, as far as EEGLAB uses them.
//!
//! Arrays of numbers are only located, so that a recording of any size can be streamed.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use flate2::bufread::ZlibDecoder;

use crate::scalar::{Scalar, first, padded_text};

const HEADER_BYTES: u64 = 128;
const MAX_DEPTH: usize = 8;
/// Of one text, or of the names of one struct's fields.
const MAX_TEXT_BYTES: u64 = 1 << 20;
/// About how much memory the values that are kept may take.
const MAX_KEPT_BYTES: u64 = 256 << 20;

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;

#[derive(Debug, Default)]
pub(super) enum Value {
    Numbers(Array),
    Text(String),
    Struct(Struct),
    /// Empty, not asked for, or of a class that is not read.
    #[default]
    Nothing,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Array {
    pub first: f64,
    pub n_rows: u64,
    pub count: u64,
    pub scalar: Scalar,
    pub place: Place,
}

/// An array of structs.
#[derive(Debug, Default)]
pub(super) struct Struct {
    pub names: Vec<String>,
    /// For each field that was asked for, its value in each element.
    fields: BTreeMap<String, Vec<Value>>,
}

/// Where bytes lie in a file.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place {
    /// The start of the variable's content.
    start: u64,
    is_compressed: bool,
    /// From there, after inflating.
    offset: u64,
}

impl Value {
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Numbers(array) => Some(array.first).filter(|number| number.is_finite()),
            _ => None,
        }
    }

    /// A text, or a number as text.
    pub fn text(&self) -> Option<String> {
        match self {
            Self::Text(text) => Some(text.clone()),
            _ => self.number().map(|number| number.to_string()),
        }
    }

    pub fn as_struct(&self) -> Option<&Struct> {
        match self {
            Self::Struct(fields) => Some(fields),
            _ => None,
        }
    }
}

impl Struct {
    pub fn get(&self, field: &str, element: usize) -> &Value {
        self.column(field).get(element).unwrap_or(&Value::Nothing)
    }

    pub fn column(&self, field: &str) -> &[Value] {
        self.fields.get(field).map_or(&[], Vec::as_slice)
    }
}

impl Place {
    pub fn open(self, path: &Path) -> Result<Box<dyn Read + Send>> {
        let mut file = BufReader::with_capacity(1 << 16, crate::open_file(path)?);
        if !self.is_compressed {
            file.seek(SeekFrom::Start(self.start + self.offset))?;
            return Ok(Box::new(file));
        }
        file.seek(SeekFrom::Start(self.start))?;
        let mut inflated = BufReader::new(ZlibDecoder::new(file));
        io::copy(&mut (&mut inflated).take(self.offset), &mut io::sink())?;
        Ok(Box::new(inflated))
    }
}

/// The file's variables, as the fields of one struct. At every depth, only the fields whose names
/// are `wanted` get values.
pub(super) fn read(path: &Path, wanted: &dyn Fn(&str) -> bool) -> Result<Struct> {
    let mut file = crate::open_file(path)?;
    let file_bytes = file.metadata()?.len();
    let mut header = [0; HEADER_BYTES as usize];
    (file.read_exact(&mut header)).context("it ends inside its header")?;
    ensure!(
        header.ends_with(b"\0\x01IM"),
        "it is a MAT file of another version than 5 to 7, or big-endian: load it in MATLAB and \
         save it with -v7"
    );

    let (mut variables, mut start, mut room) = (Struct::default(), HEADER_BYTES, MAX_KEPT_BYTES);
    while start + 8 <= file_bytes {
        let mut tag = [0; 8];
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut tag)?;
        let [kind, n_bytes] = [&tag[..], &tag[4..]].map(|word| u32::from_le_bytes(first(word)));
        let end = start + 8 + u64::from(n_bytes);
        ensure!(
            end <= file_bytes,
            "it is cut short: a variable ends at byte {end}, and the file at {file_bytes}"
        );
        ensure!(
            [MATRIX, COMPRESSED].contains(&kind) && variables.names.len() < 10_000,
            "it is damaged at byte {start}, or has over 10,000 variables"
        );
        let is_compressed = kind == COMPRESSED;
        let place = Place {
            start: start + if is_compressed { 8 } else { 0 },
            is_compressed,
            offset: 0,
        };
        let mut parser = Parser {
            input: place.open(path)?,
            place,
            wanted,
            room: &mut room,
        };
        let variable = parser.variable();
        let (name, value) = variable.with_context(|| format!("in the variable at byte {start}"))?;
        variables.names.push(name.clone());
        variables.fields.insert(name, vec![value]);
        start = end;
    }
    Ok(variables)
}

struct Parser<'a> {
    input: Box<dyn Read + Send>,
    /// Of the next byte.
    place: Place,
    wanted: &'a dyn Fn(&str) -> bool,
    room: &'a mut u64,
}

/// The head of a data element.
struct Tag {
    kind: u32,
    n_bytes: u64,
    /// Where the next element begins.
    end: u64,
}

/// The head of an array.
#[derive(Default)]
struct Head {
    class: u8,
    sizes: Vec<u64>,
    name: String,
}

impl Parser<'_> {
    fn variable(&mut self) -> Result<(String, Value)> {
        let tag = self.tag()?;
        let head = self.head(&tag)?;
        let value = match (self.wanted)(&head.name) {
            true => self.content(&head, 0)?,
            false => Value::Nothing,
        };
        Ok((head.name, value))
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.place.offset += bytes.len() as u64;
        self.input.read_exact(bytes).context("it is damaged")
    }

    fn skip_to(&mut self, end: u64) -> Result<()> {
        let count = end.checked_sub(self.place.offset);
        let count = count.context("it is damaged: a part is longer than the whole")?;
        io::copy(&mut (&mut self.input).take(count), &mut io::sink()).context("it is damaged")?;
        self.place.offset = end;
        Ok(())
    }

    fn spend(&mut self, n_bytes: u64) -> Result<()> {
        let left = self.room.checked_sub(n_bytes);
        *self.room = left.context("its events and channels take more than 256 MB")?;
        Ok(())
    }

    fn tag(&mut self) -> Result<Tag> {
        let mut word = [0; 4];
        self.fill(&mut word)?;
        let kind = u32::from_le_bytes(word);
        // Up to four bytes share their eight with the tag.
        let (n_bytes, padded) = match u64::from(kind >> 16) {
            0 => {
                self.fill(&mut word)?;
                let n_bytes = u64::from(u32::from_le_bytes(word));
                (n_bytes, n_bytes.next_multiple_of(8))
            }
            n_bytes => (n_bytes.min(4), 4),
        };
        Ok(Tag {
            kind: kind & 0xffff,
            n_bytes,
            end: self.place.offset + padded,
        })
    }

    /// A small element's type and content.
    fn element(&mut self) -> Result<(u32, Vec<u8>)> {
        let tag = self.tag()?;
        ensure!(tag.n_bytes <= MAX_TEXT_BYTES, "a text in it has over 1 MB");
        self.spend(tag.n_bytes)?;
        let mut bytes = vec![0; tag.n_bytes as usize];
        self.fill(&mut bytes)?;
        self.skip_to(tag.end)?;
        Ok((tag.kind, bytes))
    }

    fn head(&mut self, tag: &Tag) -> Result<Head> {
        ensure!(tag.kind == MATRIX, "it is damaged: an array is missing");
        if tag.n_bytes == 0 {
            return Ok(Head::default());
        }
        let [class] = first(&self.element()?.1);
        // Function handles and objects are laid out otherwise.
        if class > 15 {
            return Ok(Head::default());
        }
        let sizes = self.element()?.1;
        let sizes = sizes.chunks(4).map(|size| Scalar::U32.value(size) as u64);
        Ok(Head {
            class,
            sizes: sizes.collect(),
            name: padded_text(&self.element()?.1),
        })
    }

    /// An array within another.
    fn member(&mut self, is_wanted: bool, depth: usize) -> Result<Value> {
        ensure!(depth <= MAX_DEPTH, "it is nested over {MAX_DEPTH} deep");
        let (tag, mut value) = (self.tag()?, Value::Nothing);
        ensure!(tag.kind == MATRIX, "it is damaged: an array is missing");
        if is_wanted {
            self.spend(size_of::<Value>() as u64)?;
            let head = self.head(&tag)?;
            value = self.content(&head, depth)?;
        }
        self.skip_to(tag.end)?;
        Ok(value)
    }

    fn content(&mut self, head: &Head, depth: usize) -> Result<Value> {
        let count = head.sizes.iter().copied().fold(1, u64::saturating_mul);
        Ok(match head.class {
            _ if count == 0 => Value::Nothing,
            // A cell stands for its first value.
            1 => self.member(true, depth + 1)?,
            2 => Value::Struct(self.fields(count, depth)?),
            4 => Value::Text(self.text()?),
            6..=15 => Value::Numbers(self.array(head)?),
            _ => Value::Nothing,
        })
    }

    fn fields(&mut self, count: u64, depth: usize) -> Result<Struct> {
        let width = Scalar::U32.value(&self.element()?.1) as usize;
        let names = self.element()?.1;
        self.spend(32 * (names.len() / width.max(1)) as u64)?;
        let names: Vec<String> = names.chunks(width.max(1)).map(padded_text).collect();
        let mut columns: Vec<Option<Vec<Value>>> =
            Vec::from_iter(names.iter().map(|name| (self.wanted)(name).then(Vec::new)));
        for _ in 0..if names.is_empty() { 0 } else { count } {
            for column in &mut columns {
                let value = self.member(column.is_some(), depth + 1)?;
                if let Some(column) = column {
                    column.push(value);
                }
            }
        }
        let named = names.iter().zip(columns);
        let fields = named.filter_map(|(name, column)| Some((name.clone(), column?)));
        Ok(Struct {
            fields: fields.collect(),
            names,
        })
    }

    fn text(&mut self) -> Result<String> {
        let (kind, bytes) = self.element()?;
        let text = match kind {
            4 | 17 => {
                let units = bytes.chunks(2).map(|unit| u16::from_le_bytes(first(unit)));
                String::from_utf16_lossy(&units.collect::<Vec<_>>())
            }
            18 => {
                let units = bytes.chunks(4).map(|unit| u32::from_le_bytes(first(unit)));
                units.filter_map(char::from_u32).collect()
            }
            _ => crate::text::from_bytes(&bytes).into_owned(),
        };
        Ok(text.trim_end_matches('\0').trim().to_owned())
    }

    /// Numbers may be stored in a smaller type than that of their class.
    fn array(&mut self, head: &Head) -> Result<Array> {
        let tag = self.tag()?;
        let scalar = match tag.kind {
            1 => Scalar::I8,
            2 => Scalar::U8,
            3 => Scalar::I16,
            4 => Scalar::U16,
            5 => Scalar::I32,
            6 => Scalar::U32,
            7 => Scalar::F32,
            9 => Scalar::F64,
            12 => Scalar::I64,
            13 => Scalar::U64,
            other => bail!("it is damaged: numbers have the type {other}"),
        };
        let (place, mut bytes) = (self.place, [0; 8]);
        self.fill(&mut bytes[..scalar.width().min(tag.n_bytes as usize)])?;
        Ok(Array {
            first: scalar.value(&bytes),
            n_rows: head.sizes.first().copied().unwrap_or(0),
            count: tag.n_bytes / scalar.width() as u64,
            scalar,
            place,
        })
    }
}
