//! The rows of a CSV or TSV file, in bounded memory.

use std::io::BufRead;

use anyhow::{Context, Result, ensure};
use csv::{ByteRecord, Position};
use csv_core::{ReadFieldResult, ReaderBuilder};

use super::lines::MAX_LINE;

/// The limit of a whole row, whose other columns may hold far more than a key.
const MAX_ROW: usize = 64 << 20;

/// A row that is added after the file's own. A quote that is left open swallows it with the rest.
pub const LAST_ROW: &[u8] = b"\n\0";

pub struct Rows<R> {
    source: R,
    parser: csv_core::Reader,
    key_columns: Vec<usize>,
    /// Room for the next bytes of a field.
    piece: Vec<u8>,
}

pub fn line(row: &ByteRecord) -> u64 {
    row.position().map_or(0, Position::line)
}

impl<R: BufRead> Rows<R> {
    /// `source` ends with [`LAST_ROW`].
    pub fn new(source: R, delimiter: u8, key_columns: Vec<usize>) -> Self {
        let parser = ReaderBuilder::new().delimiter(delimiter).build();
        Self { source, parser, key_columns, piece: vec![0; 1 << 16] }
    }

    fn read(&mut self, row: &mut ByteRecord) -> Result<()> {
        let mut field = Vec::new();
        loop {
            let (result, taken, made) =
                self.parser.read_field(self.source.fill_buf()?, &mut self.piece);
            self.source.consume(taken);
            field.extend_from_slice(&self.piece[..made]);
            ensure!(
                field.len() <= MAX_LINE || !self.key_columns.contains(&row.len()),
                "a quote is left open, or a key is too long: it has at most {} bytes",
                bloomrf::MAX_KEY_LEN
            );
            ensure!(
                row.as_slice().len() + size_of::<usize>() * row.len() + field.len() <= MAX_ROW,
                "a quote is left open, or a row is too long: it has at most {MAX_ROW} bytes"
            );
            match result {
                ReadFieldResult::InputEmpty | ReadFieldResult::OutputFull => {}
                ReadFieldResult::End => return Ok(()),
                ReadFieldResult::Field { record_end } => {
                    ensure!(!field.ends_with(LAST_ROW), "a quote is left open");
                    row.push_field(&field);
                    field.clear();
                    if record_end {
                        return Ok(());
                    }
                }
            }
        }
    }
}

impl<R: BufRead> Iterator for Rows<R> {
    type Item = Result<ByteRecord>;

    fn next(&mut self) -> Option<Self::Item> {
        let (mut row, start) = (ByteRecord::new(), self.parser.line());
        row.set_position(Some(Position::new().set_line(start).clone()));
        match self.read(&mut row).with_context(|| format!("line {start}")) {
            Ok(()) if row.is_empty() || row.as_slice() == &LAST_ROW[1..] => None,
            result => Some(result.map(|()| row)),
        }
    }
}
