//! Keys of several fields, as systems lay them out, and the empty scans that fix their leading ones.

#![allow(dead_code, reason = "each test and benchmark uses its own part")]

use std::ops::Range;

use bloomrf::Filter;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::serialised::Coding;
use super::workloads::{Rng, rng};

/// How one field is written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Value {
    /// Ids of which every second one is in use: unpadded, padded to ten digits, or of so many bytes.
    Decimal,
    Padded,
    Binary(usize),
    /// Eight bytes, of which one value in six is in use.
    Id,
    /// So many random bytes.
    Hash(usize),
    Uuid,
    Word,
    /// An e-mail address, with one to four dots.
    Address,
    /// A word, and zeros up to 24 bytes.
    Name,
    /// One of 60 values, the first far commoner than the last: of four bytes, or a tag and a hash.
    Kind,
    Tag,
    /// 32 bytes: a small number or a hash.
    Slot,
    /// A time within 30 days: decimal milliseconds, ISO 8601, or eight bytes of microseconds.
    Millis,
    Iso,
    Micros,
    /// The same in eight bytes of milliseconds.
    Ticks,
    /// A value as a serialiser writes it.
    Coded(Coding, &'static Value),
    /// One of a list of values of another kind, which is the same in all tables.
    Listed(&'static Value),
}

#[derive(Debug, Clone, Copy)]
pub struct Field {
    pub value: Value,
    /// Written after the value.
    pub end: &'static str,
    /// The mean count of its values under one parent. The first field's follows from the key count.
    pub fan: f64,
}

#[derive(Debug, Clone)]
pub struct Schema {
    pub lead: &'static str,
    pub fields: Vec<Field>,
    /// Group sizes have a long tail, and are not all alike.
    pub is_skewed: bool,
}

pub const MONTH_MS: u64 = 30 * 86_400_000;

pub fn word(rng: &mut Rng) -> String {
    const PARTS: [&str; 40] = [
        "a", "an", "ar", "be", "ca", "con", "de", "di", "e", "en", "er", "ex", "fo", "ga", "hy",
        "i", "in", "ing", "la", "li", "ly", "ma", "mi", "ne", "o", "or", "pa", "per", "pro", "ra",
        "re", "ri", "s", "si", "ta", "ter", "ti", "tion", "u", "un",
    ];
    let count = rng.random_range(2..=5);
    (0..count).map(|_| PARTS[rng.random_range(0..40usize).min(rng.random_range(0..60))]).collect()
}

pub fn bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.random()).collect()
}

impl Value {
    pub fn is_time(self) -> bool {
        match self {
            Self::Coded(coding, value) => coding.allows_time_windows() && value.is_time(),
            _ => matches!(self, Self::Millis | Self::Iso | Self::Micros | Self::Ticks),
        }
    }

    /// Whether it has no fixed length, and does not show where it ends.
    fn is_open_ended(self) -> bool {
        match self {
            Self::Coded(coding, value) => coding == Coding::Grouped && value.is_open_ended(),
            _ => matches!(self, Self::Decimal | Self::Word | Self::Address),
        }
    }

    /// `ms` after the start of 20 March 2024.
    pub fn time(self, ms: u64) -> Vec<u8> {
        let (day, second) = (20 + ms / 86_400_000, ms / 1000 % 86_400);
        let (month, day) = if day > 31 { (4, day - 31) } else { (3, day) };
        let (hour, minute, second) = (second / 3600, second / 60 % 60, second % 60);
        match self {
            Self::Millis => (1_710_892_800_000 + ms).to_string().into_bytes(),
            Self::Iso => {
                format!("2024-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z").into_bytes()
            }
            Self::Ticks => (1_710_892_800_000 + ms).to_be_bytes().to_vec(),
            Self::Coded(coding, value) => coding.apply(value.time(ms)),
            _ => ((1_710_892_800_000 + ms) * 1000 + ms % 997).to_be_bytes().to_vec(),
        }
    }

    /// A value for a parent that has about `count`. Only stored ones are sure to be ids in use.
    pub fn draw(self, rng: &mut Rng, count: u64, index: Option<u64>) -> Vec<u8> {
        let id = 1 + index.map_or_else(|| rng.random_range(0..2 * count + 2), |index| 2 * index);
        let skewed = (60f64.powf(rng.random()) as u32).min(59);
        match self {
            Self::Decimal => id.to_string().into_bytes(),
            Self::Padded => format!("{id:010}").into_bytes(),
            Self::Binary(len) => id.to_be_bytes()[8 - len..].to_vec(),
            Self::Id => {
                let place = index.unwrap_or_else(|| rng.random_range(0..=count));
                (1_000 + 6 * place + rng.random_range(0..6)).to_be_bytes().to_vec()
            }
            Self::Hash(len) => bytes(rng, len),
            Self::Uuid => {
                let hex = format!("{:032x}", rng.random::<u128>());
                [&hex[..8], &hex[8..12], &format!("4{}", &hex[13..16]), &hex[16..20], &hex[20..]]
                    .join("-")
                    .into_bytes()
            }
            Self::Word => word(rng).into_bytes(),
            Self::Address => {
                let names: Vec<_> = (0..rng.random_range(1..4)).map(|_| word(rng)).collect();
                let host = ["example.org", "mail.example.com", "example.net"].choose(rng).unwrap();
                format!("{}@{host}", names.join(".")).into_bytes()
            }
            Self::Name => format!("{:\0<24}", word(rng)).into_bytes(),
            Self::Kind => skewed.to_be_bytes().to_vec(),
            Self::Tag => [vec![1], bytes(&mut super::workloads::rng(skewed.into()), 16)].concat(),
            Self::Slot if rng.random() => [vec![0; 31], vec![skewed as u8]].concat(),
            Self::Slot => bytes(rng, 32),
            Self::Millis | Self::Iso | Self::Micros | Self::Ticks => {
                self.time(rng.random_range(0..MONTH_MS))
            }
            Self::Coded(coding, value) => coding.apply(value.draw(rng, count, index)),
            Self::Listed(value) => value.draw(&mut super::workloads::rng(id), count, Some(id / 2)),
        }
    }
}

pub fn field(value: Value, end: &'static str, fan: f64) -> Field {
    Field { value, end, fan }
}

/// Layouts of systems that run on RocksDB.
pub fn named() -> Vec<(&'static str, Schema)> {
    use Value::*;
    let schema =
        |lead, fields: &[Field], is_skewed| Schema { lead, fields: fields.to_vec(), is_skewed };
    vec![
        (
            "`user:{id}:{ms}`",
            schema("user:", &[field(Decimal, ":", 0.0), field(Millis, "", 10.0)], false),
        ),
        ("`{word}/{ms}`", schema("", &[field(Word, "/", 0.0), field(Millis, "", 3.0)], false)),
        (
            "`{bucket}/{word}/{word}/{word}.json`",
            schema(
                "",
                &[
                    field(Word, "/", 0.0),
                    field(Word, "/", 50.0),
                    field(Word, "/", 8.0),
                    field(Word, ".json", 5.0),
                ],
                true,
            ),
        ),
        (
            "`dev/{uuid}/{ISO time}`",
            schema("dev/", &[field(Uuid, "/", 0.0), field(Iso, "", 30.0)], false),
        ),
        (
            "partition(4) name(24) type(4) rank(8) name",
            schema(
                "",
                &[
                    field(Binary(4), "", 0.0),
                    field(Name, "", 800.0),
                    field(Kind, "", 3.0),
                    field(Binary(8), "", 5.0),
                    field(Word, "", 1.0),
                ],
                true,
            ),
        ),
        (
            "subject, predicate, object",
            schema(
                "\x02",
                &[field(Hash(16), "", 0.0), field(Tag, "\x02", 8.0), field(Hash(16), "", 1.4)],
                true,
            ),
        ),
        (
            "`{a}_{b}_{counter}`",
            schema(
                "",
                &[field(Decimal, "_", 0.0), field(Decimal, "_", 4.0), field(Padded, "", 4.0)],
                false,
            ),
        ),
        (
            "contract(20) slot(32) block(8)",
            schema(
                "",
                &[field(Hash(20), "", 0.0), field(Slot, "", 20.0), field(Micros, "", 3.0)],
                true,
            ),
        ),
        (
            "`key-{n}` time(8) sequence(4)",
            schema(
                "key-",
                &[field(Decimal, "", 0.0), field(Micros, "", 10.0), field(Binary(4), "", 1.0)],
                false,
            ),
        ),
    ]
}

impl Schema {
    /// Two to four fields, in text or in binary.
    pub fn random(seed: u64) -> Self {
        use Value::*;
        let rng = &mut rng(seed);
        let (is_text, count) = (rng.random(), *[2, 2, 3, 3, 4].choose(rng).unwrap());
        let end = *[":", "/", "_", "|", "#"].choose(rng).unwrap();
        let fields = (0..count).map(|index| {
            let values: &[Value] = match (is_text, index, index + 1 == count) {
                (true, _, false) => &[Decimal, Padded, Uuid, Word, Word],
                (true, _, true) => &[Millis, Iso, Padded, Word, Uuid],
                (false, 0, _) => &[Binary(4), Binary(8), Hash(8), Hash(16), Hash(32), Name],
                (false, _, false) => &[Binary(4), Hash(8), Hash(20), Name, Kind, Tag, Slot],
                (false, _, true) => &[Micros, Micros, Binary(8), Hash(16), Word],
            };
            let fans: &[f64] =
                if count == 2 { &[3.0, 5.0, 10.0, 30.0, 200.0] } else { &[3.0, 5.0, 12.0] };
            let end = if is_text && index + 1 < count { end } else { "" };
            field(*values.choose(rng).unwrap(), end, *fans.choose(rng).unwrap())
        });
        let fields = fields.collect();
        Self {
            lead: ["", "", "t\x01", "orders/"].choose(rng).unwrap(),
            fields,
            is_skewed: rng.random(),
        }
    }

    /// As [`random`](Self::random), but a group may have one row or nearly so, and any field but
    /// the first may be a time.
    pub fn varied(seed: u64) -> Self {
        let (mut schema, rng) = (Self::random(seed), &mut rng(!seed));
        let (count, is_text) = (schema.fields.len(), !schema.fields[0].end.is_empty());
        let field = &mut schema.fields[rng.random_range(1..count)];
        match rng.random_range(0..4) {
            // An id would then be a constant.
            0 if !matches!(field.value, Value::Decimal | Value::Padded | Value::Binary(_)) => {
                field.fan = 1.0
            }
            1 => (field.fan, schema.is_skewed) = (1.1, true),
            2 if count == 3 && !schema.fields[2].value.is_time() => {
                schema.fields[1].value = if is_text { Value::Millis } else { Value::Micros };
            }
            _ => {}
        }
        schema
    }

    /// A file of about `keys` keys. A thin one holds a random tenth of the rows.
    pub fn file(&self, keys: usize, is_thin: bool, seed: u64) -> File<'_> {
        let rows = if is_thin { 10 * keys } else { keys };
        let tops = (rows as f64 / self.fields[1..].iter().map(|field| field.fan).product::<f64>())
            .ceil() as u64;
        let mut file = File { schema: self, tops, rows: Vec::new() };
        file.grow(
            &mut rng(seed),
            is_thin,
            &mut self.lead.as_bytes().to_vec(),
            &mut vec![self.lead.len()],
        );
        file.rows.sort_unstable();
        file.rows.dedup_by(|a, b| a.0 == b.0);
        file
    }
}

pub struct File<'a> {
    schema: &'a Schema,
    tops: u64,
    /// Each key, and where each of its fields starts.
    rows: Vec<(Vec<u8>, Vec<usize>)>,
}

/// The empty scans of one kind.
pub struct Scans {
    pub name: String,
    /// They are for a range of a time, and not for a value of a field.
    pub are_windows: bool,
    pub ranges: Vec<Range<Vec<u8>>>,
}

impl Scans {
    pub fn rate(&self, filter: &Filter<[u8]>) -> f64 {
        let passed = self
            .ranges
            .iter()
            .filter(|range| filter.may_contain_range(&range.start[..]..&range.end[..]));
        passed.count() as f64 / self.ranges.len() as f64
    }
}

pub fn past(prefix: &[u8]) -> Vec<u8> {
    let last = prefix.iter().rposition(|&byte| byte != 0xff).unwrap_or(0);
    [&prefix[..last], &[prefix[last].saturating_add(1)]].concat()
}

impl File<'_> {
    fn count(&self, level: usize) -> u64 {
        if level == 0 { self.tops } else { self.schema.fields[level].fan as u64 }
    }

    fn grow(&mut self, rng: &mut Rng, is_thin: bool, key: &mut Vec<u8>, starts: &mut Vec<usize>) {
        let level = starts.len() - 1;
        let Some(&Field { value, end, fan }) = self.schema.fields.get(level) else {
            return self.rows.extend(
                (!is_thin || rng.random_ratio(1, 10)).then(|| (key.clone(), starts.clone())),
            );
        };
        let count = match level {
            0 => self.tops,
            // A Pareto distribution of that mean, cut off at 100 times it.
            _ if self.schema.is_skewed => {
                (1.5 + (fan - 1.0) * (rng.random::<f64>().powf(-0.5) - 1.0).min(100.0)) as u64
            }
            _ => fan as u64,
        };
        for index in 0..count {
            key.extend(value.draw(rng, count, Some(index)));
            key.extend(end.bytes());
            starts.push(key.len());
            self.grow(rng, is_thin, key, starts);
            starts.pop();
            key.truncate(starts[level]);
        }
    }

    pub fn keys(&self) -> Vec<Vec<u8>> {
        self.rows.iter().map(|row| row.0.clone()).collect()
    }

    /// For each field but the last, its absent values under stored parents; and for each time, an
    /// empty hour of a stored parent. Kinds that are hardly ever empty are left out.
    pub fn scans(&self, count: usize) -> Vec<Scans> {
        let rng = &mut rng(99);
        let mut all = Vec::new();
        for (level, &Field { value, end, .. }) in self.schema.fields.iter().enumerate() {
            let follows_time =
                self.schema.fields[..level].iter().any(|field| field.value.is_time());
            if follows_time || level + 1 == self.schema.fields.len() && !value.is_time() {
                continue;
            }
            // Text with no delimiter is fixed by the first byte of the time that follows it.
            let end = match self.schema.fields.get(level + 1) {
                Some(next) if value.is_open_ended() && end.is_empty() => {
                    next.value.time(0)[..1].to_vec()
                }
                _ => end.into(),
            };
            let scan = |_| {
                let (key, starts) = self.rows.choose(rng).unwrap();
                let with = |value: Vec<u8>| [&key[..starts[level]], &value[..]].concat();
                if value.is_time() {
                    let hour = rng.random_range(0..MONTH_MS / 3_600_000) * 3_600_000;
                    let mut ends = [hour, hour + 3_599_999].map(|ms| with(value.time(ms)));
                    ends.sort();
                    let [first, last] = ends;
                    return first..past(&last);
                }
                let prefix = [with(value.draw(rng, self.count(level), None)), end.clone()].concat();
                let end = past(&prefix);
                prefix..end
            };
            let is_empty = |range: &Range<Vec<u8>>| {
                self.rows
                    .get(self.rows.partition_point(|row| row.0 < range.start))
                    .is_none_or(|row| row.0 >= range.end)
            };
            let ranges: Vec<_> = (0..count).map(scan).filter(is_empty).collect();
            let name =
                if value.is_time() { "an hour".into() } else { format!("field {}", level + 1) };
            all.extend((ranges.len() > count / 10).then_some(Scans {
                name,
                are_windows: value.is_time(),
                ranges,
            }));
        }
        all
    }
}
