//! Experiments 5 and 6, on real keys.

use std::path::Path;

use rand::RngExt;

use crate::common::*;
use crate::plot::{Panel, publish};
use crate::{BUDGETS, LAYOUTS, build};

fn by_budget(title: &str, names: &[&str], rate: impl Fn(&str, u8) -> f64) -> Panel {
    let lines = names
        .iter()
        .map(|name| (name.to_string(), BUDGETS.map(|bits| rate(name, bits)).into()))
        .collect();
    Panel::by_budget(title, lines)
}

pub fn floats(data: &Data, folder: &Path) {
    let panel = |title: &str, keys: &[f64], starts: Vec<f64>| {
        let empty: Vec<f64> =
            starts.into_iter().filter(|low| is_empty(keys, low, &(low + 1e-3))).collect();
        by_budget(title, &LAYOUTS, |layout, bits| {
            let filter = build(keys, layout, &format!("bits_per_key={bits};near=0;max_range=2^40"));
            rate(&empty, |&low| filter.may_contain_range(low..=low + 1e-3))
        })
    };
    let (all, mut rng) = (data.kepler(), rng(1));
    let far = (0..500_000).map(|_| rng.random_range(all[0]..all[all.len() - 1])).collect();
    let (half, held_out) = hold_out(all.clone());
    publish(
        folder,
        "5-floats",
        &[
            panel("Kepler flux, far ranges of 1e-3", &all, far),
            panel("Kepler flux, held-out ranges of 1e-3", &half, held_out),
        ],
    );
}

pub fn pairs(data: &Data, folder: &Path) {
    let rows = data.sdss();
    let (runs, ids): (Vec<u32>, Vec<u64>) = rows.iter().copied().unzip();
    let panel = |title: &str, asked: Vec<u64>| {
        by_budget(
            title,
            &["basic pair", "tuned pair", "fitted pair", "two filters"],
            |name, bits| {
                let more = format!("bits_per_key={bits};max_range=300");
                if let Some(layout) = name.strip_suffix(" pair") {
                    let filter = build(&rows, layout, &more);
                    return rate(&asked, |&id| filter.may_contain_first_in(..300, id));
                }
                // Each has the whole budget, which favours them.
                let (runs, ids) = (build(&runs, "fitted", &more), build(&ids, "fitted", &more));
                rate(&asked, |&id| runs.may_contain_range(..300) && ids.may_contain(id))
            },
        )
    };
    let stored = rows.iter().filter(|(run, _)| *run >= 300).map(|&(_, id)| id).collect();
    let known = sorted(ids.iter().copied());
    let absent =
        ids.iter().map(|id| id + 1).filter(|id| known.binary_search(id).is_err()).collect();
    publish(
        folder,
        "6-pairs",
        &[
            panel("run < 300 AND id = one of a later run", stored),
            panel("run < 300 AND id = an absent one", absent),
        ],
    );
}
