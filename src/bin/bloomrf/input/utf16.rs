//! Reading UTF-16 as UTF-8.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE};

/// The UTF-16 that text with no byte-order mark is in, if it is in one: the first unit is a Latin
/// character, and so has a zero byte, which no other text has.
pub fn guess(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Yields all text before a malformed unit, and then an error.
pub struct Decoded<R> {
    source: BufReader<R>,
    decoder: Decoder,
    ended: bool,
    malformed: bool,
}

impl<R: Read> Decoded<R> {
    pub fn new(source: R, encoding: &'static Encoding) -> Self {
        Self {
            source: BufReader::new(source),
            decoder: encoding.new_decoder_without_bom_handling(),
            ended: false,
            malformed: false,
        }
    }
}

impl<R: Read> Read for Decoded<R> {
    /// `out` must have room for one character.
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !self.malformed {
            if self.ended {
                return Ok(0);
            }
            let units = self.source.fill_buf()?;
            self.ended = units.is_empty();
            let (result, read, written) =
                self.decoder.decode_to_utf8_without_replacement(units, out, self.ended);
            self.source.consume(read);
            self.malformed = matches!(result, DecoderResult::Malformed(..));
            if written > 0 {
                return Ok(written);
            }
        }
        Err(io::Error::new(io::ErrorKind::InvalidData, "the text is not valid UTF-16"))
    }
}
