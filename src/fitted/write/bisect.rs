//! Finding the largest size that fits.

use std::ops::Range;

/// The largest number of a range that `fits`, to within a hundredth; or else its start.
pub(super) fn largest(mut range: Range<f64>, fits: impl Fn(f64) -> bool) -> f64 {
    if fits(range.end) {
        return range.end;
    }
    while range.end - range.start > 0.01 {
        let middle = range.start.midpoint(range.end);
        if fits(middle) { range.start = middle } else { range.end = middle }
    }
    range.start
}
