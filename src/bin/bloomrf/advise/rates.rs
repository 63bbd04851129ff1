//! False-positive rates by kind of scan, summed over files.

use std::io::Write;
use std::ops::Bound;
use std::path::Path;

use anyhow::{Result, ensure};
use bloomrf::{Filter, FilterInfo, Settings};

use super::kinds::{self, Scan};
use crate::input::{self, FormatFlags, KeyType, Parse, Serials};
use crate::key_set::KeySet;
use crate::output::{self, Stdout, percent};

const OWN: &str = "your queries";

/// A rate of fewer scans is too noisy to be called the worst.
const ENOUGH: u64 = 100;

#[derive(Clone)]
pub struct Rate {
    kind: String,
    empty: u64,
    passed: u64,
}

impl Rate {
    fn of(kind: &str, scans: &[Scan], keys: &KeySet, filter: &Filter<[u8]>) -> Self {
        let mut rate = Self { kind: kind.into(), empty: 0, passed: 0 };
        for Scan { low, end } in
            scans.iter().filter(|scan| keys.span(&scan.low, scan.end.as_deref()).is_empty())
        {
            rate.empty += 1;
            rate.passed += u64::from(match end.as_deref() {
                Some([key @ .., 0]) if key == low => filter.may_contain(low),
                end => filter.may_contain_range((
                    Bound::Included(&low[..]),
                    end.map_or(Bound::Unbounded, Bound::Excluded),
                )),
            });
        }
        rate
    }

    fn share(&self) -> f64 {
        self.passed as f64 / self.empty as f64
    }
}

fn worst(rates: &[Rate]) -> Option<String> {
    let counted =
        rates.iter().filter(|rate| rate.empty >= ENOUGH || rate.kind == OWN && rate.empty > 0);
    let worst = counted.max_by(|a, b| a.share().total_cmp(&b.share()))?;
    Some(format!("{}, {}", worst.kind, percent(worst.share())))
}

pub struct Rates {
    own: Option<Vec<Scan>>,
    totals: Vec<Rate>,
}

/// The scans in a file of queries.
pub fn read_queries(path: &Path, key_type: KeyType, format: &FormatFlags) -> Result<Vec<Scan>> {
    let scan: Parse<Scan> = Box::new(move |ends, notation| {
        let low = key_type.ordered(ends[0], notation)?;
        let high = key_type.ordered(ends[ends.len() - 1], notation)?;
        ensure!(low <= high, input::REVERSED);
        Ok(Scan::inclusive(low, &high))
    });
    let is_numeric = !matches!(key_type, KeyType::Text | KeyType::Hex);
    let serials = Serials::new(path, format);
    let scan = if is_numeric { serials.watch(scan) } else { scan };
    let scans = format.queries_beside_keys(path, key_type, scan)?;
    serials.finish();
    ensure!(!scans.is_empty(), "{}: it holds no queries", input::name(path));
    Ok(scans)
}

impl Rates {
    /// `own` are the user's scans.
    pub fn new(own: Option<Vec<Scan>>) -> Self {
        Self { own, totals: Vec::new() }
    }

    /// Adds one file's rates. Returns its filter, and its worst kind of scan.
    pub fn measure(
        &mut self,
        keys: &KeySet,
        settings: &Settings,
    ) -> Result<(FilterInfo, Option<String>)> {
        let (stored, kinds) = kinds::draw(keys);
        let (whole, most) =
            (Filter::build(keys.iter(), settings)?, Filter::build(stored.iter(), settings)?);
        let mut rates: Vec<Rate> =
            kinds.iter().map(|(kind, scans)| Rate::of(kind, scans, &stored, &most)).collect();
        // RocksDB asks no filter of a file that lies outside the scan.
        if let (Some(scans), Some(last)) = (&self.own, keys.len().checked_sub(1)) {
            let overlaps = |scan: &&Scan| {
                scan.low[..] <= *keys.get(last)
                    && scan.end.as_deref().is_none_or(|end| end > keys.get(0))
            };
            let scans: Vec<Scan> = scans.iter().filter(overlaps).cloned().collect();
            rates.push(Rate::of(OWN, &scans, keys, &whole));
        }
        for rate in &rates {
            match self.totals.iter_mut().find(|total| total.kind == rate.kind) {
                Some(total) => {
                    (total.empty, total.passed) =
                        (total.empty + rate.empty, total.passed + rate.passed)
                }
                None => self.totals.push(rate.clone()),
            }
        }
        Ok((whole.info(), worst(&rates)))
    }

    pub fn print(&self) -> Result<()> {
        let row = |rate: &Rate| {
            let share = if rate.empty == 0 { "-".into() } else { percent(rate.share()) };
            vec![rate.kind.clone(), rate.empty.to_string(), share]
        };
        let shown = self.totals.iter().filter(|rate| rate.empty > 0 || rate.kind == OWN);
        let table = output::table(
            &["kind of scan", "empty scans", "passed"],
            &shown.map(row).collect::<Vec<_>>(),
        );
        let worst = worst(&self.totals).unwrap_or_else(|| "not known, with so few keys".into());
        Ok(writeln!(Stdout, "\n{table}\n\nworst  {worst}")?)
    }
}
