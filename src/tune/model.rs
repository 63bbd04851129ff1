//! The paper's extended model (section 7), for uniform keys.
//!
//! It departs from the paper in one way: the occupied intervals of a level are counted as their
//! Poisson expectation, not as `min(n, 2^(d−ℓ))`, which matters on the levels near saturation.

use libm::{exp, expm1, log, log1p};

use crate::filter::layer::{Layer, MAX_WORDS};

/// What the model knows of one layer.
struct Row {
    level: u8,
    /// The log of the chance that an empty interval's own bits answer "no".
    log_clear: f64,
    /// The rate of empty intervals on this level.
    rate: f64,
    /// The most intervals that one lookup reads here.
    reach: f64,
}

pub(crate) struct Model {
    /// Keys for each possible key.
    density: f64,
    /// From the top layer down.
    rows: Vec<Row>,
}

fn power_of_two(exponent: u8) -> f64 {
    (1u128 << exponent) as f64
}

/// `f64::powi` may round differently from one platform to the next; this does not.
pub(crate) fn power(mut base: f64, mut exponent: usize) -> f64 {
    let mut result = 1.0;
    while exponent > 0 {
        result *= if exponent & 1 == 1 { base } else { 1.0 };
        (base, exponent) = (base * base, exponent / 2);
    }
    result
}

/// The rate of a Bloom filter with `bits` for each entry.
pub(crate) fn bloom_rate(bits: f64, replicas: u8) -> f64 {
    power(-expm1(-f64::from(replicas) / bits), replicas.into())
}

/// The replicas that make the most of `bits` for each entry.
pub(crate) fn best_replicas(bits: f64) -> u8 {
    (bits * std::f64::consts::LN_2).round().clamp(1.0, 16.0) as u8
}

/// How many intervals of `level` hold one of `keys` keys.
fn occupied(keys: f64, domain: u8, level: u8) -> f64 {
    let intervals = power_of_two(domain - level);
    // Far from saturation the exponential is not worth its time.
    if intervals > 1e3 * keys { keys } else { -intervals * expm1(-keys / intervals) }
}

/// How many bits `keys` keys set in the segment of `layer`, counting repeats.
fn writes(layers: &[Layer], layer: &Layer, keys: f64, domain: u8) -> f64 {
    let sharing = layers.iter().filter(|other| other.segment == layer.segment);
    sharing
        .map(|other| f64::from(other.replicas.max(1)) * occupied(keys, domain, other.level))
        .sum()
}

/// The key count at which the segment of the bottom layer has `ones` bits set.
pub(crate) fn keys_from_fill(layers: &[Layer], domain: u8, ones: u64) -> f64 {
    let Some(bottom) = layers.last().filter(|layer| !layer.is_exact()) else { return ones as f64 };
    let bits = 64.0 * f64::from(bottom.segment.words);
    // A full segment only says that there are too many keys to count.
    let observed = -bits * log((1.0 - ones as f64 / bits).max(1e-12));
    let (mut low, mut high) = (0.0, observed);
    for _ in 0..48 {
        let middle = f64::midpoint(low, high);
        if writes(layers, bottom, middle, domain) < observed { low = middle } else { high = middle }
    }
    high
}

impl Model {
    pub(crate) fn new(layers: &[Layer], domain: u8, keys: f64) -> Self {
        let mut model =
            Self { density: keys / power_of_two(domain), rows: Vec::with_capacity(layers.len()) };
        let mut known = None;
        for layer in layers {
            let fill = match known {
                Some((segment, fill)) if segment == layer.segment => fill,
                _ => -expm1(
                    -writes(layers, layer, keys, domain) / (64.0 * f64::from(layer.segment.words)),
                ),
            };
            known = Some((layer.segment, fill));
            let set = if layer.is_exact() { 0.0 } else { power(fill, layer.replicas.into()) };
            let rate = model.reached(model.rows.len(), power_of_two(layer.level)) * set;
            let reach = MAX_WORDS as f64 * power_of_two(layer.word_bits);
            model.rows.push(Row {
                level: layer.level,
                log_clear: log1p(-set.min(1.0 - 1e-12)),
                rate,
                reach,
            });
        }
        model
    }

    /// The chance that the layers above `depth` let an empty stretch of `width` keys through:
    /// its parent holds a key elsewhere, or is a false positive itself.
    fn reached(&self, depth: usize, width: f64) -> f64 {
        let Some(parent) = depth.checked_sub(1).map(|above| &self.rows[above]) else { return 1.0 };
        let elsewhere = -expm1(-self.density * (power_of_two(parent.level) - width).max(0.0));
        elsewhere + (1.0 - elsewhere) * parent.rate
    }

    /// The rate of empty dyadic intervals of 2^`level` keys.
    pub(crate) fn level_rate(&self, level: u8) -> f64 {
        let Some(depth) = self.rows.iter().position(|row| row.level <= level) else { return 1.0 };
        let row = &self.rows[depth];
        let intervals = power_of_two(level - row.level);
        if intervals > row.reach {
            return 1.0;
        }
        self.reached(depth, power_of_two(level)) * -expm1(intervals * row.log_clear)
    }

    /// The rate of empty ranges of `width` keys, at any alignment. It adds up the runs of
    /// intervals that the walk tests, as if they failed independently, and so errs high.
    pub(crate) fn range_rate(&self, width: f64) -> f64 {
        let mut clear = 1.0;
        let mut parent = f64::INFINITY;
        for (depth, row) in self.rows.iter().enumerate() {
            let size = power_of_two(row.level);
            if width >= size && width < parent {
                let (runs, intervals) = (1.0 + (width - 1.0) / parent, (width + 1.0) / size - 1.0);
                if intervals > row.reach {
                    return 1.0;
                }
                let run =
                    self.reached(depth, width / runs) * -expm1(intervals / runs * row.log_clear);
                clear *= (1.0 - runs * run).max(0.0);
            } else if width >= size && row.log_clear < 0.0 {
                // Two ragged ends, each of any length below the parent's.
                let choices = parent / size;
                let mean_clear = expm1(choices * row.log_clear) / (choices * expm1(row.log_clear));
                clear *= power(1.0 - self.reached(depth, parent / 2.0) * (1.0 - mean_clear), 2);
                if row.rate < 1e-4 * (1.0 - clear) / choices {
                    break;
                }
            }
            parent = size;
        }
        (1.0 - clear).max(self.level_rate(0))
    }

    /// The rate of absent points that differ from a key in the bottom layer only.
    pub(crate) fn near_rate(&self) -> f64 {
        self.rows.last().map_or(1.0, |row| 1.0 - exp(row.log_clear))
    }
}
