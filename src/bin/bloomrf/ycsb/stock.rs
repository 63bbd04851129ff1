//! YCSB's core workload, of which E is the one with scans.

use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Result, bail};
use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rocksdb::DB;

use super::database::Site;
use super::flags::name_of;
use super::keys::{Values, rng, zipfian};
use super::measure::{Done, measure};
use super::properties::{OPERATIONS, Properties, Requests};
use super::report::Row;
use crate::key_set::KeySet;

const READ: usize = 0;
const UPDATE: usize = 1;
const INSERT: usize = 2;
const SCAN: usize = 3;

struct Operation {
    /// An index into [`OPERATIONS`].
    kind: usize,
    place: usize,
    rows: usize,
}

pub struct Workload {
    /// The loaded keys, and those that the run inserts.
    keys: KeySet,
    /// The places of the loaded keys, in the order of their record numbers.
    loaded: Vec<u32>,
    operations: Vec<Operation>,
    seconds: Option<u64>,
}

/// YCSB's hash: FNV-1a over the number's bytes, lowest first, without its sign.
fn fnv(number: u64) -> u64 {
    let hash = number.to_le_bytes().iter().fold(0xcbf2_9ce4_8422_2325u64, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(1_099_511_628_211)
    });
    (hash as i64).unsigned_abs()
}

impl Workload {
    pub fn new(properties: &Properties, seed: u64) -> Result<Self> {
        let &Properties { operations, proportions, min_scan, max_scan, .. } = properties;
        let records = properties.loaded();
        let hot = ((records as f64 * properties.hot_records) as u64).clamp(1, records);
        let (mut rng, kinds) = (rng(seed, 0), WeightedIndex::new(proportions)?);
        // As in YCSB, ranks over 1e10 items are hashed onto the records, and onto room for inserts.
        let (ranks, lengths) = (zipfian(10_000_000_000), zipfian(max_scan - min_scan + 1));
        let room = records + (2.0 * operations as f64 * proportions[INSERT]) as u64;
        let mut count = records;
        let operation = |number: u64| {
            let kind = rng.sample(&kinds);
            let record = match properties.requests {
                _ if kind == INSERT => count,
                Requests::Uniform => rng.random_range(0..records),
                Requests::Sequential => number % records,
                Requests::Hotspot
                    if hot == records || rng.random_bool(properties.hot_operations) =>
                {
                    rng.random_range(0..hot)
                }
                Requests::Hotspot => rng.random_range(hot..records),
                Requests::Latest => count - rng.sample(zipfian(count)) as u64,
                Requests::Zipfian => {
                    std::iter::repeat_with(|| fnv(rng.sample(ranks) as u64 - 1) % room)
                        .find(|&record| record < count)
                        .unwrap_or(0)
                }
            };
            count += u64::from(kind == INSERT);
            let rows = if properties.zipfian_scans {
                min_scan + rng.sample(lengths) as u64 - 1
            } else {
                rng.random_range(min_scan..=max_scan)
            };
            Operation { kind, place: record as usize, rows: rows as usize }
        };
        let mut operations: Vec<Operation> = (0..operations).map(operation).collect();

        let name = |record: u64| {
            // Loading starts at `insertstart`, and the run's inserts at `recordcount`.
            let record = record
                .checked_sub(records)
                .map_or(properties.insert_start + record, |new| properties.records + new);
            format!(
                "user{:01$}",
                if properties.hashed { fnv(record) } else { record },
                properties.zero_padding as usize
            )
        };
        let mut names: Vec<(String, u64)> =
            (0..count).map(|record| (name(record), record)).collect();
        names.sort_unstable();
        let mut places = vec![0; names.len()];
        for (place, (_, record)) in names.iter().enumerate() {
            places[*record as usize] = place as u32;
        }
        operations
            .iter_mut()
            .for_each(|operation| operation.place = places[operation.place] as usize);
        places.truncate(records as usize);
        Ok(Self {
            keys: names.into_iter().map(|(name, _)| name).collect(),
            loaded: places,
            seconds: properties.seconds,
            operations,
        })
    }

    pub fn run(&self, site: &Site<'_>, threads: usize) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for filters in site.flags.filters.chunks(site.databases_at_once()) {
            // These scans have no end, so no prefix can serve them: the best one is the whole key.
            let databases = filters
                .iter()
                .map(|&filter| site.load(filter, None, &self.keys, &self.loaded))
                .collect::<Result<Vec<_>>>()?;
            site.warm(&databases)?;
            let clients: Vec<_> =
                databases.iter().map(|database| self.client(&database.db, &site.values)).collect();
            let (step, size) = (
                format!("{}: running", site.running(filters[0])),
                (clients.len(), self.operations.len()),
            );
            let measured =
                measure(step, size, threads, OPERATIONS.len(), self.seconds, |client, index| {
                    let operation @ &Operation { kind, place, .. } = &self.operations[index];
                    if !clients[client].perform(operation)? {
                        let (filter, key) =
                            (name_of(filters[client]), self.keys.get(place).escape_ascii());
                        bail!(
                            "mismatch: with {filter}, {} of {key} gave a wrong result",
                            OPERATIONS[kind]
                        );
                    }
                    Ok(Done { class: kind, operations: 1, empty: false })
                })?;
            for ((&filter, database), measured) in filters.iter().zip(&databases).zip(&measured) {
                let commonest = (0..OPERATIONS.len())
                    .max_by_key(|&kind| measured.latencies[kind].len())
                    .unwrap_or(SCAN);
                rows.push(
                    Row::new(filter, None, database.loaded, measured, commonest)
                        .with_operations(measured),
                );
            }
        }
        Ok(rows)
    }

    fn client<'a>(&'a self, db: &'a DB, values: &'a Values) -> Client<'a> {
        let mut written: Vec<_> = (0..self.keys.len()).map(|_| AtomicU64::new(UNWRITTEN)).collect();
        self.loaded.iter().for_each(|&place| *written[place as usize].get_mut() = 0);
        Client { db, keys: &self.keys, values, written, clock: AtomicU64::new(0) }
    }
}

const UNWRITTEN: u64 = u64::MAX;
const BEING_WRITTEN: u64 = u64::MAX - 1;

struct Client<'a> {
    db: &'a DB,
    keys: &'a KeySet,
    values: &'a Values,
    /// For each key, the time at which its first write returned. A read must find those written
    /// before it began, and may find those that another thread is writing.
    written: Vec<AtomicU64>,
    clock: AtomicU64,
}

impl Client<'_> {
    /// Says whether the result was right.
    fn perform(&self, &Operation { kind, place, rows }: &Operation) -> Result<bool> {
        match kind {
            READ => self.read(place),
            SCAN => self.scan(place, rows),
            UPDATE | INSERT => self.write(place).map(|()| true),
            _ => self.read(place).and_then(|right| self.write(place).map(|()| right)),
        }
    }

    fn written(&self, place: usize) -> u64 {
        self.written[place].load(Ordering::SeqCst)
    }

    fn write(&self, place: usize) -> Result<()> {
        self.written[place].fetch_min(BEING_WRITTEN, Ordering::SeqCst);
        self.db.put(self.keys.get(place), self.values.of(self.keys.get(place)))?;
        self.written[place]
            .fetch_min(self.clock.fetch_add(1, Ordering::SeqCst) + 1, Ordering::SeqCst);
        Ok(())
    }

    fn read(&self, place: usize) -> Result<bool> {
        let (began, key) = (self.clock.load(Ordering::SeqCst), self.keys.get(place));
        Ok(match self.db.get_pinned(key)? {
            Some(value) => self.written(place) != UNWRITTEN && *value == *self.values.of(key),
            None => self.written(place) > began,
        })
    }

    fn scan(&self, first: usize, mut wanted: usize) -> Result<bool> {
        let began = self.clock.load(Ordering::SeqCst);
        let mut rows = self.db.raw_iterator();
        rows.seek(self.keys.get(first));
        for place in first..self.keys.len() {
            let key = self.keys.get(place);
            if rows.key() != Some(key) {
                rows.status()?;
                if self.written(place) <= began {
                    return Ok(false);
                }
            } else if self.written(place) == UNWRITTEN || rows.value() != Some(self.values.of(key))
            {
                return Ok(false);
            } else if wanted == 1 {
                return Ok(true);
            } else {
                wanted -= 1;
                rows.next();
            }
        }
        Ok(!rows.valid())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn record_zero_has_the_name_that_ycsb_gives_it() {
        assert_eq!(super::fnv(0), 6_284_781_860_667_377_211);
    }
}
