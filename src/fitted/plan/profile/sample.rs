//! Some of a section's keys, read a field at a time, and what can be counted in them.

use std::cell::RefCell;

use super::punctuation::is_delimiter;
use crate::fitted::fields::Field;
use crate::fitted::plan::sampling::{NEARLY_ALL, scattered};
use crate::key::digits::{Digits, Excerpt};
use crate::key::list::SortedKeys;
use crate::key::sublist::Sublist;

/// One key in 128 is sampled, within these limits. 128 rows show a field that branches in a thin file,
/// and 512 measure a share to within 4%.
const FEWEST_ROWS: usize = 128;
const MOST_ROWS: usize = 512;

/// How far past the common prefix fields are looked for: a limit on the time alone.
const FARTHEST: usize = 4096;

/// A lookup hashes a key up to the end of each field, and bytes far beyond those that tell the keys
/// apart do not repay that. This many leave room for a name of 255 bytes and a few numbers.
const MOST_PAST_PARTING: usize = 320;

/// In how many columns [`witnesses`] are looked for: four fields of the longest usual size.
const WITNESSED: usize = 128;

/// The bytes of the widest usual integer.
pub(super) const WORD: usize = 8;

/// The share of keys that must agree on a byte for it to count as constant. It is higher, since
/// the last letters of padded names and the top bytes of counters are often nearly constant.
pub(super) const CONSTANT: f64 = 0.97;

/// Each row is compared with the keys so many indexes away. A field shows at the stride that is
/// about the size of its groups.
pub(super) const STRIDES: [usize; 6] = [1, 8, 64, 512, 4096, 32768];

/// Fewer rows than this may part from their neighbours by chance.
pub(super) const EVIDENCE: usize = 4;

/// One sampled key.
#[derive(Clone)]
pub(super) struct Row {
    /// From near the end of the common prefix on.
    bytes: Vec<u8>,
    /// How many of them it shares with the key at each stride.
    shared: [usize; STRIDES.len()],
    /// Where its next field starts.
    at: usize,
}

impl Row {
    /// Its next field, and all that follows.
    pub(super) fn rest(&self) -> &[u8] {
        &self.bytes[self.at..]
    }

    /// The column of the rest in which it parts from the key at a stride, unless it did so earlier.
    pub(super) fn parting(&self, stride: usize) -> Option<usize> {
        self.shared[stride].checked_sub(self.at)
    }

    /// All of it up to the end of `field`.
    pub(super) fn through(&self, field: Option<Field>) -> Option<&[u8]> {
        Some(&self.bytes[..self.at + self.len_of(field)?])
    }

    /// The length of `field` in its rest. With no field, that is all of the rest.
    pub(super) fn len_of(&self, field: Option<Field>) -> Option<usize> {
        let rest = self.rest();
        field.map_or(Some(rest.len()), |field| field.end(rest, 0).filter(|&end| end <= rest.len()))
    }
}

/// What one column of the rows' next field holds. Shares are of all rows.
#[derive(Debug, Clone, Copy)]
pub(super) struct Census {
    /// The byte that nearly every row has, if there is one.
    pub(super) constant: Option<u8>,
    /// How many different bytes it holds.
    pub(super) values: usize,
    /// The shares of rows that are long enough to have it, and that have each kind of byte.
    pub(super) present: f64,
    pub(super) zeros: f64,
    pub(super) digits: f64,
    pub(super) letters: f64,
    pub(super) high: f64,
}

#[derive(Clone)]
pub(super) struct Sample {
    pub(super) rows: Vec<Row>,
    /// Keys that part from the next in a column where few do. They stand for no share of the keys.
    pub(super) witnesses: Vec<Row>,
    /// How many keys it stands for.
    pub(super) keys: f64,
    /// Whether those differ in length.
    pub(super) has_several_lengths: bool,
    /// An earlier field was a little-endian number, so later ones may be too.
    pub(super) has_little_endian: bool,
    /// It is a copy that has been moved past a field, to see what would follow.
    pub(super) is_looking_ahead: bool,
    /// How many bytes of the common prefix the rows leave out.
    pub(super) skipped: usize,
    pub(super) last_skipped_delimiter: Option<u8>,
    /// Each is counted when it is first asked for.
    columns: RefCell<Vec<Census>>,
}

/// The commonest of some values, and how often it occurs.
pub(super) fn commonest(values: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut values: Vec<usize> = values.collect();
    values.sort_unstable();
    let runs = values.chunk_by(usize::eq).map(|run| (run[0], run.len()));
    runs.max_by_key(|&(_, count)| count).unwrap_or((0, 0))
}

/// For each column from `skipped` on, the first few keys that part there from the next. That one
/// must be as long, which a stray seldom is.
fn witnesses<K: SortedKeys + ?Sized>(keys: &Sublist<'_, K>, skipped: usize) -> Vec<usize> {
    if keys.lengths().1 <= WORD || keys.count() <= FEWEST_ROWS {
        return Vec::new();
    }
    let (mut wanted, mut found) = ([EVIDENCE; WITNESSED], Vec::new());
    for (index, &shared) in keys.shared()[1..].iter().enumerate() {
        if let Some(wanted @ 1..) = wanted.get_mut(usize::from(shared).wrapping_sub(skipped))
            && keys.key(index).len() == keys.key(index + 1).len()
        {
            *wanted -= 1;
            found.push(index);
        }
    }
    found
}

impl Sample {
    pub(super) fn new<K: SortedKeys + ?Sized>(keys: &Sublist<'_, K>) -> Self {
        let count = keys.count();
        // The end of the common prefix may be the leading zeros of a number.
        let skipped =
            keys.key(0).shared(keys.key(count - 1), keys.lengths().0).saturating_sub(WORD);
        let row = |index: usize| {
            let key = Excerpt::from(keys.key(index), skipped);
            let len = key.len().min(FARTHEST);
            let shared = STRIDES.map(|stride| {
                let other = Some(index + stride).filter(|&other| other < count);
                let other = other.or(index.checked_sub(stride)).map(|other| keys.key(other));
                other.map_or(usize::MAX, |other| key.shared(Excerpt::from(other, skipped), len))
            });
            Row { bytes: key.with_bytes(|bytes| bytes[..len].to_vec()), shared, at: 0 }
        };
        let rows = scattered((count / 128).clamp(FEWEST_ROWS, MOST_ROWS), count).map(row).collect();
        let witnesses = witnesses(keys, skipped).into_iter().map(row).collect();
        let last_skipped_delimiter =
            (0..skipped).map(|at| keys.key(0).byte(at)).rfind(|&byte| is_delimiter(byte));
        Self {
            rows,
            witnesses,
            keys: count as f64,
            has_little_endian: false,
            is_looking_ahead: false,
            has_several_lengths: keys.lengths().0 != keys.lengths().1,
            skipped,
            last_skipped_delimiter,
            columns: RefCell::default(),
        }
    }

    /// Moves every row on to the field after `field`. One that lacks its end has no more.
    pub(super) fn pass(&mut self, field: Field) {
        for row in self.rows.iter_mut().chain(&mut self.witnesses) {
            row.at += row.len_of(Some(field)).unwrap_or(row.rest().len());
        }
        self.columns.get_mut().clear();
    }

    pub(super) fn rests(&self) -> impl Iterator<Item = &[u8]> {
        self.rows.iter().map(Row::rest)
    }

    pub(super) fn share(&self, rows: usize) -> f64 {
        rows as f64 / self.rows.len() as f64
    }

    pub(super) fn nearly_all(&self, holds: impl Fn(&[u8]) -> bool) -> bool {
        self.share(self.rests().filter(|rest| holds(rest)).count()) >= NEARLY_ALL
    }

    /// Whether `field` mostly ends within [`MOST_PAST_PARTING`] bytes of the last place at which keys part.
    pub(super) fn ends_near_partings(&self, field: Field) -> bool {
        let partings = self.rows.iter().chain(&self.witnesses).map(|row| row.shared[0]);
        let most = partings.max().unwrap_or(0).saturating_add(MOST_PAST_PARTING);
        let is_far = |row: &&Row| row.through(Some(field)).is_some_and(|all| all.len() > most);
        2 * self.rows.iter().filter(is_far).count() < self.rows.len()
    }

    /// Whether nearly all rests have one length.
    pub(super) fn has_one_length(&self) -> bool {
        self.share(commonest(self.rests().map(<[u8]>::len)).1) >= NEARLY_ALL
    }

    pub(super) fn column(&self, at: usize) -> Census {
        let mut columns = self.columns.borrow_mut();
        for at in columns.len()..=at {
            columns.push(self.count_column(at));
        }
        columns[at]
    }

    fn count_column(&self, at: usize) -> Census {
        let mut counts = [0u16; 256];
        self.rests()
            .filter_map(|rest| rest.get(at))
            .for_each(|&byte| counts[usize::from(byte)] += 1);
        let share = |first: u8, last: u8| {
            self.share(counts[first.into()..=last.into()].iter().sum::<u16>().into())
        };
        let most = counts.iter().copied().max().unwrap_or(0);
        let constant = || counts.iter().position(|&count| count == most).map(|byte| byte as u8);
        Census {
            constant: (self.share(most.into()) >= CONSTANT).then(constant).flatten(),
            values: counts.iter().map(|&count| u16::from(count > 0)).sum::<u16>().into(),
            present: share(0, u8::MAX),
            zeros: share(0, 0),
            digits: share(b'0', b'9'),
            letters: share(b'a', b'z') + share(b'A', b'Z'),
            high: share(0x80, u8::MAX),
        }
    }

    pub(super) fn is_constant(&self, at: usize) -> bool {
        self.column(at).constant.is_some()
    }

    pub(super) fn is_zero(&self, at: usize) -> bool {
        self.column(at).constant == Some(0)
    }

    /// Whether nearly all rows are long enough to have a column.
    pub(super) fn reaches(&self, at: usize) -> bool {
        self.column(at).present >= NEARLY_ALL
    }

    /// The first column that is not constant, unless only strays are so long.
    pub(super) fn lead(&self) -> Option<usize> {
        let lead = (0..).find(|&at| !self.is_constant(at))?;
        (self.column(lead).present > 1.0 - NEARLY_ALL).then_some(lead)
    }

    /// About how many distinct prefixes end where `len` says, in each row's rest.
    ///
    /// Where the keys at a stride differ in a share of the rows, there are at least that share of
    /// `keys / stride` prefixes. The stride nearest the size of their groups gives the closest count.
    pub(super) fn prefixes(&self, len: impl Fn(&Row) -> Option<usize>) -> f64 {
        let mut differing = [0; STRIDES.len()];
        for (row, len) in self.rows.iter().filter_map(|row| Some((row, len(row)?))) {
            for (count, &shared) in differing.iter_mut().zip(&row.shared) {
                *count += usize::from(shared < row.at + len);
            }
        }
        let evidence = if self.rows.len() as f64 == self.keys { 1 } else { EVIDENCE };
        let counts = differing.into_iter().zip(STRIDES).filter(|&(rows, _)| rows >= evidence);
        counts
            .map(|(rows, stride)| self.keys / stride as f64 * self.share(rows))
            .fold(1.0, f64::max)
    }

    pub(super) fn prefixes_of(&self, len: usize) -> f64 {
        self.prefixes(|row| (len <= row.rest().len()).then_some(len))
    }
}
