//! Building what the plan chose.
//!
//! The plan's sizes come from samples. So each section's [`ordered`] layers are written first, its
//! prefix layers take what they need of its other bytes, and the point layer gets all that is left.

mod bisect;
mod ordered;

use super::fields::Fields;
use super::fork::{Fork, Node};
use super::plan::points::PointPlan;
use super::plan::{self, Allowance, ForkPlan, Hint, PrefixRecipe, SectionPlan};
use super::prefixes::{Depth, PrefixLayer, Prefixes};
use super::section::Section;
use super::{Fitted, Points};
use crate::Settings;
use crate::budget::Budget;
use crate::filter::ribbon::{MAX_PLANES, Ribbon};
use crate::key::list::SortedKeys;
use crate::key::sublist::Sublist;
use bisect::largest;

/// A filter of few keys may take this much beyond its budget, for its first piece. The allowance
/// fades out by the key count at which it is a twentieth of a bit a key.
const FIRST_PIECE_BYTES: f64 = 24.0;
const FADED_AT_KEYS: f64 = 4096.0;

/// The range layers' bytes are *left over* if they are under this share of what the settings give them.
const LEFT_OVER: f64 = 0.6;

/// Past so many planes more than were planned, the point layer has better use for the bytes.
const MOST_EXTRA_PLANES: f64 = 4.0;

/// About what a prefix layer adds to the header.
const LAYER_HEADER: f64 = 7.0;

/// The layers' share of the framing that [`Budget`] allows for. A longer header takes from the points.
const USUAL_HEADER: usize = 64;

/// Returns the filter and its memory.
pub(crate) fn build<K: SortedKeys + ?Sized>(
    keys: &K,
    budget: Budget,
    settings: &Settings,
    hint: Hint<'_>,
) -> (Fitted, Vec<u8>) {
    let (count, (min_len, max_len)) = (keys.count(), keys.lengths());
    let (mut fitted, mut memory) = (Fitted { min_len, max_len, ..Fitted::default() }, Vec::new());
    if count == 0 {
        return (fitted, memory);
    }
    let bytes =
        budget.bytes as f64 + FIRST_PIECE_BYTES * (1.0 - count as f64 / FADED_AT_KEYS).max(0.0);
    let points = PointPlan::new(count, min_len == max_len, budget, settings);
    let is_left_over = bytes - points.bytes < LEFT_OVER * points.for_ranges;
    let allowance = Allowance { bytes: bytes - points.bytes, if_lossless: bytes, is_left_over };
    let is_lossless;
    (fitted.root, is_lossless) = write_ranges(keys, allowance, hint, &mut memory);

    // Beside a lossless exact layer, the point layer only makes points faster, and gets no extra bytes.
    let most = if is_lossless { points.bytes } else { points.most_bytes };
    let left = (bytes - bytes_used(&fitted.root, &memory) as f64).min(most);
    memory.reserve_exact(left as usize);
    fitted.points = match points.is_layered {
        true => Points::build_layers(
            keys,
            left,
            |segment| points.layers(segment, settings),
            &mut memory,
        ),
        false => Points::build_set(keys, left, &mut memory),
    };
    let attached = fitted.attach(&memory);
    debug_assert!(attached);
    (fitted, memory)
}

/// Plans and writes all layers but the point layer. Also says whether they have no false positive.
fn write_ranges<K: SortedKeys + ?Sized>(
    keys: &K,
    allowance: Allowance,
    hint: Hint<'_>,
    memory: &mut Vec<u8>,
) -> (Node, bool) {
    plan::with_plan(keys, allowance, hint, |division, plans| {
        let is_lossless = plans.iter().all(|plan| plan.recipe.dials.is_none());
        let (nodes, plans) = (&mut division.nodes.iter(), &mut plans.into_iter());
        (write_node(nodes, plans, allowance.bytes, memory).unwrap_or_default(), is_lossless)
    })
}

/// What the layers under `root` take from the budget.
fn bytes_used(root: &Node, memory: &[u8]) -> usize {
    let mut header = Vec::new();
    root.write(&mut header);
    memory.len() + header.len().saturating_sub(USUAL_HEADER)
}

/// Writes the next of `nodes` and all below it, of layers that have `all` bytes between them.
fn write_node<'a, K: SortedKeys + ?Sized + 'a>(
    nodes: &mut std::slice::Iter<'_, Option<ForkPlan>>,
    plans: &mut impl Iterator<Item = SectionPlan<'a, K>>,
    all: f64,
    memory: &mut Vec<u8>,
) -> Option<Node> {
    let Some(fork) = nodes.next()? else {
        return Some(Node::Section(write_section(plans.next()?, memory)));
    };
    let (rule, hashes) = (fork.rule.clone(), || fork.parents.iter().copied());
    let set = Ribbon::build(fork.parents.len(), fork.bytes(all), hashes, memory);
    let parents = PrefixLayer { depth: Depth::after(rule.parent.0.len()), set };
    let children = (0..=rule.dividers.len()).map(|_| write_node(nodes, plans, all, memory));
    Some(Node::Fork(Fork { children: children.collect::<Option<_>>()?, rule, parents }))
}

pub(super) fn write_section<K: SortedKeys + ?Sized>(
    plan: SectionPlan<'_, K>,
    memory: &mut Vec<u8>,
) -> Section {
    let (keys, start) = (plan.outline.keys, memory.len());
    let mut section = ordered::write(plan.outline, &plan.recipe, memory);
    // Hashed layers are made of whole words.
    memory.resize(memory.len().next_multiple_of(8), 0);
    let left = plan.recipe.bytes() - (memory.len() - start) as f64;
    section.prefixes = write_prefixes(keys, &section.fields, plan.recipe.prefixes, left, memory);

    let used = section.prefixes.iter().map(|layer| layer.depth.fields());
    let labelling = section.windows.as_ref().and_then(|layer| layer.labelling.as_ref());
    let labelled = labelling.map_or(0, |labelling| labelling.fields());
    let used = used.chain(section.grouping.map(|grouping| grouping.fields + labelled));
    section.fields.0.truncate(used.max().unwrap_or(0));
    section
}

/// Writes prefix layers in about `bytes` bytes. The plan only guessed at their entries, so each gets
/// as many planes more or fewer as would make all the rest fit.
fn write_prefixes<K: SortedKeys + ?Sized>(
    keys: &Sublist<'_, K>,
    fields: &Fields,
    mut wanted: Vec<PrefixRecipe>,
    bytes: f64,
    memory: &mut Vec<u8>,
) -> Vec<PrefixLayer> {
    wanted.sort_by_key(|layer| (layer.depth.fields(), layer.depth));
    let end = memory.len() as f64 + bytes - LAYER_HEADER * wanted.len() as f64;
    let mut layers = Vec::new();
    let mut later = &wanted[..];
    for alike in wanted.chunk_by(|a, b| a.depth.fields() == b.depth.fields()) {
        let depths = alike.iter().map(|layer| layer.depth);
        let prefixes = Prefixes::new(keys, fields, alike[0].depth.fields(), depths);
        for &PrefixRecipe { depth, planes, .. } in alike {
            let entries = prefixes.count(depth);
            later = &later[1..];
            let size = |more: f64| Ribbon::bytes_for(entries as f64, (planes + more).max(0.0));
            let of_later = |more: f64| -> f64 {
                later.iter().map(|layer| layer.bytes * (1.0 + more / layer.planes).max(0.0)).sum()
            };
            let left = end - memory.len() as f64;
            let all = -f64::from(MAX_PLANES)..MOST_EXTRA_PLANES;
            let more = largest(all, |more| size(more) + of_later(more) <= left);
            let set = Ribbon::build(entries, size(more), || prefixes.hashes(depth), memory);
            layers.extend((!set.is_empty()).then_some(PrefixLayer { depth, set }));
        }
    }
    layers
}
