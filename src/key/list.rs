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

    /// For each key, how many bytes it has in common with the one before it, up to `u16::MAX`.
    fn shared_lengths(&self) -> Vec<u16> {
        let mut before = self.key(0);
        let with_previous = |index: usize| {
            let key = self.key(index);
            let most = before.len().min(key.len()).min(u16::MAX.into());
            std::mem::replace(&mut before, key).shared(key, most) as u16
        };
        std::iter::once(0).chain((1..self.count()).map(with_previous)).collect()
    }

    /// The same, if it has them already.
    fn known_shared_lengths(&self) -> Option<&[u16]> {
        None
    }

    /// How many keys `is_below` holds for, which must be the first ones. The search starts at `near`,
    /// and takes time by its distance from there.
    fn count_below<'a>(&'a self, near: usize, is_below: impl Fn(Self::Key<'a>) -> bool) -> usize {
        let (mut low, mut high, mut stride) = (near, near, 1);
        while high < self.count() && is_below(self.key(high)) {
            (low, high, stride) = (high + 1, (high + stride).min(self.count()), 4 * stride);
        }
        while low > 0 && !is_below(self.key(low - 1)) {
            (low, high, stride) = (low.saturating_sub(stride), low - 1, 4 * stride);
        }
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
    last_len: usize,
    min_len: usize,
    max_len: usize,
    /// Whether any key was below the one before it, and whether any was above.
    fell: bool,
    rose: bool,
    /// The rank of each key, where they did not arrive in order.
    order: Vec<u32>,
    /// Their [`shared_lengths`](SortedKeys::shared_lengths), where they did.
    shared: Vec<u16>,
}

const CHUNK_KEYS: usize = 1024;

/// A chunk starts with room for keys like those so far, up to so many bytes.
const MOST_RESERVED: usize = 128 << 10;

/// A vector is copied as it grows, so a chunk packs no more keys once it has so many bytes.
const MOST_PACKED: usize = 1 << 20;

struct Chunk {
    /// Its first keys, end to end.
    bytes: Vec<u8>,
    /// Empty while all of those are `stride` bytes long.
    ends: Vec<u32>,
    stride: usize,
    /// The keys that did not fit there.
    unpacked: Vec<Box<[u8]>>,
    /// What each key has in common with the one before it. [`ByteList::sort`] takes these.
    shared: Vec<u16>,
}

impl Chunk {
    #[inline(always)]
    fn push(&mut self, key: &[u8], shared: usize) {
        if self.bytes.len() < MOST_PACKED {
            self.pack(key);
        } else {
            self.unpacked.push(key.into());
        }
        self.shared.push(shared.min(u16::MAX.into()) as u16);
    }

    #[inline(always)]
    fn pack(&mut self, key: &[u8]) {
        if self.ends.is_empty() && key.len() != self.stride {
            self.ends.reserve_exact(CHUNK_KEYS);
            self.ends.extend((1..=self.shared.len()).map(|index| (index * self.stride) as u32));
        }
        self.bytes.extend_from_slice(key);
        if !self.ends.is_empty() {
            self.ends.push(self.bytes.len() as u32);
        }
    }

    #[inline(always)]
    fn key(&self, slot: usize) -> &[u8] {
        let packed = if self.ends.is_empty() {
            self.bytes.get(slot * self.stride..(slot + 1) * self.stride)
        } else {
            self.ends.get(slot).map(|&end| {
                let start = slot.checked_sub(1).map_or(0, |before| self.ends[before]);
                &self.bytes[start as usize..end as usize]
            })
        };
        packed.unwrap_or_else(|| self.unpacked_key(slot))
    }

    #[cold]
    fn unpacked_key(&self, slot: usize) -> &[u8] {
        let packed =
            if self.ends.is_empty() { self.bytes.len() / self.stride } else { self.ends.len() };
        &self.unpacked[slot - packed]
    }
}

impl ByteList {
    /// Adds a key, unless it repeats the last one, and says whether it did.
    #[inline]
    pub(crate) fn push(&mut self, key: &[u8]) -> Result<bool, Error> {
        if key.len() > MAX_KEY_LEN {
            return Err(Error::KeyTooLong(key.len()));
        }
        let mut shared = 0;
        if let Some(Chunk { bytes, unpacked, .. }) = self.chunks.last() {
            let last = match unpacked.last() {
                Some(last) => last,
                None => &bytes[bytes.len() - self.last_len..],
            };
            shared = last.shared(key, last.len().min(key.len()));
            let order = last.get(shared).cmp(&key.get(shared));
            if order.is_eq() {
                return Ok(false);
            }
            (self.fell, self.rose) = (self.fell | order.is_gt(), self.rose | order.is_lt());
        }
        if self.pushed.is_multiple_of(CHUNK_KEYS) {
            self.add_chunk(key.len())?;
        }
        self.chunks[self.pushed / CHUNK_KEYS].push(key, shared);
        (self.pushed, self.bytes) = (self.pushed + 1, self.bytes + key.len());
        self.last_len = key.len();
        self.min_len = self.min_len.min(key.len());
        self.max_len = self.max_len.max(key.len());
        Ok(true)
    }

    /// For a first key of `len` bytes.
    #[cold]
    fn add_chunk(&mut self, len: usize) -> Result<(), Error> {
        match self.chunks.last_mut() {
            None => self.min_len = len,
            Some(_) if self.pushed == MAX_KEYS => return Err(Error::TooLarge),
            Some(full) => {
                full.bytes.shrink_to_fit();
                full.ends.shrink_to_fit();
            }
        }
        // With an eighth to spare, keys of several lengths seldom have to be moved.
        let mean = self.bytes.checked_div(self.pushed).unwrap_or(len);
        let spare = if self.min_len == self.max_len { 0 } else { mean / 8 + 1 };
        let bytes = Vec::with_capacity((CHUNK_KEYS * (mean + spare)).min(MOST_RESERVED));
        let shared = Vec::with_capacity(CHUNK_KEYS);
        self.chunks.push(Chunk {
            bytes,
            ends: Vec::new(),
            stride: len,
            unpacked: Vec::new(),
            shared,
        });
        Ok(())
    }

    /// The key that arrived at place `index`.
    #[inline(always)]
    pub(crate) fn pushed(&self, index: usize) -> &[u8] {
        self.chunks[index / CHUNK_KEYS].key(index % CHUNK_KEYS)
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
        let shared = self.chunks.iter_mut().map(|chunk| std::mem::take(&mut chunk.shared));
        // Those of short keys are quickly worked out, and seldom needed.
        if self.fell || self.max_len <= 8 {
            shared.for_each(drop);
        } else {
            self.shared.reserve_exact(self.pushed - self.shared.len());
            shared.for_each(|shared| self.shared.extend(shared));
        }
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

    fn known_shared_lengths(&self) -> Option<&[u16]> {
        (!self.shared.is_empty()).then_some(&self.shared)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_past_what_a_chunk_packs_come_back_in_any_order() {
        let count = 2 * CHUNK_KEYS + 5;
        let orders: [&dyn Fn(usize) -> usize; 3] =
            [&|at| at, &|at| count - at, &|at| at / 2 * 7 % 900];
        for (order, is_ragged) in
            orders.into_iter().flat_map(|order| [(order, false), (order, true)])
        {
            let key = |number: usize| match number % 800 {
                799 if is_ragged => Vec::new(),
                rest => number.to_be_bytes().repeat(200 + if is_ragged { rest % 9 } else { 0 }),
            };
            let (mut keys, mut list): (Vec<_>, _) =
                ((0..count).map(order).map(key).collect(), ByteList::default());
            keys.iter().for_each(|key| _ = list.push(key).unwrap());
            assert!(!list.chunks[0].unpacked.is_empty());
            keys.dedup();
            assert!(list.iter().eq(&keys));
            list.sort();
            keys.sort();
            keys.dedup();
            assert!((0..list.count()).map(|index| list.key(index)).eq(&keys));
        }
    }
}
