//! The hashes that place stored bits. They are part of the format and never change.

use crate::key::digits::Digits;

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
const MIXER: u64 = 0xd6e8_feb8_6659_fd93;

#[inline(always)]
fn fold(value: u64, factor: u64) -> u64 {
    let product = u128::from(value) * u128::from(factor);
    (product >> 64) as u64 ^ product as u64
}

/// One round leaves runs of consecutive values correlated; two do not.
#[inline(always)]
pub(crate) fn mix(value: u64) -> u64 {
    fold(fold(value ^ MIXER, GOLDEN), MIXER)
}

/// A constant that keeps the words of different layers apart.
#[inline(always)]
pub(crate) fn salt(layer: u64) -> u64 {
    (layer + 1).wrapping_mul(GOLDEN)
}

/// The hash of the next replica.
#[inline(always)]
pub(crate) fn next(hash: u64) -> u64 {
    hash.wrapping_mul(GOLDEN)
}

/// Extends the hash of a prefix by one word.
#[inline(always)]
pub(crate) fn absorb(hash: u64, word: u64) -> u64 {
    mix(hash ^ word)
}

/// The hash of the first `len` bytes of a key, from `seed`.
#[inline(always)]
pub(crate) fn prefix<D: Digits>(seed: u64, key: D, len: usize) -> u64 {
    let (mut hash, mut at) = (seed, 0);
    while at + 8 < len {
        (hash, at) = (absorb(hash, key.word_at(at)), at + 8);
    }
    if len == 0 { hash } else { absorb(hash, key.word_at(at) >> (8 * (at + 8 - len))) }
}
