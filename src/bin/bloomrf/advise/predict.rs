//! What the model says of a key count.

use std::io::Write;

use anyhow::Result;
use bloomrf::{Advice, Settings, bounds};

use crate::output::{self, Stdout, percent};

pub fn run(keys: u64, settings: &Settings) -> Result<()> {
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
    let mut out = Stdout;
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
