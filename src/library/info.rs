use crate::format::body::Body;
use crate::format::file::{self, Head};
use crate::key::KeyType;
use crate::{Error, Layout};

/// What a stored filter holds.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FilterInfo {
    /// The key type as Rust spells it: `u64`, `str`, `(u32, f64)`.
    pub key_type: String,
    /// The layout.
    pub layout: Layout,
    /// The number of distinct keys; an estimate if the filter was filled online.
    pub keys: u64,
    /// The size of the whole stored form.
    pub bytes: u64,
    /// The layers, for people to read. The wording may change.
    pub layers: String,
}

impl FilterInfo {
    pub(crate) fn new(key_type: KeyType, body: &Body, bytes: usize) -> Self {
        Self {
            key_type: key_type.name(),
            layout: body.structure.layout(),
            keys: body.keys,
            bytes: bytes as u64,
            layers: body.describe(),
        }
    }

    /// Verifies and describes a stored filter of any key type.
    ///
    /// # Errors
    ///
    /// [`Error::NotAFilter`], [`Error::Version`] or [`Error::Damaged`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let (head, _) = file::read(bytes)?;
        Ok(Self::of_file(&head, bytes.len()))
    }

    pub(super) fn of_file(head: &Head, bytes: usize) -> Self {
        let mut info = Self::new(head.key_type, &head.body, bytes);
        if !head.later.is_empty() {
            info.layers = format!("{} parts; the first: {}", head.later.len() + 1, info.layers);
        }
        info
    }
}
