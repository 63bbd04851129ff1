//! The paper's two layouts: one stack over keys that were reduced to a word.

use xxhash_rust::xxh3::xxh3_64;

use super::Query;
use super::stack::Stack;
use crate::bits::{Cursor, put_varint};
use crate::key::digits::{Digits, Edge};
use crate::{Layout, MAX_KEY_LEN};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Paper {
    pub(crate) layout: Layout,
    pub(crate) coding: Coding,
    /// No key is shorter than this.
    pub(crate) min_len: usize,
    pub(crate) stack: Stack,
}

impl Paper {
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.push(if let Coding::Whole(width) = self.coding { width } else { 0 });
        put_varint(out, self.min_len as u64);
        self.stack.write(out);
    }

    pub(crate) fn read(bytes: &mut Cursor<'_>, layout: Layout) -> Option<Self> {
        let coding = match bytes.byte()? {
            0 => Coding::Hashed,
            width @ 1..=8 => Coding::Whole(width),
            _ => return None,
        };
        let min_len = bytes.size(MAX_KEY_LEN)?;
        Some(Self { layout, coding, min_len, stack: Stack::read(bytes, coding.domain())? })
    }
}

/// How a byte string becomes a word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Coding {
    /// No key is longer than this many bytes, from 1 to 8: the word is the padded key.
    Whole(u8),
    /// Section 8: seven leading bytes, and one byte of hash.
    Hashed,
}

impl Coding {
    pub(crate) fn for_longest(len: usize) -> Self {
        if len <= 8 { Self::Whole(len.max(1) as u8) } else { Self::Hashed }
    }

    /// The bits of the words that this coding yields.
    pub(crate) fn domain(self) -> u8 {
        match self {
            Self::Whole(width) => 8 * width,
            Self::Hashed => 64,
        }
    }

    /// The word of a key, or `None` if no such key can be in the filter.
    #[inline]
    pub(crate) fn word(self, key: &[u8]) -> Option<u64> {
        match self {
            Self::Whole(width) => (key.len() <= width.into()).then(|| key.number(0, width.into())),
            Self::Hashed => Some(key.word_at(0) & !0xff | xxh3_64(key) & 0xff),
        }
    }

    #[inline]
    pub(crate) fn span<'a>(self, low: Edge<'a>, high: Edge<'a>) -> Query<'a> {
        match self {
            Self::Whole(width) => {
                let (low_word, high) = (low.number(0, width.into()), high.number(0, width.into()));
                // A longer bound lies above every key that shares its word.
                match low_word.checked_add((low.len() > width.into()).into()) {
                    Some(low) if low <= high => Query::Words(low, high),
                    _ => Query::Empty,
                }
            }
            Self::Hashed => Query::Words(low.word_at(0) & !0xff, high.word_at(0) | 0xff),
        }
    }
}
