//! What may stand for a key or a range in a call.
//!
//! Each trait has one implementation for all that the standard traits allow, and others for what
//! they leave out. The marker `How` keeps those apart, and is always inferred.

use std::borrow::{Borrow, Cow};
use std::ops::{Bound, Range, RangeBounds, RangeFrom, RangeInclusive, RangeTo, RangeToInclusive};

use super::Key;

/// The two markers. The crate exports neither.
pub enum Standard {}
pub enum Further {}

/// An item that [`Filter::build`](crate::Filter::build) takes for a key: whatever borrows as `K`,
/// and references to strings, vectors and arrays.
#[diagnostic::on_unimplemented(message = "`{Self}` cannot be read as a key of type `{K}`")]
pub trait AsKey<K: ?Sized, How> {
    #[doc(hidden)]
    fn as_key(&self) -> &K;
}

impl<K: ?Sized, T: Borrow<K>> AsKey<K, Standard> for T {
    #[inline(always)]
    fn as_key(&self) -> &K {
        self.borrow()
    }
}

macro_rules! references {
    ($key:ty: $($([$($generics:tt)*])? {$type:ty}),*) => {$(
        impl<$($($generics)*)?> AsKey<$key, Further> for &$type {
            #[inline(always)]
            fn as_key(&self) -> &$key {
                &self[..]
            }
        }
    )*};
}

references!(str: {String}, {&str}, {Box<str>}, {Cow<'_, str>});
references!([u8]: {Vec<u8>}, {&[u8]}, {Box<[u8]>}, {Cow<'_, [u8]>}, [const N: usize] {[u8; N]}, [const N: usize] {&[u8; N]});

/// A range that [`Filter::may_contain_range`](crate::Filter::may_contain_range) takes: any range of
/// keys, and ranges of byte-string literals.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a range of keys of type `{K}`")]
pub trait AsRange<'a, K: Key + ?Sized + 'a, How> {
    #[doc(hidden)]
    fn ends(&self) -> [Bound<K::Ref<'a>>; 2];
}

impl<'a, K: Key + ?Sized + 'a, R: RangeBounds<K::Ref<'a>>> AsRange<'a, K, Standard> for R {
    #[inline(always)]
    fn ends(&self) -> [Bound<K::Ref<'a>>; 2] {
        [self.start_bound().cloned(), self.end_bound().cloned()]
    }
}

macro_rules! array_ranges {
    ($($range:ident)*) => {$(
        impl<'a, const N: usize> AsRange<'a, [u8], Further> for $range<&'a [u8; N]> {
            fn ends(&self) -> [Bound<&'a [u8]>; 2] {
                let ends: [Bound<&&'a [u8; N]>; 2] = [self.start_bound(), self.end_bound()];
                ends.map(|end| end.map(|&array| &array[..]))
            }
        }
    )*};
}

array_ranges!(Range RangeFrom RangeInclusive RangeTo RangeToInclusive);
