//! BCI2000's states, whose changes are its events.

use std::collections::BTreeSet;
use std::fs::File;
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, ensure};

use crate::channel::fits;
use crate::events::{EventList, Usage};
use crate::header::{MAX_EVENTS, some_of};
use crate::records::Layout;
use crate::{Event, Header, ReadOptions};

const MAX_STATES: usize = 4096;
/// A state that takes more values than this measures something.
const MAX_CODES: usize = 256;
/// Clocks, positions and the program's own affairs.
const NO_EVENTS: &str = "*Time Running Recording __* Cursor* Mouse*Pos* Joystick*pos Eyetracker*";

pub(super) struct State {
    name: String,
    first_bit: usize,
    n_bits: usize,
    /// Where each new value began.
    changes: Vec<(u64, u64)>,
}

/// A line holds the name, the number of bits, the first value, the byte and the bit.
pub(super) fn parse<'a>(lines: impl Iterator<Item = &'a str>, n_bytes: u64) -> Result<Vec<State>> {
    let state = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().take(5).collect();
        let number = |at: usize| Some(words.get(at)?.parse::<u32>().ok()? as usize);
        let (n_bits, first_bit) = (number(1)?, 8 * number(3)? + number(4)?);
        (n_bits <= 64 && first_bit + n_bits <= 8 * n_bytes as usize).then(|| State {
            name: words[0].into(),
            first_bit,
            n_bits,
            changes: Vec::new(),
        })
    };
    let checked = |line| state(line).with_context(|| format!("the state `{line:.60}` is damaged"));
    let states: Vec<State> = lines
        .take(MAX_STATES + 1)
        .map(checked)
        .collect::<Result<_>>()?;
    ensure!(
        states.len() <= MAX_STATES,
        "it has over {MAX_STATES} states"
    );
    Ok(states)
}

/// A list for each state. Each value other than 0 is an event, such as `TargetCode 2`.
pub(super) fn events(
    mut states: Vec<State>,
    file: &File,
    layout: Layout,
    offset: u64,
    options: &ReadOptions,
    header: &mut Header,
) -> Result<Vec<EventList>> {
    let is_known = |state: &State| NO_EVENTS.split(' ').any(|it| fits(it, &state.name));
    let is_read = |state: &State| options.wants_events_of(&state.name) || !is_known(state);
    let mut unused = Vec::from_iter(states.extract_if(.., |it| !is_read(it)).map(|it| it.name));
    let room = (2 * MAX_EVENTS).min(8 * MAX_EVENTS / states.len().max(1));
    scan(&mut states, file, layout, offset, room, options)?;

    let mut lists = Vec::new();
    for state in &states {
        let codes: BTreeSet<u64> = state.changes.iter().map(|change| change.1).collect();
        if codes.len() > MAX_CODES && !options.wants_events_of(&state.name) {
            unused.push(state.name.clone());
            continue;
        }
        if state.changes.len() >= room {
            let name = &state.name;
            header.warn(format!(
                "{name} has too many events: the later ones were left out"
            ));
        }
        let levels = state.levels(header.n_samples).filter(|level| level.2 != 0);
        let mut events = Vec::from_iter(levels.map(|level| state.event(level)));
        if state.name == "StimulusType" {
            events = state
                .types_of_stimuli(&states, header.n_samples)
                .unwrap_or(events);
        }
        lists.push(EventList::new(&state.name, events, Usage::Always));
    }
    unused.retain(|name| !name.starts_with("__"));
    if !unused.is_empty() {
        header.note(format!(
            "states that hold times or measurements give no events, unless --events names them: {}",
            some_of(&unused)
        ));
    }
    Ok(lists)
}

fn scan(
    states: &mut [State],
    file: &File,
    layout: Layout,
    offset: u64,
    room: usize,
    options: &ReadOptions,
) -> Result<()> {
    let per_block = ((1 << 20) / layout.record_bytes).max(1);
    let (mut bytes, mut previous) = (Vec::new(), Vec::new());
    for first in (0..layout.n_records).step_by(per_block as usize) {
        let count = per_block.min(layout.n_records - first);
        bytes.resize((count * layout.record_bytes) as usize, 0);
        file.read_exact_at(&mut bytes, layout.start + first * layout.record_bytes)?;
        for (sample, record) in (first..).zip(bytes.chunks(layout.record_bytes as usize)) {
            let vector = &record[offset as usize..];
            if vector == previous {
                continue;
            }
            vector.clone_into(&mut previous);
            for state in states.iter_mut().filter(|it| it.changes.len() < room) {
                let value = state.value_in(vector);
                if state.changes.last().is_none_or(|last| last.1 != value) {
                    state.changes.push((sample, value));
                }
            }
        }
        (options.progress).report("Reading states", first, layout.n_records);
    }
    Ok(())
}

impl State {
    /// The lowest bit comes first.
    fn value_in(&self, vector: &[u8]) -> u64 {
        let bytes = &vector[self.first_bit / 8..(self.first_bit + self.n_bits).div_ceil(8)];
        let all = (bytes.iter().rev()).fold(0u128, |all, &byte| all << 8 | u128::from(byte));
        (all >> (self.first_bit % 8) & ((1 << self.n_bits) - 1)) as u64
    }

    /// Each value with its start and its end.
    fn levels(&self, n_samples: u64) -> impl Iterator<Item = (u64, u64, u64)> {
        let ends = self.changes.iter().skip(1).map(|change| change.0);
        let levels = self.changes.iter().zip(ends.chain([n_samples]));
        levels.map(|(&(start, value), end)| (start, end, value))
    }

    fn event(&self, (start, end, value): (u64, u64, u64)) -> Event {
        Event::lasting(start, end, &format!("{} {value}", self.name))
    }

    /// The type at the start of each stimulus. A speller's non-targets have the type 0, and would
    /// otherwise have no event.
    fn types_of_stimuli(&self, states: &[State], n_samples: u64) -> Option<Vec<Event>> {
        let codes = states.iter().find(|state| state.name == "StimulusCode")?;
        let shown = codes.levels(n_samples).filter(|level| level.2 != 0);
        let typed = shown.filter_map(|(start, end, _)| {
            let n_before = self.changes.partition_point(|change| change.0 <= start);
            Some(self.event((start, end, self.changes.get(n_before.checked_sub(1)?)?.1)))
        });
        Some(typed.collect()).filter(|events: &Vec<Event>| !events.is_empty())
    }
}
