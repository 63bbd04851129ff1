//! The seeks of RocksDB's query trace.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::bridge;
use crate::output;

/// An empty bound is none.
#[derive(Clone)]
pub struct TracedSeek {
    pub is_backward: bool,
    pub target: Vec<u8>,
    pub lower_bound: Vec<u8>,
    pub upper_bound: Vec<u8>,
}

pub struct SeekSample {
    most: usize,
    rng: Xoshiro256PlusPlus,
    /// The seeks that are kept of each column family, and how many it has had.
    families: BTreeMap<u32, (Vec<TracedSeek>, usize)>,
}

impl SeekSample {
    pub fn offer(
        &mut self,
        family: u32,
        is_backward: bool,
        target: &[u8],
        low: &[u8],
        high: &[u8],
    ) {
        let seek = || TracedSeek {
            is_backward,
            target: target.into(),
            lower_bound: low.into(),
            upper_bound: high.into(),
        };
        let (kept, seen) = self.families.entry(family).or_default();
        *seen += 1;
        if kept.len() < self.most {
            kept.push(seek());
        } else if let Some(replaced) = kept.get_mut(self.rng.random_range(0..*seen)) {
            *replaced = seek();
        }
    }
}

/// A random sample of up to `most` seeks for each column family, by its id.
pub fn sample_trace(path: &Path, most: usize) -> Result<BTreeMap<u32, Vec<TracedSeek>>> {
    let read = || {
        ensure!(std::fs::metadata(path)?.is_file(), "a trace must be a plain file");
        let rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut sample = SeekSample { most, rng, families: BTreeMap::new() };
        if !bridge::read_trace(path.as_os_str().as_encoded_bytes(), &mut sample)? {
            output::warn(&format!(
                "{}: its last record is cut short, and is left out",
                path.display()
            ));
        }
        ensure!(
            !sample.families.is_empty(),
            "it holds no seeks, and bloomRF gains little for other reads"
        );
        Ok(sample.families.into_iter().map(|(id, (kept, _))| (id, kept)).collect())
    };
    read().with_context(|| path.display().to_string())
}
