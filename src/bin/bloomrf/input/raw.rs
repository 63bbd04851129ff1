//! Binary files of little-endian numbers.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::{Limit, MAX_KEYS, Source};

const RULE: &str = "a binary key file holds at most 2^31 keys, as a filter does";

const WORDS_LIMIT: Limit = Limit { bytes: 8 * MAX_KEYS, rule: RULE };
const SOSD_LIMIT: Limit = Limit { bytes: 8 + 8 * MAX_KEYS, rule: RULE };

const NOT_SOSD: &str = "not an SOSD file: its first 8 bytes do not count the keys after them";

const CHUNK: usize = 1 << 20;

/// A file in pieces, each of which is freed once its keys have been taken.
struct Raw {
    source: Source,
    limit: Limit,
    chunks: Vec<Vec<u8>>,
    /// The bytes that have been read.
    len: u64,
}

impl Raw {
    /// Reads only the first piece, so that a wrong file can be refused at once.
    fn start(source: Source, limit: Limit) -> Result<Self> {
        limit.check(source.least_len())?;
        let mut raw = Self { source, limit, chunks: Vec::new(), len: 0 };
        raw.read_chunk()?;
        Ok(raw)
    }

    /// Says whether there was another piece.
    fn read_chunk(&mut self) -> Result<bool> {
        let mut chunk = Vec::with_capacity(CHUNK);
        let len = self.source.by_ref().take(CHUNK as u64).read_to_end(&mut chunk)?;
        self.len += len as u64;
        self.limit.check(self.len)?;
        self.chunks.push(chunk);
        Ok(len > 0)
    }

    fn head(&self) -> &[u8] {
        &self.chunks[0]
    }

    /// The size of the whole file, if that is known before the rest is read.
    fn known_len(&self) -> Option<u64> {
        (self.head().len() < CHUNK).then_some(self.len).or(self.source.exact_len())
    }

    fn sosd_count(&self) -> Option<u64> {
        self.head().get(..8).map(number)
    }

    /// The bytes of a key, if a file of `len` bytes is a count and then that many keys.
    fn sosd_width(&self, len: u64) -> Option<usize> {
        let (count, rest) = (self.sosd_count()?, len.checked_sub(8)?);
        [8, 4].into_iter().find(|&width| count.checked_mul(width as u64) == Some(rest))
    }

    fn numbers(self, width: usize) -> impl Iterator<Item = u64> {
        self.chunks.into_iter().flat_map(move |chunk| {
            (0..chunk.len() / width).map(move |at| number(&chunk[at * width..][..width]))
        })
    }

    /// Refuses a file of `len` bytes that holds no whole words or, unless it is `trusted`, is plainly
    /// something else.
    fn check_words(&self, len: u64, is_float: bool, trusted: bool) -> Result<()> {
        match (self.check_looks(len, is_float), len.is_multiple_of(8)) {
            (Err(cause), false) if !trusted => {
                bail!("its {len} bytes are not a multiple of 8, and {cause}")
            }
            (Err(cause), true) if !trusted => {
                bail!("{cause}; or --format plain, if every 8 bytes are a key")
            }
            (_, false) => {
                bail!("its {len} bytes are not a multiple of 8, so it does not hold raw keys")
            }
            (_, true) => Ok(()),
        }
    }

    fn check_looks(&self, len: u64, is_float: bool) -> Result<()> {
        let head = self.head();
        let ascends = |width: usize| head[8..].chunks_exact(width).map(number).is_sorted();
        if let Some(width) = self.sosd_width(len).filter(|&width| len > 8 && ascends(width)) {
            bail!(
                "it looks like an SOSD file, a count and then {}-bit keys: use --type sosd",
                8 * width
            );
        }
        ensure!(!is_text(head), "it is text: use --type u64, i64, f64 or text");
        ensure!(!head.starts_with(b"\x93NUMPY"), "it is a NumPy file: write it with tofile()");
        let tiny = head.chunks_exact(8).filter(|key| f64::from_bits(number(key)).is_subnormal());
        ensure!(
            !is_float || tiny.count() <= head.len() / 16,
            "it holds integers: use --type u64le"
        );
        Ok(())
    }
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn is_text(head: &[u8]) -> bool {
    let is_plain =
        |c: char| c != char::REPLACEMENT_CHARACTER && (!c.is_control() || c.is_whitespace());
    let reads = |encoding: &'static encoding_rs::Encoding| {
        let text = encoding.decode(head).0;
        // The head may end within a character.
        let mut characters =
            text.strip_suffix(char::REPLACEMENT_CHARACTER).unwrap_or(&text).chars();
        text.contains(['\n', '\r']) && characters.all(is_plain)
    };
    reads(encoding_rs::UTF_8) || super::utf16::guess(head).is_some_and(reads)
}

/// The 8-byte words of a file. Unless it is `trusted`, it must not look like anything else.
pub fn words(
    path: &Path,
    is_float: bool,
    trusted: bool,
) -> Result<impl Iterator<Item = u64> + use<>> {
    let source = Source::open(path)?;
    let read = || {
        let mut raw = Raw::start(source, WORDS_LIMIT)?;
        raw.known_len().map_or(Ok(()), |len| raw.check_words(len, is_float, trusted))?;
        while raw.read_chunk()? {}
        raw.check_words(raw.len, is_float, trusted)?;
        anyhow::Ok(raw.numbers(8))
    };
    read().with_context(|| super::name(path))
}

pub fn sosd(path: &Path) -> Result<impl Iterator<Item = u64> + use<>> {
    let source = Source::open(path)?;
    let read = || {
        let mut raw = Raw::start(source, SOSD_LIMIT)?;
        let count = raw.sosd_count().context(NOT_SOSD)?;
        ensure!(raw.known_len().is_none_or(|len| raw.sosd_width(len).is_some()), NOT_SOSD);
        ensure!(count <= MAX_KEYS, "its first 8 bytes count {count} keys, and {RULE}");
        while raw.len <= 8 + 8 * count && raw.read_chunk()? {}
        let width = raw.sosd_width(raw.len).context(NOT_SOSD)?;
        Ok(raw.numbers(width).skip(8 / width))
    };
    read().with_context(|| super::name(path))
}
