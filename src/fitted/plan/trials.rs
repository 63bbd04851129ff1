//! Empty scans of each kind, made from the keys themselves.
//!
//! A trial takes the leading fields of one stored key, and the next field from another. Whatever
//! stored keys then match are held out, so that it is as near to its neighbours as real scans are.

use std::ops::Range;

use super::profile::Profile;
use super::sampling::scattered;
use super::scans::Scan;
use crate::filter::hash;
use crate::key::digits::{Digits, Excerpt};
use crate::key::list::SortedKeys;

/// This share of a kind's weight goes to an absent value that lies right beside a stored one. It
/// is about the least rate that the trials can see.
const BESIDE: f32 = 0.01;

/// Common values are mostly stored, so empty scans are for rare ones. So many values are tried before
/// a stored one is held out.
const TRIES: usize = 3;

/// Only a prefix can be judged by a hash.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Purpose {
    Prefix,
    Range,
    Seek,
}

/// A prefix, stored as references into the keys. A copy in each trial would outweigh long keys.
#[derive(Clone)]
pub(super) struct Splice {
    /// It starts with `kept` bytes of the key at `own`, which zeros pad.
    own: usize,
    kept: usize,
    /// These bytes of the key at `other` follow, and then up to two that no key need have there.
    other: usize,
    borrowed: Range<usize>,
    added: [Option<u8>; 2],
}

impl Splice {
    fn len(&self) -> usize {
        self.kept + self.borrowed.len() + self.added.iter().flatten().count()
    }

    /// Replaces the contents of `out` with its bytes.
    pub(super) fn spell<K: SortedKeys + ?Sized>(&self, keys: &K, out: &mut Vec<u8>) {
        out.clear();
        out.reserve_exact(self.len());
        keys.key(self.own).put(self.kept, out);
        if !self.borrowed.is_empty() {
            Excerpt::from(keys.key(self.other), self.borrowed.start).put(self.borrowed.len(), out);
        }
        out.extend(self.added.iter().flatten());
    }
}

pub(super) struct Trial {
    pub(super) prefix: Splice,
    pub(super) weight: f32,
    pub(super) purpose: Purpose,
    /// The nearest keys below and above that do not start with it. No resolution parts it from
    /// its neighbours if there is no such pair.
    pub(super) neighbours: Option<[Option<usize>; 2]>,
    /// How many of its bytes a neighbour has.
    pub(super) shared: usize,
}

/// So many trials of a kind measure a rate of 5% to within a quarter.
const TRIALS: usize = 256;

fn trials_for(scan: Scan) -> usize {
    match scan {
        // Many layers compete for these, so they need more trials to tell them apart.
        Scan::WholeKey => 2 * TRIALS,
        // Each length is a kind of its own.
        Scan::Start { .. } => TRIALS / 4,
        _ => TRIALS,
    }
}

pub(super) fn draw<K: SortedKeys + ?Sized>(
    keys: &K,
    profile: &Profile,
    scans: &[(Scan, f32)],
) -> Vec<Trial> {
    let (mut all, mut scratch) = (Vec::new(), Vec::new());
    for &(scan, weight) in scans {
        let indexes: Vec<usize> = scattered(trials_for(scan), keys.count()).collect();
        let made = (0..indexes.len())
            .filter_map(|number| make(keys, profile, scan, &indexes, number, &mut scratch));
        let mut trials: Vec<Trial> = made.collect();
        let each = weight / trials.len() as f32;
        trials.iter_mut().for_each(|trial| trial.weight = each);
        let first = trials.first().filter(|_| matches!(scan, Scan::Value { .. }));
        let beside = first.map(|trial| trial.beside_a_key(BESIDE * weight));
        all.extend(trials.into_iter().chain(beside));
    }
    all
}

/// The `number`th trial of a kind, from the keys at `indexes`. It has no weight yet.
fn make<K: SortedKeys + ?Sized>(
    keys: &K,
    profile: &Profile,
    scan: Scan,
    indexes: &[usize],
    number: usize,
    scratch: &mut Vec<u8>,
) -> Option<Trial> {
    let (own, count) = (indexes[number], indexes.len());
    // The other key is from far away, and so from another group. Any odd stride would do for 7.
    let others = (1..=TRIES).map(|turn| indexes[(7 * number + turn * count / (TRIES + 1)) % count]);
    let prefixes = others.filter_map(|other| prefix_of(keys, profile, scan, [own, other], number));
    let depends_on_other = matches!(scan, Scan::Value { field: 1.. } | Scan::Start { .. });
    let mut last = None;
    for prefix in prefixes {
        let (trial, held_out) = Trial::held_out(keys, prefix, scan.purpose(), scratch);
        if held_out == 0 || !depends_on_other {
            return Some(trial);
        }
        last = Some(trial);
    }
    last
}

/// The `number`th scan of a kind, from the keys at two indexes. `None` if they lack the fields for it.
fn prefix_of<K: SortedKeys + ?Sized>(
    keys: &K,
    profile: &Profile,
    scan: Scan,
    [own, other]: [usize; 2],
    number: usize,
) -> Option<Splice> {
    let end = |index: usize, count: usize| {
        let key = keys.key(index);
        profile.fields.end(key, count).filter(|&end| end <= key.len())
    };
    let start_of_own = |kept: usize| Splice { own, kept, other, borrowed: 0..0, added: [None; 2] };
    let key = keys.key(own);
    let prefix = match scan {
        Scan::Seek | Scan::WholeKey => start_of_own(key.len()),
        Scan::Start { field, bytes } if !profile.traits[field].value.is_text() => {
            start_of_own(end(own, field)? + bytes)
        }
        // In a tree of codes, the hardest to reject are the siblings of stored ones.
        Scan::Start { field, bytes } => {
            let last = end(other, field)? + bytes - 1;
            Splice { borrowed: last..last + 1, ..start_of_own(end(own, field)? + bytes - 1) }
        }
        // Where ids use most of their values, absent ones lie right beside stored ones, and holding
        // one out would leave a wider gap.
        Scan::Value { field } if profile.traits[field].is_counted => {
            let last = end(own, field + 1)? - 1;
            let is_digit = |at: usize| key.byte(at).is_ascii_digit();
            let id = last - usize::from(last > 0 && is_digit(last - 1) && !is_digit(last));
            let added = [Some(key.byte(id) ^ 1), (id < last).then(|| key.byte(last))];
            Splice { added, ..start_of_own(id) }
        }
        Scan::Range { field } | Scan::Value { field } => {
            // With no field before it, the other key's value would only be held out as this one's is.
            let other = if field == 0 { own } else { other };
            let is_range = matches!(scan, Scan::Range { .. });
            let value_end = if is_range { keys.key(other).len() } else { end(other, field + 1)? };
            Splice {
                other,
                borrowed: end(other, field)?..value_end,
                ..start_of_own(end(own, field)?)
            }
        }
        // It ends at any of the key's delimiters, or every second time at one that is added to the key.
        Scan::Through { fields, delimiter } => {
            let start = end(own, fields)?;
            let kept = key.with_bytes(|key| {
                let mut places = (start..key.len()).filter(|&at| key[at] == delimiter);
                let chosen = hash::mix(number as u64) as usize % (2 * (places.clone().count() + 1));
                places.nth(chosen).unwrap_or(key.len())
            });
            Splice { added: [Some(delimiter), None], ..start_of_own(kept) }
        }
    };
    Some(prefix).filter(|prefix| prefix.len() > 0)
}

impl Scan {
    fn purpose(self) -> Purpose {
        match self {
            Self::Seek => Purpose::Seek,
            Self::Range { .. } => Purpose::Range,
            _ => Purpose::Prefix,
        }
    }
}

impl Trial {
    /// The same prefix, as if a stored key differed from it only in the last byte.
    fn beside_a_key(&self, weight: f32) -> Self {
        let (prefix, shared) = (self.prefix.clone(), self.prefix.len() - 1);
        Self { prefix, weight, purpose: Purpose::Prefix, neighbours: None, shared }
    }

    /// The scan for a prefix, among the keys that do not start with it. Also returns how many do.
    fn held_out<K: SortedKeys + ?Sized>(
        keys: &K,
        prefix: Splice,
        purpose: Purpose,
        scratch: &mut Vec<u8>,
    ) -> (Self, usize) {
        prefix.spell(keys, scratch);
        let bytes = &scratch[..];
        let first = keys.count_below(prefix.own, |key| key.compare_at(0, bytes).is_lt());
        let after = keys.count_below(first, |key| key.compare_at(0, bytes).is_le());
        let neighbours = [first.checked_sub(1), (after < keys.count()).then_some(after)];
        let shared_with = |index: usize| {
            keys.key(index).with_bytes(|key| key.shared(bytes, key.len().min(bytes.len())))
        };
        let shared = neighbours.into_iter().flatten().map(shared_with).max().unwrap_or(0);
        (Self { prefix, weight: 0.0, purpose, neighbours: Some(neighbours), shared }, after - first)
    }
}
