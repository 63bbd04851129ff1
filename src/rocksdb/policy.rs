//! The policy that users hold. Each adapter compiles this file too, with its own `rocksdb`.

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

use cxx::SharedPtr;

use super::host::{self, ffi};
use super::reach;
use crate::{Error, Settings};

/// bloomRF as a RocksDB filter policy. Clones share their counters.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path();
/// let mut options = rocksdb::Options::default();
/// options.create_if_missing(true);
/// let policy: bloomrf::Policy = "bits_per_key=22".parse()?;
/// policy.install(&mut options)?;
///
/// let db = rocksdb::DB::open(&options, path)?;
/// db.put("apple", "")?;
/// db.put("plum", "")?;
/// db.flush()?;
///
/// let mut bounds = rocksdb::ReadOptions::default();
/// bounds.set_iterate_range("b".."c");
/// assert_eq!(db.iterator_opt(rocksdb::IteratorMode::Start, bounds).count(), 0);
/// assert_eq!(policy.counters().skipped, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Policy {
    settings: Settings,
    tally: SharedPtr<ffi::Tally>,
}

impl Policy {
    /// A policy with fresh counters.
    pub fn new(settings: Settings) -> Self {
        Self { settings, tally: ffi::new_tally() }
    }

    /// Makes this the filter of `options`, and keeps the other table options.
    ///
    /// Call it on the options of each column family that is to have it, and call it last:
    /// `set_block_based_table_factory` and `optimize_for_point_lookup` undo it. `DB::open_cf` gives
    /// every family default options, and so loses it too: use `DB::open_cf_with_opts`,
    /// and list the family `default` too.
    ///
    /// # Errors
    ///
    /// [`Error::RocksDb`] if the tables are not block-based, or if the linked RocksDB differs
    /// in its version or its build flags from the one that this crate was compiled for.
    /// `options` is then left as it was.
    pub fn install(&self, options: &mut rocksdb::Options) -> Result<(), Error> {
        reach::install(options, &self.settings.to_string(), &self.tally).map_err(Error::RocksDb)
    }

    /// The policy through which `options` skip files, or `None` if they do not. This checks that
    /// nothing undid [`install`](Self::install).
    pub fn installed(options: &rocksdb::Options) -> Option<Self> {
        Self::found(|settings| reach::installed(options, settings))
    }

    /// The policy through which an open database's default column family skips files, or `None`
    /// if it does not. This reaches the counters of a policy that `Options::load_latest` restored.
    pub fn active<How>(db: &impl Database<How>) -> Option<Self> {
        // The question reaches the family's table factory, which notes its policy. See `Watch` in
        // `cpp/table_factory.h`.
        ffi::watch();
        db.ask("rocksdb.block-cache-capacity");
        Self::found(ffi::watched)
    }

    /// As [`active`](Self::active), for any column family of any kind of database.
    pub fn active_cf<Db>(_db: &Db, family: &impl rocksdb::AsColumnFamilyRef) -> Option<Self> {
        Self::found(|settings| host::of_family(family, settings))
    }

    fn found(find: impl FnOnce(&mut String) -> SharedPtr<ffi::Tally>) -> Option<Self> {
        let mut settings = String::new();
        let tally = find(&mut settings);
        (!tally.is_null()).then_some(Self { settings: settings.parse().ok()?, tally })
    }

    /// The settings that it was made or found with. `set_options` may have changed them since.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The counts so far, over all databases that this policy is installed in.
    pub fn counters(&self) -> Counters {
        let mut counts = [0; 14];
        ffi::read_tally(&self.tally, &mut counts);
        let [
            skipped,
            passed,
            no_bound,
            comparator,
            no_whole_keys,
            no_filter,
            unreadable,
            partition_edge,
            read_mode,
            unreadable_blocks,
            deferred,
            woken,
            unasked,
            unknown_iterator,
        ] = counts;
        Counters {
            skipped,
            passed,
            deferred,
            woken,
            unasked,
            no_bound,
            comparator,
            no_whole_keys,
            no_filter,
            unreadable,
            partition_edge,
            read_mode,
            unknown_iterator,
            unreadable_blocks,
        }
    }
}

/// An open database, or a pointer to one. `How` is always inferred.
///
/// A single-threaded `TransactionDB` is not one, since its crate gives it no properties. Use
/// [`Policy::active_cf`] on it.
pub trait Database<How> {
    #[doc(hidden)]
    fn ask(&self, property: &str);
}

/// Marks a pointer to a database. The crate does not export it.
pub struct Behind<How>(How);

impl<How, P: Deref<Target: Database<How>>> Database<Behind<How>> for P {
    fn ask(&self, property: &str) {
        (**self).ask(property);
    }
}

macro_rules! databases {
    ($($kind:ident<$mode:ident>)*) => {$(
        impl Database<()> for rocksdb::$kind<rocksdb::$mode> {
            fn ask(&self, property: &str) {
                let _ = self.property_value(property);
            }
        }
    )*};
}

databases! {
    DBWithThreadMode<SingleThreaded> DBWithThreadMode<MultiThreaded>
    OptimisticTransactionDB<SingleThreaded> OptimisticTransactionDB<MultiThreaded>
    TransactionDB<MultiThreaded>
}

impl Default for Policy {
    fn default() -> Self {
        Self::new(Settings::default())
    }
}

/// Parses an option string, as [`Settings`] does.
impl FromStr for Policy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.parse().map(Self::new)
    }
}

impl fmt::Debug for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Policy").field("settings", &self.settings).finish_non_exhaustive()
    }
}

/// What became of seeks, counted once for each file that a seek came to.
///
/// Point lookups are counted by RocksDB's own `rocksdb.bloom.filter.*` statistics.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// The filter said "no": the file was not read.
    pub skipped: u64,
    /// The filter said "maybe": the file was read.
    pub passed: u64,
    /// The seek left the file on a placeholder.
    pub deferred: u64,
    /// Of those, the file had to be read after all.
    pub woken: u64,
    /// The file was read without asking its filter, since that would not have paid.
    pub unasked: u64,
    /// Declined: the seek had no bound, and the filter could give none.
    pub no_bound: u64,
    /// Declined: the order of the keys is not known.
    pub comparator: u64,
    /// Declined: `whole_key_filtering` is off, or was when the file was written.
    pub no_whole_keys: u64,
    /// Declined: the file has no bloomRF filter, or that failed its checksum, or is not in memory.
    pub no_filter: u64,
    /// Declined: the filter is malformed, has no checksum, or is of a later format.
    pub unreadable: u64,
    /// Declined: the answer lay beyond the filter partitions that were asked.
    pub partition_edge: u64,
    /// Declined: the read options rule it out.
    pub read_mode: u64,
    /// Declined: RocksDB's iterator is not laid out as the plugin expects.
    pub unknown_iterator: u64,
    /// How often a filter block failed validation on being loaded, for any kind of read.
    pub unreadable_blocks: u64,
}

impl Counters {
    /// How many seeks a filter judged.
    pub fn probes(&self) -> u64 {
        self.skipped + self.passed + self.deferred
    }

    /// How many could not be judged, for any reason. That leaves out [`unasked`](Self::unasked).
    pub fn declined(&self) -> u64 {
        self.no_bound
            + self.comparator
            + self.no_whole_keys
            + self.no_filter
            + self.unreadable
            + self.partition_edge
            + self.read_mode
            + self.unknown_iterator
    }
}
