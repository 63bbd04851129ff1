//! Choosing the depths of the prefix layers.
//!
//! Each sampled key plays a query that the other keys leave empty. Where keys vary in length it
//! is a scan for the key as a prefix. Where they do not, it is a window somewhat narrower than the
//! gap to its nearest neighbour. The shared prefixes of adjacent keys give the exact number of
//! entries at every depth, and so the rate of each candidate.

use crate::filter::fitted::prefixes::{MAX_DEPTHS, Prefixes};
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;
use crate::tune::model::{best_replicas, bloom_rate, power};

/// How far past the common prefix a layer may lie, in bits.
const DEEPEST: usize = 8 * 512;

/// The bits between a sampled key's gap and the windows that it plays.
const WINDOWS: [usize; 4] = [3, 6, 10, 13];

struct Trial {
    sample: usize,
    /// Prefixes of up to this many bits are some other key's too.
    shared: usize,
    /// The query is all strings with a prefix of this many bits.
    depth: usize,
}

pub(super) struct Depths {
    /// The bits of the common prefix.
    base: usize,
    /// For each depth past `base`, the number of distinct prefixes.
    entries: Vec<u32>,
    trials: Vec<Trial>,
    fixed_length: bool,
}

/// How many leading bits two keys have in common, within the length of both.
#[inline(always)]
pub(super) fn shared_bits<D: Digits>(a: D, b: D) -> usize {
    let limit = a.len().min(b.len());
    let bytes = a.shared(b, limit);
    (8 * bytes + (a.byte(bytes) ^ b.byte(bytes)).leading_zeros() as usize).min(8 * limit)
}

impl Depths {
    pub(super) fn new<K: SortedKeys + ?Sized>(keys: &K, common: usize, sample_step: usize) -> Self {
        let ((min_len, max_len), count, base) = (keys.lengths(), keys.count(), 8 * common);
        let deepest = (8 * max_len - base).min(DEEPEST);
        let shared = |index: usize| match index {
            1.. if index < count => shared_bits(keys.key(index - 1), keys.key(index)),
            _ => 0,
        };
        // A key adds an entry to each depth from where it leaves its predecessor to its end.
        let mut entries = vec![0u32; deepest + 2];
        for index in 0..count {
            let [from, to] = [shared(index), 8 * keys.key(index).len()]
                .map(|bits| bits.saturating_sub(base).min(deepest) + 1);
            entries[from] = entries[from].wrapping_add(1);
            entries[to] = entries[to].wrapping_sub(1);
        }
        for depth in 1..entries.len() {
            entries[depth] = entries[depth].wrapping_add(entries[depth - 1]);
        }
        entries.pop();

        let fixed_length = min_len == max_len;
        let trials = (0..count).step_by(sample_step).enumerate().filter_map(|(sample, index)| {
            let (shared, len) = (shared(index).max(shared(index + 1)), 8 * keys.key(index).len());
            let depth =
                if fixed_length { len.min(shared + WINDOWS[sample % WINDOWS.len()]) } else { len };
            (shared < depth).then_some(Trial { sample, shared, depth })
        });
        Self { base, entries, trials: trials.collect(), fixed_length }
    }

    /// The best layers for `bits`, and the rate of the trials with them. `crowded` says which
    /// samples the exact layer lets through.
    pub(super) fn choose(&self, bits: f64, crowded: &[bool]) -> (Prefixes, f64) {
        let trials: Vec<&Trial> =
            self.trials.iter().filter(|trial| crowded[trial.sample]).collect();
        let all = self.trials.len().max(1) as f64;
        let mut best = (Prefixes::NONE, trials.len() as f64 / all);
        for mut layers in self.candidates(&trials) {
            let depths =
                (0..layers.count).map(|index| layers.first + index * layers.step - self.base);
            let entry_bits =
                bits / depths.map(|depth| f64::from(self.entries[depth])).sum::<f64>().max(1.0);
            layers.replicas = best_replicas(entry_bits);
            let set = bloom_rate(entry_bits, layers.replicas);
            let rate = trials.iter().map(|trial| self.rate(trial, &layers, set)).sum::<f64>() / all;
            if rate < best.1 {
                best = (layers, rate);
            }
        }
        best
    }

    /// Layers at several strides, between depths where the trials leave the keys and end.
    fn candidates(&self, trials: &[&Trial]) -> Vec<Prefixes> {
        let quantiles = |of: fn(&Trial) -> usize, percents: &[usize]| {
            let mut depths: Vec<usize> = trials.iter().map(|trial| of(trial)).collect();
            depths.sort_unstable();
            let picked =
                percents.iter().filter_map(|percent| depths.get(depths.len() * percent / 100));
            let unit = if self.fixed_length { 1 } else { 8 };
            let mut picked: Vec<usize> = picked.map(|depth| depth.next_multiple_of(unit)).collect();
            picked.dedup();
            picked
        };
        let (firsts, steps): (Vec<usize>, &[usize]) = if self.fixed_length {
            (quantiles(|trial| trial.shared + 5, &[10, 35, 60, 85, 95]), &[3, 5, 8, 16, 64])
        } else {
            (quantiles(|trial| trial.shared + 1, &[1, 15, 50]), &[8, 16, 24, 32, 48, 64, 96, 160])
        };
        let lasts = quantiles(|trial| trial.depth, &[30, 60, 85, 98]);
        let deepest = self.base + self.entries.len() - 1;
        let mut candidates = Vec::new();
        for first in
            firsts.into_iter().filter(|&first| first > self.base).map(|first| first.min(deepest))
        {
            for (&step, &last) in
                steps.iter().flat_map(|step| lasts.iter().map(move |last| (step, last)))
            {
                let count = (last.min(deepest).saturating_sub(first) / step + 1).min(MAX_DEPTHS);
                let layers = Prefixes {
                    first,
                    step: if count > 1 { step } else { 1 },
                    count,
                    ..Prefixes::NONE
                };
                if !candidates.contains(&layers) {
                    candidates.push(layers);
                }
            }
        }
        candidates
    }

    /// The chance that a trial passes layers whose bits are each set with the chance `set`.
    fn rate(&self, trial: &Trial, layers: &Prefixes, set: f64) -> f64 {
        let up_to = |depth: usize| {
            depth
                .checked_sub(layers.first)
                .map_or(0, |past| (past / layers.step + 1).min(layers.count))
        };
        let covering = up_to(trial.depth);
        let rate = power(set, covering - up_to(trial.shared));
        // The next layer down tests all intervals inside the window.
        match (layers.first + covering * layers.step).checked_sub(trial.depth) {
            Some(finer @ 1..=9) if self.fixed_length && covering < layers.count => {
                rate * (1.0 - power(1.0 - set, 1 << finer))
            }
            _ => rate,
        }
    }
}
