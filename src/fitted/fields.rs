//! Where the fields of a key end.
//!
//! For `user:4711:1700000000000`, the one field "skip 5 bytes, then go through the next `:`" ends
//! after `user:4711:`. Whatever follows the last field is the key's *rest*.
//!
//! Where a field ends depends only on the bytes up to there. So all keys with a prefix agree on the
//! ends within it, and cutting keys at a field's end keeps their order. That holds for any fields
//! at all: badly chosen ones cost accuracy, and never a key.

use std::fmt;
use std::ops::Range;

use crate::MAX_KEY_LEN;
use crate::bits::{Cursor, put_varint};
use crate::key::digits::{Digits, Excerpt};

/// The most fields that are told apart.
pub(crate) const MAX_FIELDS: usize = 12;

/// No constructor makes an empty one, so a walk over fields always moves on. Only [`Fields::read`]
/// can, for the lookups in a stored filter that has one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Field {
    /// It has at least this many bytes.
    fixed: usize,
    delimiter: Delimiter,
}

/// The byte, after the fixed ones, with which a field ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Delimiter {
    None,
    Byte(u8),
    /// Any that is no ASCII letter or digit.
    Other,
}

impl Field {
    /// `None` if `len` is 0.
    pub(crate) const fn of_len(len: usize) -> Option<Self> {
        if len == 0 { None } else { Some(Self { fixed: len, delimiter: Delimiter::None }) }
    }

    /// It has `fixed` bytes, and then goes through the next `delimiter`. With none, it goes through the
    /// next byte that is no ASCII letter or digit.
    pub(crate) fn delimited(fixed: usize, delimiter: Option<u8>) -> Self {
        Self { fixed, delimiter: delimiter.map_or(Delimiter::Other, Delimiter::Byte) }
    }

    /// With so many `bytes` more at its start.
    pub(crate) fn lengthened(self, bytes: usize) -> Self {
        Self { fixed: bytes + self.fixed, ..self }
    }

    /// The bytes that it has before a delimiter is looked for.
    pub(crate) fn fixed(self) -> usize {
        self.fixed
    }

    pub(crate) fn has_one_length(self) -> bool {
        self.delimiter == Delimiter::None
    }

    /// Where it ends in a key, if it starts at `start`. Padding counts as part of the key.
    #[inline(always)]
    pub(crate) fn end<D: Digits>(self, key: D, start: usize) -> Option<usize> {
        let mut at = start + self.fixed;
        if self.delimiter == Delimiter::None {
            return Some(at);
        }
        loop {
            if let Some(place) = self.delimiter.place_in(key.word_at(at)) {
                return Some(at + place + 1);
            }
            at += 8;
            if at > key.len() {
                return None;
            }
        }
    }
}

impl Delimiter {
    /// Which of eight big-endian bytes is the first delimiter.
    #[inline(always)]
    fn place_in(self, word: u64) -> Option<usize> {
        const LOW_BITS: u64 = 0x7f7f_7f7f_7f7f_7f7f;
        let Self::Byte(delimiter) = self else {
            return word.to_be_bytes().iter().position(|byte| !byte.is_ascii_alphanumeric());
        };
        // Adding 0x7f carries into the top bit of a byte unless its low bits are all zero.
        let differences = word ^ u64::from_ne_bytes([delimiter; 8]);
        let matches = !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS);
        (matches != 0).then(|| matches.leading_zeros() as usize / 8)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Fields(pub(crate) Vec<Field>);

impl Fields {
    /// Where the first `count` fields end, unless the key lacks a delimiter.
    #[inline(always)]
    pub(crate) fn end<D: Digits>(&self, key: D, count: usize) -> Option<usize> {
        self.end_from(key, 0..count, 0)
    }

    /// Where some fields end, if the first of them starts at `start`.
    #[inline(always)]
    pub(crate) fn end_from<D: Digits>(
        &self,
        key: D,
        fields: Range<usize>,
        start: usize,
    ) -> Option<usize> {
        let mut end = start;
        for field in self.0.get(fields)? {
            end = field.end(key, end)?;
        }
        Some(end)
    }

    /// The key's first `count` fields, or all of a key that has fewer.
    #[inline(always)]
    pub(crate) fn cut<D: Digits>(&self, key: D, count: usize) -> Excerpt<D> {
        Excerpt::up_to(key, self.end(key, count))
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.0.len() as u8);
        for field in &self.0 {
            put_varint(out, field.fixed as u64);
            match field.delimiter {
                Delimiter::None => out.push(0),
                Delimiter::Byte(byte) => out.extend([1, byte]),
                Delimiter::Other => out.push(2),
            }
        }
    }

    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let fields = (0..bytes.size(MAX_FIELDS)?).map(|_| {
            let fixed = bytes.size(MAX_KEY_LEN)?;
            let delimiter = match bytes.byte()? {
                0 => Delimiter::None,
                1 => Delimiter::Byte(bytes.byte()?),
                2 => Delimiter::Other,
                _ => return None,
            };
            Some(Field { fixed, delimiter })
        });
        fields.collect::<Option<_>>().map(Self)
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = format!("{} byte{}", self.fixed, if self.fixed == 1 { "" } else { "s" });
        let lead = if self.fixed == 0 { String::new() } else { format!("{bytes} and ") };
        match self.delimiter {
            Delimiter::None => f.write_str(&bytes),
            Delimiter::Byte(byte) => write!(f, "{lead}up to '{}'", byte.escape_ascii()),
            Delimiter::Other => write!(f, "{lead}up to a byte that is no letter or digit"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_empty_field_can_be_read_but_not_made() {
        assert_eq!(Field::of_len(0), None);
        let stored = Fields::read(&mut Cursor(&[2, 3, 0, 0, 0])).unwrap();
        assert_eq!([1, 2].map(|count| stored.end(&b"abcd"[..], count)), [Some(3); 2]);
    }

    #[test]
    fn ends_match_a_plain_search_and_cuts_keep_order() {
        let mut keys = vec![vec![]];
        for at in 0..400 {
            keys.extend([0, b'/', b'a'].map(|byte| [&keys[at][..], &[byte]].concat()));
        }
        keys.sort();
        for delimiter in
            [Delimiter::None, Delimiter::Byte(0), Delimiter::Byte(b'/'), Delimiter::Other]
        {
            let fields = Fields(vec![Field { fixed: 1, delimiter }; 2]);
            let mut stored = Vec::new();
            fields.write(&mut stored);
            assert_eq!(Fields::read(&mut Cursor(&stored)).as_ref(), Some(&fields));
            for key in &keys {
                let padded = [&key[..], &[0; 4]].concat();
                let plain = match delimiter {
                    Delimiter::None => Some(0),
                    Delimiter::Byte(wanted) => {
                        padded[1..].iter().position(|&byte| byte == wanted).map(|at| at + 1)
                    }
                    Delimiter::Other => {
                        padded[1..].iter().position(|&byte| byte != b'a').map(|at| at + 1)
                    }
                };
                assert_eq!(fields.end(&key[..], 1), plain.map(|at| at + 1));
            }
            assert!(keys.iter().map(|key| fields.cut(&key[..], 2).word_at(0)).is_sorted());
        }
    }
}
