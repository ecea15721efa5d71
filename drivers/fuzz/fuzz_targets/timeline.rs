#![no_main]

use inion_drivers::fuzzing::TIMELINE;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    (TIMELINE.run)(bytes);
});
