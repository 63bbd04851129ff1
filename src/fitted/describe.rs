//! The layers in words.

use super::fields::Fields;
use super::fork::Node;
use super::labels::Labels;
use super::prefixes::Depth;
use super::section::Section;
use super::{Fitted, Points};

fn count(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

fn leading(fields: usize) -> String {
    match fields {
        0 => "no order".into(),
        1 => "field 1".into(),
        _ => format!("fields 1-{fields}"),
    }
}

fn list(fields: &Fields) -> String {
    fields.0.iter().map(ToString::to_string).collect::<Vec<_>>().join(", then ")
}

/// Puts a size in words, as a share of each key of the whole filter.
#[derive(Clone, Copy)]
struct Keys(u64);

impl Keys {
    fn bits(self, bytes: usize) -> String {
        format!("{:.1} bits/key", 8.0 * bytes as f64 / self.0.max(1) as f64)
    }
}

impl Fitted {
    /// Which sections and field ends were found, and where the bits went.
    pub(crate) fn describe(&self, keys: u64) -> String {
        let keys = Keys(keys);
        let mut parts = vec![self.root.describe(keys)];
        if let Some(strides) = self.version_1.strides {
            let bits = keys.bits(8 * strides.segment.words as usize);
            parts.push(format!("prefixes at {}: {bits}", count(strides.count, "depth")));
        }
        match &self.points {
            Points::Set(set) if !set.is_empty() => {
                parts.push(format!("points: {}", keys.bits(8 * set.words() as usize)))
            }
            Points::Layers(stack) if !stack.layers.is_empty() => parts.push(format!(
                "points: {stack}, {}",
                keys.bits(8 * stack.layers[0].segment.words as usize)
            )),
            _ => {}
        }
        parts.join("; ")
    }
}

impl Node {
    fn describe(&self, keys: Keys) -> String {
        let fork = match self {
            Self::Section(section) => return section.describe(keys),
            Self::Fork(fork) => fork,
        };
        let mut text = count(self.sections().len(), "section");
        if !fork.rule.parent.0.is_empty() {
            let bits = keys.bits(8 * fork.parents.set.words() as usize);
            text += &format!(" after {} ({bits})", list(&fork.rule.parent));
        }
        text += &format!(": [{}]", fork.children[0].describe(keys));
        for (divider, child) in fork.rule.dividers.iter().zip(&fork.children[1..]) {
            text += &format!(", from '{}' [{}]", divider.escape_ascii(), child.describe(keys));
        }
        text
    }
}

impl Section {
    fn describe(&self, keys: Keys) -> String {
        let mut parts = Vec::new();
        if !self.fields.0.is_empty() {
            parts.push(format!("fields: {}, then the rest", list(&self.fields)));
        }
        parts.push(format!("exact: {}, {}", self.entries(), keys.bits(self.end - self.exact_at)));
        if let Some((grouping, layer)) = self.grouping.zip(self.windows.as_ref()) {
            let labels = layer.labelling.iter();
            let labels: String =
                labels.map(|each| each.labels.describe(grouping.fields + 1)).collect();
            let bits = keys.bits(self.exact_at - self.windows_at);
            parts.push(format!("windows after {}{labels}: {bits}", leading(grouping.fields)));
        }
        let (mut lengths, mut length_bytes) = (0, 0);
        for layer in &self.prefixes {
            let bytes = 8 * layer.set.words() as usize;
            let place = match layer.depth {
                Depth::At { fields, bytes: 0 } => format!("of {}", leading(fields)),
                Depth::Each { delimiter, .. } => format!("to each '{}'", delimiter.escape_ascii()),
                Depth::At { .. } => {
                    (lengths, length_bytes) = (lengths + 1, length_bytes + bytes);
                    continue;
                }
            };
            parts.push(format!("prefixes {place}: {}", keys.bits(bytes)));
        }
        if lengths > 0 {
            let bits = keys.bits(length_bytes);
            parts.push(format!("prefixes at {}: {bits}", count(lengths, "length")));
        }
        parts.join("; ")
    }

    /// What the exact layer holds.
    fn entries(&self) -> String {
        let pieces = count(self.exact.pieces, "piece");
        let Some(grouping) = self.grouping else { return format!("whole keys in {pieces}") };
        format!(
            "{} in {pieces}{}",
            leading(grouping.ordered),
            self.labels.describe(grouping.ordered)
        )
    }
}

impl Labels {
    /// They follow the cell of so many `fields`.
    fn describe(&self, fields: usize) -> String {
        let mut text = String::new();
        let mut add = |bits: u8, what: String| {
            if bits > 0 {
                text += &format!(", {} of {what}", count(bits.into(), "bit"));
            }
        };
        add(self.hash_bits, format!("a hash of {}", leading(fields)));
        for (field, label) in (fields + 1..).zip(&self.further) {
            add(
                label.order.as_ref().map_or(0, |order| order.0),
                format!("the order of field {field}"),
            );
            add(label.hash_bits, format!("a hash of {}", leading(field)));
        }
        text
    }
}
