//! `last_level_bits_per_key=auto`: filters in the block cache take about a Bloom filter's memory.

use rocksdb::statistics::Ticker;
use rocksdb::{BottommostLevelCompaction, CompactOptions, SliceTransform, WaitForCompactOptions};

use crate::workloads::uniform;
use crate::*;

const WHOLE: &str = "cache_index_and_filter_blocks=true";
const PARTITIONED: &str = "partition_filters=true;index_type=kTwoLevelIndexSearch";

/// The bits a key of each file's filter, from the oldest file.
fn bits(folder: &Path) -> Vec<f64> {
    let files = sst_files(folder).into_iter().map(|path| bloomrf::SstInfo::read(path).unwrap());
    files.map(|file| 8.0 * file.filter_bytes as f64 / file.keys as f64).collect()
}

fn rewrite(db: &DB) {
    let mut always = CompactOptions::default();
    always.set_bottommost_level_compaction(BottommostLevelCompaction::Force);
    db.compact_range_opt::<&[u8], &[u8]>(None, None, &always);
}

/// The bits a key in a last level of `count` keys, and how many of 100,000 absent gets pass it.
fn last_level(options: &Options, count: usize) -> (f64, u64) {
    let (folder, keys) = (tempfile::tempdir().unwrap(), uniform(count, 1));
    let mut options = options.clone();
    options.enable_statistics();
    let db = DB::open(&options, &folder).unwrap();
    flush(&db, &keys);
    rewrite(&db);
    assert_finds(&db, &keys[..count.min(500)]);
    let passed = || options.get_ticker_count(Ticker::BloomFilterFullPositive);
    let before = passed();
    for (step, key) in (1..=100_000).zip(keys.iter().cycle()) {
        assert_eq!(db.get((key + step).to_be_bytes()).unwrap(), None);
    }
    (bits(folder.path())[0], passed() - before)
}

#[test]
fn the_last_level_is_lean_and_passes_no_more_gets_than_under_bloom() {
    for (table, count) in [(WHOLE, 40_000), (PARTITIONED, 40_000), (WHOLE, 400)] {
        let bloom = plain(&format!("{table};filter_policy=bloomfilter:10"));
        let (_, usual) = last_level(&bloom, count);
        let (bits, passed) = last_level(&filtered("", table).0, count);
        assert!(bits < 8.65 || count < 1_000, "{table}: {bits}");
        assert!(
            usual > 0 && passed <= usual.max(900),
            "{table}, {count} keys: {passed}, and Bloom {usual}"
        );
    }
}

#[test]
fn other_settings_and_filters_outside_the_cache_keep_their_budget() {
    let cases = [
        ("", "", 22.0),
        ("last_level_bits_per_key=unset", WHOLE, 22.0),
        ("last_level_bits_per_key=12", WHOLE, 12.0),
        ("layout=tuned", WHOLE, 22.0),
        ("near=1", WHOLE, 22.0),
        ("near=0", WHOLE, 22.0),
        ("bits_per_key=6", WHOLE, 6.0),
    ];
    for (settings, table, expected) in cases {
        let folder = tempfile::tempdir().unwrap();
        let db = DB::open(&filtered(settings, table).0, &folder).unwrap();
        flush(&db, &uniform(20_000, 1));
        rewrite(&db);
        let bits = bits(folder.path())[0];
        assert!((bits - expected).abs() < 0.3, "{settings} {table}: {bits}");
    }
}

/// At 22 bits a key, a tenth of the cache holds the filters of 38,000 keys.
#[test]
fn filters_keep_their_budget_until_they_take_their_share_of_the_cache() {
    let options = filtered("cache_share=0.1", &format!("{WHOLE};block_cache=1M")).0;
    let [first, second] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let [db, neighbour] = [&first, &second].map(|folder| DB::open(&options, folder).unwrap());
    let is_lean = || {
        rewrite(&db);
        bits(first.path())[0] < 10.0
    };
    flush(&db, &uniform(25_000, 1));
    assert!(!is_lean());
    flush(&neighbour, &uniform(25_000, 2));
    assert!(is_lean());
    drop(neighbour);
    assert!(!is_lean());
}

#[test]
fn files_below_level_0_are_partitioned_once_filters_take_their_share_of_the_cache() {
    let cases = [
        ("partition_share=0.1", "", true),
        ("partition_share=0.1", "index_type=kBinarySearchWithFirstKey", false),
        ("partition_share=0.1", "whole_key_filtering=false", false),
        ("", "", false),
    ];
    for (settings, index, is_partitioned) in cases {
        let mut options = filtered(settings, &format!("{WHOLE};block_cache=1M;{index}")).0;
        if index.starts_with("whole") {
            options.set_prefix_extractor(SliceTransform::create_fixed_prefix(4));
        }
        let folder = tempfile::tempdir().unwrap();
        let db = DB::open(&options, &folder).unwrap();
        let newest_is_partitioned =
            || bloomrf::SstInfo::read(sst_files(folder.path()).pop().unwrap()).unwrap().blocks > 1;
        for seed in 1..=3 {
            let keys = uniform(15_000, seed);
            flush(&db, &keys);
            assert!(!newest_is_partitioned());
            rewrite(&db);
            assert_eq!(newest_is_partitioned(), is_partitioned && seed == 3, "{index}, {seed}");
            assert_finds(&db, &keys[..500]);
        }
    }
}

#[test]
fn extracted_prefixes_get_bits_of_their_own() {
    let bloom = plain(&format!("{WHOLE};filter_policy=bloomfilter:10"));
    let [(usual_bytes, usual), (bytes, read)] =
        [bloom, filtered("", WHOLE).0].map(|mut options| {
            options.set_prefix_extractor(SliceTransform::create_fixed_prefix(6));
            options.enable_statistics();
            let (folder, keys) = (tempfile::tempdir().unwrap(), uniform(20_000, 1));
            let db = DB::open(&options, &folder).unwrap();
            flush(&db, &keys);
            rewrite(&db);
            let data_blocks = || -> u64 {
                let tickers = [Ticker::BlockCacheDataHit, Ticker::BlockCacheDataMiss];
                tickers.into_iter().map(|ticker| options.get_ticker_count(ticker)).sum()
            };
            let before = data_blocks();
            for (step, key) in (1..=100_000).zip(keys.iter().cycle()) {
                db.raw_iterator().seek((key + (step << 16)).to_be_bytes());
            }
            let file = bloomrf::SstInfo::read(&sst_files(folder.path())[0]).unwrap();
            (file.filter_bytes as f64, data_blocks() - before)
        });
    assert!(bytes < 0.87 * usual_bytes, "{bytes} bytes, and Bloom {usual_bytes}");
    assert!((1..2_000).contains(&usual) && read <= usual, "{read} blocks, and Bloom {usual}");
}

#[test]
fn a_flush_beyond_the_last_one_is_lean() {
    let keys = uniform(60_000, 1);
    let runs: Vec<&[u64]> = keys.chunks(10_000).collect();
    let orders = [
        (WHOLE, [0, 1, 2, 3, 3, 4], [false, true, true, true, false, true]),
        (WHOLE, [5, 4, 3, 2, 1, 0], [false, true, true, true, true, true]),
        (PARTITIONED, [0, 1, 2, 3, 3, 4], [false, true, true, true, false, true]),
        // Nothing shows at first that the later partitions will not reach the last flush's keys.
        (PARTITIONED, [5, 4, 3, 2, 1, 0], [false, false, true, true, true, true]),
        ("", [0, 1, 2, 3, 4, 5], [false; 6]),
    ];
    for (table, order, expected) in orders {
        let folder = tempfile::tempdir().unwrap();
        let db = DB::open(&filtered("", table).0, &folder).unwrap();
        order.into_iter().for_each(|run| flush(&db, runs[run]));
        let bits = bits(folder.path());
        let are_lean: Vec<bool> = bits.iter().map(|&bits| bits < 10.0).collect();
        assert_eq!(are_lean, expected, "{table}: {bits:?}");
        assert_finds(&db, &runs[2][..300]);
    }
}

/// RocksDB adds the bare prefix to each partition, where it is the least of the keys.
#[test]
fn ascending_keys_within_one_extracted_prefix_are_lean() {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), filtered("", PARTITIONED).0);
    options.set_prefix_extractor(SliceTransform::create_fixed_prefix(2));
    let db = DB::open(&options, &folder).unwrap();
    let keys: Vec<u64> = uniform(60_000, 1).iter().map(|key| key >> 16).collect();
    keys.chunks(20_000).for_each(|keys| flush(&db, keys));
    let bits = bits(folder.path());
    assert!(bits[1..].iter().all(|&bits| bits < 10.0), "{bits:?}");
}

#[test]
fn families_that_share_a_policy_have_histories_of_their_own() {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), filtered("", WHOLE).0);
    options.create_missing_column_families(true);
    let families = ["default", "other"].map(|name| (name, options.clone()));
    let db = DB::open_cf_with_opts(&options, &folder, families).unwrap();
    for (round, name) in (0u8..4).zip(["default", "other"].repeat(2)) {
        let family = db.cf_handle(name).unwrap();
        for key in uniform(5_000, round.into()) {
            db.put_cf(family, [name.as_bytes(), &key.to_be_bytes()].concat(), "").unwrap();
        }
        db.flush_cf(family).unwrap();
    }
    assert!(bits(folder.path()).iter().all(|&bits| bits > 21.0));
}

#[test]
fn ascending_keys_and_universal_compaction_take_about_a_bloom_filters_memory() {
    let ascending = uniform(200_000, 1);
    let random: Vec<u64> = ascending.iter().map(|key| key.swap_bytes()).collect();
    let universal = "compaction_style=kCompactionStyleUniversal;\
        compaction_options_universal={max_size_amplification_percent=20}";
    for (keys, style) in [(&ascending, ""), (&random, universal)] {
        let text = format!("disable_auto_compactions=false;{style}");
        let options = filtered("", WHOLE).0.get_options_from_string(text).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let db = DB::open(&options, &folder).unwrap();
        for keys in keys.chunks(10_000) {
            flush(&db, keys);
            db.wait_for_compact(&WaitForCompactOptions::default()).unwrap();
        }
        drop(db);
        let files = sst_files(folder.path()).into_iter();
        let bytes: u64 = files.map(|path| bloomrf::SstInfo::read(path).unwrap().filter_bytes).sum();
        assert!(8.0 * bytes as f64 <= 11.5 * keys.len() as f64, "{style}: {bytes}");
    }
}
