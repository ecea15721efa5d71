//! Refuses YAML that would take much time or memory to load, before it is loaded.

use std::{cell::Cell, fmt};

use serde::de::{self, DeserializeSeed, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor};

pub const MAX_BYTES: u64 = 1 << 20;
pub const MAX_DEPTH: usize = 16;
const MAX_KEYS: usize = 4096;
/// Brackets in texts and comments count too, so this is far above [`MAX_DEPTH`].
const MAX_OPEN_BRACKETS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Excess {
    Size,
    Depth,
    Keys,
}

impl fmt::Display for Excess {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Size => write!(
                out,
                "with its aliases (`*name`) written out, this is larger than {} MB; use fewer",
                MAX_BYTES >> 20
            ),
            Self::Depth => write!(out, "this is nested more than {MAX_DEPTH} deep"),
            Self::Keys => write!(out, "this map has more than {MAX_KEYS} keys"),
        }
    }
}

/// The first limit that the text passes, and the line. Faults of syntax are left to the loader.
pub fn first_excess(text: &str) -> Option<(Excess, usize)> {
    if let Some(line) = line_of_deep_brackets(text) {
        return Some((Excess::Depth, line));
    }
    let (n_bytes, excess) = (Cell::new(0), Cell::new(None));
    let measure = Measure {
        n_bytes: &n_bytes,
        excess: &excess,
    };
    let error = (measure.deserialize(serde_yaml::Deserializer::from_str(text))).err()?;
    Some((excess.get()?, error.location().map_or(1, |at| at.line())))
}

/// The time that the YAML scanner takes grows with the square of the open brackets.
fn line_of_deep_brackets(text: &str) -> Option<usize> {
    let (mut n_open, mut line) = (0_usize, 1);
    for byte in text.bytes() {
        match byte {
            b'\n' => line += 1,
            b'[' | b'{' if n_open == MAX_OPEN_BRACKETS => return Some(line),
            b'[' | b'{' => n_open += 1,
            b']' | b'}' => n_open = n_open.saturating_sub(1),
            _ => {}
        }
    }
    None
}

/// Walks the values as the loader would, aliases included, and adds up the fewest bytes in which
/// they could be written. It keeps none of them.
#[derive(Clone, Copy)]
struct Measure<'a> {
    n_bytes: &'a Cell<u64>,
    excess: &'a Cell<Option<Excess>>,
}

impl Measure<'_> {
    fn stop<E: de::Error>(self, excess: Excess) -> Result<(), E> {
        self.excess.set(Some(excess));
        Err(E::custom(excess))
    }

    /// A value takes its own bytes and one for a separator.
    fn add<E: de::Error>(self, n_bytes: usize) -> Result<(), E> {
        self.n_bytes.update(|sum| sum + n_bytes as u64 + 1);
        match self.n_bytes.get() > MAX_BYTES {
            true => self.stop(Excess::Size),
            false => Ok(()),
        }
    }
}

impl<'de> DeserializeSeed<'de> for Measure<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! count_scalars {
    ($($method:ident($($kind:ty)?)),*) => {$(
        fn $method<E: de::Error>(self $(, _: $kind)?) -> Result<(), E> {
            self.add(1)
        }
    )*};
}

impl<'de> Visitor<'de> for Measure<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("any value")
    }

    count_scalars!(
        visit_unit(),
        visit_none(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64)
    );

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.add(text.len().max(1))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(self)?.is_some() {}
        self.add(1)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        for _ in 0..=MAX_KEYS {
            if entries.next_entry_seed(self, self)?.is_none() {
                return self.add(1);
            }
        }
        self.stop(Excess::Keys)
    }

    /// A value with a tag.
    fn visit_enum<A: EnumAccess<'de>>(self, tagged: A) -> Result<(), A::Error> {
        let (tag, value) = tagged.variant::<String>()?;
        self.add(tag.len())?;
        value.newtype_variant_seed(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn list(item: &str, count: usize) -> String {
        format!("[{}]", vec![item; count].join(","))
    }

    fn excess(text: &str) -> Option<Excess> {
        first_excess(text).map(|(excess, _)| excess)
    }

    #[test]
    fn aliases_count_as_what_they_stand_for() {
        let (many, long) = (list("x", 2000), "x".repeat(4000));
        for anchored in [&many, &long, &format!("!tag {many}"), &list("[]", 2000)] {
            let text = |count| format!("a: &a {anchored}\nb: {}\n", list("*a", count));
            assert_eq!(excess(&text(200)), None);
            assert_eq!(excess(&text(300)), Some(Excess::Size));
        }
    }

    #[test]
    fn keys_and_brackets_have_limits() {
        let map = |count| -> String { (0..count).map(|key| format!("k{key}: 1\n")).collect() };
        assert_eq!(excess(&map(MAX_KEYS)), None);
        assert_eq!(excess(&map(MAX_KEYS + 1)), Some(Excess::Keys));
        let deep = format!("a: 1\nb: {}", "[".repeat(1000));
        assert_eq!(first_excess(&deep), Some((Excess::Depth, 2)));
    }
}
