//! Choosing the layers of the paper's two layouts.

use super::model::Model;
use crate::Settings;
use crate::filter::layer::{Layer, Segment};
use crate::filter::stack::Stack;

/// The distance between the lower layers: their words are then 64 bits wide.
const WIDEST: u8 = 7;

/// The paper's k: the levels above `domain − log2(keys)` are saturated, and left out.
pub(crate) fn basic_layers(keys: u64, domain: u8) -> u8 {
    let levels = f64::from(domain) - libm::log2(keys.max(1) as f64);
    (levels / f64::from(WIDEST)).ceil().max(1.0) as u8
}

/// Equidistant layers in one segment of `words` words.
pub(crate) fn basic(keys: u64, domain: u8, words: u32) -> Stack {
    let segment = Segment { start: 0, words };
    let layer = |index: u8| Layer::hashed(index * WIDEST, WIDEST, 1, segment);
    Stack { layers: (0..basic_layers(keys, domain)).rev().map(layer).collect() }
}

const MIDDLE: usize = 4;
const DISTANCES: usize = 0;
const REPLICAS: usize = MIDDLE;
const MIDDLE_LAYERS: usize = 2 * MIDDLE;
const MIDDLE_SHARE: usize = MIDDLE_LAYERS + 1;
const BOTTOM_REPLICAS: usize = MIDDLE_SHARE + 1;
const SHARES: u8 = 20;

/// One point of the search: the distance and the replicas of the layers below the exact one, how
/// many of them are in the middle segment, its share of the words, and the bottom's replicas.
type Choice = [u8; BOTTOM_REPLICAS + 1];

/// The paper's heuristic, from which the search starts.
const START: Choice = [2, 2, 4, 7, 2, 1, 1, 1, 3, 13, 1];
const LIMITS: Choice = [7, 7, 7, 7, 6, 6, 6, 6, MIDDLE as u8, SHARES - 1, 14];

struct Problem<'a> {
    keys: u64,
    domain: u8,
    words: u32,
    settings: &'a Settings,
}

/// An exact bitmap, middle layers and lower layers, in `words` words.
pub(crate) fn tuned(keys: u64, domain: u8, words: u32, settings: &Settings) -> Stack {
    let problem = Problem { keys, domain, words, settings };
    let bitmap_words = |level: u8| (1u128 << (domain - level)).div_ceil(64);
    if bitmap_words(0) <= words.into() {
        return Stack {
            layers: vec![Layer::exact(0, Segment { start: 0, words: bitmap_words(0) as u32 })],
        };
    }
    // The paper's level, the lowest whose bitmap is under 60% of the budget, and its neighbours.
    let lowest = (1..domain).find(|&level| 10 * bitmap_words(level) < 6 * u128::from(words));
    let levels = lowest.into_iter().flat_map(|level| level - 1..(level + 3).min(domain));
    let sweeps = if keys < 20_000 { 2 } else { 24 };
    let searched =
        levels.filter(|&level| bitmap_words(level) + 2 <= words.into()).filter_map(|level| {
            problem.descend(
                Layer::exact(level, Segment { start: 0, words: bitmap_words(level) as u32 }),
                sweeps,
            )
        });
    let best = searched.min_by(|a, b| a.0.total_cmp(&b.0));
    best.map_or_else(|| basic(keys, domain, words), |(_, stack)| stack)
}

impl Problem<'_> {
    /// Changes one number of the choice at a time, for as long as that lowers the cost.
    fn descend(&self, exact: Layer, sweeps: usize) -> Option<(f64, Stack)> {
        let mut stack = Stack::default();
        let mut cost = |choice: &Choice| {
            self.lay_out(exact, choice, &mut stack.layers)
                .map_or(f64::INFINITY, |()| self.cost(&stack))
        };
        let mut best = (cost(&START), START);
        for _ in 0..sweeps {
            let before = best.0;
            for index in (0..START.len()).rev() {
                for step in [1, -1, 2, -2, -4] {
                    let mut choice = best.1;
                    choice[index] =
                        choice[index].saturating_add_signed(step).clamp(1, LIMITS[index]);
                    let tried = if choice == best.1 { best.0 } else { cost(&choice) };
                    if tried < best.0 {
                        best = (tried, choice);
                    }
                }
            }
            if best.0 >= 0.998 * before {
                break;
            }
        }
        self.lay_out(exact, &best.1, &mut stack.layers)?;
        Some((best.0, stack))
    }

    /// `None` if the lower layers would have under 1.5 bits an entry. The model would not miss
    /// them, as it knows only uniform keys, but clustered keys depend on them.
    fn lay_out(&self, exact: Layer, choice: &Choice, layers: &mut Vec<Layer>) -> Option<()> {
        let rest = self.words - exact.segment.words;
        let share = (u64::from(rest) * u64::from(choice[MIDDLE_SHARE]) / u64::from(SHARES)).max(1);
        let middle = Segment { start: exact.segment.words, words: share as u32 };
        let lower = Segment { start: middle.start + middle.words, words: rest - middle.words };
        layers.clear();
        layers.push(exact);
        let (mut level, mut lower_writes) = (exact.level, 0);
        while level > 0 {
            let index = layers.len() - 1;
            let (distance, replicas) = match index {
                0..MIDDLE => (choice[DISTANCES + index].min(level), choice[REPLICAS + index]),
                _ => ((level - 1) % WIDEST + 1, 1),
            };
            level -= distance;
            let replicas = if level == 0 { choice[BOTTOM_REPLICAS] } else { replicas };
            let in_middle = level > 0 && index < choice[MIDDLE_LAYERS].into();
            lower_writes += if in_middle { 0 } else { u64::from(replicas) };
            layers.push(Layer::hashed(
                level,
                distance,
                replicas,
                if in_middle { middle } else { lower },
            ));
        }
        if let [_, only] = &mut layers[..] {
            only.segment = Segment { words: rest, ..middle };
        }
        let starved = 3 * lower_writes * self.keys > 2 * 64 * u64::from(lower.words);
        (!starved || choice[MIDDLE_SHARE] <= SHARES / 2).then_some(())
    }

    /// The paper's weighted norm, with a term for points beside keys.
    fn cost(&self, stack: &Stack) -> f64 {
        let model = Model::new(&stack.layers, self.domain, self.keys as f64);
        // The rate climbs towards each layer's level and falls there, so test just below them.
        let widest = self.settings.max_range() as f64;
        let peaks = stack.layers.iter().map(|layer| 0.99 * (1u64 << layer.level) as f64);
        let widths = peaks.filter(|&width| width < widest).take(2).chain([widest]);
        let range = widths.map(|width| model.range_rate(width)).fold(0.0, f64::max);
        let point = self.settings.point_weight() * model.level_rate(0);
        let near = self.settings.near();
        let beside = 0.02 * near / (1.001 - near) * model.near_rate();
        range * range + point * point + beside * beside
    }
}
