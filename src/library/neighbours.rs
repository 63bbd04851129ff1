//! How far from a key the next stored one is, at least.

use super::{Filter, Storage};
use crate::OrderedKey;
use crate::filter::memory::Memory;
use crate::filter::{Ahead, Way};
use crate::key::Code;
use crate::key::digits::Edge;

impl<K: OrderedKey + ?Sized, S: Storage> Filter<K, S> {
    /// A bound from `key` up: no stored key is at least `key` and below the result. `None` means
    /// that no stored key is at least `key`.
    ///
    /// The result is `key` itself where the filter cannot tell, as `basic` and `tuned` never can.
    ///
    /// ```
    /// use bloomrf::{Filter, Settings};
    ///
    /// let filter = Filter::<u64>::build([10, 20, 5_000], &Settings::default())?;
    /// assert_eq!(filter.next_bound(21), Some(5_000));
    /// assert_eq!(filter.previous_bound(4_999), Some(20));
    /// assert_eq!(filter.next_bound(5_001), None);
    /// # Ok::<(), bloomrf::Error>(())
    /// ```
    pub fn next_bound(&self, key: K::Ref<'_>) -> Option<K::Owned> {
        self.bound(key, Way::Up)
    }

    /// A bound from `key` down: no stored key is at most `key` and above the result. `None` means
    /// that no stored key is at most `key`.
    pub fn previous_bound(&self, key: K::Ref<'_>) -> Option<K::Owned> {
        self.bound(key, Way::Down)
    }

    fn bound(&self, key: K::Ref<'_>, way: Way) -> Option<K::Owned> {
        let (code, mut bound) = (K::code(key), Vec::new());
        let word = if let Code::Word(word) = code { Some(word.to_be_bytes()) } else { None };
        let bytes = word.as_ref().map_or(code.bytes(), |word| word);
        let memory = self.storage.memory(&self.place).bytes();
        match self.head.body.structure.ahead(memory, Edge::at(bytes), way, &mut bound) {
            Ahead::Nothing => None,
            Ahead::Unknown => Some(K::decode(bytes, bytes, true)),
            Ahead::Bounded => Some(K::decode(bytes, &bound, way == Way::Up)),
        }
    }
}
