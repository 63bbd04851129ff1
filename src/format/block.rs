//! A filter as the full-filter block, or one partition of it, in an SST file.
//!
//! RocksDB checksums the block and opens it on every cache miss. So only the header has a check
//! of its own, and opening takes constant time.

use xxhash_rust::xxh3::xxh3_64;

use super::body::Body;
use super::{TRUNCATED, VERSION};
use crate::Error;
use crate::filter::bits::{Cursor, put_string, put_varint};
use crate::filter::layer::{Layer, MAX_REPLICAS, Segment};

const MAGIC: &[u8] = b"bRF\xb1";

/// Stock RocksDB reads a zero in the fifth byte from the end as "always maybe".
const TRAILER: [u8; 5] = [0; 5];

const WHOLE_KEYS: u8 = 1;
const FENCED: u8 = 2;
const PREFIXES: u8 = 4;

/// The output of a prefix extractor, kept apart from the keys in a filter for points only.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extracted<'a> {
    pub(crate) min_len: usize,
    pub(crate) max_len: usize,
    pub(crate) replicas: u8,
    /// Whole words, at least one.
    pub(crate) bits: &'a [u8],
}

impl Extracted<'_> {
    /// The layer that holds each prefix's hash.
    pub(crate) fn layer(replicas: u8, bytes: usize) -> Layer {
        Layer::hashed(0, 6, replicas, Segment { start: 0, words: (bytes / 8) as u32 })
    }

    #[inline]
    pub(crate) fn may_hold(&self, prefix: &[u8]) -> bool {
        (self.min_len..=self.max_len).contains(&prefix.len()) && self.may_hold_hash(xxh3_64(prefix))
    }

    #[inline]
    pub(crate) fn may_hold_hash(&self, hash: u64) -> bool {
        Self::layer(self.replicas, self.bits.len()).covers(self.bits, 0, hash)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Block<'a> {
    pub(crate) body: Body,
    pub(crate) memory: &'a [u8],
    /// The body holds whole keys, so that ranges can be judged.
    pub(crate) whole_keys: bool,
    /// In a partition: a string that is at most its last key.
    pub(crate) fence: Option<&'a [u8]>,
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
            | flag(self.fence.is_some(), FENCED)
            | flag(self.extracted.is_some(), PREFIXES);
        let mut out = [MAGIC, &[VERSION, flags]].concat();
        if let Some(fence) = self.fence {
            put_string(&mut out, fence);
        }
        if let Some(Extracted { min_len, max_len, replicas, bits }) = self.extracted {
            for size in [min_len, max_len, replicas.into(), bits.len() / 8] {
                put_varint(&mut out, size as u64);
            }
        }
        self.body.write(&mut out);
        put_varint(&mut out, self.memory.len() as u64);
        out.extend((xxh3_64(&out) as u32).to_le_bytes());
        out.resize(out.len().next_multiple_of(8), 0);
        [
            &out[..],
            self.extracted.map_or(&[][..], |extracted| extracted.bits),
            self.memory,
            &TRAILER,
        ]
        .concat()
    }

    pub(crate) fn read(bytes: &'a [u8]) -> Result<Self, Error> {
        let mut rest = super::open(bytes, MAGIC)?;
        let (mut block, sizes) =
            Self::read_header(&mut rest).ok_or(Error::Damaged("its header is not valid"))?;
        let header = &bytes[..bytes.len() - rest.0.len()];
        // A fuzzer cannot guess a checksum, and should reach what lies behind it.
        if rest.array() != Some((xxh3_64(header) as u32).to_le_bytes()) && !cfg!(fuzzing) {
            return Err(Error::Damaged("its header's checksum does not match"));
        }
        let mut rest =
            Cursor(bytes.get((header.len() + 4).next_multiple_of(8)..).ok_or(TRUNCATED)?);
        if let Some(extracted) = &mut block.extracted {
            extracted.bits = rest.take(sizes[0]).ok_or(TRUNCATED)?;
        }
        block.memory = rest.take(sizes[1]).ok_or(TRUNCATED)?;
        if rest.0 != TRAILER || !block.body.attach(block.memory) {
            return Err(Error::Damaged("its size does not match its header"));
        }
        Ok(block)
    }

    /// The block without its bits, and the sizes of the prefixes' bits and of the memory.
    fn read_header(bytes: &mut Cursor<'a>) -> Option<(Self, [usize; 2])> {
        let limit = bytes.0.len();
        let flags = bytes.byte().filter(|flags| flags & !(WHOLE_KEYS | FENCED | PREFIXES) == 0)?;
        let fence = if flags & FENCED != 0 { Some(bytes.string()?) } else { None };
        let (mut extracted, mut words) = (None, 0);
        if flags & PREFIXES != 0 {
            let (min_len, max_len) = (bytes.size(usize::MAX)?, bytes.size(usize::MAX)?);
            let replicas = bytes.byte().filter(|replicas| (1..=MAX_REPLICAS).contains(replicas))?;
            words = bytes.size(limit / 8).filter(|&words| words > 0)?;
            extracted = Some(Extracted { min_len, max_len, replicas, bits: &[] });
        }
        let block = Self {
            body: Body::read(bytes)?,
            memory: &[],
            whole_keys: flags & WHOLE_KEYS != 0,
            fence,
            extracted,
        };
        Some((block, [8 * words, bytes.size(limit)?]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;
    use crate::fit::{Budget, from_words};

    #[test]
    fn no_truncated_block_is_read() {
        let built = from_words(&[1, 1 << 20, 1 << 40], 8, Budget(64), &Settings::default());
        let bytes = Block {
            body: built.body,
            memory: &built.memory,
            whole_keys: true,
            fence: Some(b"z"),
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
