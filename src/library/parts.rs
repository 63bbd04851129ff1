//! The atomic words of an online filter, in one part or several.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::Storage;
use super::sketch::Sketch;
use crate::budget::Budget;
use crate::building;
use crate::filter::layer::Layer;
use crate::filter::memory::Memory;
use crate::format::file::{MAX_LATER, Place, Resumption};
use crate::key::KeyType;
use crate::structure::Structure;
use crate::tune::model::keys_from_fill;
use crate::{Error, Settings};

/// Each part that a filter grows is for this many times the keys of the last, and has this many
/// more bits a key. The parts' rates then add up to a small multiple of the first one's.
const GROWTH: u64 = 4;
const MORE_BITS: f64 = 3.0;

/// The atomic words of an [`OnlineFilter`](crate::OnlineFilter).
#[derive(Debug)]
pub struct Online {
    first: Part,
    /// Filled in order, and never emptied, so a lookup needs no lock to go through them.
    later: Box<[OnceLock<Box<Part>>]>,
    /// The part that takes inserts; 0 is the first.
    open: AtomicUsize,
    /// Held while a part is added.
    adding: Mutex<()>,
    pub(super) sketch: Sketch,
    growth: Option<(u64, Settings)>,
}

#[derive(Debug)]
pub(super) struct Part {
    pub(super) structure: Structure,
    words: Box<[AtomicU64]>,
    /// How many more keys it is for. Only a filter that grows counts them.
    room: AtomicU64,
}

impl Storage for Online {
    type Memory = [AtomicU64];

    #[inline(always)]
    fn memory(&self, _: &Place) -> &[AtomicU64] {
        &self.first.words
    }

    #[inline(always)]
    fn later<'a>(&'a self, _: &'a Place, index: usize) -> Option<(&'a Structure, &'a [AtomicU64])> {
        self.later.get(index)?.get().map(|part| (&part.structure, &*part.words))
    }

    fn sketch(&self) -> Option<Vec<u8>> {
        Some(self.sketch.registers())
    }
}

impl Part {
    fn new(structure: Structure) -> Self {
        let words = (0..structure.words().unwrap_or(0)).map(|_| AtomicU64::new(0)).collect();
        Self { structure, words, room: AtomicU64::new(u64::MAX) }
    }

    /// Says whether any of the bits is new.
    #[inline(always)]
    pub(super) fn set(&self, index: usize, bits: u64) -> bool {
        // Reading first keeps the line shared among cores when the bits are set already.
        let is_new = self.words[index].load(Ordering::Relaxed) & bits != bits;
        if is_new {
            self.words[index].fetch_or(bits, Ordering::Relaxed);
        }
        is_new
    }

    pub(super) fn memory(&self) -> &[AtomicU64] {
        &self.words
    }

    /// The layers that count its entries, and the bits of their keys.
    pub(super) fn layers(&self) -> (&[Layer], u8) {
        match &self.structure {
            Structure::Paper(paper) => (&paper.stack.layers, paper.coding.domain()),
            Structure::Strings(strings) => (std::slice::from_ref(&strings.points), 64),
            Structure::Fitted(_) => (&[], 64),
        }
    }

    /// How many evenly spread entries would fill it as much as it is. Crowded ones share bits.
    pub(super) fn entries(&self) -> f64 {
        let (layers, domain) = self.layers();
        let Some(bottom) = layers.last() else { return 0.0 };
        let words = &self.words[bottom.segment.start as usize..][..bottom.segment.words as usize];
        let ones = words.iter().map(|word| u64::from(word.load(Ordering::Relaxed).count_ones()));
        keys_from_fill(layers, domain, ones.sum())
    }
}

/// The layout of an online filter's first part, or of one that it grows.
pub(super) fn layout(
    key_type: KeyType,
    (keys, settings): (u64, &Settings),
    grown: u32,
) -> Result<(u64, Structure), Error> {
    let keys = GROWTH
        .checked_pow(grown)
        .and_then(|factor| keys.checked_mul(factor))
        .ok_or(Error::TooLarge)?;
    let settings = settings
        .with_bits_per_key((settings.bits_per_key() + MORE_BITS * f64::from(grown)).min(128.0))?;
    let budget = Budget::new(keys, &settings)?;
    Ok((keys, building::online_layout(key_type, keys, budget, &settings)))
}

impl Online {
    pub(super) fn new(structure: Structure, growth: Option<(u64, Settings)>) -> Self {
        let first = Part::new(structure);
        first.room.store(growth.map_or(u64::MAX, |(keys, _)| keys), Ordering::Relaxed);
        Self {
            sketch: Sketch::new(8 * first.words.len() as u64),
            first,
            later: (0..MAX_LATER).map(|_| OnceLock::new()).collect(),
            open: AtomicUsize::new(0),
            adding: Mutex::new(()),
            growth,
        }
    }

    pub(super) fn parts(&self) -> impl Iterator<Item = &Part> {
        std::iter::once(&self.first)
            .chain(self.later.iter().map_while(|slot| slot.get().map(|part| &**part)))
    }

    #[inline(always)]
    pub(super) fn open_part(&self) -> &Part {
        let later = self.open.load(Ordering::Acquire).checked_sub(1);
        later.and_then(|index| self.later[index].get()).map_or(&self.first, |part| part)
    }

    pub(super) fn resumption(&self) -> Resumption {
        Resumption { sketch: self.sketch.registers(), growth: self.growth }
    }

    /// The part of this layout and its number, which is added if there is none.
    fn part_for(&self, structure: &Structure) -> Result<(usize, &Part), Error> {
        let _alone = self.adding.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = self.parts().enumerate().find(|(_, part)| part.structure == *structure)
        {
            return Ok(found);
        }
        let number = self.parts().count();
        let slot = self.later.get(number - 1).ok_or(Error::TooLarge)?;
        Ok((number, slot.get_or_init(|| Box::new(Part::new(structure.clone())))))
    }

    /// Makes the part of this layout take the inserts.
    pub(super) fn open(&self, structure: &Structure) -> Result<(), Error> {
        self.open.store(self.part_for(structure)?.0, Ordering::Release);
        Ok(())
    }

    /// Sets the bits of `memory` in the part of its layout.
    pub(super) fn absorb<M: Memory + ?Sized>(
        &self,
        structure: &Structure,
        memory: &M,
    ) -> Result<(), Error> {
        let (_, part) = self.part_for(structure)?;
        (0..part.words.len()).for_each(|index| _ = part.set(index, memory.word(index)));
        Ok(())
    }

    /// Counts a key that was new to `part`. `hash` is the key's.
    #[inline]
    pub(super) fn count(&self, part: &Part, hash: u64, key_type: KeyType) {
        /// Counting one key in this many keeps threads from meeting at the counter. A filter for
        /// under 256 times as many counts them all, as it would be off by more than a sixteenth.
        const STRIDE: u64 = 16;
        let Some((planned, _)) = self.growth else { return };
        let step = if planned < 256 * STRIDE { 1 } else { STRIDE };
        if (hash >> 32).is_multiple_of(step) {
            // Every thread that finds it full waits for the next part, or it would overfill this one.
            let take = |room: u64| Some(room.saturating_sub(step));
            let room = part.room.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take);
            if room.is_ok_and(|room| room <= step) && !self.make_room(key_type, Some(part)) {
                part.room.store(u64::MAX, Ordering::Relaxed);
            }
        }
    }

    /// Opens the first grown part that has room, after any that is `full`. False past the limit on
    /// a filter's size: the open part then goes on filling.
    #[cold]
    pub(super) fn make_room(&self, key_type: KeyType, full: Option<&Part>) -> bool {
        let Some((planned, settings)) = &self.growth else { return false };
        let mut layouts =
            (0..).map_while(|grown| layout(key_type, (*planned, settings), grown).ok());
        if let Some(full) = full {
            layouts.find(|(_, structure)| *structure == full.structure);
        }
        let entries_a_key = if key_type.second.is_some() { 2.0 } else { 1.0 };
        for (keys, structure) in layouts {
            let Ok((number, part)) = self.part_for(&structure) else { break };
            let room = keys.saturating_sub((part.entries() / entries_a_key) as u64);
            if part.room.fetch_min(room, Ordering::Relaxed).min(room) > 0 {
                self.open.store(number, Ordering::Release);
                return true;
            }
        }
        false
    }
}

/// A copy with every key whose insert has returned.
impl Clone for Online {
    fn clone(&self) -> Self {
        let copy = |part: &Part| Part {
            structure: part.structure.clone(),
            words: part
                .words
                .iter()
                .map(|word| AtomicU64::new(word.load(Ordering::Relaxed)))
                .collect(),
            room: AtomicU64::new(part.room.load(Ordering::Relaxed).max(1)),
        };
        // Read first, so that the part that it names is among those copied.
        let open = AtomicUsize::new(self.open.load(Ordering::Acquire));
        let mut later: Vec<_> =
            self.parts().skip(1).map(|part| Box::new(copy(part)).into()).collect();
        later.resize_with(MAX_LATER, OnceLock::new);
        let sketch = Sketch::new(8 * self.first.words.len() as u64);
        sketch.unite(&self.sketch.registers());
        Self {
            first: copy(&self.first),
            later: later.into(),
            open,
            adding: Mutex::new(()),
            sketch,
            growth: self.growth,
        }
    }
}
