//! Numbers as unsigned words of the same order.

use super::{Attribute, Code, Key, KeyType, Kind, OrderedKey};

/// [`OrderedKey::decode`] for codes of `N` bytes, as a number.
fn nearest<const N: usize>(key: &[u8], bound: &[u8], is_up: bool) -> u128 {
    let number = |bytes: &[u8]| {
        (0..N).fold(0, |all, at| all << 8 | u128::from(*bytes.get(at).unwrap_or(&0)))
    };
    let is_whole = bound.iter().skip(N).all(|&byte| byte == 0);
    if is_up {
        number(key).max(number(bound))
    } else {
        number(key).min(number(bound).saturating_sub(is_whole.into()))
    }
}

macro_rules! number_key {
    ($type:ty, $kind:ident, |$key:ident| $code:expr, $bytes:literal, $number:expr) => {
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

        impl OrderedKey for $type {
            type Owned = $type;

            fn decode(key: &[u8], bound: &[u8], is_up: bool) -> $type {
                $number(nearest::<$bytes>(key, bound, is_up))
            }
        }
    };
}

macro_rules! word_key {
    ($type:ty, $kind:ident, |$key:ident| $word:expr, $number:expr) => {
        number_key!($type, $kind, |key| Code::Word(key.word()), 8, $number);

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

/// The inverse. No key has a code between infinity's and the top one.
macro_rules! word_float {
    ($type:ty, $bits:ty) => {
        |word: u128| {
            let (word, sign): ($bits, $bits) = (word as $bits, 1 << (<$bits>::BITS - 1));
            let float = <$type>::from_bits(if word & sign == 0 { !word } else { word ^ sign });
            if float.is_nan() && word != <$bits>::MAX {
                <$type>::INFINITY.copysign(float)
            } else {
                float
            }
        }
    };
}

word_key!(u8, U8, |key| key.into(), |word| word as u8);
word_key!(u16, U16, |key| key.into(), |word| word as u16);
word_key!(u32, U32, |key| key.into(), |word| word as u32);
word_key!(u64, U64, |key| key, |word| word as u64);
word_key!(usize, U64, |key| key as u64, |word| word as usize);
word_key!(i8, I8, |key| key.abs_diff(i8::MIN).into(), |word| word as i8 ^ i8::MIN);
word_key!(i16, I16, |key| key.abs_diff(i16::MIN).into(), |word| word as i16 ^ i16::MIN);
word_key!(i32, I32, |key| key.abs_diff(i32::MIN).into(), |word| word as i32 ^ i32::MIN);
word_key!(i64, I64, |key| key.abs_diff(i64::MIN), |word| word as i64 ^ i64::MIN);
word_key!(isize, I64, |key| (key as i64).word(), |word| (word as i64 ^ i64::MIN) as isize);
word_key!(f32, F32, |key| float_word!(key, u32).into(), word_float!(f32, u32));
word_key!(f64, F64, |key| float_word!(key, u64), word_float!(f64, u64));
number_key!(u128, U128, |key| Code::Wide(key.to_be_bytes()), 16, u128::from);
number_key!(i128, I128, |key| Code::Wide(key.abs_diff(i128::MIN).to_be_bytes()), 16, |word| word
    as i128
    ^ i128::MIN);
