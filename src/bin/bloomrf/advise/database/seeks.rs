//! The seeks that a verdict is about: the user's own, or guessed ones.

use std::ops::Bound;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::advise::kinds::Scan;
use crate::input::database::TracedSeek;

/// So many seeks give a mean of blocks to within a few in a hundred.
pub const SEEKS: usize = 5_000;

/// At most one key in so many is held out, so that the files stay as they are.
const HELD_OUT_OF: u64 = 50;

/// A seek for the first row, in the order of bytes.
#[derive(Clone)]
pub struct Seek {
    pub target: Vec<u8>,
    /// It goes towards greater bytes.
    pub is_up: bool,
    /// It is a `SeekForPrev`. Under a reverse comparator, that goes up.
    pub is_backward: bool,
    pub limit: Bound<Vec<u8>>,
}

impl Seek {
    pub fn to(target: Vec<u8>, is_reverse_order: bool) -> Self {
        Self { target, is_up: !is_reverse_order, is_backward: false, limit: Bound::Unbounded }
    }

    /// RocksDB's lower bound is inclusive, and its upper bound is not. A seek that starts outside them
    /// starts at the bound.
    pub fn traced(seek: &TracedSeek, is_reverse_order: bool) -> Self {
        let limit = match (seek.is_backward, &seek.lower_bound, &seek.upper_bound) {
            (true, lower, _) if !lower.is_empty() => Bound::Included(lower.clone()),
            (false, _, upper) if !upper.is_empty() => Bound::Excluded(upper.clone()),
            _ => Bound::Unbounded,
        };
        let (is_backward, is_up) = (seek.is_backward, seek.is_backward == is_reverse_order);
        let start = if is_backward { &seek.upper_bound } else { &seek.lower_bound };
        let is_outside = !start.is_empty() && (seek.target < *start) == is_up;
        let target = if is_outside { start } else { &seek.target }.clone();
        Self { target, is_up, is_backward, limit }
    }

    /// The bytes from the least to the greatest that it could return.
    pub fn range(&self) -> (Bound<&[u8]>, Bound<&[u8]>) {
        let (target, limit) =
            (Bound::Included(&self.target[..]), self.limit.as_ref().map(Vec::as_slice));
        if self.is_up { (target, limit) } else { (limit, target) }
    }

    /// Whether it comes to `a` no later than to `b`.
    pub fn meets_first(&self, a: &[u8], b: &[u8]) -> bool {
        if self.is_up { a <= b } else { a >= b }
    }

    /// Its range, if it has a bound.
    pub fn scan(&self) -> Option<Scan> {
        let just_above = |key: &[u8]| [key, &[0]].concat();
        match self.range() {
            (Bound::Included(low), Bound::Excluded(end)) => {
                Some(Scan { low: low.into(), end: Some(end.into()) })
            }
            (Bound::Included(low), Bound::Included(high)) => {
                Some(Scan::inclusive(low.into(), high))
            }
            (Bound::Excluded(low), Bound::Included(high)) => {
                Some(Scan::inclusive(just_above(low), high))
            }
            _ => None,
        }
    }
}

/// Picks stored keys at random. Once they are held out, a seek to one is like a seek to a new key.
pub struct Picker {
    share: f64,
    rng: Xoshiro256PlusPlus,
    pub picked: Vec<Vec<u8>>,
}

impl Picker {
    pub fn among(keys: u64) -> Self {
        let share = (SEEKS as f64 / keys.max(1) as f64).min(1.0 / HELD_OUT_OF as f64);
        Self { share, rng: Xoshiro256PlusPlus::seed_from_u64(1), picked: Vec::new() }
    }

    /// The first key is always picked, so that the smallest database has a seek.
    pub fn offer(&mut self, key: &[u8]) {
        if self.picked.is_empty() || self.rng.random_bool(self.share) {
            self.picked.push(key.into());
        }
    }
}
