#![no_main]

use inion_drivers::fuzzing::SERIAL;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    (SERIAL.run)(bytes);
});
