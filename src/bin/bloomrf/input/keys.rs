//! Key files.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use bloomrf::{Error, MAX_KEY_LEN};
use clap::ValueEnum;

use super::records::{Content, Format};
use super::{FormatFlags, Notation, Number, Serials, fields, raw};
use crate::flags::{Usage, require};
use crate::key_set::KeySet;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum KeyType {
    /// An unsigned integer a line
    U64,
    /// A signed integer a line
    I64,
    /// A float a line
    F64,
    /// A string a line; spaces are part of it
    Text,
    /// A byte string a line, in hex
    Hex,
    /// Raw little-endian unsigned integers, 8 bytes each
    U64le,
    /// Raw little-endian floats, 8 bytes each
    F64le,
    /// A file of the SOSD benchmark: a count, then unsigned integers of 32 or 64 bits
    Sosd,
}

impl KeyType {
    /// One key of a query, as [`Keys::ordered`] gives it.
    pub fn ordered(self, field: &[u8], notation: &mut Notation) -> Result<Vec<u8>> {
        Ok(match self {
            Self::U64 | Self::U64le | Self::Sosd => u64::parse(field, notation)?.word().to_vec(),
            Self::I64 => i64::parse(field, notation)?.word().to_vec(),
            Self::F64 | Self::F64le => f64::parse(field, notation)?.word().to_vec(),
            Self::Text => field.to_vec(),
            Self::Hex => fields::hex(field)?,
        })
    }
}

/// Keys, read as they are taken.
pub type Stream<K> = Box<dyn Iterator<Item = Result<K>>>;

/// The keys of a file, in its order.
pub enum Keys {
    U64(Stream<u64>),
    I64(Stream<i64>),
    F64(Stream<f64>),
    Text(Stream<String>),
    Bytes(Stream<Vec<u8>>),
    U64Pairs(Stream<(u64, u64)>),
    I64Pairs(Stream<(i64, i64)>),
    F64Pairs(Stream<(f64, f64)>),
}

impl Keys {
    pub fn read(path: &Path, key_type: KeyType, flags: &FormatFlags) -> Result<Self> {
        use KeyType::{F64, F64le, Hex, I64, Sosd, Text, U64, U64le};
        let trusted = flags.format == Some(Format::Plain);
        let is_raw = matches!(key_type, U64le | F64le | Sosd);
        require(
            !is_raw
                || flags.column.is_empty()
                    && flags.delimiter.is_none()
                    && (trusted || flags.format.is_none()),
            "a binary --type has no --column or --delimiter, and no --format but plain",
        )?;
        Ok(match (key_type, flags.column.len()) {
            (U64, 2) => Self::U64Pairs(numbers(path, key_type, flags, pair)?),
            (I64, 2) => Self::I64Pairs(numbers(path, key_type, flags, pair)?),
            (F64, 2) => Self::F64Pairs(numbers(path, key_type, flags, pair)?),
            (_, 2..) => {
                bail!(Usage("--column takes one column, or two of type u64, i64 or f64".into()))
            }
            (U64, _) => Self::U64(numbers(path, key_type, flags, number)?),
            (I64, _) => Self::I64(numbers(path, key_type, flags, number)?),
            (F64, _) => Self::F64(numbers(path, key_type, flags, number)?),
            (Text, _) => Self::Text(flags.read(
                path,
                key_type,
                Content::Keys,
                Box::new(|fields, _| string(fields[0])),
            )?),
            (Hex, _) => Self::Bytes(flags.read(
                path,
                key_type,
                Content::Keys,
                Box::new(|fields, _| within_limit(fields::hex(fields[0])?)),
            )?),
            (U64le, _) => Self::U64(Box::new(raw::words(path, false, trusted)?.map(Ok))),
            (F64le, _) => {
                Self::F64(Box::new(raw::words(path, true, trusted)?.map(f64::from_bits).map(Ok)))
            }
            (Sosd, _) => Self::U64(Box::new(raw::sosd(path)?.map(Ok))),
        })
    }

    /// Numbers become eight bytes of the same order, as an application would store them.
    pub fn ordered(self) -> Result<KeySet> {
        fn set<K, B: AsRef<[u8]>>(keys: Stream<K>, bytes: fn(K) -> B) -> Result<KeySet> {
            keys.map(|key| key.map(bytes)).collect()
        }
        fn both<K: Word>((first, second): (K, K)) -> Vec<u8> {
            [first.word(), second.word()].concat()
        }
        match self {
            Self::U64(keys) => set(keys, Word::word),
            Self::I64(keys) => set(keys, Word::word),
            Self::F64(keys) => set(keys, Word::word),
            Self::Text(keys) => keys.collect(),
            Self::Bytes(keys) => keys.collect(),
            Self::U64Pairs(keys) => set(keys, both),
            Self::I64Pairs(keys) => set(keys, both),
            Self::F64Pairs(keys) => set(keys, both),
        }
    }
}

/// A number that has eight bytes of the same order.
pub trait Word: Number {
    fn word(self) -> [u8; 8];
}

const SIGN: u64 = 1 << 63;

impl Word for u64 {
    fn word(self) -> [u8; 8] {
        self.to_be_bytes()
    }
}

impl Word for i64 {
    fn word(self) -> [u8; 8] {
        (self as u64 ^ SIGN).word()
    }
}

impl Word for f64 {
    fn word(self) -> [u8; 8] {
        (if self < 0.0 { !self.to_bits() } else { self.to_bits() | SIGN }).word()
    }
}

fn within_limit<K: AsRef<[u8]>>(key: K) -> Result<K> {
    ensure!(key.as_ref().len() <= MAX_KEY_LEN, Error::KeyTooLong(key.as_ref().len()));
    Ok(key)
}

fn numbers<K: 'static>(
    path: &Path,
    key_type: KeyType,
    flags: &FormatFlags,
    parse: fn(&[&[u8]], &mut Notation) -> Result<K>,
) -> Result<Stream<K>> {
    let serials = Serials::new(path, flags);
    let keys = flags.read(path, key_type, Content::Keys, serials.watch(Box::new(parse)))?;
    // A reader that stops at an error does not come to this.
    let end = std::iter::once(serials).filter_map(|serials| {
        serials.finish();
        None
    });
    Ok(Box::new(keys.chain(end)))
}

fn number<K: Number>(fields: &[&[u8]], notation: &mut Notation) -> Result<K> {
    K::parse(fields[0], notation)
}

fn pair<K: Number>(fields: &[&[u8]], notation: &mut Notation) -> Result<(K, K)> {
    Ok((K::parse(fields[0], notation)?, K::parse(fields[1], notation)?))
}

fn string(field: &[u8]) -> Result<String> {
    ensure!(
        !field.contains(&b'\t'),
        "{} holds a tab, which a query would read as a range: use --type hex",
        fields::quoted(field)
    );
    Ok(within_limit(fields::text(field)?)?.to_owned())
}
