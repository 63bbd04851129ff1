//! Empty scans of each kind, made from the keys themselves.
//!
//! A trial takes the leading fields of one stored key, and the next field from another. Whatever
//! stored keys then match are held out, so that it is as near to its neighbours as real scans are.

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

pub(super) struct Trial {
    pub(super) prefix: Vec<u8>,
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
    let mut all = Vec::new();
    for &(scan, weight) in scans {
        let indexes: Vec<usize> = scattered(trials_for(scan), keys.count()).collect();
        let made =
            (0..indexes.len()).filter_map(|number| make(keys, profile, scan, &indexes, number));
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
) -> Option<Trial> {
    let (own, count) = (indexes[number], indexes.len());
    // The other key is from far away, and so from another group. Any odd stride would do for 7.
    let others = (1..=TRIES).map(|turn| indexes[(7 * number + turn * count / (TRIES + 1)) % count]);
    let prefixes =
        others.filter_map(|other| prefix_of(scan, profile, keys.key(own), keys.key(other), number));
    let depends_on_other = matches!(scan, Scan::Value { field: 1.. } | Scan::Start { .. });
    let mut last = None;
    for prefix in prefixes {
        let (trial, held_out) = Trial::held_out(keys, own, prefix, scan.purpose());
        if held_out == 0 || !depends_on_other {
            return Some(trial);
        }
        last = Some(trial);
    }
    last
}

/// The `number`th scan of a kind, from two stored keys. `None` if they lack the fields for it.
fn prefix_of<D: Digits>(
    scan: Scan,
    profile: &Profile,
    own: D,
    other: D,
    number: usize,
) -> Option<Vec<u8>> {
    let (fields, mut prefix) = (&profile.fields, Vec::new());
    let end = |key: D, count: usize| fields.end(key, count).filter(|&end| end <= key.len());
    match scan {
        Scan::Seek | Scan::WholeKey => own.put(own.len(), &mut prefix),
        Scan::Start { field, bytes } if !profile.traits[field].value.is_text() => {
            own.put(end(own, field)? + bytes, &mut prefix);
        }
        // In a tree of codes, the hardest to reject are the siblings of stored ones.
        Scan::Start { field, bytes } => {
            own.put(end(own, field)? + bytes - 1, &mut prefix);
            prefix.push(other.byte(end(other, field)? + bytes - 1));
        }
        // Where ids use most of their values, absent ones lie right beside stored ones, and holding
        // one out would leave a wider gap.
        Scan::Value { field } if profile.traits[field].is_counted => {
            own.put(end(own, field + 1)?, &mut prefix);
            let id = match prefix[..] {
                [.., b'0'..=b'9', last] if !last.is_ascii_digit() => prefix.len() - 2,
                _ => prefix.len() - 1,
            };
            prefix[id] ^= 1;
        }
        Scan::Range { field } | Scan::Value { field } => {
            // With no field before it, the other key's value would only be held out as this one's is.
            let other = if field == 0 { own } else { other };
            let is_range = matches!(scan, Scan::Range { .. });
            let value =
                end(other, field)?..if is_range { other.len() } else { end(other, field + 1)? };
            own.put(end(own, field)?, &mut prefix);
            Excerpt::from(other, value.start).put(value.len(), &mut prefix);
        }
        // It ends at any of the key's delimiters, or every second time at one that is added to the key.
        Scan::Through { fields: count, delimiter } => {
            own.put(own.len(), &mut prefix);
            prefix.push(delimiter);
            let ends: Vec<usize> =
                (end(own, count)?..prefix.len()).filter(|&at| prefix[at] == delimiter).collect();
            let chosen = hash::mix(number as u64) as usize % (2 * ends.len());
            prefix.truncate(ends[chosen.min(ends.len() - 1)] + 1);
        }
    }
    Some(prefix).filter(|prefix| !prefix.is_empty())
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

    /// The scan for `prefix`, which lies near the key at `near`, among the keys that do not start with it.
    /// Also returns how many do.
    fn held_out<K: SortedKeys + ?Sized>(
        keys: &K,
        near: usize,
        prefix: Vec<u8>,
        purpose: Purpose,
    ) -> (Self, usize) {
        let first = keys.count_below(near, |key| key.compare_at(0, &prefix).is_lt());
        let after = keys.count_below(first, |key| key.compare_at(0, &prefix).is_le());
        let neighbours = [first.checked_sub(1), (after < keys.count()).then_some(after)];
        let shared_with = |index: usize| {
            keys.key(index).with_bytes(|key| key.shared(&prefix, key.len().min(prefix.len())))
        };
        let shared = neighbours.into_iter().flatten().map(shared_with).max().unwrap_or(0);
        (Self { prefix, weight: 0.0, purpose, neighbours: Some(neighbours), shared }, after - first)
    }
}
