#![no_main]

use inion_drivers::fuzzing::LSL_TEXT;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    (LSL_TEXT.run)(bytes);
});
