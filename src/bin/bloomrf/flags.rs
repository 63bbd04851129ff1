//! Flags that several commands share.

use anyhow::Result;
use bloomrf::Settings;
use clap::Args;

/// A command line that parses, but makes no sense.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

/// Fails with a [`Usage`] error unless `holds`.
pub fn require(holds: bool, message: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Usage(message.into()).into()) }
}

#[derive(Args)]
#[command(next_help_heading = "Filter settings")]
pub struct SettingsFlags {
    /// The whole budget, from 1 to 128 [default: 22]
    #[arg(long, value_name = "BITS", allow_negative_numbers = true)]
    bits_per_key: Option<String>,
    /// basic, tuned or fitted [default: fitted]
    #[arg(long)]
    layout: Option<String>,
    /// The widest range worth tuning for, like 1e10 or 2^20 [default: 1e10]
    #[arg(long, value_name = "WIDTH", allow_negative_numbers = true)]
    max_range: Option<String>,
    /// How much empty queries right beside stored keys matter, from 0 to 1 [default: 0.5]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    near: Option<String>,
    /// The weight of points against ranges, from 0 to 1e6 [default: 4]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    point_weight: Option<String>,
    /// In RocksDB, the budget of files in the last level: a number; unset, for --bits-per-key; or auto,
    /// for about 8.4 where filters are held in the block cache [default: auto]
    #[arg(long, value_name = "BITS", allow_negative_numbers = true)]
    last_level_bits_per_key: Option<String>,
    /// In RocksDB, the share of the block cache that filters may take before auto gives the last level
    /// less [default: 0]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    cache_share: Option<String>,
    /// In RocksDB, the share of the block cache that filters may take before new files are partitioned
    /// [default: unset]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    partition_share: Option<String>,
    /// In RocksDB, when a read asks a file's filter: adaptive or always [default: adaptive]
    #[arg(long, value_name = "WHEN")]
    ask: Option<String>,
}

impl SettingsFlags {
    pub fn settings(&self) -> Result<Settings> {
        let given = [
            ("bits_per_key", &self.bits_per_key),
            ("layout", &self.layout),
            ("max_range", &self.max_range),
            ("near", &self.near),
            ("point_weight", &self.point_weight),
            ("last_level_bits_per_key", &self.last_level_bits_per_key),
            ("cache_share", &self.cache_share),
            ("partition_share", &self.partition_share),
            ("ask", &self.ask),
        ];
        let mut settings = Settings::default();
        for (name, value) in given {
            let Some(value) = value else { continue };
            settings = settings
                .with(name, value)
                .map_err(|error| Usage(format!("--{}: {error}", name.replace('_', "-"))))?;
        }
        Ok(settings)
    }
}

/// Parses a whole number written as `5000000`, `5e6`, `5M` or `2^20`. `K`, `M` and `G` are powers
/// of 1000; `KiB`, `MiB` and `GiB` are powers of 1024.
pub fn count(text: &str) -> Result<u64, String> {
    const UNITS: [(&str, u64); 7] = [
        ("KiB", 1 << 10),
        ("MiB", 1 << 20),
        ("GiB", 1 << 30),
        ("k", 1_000),
        ("K", 1_000),
        ("M", 1_000_000),
        ("G", 1_000_000_000),
    ];
    let parse = |text: &str| {
        if let Some(exponent) = text.strip_prefix("2^") {
            return 1u64.checked_shl(exponent.parse().ok()?);
        }
        let (digits, unit) = UNITS
            .iter()
            .find_map(|&(name, unit)| Some((text.strip_suffix(name)?, unit)))
            .unwrap_or((text, 1));
        if let Ok(whole) = digits.parse::<u64>() {
            return whole.checked_mul(unit);
        }
        let value = digits.parse::<f64>().ok()? * unit as f64;
        (value.fract() == 0.0 && (0.0..u64::MAX as f64).contains(&value)).then_some(value as u64)
    };
    parse(text.trim())
        .ok_or_else(|| "expected a whole number below 2^64, like 5000, 5e6, 5M or 2^20".into())
}

/// As [`count`], from `MIN` to `MAX`.
pub fn count_in<const MIN: u64, const MAX: u64>(text: &str) -> Result<u64, String> {
    count(text).and_then(|value| {
        if (MIN..=MAX).contains(&value) {
            Ok(value)
        } else {
            Err(format!("must be from {MIN} to {MAX}"))
        }
    })
}
