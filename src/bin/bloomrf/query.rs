//! `bloomrf query`.

use std::io::{BufWriter, Write};
use std::ops::Bound;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use bloomrf::{Attribute, Filter};
use clap::Args;

use crate::flags::require;
use crate::input::{
    self, BadRange, FormatFlags, KeyType, Notation, Number, Parse, Query, REVERSED, Serials,
};
use crate::output::Stdout;

/// Ask a filter file about keys and ranges
///
/// Each line of QUERIES is a key, or LOW<TAB>HIGH with both ends included, written as the filter's
/// keys were. Each gets one line: "no", which is certain, or "maybe". Blank lines get none.
/// A pair is written FIRST,SECOND. With --column, QUERIES is a CSV or TSV file, read as `build` reads one.
#[derive(Args)]
#[command(after_help = r"Example: printf '42\n100\t200\n' | bloomrf query ids.brf -")]
pub struct Flags {
    /// The filter file, or - for standard input
    filter: PathBuf,
    /// The query file, or - for standard input
    queries: PathBuf,
    #[command(flatten)]
    format: FormatFlags,
}

/// Answers a key, or the range from it to a second one.
type Answer = Parse<bool>;

pub fn run(flags: &Flags) -> Result<()> {
    require(
        !(input::is_standard(&flags.filter) && input::is_standard(&flags.queries)),
        "FILTER and QUERIES cannot both be standard input",
    )?;
    let (bytes, info) = input::filter(&flags.filter)?;
    let is_in_columns = flags.format.column.len() == 2;
    let serials = Serials::new(&flags.queries, &flags.format);
    let answer = match info.key_type.as_str() {
        "u8" => numbers::<u8>(bytes, &serials)?,
        "u16" => numbers::<u16>(bytes, &serials)?,
        "u32" => numbers::<u32>(bytes, &serials)?,
        "u64" => numbers::<u64>(bytes, &serials)?,
        "u128" => numbers::<u128>(bytes, &serials)?,
        "i8" => numbers::<i8>(bytes, &serials)?,
        "i16" => numbers::<i16>(bytes, &serials)?,
        "i32" => numbers::<i32>(bytes, &serials)?,
        "i64" => numbers::<i64>(bytes, &serials)?,
        "i128" => numbers::<i128>(bytes, &serials)?,
        "f32" => numbers::<f32>(bytes, &serials)?,
        "f64" => numbers::<f64>(bytes, &serials)?,
        "(u64, u64)" => pairs::<u64>(bytes, is_in_columns)?,
        "(i64, i64)" => pairs::<i64>(bytes, is_in_columns)?,
        "(f64, f64)" => pairs::<f64>(bytes, is_in_columns)?,
        "str" => text(bytes)?,
        "[u8]" => hex(bytes)?,
        other => bail!(
            "{}: a filter of {other} keys can be asked only through the library",
            input::name(&flags.filter)
        ),
    };
    let key_type = match info.key_type.as_str() {
        "str" => KeyType::Text,
        "[u8]" => KeyType::Hex,
        // All numbers stand alike in a file.
        _ => KeyType::F64,
    };

    let mut out = BufWriter::new(Stdout);
    for query in flags.format.queries(&flags.queries, key_type, answer)? {
        let Query { reading, other_reading, may_wait } = query?;
        out.write_all(if reading || other_reading == Some(true) { b"maybe\n" } else { b"no\n" })?;
        // A program that feeds queries through a pipe waits for their answers.
        if may_wait {
            out.flush()?;
        }
    }
    serials.finish();
    Ok(out.flush()?)
}

/// If a pair `is_in_columns`, two fields are its attributes, and not the ends of a range.
fn pairs<K: Number + Attribute>(bytes: Vec<u8>, is_in_columns: bool) -> Result<Answer> {
    let filter = Filter::<(K, K)>::from_bytes(bytes)?;
    let parse = |field: &[u8], notation: &mut Notation| {
        let (first, second) = input::bare(input::text(field)?)
            .split_once(',')
            .with_context(|| format!("{} is not FIRST,SECOND", input::quoted(field)))?;
        anyhow::Ok((K::parse(first.as_bytes(), notation)?, K::parse(second.as_bytes(), notation)?))
    };
    Ok(Box::new(move |ends, notation| {
        if is_in_columns {
            return Ok(
                filter.may_contain((K::parse(ends[0], notation)?, K::parse(ends[1], notation)?))
            );
        }
        let low = parse(ends[0], notation)?;
        let Some(high) = ends.get(1).map(|high| parse(high, notation)).transpose()? else {
            return Ok(filter.may_contain(low));
        };
        ensure!(!low.0.is_above(high.0) && !low.1.is_above(high.1), REVERSED);
        if !high.0.is_above(low.0) {
            return Ok(filter.may_contain_second_in(low.0, low.1..=high.1));
        }
        ensure!(
            !high.1.is_above(low.1),
            BadRange("a range of pairs must fix one of the two attributes")
        );
        Ok(filter.may_contain_first_in(low.0..=high.0, low.1))
    }))
}

fn numbers<K: Number>(bytes: Vec<u8>, serials: &Serials) -> Result<Answer> {
    let filter = Filter::<K>::from_bytes(bytes)?;
    let holds_times = input::holds_only_times(&filter);
    let answer: Answer = Box::new(move |ends, notation| {
        let low = K::parse(ends[0], notation)?;
        let Some(high) = ends.get(1).map(|high| K::parse(high, notation)).transpose()? else {
            return Ok(filter.may_contain(low));
        };
        ensure!(!low.is_above(high), REVERSED);
        Ok(filter.may_contain_range(low..=high))
    });
    Ok(if holds_times { serials.watch(answer) } else { answer })
}

fn hex(bytes: Vec<u8>) -> Result<Answer> {
    let filter = Filter::<[u8]>::from_bytes(bytes)?;
    Ok(Box::new(move |ends, _| {
        let low = input::hex(ends[0])?;
        let Some(high) = ends.get(1).map(|high| input::hex(high)).transpose()? else {
            return Ok(filter.may_contain(&low));
        };
        ensure!(low <= high, REVERSED);
        Ok(filter.may_contain_range(&low[..]..=&high[..]))
    }))
}

fn text(bytes: Vec<u8>) -> Result<Answer> {
    let filter = Filter::<str>::from_bytes(bytes)?;
    Ok(Box::new(move |ends, _| {
        let low = input::text(ends[0])?;
        let Some(&high) = ends.get(1) else { return Ok(filter.may_contain(low)) };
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
