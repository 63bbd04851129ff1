//! Looking at the filter of an SST file, without opening its database.

use std::path::Path;

use super::bridge::ffi;
use super::guarded;
use crate::format::block::Block;
use crate::key::{KeyType, Kind};
use crate::{Error, FilterInfo};

/// The filter of an SST file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SstInfo {
    /// The kind of filter.
    pub filter: SstFilter,
    /// The keys that it was built from; with no filter, the file's entries.
    pub keys: u64,
    /// The size of all of its blocks.
    pub filter_bytes: u64,
    /// How many blocks it has: more than one if it is partitioned.
    pub blocks: u64,
    /// The name of the file's column family; empty if it was written outside a database.
    pub column_family: String,
    /// The name of its comparator.
    pub comparator: String,
    /// Whether it was written with `whole_key_filtering`.
    pub whole_keys: bool,
    /// The name of the prefix extractor that it was written with; empty if there was none.
    pub prefix_extractor: String,
}

/// A kind of filter.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum SstFilter {
    /// The file has no filter.
    None,
    /// RocksDB's Bloom filter.
    Bloom,
    /// RocksDB's Ribbon filter.
    Ribbon,
    /// bloomRF. Of a partitioned filter, this describes the first partition.
    BloomRf(FilterInfo),
    /// A block that answers "maybe" to everything, and why.
    Unreadable(Error),
    /// The filter of another policy, with that policy's name.
    Other(String),
}

pub(super) struct Inspection(SstInfo);

impl SstInfo {
    /// Reads the filter of the SST file at `path`. It needs none of the database's options.
    ///
    /// # Errors
    ///
    /// [`Error::RocksDb`] if the file cannot be read, or is no block-based table.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut found = Inspection(Self {
            filter: SstFilter::None,
            keys: 0,
            filter_bytes: 0,
            blocks: 0,
            column_family: String::new(),
            comparator: String::new(),
            prefix_extractor: String::new(),
            whole_keys: true,
        });
        let keys = ffi::inspect_sst(path.as_ref().as_os_str().as_encoded_bytes(), &mut found)
            .map_err(|error| Error::RocksDb(error.what().to_owned()))?;
        Ok(Self { keys, ..found.0 })
    }

    /// Hands `visit` the key of each entry of the SST file at `path`, in the file's order and
    /// without its timestamp. Those of deletions count too, as they do in a filter.
    ///
    /// # Errors
    ///
    /// As [`read`](Self::read), and also if this build lacks the file's compression.
    pub fn for_each_key(path: impl AsRef<Path>, mut visit: impl FnMut(&[u8])) -> Result<(), Error> {
        let mut sink = KeySink { visit: &mut visit, panic: None };
        let read = ffi::read_sst_keys(path.as_ref().as_os_str().as_encoded_bytes(), &mut sink);
        if let Some(panic) = sink.panic {
            std::panic::resume_unwind(panic);
        }
        read.map_err(|error| Error::RocksDb(error.what().to_owned()))
    }
}

pub(super) struct KeySink<'a> {
    visit: &'a mut dyn FnMut(&[u8]),
    /// A panic of the caller's, which goes on once it is past C++.
    panic: Option<Box<dyn std::any::Any + Send>>,
}

impl KeySink<'_> {
    pub(super) fn take(&mut self, key: &[u8]) -> bool {
        self.panic =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| (self.visit)(key))).err();
        self.panic.is_none()
    }
}

impl Inspection {
    pub(super) fn describe(
        &mut self,
        family: &[u8],
        comparator: &[u8],
        extractor: &[u8],
        whole_keys: bool,
    ) {
        self.0.column_family = String::from_utf8_lossy(family).into_owned();
        self.0.comparator = String::from_utf8_lossy(comparator).into_owned();
        self.0.prefix_extractor = String::from_utf8_lossy(extractor).into_owned();
        self.0.whole_keys = whole_keys;
    }

    pub(super) fn add(&mut self, policy_name: &[u8], block: &[u8]) {
        let filter =
            guarded(SstFilter::Unreadable(Error::NotAFilter), || classify(policy_name, block));
        if self.0.blocks == 0 || matches!(filter, SstFilter::Unreadable(_)) {
            self.0.filter = filter;
        }
        self.0.blocks += 1;
        self.0.filter_bytes += block.len() as u64;
    }
}

fn classify(policy_name: &[u8], bytes: &[u8]) -> SstFilter {
    /// The fifth byte from the end of a built-in filter tells its kind.
    const RIBBON: u8 = 0xfe;
    if policy_name != b"rocksdb.BuiltinBloomFilter" {
        return SstFilter::Other(String::from_utf8_lossy(policy_name).into_owned());
    }
    if !Block::claims(bytes) {
        return if bytes[bytes.len() - 5] == RIBBON { SstFilter::Ribbon } else { SstFilter::Bloom };
    }
    let describe =
        |block: Block<'_>| FilterInfo::new(KeyType::single(Kind::Bytes), &block.body, bytes.len());
    Block::read(bytes).map(describe).map_or_else(SstFilter::Unreadable, SstFilter::BloomRf)
}
