//! Empty scans of every kind that the fields suggest, and which layers could reject each.
//!
//! A trial takes the leading fields of one stored key, and the next field from another. Whatever
//! stored keys then match are held out, so that it is as near to its neighbours as real keys are.

use super::cost::{Group, NEVER, Trial, need_for};
use super::profile::{Profile, scattered};
use super::shape::Shape;
use crate::fitted::prefixes::Depth;
use crate::key::digits::{Digits, Edge, Excerpt};
use crate::key::list::SortedKeys;

/// A scan weighs 1. A seek weighs less, but enough to
/// win the ordered layers a few bits where no scan needs them.
const SEEK_WEIGHT: f32 = 0.1;

/// This share of a kind's weight goes to an absent value that lies right beside a stored one. It
/// is about the least rate that the trials can see.
const BESIDE: f32 = 0.01;

/// How many trials a kind gets: 256 see a rate of 1%, and fewer keys must not wait for so many.
pub(super) fn trials_for(keys: usize) -> usize {
    (keys / 64).clamp(24, 256)
}

struct Kind {
    /// The leading fields that come from a stored key.
    fixed: usize,
    /// The scan is for the prefix of this many fields, or else of the whole key.
    through: Option<usize>,
    /// It is a range or a seek, which no hashed layer can judge.
    is_ordered: bool,
    /// It is for the id next to a stored one. Where ids use most of their values, absent ones are
    /// that close, and holding one out would leave a wider gap.
    is_next_id: bool,
    weight: f32,
    trials: usize,
}

/// `depths` are the places where a prefix layer could be.
pub(super) fn trials<K: SortedKeys + ?Sized>(
    keys: &K,
    profile: &Profile,
    shape: &Shape<'_, K>,
    depths: &[Depth],
) -> Vec<Trial> {
    let (count, usual) = (keys.count(), trials_for(keys.count()));
    let ordered = |fixed, weight| Kind {
        fixed,
        through: None,
        is_ordered: true,
        is_next_id: false,
        weight,
        trials: usual,
    };
    let mut kinds = vec![ordered(0, SEEK_WEIGHT)];
    // The more fields come before a number, the fewer scans fix them all.
    kinds.extend(profile.ranged_field().map(|field| ordered(field, 1.0 / field.max(1) as f32)));
    kinds.extend(shape.grouping().map(|grouping| Kind {
        through: Some(grouping.ordered.max(1)),
        ..ordered(0, SEEK_WEIGHT)
    }));
    let mut trials = Vec::new();
    for (field, traits) in profile.traits.iter().enumerate().filter(|(_, traits)| traits.is_asked) {
        if profile.ranged_field() == Some(field) && traits.prefixes > 0.9 * count as f64 {
            // A scan for one time is a narrow range.
        } else if field < profile.fields.0.len() {
            // A scan for one value of a field that all but ends the key is a lookup in effect.
            let weight = if profile.is_last(field, count) { SEEK_WEIGHT } else { 1.0 };
            kinds.push(Kind {
                through: Some(field + 1),
                is_ordered: false,
                is_next_id: traits.is_counted,
                ..ordered(field, weight)
            });
            let own =
                depths.iter().position(|&depth| depth == Depth { fields: field + 1, bytes: 0 });
            let layers = own.map_or(0, |own| 1 << own);
            let is_group = shape.grouping().is_some_and(|grouping| grouping.fields == field + 1);
            let group = if is_group { Group::Absent } else { Group::Several };
            trials.push(Trial {
                weight: BESIDE * weight,
                group,
                exact: NEVER,
                windows: NEVER,
                layers,
            });
        } else if traits.is_free_text {
            // Many layers compete for these, so they need more trials to tell them apart.
            let trials = (count / 8).clamp(usual, 512);
            kinds.push(Kind { is_ordered: false, trials, ..ordered(0, 1.0) });
        }
    }

    let mut query = Vec::new();
    for kind in kinds {
        for number in 0..kind.trials {
            // The second key is from far away, and so from another group.
            let [first, second] = [number, (number * 7 + kind.trials / 2) % kind.trials]
                .map(|number| keys.key(scattered(number, kind.trials, count).min(count - 1)));
            let second = if kind.is_next_id { first } else { second };
            let [Some(end), Some(start)] =
                [first, second].map(|key| profile.fields.end(key, kind.fixed))
            else {
                continue;
            };
            let through = kind.through.and_then(|fields| profile.fields.end(second, fields));
            query.clear();
            first.put(end, &mut query);
            let len = through.unwrap_or(second.len()).saturating_sub(start);
            Excerpt::from(second, start).put(len, &mut query);
            if let (true, [.., id @ b'0'..=b'9', b'!'..=b'/' | b':'..=b'~'] | [.., id]) =
                (kind.is_next_id, &mut query[..])
            {
                *id ^= 1;
            }
            let depths = if kind.is_ordered { &[] } else { depths };
            let mut trial =
                try_prefix(keys, profile, shape, depths, &query, kind.weight / kind.trials as f32);
            if kind.is_ordered && trial.group == Group::Absent {
                trial.group = Group::Several;
            }
            trials.push(trial);
        }
    }
    // Most trials are alike, and spending goes over them many times.
    trials.sort_unstable_by_key(|trial| {
        (trial.layers, trial.group, trial.exact, trial.windows, trial.weight.to_bits())
    });
    trials.dedup_by(|trial, kept| {
        let alike = (trial.layers, trial.group, trial.exact, trial.windows)
            == (kept.layers, kept.group, kept.exact, kept.windows);
        kept.weight += if alike { trial.weight } else { 0.0 };
        alike
    });
    trials
}

/// The scan for `prefix`, among the keys that do not start with it.
fn try_prefix<K: SortedKeys + ?Sized>(
    keys: &K,
    profile: &Profile,
    shape: &Shape<'_, K>,
    depths: &[Depth],
    prefix: &[u8],
    weight: f32,
) -> Trial {
    let (low, high) = Edge::of_prefix(prefix);
    let first = keys.count_below(|key| key.compare_at(0, prefix).is_lt());
    let matches = first < keys.count() && keys.key(first).compare_at(0, prefix).is_eq();
    let after =
        if matches { keys.count_below(|key| key.compare_at(0, prefix).is_le()) } else { first };
    let neighbours = [
        first.checked_sub(1).map(|index| (index, low)),
        (after < keys.count()).then_some((after, high)),
    ];

    let group_end = shape.grouping().and_then(|grouping| profile.fields.end(low, grouping.fields));
    let group_end = group_end.filter(|&end| end <= prefix.len());
    let (mut shared, mut exact) = (0, f64::INFINITY);
    let mut windows =
        if group_end.is_some_and(|end| end < prefix.len()) { f64::INFINITY } else { 0.0 };
    for (index, edge) in neighbours.into_iter().flatten() {
        keys.key(index).with_bytes(|key| {
            let (key, common) = (Edge::at(key), key.shared(prefix, key.len().min(prefix.len())));
            shared = shared.max(common);
            exact = exact.min(shape.exact_spacing(&profile.fields, index, key, edge));
            if let Some(end) = group_end.filter(|&end| end <= common) {
                windows = windows.min(shape.window_spacing(index, key, edge, end));
            }
        });
    }
    let rejects =
        |depth: &Depth| depth.of(&profile.fields, prefix).is_some_and(|own| own.len() > shared);
    let layers =
        depths.iter().enumerate().map(|(layer, depth)| u64::from(rejects(depth)) << layer).sum();
    let group = group_end
        .map_or(Group::Several, |end| if end <= shared { Group::Stored } else { Group::Absent });
    Trial { weight, group, exact: need_for(exact), windows: need_for(windows), layers }
}
