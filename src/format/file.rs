//! A filter on its own: typed, and with a checksum over all of it.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use super::TRUNCATED;
use super::body::Body;
use crate::bits::{Cursor, put_string, put_varint};
use crate::fitted::Fitted;
use crate::key::pair::PairCoding;
use crate::key::{KeyType, Kind};
use crate::structure::Structure;
use crate::{Error, Settings};

const MAGIC: &[u8] = b"bloomRF\n";

/// The most parts after the first. Each that an online filter grows is four times the last, so
/// they reach the limit on keys from any start.
pub(crate) const MAX_LATER: usize = 24;

/// All of a filter but its memory.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Head {
    pub(crate) key_type: KeyType,
    pub(crate) pairs: PairCoding,
    pub(crate) body: Body,
    /// Further parts, each with some of the keys. Only an online filter gives these.
    pub(crate) later: Vec<Structure>,
    pub(crate) resumption: Resumption,
}

/// What an online filter needs to go on from its stored form.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Resumption {
    /// The registers of the sketch that counts its keys.
    pub(crate) sketch: Vec<u8>,
    /// If it grows: the keys and the settings that it was planned with.
    pub(crate) growth: Option<(u64, Settings)>,
}

/// Where each part's memory lies in a file. The crate does not export this type, which seals
/// [`Storage`](crate::Storage).
#[derive(Clone, Default)]
pub struct Place {
    pub(crate) first: Range<usize>,
    pub(crate) later: Vec<(Structure, Range<usize>)>,
}

impl Head {
    pub(crate) fn new(key_type: KeyType, pairs: PairCoding, body: Body) -> Self {
        Self { key_type, pairs, body, later: Vec::new(), resumption: Resumption::default() }
    }

    /// The oldest version that can hold it, so that older programs read all that they can.
    fn version(&self) -> u8 {
        let is_plain = self.later.is_empty() && self.resumption == Resumption::default();
        // Pairs that were scaled for `fitted` keep that coding if the layout gives way to another.
        let of_pairs =
            if self.pairs == PairCoding::typed(self.key_type) { 1 } else { Fitted::FIRST_VERSION };
        self.body.version().max(of_pairs).max(if is_plain { 1 } else { 2 })
    }

    /// The later parts end the memory, in order.
    fn place(&self, memory: Range<usize>) -> Option<Place> {
        let (mut end, mut later) = (memory.end, Vec::new());
        for structure in self.later.iter().rev() {
            let start = end
                .checked_sub(8 * structure.words()? as usize)
                .filter(|&start| start >= memory.start)?;
            later.insert(0, (structure.clone(), start..end));
            end = start;
        }
        Some(Place { first: memory.start..end, later })
    }
}

/// Returns the file, and where the parts of `memory` lie in it.
pub(crate) fn write(head: &Head, memory: &[u8]) -> (Vec<u8>, Place) {
    let mut out = MAGIC.to_vec();
    out.extend([
        head.version(),
        head.key_type.first as u8,
        head.key_type.second.map_or(0, |kind| kind as u8),
    ]);
    if head.key_type.second.is_some() {
        head.pairs.write(&mut out);
    }
    head.body.write(&mut out);
    if head.version() > 1 {
        out.push(head.later.len() as u8);
        for structure in &head.later {
            Body { keys: 0, structure: structure.clone() }.write(&mut out);
        }
        put_string(&mut out, &head.resumption.sketch);
        put_varint(&mut out, head.resumption.growth.map_or(0, |(keys, _)| keys));
        if let Some((_, settings)) = head.resumption.growth {
            put_string(&mut out, settings.to_string().as_bytes());
        }
    }
    // Aligned words never straddle a cache line.
    out.resize(out.len().next_multiple_of(8), 0);
    let place = head.place(out.len()..out.len() + memory.len()).unwrap_or_default();
    out.reserve_exact(memory.len() + 8);
    out.extend_from_slice(memory);
    out.extend(xxh3_64(&out).to_le_bytes());
    (out, place)
}

/// Verifies a file, and returns its head and where its memory lies.
pub(crate) fn read(bytes: &[u8]) -> Result<(Head, Place), Error> {
    let (version, rest) = super::open(bytes, MAGIC)?;
    let (rest, checksum) = rest.0.split_last_chunk().ok_or(TRUNCATED)?;
    let end = bytes.len() - checksum.len();
    if xxh3_64(&bytes[..end]) != u64::from_le_bytes(*checksum) {
        return Err(Error::Damaged("its checksum does not match"));
    }
    let mut rest = Cursor(rest);
    let mut head =
        read_head(&mut rest, version).ok_or(Error::Damaged("its header is not valid"))?;
    let place = head.place((end - rest.0.len()).next_multiple_of(8)..end);
    let fits = |place: &Place| {
        bytes.get(place.first.clone()).is_some_and(|memory| head.body.attach(memory))
    };
    let place = place.filter(fits).ok_or(Error::Damaged("its size does not match its header"))?;
    Ok((head, place))
}

fn read_head(bytes: &mut Cursor<'_>, version: u8) -> Option<Head> {
    let [first, second] = bytes.array()?;
    let second = if second == 0 { None } else { Some(Kind::from_tag(second)?) };
    let key_type = KeyType { first: Kind::from_tag(first)?, second };
    let pairs = if second.is_some() {
        PairCoding::read(bytes, key_type)?
    } else {
        PairCoding::typed(key_type)
    };
    let mut head = Head::new(key_type, pairs, Body::read(bytes, version)?);
    if version > 1 {
        let later =
            (0..bytes.size(MAX_LATER)?).map(|_| Some(Body::read(bytes, version)?.structure));
        head.later = later.collect::<Option<_>>()?;
        head.resumption.sketch = bytes.string()?.to_vec();
        if let keys @ 1.. = bytes.varint()? {
            head.resumption.growth =
                Some((keys, str::from_utf8(bytes.string()?).ok()?.parse().ok()?));
        }
    }
    Some(head)
}
