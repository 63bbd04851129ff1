//! Text files as people save them, a line at a time.

use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8};

use super::utf16;

/// Room for a range between two of the longest keys, in hex.
pub const MAX_LINE: usize = 4 * bloomrf::MAX_KEY_LEN + 64;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The lines of UTF-8 or UTF-16 text, ended by LF, CRLF or CR. Empty lines are passed over.
pub struct Lines {
    name: String,
    source: BufReader<Box<dyn Read>>,
    line: Vec<u8>,
    number: u64,
    after_cr: bool,
}

/// A text file as UTF-8.
pub fn decoded(path: &Path) -> Result<BufReader<Box<dyn Read>>> {
    let (mut file, mut head) = (super::open(path)?, Vec::new());
    file.by_ref().take(2).read_to_end(&mut head).with_context(|| super::name(path))?;
    let encoding = Encoding::for_bom(&head)
        .map(|(encoding, _)| encoding)
        .or_else(|| utf16::guess(&head))
        .unwrap_or(UTF_8);
    let whole = Cursor::new(head).chain(file);
    let source: Box<dyn Read> = if encoding == UTF_8 {
        Box::new(whole)
    } else {
        Box::new(utf16::Decoded::new(whole, encoding))
    };
    Ok(BufReader::with_capacity(1 << 16, source))
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self> {
        let (name, source) = (super::name(path), decoded(path)?);
        Ok(Self { name, source, line: Vec::new(), number: 0, after_cr: false })
    }

    /// What `parse` makes of the next line, or `None` at the end. Errors name the file and the line.
    pub fn parse<T>(&mut self, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<Option<T>> {
        let next = || {
            while self.advance()? {
                // Files that were joined with `cat` have a mark on later lines too.
                let line = self.line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&self.line);
                ensure!(
                    !line.contains(&0),
                    "a zero byte: this is not UTF-8 or UTF-16 text; for binary keys use --type hex, u64le or f64le"
                );
                if !line.is_empty() {
                    return parse(line).map(Some);
                }
            }
            Ok(None)
        };
        next().with_context(|| format!("{}, line {}", self.name, self.number))
    }

    /// Whether the next line may have to be waited for.
    pub fn may_wait(&self) -> bool {
        self.source.buffer().trim_ascii_start().is_empty()
    }

    /// Reads the next line, and says whether there was one.
    fn advance(&mut self) -> Result<bool> {
        self.line.clear();
        self.number += 1;
        loop {
            let bytes = self.source.fill_buf()?;
            if std::mem::take(&mut self.after_cr) && bytes.first() == Some(&b'\n') {
                self.source.consume(1);
                continue;
            }
            let end = bytes.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            let len = end.unwrap_or(bytes.len());
            self.line.extend_from_slice(&bytes[..len]);
            if self.line.len() > MAX_LINE {
                bail!("the line is too long: a key has at most {} bytes", bloomrf::MAX_KEY_LEN);
            }
            self.after_cr = bytes.get(len) == Some(&b'\r');
            self.source.consume(len + usize::from(end.is_some()));
            if end.is_some() || len == 0 {
                return Ok(end.is_some() || !self.line.is_empty());
            }
        }
    }
}
