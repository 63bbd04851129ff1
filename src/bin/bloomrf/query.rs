//! `bloomrf query`.

use std::io::{BufWriter, Write};
use std::ops::Bound;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use bloomrf::{Attribute, Filter};
use clap::Args;

use crate::flags::require;
use crate::input::{self, Lines, Notation, NotationFlags, Number};
use crate::output::Stdout;

/// Ask a filter file about keys and ranges
///
/// Each line of QUERIES is a key, or LOW<TAB>HIGH with both ends included, written as the filter's
/// keys were. Each gets one line: "no", which is certain, or "maybe". Blank lines get none.
/// A pair is written FIRST,SECOND.
#[derive(Args)]
#[command(after_help = r"Example: printf '42\n100\t200\n' | bloomrf query ids.brf -")]
pub struct Flags {
    /// The filter file, or - for standard input
    filter: PathBuf,
    /// The query file, or - for standard input
    queries: PathBuf,
    #[command(flatten)]
    notation: NotationFlags,
}

/// Answers a key, or the range from it to a second one.
type Answer<'a> = Box<dyn FnMut(&[u8], Option<&[u8]>) -> Result<bool> + 'a>;

const REVERSED: &str = "the range's low end is above its high end";

pub fn run(flags: &Flags) -> Result<()> {
    require(
        !(input::is_standard(&flags.filter) && input::is_standard(&flags.queries)),
        "FILTER and QUERIES cannot both be standard input",
    )?;
    let (bytes, info) = input::filter(&flags.filter)?;
    let notation = flags.notation.of_lines();
    let mut answer = match info.key_type.as_str() {
        "u8" => numbers::<u8>(&bytes, notation)?,
        "u16" => numbers::<u16>(&bytes, notation)?,
        "u32" => numbers::<u32>(&bytes, notation)?,
        "u64" => numbers::<u64>(&bytes, notation)?,
        "u128" => numbers::<u128>(&bytes, notation)?,
        "i8" => numbers::<i8>(&bytes, notation)?,
        "i16" => numbers::<i16>(&bytes, notation)?,
        "i32" => numbers::<i32>(&bytes, notation)?,
        "i64" => numbers::<i64>(&bytes, notation)?,
        "i128" => numbers::<i128>(&bytes, notation)?,
        "f32" => numbers::<f32>(&bytes, notation)?,
        "f64" => numbers::<f64>(&bytes, notation)?,
        "(u64, u64)" => pairs::<u64>(&bytes, notation)?,
        "(i64, i64)" => pairs::<i64>(&bytes, notation)?,
        "(f64, f64)" => pairs::<f64>(&bytes, notation)?,
        "str" => text(&bytes)?,
        "[u8]" => hex(&bytes)?,
        other => bail!(
            "{}: a filter of {other} keys can be asked only through the library",
            input::name(&flags.filter)
        ),
    };
    let keeps_spaces = info.key_type == "str";

    let (mut out, mut lines) = (BufWriter::new(Stdout), Lines::open(&flags.queries)?);
    let mut verdict = |line: &[u8]| -> Result<&str> {
        if !keeps_spaces && line.trim_ascii().is_empty() {
            return Ok("");
        }
        let (low, high) = input::range(line)?;
        Ok(if answer(low, high)? { "maybe\n" } else { "no\n" })
    };
    while let Some(verdict) = lines.parse(&mut verdict)? {
        out.write_all(verdict.as_bytes())?;
        // A program that feeds queries through a pipe waits for their answers.
        if lines.may_wait() {
            out.flush()?;
        }
    }
    Ok(out.flush()?)
}

fn pairs<K: Number + Attribute>(bytes: &[u8], mut notation: Notation) -> Result<Answer<'_>> {
    let filter = Filter::<(K, K), _>::from_bytes(bytes)?;
    let mut parse = move |field: &[u8]| {
        let comma = field.iter().position(|&byte| byte == b',');
        let comma =
            comma.with_context(|| format!("{} is not FIRST,SECOND", input::quoted(field)))?;
        anyhow::Ok((
            K::parse(&field[..comma], &mut notation)?,
            K::parse(&field[comma + 1..], &mut notation)?,
        ))
    };
    Ok(Box::new(move |low, high| {
        let low = parse(low)?;
        let Some(high) = high.map(&mut parse).transpose()? else {
            return Ok(filter.may_contain(low));
        };
        ensure!(!low.0.is_above(high.0) && !low.1.is_above(high.1), REVERSED);
        if !high.0.is_above(low.0) {
            return Ok(filter.may_contain_second_in(low.0, low.1..=high.1));
        }
        ensure!(!high.1.is_above(low.1), "a range of pairs must fix one of the two attributes");
        Ok(filter.may_contain_first_in(low.0..=high.0, low.1))
    }))
}

fn numbers<K: Number>(bytes: &[u8], mut notation: Notation) -> Result<Answer<'_>> {
    let filter = Filter::<K, _>::from_bytes(bytes)?;
    Ok(Box::new(move |low, high| {
        let low = K::parse(low, &mut notation)?;
        let Some(high) = high.map(|high| K::parse(high, &mut notation)).transpose()? else {
            return Ok(filter.may_contain(low));
        };
        ensure!(!low.is_above(high), REVERSED);
        Ok(filter.may_contain_range(low..=high))
    }))
}

fn hex(bytes: &[u8]) -> Result<Answer<'_>> {
    let filter = Filter::<[u8], _>::from_bytes(bytes)?;
    Ok(Box::new(move |low, high| {
        let low = input::hex(low)?;
        let Some(high) = high.map(input::hex).transpose()? else {
            return Ok(filter.may_contain(&low));
        };
        ensure!(low <= high, REVERSED);
        Ok(filter.may_contain_range(&low[..]..=&high[..]))
    }))
}

fn text(bytes: &[u8]) -> Result<Answer<'_>> {
    let filter = Filter::<str, _>::from_bytes(bytes)?;
    Ok(Box::new(move |low, high| {
        let low = input::text(low)?;
        let Some(high) = high else { return Ok(filter.may_contain(low)) };
        ensure!(low.as_bytes() <= high, REVERSED);
        // A prefix scan is commonly written with 0xFF bytes, which no string holds, after the prefix.
        let prefix = input::text(
            &high[..high.iter().rposition(|&byte| byte != 0xff).map_or(0, |last| last + 1)],
        )?;
        if prefix.len() == high.len() {
            return Ok(filter.may_contain_range(low..=prefix));
        }
        if low == prefix {
            return Ok(filter.may_contain_prefix(prefix));
        }
        let end = past_prefix(prefix);
        Ok(filter.may_contain_range((
            Bound::Included(low),
            end.as_deref().map_or(Bound::Unbounded, Bound::Excluded),
        )))
    }))
}

/// The least string above all that start with `prefix`.
fn past_prefix(prefix: &str) -> Option<String> {
    prefix
        .char_indices()
        .rev()
        .find_map(|(at, last)| Some(format!("{}{}", &prefix[..at], (last..=char::MAX).nth(1)?)))
}
