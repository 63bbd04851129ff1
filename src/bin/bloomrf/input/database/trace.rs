//! The seeks of RocksDB's query trace.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::bridge::{self, TracedSeek};
use crate::output;

/// A random sample of up to `most` seeks for each column family, by its id.
pub fn sample_trace(path: &Path, most: usize) -> Result<BTreeMap<u32, Vec<TracedSeek>>> {
    let read = || {
        ensure!(std::fs::metadata(path)?.is_file(), "a trace must be a plain file");
        let mut file = bridge::open_trace(path.as_os_str().as_encoded_bytes())?;
        let mut families = BTreeMap::<u32, (Vec<TracedSeek>, usize)>::new();
        let (mut rng, mut seek) = (Xoshiro256PlusPlus::seed_from_u64(1), TracedSeek::default());
        while file.pin_mut().next_seek(&mut seek)? {
            let (sample, seen) = families.entry(seek.family).or_default();
            *seen += 1;
            if sample.len() < most {
                sample.push(seek.clone());
            } else if let Some(kept) = sample.get_mut(rng.random_range(0..*seen)) {
                std::mem::swap(kept, &mut seek);
            }
        }
        if file.is_cut_short() {
            output::warn(&format!(
                "{}: its last record is cut short, and is left out",
                path.display()
            ));
        }
        ensure!(
            !families.is_empty(),
            "it holds no seeks, and bloomRF gains little for other reads"
        );
        Ok(families.into_iter().map(|(id, (sample, _))| (id, sample)).collect())
    };
    read().with_context(|| path.display().to_string())
}
