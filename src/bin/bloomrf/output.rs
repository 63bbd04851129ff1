//! Tables and figures for people to read.

use std::io::{self, Write};

use comfy_table::{CellAlignment, Table, presets};

/// Standard output, whose errors say that they are its.
pub struct Stdout;

fn blamed(error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write to standard output: {error}"))
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout().write(bytes).map_err(blamed)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush().map_err(blamed)
    }
}

/// `text` with its control characters spelled out, so that it cannot act on a terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

/// Tells the user of something that does not stop the command.
pub fn warn(message: &str) {
    let _ = writeln!(io::stderr(), "warning: {}", printable(message));
}

/// A warning that would be the same for many lines, and is given for the first.
#[derive(Default)]
pub struct FirstWarning {
    is_given: bool,
}

impl FirstWarning {
    pub fn give(&mut self, message: impl FnOnce() -> String) {
        if !std::mem::replace(&mut self.is_given, true) {
            warn(&message());
        }
    }
}

/// A Markdown table. Columns of numbers are aligned to the right.
pub fn table(header: &[impl AsRef<str>], rows: &[Vec<String>]) -> Table {
    let mut table = Table::new();
    table.load_preset(presets::ASCII_MARKDOWN).set_header(header.iter().map(AsRef::as_ref));
    table.add_rows(
        rows.iter().map(|row| row.iter().map(|cell| printable(cell).replace('|', "\\|"))),
    );
    let is_figure =
        |cell: &String| cell == "-" || cell.trim_end_matches(['%', 'x']).parse::<f64>().is_ok();
    for (index, column) in table.column_iter_mut().enumerate() {
        if rows.iter().all(|row| row.get(index).is_none_or(is_figure)) {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table
}

/// A number to at least two significant digits.
pub fn figure(value: f64) -> String {
    if value > 0.0 && value < 1e-5 {
        return format!("{value:.1e}");
    }
    let digits = if value > 0.0 { (1.0 - value.log10().floor()).max(0.0) } else { 0.0 };
    format!("{value:.*}", digits as usize)
}

pub fn percent(rate: f64) -> String {
    figure(100.0 * rate) + "%"
}

pub fn bits_per_key(bytes: u64, keys: u64) -> String {
    if keys == 0 { "-".into() } else { format!("{:.1}", 8.0 * bytes as f64 / keys as f64) }
}

/// As "1 file" or "2 files".
#[cfg(feature = "rocksdb")]
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A width as it is usually written: `16`, `2^20` or `1e10`.
pub fn width(width: u64) -> String {
    match width {
        0..10_000 => width.to_string(),
        _ if width.is_power_of_two() => format!("2^{}", width.ilog2()),
        _ if 10u64.pow(width.ilog10()) == width => format!("1e{}", width.ilog10()),
        _ => width.to_string(),
    }
}
