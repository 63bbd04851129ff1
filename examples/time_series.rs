//! A multi-tenant time series: "did this tenant log anything in this minute?"

use bloomrf::Policy;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use rocksdb::{DB, Options, ReadOptions};

const MINUTE: u64 = 60_000;
const YEAR: u64 = 525_600 * MINUTE;

/// The filter is told nothing of this schema. Big-endian numbers sort as bytes.
fn key(tenant: u32, millis: u64) -> Vec<u8> {
    [format!("tenant-{tenant}/").as_bytes(), &millis.to_be_bytes()].concat()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (folder, mut rng) = (tempfile::tempdir()?, SmallRng::seed_from_u64(1));
    let (mut options, policy) = (Options::default(), Policy::default());
    options.create_if_missing(true);
    policy.install(&mut options)?;
    let db = DB::open(&options, &folder)?;
    for _ in 0..3 {
        (0..50_000).try_for_each(|_| {
            db.put(key(rng.random_range(0..50), rng.random_range(0..YEAR)), "event")
        })?;
        db.flush()?;
    }

    let mut busy = 0;
    for _ in 0..10_000 {
        let (tenant, start) = (rng.random_range(0..50), rng.random_range(0..YEAR));
        let mut window = ReadOptions::default();
        window.set_iterate_upper_bound(key(tenant, start + MINUTE));
        let mut events = db.raw_iterator_opt(window);
        events.seek(key(tenant, start));
        events.status()?;
        busy += u32::from(events.valid());
    }
    let counters = policy.counters();
    println!(
        "{busy} of 10000 minutes had events; {} of {} file reads were skipped",
        counters.skipped,
        counters.probes()
    );
    assert!(counters.skipped > 50 * counters.passed);
    Ok(())
}
