//! Names for the columns that a table leaves without one.

use super::top::Top;
use crate::Header;
use crate::channel::vendors::{Board, Writer};

/// One name for each column, empty where nothing is known. Sets the header's format if the layout
/// tells it.
pub(super) fn complete_names(top: &Top, header: &mut Header) -> Vec<String> {
    if !top.names.is_empty() {
        return name_openbci_pins(top.names.clone());
    }
    let mut names = if top.has_title("%openbci") || top.has_title("%obci") {
        openbci(top)
    } else {
        (brainflow(top, header))
            .or_else(|| neuroelectrics(top, header))
            .or_else(|| unicorn(top))
            .unwrap_or_else(|| by_values(top, header))
    };
    names.resize(top.width(), String::new());
    names
}

/// Version 5 of the GUI calls the Cyton's digital pins and the marker channel `Other`.
fn name_openbci_pins(mut names: Vec<String>) -> Vec<String> {
    let is = |name: &String, wanted: &str| name.eq_ignore_ascii_case(wanted);
    let time = names.iter().position(|name| is(name, "Timestamp"));
    let Some(time) = time.filter(|_| names.iter().any(|name| is(name, "EXG Channel 0"))) else {
        return names;
    };
    let known = Board::of(Writer::Brainflow, time).map(Board::names);
    for (column, name) in names.iter_mut().enumerate() {
        if is(name, "Other") {
            *name = match known.as_ref().and_then(|known| known.get(column)) {
                _ if column == time + 1 => "Marker Channel".into(),
                Some(known) if !known.starts_with("EXG") => known.clone(),
                _ => format!("Other {column}"),
            };
        }
    }
    names
}

/// A counter, the EEG, auxiliary values and, from version 3 on, one or two times.
fn openbci(top: &Top) -> Vec<String> {
    let is_time = |column| top.holds_clock_times(column) || top.is_since_1970(column);
    let n_values = (1..top.width()).take_while(|&it| !is_time(it)).count();
    let fitting = [16, 8, 4].into_iter().find(|&count| count <= n_values);
    let stated = top.stated(&["number of channels"]).map(|it| it as usize);
    let n_electrodes =
        |names: &Vec<String>| names.iter().filter(|it| it.starts_with("EXG")).count();

    // Version 5 writes BrainFlow's columns, and is the first to state its number of channels.
    let board = Board::of(Writer::Brainflow, n_values + 1).map(Board::names);
    let board = board.filter(|names| n_values > 11 && Some(n_electrodes(names)) == stated);
    let mut names = board.unwrap_or_else(|| {
        let n_eeg = stated.or(fitting).unwrap_or(n_values).min(n_values);
        let rest = if n_values - n_eeg == 3 {
            "Accel"
        } else {
            "Aux"
        };
        let eeg = (0..n_eeg).map(|index| format!("EXG Channel {index}"));
        let rest = (0..n_values - n_eeg).map(|index| format!("{rest} Channel {index}"));
        let counter = std::iter::once("Sample Index".to_owned());
        counter.chain(eeg).chain(rest).collect()
    });
    names.extend(
        (n_values + 1..top.width()).map(|column| match is_time(column) {
            true => "Timestamp".to_owned(),
            false => "Marker Channel".to_owned(),
        }),
    );
    names
}

/// A counter, the board's values, seconds since 1970 and, from version 4, a marker.
fn brainflow(top: &Top, header: &mut Header) -> Option<Vec<String>> {
    let time = (top.width().saturating_sub(2).max(2)..top.width())
        .find(|&column| top.ends_within(column, 1e9..4e9))?;
    let board = Board::of(Writer::Brainflow, time);
    let guess = || {
        let eeg = (0..time - 1).map(|index| format!("EXG Channel {index}"));
        std::iter::once("Sample Index".into()).chain(eeg).collect()
    };
    let mut names: Vec<String> = board.map_or_else(guess, Board::names);
    let counter = names.iter().position(|name| name == "Sample Index")?;
    if !top.holds_whole_numbers(counter) {
        return None;
    }
    let advice = "--kind overrules what a channel is taken for";
    match board.map(|board| (&board.boards, &board.unlike)) {
        Some((boards, None)) => header.note(format!("the columns are those of {boards}")),
        Some((boards, Some(unlike))) => header.warn(format!(
            "BrainFlow files do not name their board: the columns were taken for those of \
             {boards}, but {unlike}, writes as many; {advice}"
        )),
        None => header.warn(format!(
            "BrainFlow files do not name their board: columns 2 to {time} were taken for EEG; \
             {advice}"
        )),
    }
    header.format = "BrainFlow CSV".into();
    names.extend(["Timestamp (s)".into(), "Marker Channel".into()]);
    Some(names)
}

/// Whole nanovolts, a trigger, and milliseconds since 1970.
fn neuroelectrics(top: &Top, header: &mut Header) -> Option<Vec<String>> {
    let time = top.width().checked_sub(1)?;
    let board = Board::of(Writer::Neuroelectrics, time)?;
    let is_whole = (0..=time).all(|column| top.holds_whole_numbers(column));
    let trigger_rests = top.numbers(time - 1).contains(&0.0);
    if !(is_whole && trigger_rests && top.ends_within(time, 1e12..4e12)) || top.counts(0) {
        return None;
    }
    header.format = "Neuroelectrics .easy".into();
    header.note(format!("the columns are those of {}", board.boards));
    Some([board.names(), vec!["Timestamp (ms)".into()]].concat())
}

/// It ends in a counter and a flag that is 1 on valid samples.
fn unicorn(top: &Top) -> Option<Vec<String>> {
    let names = Board::of(Writer::Unicorn, top.width())?.names();
    let flags = top.numbers(names.len() - 1);
    let has_flags = flags.contains(&1.0) && flags.iter().all(|flag| [0.0, 1.0].contains(flag));
    (has_flags && top.counts(names.len() - 2)).then_some(names)
}

/// Time is a column of clock times or of stamps since 1970, or a first one that rises steadily.
fn by_values(top: &Top, header: &mut Header) -> Vec<String> {
    let numbers = top.numbers(0);
    let steps: Vec<f64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mean = steps.iter().sum::<f64>() / steps.len() as f64;
    let is_steady = steps.len() >= 4
        && top.width() > 1
        && mean > 0.0
        && steps.iter().all(|step| (step / mean - 1.0).abs() < 0.4);
    let counts = is_steady && top.counts(0) && mean == 1.0;

    let mut names = vec![String::new(); top.width()];
    let is_time = |&column: &usize| {
        (column == 0 && is_steady && !counts)
            || top.holds_clock_times(column)
            || (top.is_since_1970(column) && top.rises(column))
    };
    let time = (0..top.width()).find(is_time);
    let found = [
        (counts.then_some(0), "index", "a count of the rows"),
        (time, "time", "time"),
    ];
    for (column, name, meaning) in found {
        if let Some(column) = column {
            names[column] = name.into();
            header.warn(format!(
                "the columns have no names: column {} was taken for {meaning}",
                column + 1
            ));
        }
    }
    names
}
