//! Counting distinct keys from many threads: a HyperLogLog (Flajolet et al., 2007).
//!
//! Its registers soon stop changing, so inserts only read them, and it does not depend on the order
//! of the keys or on how they were shared among filters.

use std::sync::atomic::{AtomicU8, Ordering};

#[derive(Debug)]
pub(super) struct Sketch(Box<[AtomicU8]>);

impl Sketch {
    /// For a filter of `bytes` bytes, within what a filter may take beyond its budget.
    pub(super) fn new(bytes: u64) -> Self {
        let registers = 1 << (bytes / 100 + 256).ilog2().min(12);
        Self((0..registers).map(|_| AtomicU8::new(0)).collect())
    }

    #[inline]
    pub(super) fn add(&self, hash: u64) {
        let (register, rank) =
            (&self.0[hash as usize % self.0.len()], hash.leading_zeros() as u8 + 1);
        if register.load(Ordering::Relaxed) < rank {
            register.fetch_max(rank, Ordering::Relaxed);
        }
    }

    pub(super) fn registers(&self) -> Vec<u8> {
        self.0.iter().map(|register| register.load(Ordering::Relaxed)).collect()
    }

    /// Adds the keys of another sketch, unless that has another size.
    pub(super) fn unite(&self, registers: &[u8]) {
        if registers.len() == self.0.len() {
            for (register, &rank) in self.0.iter().zip(registers) {
                register.fetch_max(rank, Ordering::Relaxed);
            }
        }
    }

    /// The count, and three times its relative standard error.
    pub(super) fn count(&self) -> (f64, f64) {
        let (registers, size) = (self.registers(), self.0.len() as f64);
        let sum: f64 = registers.iter().map(|&rank| libm::exp2(-f64::from(rank))).sum();
        let raw = 0.7213 / (1.0 + 1.079 / size) * size * size / sum;
        let empty = registers.iter().filter(|&&rank| rank == 0).count() as f64;
        let count =
            if raw <= 2.5 * size && empty > 0.0 { size * libm::log(size / empty) } else { raw };
        (count, 3.0 * 1.04 / size.sqrt())
    }
}
