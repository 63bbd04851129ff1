//! Running the paper's workload.

use anyhow::{Result, ensure};
use rand::seq::SliceRandom;
use rocksdb::{DB, ReadOptions};

use super::database::{Database, Site};
use super::flags::{Direction, FilterKind, name_of};
use super::keys::{Values, rng};
use super::measure::{Done, measure};
use super::prefix;
use super::report::Row;
use super::scans::{Batch, Kind, MAX_ROWS, Scan, Workload};
use crate::key_set::KeySet;

/// One database, and the widths that it is measured at.
struct Entrant {
    filter: FilterKind,
    prefix_len: Option<usize>,
    batches: Vec<usize>,
}

fn entrants(site: &Site<'_>, Workload { keys, batches, .. }: &Workload) -> Vec<Entrant> {
    let mut entrants: Vec<Entrant> = Vec::new();
    for &filter in &site.flags.filters {
        let first = entrants.len();
        for (place, batch) in batches.iter().enumerate() {
            // For points and for rows with no end, the best prefix is the whole key: plain Bloom.
            let prefixed = filter == FilterKind::PrefixBloom
                && !matches!(batch.kind, Kind::Width(1) | Kind::Rows(..));
            let prefix_len = prefixed.then(|| prefix::best_len(keys, batch, site.sorted_runs()));
            match entrants[first..].iter_mut().find(|entrant| entrant.prefix_len == prefix_len) {
                Some(entrant) => entrant.batches.push(place),
                None => entrants.push(Entrant { filter, prefix_len, batches: vec![place] }),
            }
        }
    }
    entrants
}

pub fn run(
    site: &Site<'_>,
    workload @ Workload { keys, batches, .. }: &Workload,
) -> Result<Vec<Row>> {
    let mut order: Vec<u32> = (0..keys.len() as u32).collect();
    order.shuffle(&mut rng(site.flags.seed, 1));
    let mut rows: Vec<Vec<Row>> = batches.iter().map(|_| Vec::new()).collect();
    for group in entrants(site, workload).chunks(site.databases_at_once()) {
        let load = |entrant: &Entrant| site.load(entrant.filter, entrant.prefix_len, keys, &order);
        let databases = group.iter().map(load).collect::<Result<Vec<_>>>()?;
        site.warm(&databases)?;
        let finds_rows = batches.iter().any(|batch| {
            !batch.is_bounded() || batch.scans.iter().any(|scan| !scan.rows.is_empty())
        });
        let runs = |database: &Database| {
            if finds_rows { database.runs(keys) } else { Ok(vec![0; keys.len()]) }
        };
        let runs = databases.iter().map(runs).collect::<Result<Vec<_>>>()?;
        for (place, batch) in batches.iter().enumerate() {
            let taking_part: Vec<_> = group
                .iter()
                .zip(databases.iter().zip(&runs))
                .filter(|(entrant, _)| entrant.batches.contains(&place))
                .collect();
            let Some((last, _)) = taking_part.last() else { continue };
            let mut clients = Vec::new();
            for (&Entrant { filter, prefix_len, .. }, (Database { db, .. }, _)) in
                taking_part.iter().copied()
            {
                let seeks = prefix_len.map_or_else(Vec::new, |len| {
                    batch.scans.iter().map(|scan| prefix::seeks(scan, len)).collect()
                });
                clients.push(Client { db, keys, values: &site.values, filter, seeks });
            }

            let size = if batch.is_points() { site.flags.paper.batch as usize } else { 1 };
            let step = format!("{}: scanning, {}", site.running(last.filter), batch.name());
            let (calls, threads) =
                (batch.scans.len().div_ceil(size), site.flags.threads.unwrap_or(1) as usize);
            let measured =
                measure(step, (clients.len(), calls), threads, 1, None, |client, call| {
                    clients[client].call(batch, call, size)
                })?;
            for ((entrant, (database, runs)), measured) in taking_part.into_iter().zip(&measured) {
                rows[place].push(
                    Row::new(entrant.filter, entrant.prefix_len, database.loaded, measured, 0)
                        .of_batch(batch, runs),
                );
            }
        }
    }
    Ok(rows.into_iter().flatten().collect())
}

struct Client<'a> {
    db: &'a DB,
    keys: &'a KeySet,
    values: &'a Values,
    filter: FilterKind,
    /// With a prefix extractor: the prefix seeks of each scan.
    seeks: Vec<Option<Vec<Vec<u8>>>>,
}

impl Client<'_> {
    /// Runs the `index`th group of `size` scans.
    fn call(&self, batch: &Batch, index: usize, size: usize) -> Result<Done> {
        let scans = &batch.scans[index * size..batch.scans.len().min((index + 1) * size)];
        match scans {
            [scan] if !batch.is_bounded() && self.seeks.is_empty() => {
                self.seek(scan, batch.kind)?
            }
            [scan] if !batch.is_points() => {
                self.scan(scan, self.seeks.get(index).map(Option::as_deref))?
            }
            [point] if size == 1 => {
                self.check_point(point, self.db.get_pinned(&point.low)?.as_deref())?
            }
            _ => {
                for (point, found) in
                    scans.iter().zip(self.db.multi_get(scans.iter().map(|point| &point.low)))
                {
                    self.check_point(point, found?.as_deref())?;
                }
            }
        }
        Ok(Done {
            class: 0,
            operations: scans.len() as u64,
            empty: batch.is_bounded() && scans.iter().all(|scan| scan.rows.is_empty()),
        })
    }

    fn check_point(&self, point: &Scan, found: Option<&[u8]>) -> Result<()> {
        let expected = (!point.rows.is_empty()).then(|| self.values.of(&point.low));
        ensure!(
            found == expected,
            "mismatch: with {}, get of 0x{} gave a wrong result",
            name_of(self.filter),
            hex::encode(&point.low)
        );
        Ok(())
    }

    /// A seek with no bound. It takes no step past the last row that it wants.
    fn seek(&self, scan: &Scan, kind: Kind) -> Result<()> {
        let (limit, reverse, prefix) = match kind {
            Kind::Rows(limit, direction) => {
                (limit as usize, direction == Direction::Reverse, &[][..])
            }
            _ => (MAX_ROWS, false, &scan.low[..]),
        };
        let (mut rows, mut expected, mut right) = (self.db.raw_iterator(), scan.rows.clone(), true);
        if reverse {
            rows.seek_for_prev(&scan.low)
        } else {
            rows.seek(&scan.low)
        }
        for count in 1..=limit {
            let Some((key, value)) = rows.item().filter(|(key, _)| key.starts_with(prefix)) else {
                break;
            };
            let place = if reverse { expected.next_back() } else { expected.next() };
            right &= place.is_some_and(|place| key == self.keys.get(place))
                && value == self.values.of(key);
            match (count < limit, reverse) {
                (true, true) => rows.prev(),
                (true, false) => rows.next(),
                (false, _) => {}
            }
        }
        rows.status()?;
        self.check_scan(scan, right && expected.is_empty())
    }

    fn check_scan(&self, scan: &Scan, right: bool) -> Result<()> {
        let (filter, from) = (self.filter, &scan.low);
        ensure!(
            right,
            "mismatch: with {}, the scan from 0x{} gave wrong rows",
            name_of(filter),
            hex::encode(from)
        );
        Ok(())
    }

    /// `prefix_seeks` is `None` if the database has no prefix extractor.
    fn scan(&self, scan: &Scan, prefix_seeks: Option<Option<&[Vec<u8>]>>) -> Result<()> {
        let mut options = ReadOptions::default();
        if let Some(end) = &scan.end {
            options.set_iterate_upper_bound(end.clone());
        }
        match prefix_seeks {
            Some(Some(_)) => options.set_prefix_same_as_start(true),
            Some(None) => options.set_total_order_seek(true),
            None => {}
        }
        let (mut rows, mut expected, mut right, mut count) =
            (self.db.raw_iterator_opt(options), scan.rows.clone(), true, 0);
        for target in prefix_seeks.flatten().unwrap_or(std::slice::from_ref(&scan.low)) {
            rows.seek(target);
            while let Some((key, value)) = rows.item().filter(|_| count < MAX_ROWS) {
                right &= expected.next().is_some_and(|place| key == self.keys.get(place))
                    && value == self.values.of(key);
                count += 1;
                rows.next();
            }
            rows.status()?;
        }
        self.check_scan(scan, right && expected.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_extra_or_altered_row_is_a_mismatch() {
        let (folder, values) = (tempfile::tempdir().unwrap(), Values::new(16));
        let db = DB::open_default(folder.path()).unwrap();
        let keys: KeySet = ["a", "b"].into_iter().collect();
        let client = Client {
            db: &db,
            keys: &keys,
            values: &values,
            filter: FilterKind::None,
            seeks: Vec::new(),
        };
        let verdict = || client.scan(&Scan { low: b"a".to_vec(), end: None, rows: 0..2 }, None);

        db.put("a", values.of(b"a")).unwrap();
        assert!(verdict().is_err());
        db.put("b", "another value").unwrap();
        assert!(verdict().is_err());
        db.put("b", values.of(b"b")).unwrap();
        assert!(verdict().is_ok());
        db.put("c", values.of(b"c")).unwrap();
        assert!(verdict().is_err());
    }
}
