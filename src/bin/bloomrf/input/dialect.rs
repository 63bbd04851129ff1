//! How a CSV or TSV file is laid out, as its first rows show.

use csv::ByteRecord;

/// A header is looked for in so many rows, below any titles and notes.
pub const MOST_TITLES: usize = 20;

/// So many rows show the delimiter and the notation of numbers.
const SAMPLED_ROWS: usize = 1_000;

pub fn reader(delimiter: u8) -> csv::ReaderBuilder {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter);
    builder
}

pub fn is_blank(row: &ByteRecord) -> bool {
    row.as_slice().trim_ascii().is_empty()
}

/// The delimiter that a first line like `sep=;` declares, as Excel reads and writes it.
pub fn declared(head: &[u8]) -> Option<u8> {
    let head = head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(head);
    let line = head.split(|byte| b"\r\n".contains(byte)).next()?;
    let (word, delimiter) = line.strip_prefix(b"\"").unwrap_or(line).split_at_checked(4)?;
    match delimiter {
        [delimiter] | [delimiter, b'"'] if word.eq_ignore_ascii_case(b"sep=") => Some(*delimiter),
        _ => None,
    }
}

/// The first rows of a file, under one delimiter.
pub struct Sample {
    pub delimiter: u8,
    /// Without the blank ones, and without a declaration.
    pub rows: Vec<ByteRecord>,
}

impl Sample {
    /// `head` is the start of the file, in whole lines.
    pub fn new(head: &[u8], delimiter: u8) -> Self {
        let rows = reader(delimiter).from_reader(head).into_byte_records().map_while(Result::ok);
        let rows = rows.filter(|row| !is_blank(row)).skip(declared(head).is_some().into());
        Self { delimiter, rows: rows.take(SAMPLED_ROWS).collect() }
    }

    /// Under the one of `delimiters` that makes the best table with all of these `titles`. Where two fit
    /// equally well, the earlier one is taken.
    pub fn guess(head: &[u8], delimiters: &[u8], titles: &[&str]) -> Self {
        let fit = |sample: &Self| {
            let (width, rows) = sample.usual_width();
            let is_table =
                width > 1 && rows + MOST_TITLES.min(sample.rows.len() / 2) >= sample.rows.len();
            let is_sure = sample.delimiter == b'\t'
                || sample.delimiter == b';' && sample.has_only_numeric_commas();
            (
                sample.header(titles).is_some(),
                is_table,
                is_table && is_sure,
                if is_table { rows } else { 0 },
                width,
            )
        };
        let samples = delimiters.iter().rev().map(|&delimiter| Self::new(head, delimiter));
        samples.max_by_key(fit).unwrap_or_else(|| Self::new(head, b','))
    }

    /// The commonest count of columns, and how many rows have it. Titles are the narrower rows.
    pub fn usual_width(&self) -> (usize, usize) {
        let mut widths: Vec<usize> = self.rows.iter().map(ByteRecord::len).collect();
        widths.sort_unstable();
        let counts = widths.chunk_by(usize::eq).map(|alike| (alike[0], alike.len()));
        counts.max_by_key(|&(_, rows)| rows).unwrap_or((0, 0))
    }

    /// The first row that has all of these `titles`.
    pub fn header(&self, titles: &[&str]) -> Option<usize> {
        let has_all = |row: &ByteRecord| titles.iter().all(|title| titled(row, title).is_some());
        self.rows.iter().take(MOST_TITLES).position(has_all)
    }

    /// Whether every comma stands between two digits, as a decimal one does.
    fn has_only_numeric_commas(&self) -> bool {
        let is_numeric = |field: &[u8]| {
            let is_digit = |at: usize| field.get(at).is_some_and(u8::is_ascii_digit);
            (0..field.len())
                .all(|at| field[at] != b',' || is_digit(at.wrapping_sub(1)) && is_digit(at + 1))
        };
        self.rows.iter().flatten().all(is_numeric)
    }
}

/// Which column of `row` has this title. One in the same case comes first.
pub fn titled(row: &ByteRecord, title: &str) -> Option<usize> {
    let find = |same: fn(&[u8], &[u8]) -> bool| {
        row.iter().position(|field| same(field.trim_ascii(), title.as_bytes()))
    };
    find(<[u8]>::eq).or_else(|| find(<[u8]>::eq_ignore_ascii_case))
}
