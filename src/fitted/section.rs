//! The layers that answer ranges for keys of one form.

use super::exact::Exact;
use super::fields::Fields;
use super::groups::Grouping;
use super::labels::Labels;
use super::prefixes::PrefixLayer;
use super::windows::Windows;
use crate::filter::MAX_BYTES;
use crate::key::digits::Digits;

/// No layer lies further into the memory than this.
pub(super) const MAX_OFFSET: usize = 2 * MAX_BYTES as usize - 1;

/// A section answers any query truly for its own keys, whatever other keys the filter has.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Section {
    pub(super) fields: Fields,
    /// What the exact layer holds of a key, unless that is all of it.
    pub(super) grouping: Option<Grouping>,
    pub(super) labels: Labels,
    pub(super) exact: Exact,
    pub(super) windows: Option<Windows>,
    /// Those of shorter prefixes come first.
    pub(super) prefixes: Vec<PrefixLayer>,
    /// Where the window layer starts in the filter's memory. The exact layer follows it.
    pub(super) windows_at: usize,
    pub(super) exact_at: usize,
    pub(super) end: usize,
}

impl Section {
    #[inline(always)]
    pub(super) fn window_memory<'a>(&self, memory: &'a [u8]) -> &'a [u8] {
        memory.get(self.windows_at..self.exact_at).unwrap_or_default()
    }

    /// It runs on to the end of the memory, so that few reads come near the end of a slice.
    #[inline(always)]
    pub(super) fn exact_memory<'a>(&self, memory: &'a [u8]) -> &'a [u8] {
        memory.get(self.exact_at..).unwrap_or_default()
    }

    /// The length, up to `limit`, of a prefix of `key` that no stored key has, if one is known.
    #[inline(always)]
    pub(super) fn absent_prefix<D: Digits>(
        &self,
        memory: &[u8],
        key: D,
        limit: usize,
    ) -> Option<usize> {
        key.with_bytes(
            #[inline(always)]
            |bytes| {
                let fixed = &bytes[..bytes.len().min(limit)];
                // A closure would be compiled without the processor's bit count.
                for layer in &self.prefixes {
                    if let Some(len) = layer.absent(memory, &self.fields, fixed) {
                        return Some(len);
                    }
                }
                None
            },
        )
    }
}
