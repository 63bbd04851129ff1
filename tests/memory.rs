//! What building takes beside the keys. The allocator counts for the whole program, so this test
//! has one to itself.

use bloomrf::{Filter, Settings};
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

/// What the manual allows for samples of long keys.
const SAMPLES: usize = 6 << 20;

fn text(seed: usize, len: usize, letters: &[u8]) -> Vec<u8> {
    let hash = |at: usize| xxhash_rust::xxh3::xxh3_64(&(seed << 8 | at).to_le_bytes()) as usize;
    let start: Vec<u8> = (0..251).map(|at| letters[hash(at) % letters.len()]).collect();
    start.repeat(len.div_ceil(start.len()))[..len].to_vec()
}

#[test]
fn long_keys_are_held_once() {
    type Key = fn(usize, usize) -> Vec<u8>;
    let forms: [(&str, Key); 4] = [
        ("one length", |at, len| text(at, len, b"abcdefgh")),
        ("paths", |at, len| text(at, len - at % 100 * 7, b"abcdefgh/")),
        ("a shared start", |at, len| {
            [text(0, len, b"abcdefgh"), text(at, 20, b"0123456789")].concat()
        }),
        ("tables", |at, len| {
            [format!("{}:{}:", at % 2, at / 9).into_bytes(), text(at, len, b"ab ")].concat()
        }),
    ];
    for (name, key) in forms {
        for (count, len) in [(150, 100_000), (8, 1_000_000), (2_500, 4_000)] {
            let keys: Vec<_> = (0..count).map(|at| key(at, len)).collect();
            HEAP.reset_peak_usage();
            let before = HEAP.current_usage();
            let filter = Filter::<[u8]>::build(&keys, &Settings::default()).unwrap();
            let peak = HEAP.peak_usage() - before;
            assert!(peak < count * len + SAMPLES, "{name}, {count} keys: {peak} bytes");
            assert!(keys.iter().all(|key| filter.may_contain(key)));
        }
    }
}
