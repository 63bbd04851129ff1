//! Filters that take inserts while they answer.

use std::marker::PhantomData;
use std::sync::atomic::Ordering;

use xxhash_rust::xxh3::xxh3_64;

use super::parts::{self, Online, Part};
use super::{Filter, Storage};
use crate::filter::hash;
use crate::filter::paper::{Coding, Paper};
use crate::filter::strings::Strings;
use crate::format::body::Body;
use crate::format::file::{Head, Place};
use crate::key::Code;
use crate::key::pair::PairCoding;
use crate::settings::refuse;
use crate::structure::Structure;
use crate::tune::model::{Model, best_replicas};
use crate::{Error, Key, Layout, Settings};

/// A `basic` or `tuned` [`Filter`] that many threads fill and query at once, with no lock.
///
/// A key whose insert has returned is found. Filling it past the planned count raises the
/// false-positive rate and nothing else, unless it was made with [`growing`](Filter::growing).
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

fn not_fitted(layout: Option<Layout>) -> Result<(), Error> {
    match layout {
        Some(Layout::Fitted) => Err(refuse(
            "layout",
            "fitted needs all keys at once; online filters are basic or tuned".into(),
        )),
        _ => Ok(()),
    }
}

/// Whether a part reduces strings to words, as built filters and those of version 1 may. It then
/// takes no more keys.
fn is_reduced<K: Key + ?Sized>(structure: &Structure) -> bool {
    K::TYPE.width().is_none() && matches!(structure, Structure::Paper(_))
}

impl<K: Key + ?Sized> Filter<K, Online> {
    /// An empty filter, sized for `planned_keys`. The default layout is `tuned`.
    ///
    /// # Errors
    ///
    /// [`Error::Setting`] if the layout is `fitted`, or [`Error::TooLarge`].
    pub fn new(planned_keys: u64, settings: &Settings) -> Result<Self, Error> {
        not_fitted(settings.layout())?;
        Ok(Self::empty(parts::layout(K::TYPE, (planned_keys, settings), 0)?.1, None))
    }

    /// As [`new`](Self::new), but it adds a part four times as large whenever it is full, so that
    /// its rates stay within a few times the planned ones. Lookups still take no lock, and ask
    /// each part.
    ///
    /// ```
    /// use bloomrf::{OnlineFilter, Settings};
    ///
    /// let mut filter = OnlineFilter::<u64>::growing(100, &Settings::default())?;
    /// filter.extend((0..10_000).map(|n| n << 40));
    /// assert!(filter.expected_rate(1) < 0.01);
    /// # Ok::<(), bloomrf::Error>(())
    /// ```
    pub fn growing(planned_keys: u64, settings: &Settings) -> Result<Self, Error> {
        not_fitted(settings.layout())?;
        // Smaller parts would be all rounding.
        let keys = planned_keys.max(64);
        Ok(Self::empty(parts::layout(K::TYPE, (keys, settings), 0)?.1, Some((keys, *settings))))
    }

    fn empty(structure: Structure, growth: Option<(u64, Settings)>) -> Self {
        let storage = Online::new(structure.clone(), growth);
        let head = Head::new(K::TYPE, PairCoding::typed(K::TYPE), Body { keys: 0, structure });
        Self { head, storage, place: Place::default(), key: PhantomData }
    }

    /// Copies a stored [`snapshot`](Self::snapshot), or any `basic` or `tuned` filter, to take
    /// more keys. One that grew goes on growing.
    ///
    /// # Errors
    ///
    /// Those of [`from_bytes`](Filter::from_bytes), or [`Error::Setting`] if it is `fitted`.
    pub fn reopen(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        let stored = Filter::<K, _>::from_bytes(bytes)?;
        let (Head { body, pairs, resumption, .. }, typed) =
            (&stored.head, PairCoding::typed(K::TYPE));
        // Only `fitted` scales pairs, and the scale stays even where its plan failed.
        not_fitted(Some(if *pairs == typed { body.structure.layout() } else { Layout::Fitted }))?;
        let is_ours = |structure: &Structure| match (structure, K::TYPE.width()) {
            (Structure::Paper(Paper { coding, .. }), Some(width)) => {
                *coding == Coding::Whole(width)
            }
            (_, width) => width.is_none(),
        };
        if !is_ours(&body.structure) || !stored.head.later.iter().all(is_ours) {
            return Err(Error::Damaged("its layers are not those of its key type"));
        }
        let filter = Self::empty(body.structure.clone(), resumption.growth);
        filter.unite(&stored)?;
        if is_reduced::<K>(&body.structure) {
            let words = body.structure.words().unwrap_or(0).div_ceil(2).max(1) as u32;
            let opened = stored.head.later.iter().find(|part| !is_reduced::<K>(part)).cloned();
            let replicas =
                best_replicas((64.0 * f64::from(words) / body.keys.max(1) as f64).min(11.0));
            let strings =
                Structure::Strings(Strings::new(body.structure.layout(), words, replicas));
            filter.storage.open(&opened.unwrap_or(strings))?;
        }
        Ok(filter)
    }

    /// Adds a key.
    #[inline]
    pub fn insert(&self, key: K::Ref<'_>) {
        let (part, code, mut is_new) = (self.storage.open_part(), K::code(key), false);
        let mut set = |index: usize, bit: u32| is_new |= part.set(index, 1 << bit);
        let mut insert = |word: u64| {
            if let Structure::Paper(Paper { stack, .. }) = &part.structure {
                stack.layers.iter().for_each(|layer| layer.prefetch(part.memory(), 0, word));
                stack.insert(0, word, &mut set);
            }
        };
        let hash = match code {
            Code::Word(word) => {
                insert(word);
                hash::mix(word)
            }
            Code::Pair(pair) => {
                self.head.pairs.words(pair).into_iter().flatten().for_each(insert);
                hash::absorb(hash::mix(pair[0]), pair[1])
            }
            _ => {
                if let Structure::Strings(strings) = &part.structure {
                    strings.insert(code.bytes(), set);
                }
                xxh3_64(code.bytes())
            }
        };
        self.storage.sketch.add(hash);
        if is_new {
            self.storage.count(part, hash, K::TYPE);
        }
    }

    /// Adds all keys of `other`: another online filter, or a stored [`snapshot`](Self::snapshot).
    ///
    /// # Errors
    ///
    /// [`Error::LayoutMismatch`], unless both were created with the same key count and settings.
    pub fn unite<S: Storage>(&self, other: &Filter<K, S>) -> Result<(), Error> {
        let (ours, (theirs, memory)) = (&self.head.body.structure, other.first_part());
        // The same count and settings give strings another layout in version 1, of the same size.
        let is_kin = (is_reduced::<K>(ours) != is_reduced::<K>(theirs))
            && ours.layout() == theirs.layout()
            && ours
                .words()
                .zip(theirs.words())
                .is_some_and(|(ours, theirs)| ours.abs_diff(theirs) <= 1);
        if ours != theirs && !is_kin || self.head.pairs != other.head.pairs {
            return Err(Error::LayoutMismatch);
        }
        self.storage.absorb(theirs, memory)?;
        other
            .later_parts()
            .try_for_each(|(structure, memory)| self.storage.absorb(structure, memory))?;
        self.storage
            .sketch
            .unite(&other.storage.sketch().unwrap_or_else(|| other.head.resumption.sketch.clone()));
        self.storage.make_room(K::TYPE, None);
        Ok(())
    }

    /// The expected false-positive rate, as filled now, of empty ranges of `width`; 1 is a point.
    /// It counts the filter's bits, so it is not for a hot loop.
    ///
    /// For evenly spread numbers, it is the rate far from the keys. For crowded ones, it is the
    /// rate right beside them. For strings and 128-bit integers it is 1 for a range, whose
    /// rate depends on bytes that the filter does not keep.
    pub fn expected_rate(&self, width: u64) -> f64 {
        let (width, is_crowded) = (width.max(1) as f64, self.keys().1);
        let rate = |part: &Part| {
            let (layers, domain) = part.layers();
            let model = Model::new(layers, domain, part.entries());
            match K::TYPE.width() {
                None if width > 1.0 || is_reduced::<K>(&part.structure) => 1.0,
                Some(_) if is_crowded => (width * model.near_rate()).max(model.range_rate(width)),
                _ => model.range_rate(width),
            }
        };
        self.storage.parts().map(rate).sum::<f64>().min(1.0)
    }

    /// A stored copy, with every key whose insert has returned.
    pub fn snapshot(&self) -> Filter<K> {
        let (mut head, parts) = (self.head.clone(), self.storage.parts().collect::<Vec<_>>());
        head.body.keys = self.keys().0.round() as u64;
        head.later = parts[1..].iter().map(|part| part.structure.clone()).collect();
        head.resumption = self.storage.resumption();
        let words = parts.iter().flat_map(|part| part.memory());
        let memory: Vec<u8> =
            words.flat_map(|word| word.load(Ordering::Relaxed).to_le_bytes()).collect();
        Filter::assemble(head, &memory)
    }

    /// How many distinct keys it holds, and whether they are crowded.
    ///
    /// The bits count evenly spread keys closely, but miss those that share intervals. The sketch
    /// counts any keys roughly, and so is believed where it says more than its error allows.
    fn keys(&self) -> (f64, bool) {
        let entries: f64 = self.storage.parts().map(Part::entries).sum();
        let by_bits = entries / if K::TYPE.second.is_some() { 2.0 } else { 1.0 };
        let (by_sketch, error) = self.storage.sketch.count();
        if by_sketch > by_bits * (1.0 + error) + 1.0 { (by_sketch, true) } else { (by_bits, false) }
    }
}
