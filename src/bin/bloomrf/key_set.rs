//! Sorted keys in memory, which tell what a scan must find.

use std::ops::Range;

/// Distinct keys in ascending order.
#[derive(Default)]
pub struct KeySet {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl<K: AsRef<[u8]>> FromIterator<K> for KeySet {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        let mut set = Unsorted::default();
        keys.into_iter().for_each(|key| set.push(key.as_ref()));
        set.sorted()
    }
}

/// Keys in any order.
#[derive(Default)]
pub struct Unsorted(KeySet);

impl Unsorted {
    pub fn push(&mut self, key: &[u8]) {
        self.0.bytes.extend_from_slice(key);
        self.0.ends.push(self.0.bytes.len());
    }

    pub fn sorted(self) -> KeySet {
        if self.0.iter().is_sorted_by(|before, key| before < key) {
            return self.0;
        }
        let mut keys: Vec<&[u8]> = self.0.iter().collect();
        keys.sort_unstable();
        keys.dedup();
        keys.into_iter().collect()
    }
}

impl KeySet {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[cfg(feature = "rocksdb")]
    pub fn mean_key_len(&self) -> u64 {
        self.bytes.len().div_ceil(self.len().max(1)) as u64
    }

    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// How many keys are below `key`.
    pub fn rank(&self, key: &[u8]) -> usize {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            if self.get(middle) < key { low = middle + 1 } else { high = middle }
        }
        low
    }

    #[cfg(feature = "rocksdb")]
    pub fn index_of(&self, key: &[u8]) -> Option<usize> {
        Some(self.rank(key)).filter(|&index| index < self.len() && self.get(index) == key)
    }

    /// The places of the keys from `low` up to `end`.
    pub fn span(&self, low: &[u8], end: Option<&[u8]>) -> Range<usize> {
        let first = self.rank(low);
        match end {
            Some(end) if first < self.len() && self.get(first) >= end => first..first,
            Some(end) => first..self.rank(end),
            None => first..self.len(),
        }
    }
}

/// The least string above all that start with `prefix`.
pub fn past_prefix(prefix: &[u8]) -> Option<Vec<u8>> {
    let last = prefix.iter().rposition(|&byte| byte != 0xff)?;
    Some([&prefix[..last], &[prefix[last] + 1]].concat())
}
