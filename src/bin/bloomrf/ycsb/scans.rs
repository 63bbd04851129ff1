//! The queries of the paper's workload.

use std::collections::BTreeSet;
use std::ops::Range;

use anyhow::{Result, bail};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::flags::{Direction, PaperFlags, Placement, name_of};
use super::keys::{Rng, Spread, rng};
use crate::flags::require;
use crate::key_set::{KeySet, past_prefix};
use crate::output;

/// A scan stops after this many rows, as the longest of YCSB-E does.
pub const MAX_ROWS: usize = 100;

const DEFAULT_WIDTHS: [u64; 4] = [1, 16, 1 << 20, 10_000_000_000];

pub struct Scan {
    pub low: Vec<u8>,
    /// The first key past the range, if there is one.
    pub end: Option<Vec<u8>>,
    /// The places of the keys that it must yield.
    pub rows: Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Bounded, and this wide. A width of 1 is a `get`.
    Width(u64),
    /// Bounded by the end of a prefix.
    Prefix,
    /// With no bound, for this many rows.
    Rows(u64, Direction),
    /// With no bound, for as long as this many bytes match.
    While(usize),
}

/// The scans of one kind.
pub struct Batch {
    pub kind: Kind,
    pub scans: Vec<Scan>,
}

impl Batch {
    pub fn is_points(&self) -> bool {
        self.kind == Kind::Width(1)
    }

    pub fn is_bounded(&self) -> bool {
        matches!(self.kind, Kind::Width(_) | Kind::Prefix)
    }

    pub fn name(&self) -> String {
        match self.kind {
            Kind::Width(1) => "1 (get)".into(),
            Kind::Width(width) => output::width(width),
            Kind::Prefix => "prefix".into(),
            Kind::Rows(1, direction) => format!("1 row, {}", name_of(direction)),
            Kind::Rows(rows, direction) => format!("{rows} rows, {}", name_of(direction)),
            Kind::While(len) => format!("while {len} bytes match"),
        }
    }

    /// The fewest blocks a scan that any filter could give: one for each sorted run that holds a
    /// row of the answer, or the row that ends a loop with no bound.
    pub fn floor(&self, runs: &[u16]) -> f64 {
        let past = usize::from(matches!(self.kind, Kind::While(_)));
        let of_scan = |scan: &Scan| {
            let seen = &runs[scan.rows.start..runs.len().min(scan.rows.end + past)];
            seen.iter().collect::<BTreeSet<_>>().len()
        };
        self.scans.iter().map(of_scan).sum::<usize>() as f64 / self.scans.len() as f64
    }
}

pub struct Workload {
    pub keys: KeySet,
    pub placement: Placement,
    pub batches: Vec<Batch>,
}

/// Splits a key into its group and the number in its last eight bytes.
fn split(key: &[u8]) -> (&[u8], u64) {
    key.split_last_chunk().map_or((key, 0), |(group, number)| (group, u64::from_be_bytes(*number)))
}

fn join(group: &[u8], number: u64) -> Vec<u8> {
    [group, &number.to_be_bytes()].concat()
}

struct Source<'a> {
    keys: &'a KeySet,
    held_out: &'a KeySet,
    placement: Placement,
    spread: Spread,
    /// If all keys have one length, of at least 8: the extent of the numbers that they end in.
    numbers: Option<(u64, u64)>,
}

impl Workload {
    pub fn new(mut keys: KeySet, flags: &PaperFlags, seed: u64) -> Result<Self> {
        let first_len = keys.iter().next().map_or(0, <[u8]>::len);
        let numeric = first_len >= 8 && keys.iter().all(|key| key.len() == first_len);
        let placement =
            flags.queries.unwrap_or(if numeric { Placement::Far } else { Placement::HeldOut });
        require(
            numeric || placement != Placement::Far,
            "--queries far needs numbers, or keys of one length of at least 8 bytes",
        )?;
        let mut held_out = KeySet::default();
        if placement == Placement::HeldOut {
            let half = |stored: bool| {
                let mut rng = rng(seed, 2);
                keys.iter().filter(|_| rng.random::<bool>() == stored).collect()
            };
            (keys, held_out) = (half(true), half(false));
        }
        if keys.len() < 2 || placement == Placement::HeldOut && held_out.len() == 0 {
            bail!("too few keys: the database would hold {}", keys.len());
        }
        let extent =
            |(min, max): (u64, u64), key: &[u8]| (min.min(split(key).1), max.max(split(key).1));
        let numbers = numeric.then(|| keys.iter().fold((u64::MAX, 0), extent));
        let source = Source {
            keys: &keys,
            held_out: &held_out,
            placement,
            spread: Spread::new(flags.query_distribution),
            numbers,
        };

        let ways = |&rows: &u64| flags.directions.iter().map(move |&way| Kind::Rows(rows, way));
        let mut seeks: Vec<Kind> = flags.rows.iter().flat_map(ways).collect();
        seeks.extend(flags.while_prefix.map(|len| Kind::While(len as usize)));
        let by_default = flags.widths.is_empty() && seeks.is_empty();
        let widths = if by_default { &DEFAULT_WIDTHS[..] } else { &flags.widths };

        let mut batches: Vec<Batch> = Vec::new();
        for width in widths.iter().map(|&width| (numeric || width == 1).then_some(width)) {
            if batches.iter().any(|batch| batch.kind == width.map_or(Kind::Prefix, Kind::Width)) {
                continue;
            }
            match source.batch(width, flags, &mut rng(seed, 3 + width.unwrap_or(0) % (1 << 63))) {
                Ok(batch) => batches.push(batch),
                Err(batch) if by_default => {
                    eprintln!("width {} is left out: too few such ranges are empty", batch.name());
                }
                Err(batch) => bail!(
                    "--widths {}: under 1 in 200 {} ranges are empty over these keys; narrow the width, or change --queries or --empty",
                    batch.name(),
                    name_of(placement)
                ),
            }
        }
        // Keys with no gaps have no empty scans, but can be sought.
        if batches.is_empty() && by_default {
            seeks.push(Kind::Rows(1, Direction::Forward));
        }
        for kind in seeks {
            let mut rng = rng(seed, 4);
            let scans = (0..flags.operations).map(|_| source.seek(kind, &mut rng)).collect();
            batches.push(Batch { kind, scans });
        }
        Ok(Self { keys, placement, batches })
    }
}

impl Source<'_> {
    fn seek(&self, kind: Kind, rng: &mut Rng) -> Scan {
        let mut low = self.start(rng);
        let rows = match kind {
            Kind::Rows(rows, Direction::Reverse) => {
                let end = self.keys.rank(&[&low[..], &[0]].concat());
                end.saturating_sub(rows as usize)..end
            }
            Kind::Rows(rows, Direction::Forward) => {
                let first = self.keys.rank(&low);
                first..self.keys.len().min(first + rows as usize)
            }
            _ => {
                if let Kind::While(len) = kind {
                    low.truncate(len);
                }
                return self.scan(low, None);
            }
        };
        Scan { low, end: None, rows }
    }

    /// Fails with what it has, if too few ranges are empty.
    fn batch(&self, width: Option<u64>, flags: &PaperFlags, rng: &mut Rng) -> Result<Batch, Batch> {
        let empty = (flags.empty * flags.operations as f64).round() as usize;
        let kind = width.map_or(Kind::Prefix, Kind::Width);
        let mut batch = Batch { kind, scans: Vec::with_capacity(flags.operations as usize) };
        let mut tries = 0;
        while batch.scans.len() < empty {
            tries += 1;
            batch.scans.extend(
                Some(self.scan(self.start(rng), width)).filter(|scan| scan.rows.is_empty()),
            );
            if tries > 200 * (batch.scans.len() + 100) {
                return Err(batch);
            }
        }
        while batch.scans.len() < flags.operations as usize {
            let key = self.pick(self.keys, rng);
            let low = match width {
                Some(width @ 2..) => {
                    join(split(key).0, split(key).1.saturating_sub(rng.random_range(0..width)))
                }
                _ => key.to_vec(),
            };
            batch.scans.push(self.scan(low, width));
        }
        batch.scans.shuffle(rng);
        // Laid out again in running order, so that reading the queries costs no cache misses.
        batch.scans = batch
            .scans
            .iter()
            .map(|scan| Scan {
                low: scan.low.clone(),
                end: scan.end.clone(),
                rows: scan.rows.clone(),
            })
            .collect();
        Ok(batch)
    }

    fn pick<'k>(&self, keys: &'k KeySet, rng: &mut Rng) -> &'k [u8] {
        keys.get(self.spread.between(rng, 0, keys.len() as u64 - 1) as usize)
    }

    /// Where a range starts that may turn out to be empty.
    fn start(&self, rng: &mut Rng) -> Vec<u8> {
        if self.placement == Placement::HeldOut {
            return self.pick(self.held_out, rng).to_vec();
        }
        let (key, step) = (self.pick(self.keys, rng), rng.random_range(1..=64u8));
        match (self.numbers, key.split_last()) {
            (Some((min, max)), _) if self.placement == Placement::Far => {
                join(split(key).0, self.spread.between(rng, min, max))
            }
            (Some(_), _) => join(split(key).0, split(key).1.saturating_add(step.into())),
            (None, Some((last, rest))) => [rest, &[last.saturating_add(step)]].concat(),
            (None, None) => vec![step],
        }
    }

    fn scan(&self, low: Vec<u8>, width: Option<u64>) -> Scan {
        let end = match (width, split(&low)) {
            (None, _) => past_prefix(&low),
            (Some(1), _) => Some([&low[..], &[0]].concat()),
            (Some(width), (group, first)) => {
                first.checked_add(width).map(|end| join(group, end)).or_else(|| past_prefix(group))
            }
        };
        let rows = self.keys.span(&low, end.as_deref());
        Scan { low, end, rows: rows.start..rows.end.min(rows.start + MAX_ROWS) }
    }
}
