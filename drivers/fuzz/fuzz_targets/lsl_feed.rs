#![no_main]

use inion_drivers::fuzzing::LSL_FEED;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    (LSL_FEED.run)(bytes);
});
