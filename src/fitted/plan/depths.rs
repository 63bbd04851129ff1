//! The prefix layers that a section could have. [`spend`](super::spend) decides which get bits.

use super::profile::Profile;
use super::scans::Scan;
use crate::fitted::prefixes::{Depth, MAX_PREFIX_LAYERS};

/// Where a prefix layer could serve `scans`, and about how many entries it would have.
pub(super) fn serving(profile: &Profile, scans: &[(Scan, f32)]) -> Vec<(Depth, f64)> {
    let rest = profile.fields.0.len();
    let within = |fields: usize| {
        let lengths = profile.cuts[fields].iter();
        lengths.map(move |&(bytes, prefixes)| (Depth::At { fields, bytes }, prefixes))
    };
    let mut depths = Vec::new();
    for &(scan, _) in scans {
        match scan {
            Scan::Seek | Scan::Range { .. } => {}
            // Binary is evenly spread, so that order serves it as well.
            Scan::Start { field, .. } if !profile.traits[field].value.is_text() => {}
            Scan::Start { field, bytes } => {
                let depth = Depth::At { fields: field, bytes };
                depths.extend(within(field).filter(|found| found.0 == depth));
            }
            Scan::Value { field } => {
                depths.push((Depth::after(field + 1), profile.traits[field].prefixes));
            }
            Scan::WholeKey => depths.extend(within(rest)),
            Scan::Through { fields, delimiter } => {
                let entries = loose_prefixes(profile, fields, delimiter);
                depths.extend(entries.map(|entries| (Depth::Each { fields, delimiter }, entries)));
            }
        }
    }
    // The longest prefixes of free text are the first to go.
    depths.sort_by_key(
        |&(depth, _)| matches!(depth, Depth::At { fields, bytes: 1.. } if fields == rest),
    );
    depths.truncate(MAX_PREFIX_LAYERS);
    depths
}

/// About how many prefixes end with a loose `delimiter`, where it follows the first `fields` fields.
fn loose_prefixes(profile: &Profile, fields: usize, delimiter: u8) -> Option<f64> {
    let loose = profile.loose_delimiters.iter().find(|loose| loose.byte == delimiter)?;
    let earlier = profile.traits.iter().take(fields).skip(loose.after);
    let ended_by_it = earlier.filter(|traits| traits.ends_with == Some(delimiter));
    Some((loose.prefixes - ended_by_it.map(|traits| traits.prefixes).sum::<f64>()).max(1.0))
}
