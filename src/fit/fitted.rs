//! Building the `fitted` layout: the exact layer first, then hashed layers from what it leaves.

use super::cuts::Cuts;
use super::depths::{Depths, shared_bits};
use super::pieces::{self, Piece, Written};
use super::{Budget, Built};
use crate::Settings;
use crate::filter::Structure;
use crate::filter::filler::Filler;
use crate::filter::fitted::exact::Exact;
use crate::filter::fitted::prefixes::Prefixes;
use crate::filter::fitted::{Fitted, bottom_key};
use crate::filter::layer::Segment;
use crate::format::body::Body;
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;
use crate::tune::split::{bottom_share, bottom_stack};

/// Prefix layers are considered once this share of the keys is merged or blurred.
const CROWDED: f64 = 0.03;

/// The exact layer's share of the upper budget where prefix layers do the main work.
const COARSE_SHARE: f64 = 0.1;

/// A filter of few keys may take this much for its one piece, beyond its budget.
const FIRST_PIECE_BITS: f64 = 8.0 * 24.0;

struct Fitter<'a, K: ?Sized> {
    keys: &'a K,
    exact: Exact,
    cuts: Cuts<'a, K>,
    bits: f64,
    bottom_bits_per_key: f64,
    sample_step: usize,
}

/// An exact layer, and the prefix layers that go with it.
struct Upper {
    written: Written,
    prefixes: Prefixes,
}

pub(super) fn build<K: SortedKeys + ?Sized>(
    keys: &K,
    budget: Budget,
    settings: &Settings,
) -> Built {
    let ((min_len, max_len), count) = (keys.lengths(), keys.count());
    let mut fitted = Fitted {
        min_len,
        max_len,
        words: 0,
        exact: Exact::default(),
        prefixes: Prefixes::NONE,
        bottom: Default::default(),
        lossless: 0,
        sole: None,
    };
    let mut memory = Vec::new();
    if count > 0 {
        let mut fitter = Fitter::new(keys, budget, settings);
        let Upper { written, prefixes } = fitter.upper();
        let lossy = written.lossy.iter().map(ExactSizeIterator::len).sum();
        let wanted = if lossy == 0 { 0.0 } else { fitter.bits - 8.0 * written.bytes.len() as f64 };
        // More than 32 bits a key buys nothing that could be measured.
        let wanted =
            wanted.min(32.0 * lossy as f64 + 64.0 + 64.0 * f64::from(prefixes.segment.words));
        let least =
            usize::from(lossy > 0 && settings.near() > 0.0) + prefixes.segment.words as usize;
        fitted.words = ((wanted / 64.0) as usize).max(least);
        let bottom = Segment {
            start: prefixes.segment.words,
            words: fitted.words as u32 - prefixes.segment.words,
        };
        fitted.bottom = bottom_stack(lossy, bottom, min_len == max_len, settings);
        (fitted.exact, fitted.prefixes) = (written.exact, prefixes);
        fitted.lossless = written.exact.pieces - written.lossy.len();
        drop(fitter);

        memory = vec![0; 8 * fitted.words + written.bytes.len()];
        let (hashed, exact) = memory.split_at_mut(8 * fitted.words);
        exact.copy_from_slice(&written.bytes);
        fill(keys, &fitted, &written, hashed);
        fitted.prepare(&memory);
    }
    Built { body: Body { keys: count as u64, structure: Structure::Fitted(fitted) }, memory }
}

/// Sets the bits of the hashed layers for the keys of the lossy pieces.
fn fill<K: SortedKeys + ?Sized>(keys: &K, fitted: &Fitted, written: &Written, hashed: &mut [u8]) {
    for &layer in &fitted.bottom.layers {
        let lossy = written.lossy.iter().cloned().flatten().map(|index| keys.key(index));
        Filler::fill(hashed, layer, lossy.map(|key| bottom_key(key, key.len())));
    }
    if fitted.prefixes.count > 0 {
        let mut filler = Filler::new(hashed, fitted.prefixes.layer(0));
        for range in &written.lossy {
            for index in range.clone() {
                let known = if index > range.start {
                    shared_bits(keys.key(index - 1), keys.key(index))
                } else {
                    0
                };
                fitted.prefixes.insert(keys.key(index), known, &mut filler);
            }
        }
    }
}

impl<'a, K: SortedKeys + ?Sized> Fitter<'a, K> {
    fn new(keys: &'a K, budget: Budget, settings: &Settings) -> Self {
        let count = keys.count();
        let common = keys.key(0).shared(keys.key(count - 1), keys.lengths().1.saturating_sub(8));
        let bits = 8.0 * budget.0 as f64;
        Self {
            keys,
            exact: Exact {
                common,
                stored: common.min((budget.0 as usize / 16).max(16)),
                pieces: 0,
            },
            cuts: Cuts::new(keys, common),
            bits: bits + FIRST_PIECE_BITS * (1.0 - count as f64 / 4096.0).max(0.0),
            bottom_bits_per_key: bottom_share(settings) * bits / count as f64,
            // Odd, so that it keeps no step with a regular pattern in the keys.
            sample_step: (count / 1024).max(4) | 1,
        }
    }

    fn upper_bits(&self) -> f64 {
        self.bits - self.bottom_bits_per_key * self.keys.count() as f64
    }

    fn upper(&mut self) -> Upper {
        let count = self.keys.count() as f64;
        let fine = self.exact_layer(1.0);
        if (fine.merged as f64) < CROWDED * count {
            return Upper { written: fine, prefixes: Prefixes::NONE };
        }
        let depths = Depths::new(self.keys, self.exact.common, self.sample_step);
        let blurred = fine.blur > CROWDED;
        let (fine, fine_rate) = self.with_prefixes(fine, &depths);
        if !blurred {
            return fine;
        }
        let coarse = self.exact_layer(COARSE_SHARE);
        let (coarse, coarse_rate) = self.with_prefixes(coarse, &depths);
        // The exact layer serves every width, and the trials test only some: favour it.
        if coarse_rate < 0.6 * fine_rate { coarse } else { fine }
    }

    /// The exact layer in `share` of the bits that the bottom layers leave.
    fn exact_layer(&mut self, share: f64) -> Written {
        let bits = share * self.upper_bits();
        let mut headers = bits / 2.0;
        let pieces = loop {
            let mut start = 0;
            let ends = self.cuts.within(headers).into_iter();
            let pieces: Vec<Piece> = ends
                .map(|end| {
                    Piece::new(self.keys, std::mem::replace(&mut start, end)..end, self.exact)
                })
                .collect();
            let overhead =
                self.exact.stored + pieces.iter().map(|piece| piece.overhead() + 4).sum::<usize>();
            if pieces.len() == 1 || 8.0 * overhead as f64 <= 0.75 * bits {
                break pieces;
            }
            headers /= 2.0;
        };
        let hashed_bits = (self.bits - bits) / self.keys.count() as f64;
        pieces::write(self.keys, &pieces, self.exact, (self.bits, hashed_bits), self.sample_step)
    }

    /// Gives prefix layers the bits that an exact layer left, and predicts the rate of both.
    fn with_prefixes(&self, written: Written, depths: &Depths) -> (Upper, f64) {
        let lossy: usize = written.lossy.iter().map(ExactSizeIterator::len).sum();
        let spare =
            self.bits - 8.0 * written.bytes.len() as f64 - self.bottom_bits_per_key * lossy as f64;
        let words = (spare / 64.0) as u32;
        let (mut prefixes, rate) = depths.choose(64.0 * f64::from(words), &written.crowded);
        if prefixes.count > 0 {
            prefixes.segment.words = words;
        }
        (Upper { written, prefixes }, rate)
    }
}
