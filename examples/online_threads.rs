//! One filter, filled and asked by several threads at once. This needs no RocksDB.

use bloomrf::{Filter, OnlineFilter, Settings};

const THREADS: u64 = 4;
const KEYS: u64 = 400_000;

fn key(index: u64) -> u64 {
    index.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

fn main() -> Result<(), bloomrf::Error> {
    let filter = &OnlineFilter::<u64>::new(KEYS, &Settings::default().with_max_range(1 << 20)?)?;
    std::thread::scope(|threads| {
        for thread in 0..THREADS {
            threads.spawn(move || {
                for key in (thread..KEYS).step_by(THREADS as usize).map(key) {
                    filter.insert(key);
                    assert!(filter.may_contain_range(key.saturating_sub(1_000)..=key));
                }
            });
        }
    });
    println!("expected rate at width 2^20: {:.3}%", 100.0 * filter.expected_rate(1 << 20));

    // A snapshot is plain bytes, to be stored or sent, and opened in place.
    let bytes = filter.snapshot().into_bytes();
    let opened = Filter::<u64, _>::from_bytes(&bytes[..])?;
    assert!((0..KEYS).all(|index| opened.may_contain(key(index))));
    println!("{} bytes", bytes.len());
    Ok(())
}
