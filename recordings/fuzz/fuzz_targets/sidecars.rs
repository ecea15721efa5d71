//! The sidecars of BIDS, and with them the reader of small tables.

#![no_main]

const RECORDING: &[u8] = b"time,Cz,Fp1,marker\n0,1,2,0\n0.1,3,4,7\n0.2,5,6,0\n<next file>";

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let names = ["sub-1_eeg.csv", "events.tsv", "channels.tsv", "eeg.json"];
    inion_recordings_fuzz::read_files(&[RECORDING, input].concat(), &names);
});
