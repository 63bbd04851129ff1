//! The bytes that can end a part of a text.

/// A delimiter is *weak* if it also occurs within names, versions and ids.
pub(super) const WEAK_DELIMITERS: &[u8] = b".- ";

pub(super) fn is_delimiter(byte: u8) -> bool {
    byte.is_ascii() && !byte.is_ascii_alphanumeric()
}

/// How many of some bytes are text: valid UTF-8 with no control byte.
pub(super) fn text_len(bytes: &[u8]) -> usize {
    let printable = bytes.split(u8::is_ascii_control).next().unwrap_or_default();
    printable.utf8_chunks().next().map_or(0, |chunk| chunk.valid().len())
}

/// The text at the start of some bytes, with the byte that ends it. What follows that is binary, and
/// holds any byte by chance.
pub(super) fn text_of(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(text_len(bytes) + 1)]
}
