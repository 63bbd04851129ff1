//! What only reads format versions 1 and 2.
//!
//! Both have one section. Their memory is the words of all hashed layers, then the window layer,
//! and then the exact layer.

mod strides;

use super::Fitted;
use super::exact::{Exact, MAX_PIECES};
use super::fields::{Fields, MAX_FIELDS};
use super::fork::Node;
use super::groups::Grouping;
use super::labels::{Label, Labels, MAX_LABEL_BITS};
use super::points::Points;
use super::prefixes::{Depth, MAX_PREFIX_LAYERS, PrefixLayer};
use super::section::{MAX_OFFSET, Section};
use super::windows::Windows;
use crate::MAX_KEY_LEN;
use crate::bits::Cursor;
use crate::filter::MAX_BYTES;
use crate::filter::ribbon::Ribbon;
use crate::key::digits::Digits;
use strides::Strides;

/// The end of a section whose header does not give one.
pub(super) const TO_THE_END: usize = usize::MAX;

/// The flags of version 2.
const WINDOWS: u8 = 1;
const POINT_LAYERS: u8 = 2;

/// What only version 1 has. For any later version it is the default, which changes no answer.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Version1 {
    /// Its prefix layers.
    pub(super) strides: Option<Strides>,
    leaves_keys_out: bool,
}

impl Version1 {
    /// Whether the hashed layers lack some keys: version 1 leaves out those of lossless pieces. Then
    /// they may only be asked about what the exact layer has placed in another piece.
    #[inline(always)]
    pub(super) fn hashes_lack_keys(&self) -> bool {
        self.leaves_keys_out
    }

    /// Whether a range passes its prefix layers, in a filter whose shortest key has `min_len` bytes.
    #[inline(always)]
    pub(super) fn passes<D: Digits>(&self, memory: &[u8], min_len: usize, low: D, high: D) -> bool {
        self.strides.is_none_or(|strides| strides.range(memory, min_len, low, high))
    }
}

/// Reads all that follows the lengths of the keys.
pub(super) fn read_layers(fitted: &mut Fitted, bytes: &mut Cursor<'_>, version: u8) -> Option<()> {
    let (max_len, words) = (fitted.max_len, bytes.size(MAX_BYTES as usize / 7)?);
    let common = bytes.size(max_len.saturating_sub(8))?;
    let (stored, pieces) = (bytes.size(common)?, bytes.size(MAX_PIECES)?);
    let mut section = Section {
        exact: Exact { common, stored, pieces, max_len, label_bits: 0 },
        windows_at: 8 * words,
        exact_at: 8 * words,
        end: TO_THE_END,
        ..Section::default()
    };
    let mut is_layered = true;
    if version == 1 {
        fitted.version_1.leaves_keys_out = bytes.size(pieces)? > 0;
        fitted.version_1.strides = Strides::read(bytes, max_len)?;
    } else {
        is_layered = read_version_2(&mut section, bytes)? & POINT_LAYERS != 0;
    }
    fitted.points = Points::read(bytes, is_layered)?;
    let ends = section.prefixes.iter().map(|layer| layer.set.end());
    let used = ends
        .chain(fitted.version_1.strides.map(|strides| strides.end()))
        .fold(fitted.points.end(), u64::max);
    fitted.root = Node::Section(section);
    (used <= words as u64).then_some(())
}

/// Returns the flags.
fn read_version_2(section: &mut Section, bytes: &mut Cursor<'_>) -> Option<u8> {
    section.fields = Fields::read(bytes)?;
    section.grouping = Grouping::read(bytes, &section.fields)?;
    if let Some(grouping) = section.grouping {
        section.exact.label_bits = bytes.byte().filter(|&bits| bits <= MAX_LABEL_BITS)?;
        section.exact.max_len = bytes.size(section.exact.max_len)?;
        section.labels = hash_of_group(&section.fields, grouping, section.exact.label_bits);
    }
    let prefixes = (0..bytes.size(MAX_PREFIX_LAYERS)?).map(|_| {
        let depth = Depth::At { fields: bytes.size(MAX_FIELDS)?, bytes: bytes.size(MAX_KEY_LEN)? };
        Some(PrefixLayer { depth, set: Ribbon::read(bytes)? })
    });
    section.prefixes = prefixes.collect::<Option<_>>()?;
    let flags = bytes.byte().filter(|flags| flags & !(WINDOWS | POINT_LAYERS) == 0)?;
    if flags & WINDOWS != 0 {
        section.exact_at += bytes.size(MAX_OFFSET - section.windows_at)?;
        section.windows = Some(Windows::read(bytes, section.exact.pieces)?);
    }
    Some(flags)
}

/// In version 2, a cell is followed by nothing but `bits` bits of a hash of the whole group.
fn hash_of_group(fields: &Fields, grouping: Grouping, bits: u8) -> Labels {
    let further = fields.0[grouping.ordered..grouping.fields].iter();
    let further = further.map(|&field| Label { field, order: None, hash_bits: 0 }).collect();
    let mut labels = Labels { hash_bits: 0, further };
    *labels.further.last_mut().map_or(&mut labels.hash_bits, |last| &mut last.hash_bits) = bits;
    labels
}
