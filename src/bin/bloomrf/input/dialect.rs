//! How a CSV or TSV file is laid out, as its first rows show.
//!
//! A *header* is the row of the columns' names. *Captions* are any rows above the table.

use csv::{ByteRecord, ReaderBuilder};

/// A table starts within so many rows.
pub const MOST_CAPTIONS: usize = 20;

/// So many rows show the delimiter and the notation of numbers.
const SAMPLED_ROWS: usize = 1_000;

/// Whether it has nothing but ASCII white space. Other white space can be a text key.
pub fn is_blank(row: &ByteRecord) -> bool {
    row.as_slice().trim_ascii().is_empty()
}

/// Whether only its first column is filled, as when a spreadsheet saves a caption.
pub fn is_padded(row: &ByteRecord) -> bool {
    row.iter().skip(1).all(<[u8]>::is_empty)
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

/// Which column of `row` is meant by its number from 1, or by its name. A name in the same case comes first.
pub fn column_in(row: &ByteRecord, column: &str) -> Option<usize> {
    let named = |same: fn(&[u8], &[u8]) -> bool| {
        row.iter().position(|field| same(field.trim_ascii(), column.as_bytes()))
    };
    let numbered = column.parse::<usize>().ok().filter(|number| (1..=row.len()).contains(number));
    numbered.map(|number| number - 1).or(named(<[u8]>::eq)).or(named(<[u8]>::eq_ignore_ascii_case))
}

/// The first rows of a file, under one delimiter.
pub struct Sample {
    pub delimiter: u8,
    /// Without the blank ones, and without a declaration.
    pub rows: Vec<ByteRecord>,
}

/// How well a delimiter fits a file that has captions or uneven rows. The first field counts most.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    has_columns: bool,
    /// The rows of the usual width, if that is over 1.
    even_rows: usize,
    /// Tabs seldom stand within a field, and commas between digits are seldom delimiters.
    is_likely: bool,
    width: usize,
}

impl Sample {
    /// `head` is the start of the file, in whole lines.
    pub fn new(head: &[u8], delimiter: u8) -> Self {
        let mut reader = ReaderBuilder::new();
        let reader =
            reader.has_headers(false).flexible(true).delimiter(delimiter).from_reader(head);
        let rows = reader.into_byte_records().map_while(Result::ok);
        let rows = rows.filter(|row| !is_blank(row)).skip(declared(head).is_some().into());
        Self { delimiter, rows: rows.take(SAMPLED_ROWS).collect() }
    }

    /// Under the one of `delimiters` that fits. Also says whether both `,` and `;` would.
    ///
    /// The first line decides, if that makes an even table with these `columns`. Otherwise all rows do.
    pub fn guess(head: &[u8], delimiters: &[u8], columns: &[String]) -> (Self, bool) {
        let first_line = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let count = |sign: u8| first_line.iter().filter(|&&byte| byte == sign).count();
        let by_semicolons = Self::new(head, b';');
        let has_tab = delimiters.contains(&b'\t') && count(b'\t') > 0;
        let is_ambiguous = !has_tab
            && count(b',') > 0
            && count(b';') > 0
            && by_semicolons.is_even()
            && by_semicolons.has_only_numeric_commas();
        let by_first_line = match count(b',') {
            _ if has_tab => Self::new(head, b'\t'),
            commas if count(b';') > commas && (commas == 0 || is_ambiguous) => by_semicolons,
            _ => Self::new(head, b','),
        };
        if by_first_line.is_even() && by_first_line.header(columns) == Some(0) {
            return (by_first_line, is_ambiguous);
        }
        let samples = delimiters.iter().rev().map(|&delimiter| Self::new(head, delimiter));
        (samples.max_by_key(|sample| sample.fit(columns)).unwrap_or(by_first_line), false)
    }

    fn fit(&self, columns: &[String]) -> Fit {
        let (width, rows) = self.usual_width();
        Fit {
            has_columns: self.header(columns).is_some(),
            even_rows: if width > 1 { rows } else { 0 },
            is_likely: self.delimiter == b'\t'
                || self.delimiter == b';' && self.has_only_numeric_commas(),
            width,
        }
    }

    /// The last row is left out of a long sample, since it may have been cut within its quotes.
    fn is_even(&self) -> bool {
        let whole = &self.rows[..self.rows.len() - usize::from(self.rows.len() > MOST_CAPTIONS)];
        whole.windows(2).all(|pair| pair[0].len() == pair[1].len())
    }

    /// The commonest count of columns, and how many rows have it.
    pub fn usual_width(&self) -> (usize, usize) {
        let mut widths: Vec<usize> = self.rows.iter().map(ByteRecord::len).collect();
        widths.sort_unstable();
        let counts = widths.chunk_by(usize::eq).map(|alike| (alike[0], alike.len()));
        counts.max_by_key(|&(_, rows)| rows).unwrap_or((0, 0))
    }

    /// The first row that has all of these `columns`.
    pub fn header(&self, columns: &[String]) -> Option<usize> {
        let has_all =
            |row: &ByteRecord| columns.iter().all(|column| column_in(row, column).is_some());
        self.rows.iter().take(MOST_CAPTIONS).position(has_all)
    }

    /// Whether every comma stands between two digits, as a decimal one does, and no quote is astray.
    fn has_only_numeric_commas(&self) -> bool {
        let is_numeric = |field: &[u8]| {
            let is_digit = |at: usize| field.get(at).is_some_and(u8::is_ascii_digit);
            let is_decimal = |at: usize| is_digit(at.wrapping_sub(1)) && is_digit(at + 1);
            (0..field.len()).all(|at| field[at] != b'"' && (field[at] != b',' || is_decimal(at)))
        };
        self.rows.iter().flatten().all(is_numeric)
    }
}
