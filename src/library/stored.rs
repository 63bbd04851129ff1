//! Filters that are built from all of their keys, or opened from bytes.

use std::marker::PhantomData;

use super::{Filter, FilterInfo};
use crate::budget::Budget;
use crate::building;
use crate::fitted::Hint;
use crate::format::file::{self, Head};
use crate::key::Code;
use crate::key::list::{ByteList, SortedKeys};
use crate::key::pair::PairCoding;
use crate::{AsKey, Error, Key, Settings};

fn sort<T: Ord>(values: &mut Vec<T>) {
    if !values.is_sorted_by(|a, b| a < b) {
        values.sort_unstable();
        values.dedup();
    }
}

impl<K: Key + ?Sized> Filter<K> {
    /// Builds a filter from keys in any order; repeats count once. The same keys and settings
    /// always give the same bytes.
    ///
    /// # Errors
    ///
    /// [`Error::KeyTooLong`] or [`Error::TooLarge`].
    pub fn build<How>(
        keys: impl IntoIterator<Item = impl AsKey<K, How>>,
        settings: &Settings,
    ) -> Result<Self, Error> {
        Self::build_from(keys.into_iter(), AsKey::as_key, settings)
    }

    pub(super) fn build_from<T>(
        keys: impl Iterator<Item = T>,
        view: impl Fn(&T) -> &K,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let (mut words, mut pairs, mut list) = (Vec::new(), Vec::new(), ByteList::default());
        if K::TYPE.width().is_some() {
            // Only a hint: where it is absurd, the keys themselves will show it.
            let _ = words.try_reserve_exact(keys.size_hint().0);
        }
        for key in keys {
            match K::code(view(&key).as_query()) {
                Code::Word(word) => words.push(word),
                Code::Pair(pair) => pairs.push(pair),
                code => _ = list.push(code.bytes())?,
            }
        }
        sort(&mut words);
        sort(&mut pairs);
        list.sort();
        let count = (words.len() + pairs.len() + list.count()) as u64;
        let mut budget = Budget::new(count, settings)?;

        let (mut coding, mut settings) = (PairCoding::typed(K::TYPE), *settings);
        if !pairs.is_empty() {
            if building::is_fitted(&settings) {
                coding = PairCoding::scaled(&pairs, settings.bits_per_key());
                let mut stored = Vec::new();
                coding.write(&mut stored);
                budget = budget.less(stored.len());
                // A point beside a pair on one side is far from it on the other, so the point
                // layer would add little to what its bits do in the exact layer.
                settings = settings.with_near(0.0)?;
            }
            words.extend(pairs.into_iter().flat_map(|pair| coding.words(pair)).flatten());
            sort(&mut words);
        }
        let hint = if K::TYPE.second.is_some() { Hint::NoFields } else { Hint::None };
        let mut built = match K::TYPE.width() {
            Some(width) => building::from_words(&words, width, budget, &settings, hint),
            None => building::from_list(&list, budget, &settings, Hint::None),
        };
        drop((words, list));
        built.body.keys = count;
        Ok(Self::assemble(Head::new(K::TYPE, coding, built.body), &built.memory))
    }

    pub(super) fn assemble(head: Head, memory: &[u8]) -> Self {
        let (storage, place) = file::write(&head, memory);
        Self { head, storage, place, key: PhantomData }
    }
}

impl<K: Key + ?Sized, B: AsRef<[u8]>> Filter<K, B> {
    /// Opens a stored filter in place, without copying it. The bytes may have any alignment.
    ///
    /// ```
    /// use bloomrf::{Filter, Settings};
    ///
    /// let stored = Filter::<i64>::build([-3, 8], &Settings::default())?.into_bytes();
    /// assert!(Filter::<i64, _>::from_bytes(&stored[..])?.may_contain_range(..0));
    /// assert!(Filter::<u64, _>::from_bytes(&stored[..]).is_err());
    /// # Ok::<(), bloomrf::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NotAFilter`], [`Error::Version`], [`Error::Damaged`] or [`Error::KeyType`].
    pub fn from_bytes(bytes: B) -> Result<Self, Error> {
        let (head, place) = file::read(bytes.as_ref())?;
        if head.key_type != K::TYPE {
            return Err(Error::KeyType { stored: head.key_type.name(), requested: K::TYPE.name() });
        }
        Ok(Self { head, storage: bytes, place, key: PhantomData })
    }

    /// The stored form.
    pub fn as_bytes(&self) -> &[u8] {
        self.storage.as_ref()
    }

    /// Gives up the stored form.
    pub fn into_bytes(self) -> B {
        self.storage
    }

    /// What the filter holds.
    pub fn info(&self) -> FilterInfo {
        FilterInfo::of_file(&self.head, self.as_bytes().len())
    }
}
