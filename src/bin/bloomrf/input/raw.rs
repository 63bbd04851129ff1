//! Binary files of little-endian numbers.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

/// A file in pieces, each of which is freed once its keys have been taken.
pub struct Raw {
    chunks: Vec<Vec<u8>>,
    len: u64,
}

impl Raw {
    fn read(path: &Path) -> Result<Self> {
        let (mut file, mut raw) = (super::open(path)?, Self { chunks: Vec::new(), len: 0 });
        loop {
            let mut chunk = Vec::with_capacity(1 << 20);
            match file.by_ref().take(1 << 20).read_to_end(&mut chunk) {
                Ok(0) => return Ok(raw),
                len => raw.len += len.with_context(|| super::name(path))? as u64,
            }
            raw.chunks.push(chunk);
        }
    }

    fn head(&self) -> &[u8] {
        self.chunks.first().map_or(&[], Vec::as_slice)
    }

    /// The bytes of a key, if the file is a count and then that many keys.
    fn sosd_width(&self) -> Option<usize> {
        let count = number(self.head().get(..8)?);
        [8, 4].into_iter().find(|&width| count.checked_mul(width as u64) == Some(self.len - 8))
    }

    fn numbers(self, width: usize) -> impl Iterator<Item = u64> {
        self.chunks.into_iter().flat_map(move |chunk| {
            (0..chunk.len() / width).map(move |at| number(&chunk[at * width..][..width]))
        })
    }

    /// Refuses a file that is plainly something else.
    fn check(&self, is_float: bool) -> Result<()> {
        let head = self.head();
        let ascends = |width: usize| head[8..].chunks_exact(width).map(number).is_sorted();
        if let Some(width) = self.sosd_width().filter(|&width| self.len > 8 && ascends(width)) {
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
    let (raw, name) = (Raw::read(path)?, super::name(path));
    if let (Err(cause), false) = (raw.check(is_float), trusted) {
        ensure!(
            raw.len.is_multiple_of(8),
            "{name}: its {} bytes are not a multiple of 8, and {cause}",
            raw.len
        );
        bail!("{name}: {cause}; or --format plain, if every 8 bytes are a key");
    }
    ensure!(
        raw.len.is_multiple_of(8),
        "{name}: its {} bytes are not a multiple of 8, so it does not hold raw keys",
        raw.len
    );
    Ok(raw.numbers(8))
}

pub fn sosd(path: &Path) -> Result<impl Iterator<Item = u64> + use<>> {
    let raw = Raw::read(path)?;
    let width = raw.sosd_width().with_context(|| {
        format!(
            "{}: not an SOSD file: its first 8 bytes do not count the keys after them",
            super::name(path)
        )
    })?;
    Ok(raw.numbers(width).skip(8 / width))
}
