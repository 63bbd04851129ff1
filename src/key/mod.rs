//! Order-preserving codings of keys.

pub(crate) mod digits;
pub(crate) mod list;
mod number;
pub(crate) mod pair;

/// The longest key that a filter is built from, in bytes. Queries may be of any length.
pub const MAX_KEY_LEN: usize = 1 << 20;

/// A type that a filter can hold: an integer, `f32`, `f64`, `str`, `[u8]`, or a pair of
/// [`Attribute`]s.
///
/// Among floats, −0.0 equals 0.0, and all NaNs are one key that sorts above infinity.
/// Strings sort by their bytes.
pub trait Key {
    /// How a query names a key: numbers and pairs by value, strings by reference.
    type Ref<'a>: Copy
    where
        Self: 'a;

    #[doc(hidden)]
    const TYPE: KeyType;

    #[doc(hidden)]
    fn code<'a>(key: Self::Ref<'a>) -> Code<'a>
    where
        Self: 'a;

    #[doc(hidden)]
    fn as_query(&self) -> Self::Ref<'_>;
}

/// A key with one order, so that ranges of it can be asked for: every [`Key`] but a pair.
pub trait OrderedKey: Key {}

/// One side of a two-attribute key: a number of at most 64 bits.
pub trait Attribute: OrderedKey + Copy + 'static {
    #[doc(hidden)]
    fn word(self) -> u64;
}

/// A key as the filters see it. The crate does not export this type, which seals [`Key`].
#[derive(Clone, Copy)]
pub enum Code<'a> {
    Word(u64),
    Wide([u8; 16]),
    Bytes(&'a [u8]),
    Pair([u64; 2]),
}

/// What a stored filter records of its key type: one kind, or two for a pair.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct KeyType {
    pub(crate) first: Kind,
    pub(crate) second: Option<Kind>,
}

/// The discriminants are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    U8 = 1,
    U16,
    U32,
    U64,
    U128,
    I8,
    I16,
    I32,
    I64,
    I128,
    F32,
    F64,
    Str,
    Bytes,
}

impl Kind {
    pub(crate) fn from_tag(tag: u8) -> Option<Self> {
        use Kind::*;
        [U8, U16, U32, U64, U128, I8, I16, I32, I64, I128, F32, F64, Str, Bytes]
            .into_iter()
            .find(|&kind| kind as u8 == tag)
    }

    /// The bytes in a code of this kind, if it is a word.
    pub(crate) const fn width(self) -> Option<u8> {
        match self {
            Self::U8 | Self::I8 => Some(1),
            Self::U16 | Self::I16 => Some(2),
            Self::U32 | Self::I32 | Self::F32 => Some(4),
            Self::U64 | Self::I64 | Self::F64 => Some(8),
            Self::U128 | Self::I128 | Self::Str | Self::Bytes => None,
        }
    }

    /// The largest code of a word of this kind.
    pub(crate) const fn max_word(self) -> u64 {
        match self.width() {
            Some(width) => u64::MAX >> (64 - 8 * width),
            None => u64::MAX,
        }
    }

    fn name(self) -> String {
        if self == Self::Bytes { "[u8]".into() } else { format!("{self:?}").to_lowercase() }
    }
}

impl KeyType {
    pub(crate) const fn single(kind: Kind) -> Self {
        Self { first: kind, second: None }
    }

    /// The bytes in an entry of this type, if entries are words.
    pub(crate) const fn width(self) -> Option<u8> {
        if self.second.is_some() { Some(8) } else { self.first.width() }
    }

    /// The type as Rust spells it.
    pub(crate) fn name(self) -> String {
        match self.second {
            Some(second) => format!("({}, {})", self.first.name(), second.name()),
            None => self.first.name(),
        }
    }
}

macro_rules! string_key {
    ($type:ty, $kind:ident) => {
        impl Key for $type {
            type Ref<'a> = &'a $type;
            const TYPE: KeyType = KeyType::single(Kind::$kind);

            #[inline]
            fn code<'a>(key: &'a $type) -> Code<'a>
            where
                Self: 'a,
            {
                Code::Bytes(key.as_ref())
            }

            fn as_query(&self) -> &$type {
                self
            }
        }

        impl OrderedKey for $type {}
    };
}

string_key!(str, Str);
string_key!([u8], Bytes);
