//! The standard library's traits.

use std::borrow::Borrow;
use std::fmt;
use std::marker::PhantomData;

use super::{Filter, OnlineFilter};
use crate::{Key, Settings};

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

/// Filters are equal if their stored forms are.
impl<K: Key + ?Sized, A: AsRef<[u8]>, B: AsRef<[u8]>> PartialEq<Filter<K, B>> for Filter<K, A> {
    fn eq(&self, other: &Filter<K, B>) -> bool {
        self.as_bytes() == other.as_bytes()
    }
}

impl<K: Key + ?Sized, B: AsRef<[u8]>> Eq for Filter<K, B> {}

/// Online filters are equal if their snapshots are.
impl<K: Key + ?Sized> PartialEq for OnlineFilter<K> {
    fn eq(&self, other: &Self) -> bool {
        self.snapshot() == other.snapshot()
    }
}

/// `$view` turns an item into a reference to a key.
macro_rules! collect {
    ([$($generics:tt)*] $key:ty, $bound:path, $view:path) => {
        /// Builds with the default settings.
        ///
        /// # Panics
        ///
        /// Where [`Filter::build`] would return an error.
        impl<$($generics)* T: $bound> FromIterator<T> for Filter<$key> {
            fn from_iter<I: IntoIterator<Item = T>>(keys: I) -> Self {
                let built = Self::build_from(keys.into_iter(), $view, &Settings::default());
                built.unwrap_or_else(|error| panic!("{error}"))
            }
        }

        impl<$($generics)* T: $bound> Extend<T> for &OnlineFilter<$key> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, keys: I) {
                keys.into_iter().for_each(|key| self.insert(<$key>::as_query($view(&key))));
            }
        }

        impl<$($generics)* T: $bound> Extend<T> for OnlineFilter<$key> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, keys: I) {
                (&*self).extend(keys);
            }
        }
    };
}

collect!([K: Key,] K, Borrow<K>, Borrow::borrow);
collect!([] str, AsRef<str>, AsRef::as_ref);
collect!([][u8], AsRef<[u8]>, AsRef::as_ref);
