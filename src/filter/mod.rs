//! The bit work: hashed layers and the range walk. Nothing here trusts a stored byte:
//! what makes no sense answers "maybe".

pub(crate) mod filler;
pub(crate) mod hash;
pub(crate) mod layer;
pub(crate) mod memory;
pub(crate) mod paper;
pub(crate) mod ribbon;
pub(crate) mod stack;
pub(crate) mod strings;

use std::ops::Bound;

use crate::key::digits::Edge;

/// The largest budget of one filter.
pub(crate) const MAX_BYTES: u64 = 1 << 31;

/// How many lookups of a batch have their cache misses in flight together.
pub(crate) const BATCH: usize = 64;

/// A question in the form that the layout answers fastest.
#[derive(Clone, Copy)]
pub(crate) enum Query<'a> {
    /// No key can match.
    Empty,
    /// An inclusive range of words.
    Words(u64, u64),
    /// One byte string.
    Key(&'a [u8]),
    /// An inclusive range of byte strings.
    Span(Edge<'a>, Edge<'a>),
}

impl Query<'_> {
    /// The range between two bounds, over words up to `max`.
    #[inline(always)]
    pub(crate) fn of_words(low: Bound<u64>, high: Bound<u64>, max: u64) -> Self {
        let low = match low {
            Bound::Included(word) => Some(word),
            Bound::Excluded(word) => word.checked_add(1),
            Bound::Unbounded => Some(0),
        };
        let high = match high {
            Bound::Included(word) => Some(word),
            Bound::Excluded(word) => word.checked_sub(1),
            Bound::Unbounded => Some(max),
        };
        match (low, high) {
            (Some(low), Some(high)) if low <= high => Self::Words(low, high),
            _ => Self::Empty,
        }
    }
}

/// A direction among keys in byte order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Way {
    Up,
    Down,
}

/// What a filter knows of the first stored key that a walk from some key meets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ahead {
    /// There is none.
    Nothing,
    /// It may be the key itself.
    Unknown,
    /// Going up, it is at least a bound that lies above the key. Going down, it is below a bound
    /// that lies at or below the key. The bound was written to the caller's buffer.
    Bounded,
}
