//! Judging a database's files as the plugin would build their filters.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use bloomrf::{Settings, SstFilter, SstInfo};

use super::rates::Rates;
use crate::input::tables;
use crate::key_set::Unsorted;
use crate::output::{self, Stdout, bits_per_key, printable};

const KNOWN_ORDERS: [&str; 4] = [
    "leveldb.BytewiseComparator",
    "leveldb.BytewiseComparator.u64ts",
    "rocksdb.ReverseBytewiseComparator",
    "rocksdb.ReverseBytewiseComparator.u64ts",
];

pub fn run(path: &Path, family: Option<&str>, mut rates: Rates, settings: &Settings) -> Result<()> {
    let files = tables::of_family(path, family)?;
    let (mut rows, mut obstacles) = (Vec::new(), BTreeSet::new());
    let (mut rose, mut fell, mut count, mut present, mut ours) = (false, false, 0, 0, 0);
    for (file, info) in &files {
        let (mut keys, mut last) = (Unsorted::default(), None::<Vec<u8>>);
        tables::each_key(file, |key| {
            let last = last.get_or_insert_with(|| key.to_vec());
            (rose, fell) = (rose || key > last, fell || key < last);
            key.clone_into(last);
            keys.push(key);
        })?;
        let (filter, worst) = rates.measure(&keys.sorted(), settings)?;
        (count, present, ours) =
            (count + filter.keys, present + info.filter_bytes, ours + filter.bytes);
        rows.push(vec![
            file.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            filter.keys.to_string(),
            name(info).into(),
            info.filter_bytes.to_string(),
            filter.bytes.to_string(),
            worst.unwrap_or_else(|| "-".into()),
        ]);
        if !info.whole_keys {
            obstacles.insert(
                "whole_key_filtering is off, so only absent prefixes are skipped. Turn it on."
                    .into(),
            );
        }
    }
    let SstInfo { comparator, column_family, .. } = &files[0].1;
    if !KNOWN_ORDERS.contains(&comparator.as_str()) {
        obstacles.insert(format!("The comparator {comparator:?} is not known, so no file is skipped. {}", match (rose, fell) {
            (true, true) => "Its order is not that of the bytes, so no key_order fits: encode the keys in byte order.",
            (false, true) => "These keys are in reverse byte order. If all are, set key_order=reverse.",
            _ => "These keys are in byte order. If all are, set key_order=bytewise.",
        }));
    }
    obstacles.extend(option_obstacles(path, column_family));

    let header =
        ["file", "keys", "filter now", "bytes now", "bytes with bloomRF", "worst kind of scan"];
    writeln!(
        Stdout,
        "{}\n\nfilters now   {present} bytes, {} bits/key\nwith bloomRF  {ours} bytes, {} bits/key",
        output::table(&header, &rows),
        bits_per_key(present, count),
        bits_per_key(ours, count)
    )?;
    rates.print()?;
    if path.is_dir() && files.len() == 1 {
        obstacles
            .insert("There is one file, so only empty scans gain until more are written.".into());
    }
    if obstacles.is_empty() {
        writeln!(Stdout, "\nNothing in these files would stop it helping.")?;
    } else {
        writeln!(Stdout, "\nWhat would stop it helping:")?;
    }
    Ok(obstacles.iter().try_for_each(|obstacle| writeln!(Stdout, "- {}", printable(obstacle)))?)
}

fn name(info: &SstInfo) -> &'static str {
    match info.filter {
        SstFilter::None => "none",
        SstFilter::Bloom => "bloom",
        SstFilter::Ribbon => "ribbon",
        SstFilter::BloomRf(_) => "bloomrf",
        _ => "other",
    }
}

/// What the newest OPTIONS file in `folder` has against it.
fn option_obstacles(folder: &Path, family: &str) -> Vec<String> {
    const CURES: [(&str, &str); 2] = [
        (
            "optimize_filters_for_hits=true",
            "the last level gets no filter. Turn it off, and set last_level_bits_per_key=10.",
        ),
        (
            "cache_index_and_filter_blocks=true",
            "the filters must fit the block cache. Enlarge it, or set last_level_bits_per_key=10.",
        ),
    ];
    let numbered = |entry: std::fs::DirEntry| {
        Some((
            entry.file_name().to_str()?.strip_prefix("OPTIONS-")?.parse::<u64>().ok()?,
            entry.path(),
        ))
    };
    let newest =
        std::fs::read_dir(folder).into_iter().flatten().flatten().filter_map(numbered).max();
    let text = newest.and_then(|(_, path)| std::fs::read_to_string(path).ok()).unwrap_or_default();
    let title = format!("\"{family}\"]");
    let sections = text
        .split("\n[")
        .filter(|section| section.lines().next().is_some_and(|line| line.ends_with(&title)));
    let cure = |line: &str| CURES.iter().find(|(option, _)| line.trim() == *option);
    sections
        .flat_map(str::lines)
        .filter_map(cure)
        .map(|(option, cure)| format!("With {option}, {cure}"))
        .collect()
}
