//! The `fitted` layout: layers that are placed from the keys themselves.
//!
//! The [`points`] layer holds the hashes of all keys, and rejects absent keys however near. Ranges
//! are left to the other layers. Each [`section`] of the keys, mostly one table, has its own, and
//! [`fork`]s lead a query to its section.
//!
//! | layer | holds | rejects |
//! | --- | --- | --- |
//! | [`exact`] | the occupied cells of the key space, or of its leading [`fields`], with [`labels`] for further fields | whatever lies far from all keys, and absent groups |
//! | [`windows`] | the place of each key within its group | ranges within a stored group |
//! | [`prefixes`] | the hashes of prefixes that end at one kind of place | absent prefixes, however near |
//!
//! The first two keep order, and so give the best [`bounds`]. A query is "maybe" only if every layer
//! lets it pass, so any layer but the exact one may be missing. [`plan`] chooses the layers and
//! their sizes, and [`write`] builds what it chose. `docs/fitting.md` has a glossary, and follows
//! one example through.

mod batch;
mod bounds;
mod cells;
mod describe;
mod exact;
mod fields;
mod fork;
mod gauge;
mod groups;
mod header;
mod labels;
mod legacy;
mod lookup;
pub(crate) mod plan;
mod points;
#[cfg(feature = "plugin")]
mod prefetch;
mod prefixes;
mod ruler;
#[cfg(feature = "plugin")]
mod screen;
mod section;
mod shape;
mod survey;
mod windows;
mod write;

#[cfg(feature = "plugin")]
pub(crate) use batch::{ROUND, answer_round};
use exact::OnlyPiece;
use fork::Node;
use legacy::Version1;
pub(crate) use plan::{Hint, Precedent};
pub(crate) use points::Points;
#[cfg(feature = "plugin")]
pub(crate) use screen::Prepared;
pub(crate) use write::build;

/// Each layer knows where it lies in the filter's memory.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Fitted {
    pub(crate) min_len: usize,
    pub(crate) max_len: usize,
    points: Points,
    root: Node,
    version_1: Version1,
    /// Not stored: [`attach`](Self::attach) takes it from the memory.
    only_piece: Option<OnlyPiece>,
}

impl Fitted {
    /// Whether every key is eight bytes long, so that queries can be words.
    #[inline(always)]
    pub(crate) fn holds_words(&self) -> bool {
        self.min_len == 8 && self.max_len == 8
    }
}
