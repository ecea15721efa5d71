//! A recording in any format, with the companions of BrainVision or EEGLAB.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    inion_recordings_fuzz::read_files(input, &["recording", "a.eeg", "a.vmrk"]);
});
