//! The one bridge between Rust and C++.

#![allow(unsafe_code, clippy::missing_safety_doc, clippy::needless_lifetimes)]

use super::builder::{BlockBuilder, new_builder};
#[cfg(feature = "rocksdb")]
use super::inspect::Inspection;
use super::options::{get_setting, parse_settings, setting_names, with_setting};
use super::reader::{BlockReader, claims_block, judge_each, open_block};
use crate::filter::fitted::ROUND;

#[cxx::bridge(namespace = "bloomrf::ffi")]
pub(super) mod ffi {
    /// What a range's upper bound means.
    enum End {
        Included,
        Excluded,
        Unbounded,
    }

    #[derive(Debug)]
    enum Verdict {
        Empty,
        Maybe,
        NoWholeKeys,
        PartitionEdge,
        Unreadable,
    }

    /// `len` readable bytes. A `rust::Slice` would cost each lookup a call to make it.
    struct RawKey {
        data: *const u8,
        len: usize,
    }

    struct Asked<'a> {
        block: *const BlockReader<'a>,
        verdict: Verdict,
    }

    struct Finished {
        block: Vec<u8>,
        /// False if the keys changed between being added and being built from.
        intact: bool,
    }

    extern "Rust" {
        fn setting_names() -> Vec<String>;
        fn parse_settings(text: &CxxString) -> Result<String>;
        fn with_setting(
            settings: &CxxString,
            name: &CxxString,
            value: &CxxString,
        ) -> Result<String>;
        fn get_setting(settings: &CxxString, name: &CxxString) -> String;
    }

    extern "Rust" {
        type BlockBuilder;

        fn new_builder(
            settings: &CxxString,
            whole_keys: bool,
            partitioned: bool,
            checked: bool,
        ) -> Box<BlockBuilder>;
        fn bits_per_key(&self) -> f64;
        fn add_key(&mut self, key: &[u8]);
        fn add_key_and_prefix(&mut self, key: &[u8], prefix: &[u8]);
        fn entries(&self) -> usize;
        fn memory_needed(&self) -> usize;
        fn finish(&mut self) -> Finished;
        fn verify(&mut self, block: &[u8]) -> bool;
        fn estimated_point_rate(&self, entries: usize, bytes: usize) -> f64;
    }

    extern "Rust" {
        type BlockReader<'a>;

        fn claims_block(bytes: &[u8]) -> bool;
        /// The caller keeps `bytes` alive for as long as the reader.
        unsafe fn open_block<'a>(bytes: &'a [u8]) -> Box<BlockReader<'a>>;
        fn is_readable(self: &BlockReader) -> bool;
        #[cxx_name = "may_contain"]
        unsafe fn may_contain_raw(self: &BlockReader, key: &RawKey) -> bool;
        unsafe fn may_contain_batch(self: &BlockReader, keys: &[RawKey], answers: &mut [bool]);
        #[cxx_name = "judge"]
        unsafe fn judge_raw(
            self: &BlockReader,
            low: &RawKey,
            high: &RawKey,
            end: End,
            partitioned: bool,
        ) -> Verdict;
        /// Sets each file's verdict. No block may be a partition.
        unsafe fn judge_all<'a>(files: &mut [Asked<'a>], low: &RawKey, high: &RawKey, end: End);
    }

    #[cfg(feature = "rocksdb")]
    struct RawCounters {
        skipped: u64,
        passed: u64,
        no_bound: u64,
        comparator: u64,
        no_whole_keys: u64,
        no_filter: u64,
        unreadable: u64,
        partition_edge: u64,
        read_mode: u64,
        unreadable_blocks: u64,
    }

    #[cfg(feature = "rocksdb")]
    extern "Rust" {
        type Inspection;

        fn add(&mut self, policy_name: &CxxString, block: &[u8]);
    }

    #[cfg(feature = "rocksdb")]
    unsafe extern "C++" {
        include!("bloomrf/cpp/rust_api.h");

        #[namespace = "bloomrf"]
        type Tally;
        #[namespace = ""]
        type rocksdb_options_t;
        #[namespace = ""]
        type rocksdb_t;
        #[namespace = ""]
        type rocksdb_column_family_handle_t;

        fn new_tally() -> SharedPtr<Tally>;
        fn read_tally(tally: &Tally) -> RawCounters;
        unsafe fn install(
            options: *mut rocksdb_options_t,
            settings: &str,
            tally: &SharedPtr<Tally>,
        ) -> Result<()>;
        unsafe fn installed(
            options: *const rocksdb_options_t,
            settings: &mut String,
        ) -> SharedPtr<Tally>;
        unsafe fn active(
            db: *const rocksdb_t,
            family: *const rocksdb_column_family_handle_t,
            settings: &mut String,
        ) -> SharedPtr<Tally>;
        fn inspect_sst(path: &[u8], inspection: &mut Inspection) -> Result<u64>;
    }
}

impl ffi::RawKey {
    #[inline(always)]
    unsafe fn bytes(&self) -> &[u8] {
        // SAFETY: the caller vouches for the bytes, and an empty key's pointer is not used.
        if self.len == 0 { &[] } else { unsafe { std::slice::from_raw_parts(self.data, self.len) } }
    }
}

// SAFETY, for all of these: C++ keeps each key's bytes alive and unchanged during the call.
impl BlockReader<'_> {
    unsafe fn may_contain_raw(&self, key: &ffi::RawKey) -> bool {
        self.may_contain(unsafe { key.bytes() })
    }

    unsafe fn may_contain_batch(&self, keys: &[ffi::RawKey], answers: &mut [bool]) {
        self.may_contain_each(|index| unsafe { keys[index].bytes() }, answers);
    }

    unsafe fn judge_raw(
        &self,
        low: &ffi::RawKey,
        high: &ffi::RawKey,
        end: ffi::End,
        partitioned: bool,
    ) -> ffi::Verdict {
        self.judge(unsafe { low.bytes() }, unsafe { high.bytes() }, end, partitioned)
    }
}

unsafe fn judge_all(
    files: &mut [ffi::Asked<'_>],
    low: &ffi::RawKey,
    high: &ffi::RawKey,
    end: ffi::End,
) {
    // SAFETY: C++ keeps the keys' bytes and every block alive during the call.
    let (low, high) = unsafe { (low.bytes(), high.bytes()) };
    for files in files.chunks_mut(ROUND) {
        let verdicts =
            judge_each(files.len(), |index| unsafe { &*files[index].block }, low, high, end);
        files.iter_mut().zip(verdicts).for_each(|(file, verdict)| file.verdict = verdict);
    }
}

#[cfg(feature = "rocksdb")]
pub(super) mod options {
    use cxx::{Exception, SharedPtr};
    use rocksdb::{AsColumnFamilyRef, AsRawPtr, DB, Options};

    use super::ffi::{self, Tally};

    // SAFETY: a tally is nothing but atomic counters.
    unsafe impl Send for Tally {}
    // SAFETY: as above.
    unsafe impl Sync for Tally {}

    pub(crate) fn install(
        options: &mut Options,
        settings: &str,
        tally: &SharedPtr<Tally>,
    ) -> Result<(), Exception> {
        // SAFETY: the pointer is valid, and ours alone, for as long as `options` is borrowed.
        unsafe { ffi::install(options.as_raw_ptr().cast(), settings, tally) }
    }

    pub(crate) fn installed(options: &Options, settings: &mut String) -> SharedPtr<Tally> {
        // SAFETY: the pointer is valid for as long as `options` is borrowed, and is only read.
        unsafe { ffi::installed(options.as_raw_ptr().cast(), settings) }
    }

    pub(crate) fn active(
        db: &DB,
        family: Option<&dyn AsColumnFamilyRef>,
        settings: &mut String,
    ) -> SharedPtr<Tally> {
        let family = family.map_or(std::ptr::null_mut(), AsColumnFamilyRef::inner);
        // SAFETY: both pointers are valid for as long as their owners are borrowed.
        unsafe { ffi::active(db.as_raw_ptr().cast(), family.cast(), settings) }
    }
}
