//! Advice on a database: a verdict for each column family, and then the figures behind it.

mod blocks;
mod compaction;
mod forecast;
mod seeks;
mod survey;
mod verdict;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use bloomrf::Settings;
use survey::Survey;
use verdict::Verdict;

use super::kinds::Scan;
use crate::health;
use crate::input::database::{self, Family, TracedSeek};
use crate::output::{self, Stdout, printable};

/// What the user has said of the database's reads.
pub struct Reads<'a> {
    pub trace: Option<&'a Path>,
    pub queries: Option<&'a [Scan]>,
}

/// A family that cannot be judged does not stop the others. It fails the command in the end if it is
/// the default one, if it has lost a file, or if no other was judged.
pub fn run(
    path: &Path,
    family: Option<&str>,
    reads: &Reads<'_>,
    settings: &Settings,
) -> Result<()> {
    let trace = reads.trace.map(|path| database::sample_trace(path, seeks::SEEKS)).transpose()?;
    let (families, mut surveys, mut failures) =
        (database::chosen(path, family)?, Vec::new(), Vec::new());
    for family in &families {
        let traced = trace.as_ref().map(|trace| seeks_of(family, trace));
        let lines = match Survey::new(family, traced.as_deref(), reads.queries, settings) {
            Ok(survey) => {
                let lines =
                    Verdict { family, survey: &survey, settings, is_traced: traced.is_some() }
                        .lines();
                surveys.push((family, survey));
                lines
            }
            Err(error) if families.len() == 1 => return Err(error),
            Err(error) => {
                let line = format!("column family {:?} cannot be judged: {error:#}", family.name);
                failures.push((family.name == "default" || family.check_whole().is_err(), error));
                vec![line]
            }
        };
        lines.iter().try_for_each(|line| writeln!(Stdout, "{}", printable(line)))?;
        writeln!(Stdout)?;
    }
    surveys.iter().try_for_each(|(family, survey)| print_details(family, survey))?;
    let failure = failures.into_iter().find(|(is_grave, _)| *is_grave || surveys.is_empty());
    failure.map_or(Ok(()), |(_, error)| Err(error))
}

/// Files with no MANIFEST have no family id, and get all seeks.
fn seeks_of(family: &Family, trace: &BTreeMap<u32, Vec<TracedSeek>>) -> Vec<TracedSeek> {
    let own = trace.iter().filter(|(id, _)| family.id.is_none_or(|own| own == **id));
    own.flat_map(|(_, seeks)| seeks.clone()).collect()
}

fn print_details(family: &Family, survey: &Survey) -> Result<()> {
    let header =
        ["file", "keys", "filter now", "bytes now", "bytes with bloomRF", "worst kind of scan"];
    let rows = survey.files.iter().map(|file| {
        vec![
            file.name.clone(),
            file.keys.to_string(),
            health::filter_name(&file.info.filter).into(),
            file.info.filter_bytes.to_string(),
            file.bytes.to_string(),
            file.worst_scan.clone().unwrap_or_else(|| "-".into()),
        ]
    });
    writeln!(
        Stdout,
        "The files of {:?}:\n\n{}",
        family.name,
        output::table(&header, &rows.collect::<Vec<_>>())
    )?;
    survey.rates.print()?;
    Ok(writeln!(Stdout)?)
}
