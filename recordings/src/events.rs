//! Joining a file's lists of events, so that none is dropped, merged or doubled without a word.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, ensure};

use crate::channel::fits;
use crate::header::some_of;
use crate::{Event, Header, ReadOptions};

/// Two events of one label that are closer than this are one event recorded twice.
const SAME_MOMENT_S: f64 = 0.01;

/// The events of one marker stream, column, trigger channel or table of annotations.
#[derive(Debug)]
pub(crate) struct EventList {
    pub name: String,
    pub events: Vec<Event>,
    pub usage: Usage,
}

/// When a list is read if `--events` names none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    Always,
    /// Always, and just as it is: inion wrote it.
    Verbatim,
    /// With `--triggers`, or if nothing else marks events. A file with annotations has mostly had
    /// its triggers converted to them, under other names.
    Triggers,
    Never,
}

impl EventList {
    pub fn new(name: impl Into<String>, events: Vec<Event>, usage: Usage) -> Self {
        Self {
            name: name.into(),
            events,
            usage,
        }
    }

    /// Takes the events that a format has put into the header.
    pub fn annotations(header: &mut Header, is_own: bool) -> Option<Self> {
        let usage = if is_own {
            Usage::Verbatim
        } else {
            Usage::Always
        };
        let events = std::mem::take(&mut header.events);
        (!events.is_empty()).then(|| Self::new("annotations", events, usage))
    }

    pub fn markers(&self) -> impl Iterator<Item = &Event> {
        self.events.iter().filter(|event| event.gap().is_none())
    }
}

/// Sets the header's events. The gaps of every list are kept, whichever lists are chosen.
pub(crate) fn join(
    lists: Vec<EventList>,
    options: &ReadOptions,
    header: &mut Header,
) -> Result<()> {
    let names: Vec<&str> = lists.iter().map(|list| list.name.as_str()).collect();
    for wanted in &options.events {
        ensure!(
            names.iter().any(|name| fits(wanted, name)),
            "--events: nothing named `{wanted}` holds events; there is {}",
            match names.is_empty() {
                true => "nothing that does".into(),
                false => some_of(&names),
            }
        );
    }
    // MNE's annotations of bad stretches and joints say nothing about the experiment.
    let is_remark = |event: &Event| {
        let label = event.label.to_uppercase();
        label.starts_with("BAD") || label == "EDGE BOUNDARY"
    };
    let has_markers = lists.iter().any(|list| {
        matches!(list.usage, Usage::Always | Usage::Verbatim) && !list.markers().all(is_remark)
    });

    let mut joined = Joined::new(header);
    for mut list in lists {
        let is_chosen = match list.usage {
            Usage::Triggers if options.triggers => true,
            _ if !options.events.is_empty() => options.wants_events_of(&list.name),
            Usage::Always | Usage::Verbatim => true,
            Usage::Triggers => !has_markers,
            Usage::Never => false,
        };
        if !is_chosen {
            let n_new = list.markers().filter(|it| !joined.has_near(it)).count();
            if list.usage == Usage::Triggers && options.events.is_empty() && n_new > 0 {
                header.warn(format!(
                    "the file's annotations are its events; --triggers adds {n_new} from the \
                     channel {}",
                    list.name
                ));
            }
            list.events.retain(|event| event.gap().is_some());
        }
        joined.add(list, header);
    }
    Ok(())
}

/// What has been taken so far.
struct Joined {
    tolerance: u64,
    /// For each label, the list that had it first, and its samples.
    labels: BTreeMap<String, (String, BTreeSet<u64>)>,
    gaps: BTreeSet<(u64, u64, String)>,
}

impl Joined {
    fn new(header: &Header) -> Self {
        Self {
            tolerance: (SAME_MOMENT_S * header.rate_hz).max(1.0) as u64,
            labels: BTreeMap::new(),
            gaps: BTreeSet::new(),
        }
    }

    fn has_near(&self, event: &Event) -> bool {
        let near = event.sample.saturating_sub(self.tolerance)
            ..=event.sample.saturating_add(self.tolerance);
        let known = self.labels.get(&event.label);
        known.is_some_and(|(_, samples)| samples.range(near).next().is_some())
    }

    fn add(&mut self, mut list: EventList, header: &mut Header) {
        self.drop_copies(&mut list, header);
        let (mut seen, mut doubles, mut close) = (BTreeSet::new(), Vec::new(), Vec::new());
        for event in list.events {
            let key = (event.sample, event.n_samples, event.label.clone());
            if event.gap().is_some() {
                if self.gaps.insert(key) || list.usage == Usage::Verbatim {
                    header.add_event(event);
                }
                continue;
            }
            if list.usage != Usage::Verbatim && event.sample <= header.n_samples {
                if !seen.insert(key) {
                    doubles.push(event.label);
                    continue;
                }
                close.extend(self.has_near(&event).then(|| event.label.clone()));
            }
            let known = self.labels.entry(event.label.clone());
            let (_, samples) = known.or_insert_with(|| (list.name.clone(), BTreeSet::new()));
            samples.insert(event.sample);
            header.add_event(event);
        }
        if !doubles.is_empty() {
            header.warn(format!(
                "`{}` has {} events twice on the same sample, and each was read once: {}",
                list.name,
                doubles.len(),
                distinct(&doubles)
            ));
        }
        if !close.is_empty() {
            header.warn(format!(
                "`{}` has {} events that repeat another within {} samples, and all were kept: {}",
                list.name,
                close.len(),
                self.tolerance,
                distinct(&close)
            ));
        }
    }

    /// Labels that an earlier list has too are either copies of its events, or a clash of codes.
    fn drop_copies(&self, list: &mut EventList, header: &mut Header) {
        let shared = list.markers().filter(|event| {
            event.sample <= header.n_samples && self.labels.contains_key(&event.label)
        });
        let shared: Vec<&Event> = shared.collect();
        let Some((earlier, _)) = shared.first().and_then(|it| self.labels.get(&it.label)) else {
            return;
        };
        let n_copies = shared.iter().filter(|event| self.has_near(event)).count();
        if 2 * n_copies <= shared.len() {
            let labels: Vec<&String> = shared.iter().map(|event| &event.label).collect();
            header.warn(format!(
                "`{earlier}` and `{}` use the same labels, which cannot be told apart: {}; \
                 --events NAME reads only one of them",
                list.name,
                distinct(&labels)
            ));
            return;
        }
        header.warn(format!(
            "{n_copies} events were recorded twice, in `{earlier}` and in `{}`, and each was \
             read once",
            list.name
        ));
        list.events
            .retain(|event| event.gap().is_some() || !self.has_near(event));
    }
}

fn distinct(labels: &[impl AsRef<str>]) -> String {
    let labels: BTreeSet<&str> = labels.iter().map(AsRef::as_ref).collect();
    some_of(&Vec::from_iter(
        labels.iter().map(|label| format!("{label:.40}")),
    ))
}
