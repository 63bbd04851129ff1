//! The `fitted` layout: layers that are placed from the keys themselves.
//!
//! | layer | holds | rejects |
//! | --- | --- | --- |
//! | [`exact`] | the occupied cells of the key space, or of its leading [`fields`] | whatever lies far from all keys |
//! | [`windows`] | the place of each key within its group | ranges within a stored group |
//! | [`prefixes`] | the hashes of prefixes that end at one place | absent groups, however near |
//! | [`points`] | the hashes of whole keys | absent keys, however near |
//!
//! The first two keep order, and so also give [`bounds`]. A query is "maybe" only if every layer
//! lets it pass, so any layer but the first may be missing. [`plan`] chooses the layers and their
//! sizes, and [`write`] builds what it chose. `docs/architecture.md` follows one example through.

mod batch;
mod bounds;
mod cells;
mod describe;
mod exact;
mod fields;
mod groups;
mod header;
mod lookup;
pub(crate) mod plan;
mod points;
#[cfg(feature = "plugin")]
mod prefetch;
mod prefixes;
mod ruler;
#[cfg(feature = "plugin")]
mod screen;
mod shape;
mod strides;
mod survey;
mod windows;
mod write;

#[cfg(feature = "plugin")]
pub(crate) use batch::{ROUND, answer_round};
use exact::{Exact, OnlyPiece};
use fields::Fields;
use groups::Grouping;
pub(crate) use points::Points;
use prefixes::PrefixLayer;
#[cfg(feature = "plugin")]
pub(crate) use screen::Prepared;
use strides::Strides;
use windows::Windows;
pub(crate) use write::build;

/// The filter's memory is `words` words of hashed layers, the window layer, and the exact layer.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Fitted {
    pub(crate) min_len: usize,
    pub(crate) max_len: usize,
    words: usize,
    fields: Fields,
    exact: Exact,
    grouping: Option<Grouping>,
    windows: Option<Windows>,
    window_bytes: usize,
    prefixes: Vec<PrefixLayer>,
    points: Points,
    /// Version 1 only: its prefix layers, and how many pieces' keys its hashed layers leave out.
    strides: Option<Strides>,
    left_out: usize,
    /// Not stored: [`attach`](Self::attach) takes it from the memory.
    only_piece: Option<OnlyPiece>,
}

impl Fitted {
    /// Whether every key is eight bytes long, so that queries can be words.
    #[inline(always)]
    pub(crate) fn holds_words(&self) -> bool {
        self.min_len == 8 && self.max_len == 8
    }

    #[inline(always)]
    fn window_memory<'a>(&self, memory: &'a [u8]) -> &'a [u8] {
        memory
            .get(8 * self.words..)
            .and_then(|rest| rest.get(..self.window_bytes))
            .unwrap_or_default()
    }

    #[inline(always)]
    fn exact_memory<'a>(&self, memory: &'a [u8]) -> &'a [u8] {
        memory.get(8 * self.words + self.window_bytes..).unwrap_or_default()
    }
}
