//! Answering RocksDB from a borrowed filter block.

use super::bridge::ffi::{Screening, Verdict};
use super::guarded;
use super::seek::{Seek, start_of};
use crate::cpu::with_fast_bits;
use crate::fitted::{self, Fitted, Prepared, ROUND};
use crate::format::block::Block;
use crate::format::body::Body;
use crate::structure::{SharedRange, Structure};

/// `None` is a block that failed validation, and answers "maybe".
pub(super) struct BlockReader<'a>(Option<Block<'a>>);

pub(super) fn claims_block(bytes: &[u8]) -> bool {
    Block::claims(bytes)
}

pub(super) fn open_block(bytes: &[u8]) -> Box<BlockReader<'_>> {
    Box::new(BlockReader(guarded(None, || Block::read(bytes).ok())))
}

impl BlockReader<'_> {
    pub(super) fn is_readable(&self) -> bool {
        self.0.is_some()
    }

    /// Its place among the partitions of its file, if it says.
    pub(super) fn number(&self) -> Option<u64> {
        self.0.as_ref()?.number
    }

    /// The first step of a lookup. RocksDB asks for whole keys and extracted prefixes in the same way.
    #[inline(always)]
    pub(super) fn screen(&self, key: &[u8]) -> Screening {
        let Some(block) = &self.0 else { return Screening::Final };
        guarded(Screening::Final, || {
            with_fast_bits(
                #[inline(always)]
                || match &block.body.structure {
                    Structure::Fitted(fitted) => block.screen(fitted, key, fitted.prepare(key)),
                    _ => Screening::of_whole_answer(block.answer(key)),
                },
            )
        })
    }

    /// The same for up to [`ROUND`] keys, with overlapping cache misses.
    pub(super) fn screen_each<'k>(
        &self,
        key: impl Fn(usize) -> &'k [u8],
        screenings: &mut [Screening],
    ) {
        let screened = self.0.as_ref().is_some_and(|block| {
            guarded(false, || {
                with_fast_bits(
                    #[inline(always)]
                    || block.screen_each(&key, screenings),
                );
                true
            })
        });
        if !screened {
            screenings.fill(Screening::Final);
        }
    }

    /// Whether a key that has passed the screen also passes the other layers.
    pub(super) fn confirm(&self, key: &[u8]) -> bool {
        let Some(Block { body, memory, .. }) = &self.0 else { return true };
        guarded(true, || body.structure.answer_key(*memory, key))
    }

    /// Starts loading what a seek to `target` will read. A seek within a group waits for two layers
    /// in turn, and so gains even if it follows at once.
    #[inline(always)]
    pub(super) fn prefetch(&self, target: &[u8], is_only_for_groups: bool) {
        if let Some(Block {
            body: Body { structure: Structure::Fitted(fitted), .. }, memory, ..
        }) = &self.0
            && (fitted.has_windows() || !is_only_for_groups)
        {
            guarded((), || fitted.prefetch_seek(memory, start_of(target)));
        }
    }

    /// A placeholder replaces the contents of `out`.
    #[inline(always)]
    pub(super) fn seek<'k>(&self, seek: impl FnOnce() -> Seek<'k>, out: &mut Vec<u8>) -> Verdict {
        let Some(block) = &self.0 else { return Verdict::Unreadable };
        guarded(
            Verdict::Maybe,
            #[inline(always)]
            || block.seek(seek(), out),
        )
    }
}

impl Screening {
    fn of_whole_answer(may_hold: bool) -> Self {
        if may_hold { Self::Final } else { Self::Absent }
    }
}

impl Block<'_> {
    #[inline(always)]
    fn may_hold_prefix(&self, key: &[u8]) -> bool {
        match &self.extracted {
            Some(prefixes) => prefixes.may_hold(key),
            None => false,
        }
    }

    /// The paper's layouts answer in one step.
    #[inline(never)]
    fn answer(&self, key: &[u8]) -> bool {
        self.may_hold_prefix(key) || self.body.structure.answer_key(self.memory, key)
    }

    #[inline(always)]
    fn screen(&self, fitted: &Fitted, key: &[u8], prepared: Prepared) -> Screening {
        if self.may_hold_prefix(key) {
            Screening::Final
        } else if !fitted.screens(self.memory, key, prepared) {
            Screening::Absent
        } else if fitted.screens_sharply(prepared) {
            Screening::Sharp
        } else {
            Screening::Blunt
        }
    }

    #[inline(always)]
    fn screen_each<'k>(&self, key: &impl Fn(usize) -> &'k [u8], screenings: &mut [Screening]) {
        let structure = &self.body.structure;
        let Structure::Fitted(fitted) = structure else {
            let answers = &mut [true; ROUND][..screenings.len()];
            structure.answer_all(self.memory, |index| structure.key_query(key(index)), answers);
            for (index, screening) in screenings.iter_mut().enumerate() {
                *screening =
                    Screening::of_whole_answer(answers[index] || self.may_hold_prefix(key(index)));
            }
            return;
        };
        let all = &mut [Prepared::default(); ROUND][..screenings.len()];
        for (index, prepared) in all.iter_mut().enumerate() {
            *prepared = fitted.prepare(key(index));
            fitted.prefetch(self.memory, key(index), *prepared);
        }
        for (index, screening) in screenings.iter_mut().enumerate() {
            *screening = self.screen(fitted, key(index), all[index]);
        }
    }
}

/// Whether the range of a seek is empty in each of up to [`ROUND`] whole filters, with overlapping
/// cache misses. A filter that cannot be asked so has no answer.
pub(super) fn are_empty<'a>(
    count: usize,
    reader: impl Fn(usize) -> Option<&'a BlockReader<'a>>,
    seek: &Seek<'a>,
) -> [Option<bool>; ROUND] {
    let lookup = |index: usize| match &reader(index)?.0 {
        Some(Block {
            body: Body { structure: structure @ Structure::Fitted(fitted), .. },
            memory,
            whole_keys: true,
            ..
        }) => Some((fitted, *memory, structure)),
        _ => None,
    };
    guarded([None; ROUND], || {
        let (mut answers, range) = ([true; ROUND], SharedRange::new(seek.range()));
        fitted::answer_round(
            #[inline(always)]
            |index| {
                let (fitted, memory, structure) = lookup(index)?;
                Some((fitted, memory, range.query(structure)))
            },
            &mut answers[..count],
        );
        std::array::from_fn(|index| {
            (index < count && lookup(index).is_some()).then_some(!answers[index])
        })
    })
}

/// Asks a block about two keys in every way that RocksDB can. For the fuzzer.
#[cfg(fuzzing)]
pub fn probe_block(bytes: &[u8], low: &[u8], high: &[u8]) {
    use std::ops::Bound::{Excluded, Included, Unbounded};

    use super::seek::{Partition, Prefix};
    use crate::filter::Way;
    let reader = open_block(bytes);
    let mut screenings = [Screening::Absent; 2];
    reader.screen_each(|index| [low, high][index], &mut screenings);
    let singly = [low, high].map(|key| (reader.screen(key), reader.confirm(key)));
    let is_all_maybe =
        screenings == [Screening::Final; 2] && singly == [(Screening::Final, true); 2];
    assert!(reader.is_readable() || is_all_maybe);
    for case in 0..96 {
        let (way, target, limit) =
            if case & 1 == 0 { (Way::Up, low, high) } else { (Way::Down, high, low) };
        let seek = Seek {
            target: Included(target),
            limit: [Included(limit), Excluded(limit), Unbounded][case / 32],
            way,
            is_backward: case & 2 != 0,
            is_in_level: case & 4 != 0,
            may_defer: true,
            may_rest: true,
            prefix: (case & 16 != 0)
                .then(|| Prefix { bytes: &target[..target.len() / 2], ends_scan: case & 4 != 0 }),
            is_empty: None,
            partition: (case & 8 != 0)
                .then_some(Partition { has_stray_prefixes: false, after: None }),
        };
        std::hint::black_box(are_empty(1, |_| Some(&reader), &seek));
        assert!(
            reader.is_readable() != (reader.seek(|| seek, &mut Vec::new()) == Verdict::Unreadable)
        );
    }
}
