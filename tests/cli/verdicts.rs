//! What `advise` predicts for a database, beside what that database then does.

use std::ffi::CString;
use std::ptr::null_mut;

use bloomrf::Policy;
use librocksdb_sys as ffi;
use rocksdb::perf::{PerfContext, PerfMetric, PerfStatsLevel, set_perf_stats};
use rocksdb::{AsRawPtr, BlockBasedOptions, DB, Options, ReadOptions, SliceTransform};
use xxhash_rust::xxh3::xxh3_64;

use crate::Place;

const ROWS: u64 = 40_000;
const SEEKS: u64 = 2_000;

fn mix(number: u64) -> u64 {
    xxh3_64(&number.to_le_bytes())
}

fn number(row: u64) -> Vec<u8> {
    mix(row).to_be_bytes().into()
}

/// An account has two rows on average.
fn account_time(row: u64) -> Vec<u8> {
    [number(mix(row) % (ROWS / 2)), (1_700_000_000 + mix(!row) % 2_600_000).to_be_bytes().into()]
        .concat()
}

fn user_time(row: u64) -> Vec<u8> {
    format!("user:{}:{}", mix(row) % (ROWS / 10), 1_700_000_000_000 + mix(!row) % 2_600_000_000)
        .into()
}

/// A target and an upper bound.
type Seek = (Vec<u8>, Option<Vec<u8>>);

struct Case {
    key: fn(u64) -> Vec<u8>,
    /// The rows of each run, in hundredths. The first goes to the last level.
    runs: &'static [u64],
    prefix_len: Option<usize>,
    /// With none, `advise` gets no trace.
    seek: Option<fn(u64) -> Seek>,
    helps: bool,
}

impl Case {
    fn load(&self, place: &Place, name: &str) -> DB {
        let (mut options, mut table) = (Options::default(), BlockBasedOptions::default());
        options.create_if_missing(true);
        options.set_disable_auto_compactions(true);
        self.prefix_len
            .inspect(|&len| options.set_prefix_extractor(SliceTransform::create_fixed_prefix(len)));
        table.set_bloom_filter(10.0, false);
        options.set_block_based_table_factory(&table);
        if name == "bloomrf" {
            Policy::default().install(&mut options).unwrap();
        }
        let (db, mut rows) = (DB::open(&options, place.0.path().join(name)).unwrap(), 0..);
        for (run, share) in self.runs.iter().enumerate() {
            rows.by_ref()
                .take((ROWS * share / 100) as usize)
                .for_each(|row| db.put((self.key)(row), "value").unwrap());
            db.flush().unwrap();
            if run == 0 {
                db.compact_range(None::<&[u8]>, None::<&[u8]>);
            }
        }
        // These options let level 0 have just the files that it has, each with its share of the rows.
        let trigger = self.runs.len().to_string();
        let buffer = (50 * ROWS * (100 - self.runs[0]) / 100 / self.runs.len() as u64).to_string();
        db.set_options(&[
            ("level0_file_num_compaction_trigger", &trigger),
            ("write_buffer_size", &buffer),
            ("disable_auto_compactions", "false"),
        ])
        .unwrap();
        db
    }

    fn blocks_a_seek(&self, db: &DB) -> f64 {
        let mut context = PerfContext::default();
        set_perf_stats(PerfStatsLevel::EnableCount);
        context.reset();
        for row in ROWS..ROWS + SEEKS {
            let (target, bound) = self.seek.map_or(((self.key)(row), None), |seek| seek(row));
            let mut options = ReadOptions::default();
            // RocksDB moves a target below the lower bound up to it.
            let is_below = bound.is_some() && row % 2 == 0;
            bound.into_iter().for_each(|bound| options.set_iterate_range(target.clone()..bound));
            db.raw_iterator_opt(options).seek(if is_below { Vec::new() } else { target });
        }
        let blocks = context.metric(PerfMetric::BlockCacheHitCount)
            + context.metric(PerfMetric::BlockReadCount);
        blocks as f64 / SEEKS as f64
    }

    fn check(&self) {
        let place = Place::new();
        let [before, after] = ["bloom", "bloomrf"].map(|name| self.load(&place, name));
        let now = traced(&place, &before, || self.blocks_a_seek(&before));
        let trace = self.seek.map_or("", |_| "--trace trace");
        let advise = |name: &str| place.ok(&format!("advise --keys {name} {trace}"));
        let report = advise("bloom");
        let then = self.blocks_a_seek(&after);
        let [said_now, said_then] = predicted(&report);
        assert!(
            is_close(said_now, now) && is_close(said_then, then),
            "really {now} and {then}: {report}"
        );
        let [most_without, most_with] = *ends(&report).last().unwrap();
        assert!(
            is_close(most_without, now) && is_close(most_with, then),
            "really {now} and {then}: {report}"
        );
        assert!(report.contains(&format!("sorted runs    {},", self.runs.len())), "{report}");
        assert_eq!(report.contains("will help"), self.helps, "{report}");
        assert_eq!(report.contains("will not help"), !self.helps, "{report}");
        // Other settings change what is predicted, and not what is so now.
        let report = advise("bloomrf --bits-per-key 2");
        assert!(is_close(predicted(&report)[0], then), "really {then}: {report}");
        assert_eq!(report.contains("bloomRF is on"), self.helps, "{report}");
    }
}

/// The two decimal numbers in a line.
fn figures(line: &str) -> [f64; 2] {
    let words = line.split(' ').filter(|word| word.contains('.'));
    Vec::from_iter(words.filter_map(|word| word.parse::<f64>().ok())).try_into().unwrap()
}

/// The blocks a seek now, and with bloomRF.
fn predicted(report: &str) -> [f64; 2] {
    figures(report.lines().find(|line| line.contains("blocks a seek")).unwrap())
}

/// The blocks a seek without bloomRF and with it, at the fewest runs and at the most.
fn ends(report: &str) -> Vec<[f64; 2]> {
    report.lines().filter(|line| line.starts_with("  with ")).map(figures).collect()
}

fn is_close(said: f64, real: f64) -> bool {
    (said - real).abs() <= 0.3f64.max(0.2 * real)
}

/// Writes the queries of `work` to the file `trace`. The crate has no call for it.
fn traced<T>(place: &Place, db: &DB, work: impl FnOnce() -> T) -> T {
    let path = CString::new(place.0.path().join("trace").to_str().unwrap()).unwrap();
    let mut error = null_mut();
    // SAFETY: the database is open, and the other objects are made here and outlive the trace.
    unsafe {
        let (env, env_options) =
            (ffi::rocksdb_create_default_env(), ffi::rocksdb_envoptions_create());
        let options = ffi::rocksdb_trace_options_create();
        ffi::rocksdb_start_trace(
            db.as_raw_ptr(),
            env,
            env_options,
            options,
            path.as_ptr(),
            &raw mut error,
        );
        let result = work();
        ffi::rocksdb_end_trace(db.as_raw_ptr(), &raw mut error);
        assert!(error.is_null());
        ffi::rocksdb_trace_options_destroy(options);
        ffi::rocksdb_envoptions_destroy(env_options);
        ffi::rocksdb_env_destroy(env);
        result
    }
}

const EVEN: &[u64] = &[10; 10];
const LEVELED: &[u64] = &[80, 12, 4, 2, 1, 1];

#[test]
fn guessed_seeks_are_predicted() {
    for key in [number, account_time, user_time] {
        for runs in [EVEN, LEVELED, &[100]] {
            Case { key, runs, prefix_len: None, seek: None, helps: runs.len() > 1 }.check();
        }
    }
}

#[test]
fn traced_seeks_are_predicted_with_their_bounds() {
    let minute = |row: u64| {
        let target = user_time(row);
        let bound = [&target[..target.len() - 5], b"~"].concat();
        (target, Some(bound))
    };
    for runs in [EVEN, LEVELED, &[100]] {
        Case { key: user_time, runs, prefix_len: None, seek: Some(minute), helps: true }.check();
    }
}

#[test]
fn a_prefix_filter_gets_credit_for_what_it_saves() {
    let account = |row: u64| (account_time(row % ROWS)[..8].to_vec(), None);
    Case {
        key: account_time,
        runs: LEVELED,
        prefix_len: Some(8),
        seek: Some(account),
        helps: false,
    }
    .check();
}

#[test]
fn a_bad_trace_is_named() {
    let (place, case) = (
        Place::new(),
        Case { key: number, runs: &[1], prefix_len: None, seek: None, helps: false },
    );
    let db = case.load(&place, "db");
    traced(&place, &db, || db.get("key").unwrap());
    place.fails("advise --keys db --trace trace", 1, "no seeks");
    place.fails("advise --keys db --trace db/LOG", 1, "not a query trace");
    place.fails("advise --keys db --trace absent", 1, "absent");
    place.fails("advise --keys 1M --trace trace", 2, "needs a database");

    traced(&place, &db, || case.blocks_a_seek(&db));
    let whole = place.read("trace");
    let report =
        place.write("trace", &whole[..whole.len() / 2]).ok("advise --keys db --trace trace");
    assert!(report.contains("from the trace"), "{report}");
}

/// The reports after each of some flushes and their compactions, and after a full compaction.
fn reports_over_time(options_text: &str, has_bloomrf: bool) -> Vec<String> {
    let place = Place::new();
    let mut options = Options::default().get_options_from_string(options_text).unwrap();
    options.create_if_missing(true);
    if has_bloomrf {
        Policy::default().install(&mut options).unwrap();
    }
    let (db, mut reports) = (DB::open(&options, place.0.path().join("db")).unwrap(), Vec::new());
    for flush in 0..6 {
        (0..1_500).for_each(|row| db.put(number(1_500 * flush + row), "value").unwrap());
        db.flush().and_then(|()| db.wait_for_compact(&Default::default())).unwrap();
        reports.push(place.ok("advise --keys db"));
    }
    db.compact_range(None::<&[u8]>, None::<&[u8]>);
    reports.push(place.ok("advise --keys db"));
    reports
}

#[test]
fn a_verdict_is_the_same_at_every_moment() {
    const UNIVERSAL: &str = "compaction_style=kCompactionStyleUniversal";
    const PREFIXES: &str =
        "prefix_extractor=fixed:4;block_based_table_factory={filter_policy=bloomfilter:10:false}";
    let few_runs = format!(
        "{UNIVERSAL};level0_file_num_compaction_trigger=2;compaction_options_universal={{max_read_amp=3}}"
    );
    for (options, has_bloomrf, verdict, fewest, most) in [
        ("num_levels=7", false, "will help", 1, 4),
        ("num_levels=7", true, "is on, and helps", 1, 4),
        ("level0_file_num_compaction_trigger=2", false, "will help", 1, 2),
        (PREFIXES, false, "will not help", 1, 4),
        (UNIVERSAL, false, "will help", 1, 4),
        (&few_runs, false, "will help", 1, 3),
        ("compaction_style=kCompactionStyleFIFO", false, "will help", 1, 33),
        ("disable_auto_compactions=true", false, "will help", 1, 33),
    ] {
        let reports = reports_over_time(options, has_bloomrf);
        let runs = |report: &String| {
            let (_, rest) = report.split_once("sorted runs    ").unwrap();
            rest.split(',').next().unwrap().parse::<usize>().unwrap()
        };
        for report in &reports {
            assert!(report.lines().next().unwrap().contains(verdict), "{options}: {report}");
            assert!(
                report.contains(&format!("judged by      {fewest} to {most} sorted runs")),
                "{options}: {report}"
            );
            assert!((fewest..=most).contains(&runs(report)), "{options}: {report}");
            let is_idle = runs(report) == 1 && verdict != "will not help";
            assert_eq!(report.contains("this moment it gains little"), is_idle, "{report}");
        }
        assert!(reports.iter().any(|report| runs(report) != runs(&reports[0])), "{options}");
    }
}

#[test]
fn a_family_that_compacts_every_flush_is_not_helped() {
    for report in reports_over_time("level0_file_num_compaction_trigger=1", false) {
        assert!(report.contains("will not help. Once compacted, it keeps to one"), "{report}");
    }
}

#[test]
fn the_files_of_the_moment_are_told_from_what_compactions_leave() {
    let (place, mut options) = (Place::new(), Options::default());
    options.create_if_missing(true);
    options.set_disable_auto_compactions(true);
    Policy::default().install(&mut options).unwrap();
    let db = DB::open(&options, place.0.path().join("db")).unwrap();
    for flush in 0..4 {
        (0..1_500).for_each(|row| db.put(number(1_500 * flush + row), "value").unwrap());
        db.flush().unwrap();
    }
    drop(db);
    let report = place.ok("advise --keys db");
    for part in ["would read 4.00 blocks now.", "1 to 33 sorted runs. It can have more, since"] {
        assert!(report.contains(part), "{report}");
    }
    let due = "[CFOptions \"default\"]\nlevel0_file_num_compaction_trigger=1\n";
    let due = format!("[Version]\nrocksdb_version=10.4.2\n{due}");
    let report = place.write("db/OPTIONS-999999", due).ok("advise --keys db");
    for part in ["Once compacted", "4.00 now", "lasts only until they are compacted"] {
        assert!(report.contains(part), "{report}");
    }
}

#[test]
fn a_seek_that_finds_its_row_reads_a_block_at_both_ends_of_the_range() {
    let stored = |row: u64| (number(row - ROWS), Some([number(row - ROWS), vec![0]].concat()));
    let case = Case { key: number, runs: EVEN, prefix_len: None, seek: Some(stored), helps: true };
    let place = Place::new();
    let db = case.load(&place, "db");
    traced(&place, &db, || case.blocks_a_seek(&db));
    let report = place.ok("advise --keys db --trace trace");
    for (said, real) in ends(&report).concat().into_iter().zip([1.0, 1.0, 10.0, 1.0]) {
        assert!((said - real).abs() < 0.1, "{report}");
    }
}

#[test]
fn every_trigger_of_compactions_is_reckoned_with() {
    const NEGATIVE: &str = "level0_file_num_compaction_trigger=-1";
    const TUNED: &str =
        "compaction_style=kCompactionStyleUniversal;compaction_options_universal={max_read_amp=0";
    // A full memtable of these rows makes a file of about 40 kB.
    const BY_SIZE: &str =
        "write_buffer_size=100000;compression=kNoCompression;max_bytes_for_level_base";
    const FIFO: &str =
        "compaction_style=kCompactionStyleFIFO;compaction_options_fifo={allow_compaction=true}";
    for (options, verdict, reason) in [
        (format!("{BY_SIZE}=10000"), "will not help", "10.00 kB, which is about 1 file"),
        (format!("{BY_SIZE}=100000"), "will help", "100.00 kB, which is about 3 files"),
        (format!("{BY_SIZE}=100000;{NEGATIVE}"), "will help", "which is about 3 files"),
        (format!("{BY_SIZE}=1000000"), "will help", "compacted at 4 files"),
        (
            format!("compaction_style=kCompactionStyleUniversal;{NEGATIVE}"),
            "will help",
            "no count of files",
        ),
        (format!("{TUNED}}}"), "will help", "keeps up to about 4"),
        (
            format!("{TUNED};stop_style=kCompactionStopStyleSimilarSize}}"),
            "will help",
            "keeps up to 4",
        ),
        (FIFO.into(), "will help", "merges only small files"),
    ] {
        for report in reports_over_time(&options, false) {
            assert!(report.contains(verdict) && report.contains(reason), "{options}: {report}");
        }
    }
}
