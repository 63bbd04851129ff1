use std::fmt;

use crate::filter::layer::Segment;
use crate::filter::paper::Coding;
use crate::filter::stack::Stack;
use crate::fit::{self, Budget};
use crate::format::body::describe_stack;
use crate::tune::model::Model;
use crate::tune::split::{bottom_share, bottom_stack, exact_overhead_bits};
use crate::{Error, Layout, Settings};

/// The layout that a key count and settings lead to, and its predicted false-positive rates on
/// uniform 64-bit keys. `Display` describes the layers.
///
/// ```
/// use bloomrf::Advice;
///
/// let advice = Advice::new(2_000_000, &"layout=tuned; bits_per_key=22".parse()?)?;
/// assert!(advice.level_rate(0) < advice.range_rate(10_000_000_000));
/// # Ok::<(), bloomrf::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Advice {
    layout: Layout,
    keys: f64,
    stack: Stack,
    /// For `fitted`: the bits a key of the sparse exact layer.
    exact_bits: f64,
}

impl Advice {
    /// Advises on a filter of `keys` keys.
    ///
    /// # Errors
    ///
    /// [`Error::TooLarge`].
    pub fn new(keys: u64, settings: &Settings) -> Result<Self, Error> {
        let keys = keys.max(1);
        let budget = Budget::new(keys, settings)?;
        if !fit::is_fitted(settings) {
            let paper = fit::paper_layout(keys, Coding::Whole(8), budget, settings);
            return Ok(Self {
                layout: paper.layout,
                keys: keys as f64,
                stack: paper.stack,
                exact_bits: 0.0,
            });
        }
        let share = bottom_share(settings);
        let segment = Segment { start: 0, words: (share * budget.0 as f64 / 8.0) as u32 };
        let stack = bottom_stack(keys as usize, segment, true, settings);
        let exact_bits = (1.0 - share) * settings.bits_per_key();
        Ok(Self { layout: Layout::Fitted, keys: keys as f64, stack, exact_bits })
    }

    /// The layout advised on.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The rate of empty dyadic intervals of 2^`level` keys. Level 0 is points.
    pub fn level_rate(&self, level: u8) -> f64 {
        self.exact_rate() * self.model().level_rate(level.min(64))
    }

    /// The rate of empty ranges of `width` keys that start anywhere. It errs on the high side.
    pub fn range_rate(&self, width: u64) -> f64 {
        self.exact_rate() * self.model().range_rate(width.max(1) as f64)
    }

    /// The rate of absent points right beside a stored key.
    pub fn near_rate(&self) -> f64 {
        self.model().near_rate()
    }

    fn model(&self) -> Model {
        Model::new(&self.stack.layers, 64, self.keys)
    }

    /// The share of the sparse exact layer's cells that are occupied.
    fn exact_rate(&self) -> f64 {
        match self.layout {
            Layout::Fitted => {
                -libm::expm1(-libm::exp2(exact_overhead_bits(self.keys) - self.exact_bits))
            }
            Layout::Basic | Layout::Tuned => 1.0,
        }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layers = describe_stack(&self.stack);
        match self.layout {
            Layout::Fitted if self.stack.layers.is_empty() => {
                write!(f, "exact: {:.1} bits/key", self.exact_bits)
            }
            Layout::Fitted => write!(f, "exact: {:.1} bits/key; bottom: {layers}", self.exact_bits),
            Layout::Basic | Layout::Tuned => f.write_str(&layers),
        }
    }
}
