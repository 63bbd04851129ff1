//! Whether a column family can use the bloomRF filters that it has, by its OPTIONS file and its files.

use bloomrf::{Settings, SstFilter, SstInfo};

use crate::input::database::{FamilyOptions, supported_versions};

const KNOWN_ORDERS: [&str; 2] = ["leveldb.BytewiseComparator", "rocksdb.ReverseBytewiseComparator"];

pub const NO_CHECKSUM_CAUSE: &str =
    "checksum is kNoChecksum, so damage to a filter would lose rows";
pub const NO_CHECKSUM_CURE: &str =
    "Choose a checksum, and compact the files that were written without one.";

/// Whether files are written so that seeks do not ask their filters.
pub fn has_no_checksum(options: &FamilyOptions) -> bool {
    options.is("checksum", "kNoChecksum")
}

/// Whether the plugin knows the order of a comparator by its name.
pub fn is_known_order(comparator: &str) -> bool {
    KNOWN_ORDERS.contains(&comparator.trim_end_matches(".u64ts"))
}

pub fn has_bloomrf(info: &SstInfo) -> bool {
    matches!(info.filter, SstFilter::BloomRf(_))
}

/// The kind of a filter, in one word.
pub fn filter_name(filter: &SstFilter) -> &'static str {
    match filter {
        SstFilter::None => "none",
        SstFilter::Bloom => "bloom",
        SstFilter::Ribbon => "ribbon",
        SstFilter::BloomRf(_) => "bloomrf",
        SstFilter::Unreadable(_) => "unreadable",
        _ => "other",
    }
}

/// Each way in which a family's options and its `files` disagree, with the cure.
pub fn faults(options: &FamilyOptions, files: &[SstInfo]) -> Vec<String> {
    let unsupported = options.unsupported_version().map(|version| {
        let supported = Vec::from_iter(supported_versions()).join(", ");
        format!(
            "It was last opened with RocksDB {version}, in which bloomRF cannot be installed. The supported versions are {supported}."
        )
    });
    unsupported.into_iter().chain(faults_of_filters(options, files)).collect()
}

fn faults_of_filters(options: &FamilyOptions, files: &[SstInfo]) -> Vec<String> {
    let (ours, all) = (files.iter().filter(|info| has_bloomrf(info)).count(), files.len());
    let Some(settings) = options.bloomrf() else {
        let policy = options
            .get("filter_policy")
            .map_or("no filter policy".into(), |name| format!("the policy {name:?}"));
        return Vec::from_iter((ours > 0).then(|| {
            format!(
                "It cannot use its filters: {ours} of {all} files have bloomRF, but it was last opened with {policy}, so neither seeks nor gets skip those files. \
                 `DB::open_cf` gives every family default options, and `optimize_for_point_lookup` and `set_block_based_table_factory` undo `install`. \
                 Install it last, in this family's own options."
            )
        }));
    };
    let mut faults = Vec::from_iter(
        hindrance(options, &settings)
            .map(|why| format!("It cannot use its filters for seeks: {why}")),
    );
    if ours < all {
        faults.push(format!(
            "{} of its {all} files have no bloomRF filter, and are read by every seek until a compaction rewrites them. An `SstFileWriter` needs the policy too.",
            all - ours
        ));
    }
    faults
}

/// The settings with which a family's seeks use bloomRF, if they do.
pub fn in_use(options: &FamilyOptions) -> Option<Settings> {
    options.bloomrf().filter(|settings| hindrance(options, settings).is_none())
}

/// What keeps seeks from a policy with these `settings`, with the cure.
fn hindrance(options: &FamilyOptions, settings: &Settings) -> Option<String> {
    if options.is("whole_key_filtering", "false") {
        return Some("whole_key_filtering is off. Turn it on.".into());
    }
    if has_no_checksum(options) {
        return Some(format!("{NO_CHECKSUM_CAUSE}. {NO_CHECKSUM_CURE}"));
    }
    let comparator = options
        .get("comparator")
        .filter(|name| settings.key_order().is_none() && !is_known_order(name))?;
    Some(format!("the order of the comparator {comparator:?} is not known. Set key_order."))
}
