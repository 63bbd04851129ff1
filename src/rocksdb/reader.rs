//! Answering RocksDB from a borrowed filter block.

use std::ops::Bound;

use super::bridge::ffi::{End, Verdict};
use super::guarded;
use crate::filter::Structure;
use crate::filter::fitted::{self, ROUND};
use crate::format::block::Block;
use crate::format::body::Body;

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

    /// RocksDB asks for whole keys and extracted prefixes in the same way.
    pub(super) fn may_contain(&self, key: &[u8]) -> bool {
        let Some(Block { body, memory, extracted, .. }) = &self.0 else { return true };
        guarded(true, || {
            body.structure.answer_key(memory, key)
                || extracted.is_some_and(|prefixes| prefixes.may_hold(key))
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

    /// A partition is asked because it is the first that can hold `low`. It can speak for the
    /// file only if the range also ends within it.
    pub(super) fn judge(&self, low: &[u8], high: &[u8], end: End, partitioned: bool) -> Verdict {
        let Some(block) = &self.0 else { return Verdict::Unreadable };
        if !block.whole_keys {
            return Verdict::NoWholeKeys;
        }
        if partitioned && (end == End::Unbounded || block.fence.is_none_or(|fence| high > fence)) {
            return Verdict::PartitionEdge;
        }
        let high = upper_bound(high, end);
        let structure = &block.body.structure;
        let maybe = guarded(true, || {
            structure.answer(block.memory, structure.range_query(Bound::Included(low), high))
        });
        if maybe { Verdict::Maybe } else { Verdict::Empty }
    }
}

fn upper_bound(high: &[u8], end: End) -> Bound<&[u8]> {
    match end {
        End::Included => Bound::Included(high),
        End::Excluded => Bound::Excluded(high),
        _ => Bound::Unbounded,
    }
}

/// [`BlockReader::judge`] for the whole filters of up to [`ROUND`] files, with overlapping misses.
pub(super) fn judge_each<'a>(
    count: usize,
    reader: impl Fn(usize) -> &'a BlockReader<'a>,
    low: &'a [u8],
    high: &'a [u8],
    end: End,
) -> [Verdict; ROUND] {
    let lookup = |index: usize| match &reader(index).0 {
        Some(Block {
            body: Body { structure: structure @ Structure::Fitted(fitted), .. },
            memory,
            whole_keys: true,
            ..
        }) => Some((fitted, *memory, structure)),
        _ => None,
    };
    guarded([Verdict::Maybe; ROUND], || {
        let mut answers = [true; ROUND];
        fitted::answer_round(
            #[inline(always)]
            |index| {
                lookup(index).map(|(fitted, memory, structure)| {
                    (
                        fitted,
                        memory,
                        structure.range_query(Bound::Included(low), upper_bound(high, end)),
                    )
                })
            },
            &mut answers[..count],
        );
        let mut verdicts = answers.map(|maybe| if maybe { Verdict::Maybe } else { Verdict::Empty });
        for index in (0..count).filter(|&index| lookup(index).is_none()) {
            verdicts[index] = reader(index).judge(low, high, end, false);
        }
        verdicts
    })
}

/// Asks a block about two keys in every way that RocksDB can. For the fuzzer.
#[cfg(fuzzing)]
pub fn probe_block(bytes: &[u8], low: &[u8], high: &[u8]) {
    let (reader, mut answers) = (open_block(bytes), [false; 2]);
    reader.may_contain_each(|index| [low, high][index], &mut answers);
    let singly = [reader.may_contain(low), reader.may_contain(high)];
    assert!(reader.is_readable() || answers == [true; 2] && singly == [true; 2]);
    for end in [End::Included, End::Excluded, End::Unbounded] {
        let verdicts = [
            judge_each(1, |_| &reader, low, high, end)[0],
            reader.judge(low, high, end, false),
            reader.judge(low, high, end, true),
        ];
        assert!(reader.is_readable() || verdicts == [Verdict::Unreadable; 3]);
    }
}
