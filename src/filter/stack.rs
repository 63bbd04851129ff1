//! Layers over 64-bit keys, and the paper's two-path range walk.

use super::bits::mask;
use super::layer::Layer;
use super::memory::Memory;
use super::{BATCH, Query};

/// The most layers of one stack.
pub(crate) const MAX_LAYERS: usize = 64;

/// Layers in descending order of level.
///
/// `seed` stands for whatever lies above the 64 bits: zero for a number, a hash for a long key.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Stack {
    pub(crate) layers: Vec<Layer>,
}

impl Stack {
    /// The words that the layers occupy, counted from the start of the filter's memory.
    pub(crate) fn words(&self) -> u64 {
        let end = |layer: &Layer| u64::from(layer.segment.start) + u64::from(layer.segment.words);
        self.layers.iter().map(end).max().unwrap_or(0)
    }

    #[inline(always)]
    pub(crate) fn insert(&self, seed: u64, key: u64, mut set: impl FnMut(usize, u32)) {
        for layer in &self.layers {
            layer.insert(seed, key, &mut set);
        }
    }

    #[inline(always)]
    pub(crate) fn point<M: Memory + ?Sized>(&self, memory: &M, seed: u64, key: u64) -> bool {
        self.layers.iter().all(|layer| layer.covers(memory, seed, key))
    }

    #[inline(always)]
    pub(crate) fn range<M: Memory + ?Sized>(&self, memory: &M, seed: u64, low: u64, high: u64) -> bool {
        for (depth, layer) in self.layers.iter().enumerate() {
            if !is_covering(layer, low, high) {
                return walk(&self.layers[depth..], memory, seed, low, high);
            }
            if !layer.covers(memory, seed, low) {
                return false;
            }
        }
        true
    }

    /// Takes a batch down one layer at a time: the loads of a layer are independent, and the
    /// survivors are gathered without a branch.
    #[inline(always)]
    pub(crate) fn answer_all<'a, M: Memory + ?Sized>(
        &self,
        memory: &M,
        query: impl Fn(usize) -> Query<'a>,
        answers: &mut [bool],
    ) {
        let mut alive = [(0, 0, 0); BATCH];
        for (round, answers) in answers.chunks_mut(BATCH).enumerate() {
            let mut count = 0;
            for (place, answer) in answers.iter_mut().enumerate() {
                *answer = false;
                match query(round * BATCH + place) {
                    Query::Words(low, high) => {
                        alive[count % BATCH] = (low, high, place);
                        count += 1;
                    }
                    Query::Empty => {}
                    Query::Key(_) | Query::Span(..) => *answer = true,
                }
            }
            for (depth, layer) in self.layers.iter().enumerate() {
                for &(low, ..) in &alive[..count] {
                    layer.prefetch(memory, 0, low);
                }
                for index in 0..std::mem::take(&mut count) {
                    let (low, high, place) = alive[index % BATCH];
                    if is_covering(layer, low, high) {
                        alive[count % BATCH] = (low, high, place);
                        count += usize::from(layer.covers(memory, 0, low));
                    } else {
                        answers[place] = walk(&self.layers[depth..], memory, 0, low, high);
                    }
                }
                if count == 0 {
                    break;
                }
            }
            for &(.., place) in &alive[..count] {
                answers[place] = true;
            }
        }
    }
}

/// Whether one interval of the layer holds the range and more.
#[inline(always)]
fn is_covering(layer: &Layer, low: u64, high: u64) -> bool {
    let inside = mask(layer.level.into());
    low ^ high <= inside && high.wrapping_sub(low) != inside
}

/// Tests the intervals that lie inside the range, and follows those that hold one of its ends.
///
/// Once the paths have split, each has one ragged end, so this recurses at most once.
fn walk<M: Memory + ?Sized>(layers: &[Layer], memory: &M, seed: u64, mut low: u64, mut high: u64) -> bool {
    for (depth, layer) in layers.iter().enumerate() {
        if is_covering(layer, low, high) {
            if layer.covers(memory, seed, low) {
                continue;
            }
            return false;
        }
        let inside = mask(layer.level.into());
        let (ragged_low, ragged_high) = (low & inside != 0, high & inside != inside);
        let first = (low >> layer.level) + u64::from(ragged_low);
        let last = (high >> layer.level) - u64::from(ragged_high);
        if first <= last && layer.any(memory, seed, first, last) {
            return true;
        }
        let left = ragged_low && layer.covers(memory, seed, low);
        let right = ragged_high && layer.covers(memory, seed, high);
        match (left, right) {
            (false, false) => return false,
            (true, false) => high = low | inside,
            (true, true) if walk(&layers[depth + 1..], memory, seed, low, low | inside) => return true,
            (_, true) => low = high & !inside,
        }
    }
    true
}
