//! Building what the plan chose.
//!
//! The plan's sizes come from samples. So the ordered layers are written first, the prefix layers
//! take what they need of the rest, and the point layer gets all that is left.

use super::exact::{Exact, Grouped};
use super::plan::{Plan, Resolutions, Shape};
use super::prefixes::{PrefixLayer, shared_lengths};
use super::windows::{Windows, slots_for};
use super::{Fitted, Points};
use crate::Settings;
use crate::budget::Budget;
use crate::filter::ribbon::Ribbon;
use crate::key::list::SortedKeys;

/// The ordered layers may come out larger than planned by this share of the prefix layers' bytes.
const GIVE: f64 = 0.1;

/// Returns the filter and its memory.
pub(crate) fn build<K: SortedKeys + ?Sized>(
    keys: &K,
    budget: Budget,
    settings: &Settings,
) -> (Fitted, Vec<u8>) {
    let (min_len, max_len) = keys.lengths();
    let mut fitted = Fitted { min_len, max_len, ..Fitted::default() };
    if keys.count() == 0 {
        return (fitted, Vec::new());
    }
    let plan = Plan::new(keys, budget, settings);
    let mut wanted: Vec<_> = (plan.depths.iter().zip(&plan.sizes.prefixes))
        .filter(|(_, planes)| **planes > 0.0)
        .map(|(&(depth, entries), &planes)| (depth, planes, Ribbon::bytes_for(entries, planes)))
        .collect();
    let for_prefixes: f64 = wanted.iter().map(|&(.., bytes)| bytes).sum();
    let ordered = write_ordered(
        keys,
        &plan,
        plan.bytes - plan.points.bytes - (1.0 - GIVE) * for_prefixes,
        &mut fitted,
    );
    let Plan { bytes, points, fields, shape, .. } = plan;
    drop(shape);

    let (hashed, mut memory) = (bytes - ordered.len() as f64, Vec::new());
    let shared = if wanted.is_empty() { Vec::new() } else { shared_lengths(keys) };
    // The largest layer comes last, and so bears the others' errors.
    wanted.sort_by(|a, b| a.2.total_cmp(&b.2));
    for (depth, planes, _) in wanted {
        let hashes = PrefixLayer::entries(keys, &shared, &fields, depth);
        let left = hashed - points.bytes - memory.len() as f64;
        let bytes = Ribbon::bytes_for(hashes.len() as f64, planes).min(left);
        let set = Ribbon::build(hashes.len(), bytes, || hashes.iter().copied(), &mut memory);
        fitted.prefixes.extend((!set.is_empty()).then_some(PrefixLayer { depth, set }));
    }
    drop(shared);
    fitted.prefixes.sort_by_key(|layer| (layer.depth.fields, layer.depth.bytes));
    let left = (hashed - memory.len() as f64).min(points.most_bytes);
    fitted.points = match points.has_layers {
        true => Points::build_layers(
            keys,
            left,
            |segment| points.layers(segment, settings),
            &mut memory,
        ),
        false => Points::build_set(keys, left, &mut memory),
    };

    let used = [
        fitted.grouping.map(|grouping| grouping.fields),
        fitted.prefixes.last().map(|layer| layer.depth.fields),
    ];
    fitted.fields = fields;
    fitted.fields.0.truncate(used.into_iter().flatten().max().unwrap_or(0));
    fitted.words = memory.len() / 8;
    memory.reserve_exact(ordered.len());
    memory.extend(ordered);
    let attached = fitted.attach(&memory);
    debug_assert!(attached);
    (fitted, memory)
}

/// Returns the bytes of the window layer and the exact layer, which are made coarser until they fit.
fn write_ordered<K: SortedKeys + ?Sized>(
    keys: &K,
    plan: &Plan<'_, K>,
    allowed: f64,
    fitted: &mut Fitted,
) -> Vec<u8> {
    let Shape { groups, draft, slot_keys, .. } = &plan.shape;
    let Resolutions { mut exact, hash_bits, mut windows } = plan.sizes.ordered;
    fitted.exact = Exact { hash_bits, ..draft.exact };
    fitted.grouping = groups.as_ref().map(|(groups, _)| groups.grouping);
    // Each try cuts twice as deep, until a piece has only its header left.
    let mut depth = 1.0;
    loop {
        (fitted.windows, fitted.window_bytes) = (None, 0);
        let written = match groups {
            None => draft.write(keys, exact, None),
            Some((groups, _)) => {
                let hash = |group: usize| groups.hash(group, &plan.fields, hash_bits);
                let repeats = |sharing: &[u32]| {
                    if windows.is_some() { slots_for(groups, sharing, *slot_keys) } else { 1 }
                };
                draft.write(
                    groups,
                    exact,
                    Some(&Grouped { hash_bits, hash: &hash, repeats: &repeats }),
                )
            }
        };
        let (mut bytes, mut entries) =
            (Vec::new(), written.piece_starts[draft.exact.pieces] as usize);
        if let (Some((groups, gauge)), Some(resolution)) = (groups, windows) {
            let (slot, layer) = (
                (*slot_keys, plan.shape.slot_cells(resolution, keys.count())),
                &mut fitted.windows,
            );
            let built = Windows::build((keys, groups), (&plan.fields, gauge), &written, slot);
            (entries, bytes) = (layer.insert(built.0).cells(built.1.len()), built.1);
            fitted.window_bytes = bytes.len();
        }
        let bytes = if bytes.is_empty() { written.bytes } else { [bytes, written.bytes].concat() };
        let excess = 8.0 * (bytes.len() as f64 - allowed) / entries.max(1) as f64;
        if excess <= 0.0 || windows.is_none() && exact < -32.0 {
            return bytes;
        }
        // A bit of resolution costs about a bit an entry.
        let coarser = depth * (1.1 * excess + 0.02);
        match windows {
            Some(resolution) => {
                windows = Some(resolution - coarser).filter(|&resolution| resolution > -2.0)
            }
            None => exact = exact.min(64.0) - coarser,
        }
        depth *= 2.0;
    }
}
