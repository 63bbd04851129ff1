//! Debian's package index, as a graph.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, ensure};

/// The fields that name other packages.
pub const RELATIONS: [&str; 4] = ["Depends", "Pre-Depends", "Recommends", "Suggests"];

#[allow(dead_code, reason = "only Oxigraph stores the version and the section")]
pub struct Package {
    pub name: String,
    pub version: String,
    pub section: String,
    /// A relation, and the index of the package that it leads to.
    pub links: BTreeSet<(&'static str, usize)>,
}

/// Reads what `apt-cache dumpavail` prints. Links to packages that are not in it are left out.
pub fn read(path: &str) -> Result<Vec<Package>> {
    let text = std::fs::read_to_string(path).with_context(|| path.to_owned())?;
    let records: BTreeMap<&str, &str> =
        text.split("\n\n").filter_map(|record| Some((field(record, "Package")?, record))).collect();
    ensure!(!records.is_empty(), "{path}: it holds no line that starts with \"Package: \"");
    let indexes: BTreeMap<&str, usize> = records.keys().copied().zip(0..).collect();
    let package = |(name, record): (&&str, &&str)| {
        let links = RELATIONS.into_iter().flat_map(|relation| {
            let listed = field(record, relation).unwrap_or_default().split([',', '|']);
            let names = listed.filter_map(|entry| entry.trim().split([' ', ':']).next());
            names.filter_map(|name| indexes.get(name)).map(move |&index| (relation, index))
        });
        let text = |name: &str| field(record, name).unwrap_or_default().to_owned();
        let (version, section) = (text("Version"), text("Section"));
        Package { name: name.to_string(), version, section, links: links.collect() }
    };
    Ok(records.iter().map(package).collect())
}

fn field<'a>(record: &'a str, name: &str) -> Option<&'a str> {
    record.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
}
