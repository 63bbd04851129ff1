//! A database that a release stored still opens from its OPTIONS file, and still prunes.

#[path = "../common/golden.rs"]
mod files;

use rocksdb::{Cache, Env};

use crate::workloads::sorted;
use crate::*;

/// One file for each layout, and one with a partitioned filter and extracted prefixes.
fn write(folder: &Path, keys: &[u64]) {
    // Checksums lie between the partitions, and later table formats salt them anew for each file.
    let partitioned = "format_version=5;partition_filters=true;index_type=kTwoLevelIndexSearch;metadata_block_size=512";
    for (file, (layout, table)) in
        [("", partitioned)].into_iter().chain(LAYOUTS.map(|layout| (layout, ""))).enumerate()
    {
        let mut options = filtered(layout, table).0.get_options_from_string("db_host_id=").unwrap();
        if table == partitioned {
            options.set_prefix_extractor(rocksdb::SliceTransform::create_fixed_prefix(1));
        }
        flush(
            &DB::open(&options, folder).unwrap(),
            &keys.iter().copied().skip(file).step_by(4).collect::<Vec<_>>(),
        );
    }
}

fn copy_database(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    let mut names = sorted(
        std::fs::read_dir(from)
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap()),
    );
    let newest_options = names.iter().rfind(|name| name.starts_with("OPTIONS")).cloned();
    names
        .retain(|name| name.ends_with(".sst") || name.starts_with("MANIFEST") || name == "CURRENT");
    for name in names.into_iter().chain(newest_options) {
        std::fs::copy(from.join(&name), to.join(name)).unwrap();
    }
}

/// The filter block of each file, or all of its partitions.
fn filters(folder: &Path) -> Vec<Vec<u8>> {
    let filter = |path: &PathBuf| {
        let (bytes, info) = (std::fs::read(path).unwrap(), bloomrf::SstInfo::read(path).unwrap());
        bytes[bytes.windows(4).position(|window| window == b"bRF\xb1").unwrap()..]
            [..info.filter_bytes as usize]
            .to_vec()
    };
    sst_files(folder).iter().map(filter).collect()
}

#[test]
fn stored_databases_open_and_prune() {
    let (keys, fresh) = (sorted((0..2_000).map(files::number)), tempfile::tempdir().unwrap());
    write(fresh.path(), &keys);
    for name in ["v1-database", "v2-database", "v3-database"] {
        let copy = tempfile::tempdir().unwrap();
        copy_database(&files::file(name, |path| copy_database(fresh.path(), path)), copy.path());
        let (options, families) =
            Options::load_latest(&copy, Env::new().unwrap(), false, Cache::new_lru_cache(1 << 20))
                .unwrap();
        let db = DB::open_cf_descriptors(&options, &copy, families).unwrap();
        let policy = Policy::active(&db).unwrap();
        blocks_of_empty_scans(&db, &keys);
        assert!(policy.counters().skipped > 1_550, "{name}: {:?}", policy.counters());
        assert_finds(&db, &keys);

        let (mut rows, before) = (db.raw_iterator(), policy.counters());
        for &key in &keys {
            rows.seek((key - 1).to_be_bytes());
            assert_eq!(rows.key().unwrap(), key.to_be_bytes());
            rows.seek_for_prev((key + 1).to_be_bytes());
            assert_eq!(rows.key().unwrap(), key.to_be_bytes());
        }
        let after = policy.counters();
        assert!(after.deferred - after.woken > before.deferred + 2_500, "{name}: {after:?}");
        assert!(
            name != "v3-database" || filters(copy.path()) == filters(fresh.path()),
            "the stored filters differ from new ones"
        );
    }
}
