//! The stored description of the layers.

use super::exact::{Exact, OnlyPiece, TABLE_BYTES};
use super::fields::Fields;
use super::groups::{Grouping, MAX_HASH_BITS};
use super::prefixes::{MAX_PREFIX_LAYERS, PrefixLayer};
use super::strides::Strides;
use super::windows::Windows;
use super::{Fitted, Points};
use crate::MAX_KEY_LEN;
use crate::bits::{Cursor, put_varint};
use crate::filter::MAX_BYTES;
use crate::filter::ribbon::Ribbon;
use crate::filter::stack::Stack;

const WINDOWS: u8 = 1;
const POINT_LAYERS: u8 = 2;

impl Fitted {
    /// Writes version 2.
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        debug_assert!(self.strides.is_none() && self.left_out == 0);
        let Exact { common, stored, pieces, max_len, hash_bits } = self.exact;
        for size in [self.min_len, self.max_len, self.words, common, stored, pieces] {
            put_varint(out, size as u64);
        }
        self.fields.write(out);
        out.push(self.grouping.map_or(0, |grouping| grouping.fields as u8));
        if let Some(grouping) = self.grouping {
            out.extend([grouping.ordered as u8, hash_bits]);
            put_varint(out, max_len as u64);
        }
        out.push(self.prefixes.len() as u8);
        self.prefixes.iter().for_each(|layer| layer.write(out));
        let layers = matches!(self.points, Points::Layers(_));
        out.push(u8::from(self.windows.is_some()) * WINDOWS + u8::from(layers) * POINT_LAYERS);
        if let Some(windows) = &self.windows {
            put_varint(out, self.window_bytes as u64);
            windows.write(out);
        }
        match &self.points {
            Points::Set(set) => set.write(out),
            Points::Layers(stack) => stack.write(out),
        }
    }

    /// `None` if the description is cut short, or breaks a rule of the format.
    pub(crate) fn read(bytes: &mut Cursor<'_>, version: u8) -> Option<Self> {
        let (min_len, max_len) = (bytes.size(MAX_KEY_LEN)?, bytes.size(MAX_KEY_LEN)?);
        let words = bytes.size(MAX_BYTES as usize / 7)?;
        let common = bytes.size(max_len.saturating_sub(8))?;
        let (stored, pieces) = (bytes.size(common)?, bytes.size(MAX_BYTES as usize / 16)?);
        let exact = Exact { common, stored, pieces, max_len, hash_bits: 0 };
        let mut fitted = Self { min_len, max_len, words, exact, ..Self::default() };
        if version == 1 {
            fitted.left_out = bytes.size(pieces)?;
            fitted.strides = Strides::read(bytes, max_len)?;
            fitted.points = Points::Layers(Stack::read(bytes, 64)?);
        } else {
            fitted.read_layers(bytes)?;
        }
        let ends = fitted.prefixes.iter().map(|layer| layer.set.end());
        let used = ends
            .chain(fitted.strides.map(|strides| strides.end()))
            .fold(fitted.points.end(), u64::max);
        (min_len <= max_len && used <= words as u64).then_some(fitted)
    }

    fn read_layers(&mut self, bytes: &mut Cursor<'_>) -> Option<()> {
        self.fields = Fields::read(bytes)?;
        self.grouping = Grouping::read(bytes)?;
        if self.grouping.is_some() {
            self.exact.hash_bits = bytes.byte().filter(|&bits| bits <= MAX_HASH_BITS)?;
            self.exact.max_len = bytes.size(self.max_len)?;
        }
        let prefixes = (0..bytes.size(MAX_PREFIX_LAYERS)?).map(|_| PrefixLayer::read(bytes));
        self.prefixes = prefixes.collect::<Option<_>>()?;
        let flags = bytes.byte().filter(|flags| flags & !(WINDOWS | POINT_LAYERS) == 0)?;
        if flags & WINDOWS != 0 {
            self.window_bytes = bytes.size(2 * MAX_BYTES as usize - 1)?;
            self.windows = Some(Windows::read(bytes, self.exact.pieces)?);
        }
        self.points = match flags & POINT_LAYERS {
            0 => Points::Set(Ribbon::read(bytes)?),
            _ => Points::Layers(Stack::read(bytes, 64)?),
        };
        Some(())
    }

    /// Readies it for lookups in `memory`. False if it cannot describe a memory of that size.
    pub(crate) fn attach(&mut self, memory: &[u8]) -> bool {
        if self.holds_words() && self.grouping.is_none() {
            self.only_piece = OnlyPiece::read(&self.exact, self.exact_memory(memory), memory);
        }
        let tables = self.exact.stored as u64 + TABLE_BYTES as u64 * self.exact.pieces as u64;
        8 * self.words as u64 + self.window_bytes as u64 + tables <= memory.len() as u64
    }
}
