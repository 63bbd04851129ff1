//! The one vocabulary of option strings, OPTIONS files, flags and the typed builder.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::Error;

/// How a filter spends its bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// The paper's tuning-free filter: equidistant layers in one bit array.
    Basic,
    /// The paper's advised filter: an exact bitmap over layers of varying distance.
    Tuned,
    /// A sparse exact layer and hashed layers, placed from the keys themselves.
    Fitted,
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Basic => "basic",
            Self::Tuned => "tuned",
            Self::Fitted => "fitted",
        })
    }
}

impl FromStr for Layout {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "basic" => Ok(Self::Basic),
            "tuned" => Ok(Self::Tuned),
            "fitted" => Ok(Self::Fitted),
            _ => Err(refuse("layout", format!("{text:?} is not basic, tuned or fitted"))),
        }
    }
}

/// How a RocksDB comparator orders keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyOrder {
    /// As their bytes do.
    Bytewise,
    /// The other way round.
    Reverse,
}

impl fmt::Display for KeyOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Bytewise => "bytewise",
            Self::Reverse => "reverse",
        })
    }
}

impl FromStr for KeyOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "bytewise" => Ok(Self::Bytewise),
            "reverse" => Ok(Self::Reverse),
            _ => Err(refuse("key_order", format!("{text:?} is not bytewise, reverse or {UNSET}"))),
        }
    }
}

/// When a read in RocksDB asks a file's filter.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ask {
    /// Where that saves more time than it takes, and elsewhere only now and then.
    #[default]
    Adaptive,
    /// Whenever it can.
    Always,
}

impl fmt::Display for Ask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Adaptive => "adaptive",
            Self::Always => "always",
        })
    }
}

impl FromStr for Ask {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "adaptive" => Ok(Self::Adaptive),
            "always" => Ok(Self::Always),
            _ => Err(refuse("ask", format!("{text:?} is not adaptive or always"))),
        }
    }
}

/// The value that takes back a setting which has no default.
const UNSET: &str = "unset";

/// The budget of RocksDB's last level.
#[derive(Debug, Clone, Copy, PartialEq)]
enum LastLevel {
    /// Lean where filters are held in the block cache, and otherwise like the other levels'.
    Auto,
    /// Like the other levels'.
    Unset,
    Bits(f64),
}

/// A lean filter's bits for each key and each extracted prefix. Points take 7.8 of them. With nine
/// rows in ten in the last level, all filters then take no more than 10-bit Bloom filters would.
const LEAN_BITS: f64 = 8.4;

/// A filter's budget and what it is tuned for. Every value of this type is valid.
///
/// ```
/// use bloomrf::{Layout, Settings};
///
/// let typed = Settings::default().with_bits_per_key(16.0)?.with_layout(Layout::Tuned);
/// assert_eq!(typed, "bits_per_key=16; layout=tuned".parse()?);
/// # Ok::<(), bloomrf::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    bits_per_key: f64,
    layout: Option<Layout>,
    max_range: u64,
    near: f64,
    point_weight: f64,
    key_order: Option<KeyOrder>,
    last_level: LastLevel,
    cache_share: f64,
    partition_share: Option<f64>,
    ask: Ask,
    /// Points get the rate of RocksDB's usual Bloom filter before ranges get a bit. No user sets it.
    pub(crate) points_first: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            bits_per_key: Self::DEFAULT_BITS_PER_KEY,
            layout: None,
            max_range: 10_000_000_000,
            near: 0.5,
            point_weight: Self::DEFAULT_POINT_WEIGHT,
            key_order: None,
            last_level: LastLevel::Auto,
            cache_share: 0.0,
            partition_share: None,
            ask: Ask::Adaptive,
            points_first: false,
        }
    }
}

impl Settings {
    pub(crate) const DEFAULT_POINT_WEIGHT: f64 = 4.0;
    pub(crate) const DEFAULT_BITS_PER_KEY: f64 = 22.0;

    pub(crate) const NAMES: [&str; 10] = [
        "bits_per_key",
        "layout",
        "max_range",
        "near",
        "point_weight",
        "key_order",
        "last_level_bits_per_key",
        "cache_share",
        "partition_share",
        "ask",
    ];

    /// Sets the whole budget, from 1 to 128 bits a key. The default is 22.
    pub fn with_bits_per_key(self, bits: f64) -> Result<Self, Error> {
        Ok(Self { bits_per_key: within("bits_per_key", bits, 1.0..=128.0)?, ..self })
    }

    /// Sets the layout. The default is `fitted` where all keys are known, and `tuned` online.
    #[must_use]
    pub fn with_layout(self, layout: Layout) -> Self {
        Self { layout: Some(layout), ..self }
    }

    /// Sets the widest range worth tuning for; wider ones stay correct. The default is 1e10.
    pub fn with_max_range(self, width: u64) -> Result<Self, Error> {
        if width == 0 {
            return Err(refuse("max_range", "must be at least 1".into()));
        }
        Ok(Self { max_range: width, ..self })
    }

    /// Sets how much empty queries right beside stored keys matter, from 0 to 1.
    /// The default is 0.5; 0 is the paper's objective.
    pub fn with_near(self, near: f64) -> Result<Self, Error> {
        Ok(Self { near: within("near", near, 0.0..=1.0)?, ..self })
    }

    /// Sets the weight of points against ranges (the paper's C), from 0 to 1e6. The default is 4.
    pub fn with_point_weight(self, weight: f64) -> Result<Self, Error> {
        Ok(Self { point_weight: within("point_weight", weight, 0.0..=1e6)?, ..self })
    }

    /// In RocksDB: declares that a comparator with a name of its own orders keys so. RocksDB's own
    /// comparators need no setting.
    #[must_use]
    pub fn with_key_order(self, order: KeyOrder) -> Self {
        Self { key_order: Some(order), ..self }
    }

    /// In RocksDB: sets the budget of files written to the last level, from 1 to 128 bits a key.
    /// Points come first in it.
    ///
    /// The default, `auto`, is about 8.4 bits where filters are held in the block cache, and
    /// `bits_per_key` elsewhere. [`with`](Self::with) also takes `unset`, for `bits_per_key` always.
    pub fn with_last_level_bits_per_key(self, bits: f64) -> Result<Self, Error> {
        let bits = within("last_level_bits_per_key", bits, 1.0..=128.0)?;
        Ok(Self { last_level: LastLevel::Bits(bits), ..self })
    }

    /// In RocksDB: sets the share of the block cache, from 0 to 1, that filters of the full budget
    /// may take before `auto` gives the last level less. The default is 0.
    pub fn with_cache_share(self, share: f64) -> Result<Self, Error> {
        Ok(Self { cache_share: within("cache_share", share, 0.0..=1.0)?, ..self })
    }

    /// In RocksDB: sets the share of the block cache, from 0 to 1, that filters of the full budget
    /// may take before new files below level 0 get partitioned filters and indexes. By default only
    /// RocksDB's table options decide that. [`with`](Self::with) also takes `unset`.
    pub fn with_partition_share(self, share: f64) -> Result<Self, Error> {
        Ok(Self { partition_share: Some(within("partition_share", share, 0.0..=1.0)?), ..self })
    }

    /// In RocksDB: sets whether a file whose filter does not pay may be read without asking it.
    /// The default is [`Ask::Adaptive`].
    #[must_use]
    pub fn with_ask(self, ask: Ask) -> Self {
        Self { ask, ..self }
    }

    /// Sets one setting from its name and text, as an option string would.
    pub fn with(self, name: &str, value: &str) -> Result<Self, Error> {
        let value = value.trim();
        let number =
            || value.parse().map_err(|_| refuse(name, format!("{value:?} is not a number")));
        match name {
            "bits_per_key" => self.with_bits_per_key(number()?),
            "layout" => Ok(self.with_layout(value.parse()?)),
            "max_range" => self.with_max_range(parse_width(value).ok_or_else(|| {
                refuse(
                    name,
                    format!("{value:?} is not a whole number up to 2^64, like 1e10 or 2^20"),
                )
            })?),
            "near" => self.with_near(number()?),
            "point_weight" => self.with_point_weight(number()?),
            "key_order" if value == UNSET => Ok(Self { key_order: None, ..self }),
            "key_order" => Ok(self.with_key_order(value.parse()?)),
            "last_level_bits_per_key" => match value {
                "auto" => Ok(Self { last_level: LastLevel::Auto, ..self }),
                UNSET => Ok(Self { last_level: LastLevel::Unset, ..self }),
                _ => self.with_last_level_bits_per_key(value.parse().map_err(|_| {
                    refuse(name, format!("{value:?} is not a number, auto or {UNSET}"))
                })?),
            },
            "cache_share" => self.with_cache_share(number()?),
            "partition_share" if value == UNSET => Ok(Self { partition_share: None, ..self }),
            "partition_share" => self.with_partition_share(number()?),
            "ask" => Ok(self.with_ask(value.parse()?)),
            _ => Err(refuse(name, format!("unknown; the settings are {}", Self::NAMES.join(", ")))),
        }
    }

    /// The budget in bits a key.
    pub fn bits_per_key(&self) -> f64 {
        self.bits_per_key
    }

    /// The layout, if one was chosen.
    pub fn layout(&self) -> Option<Layout> {
        self.layout
    }

    /// The widest range worth tuning for.
    pub fn max_range(&self) -> u64 {
        self.max_range
    }

    /// How much empty queries right beside stored keys matter.
    pub fn near(&self) -> f64 {
        self.near
    }

    /// The weight of points against ranges.
    pub fn point_weight(&self) -> f64 {
        self.point_weight
    }

    /// The order declared for a comparator with a name of its own.
    pub fn key_order(&self) -> Option<KeyOrder> {
        self.key_order
    }

    /// The budget of the last level, if it was given as a number.
    pub fn last_level_bits_per_key(&self) -> Option<f64> {
        match self.last_level {
            LastLevel::Bits(bits) => Some(bits),
            LastLevel::Auto | LastLevel::Unset => None,
        }
    }

    /// The share of the block cache that filters of the full budget may take.
    pub fn cache_share(&self) -> f64 {
        self.cache_share
    }

    /// The share of the block cache beyond which new files are partitioned, if one was set.
    pub fn partition_share(&self) -> Option<f64> {
        self.partition_share
    }

    /// What a filter of RocksDB's last level is built with. It is public for the `bloomrf` program.
    #[doc(hidden)]
    #[must_use]
    pub fn for_last_level(self, is_cached: bool) -> Self {
        match self.last_level {
            LastLevel::Bits(bits_per_key) => Self { bits_per_key, points_first: true, ..self },
            _ => self.lean(1.0).filter(|_| is_cached).unwrap_or(self),
        }
    }

    /// What a lean filter with so many entries for each key is built with, if `auto` allows one. It is
    /// nearly all a set of points, and so does not suit settings that ask for anything else.
    pub(crate) fn lean(self, entries_a_key: f64) -> Option<Self> {
        let suits = matches!(self.layout, None | Some(Layout::Fitted))
            && self.near == Self::default().near
            && self.point_weight >= Self::DEFAULT_POINT_WEIGHT;
        let bits_per_key = self.bits_per_key.min(LEAN_BITS * entries_a_key);
        (self.last_level == LastLevel::Auto && suits && self.bits_per_key > LEAN_BITS)
            .then_some(Self { bits_per_key, points_first: true, ..self })
    }

    /// When a read in RocksDB asks a file's filter.
    pub fn ask(&self) -> Ask {
        self.ask
    }
}

/// Parses `name=value` pairs, separated by `;` or `,`.
impl FromStr for Settings {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut pairs = text.split([';', ',']).map(str::trim).filter(|pair| !pair.is_empty());
        pairs.try_fold(Self::default(), |settings, pair| match pair.split_once('=') {
            Some((name, value)) => settings.with(name.trim(), value),
            None => Err(refuse(pair, "expected name=value".into())),
        })
    }
}

/// Writes the option string that parses back to the same settings.
impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "bits_per_key={};", self.bits_per_key)?;
        if let Some(layout) = self.layout {
            write!(f, "layout={layout};")?;
        }
        let Self { max_range, near, point_weight, .. } = self;
        write!(f, "max_range={max_range};near={near};point_weight={point_weight}")?;
        if let Some(order) = self.key_order {
            write!(f, ";key_order={order}")?;
        }
        // Earlier releases refuse these names, so the defaults are left out.
        if self.cache_share > 0.0 {
            write!(f, ";cache_share={}", self.cache_share)?;
        }
        if let Some(share) = self.partition_share {
            write!(f, ";partition_share={share}")?;
        }
        if self.ask != Ask::default() {
            write!(f, ";ask={}", self.ask)?;
        }
        match self.last_level {
            // They refuse this value too.
            LastLevel::Auto => Ok(()),
            LastLevel::Unset => write!(f, ";last_level_bits_per_key={UNSET}"),
            LastLevel::Bits(bits) => write!(f, ";last_level_bits_per_key={bits}"),
        }
    }
}

pub(crate) fn refuse(name: &str, reason: String) -> Error {
    Error::Setting { name: name.to_owned(), reason }
}

fn within(name: &str, value: f64, allowed: RangeInclusive<f64>) -> Result<f64, Error> {
    if allowed.contains(&value) {
        return Ok(value);
    }
    Err(refuse(name, format!("{value:?} is not from {} to {}", allowed.start(), allowed.end())))
}

/// 2^64, the whole domain, is one too many for the type and stands for its maximum.
fn parse_width(text: &str) -> Option<u64> {
    if let Some(exponent) = text.strip_prefix("2^") {
        let exponent: u32 = exponent.parse().ok().filter(|&exponent| exponent <= 64)?;
        return Some(1u64.checked_shl(exponent).unwrap_or(u64::MAX));
    }
    text.parse().ok().or_else(|| {
        let width: f64 = text.parse().ok()?;
        (width.fract() == 0.0 && (0.0..=u64::MAX as f64).contains(&width)).then_some(width as u64)
    })
}
