//! The bridge by which C++ calls the core.

#![allow(unsafe_code, clippy::missing_safety_doc, clippy::needless_lifetimes)]

use std::cell::UnsafeCell;
use std::ops::Bound;

use super::builder::{BlockBuilder, new_builder};
use super::history::{History, new_history};
#[cfg(feature = "rocksdb")]
use super::inspect::{Inspection, KeySink};
use super::options::{
    asks_always, declared_order, get_setting, parse_settings, setting_names, with_setting,
};
use super::reader::{BlockReader, are_empty, claims_block, open_block};
use super::seek::{Partition, Prefix, Seek};
use super::sizing::needs_partitions;
use crate::filter::Way;
use crate::fitted::ROUND;

#[cxx::bridge(namespace = "bloomrf::ffi")]
pub(super) mod ffi {
    /// How a comparator orders keys.
    enum Order {
        Unknown,
        Bytewise,
        Reverse,
    }

    /// What an end of a range means.
    enum End {
        Included,
        Excluded,
        Unbounded,
    }

    /// Whether a range is empty.
    enum Emptiness {
        Unknown,
        Empty,
        Maybe,
    }

    /// What the first step of a lookup says of a key.
    #[derive(Debug)]
    enum Screening {
        Absent,
        /// It may be there, and `confirm` could add nothing.
        Final,
        /// It may be there, by a test about as accurate as a 10-bit Bloom filter.
        Sharp,
        /// It may be there, by a weaker test or none.
        Blunt,
    }

    #[derive(Debug)]
    enum Verdict {
        /// The file has no key in range, and its iterator is invalid.
        Empty,
        /// It has none that the scan will reach, and has one past the limit or past the scan's prefix.
        /// So no later file of its level is needed either.
        OutOfBound,
        /// It has none, and stands on a placeholder past the limit.
        Resting,
        /// It stands on a placeholder within the limit.
        Deferred,
        /// With this and the rest, it has to be read.
        Maybe,
        NoBound,
        NoWholeKeys,
        /// This partition has no key in range, but the range runs on past it.
        RunsOn,
        PartitionEdge,
        Unreadable,
        /// Only C++ gives these two: no block of ours was reached, or the scan allows no answer.
        NoFilter,
        ReadMode,
    }

    /// `len` readable bytes. A `rust::Slice` would cost each lookup a call to make it.
    #[derive(Clone, Copy)]
    struct RawKey {
        data: *const u8,
        len: usize,
    }

    /// A seek, in keys without timestamps. `src/rocksdb/seek.rs` explains the fields.
    struct RawSeek {
        target: RawKey,
        limit: RawKey,
        target_end: End,
        limit_end: End,
        is_up: bool,
        is_backward: bool,
        is_in_level: bool,
        may_defer: bool,
        may_rest: bool,
        /// The prefix is the first `prefix_len` bytes of the target.
        has_prefix: bool,
        prefix_len: usize,
        ends_with_prefix: bool,
        emptiness: Emptiness,
        is_partitioned: bool,
        has_stray_prefixes: bool,
        /// The block is the limit's partition, and the target's gave `number_before`.
        is_second: bool,
        number_before: u64,
    }

    struct ProbeResult {
        verdict: Verdict,
        /// Valid until this thread's next seek.
        placeholder: RawKey,
        /// The block's number among its file's partitions, plus one; 0 if it has none.
        number: u64,
    }

    struct BatchedFile<'a> {
        /// Null if the file is not to be probed.
        block: *const BlockReader<'a>,
        emptiness: Emptiness,
    }

    /// The block cache of a new file.
    #[derive(Clone, Copy, Default)]
    struct FilterCache {
        holds_filters: bool,
        /// Its capacity, and the keys of the open files whose filters it holds.
        bytes: u64,
        keys: u64,
    }

    /// What RocksDB's options say of a new file.
    #[derive(Clone, Copy, Default)]
    struct Table {
        has_no_whole_keys: bool,
        is_partitioned: bool,
        /// The host says that its reads ask only for keys and for extracted prefixes.
        needs_no_ranges: bool,
        /// They do ask for such prefixes, so a file that is written without them needs its ranges.
        needs_prefixes: bool,
        cache: FilterCache,
        /// A compaction writes it.
        is_compacted: bool,
        is_last_level: bool,
        level: i32,
        /// A number that tells open databases apart.
        database: usize,
        /// `detect_filter_construct_corruption`.
        is_checked: bool,
    }

    struct Finished {
        block: Vec<u8>,
        /// False if the keys changed between being added and being built from.
        intact: bool,
    }

    extern "Rust" {
        fn setting_names() -> Vec<String>;
        fn parse_settings(text: &[u8]) -> Result<String>;
        fn with_setting(settings: &[u8], name: &[u8], value: &[u8]) -> Result<String>;
        fn get_setting(settings: &[u8], name: &[u8]) -> String;
        fn declared_order(settings: &[u8]) -> Order;
        fn needs_partitions(settings: &[u8], cache: FilterCache) -> bool;
        fn asks_always(settings: &[u8]) -> bool;
    }

    extern "Rust" {
        type History;

        fn new_history() -> Box<History>;
    }

    extern "Rust" {
        type BlockBuilder;

        fn new_builder(
            settings: &[u8],
            table: Table,
            history: &History,
            family: &[u8],
        ) -> Box<BlockBuilder>;
        fn bits_per_key(&self) -> f64;
        #[cxx_name = "add_key"]
        unsafe fn add_raw_key(&mut self, key: &RawKey);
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
        #[cxx_name = "screen"]
        unsafe fn screen_raw(self: &BlockReader, key: &RawKey) -> Screening;
        unsafe fn screen_all(self: &BlockReader, keys: &[RawKey], screenings: &mut [Screening]);
        #[cxx_name = "confirm"]
        unsafe fn confirm_raw(self: &BlockReader, key: &RawKey) -> bool;
        #[cxx_name = "seek"]
        unsafe fn seek_raw(self: &BlockReader, seek: &RawSeek) -> ProbeResult;
        /// The commonest seek, compiled apart: forward and up from `target`, with no limit, no
        /// prefix and no partition, and free to defer.
        unsafe fn seek_up(self: &BlockReader, target: &RawKey, is_in_level: bool) -> ProbeResult;
        #[cxx_name = "prefetch"]
        unsafe fn prefetch_raw(self: &BlockReader, target: &RawKey, is_only_for_groups: bool);
        /// Sets each file's emptiness. No block may be a partition.
        unsafe fn probe_all<'a>(files: &mut [BatchedFile<'a>], seek: &RawSeek);
    }

    #[cfg(feature = "rocksdb")]
    extern "Rust" {
        type Inspection;

        fn describe(
            &mut self,
            family: &[u8],
            comparator: &[u8],
            extractor: &[u8],
            whole_keys: bool,
        );
        fn add(&mut self, policy_name: &[u8], block: &[u8]);
    }

    #[cfg(feature = "rocksdb")]
    extern "Rust" {
        type KeySink<'a>;

        fn take(self: &mut KeySink, key: &[u8]) -> bool;
    }

    #[cfg(feature = "rocksdb")]
    unsafe extern "C++" {
        include!("bloomrf/cpp/tools/sst_file.h");

        fn inspect_sst(path: &[u8], inspection: &mut Inspection) -> Result<u64>;
        fn read_sst_keys(path: &[u8], sink: &mut KeySink) -> Result<()>;
    }
}

impl ffi::RawKey {
    /// # Safety
    ///
    /// Its bytes stay alive and unchanged for as long as it is borrowed.
    #[inline(always)]
    unsafe fn bytes(&self) -> &[u8] {
        if self.len == 0 {
            return &[];
        }
        // SAFETY: the caller vouches for `len` bytes. Only an empty key's pointer may be null.
        unsafe { std::slice::from_raw_parts(self.data, self.len) }
    }

    /// # Safety
    ///
    /// As for [`bytes`](Self::bytes), unless the end is unbounded.
    #[inline(always)]
    unsafe fn bound(&self, end: ffi::End) -> Bound<&[u8]> {
        match end {
            // SAFETY: an included end has a key, for which the caller vouches.
            ffi::End::Included => Bound::Included(unsafe { self.bytes() }),
            // SAFETY: so has an excluded end.
            ffi::End::Excluded => Bound::Excluded(unsafe { self.bytes() }),
            _ => Bound::Unbounded,
        }
    }
}

impl ffi::RawSeek {
    /// # Safety
    ///
    /// Its target and its limit stay alive and unchanged for as long as it is borrowed.
    #[inline(always)]
    unsafe fn seek(&self) -> Seek<'_> {
        let after = self.is_second.then(|| self.number_before.checked_sub(1));
        Seek {
            // SAFETY: the caller vouches for the target.
            target: unsafe { self.target.bound(self.target_end) },
            // SAFETY: the caller vouches for the limit, which C++ calls unbounded if there is none.
            limit: unsafe { self.limit.bound(self.limit_end) },
            way: if self.is_up { Way::Up } else { Way::Down },
            is_backward: self.is_backward,
            is_in_level: self.is_in_level,
            may_defer: self.may_defer,
            may_rest: self.may_rest,
            prefix: self.has_prefix.then(|| {
                // SAFETY: a prefix is taken from the target, so this seek has one.
                let target = unsafe { self.target.bytes() };
                let bytes = target.get(..self.prefix_len).unwrap_or(target);
                Prefix { bytes, ends_scan: self.ends_with_prefix }
            }),
            is_empty: (self.emptiness != ffi::Emptiness::Unknown)
                .then(|| self.emptiness == ffi::Emptiness::Empty),
            partition: self
                .is_partitioned
                .then_some(Partition { has_stray_prefixes: self.has_stray_prefixes, after }),
        }
    }
}

impl BlockBuilder {
    unsafe fn add_raw_key(&mut self, key: &ffi::RawKey) {
        // SAFETY: it is the argument of `AddKey`, which RocksDB keeps for that call. It is copied.
        self.add_key(unsafe { key.bytes() });
    }
}

impl BlockReader<'_> {
    unsafe fn screen_raw(&self, key: &ffi::RawKey) -> ffi::Screening {
        // SAFETY: it is the key of a get or of `MayMatch`, which has not returned yet.
        self.screen(unsafe { key.bytes() })
    }

    unsafe fn screen_all(&self, keys: &[ffi::RawKey], screenings: &mut [ffi::Screening]) {
        for (keys, screenings) in keys.chunks(ROUND).zip(screenings.chunks_mut(ROUND)) {
            // SAFETY: a multi-get holds all keys of its batch until it has returned.
            self.screen_each(|index| unsafe { keys[index].bytes() }, screenings);
        }
    }

    unsafe fn confirm_raw(&self, key: &ffi::RawKey) -> bool {
        // SAFETY: it is the key that was just screened, within the same lookup.
        self.confirm(unsafe { key.bytes() })
    }

    unsafe fn seek_raw(&self, seek: &ffi::RawSeek) -> ffi::ProbeResult {
        let number = self.number().map_or(0, |number| number.wrapping_add(1));
        // SAFETY: the target is that of the running seek, or the copy of a placeholder that a running
        // step holds. The limit is a bound of the read options, which the user may not change during
        // a call of the iterator. The probe that a table makes as it opens has neither.
        ffi::ProbeResult { number, ..self.probe(|| unsafe { seek.seek() }) }
    }

    unsafe fn prefetch_raw(&self, target: &ffi::RawKey, is_only_for_groups: bool) {
        // SAFETY: it is the target of the seek that is running on this file or on another of its batch.
        self.prefetch(unsafe { target.bytes() }, is_only_for_groups);
    }

    unsafe fn seek_up(&self, target: &ffi::RawKey, is_in_level: bool) -> ffi::ProbeResult {
        self.probe(|| Seek {
            // SAFETY: it is the argument of the running `Seek`, or a running step's copy of a placeholder.
            target: Bound::Included(unsafe { target.bytes() }),
            limit: Bound::Unbounded,
            way: Way::Up,
            is_backward: false,
            is_in_level,
            may_defer: true,
            may_rest: true,
            prefix: None,
            is_empty: None,
            partition: None,
        })
    }

    /// Each caller's `seek` is a type of its own, so that the answer is compiled for each.
    #[inline(always)]
    fn probe<'k>(&self, seek: impl FnOnce() -> Seek<'k>) -> ffi::ProbeResult {
        thread_local!(static PLACEHOLDER: UnsafeCell<Vec<u8>> = const { UnsafeCell::new(Vec::new()) });
        let (verdict, key) = match PLACEHOLDER.try_with(UnsafeCell::get) {
            Ok(out) => {
                // SAFETY: the buffer is this thread's, only this function names it, and a seek
                // starts no other.
                let out = unsafe { &mut *out };
                (self.seek(seek, out), &out[..])
            }
            // A thread that is ending may have dropped its buffer.
            Err(_) => (ffi::Verdict::Maybe, &[][..]),
        };
        let placeholder = ffi::RawKey { data: key.as_ptr(), len: key.len() };
        ffi::ProbeResult { verdict, placeholder, number: 0 }
    }
}

unsafe fn probe_all(files: &mut [ffi::BatchedFile<'_>], seek: &ffi::RawSeek) {
    // SAFETY: these are the target and the bound of the seek that is running on one of the files.
    let seek = unsafe { seek.seek() };
    for files in files.chunks_mut(ROUND) {
        // SAFETY: each block is pinned by its file's reader, which the scan's iterators keep open.
        let answers = are_empty(files.len(), |index| unsafe { files[index].block.as_ref() }, &seek);
        for (file, is_empty) in files.iter_mut().zip(answers) {
            file.emptiness = match is_empty {
                Some(true) => ffi::Emptiness::Empty,
                Some(false) => ffi::Emptiness::Maybe,
                None => ffi::Emptiness::Unknown,
            };
        }
    }
}
