//! Numbers as unsigned words of the same order.

use super::{Attribute, Code, Key, KeyType, Kind, OrderedKey};

macro_rules! number_key {
    ($type:ty, $kind:ident, |$key:ident| $code:expr) => {
        impl Key for $type {
            type Ref<'a> = $type;
            const TYPE: KeyType = KeyType::single(Kind::$kind);

            #[inline]
            fn code<'a>($key: $type) -> Code<'a>
            where
                Self: 'a,
            {
                $code
            }

            #[inline]
            fn as_query(&self) -> $type {
                *self
            }
        }

        impl OrderedKey for $type {}
    };
}

macro_rules! word_key {
    ($type:ty, $kind:ident, |$key:ident| $word:expr) => {
        number_key!($type, $kind, |key| Code::Word(key.word()));

        impl Attribute for $type {
            #[inline]
            fn word(self) -> u64 {
                let $key = self;
                $word
            }
        }
    };
}

/// The paper's φ, after folding −0.0 into 0.0 and every NaN into the top code.
macro_rules! float_word {
    ($key:ident, $bits:ty) => {{
        let sign: $bits = 1 << (<$bits>::BITS - 1);
        let bits = ($key + 0.0).to_bits();
        if $key.is_nan() {
            <$bits>::MAX
        } else if bits & sign == 0 {
            bits | sign
        } else {
            !bits
        }
    }};
}

word_key!(u8, U8, |key| key.into());
word_key!(u16, U16, |key| key.into());
word_key!(u32, U32, |key| key.into());
word_key!(u64, U64, |key| key);
word_key!(usize, U64, |key| key as u64);
word_key!(i8, I8, |key| key.abs_diff(i8::MIN).into());
word_key!(i16, I16, |key| key.abs_diff(i16::MIN).into());
word_key!(i32, I32, |key| key.abs_diff(i32::MIN).into());
word_key!(i64, I64, |key| key.abs_diff(i64::MIN));
word_key!(isize, I64, |key| (key as i64).word());
word_key!(f32, F32, |key| float_word!(key, u32).into());
word_key!(f64, F64, |key| float_word!(key, u64));
number_key!(u128, U128, |key| Code::Wide(key.to_be_bytes()));
number_key!(i128, I128, |key| Code::Wide(key.abs_diff(i128::MIN).to_be_bytes()));
