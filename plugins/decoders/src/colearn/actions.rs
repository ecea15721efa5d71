//! The operator's feedback to the decoder.

use inion_sdk::{
    Action,
    ArgumentKind::{Class, Number, Text},
    History, Param, Result,
};

use super::{
    Colearn, is_usable,
    library::{Reference, Segment},
};
use inion_sdk::named_class;

use super::distance::Distance;

pub fn describe() -> Vec<Action> {
    vec![
        Action::new("right", "That was right: keep the signal just seen").key('y'),
        Action::new("wrong", "That was wrong: keep the signal as this class")
            .key('w')
            .argument("class", Class),
        Action::new("next", "Select the next reference").key('j'),
        Action::new("previous", "Select the previous reference").key('k'),
        Action::new("flagged", "Select the likely bad reference").key('f'),
        Action::new("select", "Select a reference by its number, or none")
            .argument("number", Number)
            .optional(),
        Action::new("delete", "Delete the selected reference").key('x'),
        Action::new("delete-number", "Delete a reference by its number").argument("number", Number),
        Action::new("next-distance", "Switch to the next distance").key('i'),
        Action::new("distance", "Switch to this distance")
            .argument("name", Text)
            .choices(Distance::CHOICES),
        Action::new("margin", "Set the margin: a number such as 0.1, or auto")
            .key('m')
            .argument("margin", Text),
        Action::new("undo", "Undo the last change to the decoder").key('u'),
        Action::new("list", "List the references").key('l'),
    ]
}

/// Stands for no reference in a resolved selection.
const NONE: &str = "none";
const NO_OUTPUT: &str = "the decoder has no output to judge; calibrate first";

impl Colearn {
    /// Arguments that mean the same to a decoder with other outputs, advice and numbers.
    /// None if they already do, or if the action will be refused.
    pub(super) fn spell_out(&self, action: &str, arguments: &[String]) -> Option<Vec<String>> {
        match action {
            "right" | "wrong" => {
                let (class, end) = self.judged(action, arguments).ok()?;
                Some(vec![self.setup.classes[class].clone(), end.to_string()])
            }
            "next" | "previous" | "flagged" | "select" | "delete" | "delete-number" => {
                let Some(index) = self.meant(action, arguments).ok()? else {
                    return Some(vec![NONE.into()]);
                };
                let Reference {
                    number, segment, ..
                } = &self.library.references[index];
                let mut words = vec![
                    number.to_string(),
                    self.setup.classes[segment.class].clone(),
                ];
                words.extend(segment.span.map(|span| span.end.to_string()));
                Some(words)
            }
            "next-distance" if arguments.is_empty() => {
                Some(vec![self.next_distance().word().into()])
            }
            "undo" if arguments.is_empty() => Some(vec![self.history.last()?.stamp.clone()]),
            _ => None,
        }
    }

    pub(super) fn obey(
        &mut self,
        signal: &History,
        action: &str,
        arguments: &[String],
    ) -> Result<String> {
        if !["next", "previous", "flagged", "select", "list"].contains(&action)
            && !self.allowed.to_decoder
        {
            return Err("the study's condition allows no feedback to the decoder".into());
        }
        let argument = arguments.first().map(|text| text.trim());
        let n_references = self.library.references.len();
        match action {
            "right" | "wrong" => {
                let (class, end) = self.judged(action, arguments)?;
                self.keep(signal, class, end)
            }
            "next" | "previous" | "flagged" | "select" => {
                Ok(self.select(self.meant(action, arguments)?))
            }
            "delete" | "delete-number" => {
                let index = self.meant(action, arguments)?;
                self.delete(index.ok_or("select a reference first")?)
            }
            "distance" | "next-distance" => self.switch_distance(argument),
            "margin" => self.set_margin(argument.unwrap_or_default()),
            "undo" => self.undo(argument),
            "list" if n_references == 0 => Ok("there are no references yet".into()),
            "list" => {
                let lines: Vec<String> = (0..n_references).map(|one| self.sentence(one)).collect();
                Ok(lines.join("\n"))
            }
            _ => Err(format!("no action named {action}")),
        }
    }

    fn select(&mut self, index: Option<usize>) -> String {
        self.selected = index.map(|index| self.library.references[index].number);
        match index {
            Some(index) => format!("selected {}", self.sentence(index)),
            None => "no reference is selected".into(),
        }
    }

    /// The index of the reference that an action selects or deletes.
    fn meant(&self, action: &str, arguments: &[String]) -> Result<Option<usize>> {
        let n_references = self.library.references.len();
        Ok(match (action, arguments) {
            (_, [word]) if word == NONE => None,
            (_, [number]) => Some(self.library.find(number)?),
            (_, [number, class, end @ ..]) => {
                let end: Option<u64> = end.first().map(|text| sample(text)).transpose()?;
                // Numbers shift when a trial is left out, so they only serve for loaded references.
                let is_it = |one: &Reference| match end.zip(one.segment.span) {
                    _ if self.setup.classes[one.segment.class] != *class => false,
                    Some((end, span)) => span.end == end,
                    None => one.number.to_string() == *number,
                };
                let index = self.library.references.iter().position(is_it);
                Some(index.ok_or_else(|| {
                    format!("what was reference {number} ({class}) is not among the references")
                })?)
            }
            // Both step off the end of the list, so that the red points can be put away.
            ("next", []) => {
                let next = self.selected_index().map_or(0, |index| index + 1);
                Some(next).filter(|next| *next < n_references)
            }
            ("previous", []) => self.selected_index().unwrap_or(n_references).checked_sub(1),
            ("flagged", []) => Some(self.advice.flagged.ok_or("no reference looks bad")?),
            ("select", []) => None,
            (_, []) => self.selected_index(),
        })
    }

    /// The class that `right` or `wrong` gives, and where its signal ends. Unless the arguments
    /// say, they are those of the output that the operator just saw.
    fn judged(&self, action: &str, arguments: &[String]) -> Result<(usize, u64)> {
        let classes = &self.setup.classes;
        let named = (action == "wrong" || !arguments.is_empty())
            .then(|| named_class(classes, arguments))
            .transpose()?;
        if let Some((class, end)) = named.zip(arguments.get(1)) {
            return Ok((class, sample(end)?));
        }
        let seen = self.recent.front().filter(|_| self.model.is_ok());
        let &(span, output) = seen.ok_or(NO_OUTPUT)?;
        let class = (named.or(output).or(self.setup.rest_class()))
            .ok_or("the output was undefined; name the class with `wrong`")?;
        Ok((class, span.end))
    }

    /// Turns the window that ends here into a reference.
    fn keep(&mut self, history: &History, class: usize, end: u64) -> Result<String> {
        let window = history.window(end, self.setup.samples(self.settings.window_s));
        let (span, samples) = window.ok_or("that signal is not at hand as one whole window")?;
        if history.is_broken(span) {
            return Err("the signal just seen holds a gap; wait a moment".into());
        }
        if !is_usable(samples, self.setup.channels().len()) {
            return Err("the signal just seen is flat; check the electrodes".into());
        }
        if let Some(&twin) = self.library.overlapping(span, 0.5).first() {
            return Err(format!(
                "most of that signal is already reference {}; wait a moment, or undo",
                self.library.references[twin].number
            ));
        }
        Ok(self.add(vec![Segment::new(class, span, samples)]))
    }

    fn undo(&mut self, stamp: Option<&str>) -> Result<String> {
        if let Some(stamp) = stamp
            && self.history.last().is_none_or(|last| last.stamp != stamp)
        {
            return Err(format!(
                "the last change is not `{stamp}`; nothing was undone"
            ));
        }
        let change = self.history.pop().ok_or("there is nothing to undo")?;
        self.library.revert(change.before);
        self.refit();
        Ok(format!("undid {}", change.what))
    }

    fn delete(&mut self, index: usize) -> Result<String> {
        let reference = &self.library.references[index];
        let class = reference.segment.class;
        let what = format!(
            "reference {} ({})",
            reference.number, self.setup.classes[class]
        );
        if self.library.count(class) == 1 {
            return Err(format!(
                "{what} is the last of its class; add another first"
            ));
        }
        self.remember("deletion", format!("deleting {what}"));
        self.library.references.remove(index);
        self.refit();
        Ok(format!("deleted {what}"))
    }

    fn next_distance(&self) -> Distance {
        Distance::ALL[(self.distance() as usize + 1) % Distance::ALL.len()]
    }

    fn switch_distance(&mut self, word: Option<&str>) -> Result<String> {
        let distance = match word {
            Some(word) => Distance::from_word(&word.to_lowercase()).ok_or_else(|| {
                format!(
                    "there is no distance {word}; choose {}",
                    Distance::CHOICES.join(", ")
                )
            })?,
            None => self.next_distance(),
        };
        self.remember("distance", format!("the switch to {}", distance.word()));
        self.library.distance = Some(distance.word().into());
        self.debounce.hurry();
        self.advise();
        Ok(format!("the distance is {}", distance.word()))
    }

    fn set_margin(&mut self, text: &str) -> Result<String> {
        let limit = 1.0 - 1.0 / self.setup.classes.len() as f64;
        let margin = match text.replace(',', ".").parse::<f64>() {
            Ok(margin) if (0.0..limit).contains(&margin) => Some(margin),
            _ if text.eq_ignore_ascii_case("auto") => None,
            _ => {
                return Err(format!(
                    "the margin must be auto, or at least 0 and below {limit:.2}, not `{text}`"
                ));
            }
        };
        self.remember("margin", "the change of margin".into());
        self.library.margin = margin;
        self.debounce.hurry();
        Ok(format!("the margin is {}", self.margin_text()))
    }
}

fn sample(text: &str) -> Result<u64> {
    (text.parse().ok()).ok_or_else(|| format!("`{text}` is not a sample's index; leave it out"))
}
