//! Noticing dates that a spreadsheet has saved as serials: days since 1900, like 45371 for 2024-03-20.
//!
//! A serial is read as the number that it is, while a date is read as Unix time in seconds. So the two
//! never match. No single number shows that it is a serial, but a whole column can.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::path::Path;
use std::rc::Rc;

use bloomrf::Filter;

use super::fields::{bare, quoted};
use super::records::Format;
use super::{FormatFlags, Number, Parse};
use crate::output;

/// The serials of the years from 1970 to 2099.
const SERIALS: RangeInclusive<f64> = 25_569.0..=73_051.0;

/// Unix times in seconds, from 1973 to 2286.
const UNIX_TIMES: RangeInclusive<f64> = 1e8..=1e10;

#[derive(Default)]
struct Column {
    first_serial: Option<String>,
    has_other_numbers: bool,
}

/// Watches the numbers of one file.
pub struct Serials {
    file: String,
    /// What the warning tells a user who means plain numbers. With none, there is no warning.
    if_meant: Option<&'static str>,
    columns: Rc<RefCell<[Column; 2]>>,
}

impl Column {
    fn see(&mut self, field: &[u8]) {
        if self.has_other_numbers {
            return;
        }
        // Dates and headings are no numbers, and count for neither side.
        let text = str::from_utf8(field).map(bare).unwrap_or_default();
        let Ok(number) = text.replace(',', ".").parse() else { return };
        if SERIALS.contains(&number) {
            self.first_serial.get_or_insert_with(|| quoted(text.as_bytes()));
        } else {
            self.has_other_numbers = !UNIX_TIMES.contains(&number);
        }
    }
}

impl Serials {
    pub fn new(path: &Path, flags: &FormatFlags) -> Self {
        let if_meant = match flags.format {
            Some(Format::Plain) => None,
            None if !flags.has_columns() => Some("--format plain says so"),
            _ => Some("nothing needs to change"),
        };
        Self { file: super::name(path), if_meant, columns: Rc::default() }
    }

    /// `parse`, whose fields are now watched.
    pub fn watch<K: 'static>(&self, mut parse: Parse<K>) -> Parse<K> {
        if self.if_meant.is_none() {
            return parse;
        }
        let columns = Rc::clone(&self.columns);
        Box::new(move |fields, notation| {
            columns
                .borrow_mut()
                .iter_mut()
                .zip(fields)
                .for_each(|(column, field)| column.see(field));
            parse(fields, notation)
        })
    }

    /// Once the whole file is read, warns if a column has had serials, and no other numbers but times.
    pub fn finish(self) {
        let columns = self.columns.take();
        let mut of_times = columns.into_iter().filter(|column| !column.has_other_numbers);
        let serial = of_times.find_map(|column| column.first_serial);
        if let Some((serial, if_meant)) = serial.zip(self.if_meant) {
            output::warn(&format!(
                "{}: numbers like {serial} may be a spreadsheet's dates, in days since 1900. They are read as plain numbers, and so match no date: dates are Unix time in seconds. If they are dates, save them like 2024-03-20. If they are plain numbers, {if_meant}",
                self.file
            ));
        }
    }
}

/// Whether all keys of a filter could be Unix times in seconds.
pub fn holds_only_times<K: Number>(filter: &Filter<K>) -> bool {
    let [first, last] =
        [UNIX_TIMES.start(), UNIX_TIMES.end()].map(|time| time.to_string().parse::<K>().ok());
    first.is_some_and(|first| !filter.may_contain_range(..first))
        && last.is_none_or(|last| !filter.may_contain_range(last..))
}
