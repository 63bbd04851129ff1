//! Files that no one schema describes: several tables, paths, and keys with strays among them.

#![allow(dead_code, reason = "each test and benchmark uses its own part")]

use bloomrf::{Filter, Settings};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::schemas::{MONTH_MS, Scans, Schema, Value, bytes, field, past, word};
use super::workloads::{Rng, rng, sorted};

/// How many scans of each kind are drawn, of which the empty ones are kept.
const SCANS: usize = 3_000;

/// The keys of one file, and its empty scans.
pub struct KeySet {
    pub keys: Vec<Vec<u8>>,
    pub scans: Vec<Scans>,
}

impl KeySet {
    pub fn of_schema(schema: &Schema, keys: usize, is_thin: bool, seed: u64) -> Self {
        let file = schema.file(keys, is_thin, seed);
        Self { keys: file.keys(), scans: file.scans(SCANS) }
    }

    /// All of `rows`, or a random tenth.
    pub fn of_rows(rows: &[Vec<u8>], is_thin: bool) -> Self {
        let rng = &mut rng(21);
        let kept = rows.iter().filter(|_| !is_thin || rng.random_ratio(1, 10));
        Self { keys: sorted(kept.cloned()), scans: Vec::new() }
    }

    /// Adds the empty ones among the ranges that `draw` makes from a stored key.
    pub fn with_ranges(
        mut self,
        name: &str,
        mut draw: impl FnMut(&mut Rng, &[u8]) -> [Vec<u8>; 2],
    ) -> Self {
        let (rng, keys) = (&mut rng(22), &self.keys);
        let ranges = (0..SCANS).map(|_| {
            let key = keys.choose(rng).unwrap();
            let [start, end] = draw(rng, key);
            start..end
        });
        let ranges: Vec<_> = ranges
            .filter(|range| {
                let next = keys.get(keys.partition_point(|key| *key < range.start));
                next.is_none_or(|key| *key >= range.end)
            })
            .collect();
        // Kinds that are hardly ever empty are left out.
        if ranges.len() > SCANS / 20 {
            self.scans.push(Scans { name: name.into(), are_windows: false, ranges });
        }
        self
    }

    pub fn with_prefixes(
        self,
        name: &str,
        mut draw: impl FnMut(&mut Rng, &[u8]) -> Vec<u8>,
    ) -> Self {
        self.with_ranges(name, |rng, key| {
            let prefix = draw(rng, key);
            [prefix.clone(), past(&prefix)]
        })
    }

    /// One file for tables whose keys start differently.
    pub fn join(tables: impl IntoIterator<Item = Self>) -> Self {
        let (mut keys, mut scans) = (Vec::new(), Vec::new());
        for (number, table) in (1..).zip(tables) {
            keys.extend(table.keys);
            let named =
                |scans: Scans| Scans { name: format!("table {number}, {}", scans.name), ..scans };
            scans.extend(table.scans.into_iter().map(named));
        }
        Self { keys: sorted(keys), scans }
    }

    /// The same with foreign keys all over, `share` times as many as its own. Each starts as some
    /// stored key does.
    pub fn with_strays(mut self, share: f64) -> Self {
        let rng = &mut rng(23);
        let stray = |_| {
            let key = self.keys.choose(rng).unwrap();
            let (kept, len) = (rng.random_range(0..key.len()), rng.random_range(1..30));
            let rest = if rng.random() { bytes(rng, len) } else { word(rng).into_bytes() };
            [&key[..kept], &rest].concat()
        };
        let strays: Vec<_> = (0..(share * self.keys.len() as f64) as usize).map(stray).collect();
        self.keys = sorted(self.keys.into_iter().chain(strays));
        for scans in &mut self.scans {
            scans.ranges.retain(|range| {
                let next = self.keys.get(self.keys.partition_point(|key| *key < range.start));
                next.is_none_or(|key| *key >= range.end)
            });
        }
        self
    }

    pub fn filter(&self, settings: &Settings) -> Filter<[u8]> {
        Filter::build(&self.keys, settings).expect("a filter")
    }

    /// The highest rate of any kind of scan, and its name.
    pub fn worst(&self, filter: &Filter<[u8]>) -> (f64, &str) {
        let rates = self.scans.iter().map(|scans| (scans.rate(filter), &scans.name[..]));
        rates.max_by(|a, b| a.0.total_cmp(&b.0)).expect("some scans")
    }
}

/// Two to 30 tables of random forms, with about `keys` keys between them. Their sizes are alike, or
/// fall off by a power. With `tenants`, each tenant has all of them under its prefix.
pub fn tables(seed: u64, keys: usize, is_thin: bool, has_tenants: bool) -> KeySet {
    let rng = &mut rng(seed);
    let (count, is_text) = (*[2, 3, 4, 6, 10, 30].choose(rng).unwrap(), rng.random());
    let power = *[0.0, 1.0, 2.0].choose(rng).unwrap();
    let mut weights: Vec<f64> = (1..=count).map(|rank| f64::from(rank).powf(-power)).collect();
    weights.shuffle(rng);
    let tenant: &Value = match is_text {
        true => [&Value::Word, &Value::Uuid, &Value::Decimal].choose(rng).unwrap(),
        false => [&Value::Hash(16), &Value::Binary(4), &Value::Binary(8)].choose(rng).unwrap(),
    };
    let (tenants, all) = (*[4.0, 20.0, 100.0].choose(rng).unwrap(), weights.iter().sum::<f64>());
    let tables = weights.iter().enumerate().map(|(number, weight)| {
        let tag = if is_text {
            format!("{}{number}/", word(rng))
        } else {
            char::from(1 + number as u8).into()
        };
        let (mut schema, keys) =
            (Schema::random(rng.random()), (keys as f64 * weight / all).max(100.0));
        if has_tenants {
            let rows = if is_thin { 10.0 * keys } else { keys };
            let fans: f64 = schema.fields[1..].iter().map(|field| field.fan).product();
            schema.fields[0].fan = (rows / fans / tenants).ceil().max(2.0);
            let end = if is_text { format!("/{tag}") } else { tag };
            schema.fields.insert(0, field(Value::Listed(tenant), end.leak(), 0.0));
            schema.lead = "";
        } else {
            schema.lead = tag.leak();
        }
        KeySet::of_schema(&schema, keys as usize, is_thin, rng.random())
    });
    KeySet::join(tables.collect::<Vec<_>>())
}

/// Layouts of several tables, and of one that is hard for some other reason.
pub fn named(keys: usize, is_thin: bool) -> Vec<(&'static str, KeySet)> {
    use Value::*;
    let table = |lead, fields: &[(Value, &'static str, f64)], keys: usize| {
        let fields = fields.iter().map(|&(value, end, fan)| field(value, end, fan)).collect();
        KeySet::of_schema(&Schema { lead, fields, is_skewed: false }, keys, is_thin, 1)
    };
    let events = |keys| table("\x01", &[(Binary(8), "", 0.0), (Micros, "", 10.0)], keys);
    let users = |fan, keys| table("user:", &[(Decimal, ":", 0.0), (Millis, "", fan)], keys);
    let binary = [
        events(keys / 3),
        table("\x02", &[(Hash(16), "", 0.0), (Micros, "", 10.0)], keys / 3),
        table("\x03", &[(Word, "@example.org\0", 0.0), (Binary(8), "", 1.0)], keys / 3),
    ];
    let text = [
        table("order:", &[(Decimal, ":", 0.0), (Millis, "", 10.0)], keys / 4),
        table("user:", &[(Decimal, ":", 0.0), (Listed(&Word), "", 5.0)], keys / 4),
        table("session:", &[(Uuid, "", 0.0)], keys / 4),
        table("idx:email:", &[(Word, "@example.org:", 0.0), (Decimal, "", 1.0)], keys / 4),
    ];
    let rows = if is_thin { 10 * keys } else { keys };
    vec![
        ("three binary tables", KeySet::join(binary)),
        ("four text tables", KeySet::join(text)),
        (
            "events, and a twentieth as many hashes",
            KeySet::join([events(keys), table("\x02", &[(Hash(32), "", 0.0)], keys / 20)]),
        ),
        ("`user:{id}:{ms}` with 4% strays", users(10.0, keys).with_strays(0.04)),
        ("`user:{id}:{ms}`, one row a user", users(1.0, keys)),
        ("paths of any depth", folders(&tree(rows), is_thin)),
        ("`{name}@{version}`", packages(&versions(rows), is_thin)),
        ("geohashes, each with an id", geohashes(&places(rows), is_thin)),
        ("series with text names, one point of each", series(rows, is_thin)),
        ("30 texts of 2 KB, each followed by ids", long_texts(rows.min(30_000), is_thin)),
    ]
}

/// About `count` paths, with a key for each folder too.
fn tree(count: usize) -> Vec<Vec<u8>> {
    let (rng, mut folders, mut paths) = (&mut rng(24), vec![String::new()], Vec::new());
    while paths.len() < count {
        let path = format!("{}{}", folders.choose(rng).unwrap(), word(rng));
        let is_folder = rng.random_ratio(1, 5);
        folders.extend(is_folder.then(|| format!("{path}/")));
        paths.push(if is_folder { path } else { path + [".rs", ".json", ""].choose(rng).unwrap() });
    }
    paths.into_iter().map(String::into_bytes).collect()
}

fn up_to_last(key: &[u8], delimiter: u8) -> &[u8] {
    &key[..key.iter().rposition(|&byte| byte == delimiter).map_or(0, |at| at + 1)]
}

pub fn folders(paths: &[Vec<u8>], is_thin: bool) -> KeySet {
    KeySet::of_rows(paths, is_thin)
        .with_prefixes("a folder of other files", |rng, key| {
            let folder = up_to_last(paths.choose(rng).unwrap(), b'/');
            if folder.is_empty() { key } else { folder }.to_vec()
        })
        .with_prefixes("an empty folder", |_, key| [key, b"/"].concat())
        .with_prefixes("an absent folder", |rng, key| {
            let other = up_to_last(paths.choose(rng).unwrap(), b'/');
            let name = other.rsplit(|&byte| byte == b'/').nth(1).unwrap_or(b"a");
            [up_to_last(key, b'/'), name, b"/"].concat()
        })
}

/// About `count` keys of `{name}@{version}`. A fifth of the names have a scope, which starts with `@`.
fn versions(count: usize) -> Vec<Vec<u8>> {
    let (rng, mut keys) = (&mut rng(25), Vec::new());
    let scopes: Vec<String> = (0..1 + count / 300).map(|_| format!("@{}/", word(rng))).collect();
    while keys.len() < count {
        let scope = if rng.random_ratio(1, 5) { &scopes.choose(rng).unwrap()[..] } else { "" };
        let words: Vec<String> = (0..rng.random_range(1..4)).map(|_| word(rng)).collect();
        for _ in 0..rng.random_range(1..4) {
            let [major, minor, patch] = [5, 20, 10].map(|most| rng.random_range(0..most));
            keys.push(format!("{scope}{}@{major}.{minor}.{patch}", words.join("-")).into_bytes());
        }
    }
    keys
}

/// A quarter of the names are left out, and asked for.
pub fn packages(keys: &[Vec<u8>], is_thin: bool) -> KeySet {
    let is_stored =
        |key: &&Vec<u8>| !xxhash_rust::xxh3::xxh3_64(up_to_last(key, b'@')).is_multiple_of(4);
    let stored: Vec<Vec<u8>> = keys.iter().filter(is_stored).cloned().collect();
    KeySet::of_rows(&stored, is_thin).with_prefixes("an absent name", |rng, _| {
        up_to_last(keys.choose(rng).unwrap(), b'@').to_vec()
    })
}

/// Interleaved coordinates, in clusters of many sizes.
fn places(count: usize) -> Vec<u64> {
    let rng = &mut rng(26);
    let towns: Vec<u64> = (0..1 + count / 200).map(|_| rng.random::<u64>() >> 8).collect();
    (0..count)
        .map(|_| towns.choose(rng).unwrap() ^ rng.random::<u64>() >> rng.random_range(16..36))
        .collect()
}

/// Nine letters for each of some interleaved coordinates, and an id.
pub fn geohashes(places: &[u64], is_thin: bool) -> KeySet {
    const LETTERS: &[u8] = b"0123456789bcdefghjkmnpqrstuvwxyz";
    let row = |(id, place): (usize, &u64)| {
        let letters = (0..9).map(|at| LETTERS[(place >> (59 - 5 * at) & 31) as usize]);
        letters.chain(format!(":{id}").bytes()).collect()
    };
    let rows: Vec<Vec<u8>> = places.iter().enumerate().map(row).collect();
    (4..=6).fold(KeySet::of_rows(&rows, is_thin), |set, len| {
        set.with_prefixes(&format!("a cell of {len} letters"), |rng, key| {
            [&key[..len - 1], &[*LETTERS.choose(rng).unwrap()]].concat()
        })
    })
}

/// `{metric},host={name}-{n}#` and a time within ten minutes.
fn series(count: usize, is_thin: bool) -> KeySet {
    let rng = &mut rng(27);
    let metrics: Vec<String> = (0..20).map(|_| format!("{}_{}", word(rng), word(rng))).collect();
    let names: Vec<String> = (0..10).map(|_| word(rng)).collect();
    let time = |ms: u64| Value::Micros.time(MONTH_MS / 2 + ms);
    let row = |at: usize| {
        let name = format!("{},host={}-{}#", metrics[at % 20], names[at / 20 % 10], at / 200);
        [name.into_bytes(), time(rng.random_range(0..600_000))].concat()
    };
    KeySet::of_rows(&(0..count).map(row).collect::<Vec<_>>(), is_thin).with_ranges(
        "10 seconds",
        |rng, key| {
            let start = rng.random_range(0..590_000);
            [start, start + 10_000].map(|ms| [&key[..key.len() - 8], &time(ms)].concat())
        },
    )
}

fn long_texts(count: usize, is_thin: bool) -> KeySet {
    let rng = &mut rng(28);
    let text = |_| (0..250).map(|_| word(rng)).collect::<Vec<_>>().join(" ");
    let texts: Vec<String> = (0..30).map(text).collect();
    let row = |at: usize| format!("{}#{:08}:", texts[at % 30], at / 30 * 2).into_bytes();
    KeySet::of_rows(&(0..count).map(row).collect::<Vec<_>>(), is_thin).with_prefixes(
        "an absent id",
        |rng, key| {
            [&key[..key.len() - 9], format!("{:08}", rng.random_range(0..count / 15)).as_bytes()]
                .concat()
        },
    )
}

/// How many of 20 overlapping files a seek to a held-out row reads: the one with the next row, and
/// each other whose bound does not pass that row. Only `built` of the files are built and asked.
pub fn files_read(rows: &[Vec<u8>], built: usize, settings: &Settings) -> f64 {
    const FILES: usize = 20;
    let rng = &mut rng(29);
    // One row in 21 is in no file.
    let homes: Vec<usize> = rows.iter().map(|_| rng.random_range(0..=FILES)).collect();
    let next_stored = |at: usize| (at..rows.len()).find(|&next| homes[next] < FILES);
    let held_out = (0..rows.len()).filter(|&at| homes[at] == FILES);
    let seeks: Vec<_> = held_out.filter_map(|at| Some((at, next_stored(at)?))).collect();
    let (mut read, mut asked) = (0, 0);
    for file in 0..built {
        let keys = (0..rows.len()).filter(|&at| homes[at] == file).map(|at| &rows[at][..]);
        let filter = Filter::<[u8]>::build(keys, settings).expect("a filter");
        for &(target, next) in seeks.iter().filter(|&&(_, next)| homes[next] != file) {
            read += usize::from(
                filter.next_bound(&rows[target]).is_some_and(|bound| bound <= rows[next]),
            );
            asked += 1;
        }
    }
    1.0 + (FILES - 1) as f64 * read as f64 / asked as f64
}
