//! What a policy remembers of each column family's last files.
//!
//! It steers the size and the plan of the next filter, so a wrong or lost memory never costs a key.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::bridge::ffi::Table;
use crate::Settings;
use crate::fitted::Precedent;

/// A policy is not told when a family is gone, so it forgets all but the most recently written.
const MOST_FAMILIES: usize = 256;

#[derive(Default)]
pub(super) struct History(Mutex<VecDeque<(FamilyId, FamilyHistory)>>);

/// A family's database and name. It starts afresh when its settings change.
#[derive(PartialEq)]
struct FamilyId(usize, Vec<u8>, Settings);

/// By level, since the files of one have groups of like sizes. A file that is written for ingestion
/// has the level -1. Clones share their memory.
#[derive(Clone, Default)]
pub(super) struct FamilyHistory(Arc<Mutex<BTreeMap<i32, LastFiles>>>);

#[derive(Default)]
pub(super) struct LastFiles {
    pub(super) flush: Option<Flush>,
    pub(super) precedents: Precedents,
}

/// A file that no compaction wrote.
#[derive(Clone)]
pub(super) struct Flush {
    /// In byte order.
    pub(super) least: Vec<u8>,
    pub(super) greatest: Vec<u8>,
    /// Its keys lie all above those of the flush before it, or all below.
    pub(super) lies_apart: bool,
}

#[derive(Default)]
pub(super) struct Precedents {
    pub(super) usual: Precedent,
    pub(super) lean: Precedent,
}

pub(super) fn new_history() -> Box<History> {
    Box::default()
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl History {
    pub(super) fn of(&self, table: Table, family: &[u8], settings: Settings) -> FamilyHistory {
        let (id, mut all) = (FamilyId(table.database, family.to_vec(), settings), locked(&self.0));
        let known = all.iter().position(|(other, _)| *other == id).and_then(|at| all.remove(at));
        let history = known.map(|(_, history)| history).unwrap_or_default();
        all.push_front((id, history.clone()));
        all.truncate(MOST_FAMILIES);
        history
    }
}

impl FamilyHistory {
    /// For a new builder. It takes the precedents away, so one that runs beside it makes its own plans.
    pub(super) fn take(&self, level: i32) -> LastFiles {
        let mut levels = locked(&self.0);
        let last = levels.entry(level).or_default();
        LastFiles { flush: last.flush.clone(), precedents: std::mem::take(&mut last.precedents) }
    }

    pub(super) fn put_back(&self, level: i32, LastFiles { flush, precedents }: LastFiles) {
        let mut levels = locked(&self.0);
        let last = levels.entry(level).or_default();
        *last = LastFiles { flush: flush.or(last.flush.take()), precedents };
    }
}
