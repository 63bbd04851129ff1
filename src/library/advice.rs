use std::fmt;

use crate::budget::Budget;
use crate::building;
use crate::filter::layer::Segment;
use crate::filter::paper::Coding;
use crate::filter::stack::Stack;
use crate::fitted::plan::exact_overhead_bits;
use crate::fitted::plan::points::PointPlan;
use crate::settings::refuse;
use crate::tune::model::Model;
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
    /// For `fitted`: the bits a key of the exact layer, and the point layer if it is a set.
    exact_bits: f64,
    set: Option<PointPlan>,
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
        if !building::is_fitted(settings) {
            let paper = building::paper_layout(keys, Coding::Whole(8), budget, settings);
            return Ok(Self {
                layout: paper.layout,
                keys: keys as f64,
                stack: paper.stack,
                exact_bits: 0.0,
                set: None,
            });
        }
        let points = PointPlan::new(keys as usize, true, budget, settings);
        let words = if points.is_layered { (points.bytes / 8.0) as u32 } else { 0 };
        let stack = points.layers(Segment { start: 0, words }, settings);
        let exact_bits = (settings.bits_per_key() - 8.0 * points.bytes / keys as f64).max(0.0);
        let set = Some(points).filter(|points| !points.is_layered && points.bytes > 0.0);
        Ok(Self { layout: Layout::Fitted, keys: keys as f64, stack, exact_bits, set })
    }

    /// The layout advised on.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The rate of empty dyadic intervals of 2^`level` keys. Level 0 is points.
    pub fn level_rate(&self, level: u8) -> f64 {
        let set = self.set_rate(libm::exp2(level.into()));
        self.exact_rate() * set * self.model().level_rate(level.min(64))
    }

    /// The rate of empty ranges of `width` keys that start anywhere. It errs on the high side.
    pub fn range_rate(&self, width: u64) -> f64 {
        let width = width.max(1) as f64;
        self.exact_rate() * self.set_rate(width) * self.model().range_rate(width)
    }

    /// The rate of absent points right beside a stored key.
    pub fn near_rate(&self) -> f64 {
        self.set_rate(1.0) * self.model().near_rate()
    }

    fn set_rate(&self, width: f64) -> f64 {
        self.set.map_or(1.0, |set| set.set_rate(width))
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
        if self.layout != Layout::Fitted {
            return self.stack.fmt(f);
        }
        write!(f, "exact: {:.1} bits/key", self.exact_bits)?;
        match self.set {
            Some(set) => write!(f, "; points: {:.1} bits/key", 8.0 * set.bytes / self.keys),
            None if self.stack.layers.is_empty() => Ok(()),
            None => write!(f, "; points: {}", self.stack),
        }
    }
}

impl Settings {
    /// Sets the least budget at which `keys` uniform keys are predicted to pass at most `rate` of
    /// empty ranges of `max_range`, and of absent points: right beside a key, unless `near` is 0.
    ///
    /// Set the other settings first; for an online filter, that includes its layout.
    ///
    /// ```
    /// use bloomrf::Settings;
    ///
    /// let settings = Settings::default().with_rate(1_000_000, 0.001)?;
    /// assert!((28.0..34.0).contains(&settings.bits_per_key()));
    /// # Ok::<(), bloomrf::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Setting`] if `rate` is not between 0 and 1, or no budget reaches it.
    pub fn with_rate(self, keys: u64, rate: f64) -> Result<Self, Error> {
        if !(rate > 0.0 && rate < 1.0) {
            return Err(refuse("rate", format!("{rate:?} is not between 0 and 1")));
        }
        // The advisor's rates do not fall evenly, so every quarter of a bit is tried in turn.
        for quarters in 4..=4 * 128 {
            let settings = self.with_bits_per_key(f64::from(quarters) / 4.0)?;
            let advice = Advice::new(keys, &settings)?;
            let points = if self.near() > 0.0 { advice.near_rate() } else { advice.level_rate(0) };
            if points.max(advice.range_rate(self.max_range())) <= rate {
                return Ok(settings);
            }
        }
        Err(refuse(
            "rate",
            format!("{rate:?} is not reached with 128 bits a key; lower max_range or near"),
        ))
    }
}
