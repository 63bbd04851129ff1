//! Where the fields of a key end.
//!
//! For `user:4711:1700000000000`, the one field "skip 5 bytes, then go through the next `:`" ends
//! after `user:4711:`. Whatever follows the last field is the key's *rest*.
//!
//! Where a field ends depends only on the bytes up to there. So all keys with a prefix agree on the
//! ends within it, and cutting keys at a field's end keeps their order. That holds for any fields
//! at all: badly chosen ones cost accuracy, and never a key.

use std::fmt;

use crate::MAX_KEY_LEN;
use crate::filter::bits::{Cursor, put_varint};
use crate::key::digits::{Digits, Part};

/// The most fields that are told apart.
pub(crate) const MAX_FIELDS: usize = 12;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Field {
    /// It has at least this many bytes.
    pub(crate) fixed: usize,
    pub(crate) delimiter: Delimiter,
}

/// The byte, after the fixed ones, with which a field ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delimiter {
    None,
    Byte(u8),
    /// Any that is no ASCII letter or digit.
    Other,
}

impl Field {
    /// Where it ends in a key, if it starts at `start`. Padding counts as part of the key.
    #[inline]
    pub(crate) fn end<D: Digits>(self, key: D, start: usize) -> Option<usize> {
        let from = start + self.fixed;
        let is_delimiter = |byte: u8| match self.delimiter {
            Delimiter::Byte(delimiter) => byte == delimiter,
            _ => !byte.is_ascii_alphanumeric(),
        };
        if self.delimiter == Delimiter::None {
            return Some(from);
        }
        (from..=key.len().max(from)).step_by(8).find_map(|at| {
            Some(at + 1 + key.window(at).to_be_bytes().into_iter().position(is_delimiter)?)
        })
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Fields(pub(crate) Vec<Field>);

impl Fields {
    /// Where the first `count` fields end, unless the key lacks a delimiter.
    #[inline]
    pub(crate) fn end<D: Digits>(&self, key: D, count: usize) -> Option<usize> {
        self.0.get(..count)?.iter().try_fold(0, |start, field| field.end(key, start))
    }

    /// The key's first `count` fields, or all of a key that has fewer.
    #[inline(always)]
    pub(crate) fn cut<D: Digits>(&self, key: D, count: usize) -> Part<D> {
        Part::up_to(key, self.end(key, count))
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
            assert!(keys.iter().map(|key| fields.cut(&key[..], 2).window(0)).is_sorted());
        }
    }
}
