//! The bytes of a file or of standard input, unpacked, and what is known of their number before they are read.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, ensure};

/// The most bytes in the header of a Zstandard frame.
const ZSTD_HEADER: u64 = 18;

pub struct Source {
    bytes: Box<dyn Read>,
    /// It has at least so many bytes. Of a pipe that may be 0.
    least_len: u64,
    is_len_exact: bool,
}

/// The most bytes that some kind of file has.
#[derive(Clone, Copy)]
pub struct Limit {
    pub bytes: u64,
    /// The limit as the user knows it.
    pub rule: &'static str,
}

impl Limit {
    pub fn check(self, least_len: u64) -> Result<()> {
        ensure!(
            least_len <= self.bytes,
            "it is too large, with {least_len} bytes or more: {}",
            self.rule
        );
        Ok(())
    }
}

impl Source {
    /// Gzip and Zstandard are told by their first bytes.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || match super::is_standard(path) {
            true => standard_input(),
            false => File::open(path),
        };
        open().and_then(Self::of).with_context(|| super::name(path))
    }

    fn of(mut file: File) -> io::Result<Self> {
        let stored_len = remaining_len(&mut file);
        // A query of one character may wait for its answer, so read no more than needed to tell.
        let mut head = Vec::new();
        (&file).take(2).read_to_end(&mut head)?;
        if matches!(head[..], [0x1f, 0x8b] | [0x28, 0xb5] | [0x50, 0x2a]) {
            (&file).take(2).read_to_end(&mut head)?;
        }
        // Packing adds less than a hundredth to bytes that it cannot shrink.
        let mut least_len = stored_len.unwrap_or(0) / 100 * 99;
        let bytes: Box<dyn Read> = match head[..] {
            [0x1f, 0x8b, 8, 0..32] => {
                Box::new(flate2::read::MultiGzDecoder::new(Cursor::new(head).chain(file)))
            }
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50, 0x2a, 0x4d, 0x18] => {
                (&file).take(ZSTD_HEADER - 4).read_to_end(&mut head)?;
                let declared = zstd::zstd_safe::get_frame_content_size(&head);
                least_len = least_len.max(declared.ok().flatten().unwrap_or(0));
                Box::new(zstd::Decoder::new(Cursor::new(head).chain(file))?)
            }
            _ => {
                return Ok(Self {
                    bytes: Box::new(Cursor::new(head).chain(file)),
                    least_len: stored_len.unwrap_or(0),
                    is_len_exact: stored_len.is_some(),
                });
            }
        };
        Ok(Self { bytes, least_len, is_len_exact: false })
    }

    pub fn least_len(&self) -> u64 {
        self.least_len
    }

    pub fn exact_len(&self) -> Option<u64> {
        self.is_len_exact.then_some(self.least_len)
    }
}

impl Read for Source {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(out)
    }
}

/// As a file, which can tell its size if the shell has redirected one.
fn standard_input() -> io::Result<File> {
    #[cfg(not(windows))]
    let owned = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let owned = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    owned.map(File::from)
}

/// Pipes and devices have no size, and the files of `/proc` give theirs as 0.
fn remaining_len(file: &mut File) -> Option<u64> {
    let len = file.metadata().ok().filter(|data| data.is_file() && data.len() > 0)?.len();
    len.checked_sub(file.stream_position().ok()?)
}
