//! Key files.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bloomrf::{Error, MAX_KEY_LEN};
use clap::ValueEnum;

use super::{Lines, Number, fields};

#[derive(Clone, Copy, ValueEnum)]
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
}

/// The keys of a file, in its order.
pub enum Keys {
    U64(Vec<u64>),
    I64(Vec<i64>),
    F64(Vec<f64>),
    Text(Vec<String>),
    Bytes(Vec<Vec<u8>>),
}

impl Keys {
    pub fn read(path: &Path, key_type: KeyType) -> Result<Self> {
        Ok(match key_type {
            KeyType::U64 => Self::U64(trimmed(path, Number::parse)?),
            KeyType::I64 => Self::I64(trimmed(path, Number::parse)?),
            KeyType::F64 => Self::F64(trimmed(path, Number::parse)?),
            KeyType::Text => Self::Text(strings(path)?),
            KeyType::Hex => Self::Bytes(trimmed(path, |line| within_limit(fields::hex(line)?))?),
            KeyType::U64le => Self::U64(raw(path, u64::from_le_bytes)?),
            KeyType::F64le => Self::F64(raw(path, f64::from_le_bytes)?),
        })
    }
}

fn within_limit<K: AsRef<[u8]>>(key: K) -> Result<K> {
    ensure!(key.as_ref().len() <= MAX_KEY_LEN, Error::KeyTooLong(key.as_ref().len()));
    Ok(key)
}

/// Keys to which white space means nothing, so that a line of it is blank.
fn trimmed<K>(path: &Path, parse: impl Fn(&[u8]) -> Result<K>) -> Result<Vec<K>> {
    let mut keys = Vec::new();
    Lines::open(path)?.each(|line, _| {
        if !line.trim_ascii().is_empty() {
            keys.push(parse(line)?);
        }
        Ok(())
    })?;
    Ok(keys)
}

fn strings(path: &Path) -> Result<Vec<String>> {
    let mut keys = Vec::new();
    Lines::open(path)?.each(|line, _| {
        ensure!(
            !line.contains(&b'\t'),
            "{} holds a tab, which a query would read as a range: use --type hex",
            fields::quoted(line)
        );
        keys.push(within_limit(fields::text(line)?)?.to_owned());
        Ok(())
    })?;
    Ok(keys)
}

fn raw<K>(path: &Path, decode: fn([u8; 8]) -> K) -> Result<Vec<K>> {
    let mut bytes = Vec::new();
    super::open(path)?.read_to_end(&mut bytes).with_context(|| super::name(path))?;
    let (keys, rest) = bytes.as_chunks();
    ensure!(
        rest.is_empty(),
        "{}: its {} bytes are not a multiple of 8, so it does not hold raw keys",
        super::name(path),
        bytes.len()
    );
    Ok(keys.iter().copied().map(decode).collect())
}
