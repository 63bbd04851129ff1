//! One key, as it is written on a line.

use std::num::{IntErrorKind, ParseIntError};
use std::str::FromStr;

use anyhow::{Result, anyhow, ensure};
use bloomrf::OrderedKey;

use super::Notation;

/// The start of a field, for a message.
pub fn quoted(field: &[u8]) -> String {
    const SHOWN: usize = 40;
    let more = if field.len() > SHOWN { "..." } else { "" };
    format!("{:?}{more}", String::from_utf8_lossy(&field[..field.len().min(SHOWN)]))
}

pub fn text(field: &[u8]) -> Result<&str> {
    str::from_utf8(field)
        .map_err(|_| anyhow!("{} is not UTF-8: convert the file, or use hex keys", quoted(field)))
}

/// Whether it could be a header or a caption, and not a number.
pub fn is_words(field: &[u8]) -> bool {
    str::from_utf8(field).is_ok_and(|text| {
        let first = text.chars().find(|c| c.is_alphanumeric());
        !first.is_some_and(char::is_numeric) && !text.contains(char::is_control)
    })
}

/// A text without the quotes that a CSV or TSV file puts round it, if it has those.
pub fn unquoted_text(field: &[u8]) -> Option<Vec<u8>> {
    let (mut bytes, mut text) =
        (field.strip_prefix(b"\"")?.strip_suffix(b"\"")?.iter(), Vec::new());
    while let Some(&byte) = bytes.next() {
        // A quote within quotes is written twice.
        if byte == b'"' && bytes.next() != Some(&b'"') {
            return None;
        }
        text.push(byte);
    }
    Some(text)
}

/// A number or hex without the white space and the quotes round it, which cannot be part of it.
pub fn bare(field: &str) -> &str {
    let inner = field.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|inner| !inner.contains('"')).unwrap_or(field).trim()
}

/// An optional `0x` and pairs of digits. `0x` alone is the empty key.
pub fn hex(field: &[u8]) -> Result<Vec<u8>> {
    let digits = bare(text(field)?);
    ensure!(!digits.is_empty(), "a key is missing; write the empty key as 0x");
    let digits = digits.strip_prefix("0x").or_else(|| digits.strip_prefix("0X")).unwrap_or(digits);
    hex::decode(digits).map_err(|error| {
        anyhow!("{} is not hex: {}", quoted(field), error.to_string().to_lowercase())
    })
}

/// A numeric key. White space and quotes round it are ignored.
pub trait Number: for<'a> OrderedKey<Ref<'a> = Self> + Copy + FromStr + 'static {
    fn parse(field: &[u8], notation: &mut Notation) -> Result<Self>;

    /// In the filter's order.
    fn is_above(self, other: Self) -> bool;
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl Number for $type {
            fn parse(field: &[u8], notation: &mut Notation) -> Result<Self> {
                notation.plain(text(field)?, true)?.parse().map_err(|error: ParseIntError| match error.kind() {
                    IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => {
                        anyhow!("{} is out of range for {}", quoted(field), stringify!($type))
                    }
                    _ => anyhow!("{} is not a whole number of type {}, nor a date like 2024-03-20", quoted(field), stringify!($type)),
                })
            }

            fn is_above(self, other: Self) -> bool {
                self > other
            }
        }
    )*};
}

macro_rules! floats {
    ($($type:ty)*) => {$(
        impl Number for $type {
            fn parse(field: &[u8], notation: &mut Notation) -> Result<Self> {
                let text = notation.plain(text(field)?, false)?;
                let value: Self = text.parse().map_err(|_| anyhow!("{} is not a number like -1.5 or 2e-3, nor a date like 2024-03-20", quoted(field)))?;
                let overflowed = value.is_infinite() && text.contains(|c: char| c.is_ascii_digit());
                ensure!(!overflowed, "{} is out of range for {}", quoted(field), stringify!($type));
                Ok(value)
            }

            fn is_above(self, other: Self) -> bool {
                self > other || self.is_nan() && !other.is_nan()
            }
        }
    )*};
}

integers!(u8 u16 u32 u64 u128 i8 i16 i32 i64 i128);
floats!(f32 f64);
