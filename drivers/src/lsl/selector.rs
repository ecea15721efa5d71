//! Which stream `lsl:WANTED` means.

use anyhow::{Result, bail};

use super::{Description, Found};

/// What a stream is wanted for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Signal,
    Markers,
}

impl Description {
    /// `wanted` is a name, a source id or `type=KIND`, and may go on with `/type=KIND` and
    /// `/host=HOST`.
    pub fn answers_to(&self, wanted: &str) -> bool {
        let is_named = |text: &str| {
            let kind = text.strip_prefix("type=");
            self.name == text
                || self.source_id == text
                || kind.is_some_and(|kind| self.kind.eq_ignore_ascii_case(kind))
        };
        let without = |text, key: &str, own: &str| {
            let (rest, value) = str::rsplit_once(text, key)?;
            value.eq_ignore_ascii_case(own).then_some(rest)
        };
        let rest = without(wanted, "/host=", &self.hostname).unwrap_or(wanted);
        let rest = without(rest, "/type=", &self.kind).unwrap_or(rest);
        is_named(wanted) || is_named(rest)
    }

    /// Whether it may take the place of a lost stream. A namesake on another machine belongs to
    /// someone else's experiment, and one of another type to another sensor.
    pub fn succeeds(&self, lost: &Self) -> bool {
        self.hostname == lost.hostname && self.kind == lost.kind
    }

    /// The shortest text to which this stream alone answers, or else its name.
    pub fn selector_among(&self, streams: &[&Found]) -> String {
        let (kind, host) = (&self.kind, &self.hostname);
        let ends = [
            String::new(),
            format!("/type={kind}"),
            format!("/host={host}"),
            format!("/type={kind}/host={host}"),
        ];
        let starts = [&self.name, &self.source_id];
        let mut selectors = ends.iter().flat_map(|end| {
            let starts = starts.iter().filter(|start| !start.is_empty());
            starts.map(move |start| format!("{start}{end}"))
        });
        let is_unique = |selector: &String| {
            let all = streams.iter().map(|found| &found.description);
            all.filter(|other| other.answers_to(selector)).count() == 1
        };
        selectors.find(is_unique).unwrap_or(self.name.clone())
    }
}

/// The one stream that is meant, if any has answered. A device may give one name to its EEG, its
/// other sensors and its markers. Any other guess could record the wrong person.
pub fn select<'a>(
    streams: impl Iterator<Item = &'a Found>,
    wanted: &str,
    purpose: Purpose,
) -> Result<Option<&'a Found>> {
    let matches = Vec::from_iter(streams.filter(|found| found.description.answers_to(wanted)));
    let [first, _, ..] = matches[..] else {
        return Ok(matches.first().copied());
    };
    let is_beside_first = |found: &&Found| found.description.hostname == first.description.hostname;
    let suits = |found: &&Found| match purpose {
        Purpose::Signal => found.description.kind.eq_ignore_ascii_case("EEG"),
        Purpose::Markers => found.description.carries_markers(),
    };
    if matches.iter().all(is_beside_first)
        && let [only] = Vec::from_iter(matches.iter().copied().filter(suits))[..]
    {
        return Ok(Some(only));
    }
    let choices = matches.iter().map(|found| {
        let own = &found.description;
        let selector = own.selector_among(&matches);
        format!("`lsl:{selector}` ({} on {})", own.kind, own.hostname)
    });
    bail!(
        "{} LSL streams answer to `{wanted}`; close the others, or name one of {}",
        matches.len(),
        Vec::from_iter(choices).join(", ")
    )
}

#[cfg(test)]
mod tests {
    use labstream_wire::Format;

    use super::*;

    /// Each stream is its name, source id, type and host.
    fn streams(all: &[[&str; 4]]) -> Vec<Found> {
        let found = all.iter().map(|&[name, source_id, kind, hostname]| Found {
            address: [127, 0, 0, 1].into(),
            description: Description {
                source_id: source_id.into(),
                hostname: hostname.into(),
                ..Description::new(name, kind, Format::Float32, Vec::new())
            },
        });
        found.collect()
    }

    #[test]
    fn one_name_for_a_devices_streams_gives_its_eeg_or_its_markers() {
        let muse = streams(&["ACC", "EEG", "Markers"].map(|kind| ["Muse", "id", kind, "pc"]));
        for (wanted, purpose, expected) in [
            ("Muse", Purpose::Signal, "EEG"),
            ("id", Purpose::Markers, "Markers"),
            ("Muse/type=acc", Purpose::Signal, "ACC"),
        ] {
            let found = select(muse.iter(), wanted, purpose).unwrap().unwrap();
            assert_eq!(found.description.kind, expected);
        }
        assert!(!muse[0].description.succeeds(&muse[1].description));
    }

    #[test]
    fn two_peoples_streams_are_never_guessed_between_and_each_can_be_named() {
        let all = streams(&[
            ["Muse", "one", "EEG", "pc"],
            ["Muse", "one", "ACC", "pc"],
            ["Muse", "two", "EEG", "pc"],
            ["amp", "", "EEG", "here"],
            ["amp", "", "ACC", "there"],
            ["amp", "", "EEG", "yonder"],
        ]);
        let listed = Vec::from_iter(&all);
        let selectors = all.iter().map(|it| it.description.selector_among(&listed));
        let expected = "one/type=EEG Muse/type=ACC two amp/host=here amp/type=ACC amp/host=yonder";
        assert_eq!(Vec::from_iter(selectors).join(" "), expected);
        for (wanted, offer) in [("Muse", "`lsl:two`"), ("amp", "`lsl:amp/host=here`")] {
            let refusal = select(all.iter(), wanted, Purpose::Signal).unwrap_err();
            assert!(refusal.to_string().contains(offer), "{refusal}");
        }
    }
}
