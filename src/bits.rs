//! Packed bits and varints, little-endian.

/// How many bits [`read`] is sure to return.
pub(crate) const READ_BITS: u32 = 56;

/// The lowest `count` bits set, for `count` below 64.
#[inline(always)]
pub(crate) fn mask(count: u32) -> u64 {
    (1 << (count & 63)) - 1
}

/// `dividend / divisor`, rounded up, in one division. The dividend is at most `2^128 - 2^64`.
#[inline(always)]
pub(crate) fn divide_up(dividend: u128, divisor: u64) -> u128 {
    crate::cpu::divide(dividend.wrapping_add(divisor.wrapping_sub(1).into()), divisor)
}

/// The bits from `position` on. Bits past the end read as zero.
#[inline(always)]
pub(crate) fn read(bytes: &[u8], position: u64) -> u64 {
    #[cold]
    fn near_the_end(bytes: &[u8], at: usize) -> u64 {
        let rest = bytes.get(at..).unwrap_or_default();
        rest.iter().rev().fold(0, |all, &byte| all << 8 | u64::from(byte))
    }
    let at = (position / 8) as usize;
    let word = match bytes.get(at..at + 8).and_then(<[u8]>::first_chunk) {
        Some(&word) => u64::from_le_bytes(word),
        None => near_the_end(bytes, at),
    };
    word >> (position % 8)
}

/// Appends bit fields to a byte vector.
pub(crate) struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    pending: u64,
    used: u32,
}

impl<'a> BitWriter<'a> {
    pub(crate) fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, pending: 0, used: 0 }
    }

    /// Appends `value`, which must fit in `count` bits, fewer than 64.
    #[inline(always)]
    pub(crate) fn push(&mut self, value: u64, count: u32) {
        self.pending |= value << self.used;
        self.used += count;
        if self.used >= 64 {
            self.out.extend_from_slice(&self.pending.to_le_bytes());
            self.used -= 64;
            self.pending = value >> (count - self.used);
        }
    }

    #[inline(always)]
    pub(crate) fn push_zeros(&mut self, count: u32) {
        self.push(0, count / 2);
        self.push(0, count - count / 2);
    }

    /// Pads to a whole byte.
    pub(crate) fn finish(self) {
        self.out.extend_from_slice(&self.pending.to_le_bytes()[..self.used.div_ceil(8) as usize]);
    }
}

/// Appends an LEB128 number.
pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends a length and that many bytes.
pub(crate) fn put_string(out: &mut Vec<u8>, bytes: &[u8]) {
    put_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Reads fields off the front of untrusted bytes. `None` means that they ran out.
pub(crate) struct Cursor<'a>(pub(crate) &'a [u8]);

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub(crate) fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }

    #[inline(always)]
    pub(crate) fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.first_chunk().copied()
    }

    #[inline(always)]
    pub(crate) fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    #[inline(always)]
    pub(crate) fn varint(&mut self) -> Option<u64> {
        let first = self.byte()?;
        if first < 0x80 {
            return Some(first.into());
        }
        let mut value = u64::from(first & 0x7f);
        for shift in (7..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    /// A varint that is at most `limit`.
    #[inline(always)]
    pub(crate) fn size(&mut self, limit: usize) -> Option<usize> {
        usize::try_from(self.varint()?).ok().filter(|&size| size <= limit)
    }

    #[inline(always)]
    pub(crate) fn string(&mut self) -> Option<&'a [u8]> {
        let len = self.size(self.0.len())?;
        self.take(len)
    }
}

/// 2^`exponent`, for one from -100 to 100.
pub(crate) fn exp2(exponent: i32) -> f32 {
    f32::from_bits(((127 + exponent.clamp(-100, 100)) as u32) << 23)
}

/// Within 0.005, and the same on every platform: the exponent, and a cubic through the mantissa.
#[inline(always)]
pub(crate) fn log2(value: f32) -> f32 {
    let bits = value.to_bits();
    let fraction = (bits & 0x7f_ffff) as f32 / 8_388_608.0;
    let curve = 1.0 + (1.0 - fraction) * (0.422_86 - 0.159_2 * fraction);
    (bits >> 23) as f32 - 127.0 + fraction * curve
}
