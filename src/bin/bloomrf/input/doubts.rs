//! Warnings of text that is read as it stands, but may not be meant so. Each is given once a file.

use csv::ByteRecord;

use super::fields::quoted;
use super::lines::is_blank;
use super::{dialect, rows};
use crate::output::FirstWarning;

const SPACES_ROUND: &str = "the spaces round a text are part of its key";

/// What spreadsheets write in the first cell of a row that sums up the others.
const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];

fn has_spaces_round(field: &[u8]) -> bool {
    field.trim_ascii() != field
}

/// Of the text keys or queries on the lines of a file.
#[derive(Default)]
pub struct LineDoubts {
    name: String,
    of_blank: FirstWarning,
    of_spaces: FirstWarning,
}

impl LineDoubts {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    pub fn check(&mut self, field: &[u8]) {
        let (warning, doubt) = match field {
            [] => return,
            _ if is_blank(field) => (&mut self.of_blank, "white space alone is taken for a key"),
            _ if has_spaces_round(field) => (&mut self.of_spaces, SPACES_ROUND),
            _ => return,
        };
        warning.give(|| {
            let (name, text) = (&self.name, quoted(field));
            format!("{name}: {doubt}, as in {text}. If that is meant, --format plain says so")
        });
    }
}

/// Of the rows of a table.
#[derive(Default)]
pub struct RowDoubts {
    name: String,
    /// The keys' column, if they are text.
    text_column: Option<usize>,
    of_total: FirstWarning,
    of_blank_row: FirstWarning,
    of_blank_cell: FirstWarning,
    of_spaces: FirstWarning,
}

impl RowDoubts {
    pub fn new(name: &str, text_column: Option<usize>) -> Self {
        Self { name: name.into(), text_column, ..Self::default() }
    }

    pub fn check(&mut self, row: &ByteRecord) {
        let label = row.get(0).unwrap_or_default().trim_ascii();
        let is_total = self.text_column != Some(0)
            && TOTALS.iter().any(|word| label.eq_ignore_ascii_case(word.as_bytes()));
        let (warning, doubt) = match self.text_column.and_then(|column| row.get(column)) {
            _ if is_total => {
                (&mut self.of_total, "it looks like a row of totals, and is read as any other")
            }
            Some([]) if dialect::is_blank(row) => return,
            Some(_) if dialect::is_blank(row) => {
                (&mut self.of_blank_row, "rows of nothing but white space are left out")
            }
            Some(cell) if is_blank(cell) => {
                (&mut self.of_blank_cell, "a blank cell is taken for a key")
            }
            Some(cell) if has_spaces_round(cell) => (&mut self.of_spaces, SPACES_ROUND),
            _ => return,
        };
        warning.give(|| format!("{}, line {}: {doubt}", self.name, rows::line(row)));
    }
}
