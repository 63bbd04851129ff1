//! Filter blocks of SST files. An input is a block, two keys, and the keys' two lengths.

#![no_main]

#[cfg(fuzzing)]
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mut block, &[low, high])) = input.split_last_chunk() else { return };
    let mut key =
        |len: u8| block.split_off(block.len().saturating_sub(len.into())..).unwrap_or_default();
    let (low, high) = (key(low), key(high));
    bloomrf::probe_block(block, low, high);
});
