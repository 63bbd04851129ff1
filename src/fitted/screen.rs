//! The first step of a lookup in RocksDB, which has to be as quick as a Bloom filter's.

use super::{Fitted, Points};
use crate::filter::ribbon::Equation;
use crate::key::digits::Edge;

/// Hashing a key that is longer than this takes more time than asking about its start.
const LONG_KEY: usize = 4096;

/// So much of a long key is asked about. That takes about as long as hashing [`LONG_KEY`] bytes.
const START: usize = 256;

/// What can be done for a key before any of the filter's memory is read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Prepared(Option<Equation>);

impl Fitted {
    #[inline(always)]
    fn has_length_of(&self, key: &[u8]) -> bool {
        (self.min_len..=self.max_len).contains(&key.len())
    }

    /// Hashes `key` for the usual point layer, if there is one.
    #[inline(always)]
    pub(crate) fn prepare(&self, key: &[u8]) -> Prepared {
        match &self.points {
            Points::Set(set) if key.len() <= LONG_KEY && self.has_length_of(key) => {
                Prepared((!set.is_empty()).then(|| set.locate(super::points::set_hash(key))))
            }
            _ => Prepared(None),
        }
    }

    /// Starts loading what [`screens`](Self::screens) will read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, memory: &[u8], key: &[u8], prepared: Prepared) {
        match (&self.points, prepared.0) {
            (_, Some(equation)) => equation.prefetch(memory),
            (Points::Layers(_), _) if key.len() <= LONG_KEY => self.points.prefetch(memory, key),
            _ => {}
        }
    }

    /// Whether a key passes the point layer; or the start of a long one, the other layers.
    #[inline(always)]
    pub(crate) fn screens(&self, memory: &[u8], key: &[u8], prepared: Prepared) -> bool {
        match prepared.0 {
            Some(equation) => equation.holds(memory),
            None => self.has_length_of(key) && self.screens_unprepared(memory, key),
        }
    }

    #[inline(never)]
    fn screens_unprepared(&self, memory: &[u8], key: &[u8]) -> bool {
        if key.len() > LONG_KEY {
            let (low, high) = Edge::of_prefix(&key[..START]);
            return self.answer_span(memory, low, high);
        }
        self.version_1.hashes_lack_keys() || self.points.may_hold(memory, key)
    }

    /// Whether the screen is about as accurate as a 10-bit Bloom filter, or more so.
    #[inline(always)]
    pub(crate) fn screens_sharply(&self, prepared: Prepared) -> bool {
        // That filter passes 1.0% of absent keys, and so many planes pass 1.2%.
        prepared.0.is_some() && matches!(&self.points, Points::Set(set) if set.has_half_planes(13))
    }
}
