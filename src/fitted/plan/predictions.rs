//! Tests of the size and the rate that the planner predicts for each kind of layer.
//!
//! The writer is given the predicted bytes, and fits the layers to them. So a price that is off by a
//! bit for each entry leaves bytes unused, or doubles the rate.

use std::collections::BTreeSet;

use super::cost::Model;
use super::dials::Dials;
use super::outline::Outline;
use super::prices::Prices;
use super::profile::Profile;
use super::recipe::{PrefixRecipe, Recipe, SectionPlan};
use super::scans::Scan;
use super::tiering::Tiering;
use super::trials;
use crate::filter::hash::mix;
use crate::fitted::Fitted;
use crate::fitted::fields::{Field, Fields, MAX_FIELDS};
use crate::fitted::fork::Node;
use crate::fitted::groups::Grouping;
use crate::fitted::prefixes::Depth;
use crate::fitted::write::write_section;
use crate::key::digits::Edge;
use crate::key::list::ByteList;
use crate::key::sublist::Sublist;

const ROWS: u64 = 48_000;

/// `account(8) device(8) time(8)`.
fn key(account: u64, device: u64, row: u64) -> Vec<u8> {
    let time = 1_790_000_000_000 + mix(row) % (1 << 31);
    [mix(!account), mix(device << 32), time].map(u64::to_be_bytes).concat()
}

/// A query of a kind, which differs from a stored key from the kind's field on.
fn query(scan: Scan, row: u64) -> Vec<u8> {
    let new = ROWS + row;
    match scan {
        Scan::Value { field: 0 } => key(new, new, new)[..8].to_vec(),
        Scan::Value { .. } => key(row / 16, new, new)[..16].to_vec(),
        _ => key(row / 16, row / 4, new),
    }
}

struct Case {
    /// How many fields the exact layer's groups have, and how many all tiers stand for.
    tiers: Option<(usize, usize)>,
    /// The resolution and the hash bits of each tier.
    dials: &'static [(i8, i8)],
    /// Those of a prefix layer of the first field.
    planes: i32,
    scan: Scan,
    /// It is in the description of the layers.
    built: &'static str,
}

fn check(Case { tiers, dials: turned, planes, scan, built }: Case) {
    let mut list = ByteList::default();
    // Where there are groups, an account has four devices, and a device has four rows.
    let fan = if tiers.is_some() { 4 } else { 1 };
    let rows: BTreeSet<_> = (0..ROWS).map(|row| key(row / fan / fan, row / fan, row)).collect();
    rows.iter().for_each(|key| _ = list.push(key).unwrap());
    let keys = Sublist::of_all(&list);
    let fields = Fields(Field::of_len(8).into_iter().cycle().take(2).collect());
    let profile = Profile { fields, ..Profile::new(&keys, MAX_FIELDS) };
    let tiering = tiers.map(|(grouped, fields)| Tiering {
        grouping: Grouping { ordered: 1, fields: grouped },
        fields,
    });
    let outline = Outline::new(&keys, &profile.fields, tiering, 2.0 * ROWS as f64);
    let depths = [(Depth::after(1), profile.traits[0].prefixes)];
    let model = Model::new(&outline, &trials::draw(&keys, &profile, &[(scan, 1.0)]), &depths);
    let (prices, mut dials) = (Prices::new(&outline, &depths), Dials::coarsest(&outline));
    for (tier, &bits) in turned.iter().enumerate() {
        (dials.resolutions[tier], dials.hash_bits[tier]) = bits;
    }

    let mut rates = Vec::new();
    let entries = model.rates(&dials, &mut rates);
    let passing = model.classes.iter().zip(rates).map(|(class, rate)| class.weight * rate.min(1.0));
    let predicted_rate = f64::from(passing.sum::<f32>()) / 2f64.powi(planes);
    let (depth, planes) = (depths[0].0, f64::from(planes));
    let layer = PrefixRecipe { depth, planes, bytes: planes * prices.planes[0] };
    let recipe = Recipe {
        dials: Some(dials),
        ordered_bytes: prices.ordered(&dials, entries),
        entry_share: prices.entry_share(entries),
        prefixes: Vec::from_iter((planes > 0.0).then_some(layer)),
    };

    let (predicted_bytes, mut memory) = (recipe.bytes(), Vec::new());
    let root = Node::Section(write_section(SectionPlan { outline, recipe }, &mut memory));
    let fitted = Fitted { min_len: 24, max_len: 24, root, ..Fitted::default() };
    let passes = |&row: &u64| {
        let prefix = query(scan, row);
        let (low, high) = Edge::of_prefix(&prefix);
        fitted.answer_span(&memory, low, high)
    };
    let rate = (0..ROWS).filter(passes).count() as f64 / ROWS as f64;
    let (layers, size) = (fitted.describe(ROWS), memory.len() as f64 / predicted_bytes);
    assert!(layers.contains(built), "{layers}");
    assert!((0.92..1.03).contains(&size), "{layers}: {size} times the predicted size");
    assert!(
        (0.6..1.6).contains(&(rate / predicted_rate)),
        "{layers}: {rate}, not {predicted_rate}"
    );
}

#[test]
fn an_exact_layer_of_whole_keys() {
    let scan = Scan::Value { field: 0 };
    check(Case { tiers: None, dials: &[(4, 0)], planes: 0, scan, built: "whole keys" });
}

#[test]
fn an_exact_layer_of_groups() {
    let (tiers, scan) = (Some((1, 2)), Scan::Value { field: 0 });
    check(Case { tiers, dials: &[(4, 0)], planes: 0, scan, built: "exact: field 1" });
    check(Case { tiers, dials: &[(1, 3)], planes: 0, scan, built: "3 bits of a hash of field 1" });
}

#[test]
fn labels() {
    let (tiers, scan) = (Some((2, 3)), Scan::Value { field: 1 });
    check(Case { tiers, dials: &[(6, 0), (6, 0)], planes: 0, scan, built: "order of field 2" });
    check(Case { tiers, dials: &[(6, 0), (0, 6)], planes: 0, scan, built: "hash of fields 1-2" });
}

#[test]
fn a_window_layer() {
    let (scan, built) = (Scan::Range { field: 2 }, "windows after fields 1-2");
    check(Case { tiers: Some((2, 3)), dials: &[(6, 0), (0, 8), (4, 0)], planes: 0, scan, built });
}

#[test]
fn a_window_layer_with_labels() {
    let (scan, built) = (Scan::Range { field: 2 }, "windows after field 1, 5 bits of the order");
    check(Case { tiers: Some((1, 3)), dials: &[(6, 0), (4, 0), (5, 0)], planes: 0, scan, built });
}

#[test]
fn a_prefix_layer() {
    let (scan, built) = (Scan::Value { field: 0 }, "prefixes of field 1");
    check(Case { tiers: Some((1, 2)), dials: &[], planes: 5, scan, built });
}
