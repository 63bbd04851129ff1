//! Making the most of RocksDB's prefix Bloom filter.

use super::scans::{Batch, Scan};
use crate::key_set::{KeySet, past_prefix};

/// A range over more prefixes than this is scanned in total order.
const MAX_SEEKS: usize = 32;

/// What a seek that a file's filter rejects costs, in block reads.
const REJECTED_SEEK: f64 = 0.05;

/// The targets of the prefix seeks that cover a scan, or `None` if it needs total order.
pub fn seeks(scan: &Scan, len: usize) -> Option<Vec<Vec<u8>>> {
    let (mut prefix, end) = (scan.low.get(..len)?.to_vec(), scan.end.as_deref()?);
    let mut targets = vec![scan.low.clone()];
    while let Some(mut next) = past_prefix(&prefix).filter(|next| &next[..] < end) {
        // A key shorter than the prefix could lie here, and no prefix seek would find it.
        if targets.len() == MAX_SEEKS || end.len() != scan.low.len() {
            return None;
        }
        next.resize(len, 0);
        if &next[..] >= end {
            break;
        }
        targets.push(next.clone());
        prefix = next;
    }
    Some(targets)
}

/// The prefix length at which a sample of the scans costs least, where `runs` files overlap.
pub fn best_len(keys: &KeySet, batch: &Batch, runs: f64) -> usize {
    let sample = &batch.scans[..batch.scans.len().min(1000)];
    let seek_cost = |prefix: &[u8]| {
        let stored = keys.span(prefix, past_prefix(prefix).as_deref()).len() as f64;
        runs * (REJECTED_SEEK + 1.0 - (-stored / runs).exp())
    };
    let cost = |len: usize| -> f64 {
        let of_scan = |scan: &Scan| {
            seeks(scan, len).map_or(runs, |targets| {
                targets.iter().map(|target| seek_cost(&target[..len])).sum()
            })
        };
        sample.iter().map(of_scan).sum()
    };
    let longest = sample.iter().map(|scan| scan.low.len()).max().unwrap_or(1).clamp(1, 256);
    (1..=longest)
        .rev()
        .map(|len| (cost(len), len))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(1, |(_, len)| len)
}
