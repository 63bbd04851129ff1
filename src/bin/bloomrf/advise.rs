//! `bloomrf advise`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use bloomrf::{Advice, Filter, Key, Settings, bounds};
use clap::Args;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::flags::{self, SettingsFlags, Usage};
use crate::input::{self, KeyType, Keys, Number};
use crate::output::{self, percent};

/// Predict what a budget buys, or measure it on a file of keys
///
/// Given a count, it prints the layout and its predicted false-positive rates on uniform 64-bit
/// keys, beside the limits that no filter can pass. Given a file, it stores a random half of the
/// keys at several budgets, and measures empty queries at the other half.
#[derive(Args)]
#[command(
    after_help = "Examples:\n  bloomrf advise --keys 2M --bits-per-key 16\n  bloomrf advise --keys ids.txt --type u64"
)]
pub struct Flags {
    /// A key count; or with --type a key file, or - for standard input
    #[arg(long, value_name = "COUNT|FILE")]
    keys: PathBuf,
    /// How the file's keys are written
    #[arg(long = "type", value_name = "TYPE")]
    key_type: Option<KeyType>,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub fn run(flags: &Flags) -> Result<()> {
    let settings = flags.settings.settings()?;
    let Some(key_type) = flags.key_type else {
        let count = flags::count_in::<1, { 1 << 31 }>(&flags.keys.to_string_lossy());
        return predict(
            count.map_err(|cause| Usage(format!("--keys: {cause}; a key file needs --type")))?,
            &settings,
        );
    };
    let mut widths = vec![16, 1 << 10, 1 << 20, settings.max_range()];
    widths.sort_unstable();
    widths.dedup();
    let spans = widths.iter().map(|&width| (format!("width {}", output::width(width)), width - 1));
    match Keys::read(&flags.keys, key_type)? {
        Keys::U64(keys) => numbers(keys, spans, u64::saturating_add, &settings),
        Keys::I64(keys) => numbers(keys, spans, i64::saturating_add_unsigned, &settings),
        Keys::F64(keys) => numbers(
            keys,
            [1e-6, 1e-3, 1.0].map(|width| (format!("width {width:e}"), width)),
            |key, width| key + width,
            &settings,
        ),
        Keys::Text(keys) => strings(keys.into_iter().map(String::into_bytes).collect(), &settings),
        Keys::Bytes(keys) => strings(keys, &settings),
    }
    .with_context(|| input::name(&flags.keys))
}

fn predict(keys: u64, settings: &Settings) -> Result<()> {
    let (advice, bits) = (Advice::new(keys, settings)?, settings.bits_per_key());
    let mut widths = vec![1, 16, 1 << 10, 1 << 20, 1 << 30, settings.max_range()];
    widths.sort_unstable();
    widths.dedup();
    let row = |width: u64| {
        let limit = if width == 1 {
            bounds::point_limit(bits)
        } else {
            bounds::range_limit(keys, bits, width)
        };
        vec![
            output::width(width),
            percent(advice.range_rate(width)),
            percent(bounds::basic_rate(keys, bits, width)),
            percent(limit),
        ]
    };
    let rows: Vec<_> = widths.into_iter().map(row).collect();
    let mut out = io::stdout().lock();
    writeln!(
        out,
        "{keys} keys at {bits} bits/key: {:.0} bytes\nlayout  {}\nlayers  {advice}\n",
        keys as f64 * bits / 8.0,
        advice.layout()
    )?;
    writeln!(
        out,
        "{}\n",
        output::table(&["width", "predicted", "basic model", "worst-case lower bound"], &rows)
    )?;
    writeln!(out, "Absent points right beside a key: {}.", percent(advice.near_rate()))?;
    writeln!(
        out,
        "Predictions are for empty queries far from uniform keys. The lower bound is the least that any"
    )?;
    Ok(writeln!(
        out,
        "filter can promise for every empty query, wherever it falls, so a prediction may be below it."
    )?)
}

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

fn numbers<K: Number, W: Copy>(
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

fn strings(mut keys: Vec<Vec<u8>>, settings: &Settings) -> Result<()> {
    keys.sort_unstable();
    keys.dedup();
    let (stored, others) = hold_out(keys)?;
    let is_empty = |prefix: &&Vec<u8>| {
        stored
            .get(stored.partition_point(|key| key < prefix))
            .is_none_or(|key| !key.starts_with(prefix))
    };
    let columns = [
        ("points".to_owned(), others.iter().map(|key| (key, false)).collect()),
        (
            "prefix scans".to_owned(),
            others.iter().filter(is_empty).map(|key| (key, true)).collect(),
        ),
    ];
    let ask = |filter: &Filter<[u8]>, &(key, scan): &(&Vec<u8>, bool)| {
        if scan { filter.may_contain_prefix(key) } else { filter.may_contain(key) }
    };
    measure(
        |settings| Filter::build(stored.iter().map(Vec::as_slice), settings),
        &columns,
        ask,
        settings,
    )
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
    let mut out = io::stdout().lock();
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
