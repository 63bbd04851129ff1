//! One key, as it is written on a line.

use std::num::{IntErrorKind, ParseIntError};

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

/// An optional `0x` and pairs of digits. `0x` alone is the empty key.
pub fn hex(field: &[u8]) -> Result<Vec<u8>> {
    let digits = text(field)?.trim();
    ensure!(!digits.is_empty(), "a key is missing; write the empty key as 0x");
    let digits = digits.strip_prefix("0x").or_else(|| digits.strip_prefix("0X")).unwrap_or(digits);
    hex::decode(digits).map_err(|error| {
        anyhow!("{} is not hex: {}", quoted(field), error.to_string().to_lowercase())
    })
}

/// A line of queries: a key, or the two ends of a range.
pub fn range(line: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    let mut fields = line.split(|&byte| byte == b'\t');
    let ends = (fields.next().unwrap_or_default(), fields.next());
    ensure!(
        fields.next().is_none(),
        "{} has more than one tab: expected KEY or LOW<TAB>HIGH",
        quoted(line)
    );
    Ok(ends)
}

/// A numeric key. White space round it is ignored.
pub trait Number: for<'a> OrderedKey<Ref<'a> = Self> + Copy + 'static {
    fn parse(field: &[u8], notation: &mut Notation) -> Result<Self>;

    /// In the filter's order.
    fn is_above(self, other: Self) -> bool;
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl Number for $type {
            fn parse(field: &[u8], notation: &mut Notation) -> Result<Self> {
                notation.plain(text(field)?.trim(), true)?.parse().map_err(|error: ParseIntError| match error.kind() {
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
                let text = notation.plain(text(field)?.trim(), false)?;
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
