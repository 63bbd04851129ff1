//! The kinds of empty scan that keys like a file's would meet.
//!
//! It finds the fields by itself, so that it also asks for those that the filter overlooked.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::key_set::{KeySet, past_prefix};

/// From `low` up to `end`.
#[derive(Clone)]
pub struct Scan {
    pub low: Vec<u8>,
    pub end: Option<Vec<u8>>,
}

impl Scan {
    pub fn inclusive(low: Vec<u8>, high: &[u8]) -> Self {
        Self { low, end: Some([high, &[0]].concat()) }
    }

    fn point(key: &[u8]) -> Self {
        Self::inclusive(key.to_vec(), key)
    }

    fn prefix(prefix: &[u8]) -> Self {
        Self { low: prefix.to_vec(), end: past_prefix(prefix) }
    }
}

#[derive(Clone, Copy)]
enum FieldEnd {
    /// After this many bytes.
    At(usize),
    /// After this many delimiters.
    After(usize),
}

/// Scans of one kind stop at about this many.
const SCANS: usize = 20_000;
/// The most field ends that are tried.
const FIELDS: usize = 6;
/// So many keys show which columns are constant.
const SAMPLED: usize = 200;

fn shared(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

impl FieldEnd {
    fn prefix(self, key: &[u8]) -> Option<&[u8]> {
        let len = match self {
            Self::At(len) => len,
            Self::After(count) => (1..=key.len())
                .filter(|&len| b":/_|#,;@=".contains(&key[len - 1]))
                .nth(count - 1)?,
        };
        key.get(..len).filter(|_| len < key.len())
    }

    /// The places at which a new prefix starts, each with that prefix.
    fn groups(self, keys: &KeySet) -> Vec<(usize, &[u8])> {
        let mut groups: Vec<_> =
            keys.iter().enumerate().filter_map(|(at, key)| Some((at, self.prefix(key)?))).collect();
        groups.dedup_by_key(|group| group.1);
        groups
    }

    fn name(self) -> String {
        match self {
            Self::At(len) => format!("the first {len} bytes"),
            Self::After(1) => "the first field".into(),
            Self::After(count) => format!("the first {count} fields"),
        }
    }

    fn all(keys: &KeySet) -> Vec<Self> {
        let is_text = |key: &&[u8]| key.iter().take(4).all(u8::is_ascii_graphic);
        let has_most = |end: &Self| {
            2 * keys.iter().filter(is_text).filter_map(|key| end.prefix(key)).count() > keys.len()
        };
        let delimited: Vec<_> = (1..=FIELDS).map(Self::After).take_while(has_most).collect();
        if !delimited.is_empty() {
            return delimited;
        }
        // A field has ended where neighbours have stopped parting, and start to again.
        let mut partings = [0; 256];
        keys.iter()
            .zip(keys.iter().skip(1))
            .for_each(|(a, b)| partings[shared(a, b).min(255)] += 1);
        let ends_at = |&len: &usize| {
            let groups: usize = partings[..len].iter().sum();
            4 * partings[len - 1] <= groups && partings[len] > 4 * partings[len - 1] + groups / 8
        };
        // Where each group has one row, the next field shows only by its constant top bytes.
        let sample: Vec<&[u8]> = keys.iter().step_by(keys.len() / SAMPLED + 1).collect();
        let is_constant =
            |at: usize| sample.windows(2).all(|pair| pair[0].get(at) == pair[1].get(at));
        let starts_number = |&len: &usize| {
            !is_constant(len - 1) && is_constant(len) && (len..len + 8).any(|at| !is_constant(at))
        };
        let mut ends: Vec<usize> = (1..255).filter(ends_at).collect();
        let is_new = |len: &usize| !ends.iter().any(|end| (*len..len + 8).contains(end));
        let unseen: Vec<usize> = (1..255).filter(starts_number).filter(is_new).collect();
        ends.extend(unseen);
        ends.sort_unstable();
        ends.into_iter().take(FIELDS).map(Self::At).collect()
    }

    /// Narrow windows in stored groups, each where another group has a row, if a number follows this end.
    fn windows(self, keys: &KeySet, rng: &mut Xoshiro256PlusPlus) -> Vec<Scan> {
        let mut pick = || keys.get(rng.random_range(0..keys.len()));
        let rest = |key: &[u8]| Some(key[self.prefix(key)?.len()..].to_vec());
        let rests: Vec<Vec<u8>> = (0..SAMPLED).filter_map(|_| rest(pick())).collect();
        let Some((least, greatest)) = rests.iter().min().zip(rests.iter().max()) else {
            return Vec::new();
        };
        let lead = shared(least, greatest);
        // A time or a padded counter starts alike in all groups. Three more digits, or two more bytes,
        // leave a window of about a thousandth of its values.
        let digits = match self {
            Self::After(_)
                if rests.iter().all(|rest| {
                    rest.iter().take(lead + 1).next_back().is_some_and(u8::is_ascii_digit)
                }) =>
            {
                3
            }
            Self::At(_) => 2,
            Self::After(_) => return Vec::new(),
        };
        let window = |_| {
            let (group, value) = (self.prefix(pick())?, rest(pick())?);
            Some(Scan::prefix(&[group, &value[..value.len().min(lead + digits)]].concat()))
        };
        (0..SCANS.min(keys.len())).filter(|_| lead > 0).filter_map(window).collect()
    }
}

/// The keys to store, and scans by kind, most of which are empty over those.
///
/// One group in fifty is held out at each field end, and one row in twenty, so that the keys left
/// are laid out as the file is.
pub fn draw(keys: &KeySet) -> (KeySet, Vec<(String, Vec<Scan>)>) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut is_held, mut kinds) = (vec![false; keys.len()], Vec::new());
    // A prefix with the byte before its delimiter changed: to a digit or letter, if it was one.
    let altered = |prefix: &[u8], back: usize, rng: &mut Xoshiro256PlusPlus| {
        let (mut prefix, at) = (prefix.to_vec(), prefix.len().saturating_sub(back + 1));
        if let Some(byte) = prefix.get_mut(at) {
            *byte = match *byte {
                b'0'..=b'9' => rng.random_range(b'0'..=b'9'),
                b'a'..=b'z' => rng.random_range(b'a'..=b'z'),
                _ => rng.random(),
            };
        }
        prefix
    };
    for end in FieldEnd::all(keys) {
        let (groups, mut absent, mut beside) = (end.groups(keys), Vec::new(), Vec::new());
        kinds.push((
            format!("{}: a window of a stored group", end.name()),
            end.windows(keys, &mut rng),
        ));
        if groups.len() < 20 {
            continue;
        }
        for &(first, prefix) in &groups {
            if rng.random_bool(0.02f64.min(SCANS as f64 / groups.len() as f64)) {
                let scan = Scan::prefix(prefix);
                is_held[first..keys.span(prefix, scan.end.as_deref()).end].fill(true);
                absent.push(scan);
            }
        }
        for _ in 0..SCANS.min(10 * groups.len()) {
            let (prefix, back) =
                (groups[rng.random_range(0..groups.len())].1, matches!(end, FieldEnd::After(_)));
            beside.push(Scan::prefix(&altered(prefix, back.into(), &mut rng)));
        }
        kinds.push((format!("{}: held out", end.name()), absent));
        kinds.push((format!("{}: one byte changed", end.name()), beside));
    }
    let share = 0.05f64.min(SCANS as f64 / keys.len() as f64);
    let rows: Vec<usize> =
        (0..keys.len()).filter(|&at| !is_held[at] && rng.random_bool(share)).collect();
    rows.iter().for_each(|&at| is_held[at] = true);
    let stored: KeySet =
        keys.iter().zip(is_held).filter(|&(_, held)| !held).map(|(key, _)| key).collect();

    let window = |&at: &usize| {
        let (key, next) = (keys.get(at), stored.rank(keys.get(at)));
        let neighbours = next.saturating_sub(1)..stored.len().min(next + 1);
        let parts = neighbours.map(|other| shared(key, stored.get(other))).max().unwrap_or(0);
        Scan::prefix(&key[..key.len().min(parts + 2)])
    };
    kinds.push(("a window round a held-out key".into(), rows.iter().map(window).collect()));
    kinds.push((
        "a key: held out".into(),
        rows.iter().map(|&at| Scan::point(keys.get(at))).collect(),
    ));
    let near = |_| Scan::point(&altered(keys.get(rng.random_range(0..keys.len())), 0, &mut rng));
    kinds.push((
        "a key: the last byte changed".into(),
        (0..SCANS.min(keys.len())).map(near).collect(),
    ));
    (stored, kinds)
}
