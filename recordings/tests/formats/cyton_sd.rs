//! The Cyton's SD card, as its firmware writes it.

use crate::support::{events, read, warns};

fn line(counter: u8, n_electrodes: usize, motion: &str) -> String {
    let rest = ",000001".repeat(n_electrodes - 2);
    format!("{counter:02X},7FFFFF,FFFFFF{rest}{motion}\n")
}

pub fn sample() -> String {
    let lines = [254, 255, 0, 1].map(|counter| line(counter, 8, ""));
    format!(
        "%STOP AT\n0000A1B2\n{}{}",
        lines.concat(),
        line(2, 8, ",1F40,E0C0,0000")
    )
}

#[test]
fn counts_become_microvolts_and_the_footer_and_padding_are_no_samples() {
    let footer = "\n%Total time mS:\n00002710\n%block, uS\n00000010,00000BB8\n";
    for padding in [0, 255] {
        let (header, values) =
            read([(sample() + footer).into_bytes(), vec![padding; 9000]].concat());
        assert_eq!(
            (header.rate_hz, header.n_samples, header.channels.len()),
            (250.0, 5, 11)
        );
        assert!(
            header.events.is_empty() && header.warnings.len() == 1,
            "{header:?}"
        );
        // The full scale is 4.5 V over a gain of 24.
        assert_eq!(values[..3], [187_500.0, -0.022_351_744, 0.022_351_744]);
        assert_eq!(values[52..], [1.0, -1.0, 0.0]);
    }
}

#[test]
fn a_daisy_keeps_the_rate_and_stops_and_losses_are_cuts() {
    let lines = |counters: &[u8]| String::from_iter(counters.iter().map(|&it| line(it, 16, "")));
    let stamps = "%START AT\n00000100\n%STOP AT\n00000900\n";
    let (header, _) = read(format!(
        "{}{stamps}{}05,7FF",
        lines(&[0, 1, 2]),
        lines(&[0, 1, 4])
    ));
    assert_eq!(
        (header.rate_hz, header.n_samples, header.channels.len()),
        (250.0, 6, 16)
    );
    assert_eq!(events(&header), [(3, 0, "gap/cut"), (5, 0, "gap/cut")]);
    assert!(warns(&header, "jumps 1 times") && warns(&header, "1 lines are damaged"));
}
