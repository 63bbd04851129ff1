//! The description of a filter's memory.

use crate::Layout;
use crate::bits::{Cursor, put_varint};
use crate::filter::paper::Paper;
use crate::filter::strings::Strings;
use crate::fitted::Fitted;
use crate::structure::Structure;

const BASIC: u8 = 1;
const TUNED: u8 = 2;
const FITTED: u8 = 3;
/// Added to the first two.
const STRINGS: u8 = 4;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Body {
    pub(crate) keys: u64,
    pub(crate) structure: Structure,
}

impl Body {
    /// The oldest version that can hold it, so that older programs read all that they can.
    pub(crate) fn version(&self) -> u8 {
        match &self.structure {
            Structure::Paper(_) => 1,
            Structure::Strings(_) => 2,
            Structure::Fitted(fitted) => fitted.version(),
        }
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let tag = match self.structure.layout() {
            Layout::Basic => BASIC,
            Layout::Tuned => TUNED,
            Layout::Fitted => FITTED,
        };
        out.push(if matches!(self.structure, Structure::Strings(_)) { tag + STRINGS } else { tag });
        put_varint(out, self.keys);
        match &self.structure {
            Structure::Paper(paper) => paper.write(out),
            Structure::Strings(strings) => strings.write(out),
            Structure::Fitted(fitted) => fitted.write(out),
        }
    }

    /// Reads a body in constant time. `None` if it is cut short or breaks a rule of the format.
    pub(crate) fn read(bytes: &mut Cursor<'_>, version: u8) -> Option<Self> {
        let (tag, keys) = (bytes.byte()?, bytes.varint()?);
        let layout = if tag & !STRINGS == BASIC { Layout::Basic } else { Layout::Tuned };
        let structure = match (tag & !STRINGS, tag & STRINGS) {
            (BASIC | TUNED, 0) => Structure::Paper(Paper::read(bytes, layout)?),
            (BASIC | TUNED, _) => Structure::Strings(Strings::read(bytes, layout)?),
            (FITTED, 0) => Structure::Fitted(Fitted::read(bytes, version)?),
            _ => return None,
        };
        Some(Self { keys, structure })
    }

    /// Readies the body for lookups in `memory`. False if it cannot describe a memory of that size.
    pub(crate) fn attach(&mut self, memory: &[u8]) -> bool {
        match &mut self.structure {
            Structure::Fitted(fitted) => fitted.attach(memory),
            other => other.words().is_some_and(|words| 8 * words == memory.len() as u64),
        }
    }

    /// The layers in words, for people.
    pub(crate) fn describe(&self) -> String {
        match &self.structure {
            Structure::Paper(paper) => paper.stack.to_string(),
            Structure::Strings(strings) => {
                format!("half for points, x{}; half for every prefix", strings.points.replicas)
            }
            Structure::Fitted(fitted) => fitted.describe(self.keys),
        }
    }
}
