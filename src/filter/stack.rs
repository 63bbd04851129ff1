//! Layers over 64-bit keys, and the paper's two-path range walk.

use std::fmt;

use super::layer::{Layer, MAX_REPLICAS, Segment};
use super::memory::Memory;
use super::{BATCH, Query};
use crate::bits::{Cursor, mask};

/// The most layers of one stack.
const MAX_LAYERS: usize = 64;

/// Layers in descending order of level.
///
/// `seed` stands for whatever lies above the 64 bits: zero for a number, a hash for a long key.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Stack {
    pub(crate) layers: Vec<Layer>,
}

/// Each layer's level, and its replicas if it has several.
impl fmt::Display for Stack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let levels = self.layers.iter().map(|Layer { level, replicas, .. }| match replicas {
            0 => format!("{level} exact"),
            1 => format!("{level}"),
            _ => format!("{level} x{replicas}"),
        });
        let plural = if self.layers.len() == 1 { "" } else { "s" };
        write!(f, "level{plural} {}", levels.collect::<Vec<_>>().join(", "))
    }
}

impl Stack {
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.layers.len() as u8);
        for layer in &self.layers {
            out.extend([layer.level, layer.word_bits, layer.replicas]);
            layer.segment.write(out);
        }
    }

    /// Reads layers over keys of `domain` bits.
    pub(crate) fn read(bytes: &mut Cursor<'_>, domain: u8) -> Option<Self> {
        let mut above = domain;
        let layers = (0..bytes.size(MAX_LAYERS)?).map(|_| {
            let [level, word_bits, replicas] = bytes.array()?;
            let layer = Layer { level, word_bits, replicas, segment: Segment::read(bytes)? };
            let descends = level < std::mem::replace(&mut above, level);
            let whole =
                || word_bits == 6 && 64 * u128::from(layer.segment.words) >= 1 << (domain - level);
            (descends
                && word_bits <= 6
                && replicas <= MAX_REPLICAS
                && (!layer.is_exact() || whole()))
            .then_some(layer)
        });
        Some(Self { layers: layers.collect::<Option<_>>()? })
    }

    /// The words that the layers occupy, counted from the start of the filter's memory.
    pub(crate) fn words(&self) -> u64 {
        let end = |layer: &Layer| u64::from(layer.segment.start) + u64::from(layer.segment.words);
        self.layers.iter().map(end).max().unwrap_or(0)
    }

    #[inline(always)]
    pub(crate) fn insert(&self, seed: u64, key: u64, mut set: impl FnMut(usize, u32)) {
        for layer in &self.layers {
            layer.bits(layer.entry(seed, key), &mut set);
        }
    }

    #[inline(always)]
    pub(crate) fn point<M: Memory + ?Sized>(&self, memory: &M, seed: u64, key: u64) -> bool {
        self.layers.iter().all(|layer| layer.covers(memory, seed, key))
    }

    #[inline(always)]
    pub(crate) fn range<M: Memory + ?Sized>(
        &self,
        memory: &M,
        seed: u64,
        low: u64,
        high: u64,
    ) -> bool {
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
fn walk<M: Memory + ?Sized>(
    layers: &[Layer],
    memory: &M,
    seed: u64,
    mut low: u64,
    mut high: u64,
) -> bool {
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
            (true, true) if walk(&layers[depth + 1..], memory, seed, low, low | inside) => {
                return true;
            }
            (_, true) => low = high & !inside,
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;
    use crate::filter::filler::Filler;

    /// Any stack that the format allows, and not only those that the advisor would choose.
    fn random_stack(rng: &mut SmallRng, domain: u8, words: u32) -> Stack {
        let (mut layers, mut level, mut start) = (Vec::new(), domain, 0);
        while level > 0 && (layers.is_empty() || rng.random_ratio(19, 20)) {
            level -= rng.random_range(1..=level.min(9));
            if layers.is_empty() && rng.random() {
                start = (1u32 << (domain - level)).div_ceil(64);
                layers.push(Layer::exact(level, Segment { start: 0, words: start }));
            } else {
                let segment = Segment { start: start + rng.random_range(0..2) * words, words };
                layers.push(Layer::hashed(
                    level,
                    rng.random_range(0..8),
                    rng.random_range(1..4),
                    segment,
                ));
            }
        }
        Stack { layers }
    }

    fn check(stack: &Stack, keys: &BTreeSet<u64>, ranges: &[(u64, u64)]) -> usize {
        let mut memory = vec![0; 8 * stack.words() as usize];
        for &layer in &stack.layers {
            Filler::fill(&mut memory, layer, keys.iter().map(|&key| (0, key)));
        }
        let mut answers = vec![true; ranges.len()];
        stack.answer_all(
            &memory[..],
            |index| Query::Words(ranges[index].0, ranges[index].1),
            &mut answers,
        );
        for (&(low, high), &maybe) in ranges.iter().zip(&answers) {
            assert!(
                maybe || keys.range(low..=high).next().is_none(),
                "{stack:?} lost a key in {low}..={high}"
            );
            assert_eq!(stack.range(&memory[..], 0, low, high), maybe);
            assert!(low != high || stack.point(&memory[..], 0, low) == maybe);
        }
        answers.iter().filter(|&&maybe| !maybe).count()
    }

    #[test]
    fn no_range_of_a_small_domain_loses_a_key() {
        let mut rng = SmallRng::seed_from_u64(3);
        let ranges: Vec<_> =
            (0..256).flat_map(|low| (low..256).map(move |high| (low, high))).collect();
        let round = |_| {
            let keys = (0..rng.random_range(1..6)).map(|_| rng.random_range(0..256)).collect();
            check(&random_stack(&mut rng, 8, 16), &keys, &ranges)
        };
        assert!((0..40).map(round).sum::<usize>() > 4 * ranges.len());
    }

    #[test]
    fn no_range_that_ends_at_a_word_edge_loses_a_key() {
        let mut rng = SmallRng::seed_from_u64(4);
        for _ in 0..300 {
            let stack = random_stack(&mut rng, 64, 512);
            let mut edge = |around: u64| {
                let level = rng.random_range(0..64);
                (around >> level << level)
                    .wrapping_add(rng.random_range(0..3) << level)
                    .wrapping_add_signed(rng.random_range(-1..=1))
            };
            let keys: BTreeSet<u64> =
                [0, u64::MAX, 0x1234_5678_9abc_def0, 1 << 63].map(&mut edge).into();
            let ends = keys.iter().cycle().take(400).map(|&key| (edge(key), edge(key)));
            let ranges: Vec<_> =
                ends.map(|(a, b)| (a.min(b), a.max(b))).chain([(0, u64::MAX)]).collect();
            check(&stack, &keys, &ranges);
        }
    }
}
