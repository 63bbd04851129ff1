//! The layers in words.

use super::prefixes::PrefixLayer;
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

impl Fitted {
    /// Which field ends were found, and where the bits went.
    pub(crate) fn describe(&self, keys: u64, memory_len: usize) -> String {
        let bits =
            |bytes: usize| format!("{:.1} bits/key", 8.0 * bytes as f64 / keys.max(1) as f64);
        let of_layers = |layers: &[PrefixLayer]| {
            bits(layers.iter().map(|layer| 8 * layer.set.words() as usize).sum())
        };
        let mut parts = Vec::new();
        if !self.fields.0.is_empty() {
            let fields: Vec<String> = self.fields.0.iter().map(ToString::to_string).collect();
            parts.push(format!("fields: {}, then the rest", fields.join(", then ")));
        }
        let mut held =
            self.grouping.map_or("whole keys".into(), |grouping| leading(grouping.ordered));
        held += &format!(" in {}", count(self.exact.pieces, "piece"));
        if let Some(grouping) = self.grouping.filter(|_| self.exact.hash_bits > 0) {
            held += &format!(
                ", with {} of a hash of {}",
                count(self.exact.hash_bits.into(), "bit"),
                leading(grouping.fields)
            );
        }
        parts.push(format!(
            "exact: {held}, {}",
            bits(memory_len - 8 * self.words - self.window_bytes)
        ));
        if let Some(grouping) = self.grouping.filter(|_| self.windows.is_some()) {
            parts.push(format!(
                "windows after {}: {}",
                leading(grouping.fields),
                bits(self.window_bytes)
            ));
        }
        let (ends, inner) =
            self.prefixes.split_at(self.prefixes.partition_point(|layer| layer.depth.bytes == 0));
        for layer in ends {
            parts.push(format!(
                "prefixes of {}: {}",
                leading(layer.depth.fields),
                of_layers(&[*layer])
            ));
        }
        if !inner.is_empty() {
            parts.push(format!(
                "prefixes at {} of the rest: {}",
                count(inner.len(), "length"),
                of_layers(inner)
            ));
        }
        if let Some(strides) = self.strides {
            parts.push(format!(
                "prefixes at {}: {}",
                count(strides.count, "depth"),
                bits(8 * strides.segment.words as usize)
            ));
        }
        match &self.points {
            Points::Set(set) if !set.is_empty() => {
                parts.push(format!("points: {}", bits(8 * set.words() as usize)))
            }
            Points::Layers(stack) if !stack.layers.is_empty() => parts.push(format!(
                "points: {stack}, {}",
                bits(8 * stack.layers[0].segment.words as usize)
            )),
            _ => {}
        }
        parts.join("; ")
    }
}
