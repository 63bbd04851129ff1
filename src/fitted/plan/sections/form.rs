//! Whether two sets of keys have the same form, by a sample of each.
//!
//! They differ if some feature is common in one and rare in the other. The features are the length,
//! the count of delimiters, and what each of the last columns holds. Counting columns from the end
//! lines up keys whose tags or first fields differ in length.

use crate::fitted::plan::sampling::NEARLY_ALL;
use crate::key::digits::Digits;

/// How many columns are compared: two fields of usual size.
const COLUMNS: usize = 32;

/// Lengths and delimiters are each measured in three ways, since it is not known where a tag ends: in
/// all of the key, after the prefix that the whole set shares, and after the key's first word.
const MEASURES: usize = 3;

/// An unpadded number is a digit longer in some keys than in others.
const LENGTH_SLACK: usize = 1;

/// A feature must be at least this much commoner in one set. Hex has 62% digits, and text 100%.
const LEAST_DIFFERENCE: f32 = 0.6;

/// How unlikely a difference must be by chance, as a G statistic. One test in a million reaches this,
/// and a comparison makes about 130. Four keys that all have a feature do, beside 32 that lack it.
const PROOF: f32 = 24.0;

/// What is noted of one key.
#[derive(Clone, Copy)]
struct Features {
    /// Its last bytes, from the last one.
    tail: [u8; COLUMNS],
    /// 1 for each of those that counts. A byte that the key shares with the one before it does not.
    is_own: [u8; COLUMNS],
    lengths: [usize; MEASURES],
    /// Binary has no count of delimiters.
    delimiters: [Option<usize>; MEASURES],
    /// Whether it parts from the key before it within its first quarter. Only then do its lengths and
    /// delimiters count, since the rows of one group are alike.
    parts_early: bool,
}

/// The features of up to [`KEYS`](Self::KEYS) keys of a set.
#[derive(Clone, Default)]
pub(crate) struct Form(Vec<Features>);

fn shared<D: Digits>(a: D, b: D) -> usize {
    a.shared(b, a.len().min(b.len()))
}

impl Features {
    /// The first `common` bytes of `key` are all keys', and the first `repeated` are another one's.
    fn new(key: &[u8], common: usize, repeated: usize) -> Self {
        let (mut tail, mut is_own) = ([0; COLUMNS], [0; COLUMNS]);
        for (column, &byte) in key[repeated..].iter().rev().take(COLUMNS).enumerate() {
            (tail[column], is_own[column]) = (byte, 1);
        }
        // Where the text at its end starts. Bytes past ASCII are taken for binary.
        let text =
            key.iter().rposition(|byte| !matches!(byte, b' '..=b'~')).map_or(0, |last| last + 1);
        let delimiters = |rest: &[u8]| {
            let is_text = key.len() - rest.len() >= text;
            is_text.then(|| {
                rest.iter().filter(|&&byte| byte != b' ' && !byte.is_ascii_alphanumeric()).count()
            })
        };
        let word = key.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
        let rests = [key, &key[common..], &key[word..]];
        let parts_early = repeated - common <= (rests[1].len() / 4).max(2);
        let (lengths, delimiters) = (rests.map(<[u8]>::len), rests.map(delimiters));
        Self { tail, is_own, lengths, delimiters, parts_early }
    }
}

/// How many of some keys have a feature, and how many could.
#[derive(Clone, Copy)]
struct Tally {
    hits: u8,
    keys: u8,
}

impl Tally {
    /// The nats that it takes to say which of the keys have the feature.
    fn entropy(self) -> f32 {
        let weighted = |count: u8| f32::from(count) * libm::logf(count.max(1).into());
        weighted(self.keys) - weighted(self.hits) - weighted(self.keys - self.hits)
    }

    fn differs_from(self, other: Self, proof: f32) -> bool {
        let [ours, theirs] =
            [self, other].map(|tally| f32::from(tally.hits) / f32::from(tally.keys));
        let pooled = Self { hits: self.hits + other.hits, keys: self.keys + other.keys };
        (ours - theirs).abs() >= LEAST_DIFFERENCE
            && 2.0 * (pooled.entropy() - self.entropy() - other.entropy()) >= proof
    }
}

impl Form {
    /// The most keys that a form keeps. So many on each side show a difference of 60%.
    pub(crate) const KEYS: usize = 32;

    /// From up to [`KEYS`](Self::KEYS) keys, without their parents.
    pub(crate) fn new<D: Digits>(keys: impl Iterator<Item = D>) -> Self {
        let mut keys: Vec<D> = keys.collect();
        keys.sort_unstable_by(|a, b| a.with_bytes(|a| b.with_bytes(|b| a.cmp(b))));
        let common = keys.first().zip(keys.last()).map_or(0, |(&first, &last)| shared(first, last));
        let features = keys.iter().enumerate().map(|(index, &key)| {
            let repeated = index.checked_sub(1).map_or(common, |before| shared(keys[before], key));
            key.with_bytes(|key| Features::new(key, common, repeated))
        });
        Self(features.collect())
    }

    /// Takes in the keys of a form that it does not differ from, in place of its oldest.
    pub(super) fn absorb(&mut self, other: &Self) {
        self.0.extend(&other.0);
        self.0.drain(..self.0.len().saturating_sub(Self::KEYS));
    }

    /// One of so many `comparisons`. The more there are, the more proof each needs.
    pub(crate) fn differs_from(&self, other: &Self, comparisons: usize) -> bool {
        let proof = PROOF + 2.0 * libm::logf(comparisons as f32);
        let pair = Comparison { forms: [self, other], proof };
        !(self.is_free() && other.is_free())
            && (pair.lengths_differ()
                || pair.columns_differ(&|tail| tail.map(|byte| byte.is_ascii_digit().into()))
                || pair.columns_differ(&|tail| tail.map(|byte| byte.is_ascii_alphabetic().into()))
                || pair.typical_keys().any(|key| pair.likeness_differs(key)))
    }

    /// Whether it is text with no usual count of delimiters, as paths are. Such keys differ from
    /// folder to folder in every way, and one plan serves them all.
    pub(super) fn is_free(&self) -> bool {
        let counts = || self.0.iter().map(|key| key.delimiters[1]);
        let is_usual = |count| {
            counts().filter(|&other| other == count).count() as f64
                >= NEARLY_ALL * self.0.len() as f64
        };
        counts().all(|count| count.is_some()) && !counts().any(is_usual)
    }

    fn median_length(&self, measure: usize) -> usize {
        let mut lengths: Vec<usize> = self.0.iter().map(|key| key.lengths[measure]).collect();
        lengths.sort_unstable();
        lengths.get(lengths.len() / 2).copied().unwrap_or(0)
    }

    fn tally(&self, has: &dyn Fn(&Features) -> bool) -> Tally {
        let keys = self.0.iter().filter(|key| key.parts_early);
        Tally { hits: keys.clone().filter(|key| has(key)).count() as u8, keys: keys.count() as u8 }
    }

    fn tally_columns(&self, has: &dyn Fn(&[u8; COLUMNS]) -> [u8; COLUMNS]) -> [Tally; COLUMNS] {
        let (mut hits, mut keys) = ([0; COLUMNS], [0; COLUMNS]);
        for key in &self.0 {
            let found = has(&key.tail);
            for at in 0..COLUMNS {
                hits[at] += found[at] & key.is_own[at];
                keys[at] += key.is_own[at];
            }
        }
        std::array::from_fn(|at| Tally { hits: hits[at], keys: keys[at] })
    }
}

/// Two forms, and the proof that a difference between them needs.
struct Comparison<'a> {
    forms: [&'a Form; 2],
    proof: f32,
}

impl Comparison<'_> {
    fn keys_differ(&self, has: &dyn Fn(&Features) -> bool) -> bool {
        self.forms[0].tally(has).differs_from(self.forms[1].tally(has), self.proof)
    }

    /// `has` marks the columns of a key's tail that have the feature.
    fn columns_differ(&self, has: &dyn Fn(&[u8; COLUMNS]) -> [u8; COLUMNS]) -> bool {
        let [ours, theirs] = self.forms.map(|form| form.tally_columns(has));
        ours.into_iter().zip(theirs).any(|(ours, theirs)| ours.differs_from(theirs, self.proof))
    }

    /// Whether the keys of one form are the longer ones, by every measure.
    fn lengths_differ(&self) -> bool {
        (0..MEASURES).all(|measure| {
            let [ours, theirs] = self.forms.map(|form| form.median_length(measure));
            ours.abs_diff(theirs) > 2 * LENGTH_SLACK
                && self.keys_differ(&|key| key.lengths[measure] > ours.midpoint(theirs))
        })
    }

    /// The middle key of each form, which most likely has what nearly all of its keys have.
    fn typical_keys(&self) -> impl Iterator<Item = &Features> {
        self.forms.into_iter().filter_map(|form| form.0.get(form.0.len() / 2))
    }

    /// Whether only one form's keys share the length, the delimiters or a byte of a `typical` key.
    fn likeness_differs(&self, typical: &Features) -> bool {
        let is_as_long = |key: &Features| {
            (0..MEASURES).any(|at| key.lengths[at].abs_diff(typical.lengths[at]) <= LENGTH_SLACK)
        };
        self.keys_differ(&is_as_long)
            || self.keys_differ(&|key| {
                (0..MEASURES).any(|at| key.delimiters[at] == typical.delimiters[at])
            })
            || self.columns_differ(&|tail| {
                std::array::from_fn(|at| (tail[at] == typical.tail[at]).into())
            })
    }
}
