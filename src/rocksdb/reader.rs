//! Answering RocksDB from a borrowed filter block.

use super::bridge::ffi::Verdict;
use super::guarded;
use super::seek::Seek;
use crate::fitted::{self, ROUND};
use crate::format::block::Block;
use crate::format::body::Body;
use crate::structure::Structure;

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

    /// RocksDB asks for whole keys and extracted prefixes in the same way.
    #[inline]
    pub(super) fn may_contain(&self, key: &[u8]) -> bool {
        let Some(Block { body, memory, extracted, .. }) = &self.0 else { return true };
        guarded(true, || {
            body.structure.answer_key(*memory, key)
                || extracted.as_ref().is_some_and(|prefixes| prefixes.may_hold(key))
        })
    }

    pub(super) fn may_contain_each<'k>(
        &self,
        key: impl Fn(usize) -> &'k [u8],
        answers: &mut [bool],
    ) {
        let answered = self.0.as_ref().is_some_and(|Block { body, memory, extracted, .. }| {
            guarded(false, || {
                body.structure.answer_all(
                    *memory,
                    |index| body.structure.key_query(key(index)),
                    answers,
                );
                if let Some(prefixes) = extracted {
                    answers.iter_mut().enumerate().for_each(|(index, answer)| {
                        *answer = *answer || prefixes.may_hold(key(index))
                    });
                }
                true
            })
        });
        if !answered {
            answers.fill(true);
        }
    }

    /// A placeholder replaces the contents of `out`.
    #[inline(always)]
    pub(super) fn seek(&self, seek: &Seek<'_>, out: &mut Vec<u8>) -> Verdict {
        let Some(block) = &self.0 else { return Verdict::Unreadable };
        guarded(
            Verdict::Maybe,
            #[inline(always)]
            || block.seek(seek, out),
        )
    }
}

/// Whether the range of a seek is empty in each of up to [`ROUND`] whole filters, with overlapping
/// cache misses. A filter that cannot be asked so has no answer.
pub(super) fn are_empty<'a>(
    count: usize,
    reader: impl Fn(usize) -> &'a BlockReader<'a>,
    seek: &Seek<'a>,
) -> [Option<bool>; ROUND] {
    let lookup = |index: usize| match &reader(index).0 {
        Some(Block {
            body: Body { structure: structure @ Structure::Fitted(fitted), .. },
            memory,
            whole_keys: true,
            ..
        }) => Some((fitted, *memory, structure)),
        _ => None,
    };
    guarded([None; ROUND], || {
        let (mut answers, (low, high)) = ([true; ROUND], seek.range());
        fitted::answer_round(
            #[inline(always)]
            |index| {
                lookup(index).map(|(fitted, memory, structure)| {
                    (fitted, memory, structure.range_query(low, high))
                })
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
    let (reader, mut answers) = (open_block(bytes), [false; 2]);
    reader.may_contain_each(|index| [low, high][index], &mut answers);
    let singly = [reader.may_contain(low), reader.may_contain(high)];
    assert!(reader.is_readable() || answers == [true; 2] && singly == [true; 2]);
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
            partition: (case & 8 != 0).then_some(Partition { has_strays: false, after: None }),
        };
        std::hint::black_box(are_empty(1, |_| &reader, &seek));
        assert!(
            reader.is_readable() != (reader.seek(&seek, &mut Vec::new()) == Verdict::Unreadable)
        );
    }
}
