//! The standalone filter types.

mod advice;
mod info;
mod lookup;
mod neighbours;
mod online;
mod parts;
#[cfg(feature = "serde")]
mod serde;
mod sketch;
mod stored;
mod traits;

use std::marker::PhantomData;

use crate::Key;
use crate::filter::memory::Memory;
use crate::format::file::{Head, Place};
use crate::structure::Structure;
pub use advice::Advice;
pub use info::FilterInfo;
pub use online::OnlineFilter;
pub use parts::Online;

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

    /// A part after the first.
    #[doc(hidden)]
    fn later<'a>(
        &'a self,
        place: &'a Place,
        index: usize,
    ) -> Option<(&'a Structure, &'a Self::Memory)>;

    /// The registers that count the keys, unless the head has them.
    #[doc(hidden)]
    fn sketch(&self) -> Option<Vec<u8>> {
        None
    }
}

impl<B: AsRef<[u8]>> Storage for B {
    type Memory = [u8];

    #[inline(always)]
    fn memory(&self, place: &Place) -> &[u8] {
        self.as_ref().get(place.first.clone()).unwrap_or_default()
    }

    #[inline(always)]
    fn later<'a>(&'a self, place: &'a Place, index: usize) -> Option<(&'a Structure, &'a [u8])> {
        let (structure, place) = place.later.get(index)?;
        Some((structure, self.as_ref().get(place.clone()).unwrap_or_default()))
    }
}

impl<K: Key + ?Sized, S: Storage> Filter<K, S> {
    #[inline(always)]
    fn first_part(&self) -> (&Structure, &S::Memory) {
        (&self.head.body.structure, self.storage.memory(&self.place))
    }

    fn later_parts(&self) -> impl Iterator<Item = (&Structure, &S::Memory)> {
        (0..).map_while(|index| self.storage.later(&self.place, index))
    }

    #[inline(always)]
    fn has_later_parts(&self) -> bool {
        self.storage.later(&self.place, 0).is_some()
    }
}
