//! What a database's OPTIONS file says of each column family.
//!
//! RocksDB's own parser would need the user's comparators and merge operators, and drops the names of
//! those that it cannot make. So the file is read as text.

use std::collections::BTreeMap;
use std::path::Path;

use bloomrf::Settings;

const VERSION: &str = "rocksdb_version";

/// A family's options, its table options and the version of RocksDB that wrote them, by name.
#[derive(Default)]
pub struct FamilyOptions(BTreeMap<String, String>);

/// A prefix extractor of RocksDB's own.
#[derive(Clone, Copy)]
pub enum Extractor {
    Fixed(usize),
    Capped(usize),
}

impl Extractor {
    pub fn prefix(self, key: &[u8]) -> Option<&[u8]> {
        match self {
            Self::Fixed(len) => key.get(..len),
            Self::Capped(len) => Some(&key[..key.len().min(len)]),
        }
    }
}

impl FamilyOptions {
    /// Its value, unless it is unset.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str).filter(|value| !["", "nullptr"].contains(value))
    }

    pub fn is(&self, name: &str, value: &str) -> bool {
        self.get(name) == Some(value)
    }

    /// Whether its filters are held in the block cache.
    pub fn caches_filters(&self) -> bool {
        let is_set = |name: &str| self.is(name, "true");
        !is_set("no_block_cache")
            && (is_set("cache_index_and_filter_blocks") || is_set("partition_filters"))
    }

    /// A field of an option like `{size_ratio=1;max_read_amp=-1;}`.
    pub fn nested(&self, name: &str, field: &str) -> Option<&str> {
        let mut pairs = self.get(name)?.trim_matches(['{', '}']).split(';');
        pairs.find_map(|pair| pair.trim().strip_prefix(field)?.strip_prefix('='))
    }

    /// The settings of its filter policy, if that is bloomRF. Those of a later release become the defaults.
    pub fn bloomrf(&self) -> Option<Settings> {
        let pairs = self.get("filter_policy")?.trim_matches(['{', '}']).split(';').map(str::trim);
        let (names, settings): (Vec<_>, Vec<_>) =
            pairs.partition(|pair| pair.starts_with("id=") || !pair.contains('='));
        let is_ours = names
            .iter()
            .any(|name| name.trim_start_matches("id=").split(':').next() == Some("bloomrf"));
        is_ours.then(|| settings.join(";").parse().unwrap_or_default())
    }

    /// The version of RocksDB that last opened the database, if the plugin does not support it.
    pub fn unsupported_version(&self) -> Option<&str> {
        // A later release of the plugin may support more.
        let version = self.get(VERSION).filter(|_| self.bloomrf().is_none())?;
        let is_ours = |supported: String| version.starts_with(&(supported + "."));
        (!supported_versions().any(is_ours)).then_some(version)
    }

    pub fn extractor(&self) -> Option<Extractor> {
        let (kind, len) =
            self.get("prefix_extractor")?.strip_prefix("rocksdb.")?.split_once('.')?;
        match kind {
            "FixedPrefix" => len.parse().ok().map(Extractor::Fixed),
            "CappedPrefix" => len.parse().ok().map(Extractor::Capped),
            _ => None,
        }
    }
}

/// Like `11.8`, in ascending order.
pub fn supported_versions() -> impl Iterator<Item = String> {
    let versions = (0..10_000).filter(|&version| super::bridge::is_supported(version));
    versions.map(|version| format!("{}.{}", version / 100, version % 100))
}

/// By the family's name, from the newest OPTIONS file. A database need not have one.
pub fn newest(folder: &Path) -> BTreeMap<String, FamilyOptions> {
    let numbered = |entry: std::fs::DirEntry| {
        Some((
            entry.file_name().to_str()?.strip_prefix("OPTIONS-")?.parse::<u64>().ok()?,
            entry.path(),
        ))
    };
    let newest =
        std::fs::read_dir(folder).into_iter().flatten().flatten().filter_map(numbered).max();
    let bytes = newest.and_then(|(_, path)| std::fs::read(path).ok()).unwrap_or_default();
    let (mut all, mut family) = (BTreeMap::<String, FamilyOptions>::new(), None);
    let mut version = String::new();
    for line in String::from_utf8_lossy(&bytes).lines().map(str::trim) {
        if let Some(title) = line.strip_prefix('[') {
            family = title
                .strip_suffix("\"]")
                .and_then(|title| Some(unescaped(title.split_once(" \"")?.1)));
        } else if let (Some(family), Some((name, value))) = (&family, line.split_once('=')) {
            all.entry(family.clone()).or_default().0.insert(name.into(), value.into());
        } else if let Some((VERSION, value)) = line.split_once('=') {
            version = value.into();
        }
    }
    all.values_mut().for_each(|options| _ = options.0.insert(VERSION.into(), version.clone()));
    all
}

/// Undoes RocksDB's `EscapeOptionString`.
fn unescaped(text: &str) -> String {
    let mut characters = text.chars();
    let next = || match characters.next()? {
        '\\' => characters.next().map(|escaped| match escaped {
            'n' => '\n',
            'r' => '\r',
            other => other,
        }),
        other => Some(other),
    };
    std::iter::from_fn(next).collect()
}
