/// Everything that this crate can refuse.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is unknown, or its value is not allowed.
    #[error("setting {name:?}: {reason}")]
    Setting {
        /// The setting, as the caller spelled it.
        name: String,
        /// What is wrong with it.
        reason: String,
    },
    /// A key is longer than [`MAX_KEY_LEN`](crate::MAX_KEY_LEN).
    #[error("a key of {0} bytes is past the limit of {limit} bytes", limit = crate::MAX_KEY_LEN)]
    KeyTooLong(usize),
    /// The key count and budget ask for more than one filter can hold.
    #[error("too many keys for this budget: one filter holds at most 2^31 keys and 2 GiB")]
    TooLarge,
    /// The bytes do not start as a filter does.
    #[error("not a bloomRF filter")]
    NotAFilter,
    /// The bytes were written in a format that this release does not know.
    #[error("filter format version {0} is not supported by this release")]
    Version(u8),
    /// The bytes are truncated or altered.
    #[error("the filter is damaged: {0}")]
    Damaged(&'static str),
    /// A stored filter was opened with another key type than it was built for.
    #[error("the filter holds {stored} keys, but was opened for {requested} keys")]
    KeyType {
        /// The key type of the stored filter.
        stored: String,
        /// The key type that the caller asked for.
        requested: String,
    },
    /// Two filters cannot be united, because their layouts or sizes differ.
    #[error("the filters differ in layout: create both with the same key count and settings")]
    LayoutMismatch,
    /// RocksDB refused the request.
    #[error("{0}")]
    RocksDb(String),
}
