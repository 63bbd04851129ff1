//! The folder that holds a run's databases, and stopping early.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
use indicatif::{HumanBytes, ProgressBar, ProgressStyle};
use tempfile::TempDir;

use super::flags::{FilterKind, Flags, Shape};

#[derive(Debug, thiserror::Error)]
#[error("interrupted")]
pub struct Interrupted;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Long loops call this, so that Ctrl-C unwinds through the code that cleans up.
pub fn keep_going() -> Result<(), Interrupted> {
    if INTERRUPTED.load(Ordering::Relaxed) { Err(Interrupted) } else { Ok(()) }
}

/// Refuses a database of `records` records, of `bytes` bytes each, that the disk cannot hold.
pub fn check_disk(flags: &Flags, shape: Shape, records: u64, bytes: u64) -> Result<()> {
    let parent = flags.dir.clone().unwrap_or_else(std::env::temp_dir);
    let free =
        fs4::available_space(&parent).with_context(|| format!("--dir {}", parent.display()))?;
    // Compaction holds its inputs until its outputs are whole.
    let stays =
        |filter: &FilterKind| matches!(filter.shape(shape), Shape::Overlapping | Shape::Original);
    let slack = if flags.filters.iter().all(stays) { 1.05 } else { 2.1 };
    let of_filter = |&filter: &FilterKind| {
        if filter == FilterKind::PrefixBloom { flags.paper.widths.len().max(4) } else { 1 }
    };
    let others =
        if flags.interleave { flags.filters.iter().map(of_filter).sum::<usize>() - 1 } else { 0 };
    let needed = (records as f64 * (bytes + 32) as f64 * (slack + 1.05 * others as f64)) as u64;
    ensure!(
        needed <= free,
        "the run needs about {} of disk, and {} has {} free: use fewer records, smaller values or another --dir",
        HumanBytes(needed),
        parent.display(),
        HumanBytes(free)
    );
    Ok(())
}

/// A new folder, which is removed when dropped. Nothing else is ever removed.
pub fn folder(parent: Option<&Path>) -> Result<TempDir> {
    ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed))?;
    let parent = parent.map_or_else(std::env::temp_dir, Path::to_owned);
    let folder = tempfile::Builder::new()
        .prefix("bloomrf-ycsb-")
        .tempdir_in(&parent)
        .with_context(|| format!("--dir {}", parent.display()))?;
    crate::memory::guard_harness(folder.path());
    Ok(folder)
}

/// A bar on a terminal, and one line anywhere else.
pub fn progress(step: String, len: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:36} {wide_bar} {percent:>3}% {elapsed:>4}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(len as u64)
        .with_style(style)
        .with_finish(indicatif::ProgressFinish::AndClear);
    if bar.is_hidden() {
        eprintln!("{step}");
    }
    bar.with_message(step)
}
