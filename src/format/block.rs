//! A filter as the full-filter block, or one partition of it, in an SST file.
//!
//! RocksDB checksums the block and opens it on every cache miss. So only the header has a check
//! of its own, and opening takes constant time.

use xxhash_rust::xxh3::xxh3_64;

use super::TRUNCATED;
use super::body::Body;
use crate::Error;
use crate::bits::{Cursor, put_string, put_varint};
use crate::filter::layer::{Layer, MAX_REPLICAS, Segment};
use crate::filter::ribbon::Ribbon;
use crate::filter::stack::Stack;
use crate::fitted::Points;

const MAGIC: &[u8] = b"bRF\xb1";

/// Stock RocksDB reads a zero in the fifth byte from the end as "always maybe".
const TRAILER: [u8; 5] = [0; 5];

const WHOLE_KEYS: u8 = 1;
const HAS_HIGH: u8 = 2;
const PREFIXES: u8 = 4;
const HAS_LOW: u8 = 8;

/// The output of a prefix extractor, kept apart from the keys in a filter for points only.
#[derive(Debug, Clone)]
pub(crate) struct Extracted<'a> {
    pub(crate) min_len: usize,
    pub(crate) max_len: usize,
    /// Of each prefix's hash: a set, or in version 1 a layer.
    pub(crate) hashes: Points,
    pub(crate) bits: &'a [u8],
}

impl Extracted<'_> {
    #[inline(always)]
    pub(crate) fn may_hold(&self, prefix: &[u8]) -> bool {
        (self.min_len..=self.max_len).contains(&prefix.len()) && self.may_hold_hash(xxh3_64(prefix))
    }

    #[inline(always)]
    pub(crate) fn may_hold_hash(&self, hash: u64) -> bool {
        match &self.hashes {
            Points::Set(set) => set.may_hold(self.bits, hash),
            Points::Layers(stack) => stack.point(self.bits, 0, hash),
        }
    }

    fn read(bytes: &mut Cursor<'_>, version: u8) -> Option<Self> {
        let (min_len, max_len) = (bytes.size(usize::MAX)?, bytes.size(usize::MAX)?);
        let hashes = if version == 1 {
            let replicas = bytes.byte().filter(|replicas| (1..=MAX_REPLICAS).contains(replicas))?;
            let words = bytes.size(bytes.0.len() / 8).filter(|&words| words > 0)? as u32;
            Points::Layers(Stack {
                layers: vec![Layer::hashed(0, 6, replicas, Segment { start: 0, words })],
            })
        } else {
            Points::Set(Ribbon::read(bytes)?)
        };
        Some(Self { min_len, max_len, hashes, bits: &[] })
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Block<'a> {
    pub(crate) body: Body,
    pub(crate) memory: &'a [u8],
    /// The body holds whole keys, so that ranges can be judged.
    pub(crate) whole_keys: bool,
    /// How many partitions of its file come before it. Version 1 does not say.
    pub(crate) number: Option<u64>,
    /// A string that is at least one of its keys, and one that is at most one of them, as close to
    /// its two ends as they can be. Version 1 has only the second, and only in a partition.
    pub(crate) low: Option<&'a [u8]>,
    pub(crate) high: Option<&'a [u8]>,
    pub(crate) extracted: Option<Extracted<'a>>,
}

impl<'a> Block<'a> {
    /// Whether `bytes` are ours to judge, damaged or not, rather than a built-in filter.
    /// RocksDB reads five bytes or fewer as "always no", which no remnant of ours may become.
    pub(crate) fn claims(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
            || bytes.len() <= TRAILER.len()
            || bytes[bytes.len() - TRAILER.len()] == 0
    }

    /// A block that every reader takes for "maybe", for keys that are past a limit.
    pub(crate) fn always_maybe() -> Vec<u8> {
        vec![0; TRAILER.len() + 1]
    }

    pub(crate) fn write(&self) -> Vec<u8> {
        let flag = |set: bool, flag: u8| if set { flag } else { 0 };
        let flags = flag(self.whole_keys, WHOLE_KEYS)
            | flag(self.high.is_some(), HAS_HIGH)
            | flag(self.extracted.is_some(), PREFIXES)
            | flag(self.low.is_some(), HAS_LOW);
        // Version 1 has no place for a block's number or its low end.
        let mut out = [MAGIC, &[self.body.version().max(2), flags]].concat();
        put_varint(&mut out, self.number.unwrap_or(0));
        self.low.into_iter().chain(self.high).for_each(|end| put_string(&mut out, end));
        if let Some(Extracted { min_len, max_len, hashes: Points::Set(set), .. }) = &self.extracted
        {
            put_varint(&mut out, *min_len as u64);
            put_varint(&mut out, *max_len as u64);
            set.write(&mut out);
        }
        self.body.write(&mut out);
        put_varint(&mut out, self.memory.len() as u64);
        out.extend((xxh3_64(&out) as u32).to_le_bytes());
        out.resize(out.len().next_multiple_of(8), 0);
        let prefixes = self.extracted.as_ref().map_or(&[][..], |extracted| extracted.bits);
        [&out[..], prefixes, self.memory, &TRAILER].concat()
    }

    pub(crate) fn read(bytes: &'a [u8]) -> Result<Self, Error> {
        let (version, mut rest) = super::open(bytes, MAGIC)?;
        let (mut block, memory_len) = Self::read_header(&mut rest, version)
            .ok_or(Error::Damaged("its header is not valid"))?;
        let header = &bytes[..bytes.len() - rest.0.len()];
        // A fuzzer cannot guess a checksum, and should reach what lies behind it.
        if rest.array() != Some((xxh3_64(header) as u32).to_le_bytes()) && !cfg!(fuzzing) {
            return Err(Error::Damaged("its header's checksum does not match"));
        }
        let mut rest =
            Cursor(bytes.get((header.len() + 4).next_multiple_of(8)..).ok_or(TRUNCATED)?);
        if let Some(extracted) = &mut block.extracted {
            extracted.bits = rest.take(8 * extracted.hashes.end() as usize).ok_or(TRUNCATED)?;
        }
        block.memory = rest.take(memory_len).ok_or(TRUNCATED)?;
        if rest.0 != TRAILER || !block.body.attach(block.memory) {
            return Err(Error::Damaged("its size does not match its header"));
        }
        Ok(block)
    }

    /// The block without its bits, and the size of its memory.
    fn read_header(bytes: &mut Cursor<'a>, version: u8) -> Option<(Self, usize)> {
        let known = WHOLE_KEYS | HAS_HIGH | PREFIXES | if version > 1 { HAS_LOW } else { 0 };
        let flags = bytes.byte().filter(|flags| flags & !known == 0)?;
        let block = Self {
            whole_keys: flags & WHOLE_KEYS != 0,
            number: if version > 1 { Some(bytes.varint()?) } else { None },
            low: if flags & HAS_LOW != 0 { Some(bytes.string()?) } else { None },
            high: if flags & HAS_HIGH != 0 { Some(bytes.string()?) } else { None },
            extracted: if flags & PREFIXES != 0 {
                Some(Extracted::read(bytes, version)?)
            } else {
                None
            },
            body: Body::read(bytes, version)?,
            memory: &[],
        };
        Some((block, bytes.size(bytes.0.len())?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;
    use crate::budget::Budget;
    use crate::building::from_words;
    use crate::fitted::Hint;

    #[test]
    fn no_truncated_block_is_read() {
        let budget = Budget::new(3, &Settings::default()).unwrap();
        let built = from_words(&[1, 1 << 20, 1 << 40], 8, budget, &Settings::default(), Hint::None);
        let bytes = Block {
            body: built.body,
            memory: &built.memory,
            whole_keys: true,
            number: Some(3),
            low: Some(b"a"),
            high: Some(b"z"),
            extracted: None,
        }
        .write();
        assert!(Block::read(&bytes).is_ok());
        assert!(
            (0..bytes.len())
                .all(|len| Block::claims(&bytes[..len]) && Block::read(&bytes[..len]).is_err())
        );
    }
}
