//! Filters that take inserts while they answer.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Filter, Place, Storage};
use crate::filter::paper::Coding;
use crate::filter::{Query, Structure};
use crate::fit::{self, Budget};
use crate::format::body::Body;
use crate::format::file::Head;
use crate::key::Code;
use crate::key::pair::PairCoding;
use crate::tune::model::{Model, keys_from_fill};
use crate::{Error, Key, Layout, Settings};

/// A `basic` or `tuned` [`Filter`] that many threads fill and query at once, with no lock.
///
/// A key whose insert has returned is found. Filling it past the planned count raises the
/// false-positive rate and nothing else.
///
/// ```
/// use bloomrf::{OnlineFilter, Settings};
///
/// let filter = OnlineFilter::<u64>::new(10_000, &Settings::default())?;
/// std::thread::scope(|threads| {
///     threads.spawn(|| filter.insert(7));
///     threads.spawn(|| filter.insert(1 << 40));
/// });
/// assert!(filter.may_contain_range(5..10));
/// assert!(!filter.may_contain_range(100..200));
/// # Ok::<(), bloomrf::Error>(())
/// ```
pub type OnlineFilter<K> = Filter<K, Online>;

/// The atomic words of an [`OnlineFilter`].
#[derive(Debug)]
pub struct Online(Box<[AtomicU64]>);

impl Storage for Online {
    type Memory = [AtomicU64];

    #[inline(always)]
    fn memory(&self, _: &Place) -> &[AtomicU64] {
        &self.0
    }
}

impl Online {
    #[inline(always)]
    fn set(&self, index: usize, bits: u64) {
        // Reading first keeps the line shared among cores when the bits are set already.
        if self.0[index].load(Ordering::Relaxed) & bits != bits {
            self.0[index].fetch_or(bits, Ordering::Relaxed);
        }
    }
}

impl<K: Key + ?Sized> Filter<K, Online> {
    /// An empty filter, sized for `planned_keys`. The default layout is `tuned`.
    ///
    /// # Errors
    ///
    /// [`Error::Setting`] if the layout is `fitted`, or [`Error::TooLarge`].
    pub fn new(planned_keys: u64, settings: &Settings) -> Result<Self, Error> {
        if settings.layout() == Some(Layout::Fitted) {
            let reason = "fitted needs all keys at once; online filters are basic or tuned".into();
            return Err(Error::Setting { name: "layout".into(), reason });
        }
        let budget = Budget::new(planned_keys, settings)?;
        let entries = planned_keys * if K::TYPE.second.is_some() { 2 } else { 1 };
        let coding = K::TYPE.width().map_or(Coding::Hashed, Coding::Whole);
        let paper = fit::paper_layout(entries, coding, budget, settings);
        let storage = Online((0..paper.stack.words()).map(|_| AtomicU64::new(0)).collect());
        let body = Body { keys: 0, structure: Structure::Paper(paper) };
        let head = Head { key_type: K::TYPE, pairs: PairCoding::typed(K::TYPE), body };
        Ok(Self { head, storage, place: Place::default(), key: PhantomData })
    }

    /// Adds a key.
    #[inline]
    pub fn insert(&self, key: K::Ref<'_>) {
        let structure = &self.head.body.structure;
        let insert = |word: u64| {
            for layer in &structure.stack().layers {
                layer.prefetch(&*self.storage.0, 0, word);
            }
            structure.stack().insert(0, word, |index, bit| self.storage.set(index, 1 << bit));
        };
        match K::code(key) {
            Code::Word(word) => insert(word),
            Code::Pair(pair) => self.head.pairs.words(pair).into_iter().flatten().for_each(insert),
            code => {
                if let Query::Words(word, _) = structure.key_query(code.bytes()) {
                    insert(word);
                }
            }
        }
    }

    /// Adds all keys of `other`: another online filter, or a stored [`snapshot`](Self::snapshot).
    ///
    /// # Errors
    ///
    /// [`Error::LayoutMismatch`], unless both were created with the same key count and settings.
    pub fn unite<S: Storage>(&self, other: &Filter<K, S>) -> Result<(), Error> {
        use crate::filter::memory::Memory;
        if self.head.body.structure != other.head.body.structure
            || self.head.pairs != other.head.pairs
        {
            return Err(Error::LayoutMismatch);
        }
        let words = other.storage.memory(&other.place);
        (0..self.storage.0.len()).for_each(|index| self.storage.set(index, words.word(index)));
        Ok(())
    }

    /// The expected false-positive rate, as filled now, of empty ranges of `width` that lie far
    /// from uniform keys; 1 is a point. It counts the filter's bits, so it is not for a hot loop.
    pub fn expected_rate(&self, width: u64) -> f64 {
        let layers = &self.head.body.structure.stack().layers;
        Model::new(layers, self.domain(), self.entries()).range_rate(width.max(1) as f64)
    }

    /// A stored copy, with every key whose insert has returned.
    pub fn snapshot(&self) -> Filter<K> {
        let mut head = self.head.clone();
        head.body.keys =
            (self.entries() / if K::TYPE.second.is_some() { 2.0 } else { 1.0 }).round() as u64;
        let words =
            self.storage.0.iter().flat_map(|word| word.load(Ordering::Relaxed).to_le_bytes());
        Filter::assemble(head, &words.collect::<Vec<u8>>())
    }

    fn domain(&self) -> u8 {
        8 * K::TYPE.width().unwrap_or(8)
    }

    /// Estimated from the bits, since a shared counter would serialise the inserting threads.
    fn entries(&self) -> f64 {
        let layers = &self.head.body.structure.stack().layers;
        let Some(bottom) = layers.last() else { return 0.0 };
        let words =
            &self.storage.0[bottom.segment.start as usize..][..bottom.segment.words as usize];
        let ones =
            words.iter().map(|word| u64::from(word.load(Ordering::Relaxed).count_ones())).sum();
        keys_from_fill(layers, self.domain(), ones)
    }
}
