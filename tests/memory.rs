//! What building takes beside the keys. The allocator counts for the whole program, so this test
//! has one to itself.

use bloomrf::{Filter, Settings};
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const KEYS: usize = 150;

fn text(seed: usize, len: usize, letters: &[u8]) -> Vec<u8> {
    let hash = |at: usize| xxhash_rust::xxh3::xxh3_64(&(seed << 8 | at).to_le_bytes()) as usize;
    let start: Vec<u8> = (0..251).map(|at| letters[hash(at) % letters.len()]).collect();
    start.repeat(len.div_ceil(start.len()))[..len].to_vec()
}

#[test]
fn long_keys_are_held_once() {
    const LEN: usize = 100_000;
    let sets: [(&str, fn(usize) -> Vec<u8>); 4] = [
        ("one length", |at| text(at, LEN, b"abcdefgh")),
        ("paths", |at| text(at, LEN - 7 * at, b"abcdefgh/")),
        ("a shared start", |at| [text(0, LEN, b"abcdefgh"), text(at, 20, b"0123456789")].concat()),
        ("tables", |at| {
            [format!("{}:{}:", at % 2, at / 9).into_bytes(), text(at, LEN, b"ab ")].concat()
        }),
    ];
    for (name, key) in sets {
        let keys: Vec<_> = (0..KEYS).map(key).collect();
        HEAP.reset_peak_usage();
        let before = HEAP.current_usage();
        let filter = Filter::<[u8]>::build(&keys, &Settings::default()).unwrap();
        let copies = (HEAP.peak_usage() - before) as f64 / (KEYS * LEN) as f64;
        assert!(copies < 1.2, "{name}: {copies}");
        assert!(keys.iter().all(|key| filter.may_contain(key)));
    }
}
