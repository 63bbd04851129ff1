//! The keys in what RocksDB's `ldb scan`, `ldb dump` and `sst_dump --command=scan` print.

use anyhow::{Result, bail};

use super::fields::quoted;

const SST_DUMP_NOTES: [&str; 4] = ["options.env is ", "Process ", "Sst file format: ", "from ["];

pub fn find(line: &[u8], text: &str) -> Option<usize> {
    line.windows(text.len()).position(|window| window == text.as_bytes())
}

/// Older versions print ` : `, which is too common in text to tell a dump by.
pub fn is_ldb(first_line: &[u8], is_hex: bool) -> bool {
    find(first_line, " ==> ").is_some() || is_hex && find(first_line, " : ").is_some()
}

pub fn is_sst_dump(first_line: &[u8]) -> bool {
    first_line.starts_with(b"options.env is 0x")
        || first_line == b"from [] to []"
        || first_line.starts_with(b"Process ") && first_line.ends_with(b".sst")
        || matches!(sst_dump_key(first_line), Ok(Some(_)))
}

/// `None` for a line that is no entry.
pub fn ldb_key(line: &[u8], is_hex: bool) -> Result<Option<&[u8]>> {
    match find(line, " ==> ").or_else(|| find(line, " : ")).map(|end| &line[..end]) {
        Some([b'0', b'x', digits @ ..]) if !is_hex && digits.iter().all(u8::is_ascii_hexdigit) => {
            bail!("this dump is in hex: use --type hex")
        }
        None if line.starts_with(b"Keys in range: ") => Ok(None),
        None => bail!(
            "{} is not KEY ==> VALUE: if values hold line breaks, dump with --hex",
            quoted(line)
        ),
        key => Ok(key),
    }
}

/// `None` for a line that is no entry.
pub fn sst_dump_key(line: &[u8]) -> Result<Option<&[u8]>> {
    let entry = line.strip_prefix(b"'").filter(|entry| find(entry, ", type:").is_some());
    match entry.and_then(|entry| Some(&entry[..find(entry, "' seq:")?])) {
        None if SST_DUMP_NOTES.iter().any(|note| line.starts_with(note.as_bytes())) => Ok(None),
        None => bail!(
            "{} is not an entry: if values hold line breaks, dump with --output_hex",
            quoted(line)
        ),
        key => Ok(key),
    }
}
