//! Running the paper's workload.

use anyhow::{Result, ensure};
use rand::seq::SliceRandom;
use rocksdb::{DB, ReadOptions};

use super::database::Site;
use super::flags::{FilterKind, name_of};
use super::keys::{KeySet, Values, rng};
use super::measure::{Done, Measured, measure};
use super::prefix;
use super::report::Row;
use super::scans::{Batch, MAX_ROWS, Scan, Workload};

pub fn run(site: &Site<'_>, Workload { keys, batches, .. }: &Workload) -> Result<Vec<Row>> {
    let mut order: Vec<u32> = (0..keys.len() as u32).collect();
    order.shuffle(&mut rng(site.flags.seed, 1));
    let mut rows = Vec::new();
    for &filter in &site.flags.filters {
        // Points are served best by the whole key as the prefix, which is the plain Bloom filter.
        let prefix_len = |batch: &Batch| {
            (filter == FilterKind::PrefixBloom && !batch.is_points())
                .then(|| prefix::best_len(keys, batch, site.sorted_runs()))
        };
        let mut plan: Vec<_> = batches
            .iter()
            .enumerate()
            .map(|(place, batch)| (prefix_len(batch), place, batch))
            .collect();
        plan.sort_by_key(|&(len, place, _)| (len, place));
        for group in plan.chunk_by(|a, b| a.0 == b.0) {
            let database = site.load(filter, group[0].0, keys, &order)?;
            for &(prefix_len, place, batch) in group {
                let client = Client { db: &database.db, keys, values: &site.values, filter };
                let measured = client.median_round(site, batch, prefix_len)?;
                rows.push((
                    place,
                    Row::new(filter, prefix_len, database.loaded, &measured, 0).of_batch(batch),
                ));
            }
        }
    }
    rows.sort_by_key(|&(place, _)| place);
    Ok(rows.into_iter().map(|(_, row)| row).collect())
}

struct Client<'a> {
    db: &'a DB,
    keys: &'a KeySet,
    values: &'a Values,
    filter: FilterKind,
}

impl Client<'_> {
    fn median_round(
        &self,
        site: &Site<'_>,
        batch: &Batch,
        prefix_len: Option<usize>,
    ) -> Result<Measured> {
        let (flags, scans) = (site.flags, &batch.scans);
        let seeks: Vec<_> = prefix_len.map_or_else(Vec::new, |len| {
            scans.iter().map(|scan| prefix::seeks(scan, len)).collect()
        });
        let size = if batch.is_points() { flags.paper.batch as usize } else { 1 };
        let call = |index: usize| {
            let scans = &scans[index * size..scans.len().min((index + 1) * size)];
            match scans {
                [scan] if !batch.is_points() => {
                    self.scan(scan, seeks.get(index).map(Option::as_deref))?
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
                empty: scans.iter().all(|scan| scan.rows.is_empty()),
            })
        };
        let step = format!("{}: width {}", name_of(self.filter), batch.name());
        let round = |_| {
            measure(
                step.clone(),
                scans.len().div_ceil(size),
                flags.threads.unwrap_or(1) as usize,
                1,
                call,
            )
        };
        let mut rounds = (0..flags.paper.rounds).map(round).collect::<Result<Vec<_>>>()?;
        rounds.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        Ok(rounds.swap_remove(rounds.len() / 2))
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
        ensure!(
            right && expected.is_empty(),
            "mismatch: with {}, the scan from 0x{} gave wrong rows",
            name_of(self.filter),
            hex::encode(&scan.low)
        );
        Ok(())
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
        let client = Client { db: &db, keys: &keys, values: &values, filter: FilterKind::None };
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
