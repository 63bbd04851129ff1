//! A filter on its own: typed, and with a checksum over all of it.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use super::body::Body;
use super::{TRUNCATED, VERSION};
use crate::Error;
use crate::filter::bits::{Cursor, put_varint};
use crate::key::pair::{PairCoding, Reduction};
use crate::key::{KeyType, Kind};

const MAGIC: &[u8] = b"bloomRF\n";

/// All of a filter but its memory.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Head {
    pub(crate) key_type: KeyType,
    pub(crate) pairs: PairCoding,
    pub(crate) body: Body,
}

/// Returns the file, and where the memory lies in it.
pub(crate) fn write(head: &Head, memory: &[u8]) -> (Vec<u8>, Range<usize>) {
    let mut out = MAGIC.to_vec();
    out.extend([
        VERSION,
        head.key_type.first as u8,
        head.key_type.second.map_or(0, |kind| kind as u8),
    ]);
    for reduction in head.pairs.0.iter().filter(|_| head.key_type.second.is_some()) {
        match *reduction {
            Reduction::Typed(_) => out.push(0),
            Reduction::Scaled { min, max, bits } => {
                out.push(bits);
                put_varint(&mut out, min);
                put_varint(&mut out, max - min);
            }
        }
    }
    head.body.write(&mut out);
    // Aligned words never straddle a cache line.
    out.resize(out.len().next_multiple_of(8), 0);
    let place = out.len()..out.len() + memory.len();
    out.reserve_exact(memory.len() + 8);
    out.extend_from_slice(memory);
    out.extend(xxh3_64(&out).to_le_bytes());
    (out, place)
}

/// Verifies a file, and returns its head and where its memory lies.
pub(crate) fn read(bytes: &[u8]) -> Result<(Head, Range<usize>), Error> {
    let (rest, checksum) = super::open(bytes, MAGIC)?.0.split_last_chunk().ok_or(TRUNCATED)?;
    let end = bytes.len() - checksum.len();
    if xxh3_64(&bytes[..end]) != u64::from_le_bytes(*checksum) {
        return Err(Error::Damaged("its checksum does not match"));
    }
    let mut rest = Cursor(rest);
    let mut head = read_head(&mut rest).ok_or(Error::Damaged("its header is not valid"))?;
    let start = (end - rest.0.len()).next_multiple_of(8);
    if !bytes.get(start..end).is_some_and(|memory| head.body.attach(memory)) {
        return Err(Error::Damaged("its size does not match its header"));
    }
    Ok((head, start..end))
}

fn read_head(bytes: &mut Cursor<'_>) -> Option<Head> {
    let [first, second] = bytes.array()?;
    let second = if second == 0 { None } else { Some(Kind::from_tag(second)?) };
    let key_type = KeyType { first: Kind::from_tag(first)?, second };
    let mut pairs = PairCoding::typed(key_type);
    for reduction in pairs.0.iter_mut().filter(|_| second.is_some()) {
        match bytes.byte()? {
            0 => {}
            bits @ 1..64 => {
                let min = bytes.varint()?;
                *reduction =
                    Reduction::Scaled { min, max: min.checked_add(bytes.varint()?)?, bits };
            }
            _ => return None,
        }
    }
    Some(Head { key_type, pairs, body: Body::read(bytes)? })
}
