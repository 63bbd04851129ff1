//! Key sets with the structure that the planner looks for, and the irregularities that mislead it.
//!
//! The property tests and the fuzzer share this generator. Each byte of its input makes one choice,
//! so that a small change to the input is a small change to the schema.

use std::collections::BTreeSet;

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

const MOST_KEYS: f64 = 5_000.0;

const DELIMITERS: &[u8] = b":/|#-._ ,$\0\x01\xff";

/// The first letter and the count of letters of Latin, accented Latin, Greek, Cyrillic, Arabic,
/// Chinese and emoji. They take one to four bytes in UTF-8.
const SCRIPTS: [(u32, u32); 7] =
    [(0x61, 26), (0xe0, 23), (0x3b1, 17), (0x430, 32), (0x627, 20), (0x4e00, 3000), (0x1f600, 60)];

pub struct Case {
    /// Distinct and ascending. There is at least one.
    pub keys: Vec<Vec<u8>>,
    pub bits_per_key: f64,
    /// An option string with that budget.
    pub settings: String,
    /// For whatever else a test draws.
    pub rng: SmallRng,
}

/// The bytes of the input, and then zeros.
struct Choices<'a>(std::slice::Iter<'a, u8>);

impl Choices<'_> {
    fn byte(&mut self) -> u8 {
        self.0.next().copied().unwrap_or(0)
    }

    fn below(&mut self, count: usize) -> usize {
        usize::from(self.byte()) % count
    }

    fn one_of<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())]
    }

    /// From 1 to `most`, with as many below 10 as from 10 to 100.
    fn up_to(&mut self, most: f64) -> f64 {
        most.powf(f64::from(self.byte()) / 255.0)
    }
}

/// What one field holds.
enum Content {
    Constant(Vec<u8>),
    Bytes(usize),
    Punctuation,
    Integer { len: usize, is_little_endian: bool, base: u64, span: u64 },
    Decimal { padded_to: usize, base: u64, span: u64 },
    Varint { base: u64, span: u64 },
    Date,
    Hex(usize),
    Text { scripts: [(u32, u32); 2], longest: usize, padded_to: usize },
    Path { delimiter: u8, deepest: usize },
}

/// How a reader of the key would find the end of a field.
#[derive(Clone, Copy)]
enum Framing {
    None,
    Delimiter(u8),
    LengthPrefix(usize),
    /// One byte of twice the length, or of the length and this much.
    DoubledLength,
    LengthPlus(u8),
    /// The top bit of its last byte is set.
    Marked,
}

struct Field {
    content: Content,
    framing: Framing,
    /// How many values it has; 0 is no limit.
    values: u64,
    /// The share of keys in which it starts a new group, and does not repeat the last key's.
    changes: f64,
}

fn word(script: (u32, u32), letters: usize, rng: &mut SmallRng) -> Vec<u8> {
    let letter = |_| char::from_u32(script.0 + rng.random_range(0..script.1));
    (0..letters).filter_map(letter).collect::<String>().into_bytes()
}

impl Content {
    fn new(choices: &mut Choices<'_>) -> Self {
        let mut numbers = || (choices.up_to(1e13) as u64 - 1, choices.up_to(1e12) as u64);
        let (base, span) = numbers();
        match choices.below(12) {
            0 => {
                Self::Constant((0..choices.below(4)).map(|_| choices.one_of(DELIMITERS)).collect())
            }
            1 => Self::Constant(vec![choices.byte(); choices.up_to(300.0) as usize]),
            2 => Self::Bytes(1),
            3 => Self::Bytes(choices.up_to(200.0) as usize),
            4 => Self::Punctuation,
            5 => {
                let (len, is_little_endian) =
                    (choices.one_of(&[8, 4, 2, 1]), choices.below(3) == 0);
                Self::Integer { len, is_little_endian, base, span }
            }
            6 => Self::Decimal { padded_to: choices.one_of(&[0, 0, 6, 20]), base, span },
            7 => Self::Date,
            8 => Self::Hex(choices.up_to(64.0) as usize),
            9 => Self::Text {
                scripts: [choices.one_of(&SCRIPTS), choices.one_of(&SCRIPTS)],
                longest: choices.up_to(200.0) as usize,
                padded_to: choices.one_of(&[0, 0, 0, 24]),
            },
            10 => Self::Varint { base, span },
            _ => {
                Self::Path { delimiter: choices.one_of(DELIMITERS), deepest: 1 + choices.below(20) }
            }
        }
    }

    fn draw(&self, rng: &mut SmallRng) -> Vec<u8> {
        match *self {
            Self::Constant(ref bytes) => bytes.clone(),
            Self::Bytes(len) => (0..len).map(|_| rng.random()).collect(),
            Self::Punctuation => vec![DELIMITERS[rng.random_range(0..DELIMITERS.len())]],
            Self::Integer { len, is_little_endian, base, span } => {
                let mut bytes = (base + rng.random_range(0..span)).to_le_bytes()[..len].to_vec();
                if !is_little_endian {
                    bytes.reverse();
                }
                bytes
            }
            Self::Decimal { padded_to, base, span } => {
                format!("{:0padded_to$}", base + rng.random_range(0..span)).into_bytes()
            }
            Self::Varint { base, span } => {
                let number = base + rng.random_range(0..span);
                let last = number.max(1).ilog2() / 7;
                (0..=last)
                    .map(|at| (number >> (7 * at)) as u8 & 0x7f | u8::from(at < last) << 7)
                    .collect()
            }
            Self::Date => {
                let [month, day, hour] = [12, 28, 23].map(|last| rng.random_range(1..=last));
                format!("2026-{month:02}-{day:02}T{hour:02}").into_bytes()
            }
            Self::Hex(len) => {
                (0..len).map(|_| b"0123456789abcdef"[rng.random_range(0..16)]).collect()
            }
            Self::Text { scripts, longest, padded_to } => {
                let script = scripts[usize::from(rng.random_ratio(1, 5))];
                let mut text = word(script, rng.random_range(0..=longest), rng);
                text.resize(text.len().max(padded_to), 0);
                text
            }
            Self::Path { delimiter, deepest } => {
                let depth = rng.random_range(1..=deepest);
                let part = |_| word((0x61, 3), rng.random_range(0..4), rng);
                (0..depth).map(part).collect::<Vec<_>>().join(&delimiter)
            }
        }
    }
}

impl Field {
    fn new(choices: &mut Choices<'_>) -> Self {
        let (delimiter, prefix) = (choices.one_of(DELIMITERS), choices.one_of(&[1, 2, 4]));
        let delimited = Framing::Delimiter(delimiter);
        let rare = choices.one_of(&[
            Framing::DoubledLength,
            Framing::LengthPlus(1),
            Framing::LengthPlus(0x14),
            Framing::Marked,
        ]);
        Self {
            content: Content::new(choices),
            framing: choices.one_of(&[
                Framing::None,
                delimited,
                delimited,
                Framing::LengthPrefix(prefix),
                rare,
            ]),
            values: choices.one_of(&[0, 0, 0, 1, 2, 5, 40, 600]),
            changes: choices.one_of(&[1.0, 1.0, 0.3, 0.05, 0.002]),
        }
    }

    fn draw(&self, rng: &mut SmallRng) -> Vec<u8> {
        let mut value = match self.values {
            0 => self.content.draw(rng),
            values => self.content.draw(&mut SmallRng::seed_from_u64(rng.random_range(0..values))),
        };
        match self.framing {
            Framing::None => value,
            Framing::DoubledLength => [vec![(2 * value.len()) as u8], value].concat(),
            Framing::LengthPlus(more) => {
                [vec![more.wrapping_add(value.len() as u8)], value].concat()
            }
            Framing::Marked => {
                value.last_mut().into_iter().for_each(|last| *last |= 0x80);
                value
            }
            Framing::Delimiter(byte) => [value, vec![byte]].concat(),
            Framing::LengthPrefix(len) => {
                [&value.len().to_be_bytes()[size_of::<usize>() - len..], &value].concat()
            }
        }
    }
}

struct Table {
    fields: Vec<Field>,
    /// Its part of the keys, beside the other tables'.
    weight: f64,
    /// The values of its last key.
    last: Vec<Vec<u8>>,
}

impl Table {
    fn new(choices: &mut Choices<'_>) -> Self {
        let (weight, fields) = (choices.up_to(100.0), choices.one_of(&[1, 2, 2, 3, 3, 4, 6, 15]));
        Self {
            fields: (0..fields).map(|_| Field::new(choices)).collect(),
            weight,
            last: Vec::new(),
        }
    }

    /// Once a field changes, so do all after it. The last one always does.
    fn next_key(&mut self, rng: &mut SmallRng) -> Vec<u8> {
        let leading = &self.fields[..self.fields.len() - 1];
        self.last
            .truncate(leading.iter().take_while(|field| !rng.random_bool(field.changes)).count());
        for field in &self.fields[self.last.len()..] {
            self.last.push(field.draw(rng));
        }
        self.last.concat()
    }
}

/// Makes a key unlike the others of its table.
fn make_odd(key: &mut Vec<u8>, rng: &mut SmallRng) {
    // The first bytes are the likeliest, since they decide most of a plan.
    let at = rng.random_range(0..=key.len()).min(rng.random_range(0..=key.len()));
    let byte =
        [rng.random(), DELIMITERS[rng.random_range(0..DELIMITERS.len())]][rng.random_range(0..2)];
    match rng.random_range(0..6) {
        0 => key.truncate(at),
        1 => key.insert(at, byte),
        2 => key.resize(key.len() + rng.random_range(1..600), byte),
        3 if at < key.len() => key[at] = byte,
        _ => drop(key.splice(..key.len().min(1), [byte])),
    }
}

impl Case {
    pub fn new(input: &[u8]) -> Self {
        let choices = &mut Choices(input.iter());
        let mut rng = SmallRng::seed_from_u64(choices.byte().into());
        // Plans get more involved with more keys, so large counts are the likelier.
        let count = choices.up_to(MOST_KEYS).max(choices.up_to(MOST_KEYS)).round();
        let any_budget = choices.up_to(128.0).min(128.0);
        let bits_per_key = choices.one_of(&[22.0, any_budget, any_budget]);
        let near = choices.one_of(&[0.5, 0.5, 0.5, 0.0, 1.0]);
        let odd_share = choices.one_of(&[0.0, 0.0, 0.002, 0.03, 0.1]);
        let tenant = (choices.below(4) == 0).then(|| Field::new(choices));
        let tag = choices.one_of(&[Framing::None, Framing::Delimiter(b':')]);
        let tables = choices.one_of(&[1, 1, 1, 1, 2, 3, 5, 12]);
        let tables: Vec<Table> = (0..tables).map(|_| Table::new(choices)).collect();

        let (weights, is_alone) =
            (tables.iter().map(|table| table.weight).sum::<f64>(), tables.len() == 1);
        let mut keys = BTreeSet::new();
        for (number, mut table) in (0..).zip(tables) {
            let tag = match tag {
                _ if is_alone => vec![],
                Framing::Delimiter(byte) => vec![b'a' + number, b't', byte],
                _ => vec![number],
            };
            for _ in 0..(count * table.weight / weights).ceil() as usize {
                let tenant = tenant.as_ref().map_or(vec![], |tenant| tenant.draw(&mut rng));
                let mut key = [tenant, tag.clone(), table.next_key(&mut rng)].concat();
                if rng.random_bool(odd_share) {
                    make_odd(&mut key, &mut rng);
                }
                keys.insert(key);
            }
        }
        let settings = format!("bits_per_key={bits_per_key};near={near}");
        Self { keys: keys.into_iter().collect(), bits_per_key, settings, rng }
    }

    /// For an SST file: the keys in each filter block, and the length of an extractor's prefixes.
    #[allow(dead_code, reason = "tests/core builds no blocks")]
    pub fn table_options(&mut self) -> [usize; 2] {
        let keys_a_block = [usize::MAX, usize::MAX, 1_500, 300][self.rng.random_range(0..4)];
        [keys_a_block, [0, 0, 4, 16][self.rng.random_range(0..4)]]
    }

    /// The most bytes that the manual allows a filter of so many of its keys.
    pub fn most_bytes(&self, keys: usize) -> usize {
        (1.01 * keys as f64 * self.bits_per_key / 8.0) as usize + 512
    }
}
