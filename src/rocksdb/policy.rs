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
    counters: SharedPtr<ffi::LiveCounters>,
}

impl Policy {
    /// A policy with fresh counters.
    pub fn new(settings: Settings) -> Self {
        Self { settings, counters: ffi::new_counters() }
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
        reach::install(options, &self.settings.to_string(), &self.counters).map_err(Error::RocksDb)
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
        // `cpp/table/table_factory.h`.
        ffi::watch();
        db.ask("rocksdb.block-cache-capacity");
        Self::found(ffi::watched)
    }

    /// As [`active`](Self::active), for any column family of any kind of database.
    pub fn active_cf<Db>(_db: &Db, family: &impl rocksdb::AsColumnFamilyRef) -> Option<Self> {
        Self::found(|settings| host::of_family(family, settings))
    }

    fn found(find: impl FnOnce(&mut String) -> SharedPtr<ffi::LiveCounters>) -> Option<Self> {
        let mut settings = String::new();
        let counters = find(&mut settings);
        (!counters.is_null()).then_some(Self { settings: settings.parse().ok()?, counters })
    }

    /// The settings that it was made or found with. `set_options` may have changed them since.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The counts so far, over all databases that this policy is installed in.
    pub fn counters(&self) -> Counters {
        Counters::from_list(|place| self.counters.sum(place))
    }
}

/// An open database, or a pointer to one. `How` is always inferred.
///
/// A single-threaded `TransactionDB` is not one, since its crate gives it no properties, and nor is
/// any `TransactionDB` of `rocksdb` 0.22. Use [`Policy::active_cf`] on those.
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
}
#[cfg(not(rocksdb_0_22))]
databases!(TransactionDB<MultiThreaded>);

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

/// Takes each counter's name and documentation, in the order of `bloomrf_counters.h`.
macro_rules! counters {
    ($($name:ident $doc:literal)*) => {
        /// What became of seeks, counted once for each file that a seek came to.
        ///
        /// Point lookups are counted by RocksDB's own `rocksdb.bloom.filter.*` statistics.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Counters {
            $(#[doc = $doc] pub $name: u64,)*
        }

        impl Counters {
            fn from_list(count_at: impl Fn(usize) -> u64) -> Self {
                let mut counts = (0..).map(count_at);
                Self { $($name: counts.next().unwrap_or_default(),)* }
            }
        }
    };
}

// The build script writes the call.
include!(concat!(env!("OUT_DIR"), "/counters.rs"));

impl Counters {
    /// How many seeks a filter answered.
    pub fn probes(&self) -> u64 {
        self.skipped + self.passed + self.deferred
    }

    /// How many it could not answer, for any reason. That leaves out [`unasked`](Self::unasked).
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
