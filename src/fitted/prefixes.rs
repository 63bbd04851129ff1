//! Prefix layers: for one place in a key, the hashed set of all prefixes that end there.
//!
//! A scan that fixes a key's leading fields asks each layer that ends within them. The layer does
//! not care how close the absent prefix is to a stored one, which is what the ordered layers
//! cannot do.

use xxhash_rust::xxh3::xxh3_64;

use super::fields::{Fields, MAX_FIELDS};
use crate::MAX_KEY_LEN;
use crate::bits::{Cursor, put_varint};
use crate::filter::ribbon::Ribbon;
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;

/// The most prefix layers, so that a set of them fits a word.
pub(crate) const MAX_PREFIX_LAYERS: usize = 64;

/// The place after so many fields and so many bytes more.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Depth {
    pub(crate) fields: usize,
    pub(crate) bytes: usize,
}

impl Depth {
    /// The prefix of this depth, if `key` is long enough to have one.
    #[inline(always)]
    pub(crate) fn of<'a>(self, fields: &Fields, key: &'a [u8]) -> Option<&'a [u8]> {
        key.get(..fields.end(key, self.fields)? + self.bytes)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct PrefixLayer {
    pub(crate) depth: Depth,
    pub(crate) set: Ribbon,
}

impl PrefixLayer {
    /// The hashes of the distinct prefixes. `shared` is what each key has in common with the one
    /// before it; a smaller number only repeats a hash.
    pub(crate) fn entries<K: SortedKeys + ?Sized>(
        keys: &K,
        shared: &[u16],
        fields: &Fields,
        depth: Depth,
    ) -> Vec<u64> {
        // A key that shares the prefix of the one before it has it end in the same place.
        let mut known = usize::MAX;
        let mut hashes = Vec::with_capacity(keys.count());
        for (index, &shared) in shared.iter().enumerate() {
            if usize::from(shared) < known {
                known = keys.key(index).with_bytes(|key| {
                    depth.of(fields, key).map_or(usize::MAX, |prefix| {
                        hashes.push(xxh3_64(prefix));
                        prefix.len()
                    })
                });
            }
        }
        hashes
    }

    /// The length of the prefix of `key` that this layer knows no stored key to have, if it does.
    #[inline(always)]
    pub(crate) fn absent(&self, memory: &[u8], fields: &Fields, key: &[u8]) -> Option<usize> {
        let prefix = self.depth.of(fields, key)?;
        (!self.set.may_hold(memory, xxh3_64(prefix))).then_some(prefix.len())
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.depth.fields as u8);
        put_varint(out, self.depth.bytes as u64);
        self.set.write(out);
    }

    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let depth = Depth { fields: bytes.size(MAX_FIELDS)?, bytes: bytes.size(MAX_KEY_LEN)? };
        Some(Self { depth, set: Ribbon::read(bytes)? })
    }
}

/// For each key, how many bytes it has in common with the one before it, up to `u16::MAX`.
pub(crate) fn shared_lengths<K: SortedKeys + ?Sized>(keys: &K) -> Vec<u16> {
    let with_previous = |index: usize| {
        let (before, key) = (keys.key(index - 1), keys.key(index));
        before.shared(key, before.len().min(key.len()).min(u16::MAX.into())) as u16
    };
    std::iter::once(0).chain((1..keys.count()).map(with_previous)).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::super::fields::{Delimiter, Field};
    use super::*;
    use crate::key::list::ByteList;

    #[test]
    fn a_layer_has_each_distinct_prefix_once() {
        let mut keys = ByteList::default();
        for key in ["a", "a/", "a/b", "a/bc", "a/c", "ab", "ab/b", "b/b/"] {
            keys.push(key.as_bytes()).unwrap();
        }
        let fields = Fields(vec![Field { fixed: 0, delimiter: Delimiter::Byte(b'/') }]);
        for (count, bytes) in [(0, 1), (0, 3), (1, 0), (1, 1), (1, 2)] {
            let depth = Depth { fields: count, bytes };
            let plain: BTreeSet<_> = keys.iter().filter_map(|key| depth.of(&fields, key)).collect();
            assert_eq!(
                PrefixLayer::entries(&keys, &shared_lengths(&keys), &fields, depth),
                plain.into_iter().map(xxh3_64).collect::<Vec<_>>()
            );
        }
    }
}
