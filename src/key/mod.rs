//! Order-preserving codings of keys.

pub(crate) mod digits;
pub(crate) mod knots;
pub(crate) mod list;
mod number;
pub(crate) mod pair;
pub(crate) mod sublist;
pub(crate) mod views;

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
pub trait OrderedKey: Key {
    /// How a result names a key: the number itself, a `String` or a `Vec<u8>`.
    type Owned;

    /// The key from `key` towards `bound` that is nearest the bound without passing it. Both are
    /// codes. Going down, the bound itself holds no key, and may be passed by one step.
    #[doc(hidden)]
    fn decode(key: &[u8], bound: &[u8], is_up: bool) -> Self::Owned;
}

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
    };
}

string_key!(str, Str);
string_key!([u8], Bytes);

impl OrderedKey for [u8] {
    type Owned = Vec<u8>;

    fn decode(key: &[u8], bound: &[u8], is_up: bool) -> Vec<u8> {
        if is_up { key.max(bound) } else { key.min(bound) }.to_vec()
    }
}

impl OrderedKey for str {
    type Owned = String;

    fn decode(key: &[u8], bound: &[u8], is_up: bool) -> String {
        let valid = bound.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        // A bound that ends within a character is rounded to one: down for a walk up, and up for a
        // walk down. Past the last character there may be none, and then the key must do.
        let with = |last: u32| format!("{valid}{}", char::from_u32(last).unwrap_or('\u{e000}'));
        let (mut low, mut high) = (0, u32::from(char::MAX) + 1);
        while low < high {
            let middle = low.midpoint(high);
            if with(middle).as_bytes() < bound { low = middle + 1 } else { high = middle }
        }
        let key = String::from_utf8_lossy(key).into_owned();
        match (valid.len() == bound.len(), is_up) {
            (true, true) => key.max(valid.into()),
            (true, false) => key.min(valid.into()),
            (false, true) => key.max(with(low.saturating_sub(1))),
            (false, false) if low > char::MAX.into() => key,
            (false, false) => key.min(with(low)),
        }
    }
}
