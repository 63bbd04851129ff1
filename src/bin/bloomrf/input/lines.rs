//! Text files as people save them, a line at a time.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8};

use super::{Source, utf16};

/// Room for a range between two of the longest keys, in hex.
pub const MAX_LINE: usize = 4 * bloomrf::MAX_KEY_LEN + 64;

const BUFFER: usize = 1 << 16;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// Whether there is nothing but white space, of any script.
pub fn is_blank(bytes: &[u8]) -> bool {
    let rest = bytes.trim_ascii_start();
    !rest.first().is_some_and(u8::is_ascii)
        && str::from_utf8(rest).is_ok_and(|text| text.trim_start().is_empty())
}

/// The lines of UTF-8 or UTF-16 text, ended by LF, CRLF or CR. Empty lines are passed over.
pub struct Lines {
    name: String,
    source: BufReader<Box<dyn Read>>,
    line: Vec<u8>,
    number: u64,
    after_cr: bool,
}

/// A text file as UTF-8.
fn decoded(path: &Path) -> Result<BufReader<Box<dyn Read>>> {
    let (mut file, mut head) = (Source::open(path)?, Vec::new());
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
    Ok(BufReader::with_capacity(BUFFER, source))
}

/// The whole lines at the start of a text file, and then all of the file. It waits for those lines.
pub fn with_head(path: &Path) -> Result<(Vec<u8>, Box<dyn Read>)> {
    let (mut source, mut head) = (decoded(path)?, Vec::new());
    // An error is left for the reader of the lines, who knows in which it lies.
    let error = source.by_ref().take(MAX_LINE as u64).read_to_end(&mut head).err();
    let last_end = head.iter().rposition(|byte| b"\r\n".contains(byte));
    let whole = head[..last_end.filter(|_| head.len() == MAX_LINE).unwrap_or(head.len())].to_vec();
    Ok((whole, Box::new(Cursor::new(head).chain(Failing(error)).chain(source))))
}

/// Gives its error, if it has one, and else no bytes.
struct Failing(Option<io::Error>);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self::of(path, decoded(path)?))
    }

    /// As [`with_head`], for a reader that looks ahead.
    pub fn with_head(path: &Path) -> Result<(Vec<u8>, Self)> {
        let (head, source) = with_head(path)?;
        Ok((head, Self::of(path, BufReader::with_capacity(BUFFER, source))))
    }

    fn of(path: &Path, source: BufReader<Box<dyn Read>>) -> Self {
        Self { name: super::name(path), source, line: Vec::new(), number: 0, after_cr: false }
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
        let rest = self.source.buffer().trim_ascii_start();
        let next = String::from_utf8_lossy(&rest[..rest.len().min(4)]).chars().next();
        next.is_none_or(char::is_whitespace)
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
