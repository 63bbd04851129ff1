//! The point layer: the hashes of whole keys, which tell a key from its closest neighbour.

use xxhash_rust::xxh3::xxh3_64;

use crate::bits::Cursor;
use crate::filter::filler::Filler;
use crate::filter::hash;
use crate::filter::layer::Segment;
use crate::filter::ribbon::Ribbon;
use crate::filter::stack::Stack;
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;

/// A range of up to this many keys is asked key by key. At the default budget, a range of 128
/// passes two times in three, so wider ones are not worth the time.
pub(crate) const WIDEST_COUNTED: u64 = 128;

/// Both forms see a key as its last eight bytes, under a hash of its length and all other bytes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Points {
    /// The fewest bits for a rate.
    Set(Ribbon),
    /// The paper's layers, which test 64 neighbouring keys in one load.
    Layers(Stack),
}

impl Default for Points {
    fn default() -> Self {
        Self::Set(Ribbon::default())
    }
}

/// What a set holds of a key of `len` bytes, but for its last eight. `None` if `key` is too short.
#[inline(always)]
fn set_seed<D: Digits>(key: D, len: usize) -> Option<u64> {
    let above = match len.saturating_sub(8) {
        0 => 0,
        above => key.with_bytes(
            #[inline(always)]
            |bytes| Some(xxh3_64(bytes.get(..above)?)),
        )?,
    };
    Some(above.wrapping_add(hash::salt(len as u64)))
}

#[inline(always)]
fn layers_seed<D: Digits>(key: D, len: usize) -> u64 {
    hash::prefix(hash::salt(65 + len as u64), key, len.saturating_sub(8))
}

#[inline(always)]
fn last_word<D: Digits>(key: D, len: usize) -> u64 {
    key.number(len.saturating_sub(8), len)
}

#[inline(always)]
pub(super) fn set_hash<D: Digits>(key: D) -> u64 {
    set_seed(key, key.len()).unwrap_or(0) ^ last_word(key, key.len())
}

impl Points {
    /// Writes a byte that says whether it is made of layers, and then its description.
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.push(matches!(self, Self::Layers(_)).into());
        match self {
            Self::Set(set) => set.write(out),
            Self::Layers(stack) => stack.write(out),
        }
    }

    /// Reads the description alone, since each version says in its own way which one follows.
    pub(super) fn read(bytes: &mut Cursor<'_>, is_layered: bool) -> Option<Self> {
        Some(match is_layered {
            true => Self::Layers(Stack::read(bytes, 64)?),
            false => Self::Set(Ribbon::read(bytes)?),
        })
    }

    /// Appends a set of at most `bytes` bytes to `memory`.
    pub(crate) fn build_set<K: SortedKeys + ?Sized>(
        keys: &K,
        bytes: f64,
        memory: &mut Vec<u8>,
    ) -> Self {
        let hashes = || (0..keys.count()).map(|index| set_hash(keys.key(index)));
        Self::Set(Ribbon::build(keys.count(), bytes, hashes, memory))
    }

    /// Appends to `memory` the layers that `choose` puts in a segment of at most `bytes` bytes.
    pub(crate) fn build_layers<K: SortedKeys + ?Sized>(
        keys: &K,
        bytes: f64,
        choose: impl FnOnce(Segment) -> Stack,
        memory: &mut Vec<u8>,
    ) -> Self {
        let segment = Segment { start: (memory.len() / 8) as u32, words: (bytes / 8.0) as u32 };
        memory.resize(memory.len() + 8 * segment.words as usize, 0);
        let stack = choose(segment);
        for &layer in &stack.layers {
            let all = (0..keys.count()).map(|index| keys.key(index));
            Filler::fill(
                memory,
                layer,
                all.map(|key| (layers_seed(key, key.len()), last_word(key, key.len()))),
            );
        }
        Self::Layers(stack)
    }

    /// The first word of the memory past it.
    pub(crate) fn end(&self) -> u64 {
        match self {
            Self::Set(set) => set.end(),
            Self::Layers(stack) => stack.words(),
        }
    }

    #[inline(always)]
    pub(crate) fn prefetch<D: Digits>(&self, memory: &[u8], key: D) {
        match self {
            Self::Set(set) => set.locate(set_hash(key)).prefetch(memory),
            Self::Layers(stack) => {
                let (seed, word) = (layers_seed(key, key.len()), last_word(key, key.len()));
                stack.layers.iter().for_each(|layer| layer.prefetch(memory, seed, word));
            }
        }
    }

    #[inline(always)]
    pub(crate) fn may_hold<D: Digits>(&self, memory: &[u8], key: D) -> bool {
        match self {
            Self::Set(set) => set.may_hold(memory, set_hash(key)),
            Self::Layers(stack) => {
                stack.point(memory, layers_seed(key, key.len()), last_word(key, key.len()))
            }
        }
    }

    /// Whether `low..=high` may hold a key, if all keys are `len` bytes long.
    #[inline(always)]
    pub(crate) fn may_hold_between<D: Digits>(
        &self,
        memory: &[u8],
        len: usize,
        low: D,
        high: D,
    ) -> bool {
        // A range has a first and a last word only if its keys differ in nothing else.
        let above = len.saturating_sub(8);
        if low.shared(high, above) < above {
            return true;
        }
        let (first, last) =
            (last_word(low, len).checked_add((low.len() > len).into()), last_word(high, len));
        let Some(first) = first.filter(|&first| first <= last) else { return false };
        match self {
            Self::Layers(stack) => stack.range(memory, layers_seed(low, len), first, last),
            Self::Set(_) if last - first >= WIDEST_COUNTED => true,
            Self::Set(set) => {
                let Some(seed) = set_seed(low, len) else { return true };
                // A closure would be compiled without the processor's bit count.
                for word in first..=last {
                    if set.may_hold(memory, seed ^ word) {
                        return true;
                    }
                }
                false
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::layer::Layer;

    #[test]
    fn with_bits_to_spare_both_forms_answer_as_a_set_does() {
        let keys: Vec<u64> = (0..300).map(|number| number * number).collect();
        let mut memory = Vec::new();
        let layer = |segment| Stack { layers: vec![Layer::hashed(0, 6, 16, segment)] };
        let set = Points::build_set(&keys[..], 1500.0, &mut memory);
        for points in [set, Points::build_layers(&keys[..], 3000.0, layer, &mut memory)] {
            for low in 0..3_000u64 {
                assert_eq!(points.may_hold(&memory, low), keys.contains(&low));
                let any = (low..=low + 9).any(|key| keys.contains(&key));
                assert_eq!(points.may_hold_between(&memory, 8, low, low + 9), any);
            }
        }
    }
}
