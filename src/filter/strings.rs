//! The paper's layers over byte strings of any length, with a level for each byte.
//!
//! Reducing a string to a word keeps seven of its bytes, which real keys often share. Here half of
//! the words hold the hashes of whole keys, and the other half every prefix: the word for `ab` has
//! the bit `c` if a key starts with `abc`. Shared prefixes are stored once, so the fewer bytes keys
//! have of their own, the better each prefix is told apart. Keys with many fill the layer more,
//! but a query then has as many more prefixes to fail on.

use xxhash_rust::xxh3::xxh3_64;

use super::hash;
use super::layer::{Layer, MAX_REPLICAS, Segment};
use super::memory::Memory;
use crate::Layout;
use crate::bits::Cursor;
use crate::key::digits::{Digits, Edge};

/// Longer prefixes are left out, which bounds the time of an insert.
const LONGEST_PREFIX: usize = 128;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Strings {
    /// What the settings asked for.
    pub(crate) layout: Layout,
    pub(crate) points: Layer,
    prefixes: Layer,
}

/// Each of the first bytes, with the hash of those before it.
#[inline(always)]
fn steps(bytes: &[u8]) -> impl Iterator<Item = (u64, u64)> {
    bytes.iter().take(LONGEST_PREFIX).scan(0, |seed, &byte| {
        let next = hash::absorb(*seed, u64::from(byte) + 1);
        Some((std::mem::replace(seed, next), byte.into()))
    })
}

impl Strings {
    /// Each half has `words` words.
    pub(crate) fn new(layout: Layout, words: u32, replicas: u8) -> Self {
        let points = Layer::hashed(0, 6, replicas, Segment { start: 0, words });
        Self { layout, points, prefixes: Layer::hashed(0, 6, 1, Segment { start: words, words }) }
    }

    pub(crate) fn words(&self) -> u64 {
        2 * u64::from(self.points.segment.words)
    }

    #[inline]
    pub(crate) fn insert(&self, key: &[u8], mut set: impl FnMut(usize, u32)) {
        self.points.bits(self.points.entry(0, xxh3_64(key)), &mut set);
        steps(key)
            .for_each(|(seed, byte)| self.prefixes.bits(self.prefixes.entry(seed, byte), &mut set));
    }

    #[inline]
    pub(crate) fn point<M: Memory + ?Sized>(&self, memory: &M, key: &[u8]) -> bool {
        self.points.covers(memory, 0, xxh3_64(key))
            && steps(key).all(|(seed, byte)| self.prefixes.covers(memory, seed, byte))
    }

    /// Tests the prefix that both ends share, and the bytes that can follow it.
    #[inline]
    pub(crate) fn range<M: Memory + ?Sized>(
        &self,
        memory: &M,
        low: Edge<'_>,
        high: Edge<'_>,
    ) -> bool {
        let agreed = low.shared(high, LONGEST_PREFIX);
        low.with_bytes(|bytes| {
            steps(bytes).take(agreed + 1).enumerate().all(|(at, (seed, byte))| {
                let last = if at < agreed { byte } else { high.byte(at).into() };
                self.prefixes.any(memory, seed, byte, last)
            })
        })
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.points.replicas);
        self.points.segment.write(out);
    }

    pub(crate) fn read(bytes: &mut Cursor<'_>, layout: Layout) -> Option<Self> {
        let replicas = bytes.byte().filter(|replicas| (1..=MAX_REPLICAS).contains(replicas))?;
        let segment = Segment::read(bytes).filter(|segment| segment.start == 0)?;
        Some(Self::new(layout, segment.words, replicas))
    }
}
