//! The description of a filter's memory.

use std::fmt::Write;

use crate::filter::Structure;
use crate::filter::bits::{Cursor, put_varint};
use crate::filter::fitted::Fitted;
use crate::filter::fitted::exact::{Exact, TABLE_BYTES};
use crate::filter::fitted::prefixes::{MAX_DEPTHS, Prefixes};
use crate::filter::layer::{Layer, MAX_REPLICAS, Segment};
use crate::filter::paper::{Coding, Paper};
use crate::filter::stack::{MAX_LAYERS, Stack};
use crate::{Layout, MAX_KEY_LEN};

/// The largest budget of one filter.
pub(crate) const MAX_BYTES: u64 = 1 << 31;

const BASIC: u8 = 1;
const TUNED: u8 = 2;
const FITTED: u8 = 3;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Body {
    pub(crate) keys: u64,
    pub(crate) structure: Structure,
}

impl Body {
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.push(match self.structure.layout() {
            Layout::Basic => BASIC,
            Layout::Tuned => TUNED,
            Layout::Fitted => FITTED,
        });
        put_varint(out, self.keys);
        match &self.structure {
            Structure::Paper(paper) => {
                out.push(if let Coding::Whole(width) = paper.coding { width } else { 0 });
                put_varint(out, paper.min_len as u64);
                write_stack(&paper.stack, out);
            }
            Structure::Fitted(Fitted {
                min_len,
                max_len,
                words,
                exact,
                lossless,
                prefixes,
                bottom,
                ..
            }) => {
                for size in [
                    *min_len,
                    *max_len,
                    *words,
                    exact.common,
                    exact.stored,
                    exact.pieces,
                    *lossless,
                    prefixes.count,
                ] {
                    put_varint(out, size as u64);
                }
                if prefixes.count > 0 {
                    put_varint(out, prefixes.first as u64);
                    put_varint(out, prefixes.step as u64);
                    out.push(prefixes.replicas);
                    write_segment(prefixes.segment, out);
                }
                write_stack(bottom, out);
            }
        }
    }

    /// Reads a body in constant time. `None` if it is cut short or breaks a rule of the format.
    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let (tag, keys) = (bytes.byte()?, bytes.varint()?);
        let structure = match tag {
            BASIC => Structure::Paper(read_paper(bytes, Layout::Basic)?),
            TUNED => Structure::Paper(read_paper(bytes, Layout::Tuned)?),
            FITTED => Structure::Fitted(read_fitted(bytes)?),
            _ => return None,
        };
        Some(Self { keys, structure })
    }

    /// Readies the body for lookups in `memory`. False if it cannot describe a memory of that size.
    pub(crate) fn attach(&mut self, memory: &[u8]) -> bool {
        match &mut self.structure {
            Structure::Paper(paper) => 8 * paper.stack.words() == memory.len() as u64,
            Structure::Fitted(fitted) => {
                fitted.prepare(memory);
                let tables =
                    fitted.exact.stored as u64 + TABLE_BYTES as u64 * fitted.exact.pieces as u64;
                8 * fitted.words as u64 + tables <= memory.len() as u64
            }
        }
    }

    /// The layers in words, for people.
    pub(crate) fn describe(&self, memory_len: usize) -> String {
        let per_key = |bytes: usize| 8.0 * bytes as f64 / self.keys.max(1) as f64;
        let Structure::Fitted(fitted) = &self.structure else {
            return describe_stack(self.structure.stack());
        };
        let (pieces, exact) = (fitted.exact.pieces, per_key(memory_len - 8 * fitted.words));
        let mut text = format!(
            "exact: {pieces} piece{}, {exact:.1} bits/key",
            if pieces == 1 { "" } else { "s" }
        );
        if fitted.lossless > 0 {
            let _ = write!(text, ", {} lossless", fitted.lossless);
        }
        let Prefixes { first, step, count, replicas, segment } = fitted.prefixes;
        if count > 0 {
            let bits = per_key(8 * segment.words as usize);
            let _ = write!(
                text,
                "; prefixes: {count} from bit {first} by {step}, x{replicas}, {bits:.1} bits/key"
            );
        }
        if let Some(layer) = fitted.bottom.layers.first() {
            let bits = per_key(8 * layer.segment.words as usize);
            let _ =
                write!(text, "; bottom: {}, {bits:.1} bits/key", describe_stack(&fitted.bottom));
        }
        text
    }
}

/// Each layer's level, and its replicas if it has several.
pub(crate) fn describe_stack(stack: &Stack) -> String {
    let levels = stack.layers.iter().map(|Layer { level, replicas, .. }| match replicas {
        0 => format!("{level} exact"),
        1 => format!("{level}"),
        _ => format!("{level} x{replicas}"),
    });
    let plural = if stack.layers.len() == 1 { "" } else { "s" };
    format!("level{plural} {}", levels.collect::<Vec<_>>().join(", "))
}

fn write_segment(segment: Segment, out: &mut Vec<u8>) {
    put_varint(out, segment.start.into());
    put_varint(out, segment.words.into());
}

fn read_segment(bytes: &mut Cursor<'_>) -> Option<Segment> {
    let limit = MAX_BYTES as usize / 4;
    let segment = Segment { start: bytes.size(limit)? as u32, words: bytes.size(limit)? as u32 };
    (segment.words > 0).then_some(segment)
}

fn write_stack(stack: &Stack, out: &mut Vec<u8>) {
    out.push(stack.layers.len() as u8);
    for layer in &stack.layers {
        out.extend([layer.level, layer.word_bits, layer.replicas]);
        write_segment(layer.segment, out);
    }
}

fn read_stack(bytes: &mut Cursor<'_>, domain: u8) -> Option<Stack> {
    let mut above = domain;
    let layers = (0..bytes.size(MAX_LAYERS)?).map(|_| {
        let [level, word_bits, replicas] = bytes.array()?;
        let layer = Layer { level, word_bits, replicas, segment: read_segment(bytes)? };
        let descends = level < std::mem::replace(&mut above, level);
        let whole =
            || word_bits == 6 && 64 * u128::from(layer.segment.words) >= 1 << (domain - level);
        (descends && word_bits <= 6 && replicas <= MAX_REPLICAS && (!layer.is_exact() || whole()))
            .then_some(layer)
    });
    Some(Stack { layers: layers.collect::<Option<_>>()? })
}

fn read_paper(bytes: &mut Cursor<'_>, layout: Layout) -> Option<Paper> {
    let coding = match bytes.byte()? {
        0 => Coding::Hashed,
        width @ 1..=8 => Coding::Whole(width),
        _ => return None,
    };
    Some(Paper {
        layout,
        coding,
        min_len: bytes.size(MAX_KEY_LEN)?,
        stack: read_stack(bytes, coding.domain())?,
    })
}

fn read_fitted(bytes: &mut Cursor<'_>) -> Option<Fitted> {
    let (min_len, max_len) = (bytes.size(MAX_KEY_LEN)?, bytes.size(MAX_KEY_LEN)?);
    let words = bytes.size(MAX_BYTES as usize / 7)?;
    let common = bytes.size(max_len.saturating_sub(8))?;
    let exact =
        Exact { common, stored: bytes.size(common)?, pieces: bytes.size(MAX_BYTES as usize / 16)? };
    let lossless = bytes.size(exact.pieces)?;
    let prefixes = match bytes.size(MAX_DEPTHS)? {
        0 => Prefixes::NONE,
        count => Prefixes {
            count,
            first: bytes.size(8 * max_len).filter(|&first| first > 0)?,
            step: bytes.size(8 * max_len)?,
            replicas: bytes.byte().filter(|replicas| (1..=MAX_REPLICAS).contains(replicas))?,
            segment: read_segment(bytes)?,
        },
    };
    let bottom = read_stack(bytes, 64)?;
    let used = bottom.words().max(u64::from(prefixes.segment.start + prefixes.segment.words));
    (min_len <= max_len && used <= words as u64).then_some(Fitted {
        min_len,
        max_len,
        words,
        exact,
        prefixes,
        bottom,
        lossless,
        sole: None,
    })
}
