//! Where the fields of a key end.
//!
//! For `user:4711:1700000000000`, the one field "skip 5 bytes, then go through the next `:`" ends
//! after `user:4711:`. A field may also have a fixed length, or start with its own. Whatever follows
//! the last field is the key's *rest*.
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
    ending: Ending,
}

/// What follows a field's fixed bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Ending {
    None,
    /// It goes through the next such byte.
    Delimiter(Delimiter),
    /// The last fixed byte says how many follow.
    Length(Length),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Byte(u8),
    /// Any that is no ASCII letter or digit.
    Other,
    /// Any whose top bit is clear, as a varint's last one is.
    Low,
    /// Any whose top bit is set.
    High,
}

/// A byte `n` stands for `n · half_bytes / 2 + bias` bytes, or for none if that is negative. So
/// `half_bytes` is 2 for a plain length, and 1 for a doubled one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Length {
    pub(crate) half_bytes: u8,
    pub(crate) bias: i16,
}

impl Length {
    #[inline(always)]
    pub(crate) fn of(self, byte: u8) -> usize {
        (usize::from(byte) * usize::from(self.half_bytes) / 2)
            .saturating_add_signed(self.bias.into())
    }
}

impl Field {
    /// `None` if `len` is 0.
    pub(crate) const fn of_len(len: usize) -> Option<Self> {
        if len == 0 { None } else { Some(Self { fixed: len, ending: Ending::None }) }
    }

    /// It has `fixed` bytes, and then goes through the next `delimiter`.
    pub(crate) fn delimited(fixed: usize, delimiter: Delimiter) -> Self {
        Self { fixed, ending: Ending::Delimiter(delimiter) }
    }

    /// It has so many bytes `before` one that gives the `length` of the others.
    pub(crate) fn with_length(before: usize, length: Length) -> Self {
        Self { fixed: before + 1, ending: Ending::Length(length) }
    }

    /// With so many `bytes` more at its start.
    pub(crate) fn lengthened(self, bytes: usize) -> Self {
        Self { fixed: bytes + self.fixed, ..self }
    }

    /// The bytes that it has in every key.
    pub(crate) fn fixed(self) -> usize {
        self.fixed
    }

    pub(crate) fn has_one_length(self) -> bool {
        self.ending == Ending::None
    }

    /// Whether it starts with its length, or is a varint.
    pub(crate) fn is_framed(self) -> bool {
        matches!(self.ending, Ending::Length(_) | Ending::Delimiter(Delimiter::Low))
    }

    /// The oldest format version that can hold it.
    fn version(self) -> u8 {
        match self.ending {
            Ending::Length(_) | Ending::Delimiter(Delimiter::Low | Delimiter::High) => 4,
            _ => 2,
        }
    }

    /// Where it ends in a key, if it starts at `start`. Padding counts as part of the key.
    #[inline(always)]
    pub(crate) fn end<D: Digits>(self, key: D, start: usize) -> Option<usize> {
        let mut at = start + self.fixed;
        let delimiter = match self.ending {
            Ending::None => return Some(at),
            Ending::Length(length) => return Some(at + length.of(key.byte(at - 1))),
            Ending::Delimiter(delimiter) => delimiter,
        };
        loop {
            if let Some(place) = delimiter.place_in(key.word_at(at)) {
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
        // The top bit of each byte says whether it is one.
        let marks = match self {
            Self::Byte(delimiter) => {
                // Adding 0x7f carries into the top bit of a byte unless its low bits are all zero.
                let differences = word ^ u64::from_ne_bytes([delimiter; 8]);
                !(((differences & LOW_BITS) + LOW_BITS) | differences)
            }
            Self::Other => {
                return word.to_be_bytes().iter().position(|byte| !byte.is_ascii_alphanumeric());
            }
            Self::Low => !word,
            Self::High => word,
        } & !LOW_BITS;
        (marks != 0).then(|| marks.leading_zeros() as usize / 8)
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

    /// The oldest format version that can hold them.
    pub(crate) fn version(&self) -> u8 {
        self.0.iter().map(|field| field.version()).max().unwrap_or(1)
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.0.len() as u8);
        for field in &self.0 {
            put_varint(out, field.fixed as u64);
            match field.ending {
                Ending::None => out.push(0),
                Ending::Delimiter(Delimiter::Byte(byte)) => out.extend([1, byte]),
                Ending::Delimiter(Delimiter::Other) => out.push(2),
                Ending::Delimiter(Delimiter::Low) => out.push(3),
                Ending::Delimiter(Delimiter::High) => out.push(4),
                Ending::Length(Length { half_bytes, bias }) => {
                    out.extend([5, half_bytes].into_iter().chain(bias.to_le_bytes()))
                }
            }
        }
    }

    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let fields = (0..bytes.size(MAX_FIELDS)?).map(|_| {
            let fixed = bytes.size(MAX_KEY_LEN)?;
            let ending = match bytes.byte()? {
                0 => Ending::None,
                1 => Ending::Delimiter(Delimiter::Byte(bytes.byte()?)),
                2 => Ending::Delimiter(Delimiter::Other),
                3 => Ending::Delimiter(Delimiter::Low),
                4 => Ending::Delimiter(Delimiter::High),
                5 if fixed > 0 => Ending::Length(Length {
                    half_bytes: bytes.byte()?,
                    bias: i16::from_le_bytes(bytes.array()?),
                }),
                _ => return None,
            };
            Some(Field { fixed, ending })
        });
        fields.collect::<Option<_>>().map(Self)
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = format!("{} byte{}", self.fixed, if self.fixed == 1 { "" } else { "s" });
        let lead = if self.fixed == 0 { String::new() } else { format!("{bytes} and ") };
        let delimiter = match self.ending {
            Ending::None => return f.write_str(&bytes),
            Ending::Length(_) => return write!(f, "{lead}as many as the last says"),
            Ending::Delimiter(delimiter) => delimiter,
        };
        match delimiter {
            Delimiter::Byte(byte) => write!(f, "{lead}up to '{}'", byte.escape_ascii()),
            Delimiter::Other => write!(f, "{lead}up to a byte that is no letter or digit"),
            Delimiter::Low => write!(f, "{lead}up to a byte below 128"),
            Delimiter::High => write!(f, "{lead}up to a byte above 127"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Finds a field's end in a key that is padded with zeros.
    type Plain = Box<dyn Fn(&[u8]) -> Option<usize>>;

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
            keys.extend([0, 3, b'a', 0xff].map(|byte| [&keys[at][..], &[byte]].concat()));
        }
        keys.sort();
        let delimited = |delimiter, is_one: fn(&u8) -> bool| -> (Field, Plain) {
            let end = move |key: &[u8]| key[1..].iter().position(is_one).map(|at| at + 2);
            (Field::delimited(1, delimiter), Box::new(end))
        };
        let with_length = |half_bytes, bias, of: fn(usize) -> usize| -> (Field, Plain) {
            let end = move |key: &[u8]| Some(1 + of(key[0].into()));
            (Field::with_length(0, Length { half_bytes, bias }), Box::new(end))
        };
        for (field, plain_end) in [
            (Field::of_len(1).unwrap(), Box::new(|_: &[u8]| Some(1usize)) as Plain),
            delimited(Delimiter::Byte(0), |&byte| byte == 0),
            delimited(Delimiter::Byte(0xff), |&byte| byte == 0xff),
            delimited(Delimiter::Other, |&byte| byte != b'a'),
            delimited(Delimiter::Low, |&byte| byte < 128),
            delimited(Delimiter::High, |&byte| byte > 127),
            with_length(2, -1, |byte| byte.max(1) - 1),
            with_length(1, 2, |byte| byte / 2 + 2),
        ] {
            let fields = Fields(vec![field; 2]);
            let mut stored = Vec::new();
            fields.write(&mut stored);
            assert_eq!(Fields::read(&mut Cursor(&stored)).as_ref(), Some(&fields));
            for key in &keys {
                assert_eq!(fields.end(&key[..], 1), plain_end(&[&key[..], &[0; 4]].concat()));
            }
            assert!(keys.iter().map(|key| fields.cut(&key[..], 2).word_at(0)).is_sorted());
        }
    }
}
