//! Keys as serialisers write them: little-endian numbers, length prefixes, varints, type codes,
//! text with no delimiter, and inverted times.

#![allow(dead_code, reason = "each test and benchmark uses its own part")]

use rand::RngExt;
use rand::seq::IndexedRandom;
use xxhash_rust::xxh3::xxh3_64;

use super::schemas::{Field, Schema, Value, field};
use super::workloads::rng;

/// What a serialiser makes of a value's bytes. A number comes as eight big-endian ones.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Coding {
    /// So many bytes, the least first.
    LittleEndian(usize),
    Varint,
    /// A varint of twice the number.
    ZigZag,
    /// A byte that says how many the number needs, and those.
    TypeCode,
    /// Taken from the greatest signed number, or with all bits turned.
    FromMax,
    Inverted,
    SignFlipped,
    /// After its length, in so many big-endian bytes.
    Length(usize),
    LittleLength,
    /// After one byte, of its length plus one or of twice its length.
    LengthPlusOne,
    DoubledLength,
    /// The top bit of its last byte is set.
    Marked,
    /// After a byte of its hash.
    Grouped,
    /// As the one column of a row, with a size and a header, in whole words.
    Row,
}

fn varint(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    [bytes, vec![number as u8]].concat()
}

impl Coding {
    pub fn allows_time_windows(self) -> bool {
        matches!(self, Self::FromMax | Self::Inverted | Self::SignFlipped | Self::TypeCode)
    }

    pub fn apply(self, mut value: Vec<u8>) -> Vec<u8> {
        let number = || u64::from_be_bytes(value[..].try_into().expect("a number"));
        let len = value.len();
        match self {
            Self::LittleEndian(len) => number().to_le_bytes()[..len].to_vec(),
            Self::Varint => varint(number()),
            Self::ZigZag => varint(2 * number()),
            Self::TypeCode => {
                let zeros = number().leading_zeros() as usize / 8;
                [&[0x1c - zeros as u8], &value[zeros..]].concat()
            }
            Self::FromMax => (i64::MAX as u64 - number()).to_be_bytes().into(),
            Self::Inverted => (!number()).to_be_bytes().into(),
            Self::SignFlipped => (number() ^ 1 << 63).to_be_bytes().into(),
            Self::Length(bytes) => [&(len as u64).to_be_bytes()[8 - bytes..], &value].concat(),
            Self::LittleLength => [&(len as u32).to_le_bytes()[..], &value].concat(),
            Self::LengthPlusOne => [varint(len as u64 + 1), value].concat(),
            Self::DoubledLength => [varint(2 * len as u64), value].concat(),
            Self::Marked => {
                value[len - 1] |= 0x80;
                value
            }
            Self::Grouped => [vec![(xxh3_64(&value) % 128) as u8], value].concat(),
            Self::Row => {
                let place = if len == 8 { 0 } else { 8 };
                let place = &(16 << 32 | len as u64).to_le_bytes()[..place];
                value.resize(len.next_multiple_of(8), 0);
                Self::Length(4).apply([&[0; 8], place, &value].concat())
            }
        }
    }
}

pub fn coded(codings: &[Coding], value: Value) -> Value {
    let wrap = |value, &coding| Value::Coded(coding, Box::leak(Box::new(value)));
    codings.iter().rev().fold(value, wrap)
}

/// Layouts like those of stream processors and of stores on the JVM.
pub fn named() -> Vec<(&'static str, Schema)> {
    use Coding::*;
    use Value::*;
    let schema = |fields: &[Field]| Schema { lead: "", fields: fields.to_vec(), is_skewed: false };
    let little = LittleEndian(8);
    vec![
        (
            "group(1), a row with an id, a row with a record",
            schema(&[
                field(coded(&[Grouped, Row, little], Id), "\0", 0.0),
                field(coded(&[Row, little], Ticks), "", 2.0),
            ]),
        ),
        (
            "group(1) length(1) text 00 time(8)",
            schema(&[
                field(coded(&[Grouped, LengthPlusOne], Address), "\0", 0.0),
                field(Ticks, "", 4.0),
            ]),
        ),
        (
            "address end(8) start(8)",
            schema(&[field(Address, "", 0.0), field(Ticks, "", 10.0), field(Ticks, "", 1.0)]),
        ),
        (
            "address, inverted time(8)",
            schema(&[field(Address, "", 0.0), field(coded(&[FromMax], Ticks), "", 10.0)]),
        ),
        (
            "length(4) name id(16)",
            schema(&[field(coded(&[Length(4)], Word), "", 0.0), field(Hash(16), "", 5.0)]),
        ),
        (
            "varint varint time(8)",
            schema(&[
                field(coded(&[Varint], Id), "", 0.0),
                field(coded(&[Varint], Id), "", 5.0),
                field(Ticks, "", 5.0),
            ]),
        ),
        (
            "a tuple with type codes",
            Schema {
                lead: "\x02",
                ..schema(&[
                    field(Word, "\0", 0.0),
                    field(coded(&[TypeCode], Id), "", 100.0),
                    field(coded(&[TypeCode], Ticks), "", 5.0),
                ])
            },
        ),
    ]
}

/// One or two names, each in any coding, and then a time or some other rest.
pub fn random(seed: u64) -> Schema {
    use Coding::*;
    use Value::*;
    let rng = &mut rng(seed);
    let last = [
        coded(&[], Ticks),
        coded(&[FromMax], Ticks),
        coded(&[Inverted], Micros),
        coded(&[SignFlipped], Ticks),
        coded(&[TypeCode], Ticks),
        coded(&[LittleEndian(8)], Ticks),
        coded(&[], Hash(16)),
        coded(&[Length(2)], Word),
    ];
    let last = *last.choose(rng).unwrap();
    let count = *[1, 1, 2].choose(rng).unwrap();
    let name = |index| {
        let numbers: [&[Coding]; 6] = [
            &[LittleEndian(4)],
            &[LittleEndian(8)],
            &[Row, LittleEndian(8)],
            &[Varint],
            &[ZigZag],
            &[TypeCode],
        ];
        let texts: [&[Coding]; 9] = [
            &[Length(1)],
            &[Length(2)],
            &[Length(4)],
            &[LittleLength],
            &[LengthPlusOne],
            &[DoubledLength],
            &[Marked],
            &[Row],
            &[],
        ];
        // Text with no framing can be scanned only where a time shows its end.
        let texts = &texts[..8 + usize::from(index + 1 == count && last.is_time())];
        let (codings, value) = match rng.random_range(0..5) {
            0 | 1 => (numbers.choose(rng).unwrap(), Id),
            _ => (texts.choose(rng).unwrap(), *[Word, Address, Decimal].choose(rng).unwrap()),
        };
        let group = (index == 0 && rng.random_ratio(1, 3)).then_some(Grouped);
        let codings: Vec<_> = group.into_iter().chain(codings.iter().copied()).collect();
        field(coded(&codings, value), "", *[3.0, 5.0, 12.0].choose(rng).unwrap())
    };
    let mut fields: Vec<_> = (0..count).map(name).collect();
    fields.push(field(last, "", *[2.0, 5.0, 10.0, 30.0].choose(rng).unwrap()));
    Schema { lead: ["", "", "\0\0\0\x07"].choose(rng).unwrap(), fields, is_skewed: rng.random() }
}
