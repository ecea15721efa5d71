//! YAML as a tree whose nodes know where they stand.

use std::{fmt, sync::Arc};

use anyhow::{Result, anyhow, bail};
use inion_api::text::{printable, suggest};
use serde::{
    Serialize,
    de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor},
};
use serde_yaml::Value;

use super::yaml_limits::{Excess, MAX_DEPTH, first_excess};

#[derive(Debug)]
struct Origin {
    name: String,
    /// None for a command-line argument, which has no lines.
    text: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub shape: Shape,
    origin: Arc<Origin>,
    /// Which entry to take at each level, from the root down to here.
    path: Vec<usize>,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Empty,
    Scalar(String),
    List(Vec<Node>),
    Map(Vec<(String, Node)>),
}

impl Node {
    /// Parses a file's text. Tabs for indentation and a title line are forgiven.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let text = tidy(text);
        if let Some((excess, line)) = first_excess(&text) {
            bail!("{name}:{line}: {excess}");
        }
        let value = load(&text).map_err(|error| match error.location() {
            Some(place) => anyhow!(
                "{name}:{}: this is not valid YAML: {}",
                place.line(),
                printable(&error.to_string())
            ),
            None => anyhow!(
                "{name}: this is not valid YAML: {}",
                printable(&error.to_string())
            ),
        })?;
        Self::build(
            value,
            &Arc::new(Origin {
                name: name.into(),
                text: Some(text),
            }),
            Vec::new(),
        )
    }

    /// A value from the command line: a list or map in brackets, or else plain text.
    pub fn argument(name: &str, text: &str) -> Result<Self> {
        let value = match text.trim_start().starts_with(['[', '{']) {
            true => match first_excess(text) {
                Some((excess, _)) => bail!("{name}: {excess}"),
                None => load(text).map_err(|error| anyhow!("{name}: {error}"))?,
            },
            false => Value::String(text.into()),
        };
        Self::build(
            value,
            &Arc::new(Origin {
                name: name.into(),
                text: None,
            }),
            Vec::new(),
        )
    }

    fn build(value: Value, origin: &Arc<Origin>, path: Vec<usize>) -> Result<Self> {
        let mut node = Self {
            shape: Shape::Empty,
            origin: origin.clone(),
            path,
        };
        if node.path.len() > MAX_DEPTH {
            return Err(node.error(Excess::Depth));
        }
        let child =
            |index, value| Self::build(value, origin, [node.path.as_slice(), &[index]].concat());
        node.shape = match value {
            Value::Null => Shape::Empty,
            Value::Bool(flag) => Shape::Scalar(flag.to_string()),
            Value::Number(number) => Shape::Scalar(number.to_string()),
            Value::String(text) => Shape::Scalar(text.trim().into()),
            Value::Sequence(items) => Shape::List(
                items
                    .into_iter()
                    .enumerate()
                    .map(|(index, item)| child(index, item))
                    .collect::<Result<_>>()?,
            ),
            Value::Mapping(map) => {
                let mut entries: Vec<(String, Node)> = Vec::new();
                for (index, (key, value)) in map.into_iter().enumerate() {
                    let (key, value) =
                        (child(index, key)?.text()?.to_owned(), child(index, value)?);
                    if entries
                        .iter()
                        .any(|(other, _)| other.eq_ignore_ascii_case(&key))
                    {
                        return Err(value.error(format!("`{key}` is given twice; keep one")));
                    }
                    entries.push((key, value));
                }
                Shape::Map(entries)
            }
            Value::Tagged(tagged) => {
                return Err(node.error(format!("put {} in quotes, or leave it out", tagged.tag)));
            }
        };
        Ok(node)
    }

    /// An error that names the file and the line.
    pub fn error(&self, message: impl fmt::Display) -> anyhow::Error {
        let line = self.origin.text.as_deref().and_then(|text| {
            let stop = Find(&self.path)
                .deserialize(serde_yaml::Deserializer::from_str(text))
                .err()?;
            Some(format!(":{}", stop.location()?.line()))
        });
        anyhow!(
            "{}{}: {}",
            self.origin.name,
            line.unwrap_or_default(),
            printable(&format!("{message:#}"))
        )
    }

    /// Gives an error this node's place.
    pub fn blame<T, E: fmt::Display>(&self, result: Result<T, E>) -> Result<T> {
        result.map_err(|error| self.error(error))
    }

    pub fn is_argument(&self) -> bool {
        self.origin.text.is_none()
    }

    pub fn text(&self) -> Result<&str> {
        match &self.shape {
            Shape::Scalar(text) => Ok(text),
            Shape::Empty => Err(self.error("a value is missing here")),
            _ => Err(self.error("one value is expected here, not a list or a map")),
        }
    }

    /// A finite number, with a decimal point or comma.
    pub fn number(&self) -> Result<f64> {
        self.blame(number(self.text()?))
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.choice(name, &["true", "false", "yes", "no", "on", "off"])? % 2 == 0)
    }

    pub fn number_within(&self, name: &str, min: f64, max: f64) -> Result<f64> {
        let number = self.number()?;
        match (min..=max).contains(&number) {
            true => Ok(number),
            false => Err(self.error(format!("{name} must be from {min} to {max}, not {number}"))),
        }
    }

    /// The position of this word among the allowed ones, whatever its case.
    pub fn choice<S: AsRef<str>>(&self, name: &str, allowed: &[S]) -> Result<usize> {
        let word = self.text()?;
        let found = allowed
            .iter()
            .position(|choice| choice.as_ref().eq_ignore_ascii_case(word));
        found.ok_or_else(|| {
            self.error(format!(
                "{name} cannot be `{word}`; {}",
                suggest(word, allowed)
            ))
        })
    }

    /// A list's items. Text is split at its semicolons, or else at its commas.
    pub fn items(&self) -> Result<Vec<Node>> {
        match &self.shape {
            Shape::Empty => Ok(Vec::new()),
            Shape::List(items) => Ok(items.clone()),
            Shape::Scalar(text) => {
                let parts = text
                    .split(if text.contains(';') { ';' } else { ',' })
                    .map(str::trim);
                let part = |part: &str| Node {
                    shape: Shape::Scalar(part.into()),
                    origin: self.origin.clone(),
                    path: self.path.clone(),
                };
                Ok(parts.filter(|part| !part.is_empty()).map(part).collect())
            }
            Shape::Map(_) => Err(self.error("a list is expected here, such as [a, b]")),
        }
    }

    pub fn texts(&self) -> Result<Vec<String>> {
        self.items()?
            .iter()
            .map(|item| item.text().map(String::from))
            .collect()
    }

    pub fn entries(&self) -> Result<&[(String, Node)]> {
        match &self.shape {
            Shape::Empty => Ok(&[]),
            Shape::Map(entries) => Ok(entries),
            _ => Err(self.error("lines of `key: value` are expected here")),
        }
    }

    /// The values of a map that may have only these keys, in their order.
    pub fn fields<const N: usize>(&self, keys: [&str; N]) -> Result<[Option<&Node>; N]> {
        let mut found = [None; N];
        for (key, value) in self.entries()? {
            let Some(index) = keys
                .iter()
                .position(|known| known.eq_ignore_ascii_case(key))
            else {
                return Err(value.error(format!("unknown key `{key}`; {}", suggest(key, keys))));
            };
            found[index] = Some(value);
        }
        Ok(found)
    }
}

pub fn write(value: &impl Serialize) -> Result<String> {
    Ok(serde_yaml::to_string(value)?)
}

fn load(text: &str) -> Result<Value, serde_yaml::Error> {
    let mut value: Value = serde_yaml::from_str(text)?;
    value.apply_merge()?;
    Ok(value)
}

fn number(text: &str) -> Result<f64> {
    if let Some((whole, fraction)) = text.split_once(',')
        && fraction.len() == 3
        && whole.parse::<i32>().is_ok_and(|whole| whole != 0)
    {
        bail!("`{text}` could be {whole}.{fraction} or {whole}{fraction}; write one of those");
    }
    let number = text
        .replacen(',', ".", 1)
        .parse::<f64>()
        .ok()
        .filter(|number| number.is_finite());
    number.ok_or_else(|| anyhow!("a number is expected, not `{text}`"))
}

/// Keeps every line at its number.
fn tidy(text: &str) -> String {
    let mut before_content = true;
    let tidy_line = |line: &str| {
        let body = line.trim_start_matches([' ', '\t', '\u{a0}']);
        let indent: usize = line[..line.len() - body.len()]
            .chars()
            .map(|blank| if blank == '\t' { 2 } else { 1 })
            .sum();
        let is_content = body.contains(':') || body.starts_with(['-', '{', '[', '%']);
        before_content &= body.starts_with('#') || !is_content;
        let title = if before_content && !body.is_empty() {
            "# "
        } else {
            ""
        };
        format!("{title}{}{body}\n", " ".repeat(indent))
    };
    text.lines().map(tidy_line).collect()
}

/// Walks to a node and fails there, because only `serde_yaml`'s errors carry a line.
struct Find<'a>(&'a [usize]);

impl<'de> DeserializeSeed<'de> for Find<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Find<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("to stop here")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        if let [index, rest @ ..] = self.0 {
            for _ in 0..*index {
                items.next_element::<IgnoredAny>()?;
            }
            items.next_element_seed(Find(rest))?;
        }
        Err(de::Error::custom("here"))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        if let [index, rest @ ..] = self.0 {
            for _ in 0..*index {
                entries.next_entry::<IgnoredAny, IgnoredAny>()?;
            }
            if rest.is_empty() {
                entries.next_key_seed(Find(rest))?;
            } else if entries.next_key::<IgnoredAny>()?.is_some() {
                entries.next_value_seed(Find(rest))?;
            }
        }
        Err(de::Error::custom("here"))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn errors_name_the_line_despite_a_title_and_tabs() {
        let root = Node::parse(
            "a.yaml",
            "My study\n\nStages:\n\t- id: one\n\t- id: two\n\t  plugn: x\n",
        )
        .unwrap();
        let [Some(stages)] = root.fields(["stages"]).unwrap() else {
            panic!("no stages")
        };
        let error = stages.items().unwrap()[1]
            .fields(["id", "plugin"])
            .unwrap_err()
            .to_string();
        assert_eq!(
            error,
            "a.yaml:6: unknown key `plugn`; did you mean `plugin`? Valid: id, plugin"
        );
    }

    #[test]
    fn decimal_commas_are_read_unless_ambiguous() {
        assert_eq!(
            (number("0,5").unwrap(), number("0,125").unwrap()),
            (0.5, 0.125)
        );
        assert!(
            number("1,000")
                .unwrap_err()
                .to_string()
                .contains("could be 1.000 or 1000")
        );
    }

    #[test]
    fn deep_nesting_is_refused() {
        let text = format!("a: {}{}", "[".repeat(40), "]".repeat(40));
        assert!(
            Node::parse("a.yaml", &text)
                .unwrap_err()
                .to_string()
                .contains("more than 16 deep")
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_text_parses_or_names_the_file(text in "[a-c:&*!<\\-\\[\\]{},# \t\n\u{a0}é]{0,60}") {
            let error = Node::parse("a.yaml", &text).map_or_else(|error| error, |root| root.error("here"));
            prop_assert!(error.to_string().starts_with("a.yaml"));
        }
    }
}
