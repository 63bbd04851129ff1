//! The keys of one filter, held until it is built.

use super::MAX_KEY_LEN;
use super::digits::Digits;
use crate::Error;

/// The most keys that one filter holds.
pub(crate) const MAX_KEYS: usize = 1 << 31;

/// Distinct keys in ascending order.
pub(crate) trait SortedKeys {
    type Key<'a>: Digits
    where
        Self: 'a;

    fn count(&self) -> usize;

    fn key(&self, index: usize) -> Self::Key<'_>;

    /// The shortest and the longest key's length.
    fn lengths(&self) -> (usize, usize);

    /// How many keys `is_below` holds for, which must be the first ones.
    fn count_below(&self, is_below: impl Fn(Self::Key<'_>) -> bool) -> usize {
        let (mut low, mut high) = (0, self.count());
        while low < high {
            let middle = low.midpoint(high);
            if is_below(self.key(middle)) { low = middle + 1 } else { high = middle }
        }
        low
    }
}

impl SortedKeys for [u64] {
    type Key<'a> = u64;

    fn count(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn key(&self, index: usize) -> u64 {
        self[index]
    }

    #[inline(always)]
    fn lengths(&self) -> (usize, usize) {
        (8, 8)
    }
}

/// Byte strings in small chunks, so that growing never holds two copies of them.
#[derive(Default)]
pub(crate) struct ByteList {
    chunks: Vec<Chunk>,
    pushed: usize,
    bytes: usize,
    min_len: usize,
    max_len: usize,
    /// Whether any key was below the one before it, and whether any was above.
    fell: bool,
    rose: bool,
    /// The rank of each key, where they did not arrive in order.
    order: Vec<u32>,
}

const CHUNK_KEYS: usize = 1024;

#[derive(Default)]
struct Chunk {
    bytes: Vec<u8>,
    /// Empty while all keys of the chunk are `stride` bytes long.
    ends: Vec<u32>,
    stride: usize,
}

impl ByteList {
    /// Adds a key, unless it repeats the last one, and says whether it did.
    pub(crate) fn push(&mut self, key: &[u8]) -> Result<bool, Error> {
        if key.len() > MAX_KEY_LEN {
            return Err(Error::KeyTooLong(key.len()));
        }
        match self.pushed.checked_sub(1).map(|last| self.pushed(last).cmp(key)) {
            None => self.min_len = key.len(),
            Some(order) if order.is_eq() => return Ok(false),
            Some(_) if self.pushed == MAX_KEYS => return Err(Error::TooLarge),
            Some(order) if order.is_gt() => self.fell = true,
            Some(_) => self.rose = true,
        }
        let slot = self.pushed % CHUNK_KEYS;
        if slot == 0 {
            self.chunks.push(Chunk { stride: key.len(), ..Chunk::default() });
        }
        let chunk = &mut self.chunks[self.pushed / CHUNK_KEYS];
        chunk.bytes.extend_from_slice(key);
        if chunk.ends.is_empty() && key.len() != chunk.stride {
            chunk.ends.extend((1..=slot).map(|index| (index * chunk.stride) as u32));
        }
        if !chunk.ends.is_empty() {
            chunk.ends.push(chunk.bytes.len() as u32);
        }
        if slot + 1 == CHUNK_KEYS {
            chunk.bytes.shrink_to_fit();
            chunk.ends.shrink_to_fit();
        }
        self.pushed += 1;
        self.bytes += key.len();
        self.min_len = self.min_len.min(key.len());
        self.max_len = self.max_len.max(key.len());
        Ok(true)
    }

    /// The key that arrived at place `index`.
    #[inline(always)]
    pub(crate) fn pushed(&self, index: usize) -> &[u8] {
        let (chunk, slot) = (&self.chunks[index / CHUNK_KEYS], index % CHUNK_KEYS);
        if chunk.ends.is_empty() {
            return &chunk.bytes[slot * chunk.stride..][..chunk.stride];
        }
        let start = slot.checked_sub(1).map_or(0, |before| chunk.ends[before]);
        &chunk.bytes[start as usize..chunk.ends[slot] as usize]
    }

    /// The keys in order of arrival.
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        (0..self.pushed).map(|index| self.pushed(index))
    }

    /// The bytes of all keys.
    #[cfg(feature = "plugin")]
    pub(crate) fn total_len(&self) -> usize {
        self.bytes
    }

    /// Must be called after the last `push`, before the list is read as [`SortedKeys`].
    pub(crate) fn sort(&mut self) {
        if self.fell && !self.rose {
            self.order = (0..self.pushed as u32).rev().collect();
        } else if self.fell {
            let mut order: Vec<u32> = (0..self.pushed as u32).collect();
            order.sort_unstable_by_key(|&index| self.pushed(index as usize));
            order.dedup_by_key(|index| self.pushed(*index as usize));
            self.order = order;
        }
    }
}

impl SortedKeys for ByteList {
    type Key<'a> = &'a [u8];

    fn count(&self) -> usize {
        if self.order.is_empty() { self.pushed } else { self.order.len() }
    }

    #[inline(always)]
    fn key(&self, index: usize) -> &[u8] {
        self.pushed(self.order.get(index).map_or(index, |&place| place as usize))
    }

    #[inline(always)]
    fn lengths(&self) -> (usize, usize) {
        (self.min_len, self.max_len)
    }
}
