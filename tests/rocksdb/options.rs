//! The policy among RocksDB's other options.

use bloomrf::{Error, SstFilter, SstInfo};
use rocksdb::{BlockBasedOptions, Cache, CuckooTableOptions, Env};

use crate::workloads::uniform;
use crate::*;

const SETTINGS: &str = "bits_per_key=30.5;layout=tuned;max_range=4096;near=0.25;point_weight=2";

fn options_file(folder: &Path) -> String {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    std::fs::read_to_string(
        paths.filter(|path| path.to_string_lossy().contains("OPTIONS-")).max().unwrap(),
    )
    .unwrap()
}

fn load_latest(folder: &Path) -> (DB, Policy) {
    let (options, families) =
        Options::load_latest(folder, Env::new().unwrap(), false, Cache::new_lru_cache(1 << 20))
            .unwrap();
    let db = DB::open_cf_descriptors(&options, folder, families).unwrap();
    let policy = Policy::active(&db).expect("range skipping");
    (db, policy)
}

#[test]
fn install_keeps_the_other_table_options() {
    let folder = tempfile::tempdir().unwrap();
    drop(DB::open(&filtered("", "block_size=12345").0, &folder).unwrap());
    assert!(options_file(folder.path()).contains("block_size=12345"));
}

#[test]
fn load_latest_restores_the_settings_and_range_skipping() {
    let (folder, keys) = (tempfile::tempdir().unwrap(), uniform(2_000, 1));
    flush(&DB::open(&filtered(SETTINGS, "").0, &folder).unwrap(), &keys);
    let (db, policy) = load_latest(folder.path());
    assert_eq!(policy.settings().to_string(), SETTINGS);
    assert!(blocks_of_empty_scans(&db, &keys) < 10 && policy.counters().skipped > 390);
}

#[test]
fn ask_is_kept_in_the_options_file_and_decides_what_is_unasked() {
    for ask in ["adaptive", "always"] {
        let (folder, keys) = (tempfile::tempdir().unwrap(), uniform(2_000, 1));
        flush(&DB::open(&filtered(&format!("ask={ask}"), "").0, &folder).unwrap(), &keys);
        let (db, policy) = load_latest(folder.path());
        assert_eq!(policy.settings().ask().to_string(), ask);
        (0..2_000u64).for_each(|at| db.raw_iterator().seek((at << 52).to_be_bytes()));
        let unasked = policy.counters().unasked;
        assert!(if ask == "always" { unasked == 0 } else { unasked > 1_000 }, "{ask}: {unasked}");
    }
}

#[test]
fn set_options_keeps_the_settings_and_range_skipping() {
    let (folder, keys, (options, policy)) =
        (tempfile::tempdir().unwrap(), uniform(2_000, 1), filtered(SETTINGS, ""));
    let db = DB::open(&options, &folder).unwrap();
    db.set_options(&[("block_based_table_factory", "{block_size=1111}")]).unwrap();
    flush(&db, &keys);
    assert!(blocks_of_empty_scans(&db, &keys) < 10 && policy.counters().skipped > 390);
    drop(db);
    assert!(options_file(folder.path()).contains("block_size=1111"));
    assert_eq!(load_latest(folder.path()).1.settings().to_string(), SETTINGS);
}

#[test]
fn set_options_changes_the_budget_of_new_files() {
    let (folder, keys) = (tempfile::tempdir().unwrap(), uniform(8_000, 1));
    let db = DB::open(&filtered("", "").0, &folder).unwrap();
    assert!(
        db.set_options(&[("block_based_table_factory", "{filter_policy={id=bloomrf;near=7}}")])
            .unwrap_err()
            .to_string()
            .contains("near")
    );
    db.set_options(&[("block_based_table_factory", "{filter_policy=bloomrf:32}")]).unwrap();
    flush(&db, &keys);
    let info = SstInfo::read(&sst_files(folder.path())[0]).unwrap();
    assert!(
        matches!(info.filter, SstFilter::BloomRf(_)) && info.filter_bytes.abs_diff(32_000) < 500,
        "{info:?}"
    );
    assert!(blocks_of_empty_scans(&db, &keys) < 10);
}

#[test]
fn a_wrong_setting_in_an_options_file_is_named() {
    let folder = tempfile::tempdir().unwrap();
    drop(DB::open(&filtered(SETTINGS, "").0, &folder).unwrap());
    let wrong = options_file(folder.path()).replace("near=0.25", "near=25");
    std::fs::write(folder.path().join("OPTIONS-999999"), wrong).unwrap();
    let loaded = Options::load_latest(&folder, Env::new().unwrap(), false, Cache::new_lru_cache(1));
    assert!(loaded.err().unwrap().to_string().contains("near"));
}

#[test]
fn a_replaced_table_factory_shows() {
    let (mut options, _) = filtered(SETTINGS, "");
    assert_eq!(Policy::installed(&options.clone()).unwrap().settings().to_string(), SETTINGS);
    options.set_block_based_table_factory(&BlockBasedOptions::default());
    assert!(Policy::installed(&options).is_none());
}

#[test]
fn each_column_family_shows_its_own_policy() {
    let folder = tempfile::tempdir().unwrap();
    let mut db = DB::open(&plain(""), &folder).unwrap();
    db.create_cf("events", &filtered(SETTINGS, "").0).unwrap();
    assert!(Policy::active(&db).is_none());
    assert_eq!(
        Policy::active_cf(&db, &db.cf_handle("events").unwrap()).unwrap().settings().to_string(),
        SETTINGS
    );
}

#[test]
fn another_table_format_is_refused() {
    let mut options = Options::default();
    options.set_cuckoo_table_factory(&CuckooTableOptions::default());
    assert!(
        matches!(Policy::default().install(&mut options), Err(Error::RocksDb(cause)) if cause.contains("CuckooTable"))
    );
}

#[test]
fn every_spelling_of_a_change_takes_effect_or_is_refused() {
    let spellings = |value: &str| {
        [
            ("table_factory.filter_policy.bits_per_key", value.to_owned()),
            ("block_based_table_factory", format!("{{filter_policy.bits_per_key={value}}}")),
            ("block_based_table_factory", format!("{{filter_policy={{bits_per_key={value}}}}}")),
            ("block_based_table_factory", format!("{{filter_policy=bloomrf:{value}}}")),
        ]
    };
    for (right, wrong) in spellings("10").into_iter().zip(spellings("banana")) {
        let (folder, keys, (options, policy)) = (
            tempfile::tempdir().unwrap(),
            uniform(2_000, 1),
            filtered(SETTINGS, "block_size=1111"),
        );
        let db = DB::open(&options, &folder).unwrap();
        let active = || Policy::active(&db).unwrap().settings().to_string();
        let error = db.set_options(&[(wrong.0, &wrong.1)]).unwrap_err().to_string();
        assert!(error.contains("banana") && active() == SETTINGS, "{wrong:?}: {error}");
        let error = db
            .set_options(&[("block_based_table_factory", "{filter_policy=bloomRF:16}")])
            .unwrap_err();
        assert!(error.to_string().contains("bloomRF") && active() == SETTINGS, "{error}");

        db.set_options(&[(right.0, &right.1)]).unwrap();
        assert_eq!(active(), SETTINGS.replace("30.5", "10"), "{right:?}");
        flush(&db, &keys);
        blocks_of_empty_scans(&db, &keys);
        assert!(SstInfo::read(&sst_files(folder.path())[0]).unwrap().filter_bytes < 2_700);
        assert!(
            policy.counters().skipped > 0
                && options_file(folder.path()).contains("block_size=1111")
        );
    }
}

#[test]
fn the_new_settings_are_stored_only_when_set() {
    for settings in [
        "",
        "key_order=reverse;last_level_bits_per_key=11",
        "key_order=reverse;last_level_bits_per_key=unset",
    ] {
        let (folder, (options, policy)) = (tempfile::tempdir().unwrap(), filtered(settings, ""));
        drop(DB::open(&options, &folder).unwrap());
        assert_eq!(options_file(folder.path()).contains("key_order"), !settings.is_empty());
        assert_eq!(options_file(folder.path()).contains("last_level_bits"), !settings.is_empty());
        let restored = *load_latest(folder.path()).1.settings();
        assert_eq!(restored.key_order(), policy.settings().key_order());
        assert_eq!(restored.last_level_bits_per_key(), policy.settings().last_level_bits_per_key());
        assert_eq!(restored.to_string().contains("=unset"), settings.ends_with("unset"));
    }
}
