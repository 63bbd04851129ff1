//! The questions that every filter answers.

use std::ops::{Bound, RangeBounds};

use super::{Filter, Storage};
use crate::filter::Query;
use crate::key::digits::Edge;
use crate::key::{Code, KeyType};
use crate::structure::Structure;
use crate::{AsRange, Attribute, Key, OrderedKey};

impl Code<'_> {
    #[inline(always)]
    fn word(self) -> u64 {
        if let Self::Word(word) = self { word } else { 0 }
    }

    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        match self {
            Self::Wide(bytes) => bytes,
            Self::Bytes(bytes) => bytes,
            Self::Word(_) | Self::Pair(_) => &[],
        }
    }
}

#[inline(always)]
fn word_range<K: Key + ?Sized>([low, high]: [Bound<Code<'_>>; 2]) -> Query<'static> {
    Query::of_words(low.map(Code::word), high.map(Code::word), K::TYPE.first.max_word())
}

#[inline(always)]
fn codes<'a, K: Key + ?Sized + 'a>(ends: [Bound<K::Ref<'a>>; 2]) -> [Bound<Code<'a>>; 2] {
    let [low, high] = ends;
    [low.map(K::code), high.map(K::code)]
}

#[inline(always)]
fn byte_range<'a>(structure: &Structure, [low, high]: &'a [Bound<Code<'_>>; 2]) -> Query<'a> {
    structure.range_query(low.as_ref().map(Code::bytes), high.as_ref().map(Code::bytes))
}

const fn is_word(key_type: KeyType) -> bool {
    key_type.second.is_none() && key_type.width().is_some()
}

impl<K: Key + ?Sized, S: Storage> Filter<K, S> {
    /// Whether any part says "maybe".
    #[inline(always)]
    fn any(&self, maybe: impl Fn(&Structure, &S::Memory) -> bool) -> bool {
        #[cold]
        #[inline(never)]
        fn of_later<'a, M: ?Sized + 'a>(
            mut parts: impl Iterator<Item = (&'a Structure, &'a M)>,
            maybe: impl Fn(&Structure, &M) -> bool,
        ) -> bool {
            parts.any(|(structure, memory)| maybe(structure, memory))
        }
        let (structure, memory) = self.first_part();
        maybe(structure, memory) || self.has_later_parts() && of_later(self.later_parts(), maybe)
    }

    #[inline(always)]
    fn ask<'a>(&self, query: impl Fn(&Structure) -> Query<'a>) -> bool {
        self.any(
            #[inline(always)]
            move |structure, memory| structure.answer(memory, query(structure)),
        )
    }

    #[inline(always)]
    fn ask_all<'a>(
        &self,
        count: usize,
        query: impl Fn(&Structure, usize) -> Query<'a>,
    ) -> Vec<bool> {
        let (mut answers, (structure, memory)) = (vec![true; count], self.first_part());
        structure.answer_all(memory, |index| query(structure, index), &mut answers);
        for (structure, memory) in self.later_parts() {
            for (index, answer) in answers.iter_mut().enumerate() {
                *answer = *answer || structure.answer(memory, query(structure, index));
            }
        }
        answers
    }

    /// Whether `key` may be in the filter.
    #[inline]
    pub fn may_contain(&self, key: K::Ref<'_>) -> bool {
        self.any(
            #[inline(always)]
            |structure, memory| match K::code(key) {
                Code::Word(word) => structure.answer_word(memory, word),
                Code::Pair(pair) => (self.head.pairs.words(pair).into_iter())
                    .all(|word| word.is_some_and(|word| structure.answer_word(memory, word))),
                code => structure.answer_key(memory, code.bytes()),
            },
        )
    }

    /// [`may_contain`](Self::may_contain) for each key. The cache misses overlap, so this is the
    /// faster way to ask a large filter.
    pub fn may_contain_batch(&self, keys: &[K::Ref<'_>]) -> Vec<bool> {
        match keys.first().map(|&key| K::code(key)) {
            Some(Code::Word(_) | Code::Bytes(_)) => {
                self.ask_all(keys.len(), |structure, index| match K::code(keys[index]) {
                    Code::Bytes(bytes) => structure.key_query(bytes),
                    code => Query::Words(code.word(), code.word()),
                })
            }
            _ => keys.iter().map(|&key| self.may_contain(key)).collect(),
        }
    }
}

impl<K: OrderedKey + ?Sized, S: Storage> Filter<K, S> {
    /// Whether any key of `range` may be in the filter. A reversed range is empty.
    ///
    /// ```
    /// use bloomrf::{Filter, Settings};
    ///
    /// let readings = Filter::<f64>::build([-2.5, 0.0, 7.25], &Settings::default())?;
    /// assert!(readings.may_contain_range(-1.0..=-0.0));
    /// assert!(!readings.may_contain_range(1e9..));
    /// # Ok::<(), bloomrf::Error>(())
    /// ```
    #[inline]
    pub fn may_contain_range<'a, How>(&self, range: impl AsRange<'a, K, How>) -> bool
    where
        K: 'a,
    {
        let ends = codes::<K>(range.ends());
        if is_word(K::TYPE) {
            // Two words stay in registers, where a query would be copied through memory.
            let Query::Words(low, high) = word_range::<K>(ends) else { return false };
            return self.ask(
                #[inline(always)]
                move |_| Query::Words(low, high),
            );
        }
        self.ask(|structure| byte_range(structure, &ends))
    }

    /// [`may_contain_range`](Self::may_contain_range) for each range, with overlapping cache misses.
    pub fn may_contain_range_batch<'a, R: RangeBounds<K::Ref<'a>>>(&self, ranges: &[R]) -> Vec<bool>
    where
        K: 'a,
    {
        let ends =
            |range: &R| codes::<K>([range.start_bound().cloned(), range.end_bound().cloned()]);
        if is_word(K::TYPE) {
            return self.ask_all(ranges.len(), |_, index| word_range::<K>(ends(&ranges[index])));
        }
        let ends: Vec<_> = ranges.iter().map(ends).collect();
        self.ask_all(ends.len(), |structure, index| byte_range(structure, &ends[index]))
    }
}

impl<K: OrderedKey + AsRef<[u8]> + ?Sized, S: Storage> Filter<K, S> {
    /// Whether any key that starts with `prefix` may be in the filter.
    ///
    /// ```
    /// use bloomrf::{Filter, Settings};
    ///
    /// let words = Filter::<str>::build(["apple", "apricot", "plum"], &Settings::default())?;
    /// assert!(words.may_contain_prefix("apr"));
    /// assert!(!words.may_contain_prefix("q"));
    /// # Ok::<(), bloomrf::Error>(())
    /// ```
    pub fn may_contain_prefix(&self, prefix: &K) -> bool {
        self.ask(|structure| structure.span_query(Edge::of_prefix(prefix.as_ref())))
    }
}

impl<A: Attribute, B: Attribute, S: Storage> Filter<(A, B), S> {
    /// Whether there may be a pair with its first attribute in `range`, and `second` as its second.
    ///
    /// ```
    /// use bloomrf::{Filter, Settings};
    ///
    /// let rows = Filter::<(u32, u64)>::build([(94, 4711), (756, 4712)], &Settings::default())?;
    /// assert!(rows.may_contain_first_in(..300, 4711));
    /// assert!(rows.may_contain_second_in(756, 4712..));
    /// assert!(!rows.may_contain((94, 4712)));
    /// # Ok::<(), bloomrf::Error>(())
    /// ```
    pub fn may_contain_first_in(&self, range: impl RangeBounds<A>, second: B) -> bool {
        self.ask_side(0, range, second.word())
    }

    /// Whether there may be a pair with `first` as its first attribute, and its second in `range`.
    pub fn may_contain_second_in(&self, first: A, range: impl RangeBounds<B>) -> bool {
        self.ask_side(1, range, first.word())
    }

    fn ask_side<T: Attribute>(&self, side: usize, range: impl RangeBounds<T>, other: u64) -> bool {
        let [low, high] =
            [range.start_bound(), range.end_bound()].map(|bound| bound.map(|key| key.word()));
        let Query::Words(low, high) = Query::of_words(low, high, T::TYPE.first.max_word()) else {
            return false;
        };
        self.head
            .pairs
            .span(side, low, high, other)
            .is_some_and(|(low, high)| self.ask(|_| Query::Words(low, high)))
    }
}
