//! The standalone filter types.

mod advice;
mod info;
mod lookup;
mod online;
mod stored;

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use crate::Key;
use crate::filter::memory::Memory;
use crate::format::file::Head;
pub use advice::Advice;
pub use info::FilterInfo;
pub use online::{Online, OnlineFilter};

/// A point-and-range filter over keys of type `K`: it says "no" or "maybe", and "no" is certain.
///
/// `S` holds the bits: a `Vec<u8>` after [`build`](Filter::build), any bytes after
/// [`from_bytes`](Filter::from_bytes), or atomic words in an [`OnlineFilter`].
///
/// ```
/// use bloomrf::{Filter, Settings};
///
/// let filter = Filter::<u64>::build([10, 20, 5_000], &Settings::default())?;
/// assert!(filter.may_contain(20));
/// assert!(filter.may_contain_range(4_000..));
/// assert!(!filter.may_contain_range(21..5_000));
/// # Ok::<(), bloomrf::Error>(())
/// ```
pub struct Filter<K: Key + ?Sized, S = Vec<u8>> {
    head: Head,
    storage: S,
    /// Where the memory lies in stored bytes.
    place: Place,
    key: PhantomData<fn(&K)>,
}

/// What can hold a [`Filter`]'s bits: bytes, or [`Online`].
pub trait Storage {
    #[doc(hidden)]
    type Memory: Memory + ?Sized;

    #[doc(hidden)]
    fn memory(&self, place: &Place) -> &Self::Memory;
}

/// The crate does not export this type, which seals [`Storage`].
#[derive(Clone, Default)]
pub struct Place(Range<usize>);

impl<B: AsRef<[u8]>> Storage for B {
    type Memory = [u8];

    #[inline(always)]
    fn memory(&self, place: &Place) -> &[u8] {
        self.as_ref().get(place.0.clone()).unwrap_or_default()
    }
}

impl<K: Key + ?Sized, S: Clone> Clone for Filter<K, S> {
    fn clone(&self) -> Self {
        Self {
            head: self.head.clone(),
            storage: self.storage.clone(),
            place: self.place.clone(),
            key: PhantomData,
        }
    }
}

impl<K: Key + ?Sized, S> fmt::Debug for Filter<K, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Filter")
            .field("key_type", &self.head.key_type.name())
            .field("layout", &self.head.body.structure.layout())
            .finish_non_exhaustive()
    }
}
