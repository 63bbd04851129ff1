//! Writing a section's exact layer and window layer, in the bytes that the plan allows them.

use super::bisect::largest;
use crate::fitted::exact::{Exact, Grouped, Written};
use crate::fitted::groups::Grouping;
use crate::fitted::labels::{Label, Labels};
use crate::fitted::plan::{Dials, GroupOutline, OrderedLayer, Outline, Recipe};
use crate::fitted::section::Section;
use crate::fitted::windows::{Labelling, Windows, WindowsWriter};
use crate::key::list::SortedKeys;

/// The exact layer may overrun its bytes by this share of the prefix layers' bytes. Those then get a
/// little less, which is cheaper than writing it again.
const OVERRUN: f64 = 0.1;

/// A sample misses the count of entries by a few in a hundred, so the count is raised by this factor.
const MARGIN: f64 = 1.03;

/// An exact layer that leaves this share of the section's bytes unused is written once more.
const UNUSED: f64 = 0.05;

/// At this resolution, each piece has one cell.
const ONE_CELL: f64 = -32.0;

/// The layers, before they have a place in the memory.
struct Layers {
    labels: Labels,
    windows: Option<(Windows, Vec<u8>)>,
    exact: Vec<u8>,
}

/// Appends the layers to `memory`. The section has no prefix layers yet.
pub(super) fn write<K: SortedKeys + ?Sized>(
    outline: Outline<'_, K>,
    recipe: &Recipe,
    memory: &mut Vec<u8>,
) -> Section {
    let Layers { labels, windows, exact } = match recipe.dials {
        Some(dials) => with_windows(&outline, dials, recipe.ordered_bytes)
            .unwrap_or_else(|| without_windows(&outline, dials, recipe)),
        None => Layers {
            labels: Labels::default(),
            windows: None,
            exact: outline.draft.write(outline.keys, f64::INFINITY).bytes,
        },
    };
    let (windows, window_bytes) = windows.unzip();
    let ordered = outline.tiering().map(|tiering| tiering.grouping.ordered);
    let grouping =
        ordered.map(|ordered| Grouping { ordered, fields: ordered + labels.further.len() });
    let windows_at = memory.len();
    memory.extend(window_bytes.unwrap_or_default());
    let exact_at = memory.len();
    memory.extend(exact);
    Section {
        grouping,
        exact: Exact { label_bits: labels.bits() as u8, ..outline.draft.exact },
        fields: outline.fields,
        labels,
        windows,
        prefixes: Vec::new(),
        windows_at,
        exact_at,
        end: memory.len(),
    }
}

/// The exact layer as planned, and a window layer in the bytes that it leaves, if the plan has one
/// and there are any.
fn with_windows<K: SortedKeys + ?Sized>(
    outline: &Outline<'_, K>,
    dials: Dials,
    allowed: f64,
) -> Option<Layers> {
    let grouped = outline.grouped.as_ref().filter(|_| dials.has_windows())?;
    let GroupOutline { tiering, groups, gauges, slot_keys } = grouped;
    let (labels, tiers) =
        (labels_of(outline, dials, OrderedLayer::Exact), dials.tiers_of(OrderedLayer::Windows));
    let window_labels = labels_of(outline, dials, OrderedLayer::Windows).trimmed();
    let left = allowed - (gauge_bytes(&labels) + gauge_bytes(&window_labels)) as f64;
    let field = outline.fields.0[tiering.grouping.fields];
    let labelling = (tiers.len() > 1).then_some(Labelling { field, labels: window_labels });

    let counts = (outline.keys.count(), groups.count());
    let mut writer = WindowsWriter::new(&gauges[tiers.start - 1], labelling, *slot_keys, counts);
    let exact = write_exact(outline, dials.resolutions[0].into(), &labels, Some(&mut writer));
    let most_cells = libm::exp2(f64::from(dials.resolutions[tiers.start] + 1)) * *slot_keys as f64;
    match writer.finish(&exact.piece_starts, most_cells, left - exact.bytes.len() as f64) {
        // Each call takes a bit from the labels.
        None => with_windows(outline, dials.with_shorter_labels(OrderedLayer::Windows)?, allowed),
        windows => Some(Layers { labels, windows, exact: exact.bytes }),
    }
}

/// The exact layer alone. Its size depends on how many keys share an entry, which the plan only
/// estimates. So it is written again, with the count that was found, if it comes out far off.
fn without_windows<K: SortedKeys + ?Sized>(
    outline: &Outline<'_, K>,
    mut dials: Dials,
    recipe: &Recipe,
) -> Layers {
    let overrun = OVERRUN * (recipe.bytes() - recipe.ordered_bytes);
    let (mut estimate, mut margin, mut is_first) = (recipe.entry_share, MARGIN, true);
    // Only the first round lowers the margin. The others square it, until every key is assumed an entry.
    loop {
        let assumed = (margin * estimate).min(1.0);
        let (labels, resolution) = finest(outline, &mut dials, recipe.ordered_bytes, assumed);
        let written = write_exact(outline, resolution, &labels, None);
        let found = written.entries as f64 / outline.draft.keys() as f64;
        let spare = recipe.ordered_bytes - (gauge_bytes(&labels) + written.bytes.len()) as f64;
        if spare < -overrun && assumed < 1.0 && resolution > ONE_CELL {
            margin *= margin;
        } else if is_first && spare > UNUSED * recipe.bytes() && found < assumed / MARGIN {
            margin = margin.sqrt();
        } else {
            return Layers { labels, windows: None, exact: written.bytes };
        }
        (estimate, is_first) = (found, false);
    }
}

/// The labels and the finest resolution, up to a bit past the planned one, at which an exact layer
/// fits in `bytes`, if so large an `entry_share` of its keys get an entry. It may shorten `dials`.
fn finest<K: SortedKeys + ?Sized>(
    outline: &Outline<'_, K>,
    dials: &mut Dials,
    bytes: f64,
    entry_share: f64,
) -> (Labels, f64) {
    let planned = f64::from(dials.resolutions[0]);
    // Each round takes a bit from the labels.
    loop {
        let labels = labels_of(outline, *dials, OrderedLayer::Exact).trimmed();
        let (left, bits) = (bytes - gauge_bytes(&labels) as f64, labels.bits() as u8);
        let fits = |resolution: f64| outline.draft.bytes(resolution, bits, entry_share) <= left;
        let resolution = largest(ONE_CELL..planned + 1.0, fits);
        // Dense ids are told apart at one resolution, and hardly at all half a bit below it. So labels
        // give way first.
        match dials.with_shorter_labels(OrderedLayer::Exact) {
            Some(shorter) if resolution < planned - 0.5 => *dials = shorter,
            _ => return (labels, resolution),
        }
    }
}

/// The labels that follow a layer's cell.
fn labels_of<K: ?Sized>(outline: &Outline<'_, K>, dials: Dials, layer: OrderedLayer) -> Labels {
    let Some(GroupOutline { tiering, gauges, .. }) = &outline.grouped else {
        return Labels::default();
    };
    let tiers = dials.tiers_of(layer);
    let further = tiers.clone().skip(1).map(|tier| {
        let place_bits = dials.resolutions[tier] as u8;
        Label {
            field: outline.fields.0[tiering.grouping.ordered + tier - 1],
            order: (place_bits > 0).then(|| (place_bits, gauges[tier - 1].clone())),
            hash_bits: dials.hash_bits[tier] as u8,
        }
    });
    Labels { hash_bits: dials.hash_bits[tiers.start] as u8, further: further.collect() }
}

/// What the labels' gauges add to the header.
fn gauge_bytes(labels: &Labels) -> usize {
    labels.further.iter().flat_map(|label| &label.order).map(|(_, gauge)| gauge.bytes()).sum()
}

fn write_exact<K: SortedKeys + ?Sized>(
    outline: &Outline<'_, K>,
    resolution: f64,
    labels: &Labels,
    windows: Option<&mut WindowsWriter<'_>>,
) -> Written {
    let Some(grouped) = &outline.grouped else {
        return outline.draft.write(outline.keys, resolution);
    };
    let mut entering = Entering { outline, grouped, labels, bits: labels.bits() as u8, windows };
    outline.draft.write_groups(&grouped.groups, resolution, &mut entering)
}

/// Labels each group for the exact layer, and passes its keys on to the window layer.
struct Entering<'a, 'b, K: ?Sized> {
    outline: &'a Outline<'a, K>,
    grouped: &'a GroupOutline<'a, K>,
    labels: &'a Labels,
    bits: u8,
    windows: Option<&'a mut WindowsWriter<'b>>,
}

impl<K: SortedKeys + ?Sized> Grouped for Entering<'_, '_, K> {
    fn label_bits(&self) -> u8 {
        self.bits
    }

    #[inline(always)]
    fn label(&self, group: usize) -> u64 {
        let (groups, key) = (&self.grouped.groups, self.grouped.groups.first_key(group));
        self.labels.of_key(key, self.outline.fields.end(key, groups.grouping.ordered), self.bits)
    }

    #[inline(always)]
    fn enter(&mut self, sharing: impl Iterator<Item = usize>) -> usize {
        let (Some(windows), groups) = (&mut self.windows, &self.grouped.groups) else { return 1 };
        for group in sharing {
            // No query that the window layer judges can match a key that lacks the end of its group.
            let end = self.outline.fields.end(groups.first_key(group), groups.grouping.fields);
            let Some(end) = end else { continue };
            groups.members(group).for_each(|index| windows.add(self.outline.keys.key(index), end));
        }
        windows.close_entry()
    }
}
