//! Prefix layers: for one kind of place in a key, the hashed set of all prefixes that end there.
//!
//! A scan that fixes the start of a key asks each layer that has a place within it. The layer does
//! not care how close the absent prefix is to a stored one, which is what the ordered layers
//! cannot do.

use xxhash_rust::xxh3::xxh3_64;

use super::fields::{Delimiter, Field, Fields, MAX_FIELDS};
use crate::MAX_KEY_LEN;
use crate::bits::{Cursor, put_varint};
use crate::filter::ribbon::Ribbon;
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;
use crate::key::sublist::Sublist;

/// The most prefix layers, so that a set of them fits a word.
pub(crate) const MAX_PREFIX_LAYERS: usize = 64;

/// A delimiter counts within so many bytes after the fields, which bounds the time for a long key.
const REACH: usize = 1024;

/// A lookup goes back over at most so many absent prefixes, for the same reason.
const MOST_ASKED: usize = 8;

/// The hashes of so many keys are held at a time. They then fit the processor's first cache.
const HASHED_TOGETHER: usize = 512;

/// Where a layer's prefixes end. Both kinds of place depend only on the bytes up to there.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Depth {
    /// After so many fields and so many bytes more.
    At { fields: usize, bytes: usize },
    /// After each `delimiter` that follows so many fields and one byte, which may be their own
    /// delimiter. This serves paths of any depth.
    Each { fields: usize, delimiter: u8 },
}

impl Depth {
    /// The end of so many fields.
    pub(crate) fn after(fields: usize) -> Self {
        Self::At { fields, bytes: 0 }
    }

    pub(crate) fn fields(self) -> usize {
        let (Self::At { fields, .. } | Self::Each { fields, .. }) = self;
        fields
    }

    /// The length of the longest prefix of `key` that ends at such a place.
    #[inline(always)]
    pub(crate) fn last_in(self, all: &Fields, key: &[u8]) -> Option<usize> {
        let start = all.end(key, self.fields())?;
        match self {
            Self::At { bytes, .. } => Some(start + bytes).filter(|&end| end <= key.len()),
            Self::Each { delimiter, .. } => {
                let rest = key.get(start + 1..key.len().min(start + REACH))?;
                rest.iter().rposition(|&byte| byte == delimiter).map(|at| start + at + 2)
            }
        }
    }
}

/// Lists the distinct prefixes of some keys, for layers whose places follow the same fields.
pub(crate) struct Prefixes<'a, K: ?Sized> {
    keys: &'a Sublist<'a, K>,
    all: &'a Fields,
    fields: usize,
    /// The keys that could have such a prefix which the key before lacks.
    newcomers: Vec<Newcomer>,
}

/// Its lengths count from the end of the fields, and stop at `u16::MAX`.
#[derive(Clone, Copy)]
struct Newcomer {
    index: u32,
    /// The length of its shortest new prefix, and its own.
    new: u16,
    rest: u16,
}

impl Newcomer {
    /// Whether it has a new prefix that ends so many bytes after the fields.
    #[inline(always)]
    fn has_new(self, bytes: usize) -> bool {
        let bytes = bytes.min(u16::MAX.into()) as u16;
        (self.new <= bytes) & (bytes <= self.rest)
    }
}

impl<'a, K: SortedKeys + ?Sized> Prefixes<'a, K> {
    /// For `depths`, which all follow so many `fields`.
    pub(crate) fn new(
        keys: &'a Sublist<'a, K>,
        all: &'a Fields,
        fields: usize,
        depths: impl Iterator<Item = Depth>,
    ) -> Self {
        let reach = |depth| if let Depth::At { bytes, .. } = depth { bytes } else { REACH };
        let (farthest, short) = (depths.map(reach).max(), |len: usize| len.min(0xffff) as u16);
        let (mut newcomers, mut end) = (Vec::new(), None);
        for (index, &shared) in (0..).zip(keys.shared()) {
            let new = if index == 0 { 0 } else { usize::from(shared) + 1 };
            // The fields that a key shares with the one before it end in the same place.
            end = end.filter(|&end| end < new);
            if end.is_some_and(|end| Some(new - end) > farthest) {
                continue;
            }
            let key = keys.key(index as usize);
            end = end.or_else(|| all.end(key, fields));
            if let Some(end) = end.filter(|&end| end <= key.len()) {
                let (new, rest) = (short(new.saturating_sub(end)), short(key.len() - end));
                newcomers.push(Newcomer { index, new, rest });
            }
        }
        newcomers.shrink_to_fit();
        Self { keys, all, fields, newcomers }
    }

    /// How many [`hashes`](Self::hashes) there are at `depth`.
    pub(crate) fn count(&self, depth: Depth) -> usize {
        match depth {
            Depth::At { bytes, .. } => {
                self.newcomers.iter().filter(|key| key.has_new(bytes)).count()
            }
            Depth::Each { delimiter, .. } => {
                let mut count = 0;
                self.visit_new(&self.newcomers, |key, new| {
                    count += key[new..].iter().filter(|&&byte| byte == delimiter).count();
                });
                count
            }
        }
    }

    /// The hash of each prefix at `depth`. One may be repeated.
    pub(crate) fn hashes(&self, depth: Depth) -> impl Iterator<Item = u64> {
        self.newcomers.chunks(HASHED_TOGETHER).flat_map(move |some| match depth {
            Depth::At { bytes, .. } => self.hashes_at(some, bytes),
            Depth::Each { delimiter, .. } => self.hashes_at_each(some, delimiter),
        })
    }

    /// Where the fields end in a key that has them, and `rest` bytes more.
    #[inline(always)]
    fn end_in(&self, key: &[u8], rest: u16) -> usize {
        match rest {
            u16::MAX => self.all.end(key, self.fields).unwrap_or(0),
            _ => key.len() - usize::from(rest),
        }
    }

    fn hashes_at(&self, some: &[Newcomer], bytes: usize) -> Vec<u64> {
        // The keys are gathered first, with no branch, and then become their hashes.
        let mut hashes = vec![0; some.len()];
        let count = some.iter().fold(0, |count, key| {
            hashes[count] = u64::from(key.index) << 16 | u64::from(key.rest);
            count + usize::from(key.has_new(bytes))
        });
        hashes.truncate(count);
        for hash in &mut hashes {
            let (index, rest) = ((*hash >> 16) as usize, *hash as u16);
            let of = |key: &[u8]| xxh3_64(&key[..key.len().min(self.end_in(key, rest) + bytes)]);
            *hash = self.keys.key(index).with_bytes(of);
        }
        hashes
    }

    fn hashes_at_each(&self, some: &[Newcomer], delimiter: u8) -> Vec<u64> {
        let mut hashes = Vec::with_capacity(some.len());
        let next = Field::delimited(0, Delimiter::Byte(delimiter));
        self.visit_new(some, |key, mut at| {
            while let Some(end) = next.end(key, at).filter(|&end| end <= key.len()) {
                hashes.push(xxh3_64(&key[..end]));
                at = end;
            }
        });
        hashes
    }

    /// Visits each key up to its [`REACH`], with the first place at which a delimiter would end a
    /// new prefix.
    #[inline(always)]
    fn visit_new(&self, some: &[Newcomer], mut visit: impl FnMut(&[u8], usize)) {
        for &Newcomer { index, new, rest } in some.iter().filter(|key| key.rest > 1) {
            self.keys.key(index as usize).with_bytes(|key| {
                let start = self.end_in(key, rest);
                let key = &key[..key.len().min(start + REACH)];
                visit(key, key.len().min(start + usize::from(new.max(2)) - 1));
            });
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct PrefixLayer {
    pub(crate) depth: Depth,
    pub(crate) set: Ribbon,
}

impl PrefixLayer {
    /// The length of a prefix of `key` that this layer knows no stored key to have. Of several, it
    /// takes the shortest, which gives the furthest bound.
    #[inline(always)]
    pub(crate) fn absent(&self, memory: &[u8], fields: &Fields, mut key: &[u8]) -> Option<usize> {
        let mut shortest = None;
        for _ in 0..MOST_ASKED {
            let Some(len) = self.depth.last_in(fields, key) else { break };
            if self.set.may_hold(memory, xxh3_64(&key[..len])) {
                break;
            }
            shortest = Some(len);
            let Depth::Each { .. } = self.depth else { break };
            key = &key[..len - 1];
        }
        shortest
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        match self.depth {
            Depth::At { fields, bytes } => {
                out.extend([fields as u8, 0]);
                put_varint(out, bytes as u64);
            }
            Depth::Each { fields, delimiter } => out.extend([fields as u8, 1, delimiter]),
        }
        self.set.write(out);
    }

    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let fields = bytes.size(MAX_FIELDS)?;
        let depth = match bytes.size(1)? {
            0 => Depth::At { fields, bytes: bytes.size(MAX_KEY_LEN)? },
            _ => Depth::Each { fields, delimiter: bytes.byte()? },
        };
        Some(Self { depth, set: Ribbon::read(bytes)? })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::key::list::ByteList;

    #[test]
    fn a_layer_has_each_distinct_prefix_once() {
        let mut keys = ByteList::default();
        for key in ["a", "a/", "a/b", "a/bc", "a/c", "ab", "ab/b", "b/b/"] {
            keys.push(key.as_bytes()).unwrap();
        }
        let fields = Fields(vec![Field::delimited(0, Delimiter::Byte(b'/'))]);
        let at = [(0, 1), (0, 3), (1, 0), (1, 1), (1, 2)]
            .map(|(fields, bytes)| Depth::At { fields, bytes });
        let each = [0, 1].map(|fields| Depth::Each { fields, delimiter: b'/' });
        for depth in at.into_iter().chain(each) {
            let prefixes = keys.iter().flat_map(|key| (0..=key.len()).map(|len| &key[..len]));
            let plain: BTreeSet<_> =
                prefixes.filter(|key| depth.last_in(&fields, key) == Some(key.len())).collect();
            assert!(!plain.is_empty());
            let (all, depths) = (Sublist::of_all(&keys), [depth].into_iter());
            let found = Prefixes::new(&all, &fields, depth.fields(), depths);
            assert_eq!(found.count(depth), plain.len());
            assert!(found.hashes(depth).eq(plain.into_iter().map(xxh3_64)));
        }
    }
}
