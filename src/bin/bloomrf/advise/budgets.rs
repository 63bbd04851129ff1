//! Rates at several budgets, with half of a file's keys stored and the others asked for.

use std::io::Write;

use anyhow::{Result, ensure};
use bloomrf::{Filter, Key, Settings};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::input::Number;
use crate::key_set::KeySet;
use crate::output::{self, Stdout, percent};

/// A column of the table: its name, and its empty queries.
type Column<Q> = (String, Vec<Q>);

/// Splits sorted keys into those to store and those to ask for.
fn hold_out<K>(keys: Vec<K>) -> Result<(Vec<K>, Vec<K>)> {
    ensure!(
        keys.len() >= 100,
        "{} distinct keys are too few to measure with: give at least 100",
        keys.len()
    );
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    Ok(keys.into_iter().partition(|_| rng.random()))
}

pub fn numbers<K: Number, W: Copy>(
    mut keys: Vec<K>,
    widths: impl IntoIterator<Item = (String, W)>,
    add: fn(K, W) -> K,
    settings: &Settings,
) -> Result<()> {
    keys.sort_unstable_by(|a, b| a.is_above(*b).cmp(&b.is_above(*a)));
    keys.dedup_by(|later, earlier| !later.is_above(*earlier));
    let (stored, others) = hold_out(keys)?;
    let is_empty = |&(low, high): &(K, K)| {
        stored
            .get(stored.partition_point(|&key| low.is_above(key)))
            .is_none_or(|key| key.is_above(high))
    };
    let mut columns = vec![("points".to_owned(), others.iter().map(|&key| (key, key)).collect())];
    for (name, width) in widths {
        columns.push((
            name,
            others.iter().map(|&low| (low, add(low, width))).filter(is_empty).collect(),
        ));
    }
    measure(
        |settings| Filter::<K>::build(&stored, settings),
        &columns,
        |filter, &(low, high)| filter.may_contain_range(low..=high),
        settings,
    )
}

pub fn strings(keys: &KeySet, settings: &Settings) -> Result<()> {
    let (stored, others) = hold_out(keys.iter().collect())?;
    let is_empty = |prefix: &&&[u8]| {
        stored
            .get(stored.partition_point(|key| key < *prefix))
            .is_none_or(|key| !key.starts_with(prefix))
    };
    let columns = [
        ("points".to_owned(), others.iter().map(|&key| (key, false)).collect()),
        (
            "prefix scans".to_owned(),
            others.iter().filter(is_empty).map(|&key| (key, true)).collect(),
        ),
    ];
    let ask = |filter: &Filter<[u8]>, &(key, scan): &(&[u8], bool)| {
        if scan { filter.may_contain_prefix(key) } else { filter.may_contain(key) }
    };
    measure(|settings| Filter::build(stored.iter().copied(), settings), &columns, ask, settings)
}

fn measure<K: Key + ?Sized, Q>(
    build: impl Fn(&Settings) -> Result<Filter<K>, bloomrf::Error>,
    columns: &[Column<Q>],
    ask: impl Fn(&Filter<K>, &Q) -> bool,
    settings: &Settings,
) -> Result<()> {
    let mut budgets = vec![10.0, 14.0, 18.0, 22.0, 26.0, settings.bits_per_key()];
    budgets.sort_by(f64::total_cmp);
    budgets.dedup();
    let mut out = Stdout;
    let mut rows = Vec::new();
    for bits in budgets {
        let filter = build(&settings.with_bits_per_key(bits)?)?;
        let info = filter.info();
        if bits == settings.bits_per_key() {
            writeln!(
                out,
                "{} keys stored, and the others asked for\nlayout  {}\nlayers  {}\n",
                info.keys, info.layout, info.layers
            )?;
        }
        let rates = columns.iter().map(|(_, queries)| match queries.len() {
            0 => "-".to_owned(),
            all => percent(
                queries.iter().filter(|query| ask(&filter, query)).count() as f64 / all as f64,
            ),
        });
        rows.push(
            [bits.to_string(), output::bits_per_key(info.bytes, info.keys)]
                .into_iter()
                .chain(rates)
                .collect(),
        );
    }
    let counts = columns.iter().map(|(_, queries)| queries.len().to_string());
    rows.push(["empty queries".into(), "-".into()].into_iter().chain(counts).collect());
    let header: Vec<&str> = ["budget", "real bits/key"]
        .into_iter()
        .chain(columns.iter().map(|(name, _)| name.as_str()))
        .collect();
    Ok(writeln!(out, "{}", output::table(&header, &rows))?)
}
