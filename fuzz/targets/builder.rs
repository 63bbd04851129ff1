//! The builder. An input chooses a set of structured keys, which becomes a filter file and the
//! filter blocks of an SST file.

#![no_main]
#![cfg_attr(not(fuzzing), allow(dead_code))]

#[path = "../../tests/common/planned.rs"]
mod planned;
#[path = "../../tests/common/structured.rs"]
mod structured;

#[cfg(fuzzing)]
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut case = structured::Case::new(input);
    let (settings, options) =
        (case.settings.parse().expect("valid settings"), case.table_options());
    bloomrf::check_blocks(&case.keys, settings, options, |keys| case.most_bytes(keys));
    planned::check(case);
});
