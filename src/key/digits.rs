//! Keys and bounds read as endless base-256 fractions.
//!
//! Padding with zeros keeps byte order, except that keys which differ only in trailing zeros
//! become equal. That merges keys and never reorders them, so it cannot hide one.

use std::ops::Bound;

/// Keys that agree in so many bytes are compared so many at a time from there on.
const LONG_AGREEMENT: usize = 128;

/// How far two strings agree, in whole steps of [`LONG_AGREEMENT`] up to `limit`. They do for the first.
#[cold]
fn agreed(ours: &[u8], theirs: &[u8], limit: usize) -> usize {
    let [ours, theirs] = [ours, theirs].map(|bytes| bytes.as_chunks::<LONG_AGREEMENT>().0);
    let steps = ours.iter().zip(theirs).take(limit / LONG_AGREEMENT).skip(1);
    LONG_AGREEMENT * (1 + steps.take_while(|(ours, theirs)| ours == theirs).count())
}

/// A key or bound that can be read eight bytes at a time, at any offset.
pub(crate) trait Digits: Copy {
    /// Whether this is a number, asked only of filters whose keys are all eight bytes long.
    const IS_WORD: bool = false;

    /// The length in bytes, without padding.
    fn len(self) -> usize;

    /// The eight bytes from `at`, big-endian.
    fn word_at(self, at: usize) -> u64;

    /// Calls `work` with the leading bytes that are spelled out: no padding, and no limit.
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T;

    /// The first `len` bytes, or all, with zeros in place of the rest.
    #[inline(always)]
    fn cut(self, len: Option<usize>) -> impl Digits {
        Excerpt::up_to(self, len)
    }

    /// Appends the first `len` bytes.
    #[inline(always)]
    fn put(self, len: usize, out: &mut Vec<u8>) {
        let spelled = self.with_bytes(|bytes| {
            out.extend_from_slice(&bytes[..len.min(bytes.len())]);
            bytes.len()
        });
        if spelled < len {
            out.extend((spelled..len).map(|at| self.byte(at)));
        }
    }

    #[inline(always)]
    fn byte(self, at: usize) -> u8 {
        (self.word_at(at) >> 56) as u8
    }

    /// The `count` bytes from `at`, at most eight, as a number.
    #[inline(always)]
    fn number(self, at: usize, count: usize) -> u64 {
        if count == 0 { 0 } else { self.word_at(at) >> (64 - 8 * count.min(8)) }
    }

    /// True only if it is known to equal `other` without reading either.
    #[inline(always)]
    fn is_same(self, _other: Self) -> bool {
        false
    }

    /// How many leading bytes equal those of `other`, up to `limit`.
    #[inline(always)]
    fn shared(self, other: Self, limit: usize) -> usize {
        if self.is_same(other) {
            return limit;
        }
        // Padding repeats, so two keys that agree in a whole word of it agree for good.
        let (mut at, end) = (0, limit.min(self.len().max(other.len()) + 8));
        while at < end {
            let difference = self.word_at(at) ^ other.word_at(at);
            if difference != 0 {
                return limit.min(at + difference.leading_zeros() as usize / 8);
            }
            at += 8;
            if at == LONG_AGREEMENT {
                at = self.with_bytes(|ours| other.with_bytes(|theirs| agreed(ours, theirs, end)));
            }
        }
        limit
    }

    /// Compares the bytes from `at` with `bytes`, over the length of `bytes`.
    #[inline(always)]
    fn compare_at(self, at: usize, bytes: &[u8]) -> std::cmp::Ordering {
        if bytes.is_empty() {
            return std::cmp::Ordering::Equal;
        }
        let (words, rest) = bytes.as_chunks();
        for (index, &word) in words.iter().enumerate() {
            let order = self.word_at(at + 8 * index).cmp(&u64::from_be_bytes(word));
            if order.is_ne() {
                return order;
            }
        }
        let done = 8 * words.len();
        self.number(at + done, rest.len()).cmp(&last_word(rest))
    }
}

impl Digits for u64 {
    const IS_WORD: bool = true;

    #[inline(always)]
    fn len(self) -> usize {
        8
    }

    #[inline(always)]
    fn word_at(self, at: usize) -> u64 {
        if at < 8 { self << (8 * at) } else { 0 }
    }

    #[inline(always)]
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T {
        work(&self.to_be_bytes())
    }
}

/// The last eight bytes, or all of fewer, as a big-endian number.
#[inline(always)]
fn last_word(bytes: &[u8]) -> u64 {
    if let Some(&word) = bytes.last_chunk() {
        return u64::from_be_bytes(word);
    }
    // The two ends overlap, on bytes that agree.
    match (bytes.first_chunk(), bytes.last_chunk()) {
        (Some(&high), Some(&low)) => {
            u64::from(u32::from_be_bytes(high)) << (8 * (bytes.len() - 4))
                | u64::from(u32::from_be_bytes(low))
        }
        _ => bytes.iter().fold(0, |all, &byte| all << 8 | u64::from(byte)),
    }
}

impl Digits for &[u8] {
    #[inline(always)]
    fn len(self) -> usize {
        <[u8]>::len(self)
    }

    #[inline(always)]
    fn word_at(self, at: usize) -> u64 {
        match self.get(at..at.wrapping_add(8)).and_then(<[u8]>::first_chunk) {
            Some(&word) => u64::from_be_bytes(word),
            None if at < <[u8]>::len(self) => last_word(self) << (8 * (at + 8 - <[u8]>::len(self))),
            None => 0,
        }
    }

    #[inline(always)]
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T {
        work(self)
    }

    /// Both ends of a point are one slice, however long.
    #[inline(always)]
    fn is_same(self, other: Self) -> bool {
        std::ptr::eq(self, other)
    }

    #[inline(always)]
    fn cut(self, len: Option<usize>) -> impl Digits {
        len.and_then(|len| self.get(..len)).unwrap_or(self)
    }
}

/// Some of a key's bytes, with zeros in place of those after them.
#[derive(Clone, Copy)]
pub(crate) struct Excerpt<D> {
    key: D,
    start: usize,
    len: usize,
}

impl<D: Digits> Excerpt<D> {
    /// A length that takes all of any key.
    const ALL: usize = usize::MAX / 2;

    /// The first `len` bytes, or the whole key.
    #[inline(always)]
    pub(crate) fn up_to(key: D, len: Option<usize>) -> Self {
        Self { key, start: 0, len: len.unwrap_or(Self::ALL) }
    }

    #[inline(always)]
    pub(crate) fn from(key: D, start: usize) -> Self {
        Self { key, start, len: Self::ALL }
    }
}

impl<D: Digits> Digits for Excerpt<D> {
    #[inline(always)]
    fn len(self) -> usize {
        self.key.len().saturating_sub(self.start).min(self.len)
    }

    #[inline(always)]
    fn word_at(self, at: usize) -> u64 {
        let (word, left) = (self.key.word_at(self.start + at), self.len.saturating_sub(at));
        if left < 8 { word & !(u64::MAX >> (8 * left)) } else { word }
    }

    #[inline(always)]
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T {
        self.key.with_bytes(
            #[inline(always)]
            |bytes| {
                let rest = bytes.get(self.start..).unwrap_or_default();
                work(&rest[..rest.len().min(self.len)])
            },
        )
    }
}

/// Makes `prefix` the least string above all that start with it. False if there is none.
#[inline(always)]
pub(crate) fn pass_prefix(prefix: &mut Vec<u8>) -> bool {
    let last = prefix.iter().rposition(|&byte| byte != 0xff);
    prefix.truncate(last.map_or(0, |last| last + 1));
    prefix.last_mut().map(|byte| *byte += 1).is_some()
}

/// One inclusive end of a range of byte strings.
#[derive(Clone, Copy)]
pub(crate) struct Edge<'a> {
    bytes: &'a [u8],
    side: Side,
    /// The digits that stand for the last eight bytes. Most words of a short key come from here.
    tail: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    /// The bytes themselves.
    At,
    /// Their successor: the bytes and one zero.
    After,
    /// The limit of all smaller strings. The last byte is not zero.
    Below,
    /// The limit of all strings that start with the bytes.
    Above,
}

impl<'a> Edge<'a> {
    #[inline(always)]
    fn new(bytes: &'a [u8], side: Side) -> Self {
        Self { bytes, side, tail: last_word(bytes).wrapping_sub((side == Side::Below).into()) }
    }

    /// Its bytes, if its padding is zeros.
    #[inline(always)]
    pub(crate) fn zero_padded(self) -> Option<&'a [u8]> {
        matches!(self.side, Side::At | Side::After).then_some(self.bytes)
    }

    /// The ends of a range over keys of at least `min_len` bytes, or `None` if it is empty.
    #[inline(always)]
    pub(crate) fn of_range(
        low: Bound<&'a [u8]>,
        high: Bound<&'a [u8]>,
        min_len: usize,
    ) -> Option<(Self, Self)> {
        let low = match low {
            Bound::Included(bytes) => Self::new(bytes, Side::At),
            Bound::Excluded(bytes) => Self::new(bytes, Side::After),
            Bound::Unbounded => Self::new(&[], Side::At),
        };
        let high = match high {
            Bound::Unbounded => return Some((low, Self::new(&[], Side::Above))),
            Bound::Included(bytes) => Self::new(bytes, Side::At),
            // Such a bound is the successor of a shorter string, which could be a key.
            Bound::Excluded(bytes @ [shorter @ .., 0]) if min_len < bytes.len() => {
                Self::new(shorter, Side::At)
            }
            Bound::Excluded(bytes) => {
                let last = bytes.iter().rposition(|&byte| byte != 0)?;
                Self::new(&bytes[..=last], Side::Below)
            }
        };
        let closed = low.side == Side::At && high.side == Side::At;
        let order = low.bytes.cmp(high.bytes);
        (order.is_lt() || order.is_eq() && closed).then_some((low, high))
    }

    pub(crate) fn at(bytes: &'a [u8]) -> Self {
        Self::new(bytes, Side::At)
    }

    /// The limit of all strings below `bytes`, whose last byte is not zero.
    pub(crate) fn below(bytes: &'a [u8]) -> Self {
        Self::new(bytes, Side::Below)
    }

    /// The ends of the range of all strings that start with `bytes`.
    pub(crate) fn of_prefix(bytes: &'a [u8]) -> (Self, Self) {
        (Self::new(bytes, Side::At), Self::new(bytes, Side::Above))
    }

    /// The only string from `self` to `high`, if there is just one.
    #[inline]
    pub(crate) fn only_key(self, high: Self) -> Option<&'a [u8]> {
        (high.side == Side::At && self.bytes == high.bytes).then_some(self.bytes)
    }
}

impl Digits for Edge<'_> {
    #[inline(always)]
    fn len(self) -> usize {
        self.bytes.len() + usize::from(self.side == Side::After)
    }

    #[inline(always)]
    fn word_at(self, at: usize) -> u64 {
        let rest = self.bytes.get(at..).unwrap_or_default();
        if let Some((&word, [_, ..])) = rest.split_first_chunk() {
            return u64::from_be_bytes(word);
        }
        let padding = if matches!(self.side, Side::Below | Side::Above) { u64::MAX } else { 0 };
        ((u128::from(self.tail) << 64 | u128::from(padding)) >> (8 * rest.len())) as u64
    }

    #[inline(always)]
    fn with_bytes<T>(self, work: impl FnOnce(&[u8]) -> T) -> T {
        work(&self.bytes[..self.bytes.len() - usize::from(self.side == Side::Below)])
    }
}
