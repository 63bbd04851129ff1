//! What the table-printing benchmarks share.

#![allow(dead_code, reason = "each benchmark uses its own part")]

#[path = "../../tests/common/key_sets.rs"]
pub mod key_sets;
#[path = "../../tests/common/schemas.rs"]
pub mod schemas;
#[path = "../../tests/common/serialised.rs"]
pub mod serialised;
#[path = "../../tests/common/workloads.rs"]
mod workloads;

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::time::Instant;

pub use workloads::*;

/// The words after `--` on cargo's command line.
pub fn arguments() -> Vec<String> {
    std::env::args().skip(1).filter(|argument| argument != "--bench").collect()
}

pub fn percent(rate: f64) -> String {
    let digits = if rate > 0.0 { (1.0 - (100.0 * rate).log10().floor()).max(0.0) } else { 0.0 };
    format!("{:.*}%", digits as usize, 100.0 * rate)
}

/// Starts a Markdown table.
pub fn table(title: &str, columns: &[&str]) {
    println!("\n### {title}\n\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}

/// The nanoseconds that `work` takes for each of `count` items, at its best of `rounds`.
pub fn nanos<T>(count: usize, rounds: usize, mut work: impl FnMut() -> T) -> f64 {
    let round = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64() * 1e9 / count as f64
    };
    (0..rounds).map(round).fold(f64::INFINITY, f64::min)
}

/// A folder of real key sets.
pub struct Data(pub PathBuf);

impl Data {
    fn read(&self, name: &str) -> Vec<u8> {
        let path = Path::join(&self.0, name);
        std::fs::read(&path).unwrap_or_else(|error| {
            eprintln!("error: {}: {error}", path.display());
            std::process::exit(1)
        })
    }

    pub fn numbers(&self, name: &str) -> Vec<u64> {
        self.read(name).as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)).collect()
    }

    pub fn lines(&self, name: &str) -> Vec<Vec<u8>> {
        sorted(
            self.read(name)
                .split(|&byte| byte == b'\n')
                .filter(|line| !line.is_empty())
                .map(<[u8]>::to_vec),
        )
    }

    pub fn kepler(&self) -> Vec<f64> {
        self.numbers("kepler90_flux_centered.f64le").into_iter().map(f64::from_bits).collect()
    }

    /// Run and object id.
    pub fn sdss(&self) -> Vec<(u32, u64)> {
        let row = |line: &str| {
            let (run, id) = line.split_once(',')?;
            Some((run.parse().ok()?, id.trim().parse().ok()?))
        };
        String::from_utf8_lossy(&self.read("sdss_run_objid.csv")).lines().filter_map(row).collect()
    }
}
