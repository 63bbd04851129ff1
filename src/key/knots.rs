//! A map that spreads numbers evenly and keeps their order.
//!
//! The knots are quantiles of the numbers, and the map is linear between them. With knots 10, 20
//! and 1,000, the number 15 is placed a quarter of the way, and 510 at three quarters. So a
//! wide gap costs one stretch its resolution, and leaves the others theirs.

use crate::bits::divide_up;
use crate::cpu::divide;

/// Ascending, little-endian numbers. Knots that do not ascend give wrong places, but no panic.
#[derive(Clone, Copy)]
pub(crate) struct Knots<'a>(pub(crate) &'a [[u8; 8]]);

/// One knot for this many keys costs an eighth of a bit a key.
const KEYS_PER_KNOT: usize = 512;

/// The most stretches: one that a gap spoils then holds 0.4% of the keys.
pub(crate) const MAX_STRETCHES: usize = 256;

/// The knots for `keys` keys, from a sample of their numbers.
pub(crate) fn choose(mut sample: Vec<u64>, keys: usize) -> Vec<[u8; 8]> {
    sample.sort_unstable();
    // A number that lies further from the middle 96% than they are wide is left outside the knots.
    if let Some(&low) = sample.get(sample.len() / 50) {
        let high = sample[sample.len() - 1 - sample.len() / 50];
        let near = low.saturating_sub(high - low)..=high.saturating_add(high - low);
        sample.retain(|number| near.contains(number));
    }
    let most = (keys / KEYS_PER_KNOT).clamp(1, MAX_STRETCHES);
    // Fewer knots are found sooner, and follow the sample's noise less.
    let mut fewer = (0..most.ilog2()).map(|halvings| 1 << halvings);
    let stretches = fewer.find(|&stretches| is_even(&sample, stretches)).unwrap_or(most);
    let last = sample.len().max(1) - 1;
    let quantiles = (0..=stretches).filter_map(|knot| sample.get(knot * last / stretches));
    let mut knots: Vec<_> = quantiles.map(|number| number.to_le_bytes()).collect();
    knots.dedup();
    knots
}

/// Whether each of so many equal stretches of a sorted sample could be spread evenly, by the test
/// of Kolmogorov and Smirnov. Its limit of 1.95 is passed by chance once in a thousand.
fn is_even(sample: &[u64], stretches: usize) -> bool {
    let last = sample.len().max(1) - 1;
    (0..stretches).all(|stretch| {
        let Some(numbers) =
            sample.get(stretch * last / stretches..=(stretch + 1) * last / stretches)
        else {
            return true;
        };
        let steps = (numbers.len() - 1) as f64;
        let (step, limit) =
            ((numbers[numbers.len() - 1] - numbers[0]) as f64 / steps, 1.95 * steps.sqrt());
        (0..).zip(numbers).all(|(at, number)| {
            ((number - numbers[0]) as f64 - f64::from(at) * step).abs() <= limit * step
        })
    })
}

impl Knots<'_> {
    /// The places of one stretch. One place more is kept at each end, for numbers outside.
    #[inline(always)]
    fn stretch(self) -> u64 {
        (u64::MAX - 2) / self.0.len().saturating_sub(1).max(1) as u64
    }

    /// The knot at `index`, and the distance to the next.
    #[inline(always)]
    fn span(self, index: usize) -> Option<(u64, u64)> {
        let [low, high] = self.0.get(index..)?.first_chunk()?.map(u64::from_le_bytes);
        Some((low, high.checked_sub(low).filter(|&span| span > 0)?))
    }

    /// Where `number` lies, from 0 to `u64::MAX`.
    #[inline(always)]
    pub(crate) fn place(self, number: u64) -> u64 {
        self.place_after(self.count_up_to(number), number)
    }

    /// The places of two numbers, of which the second is often in the first one's stretch.
    #[inline(always)]
    pub(crate) fn places(self, low: u64, high: u64) -> (u64, u64) {
        let below = self.count_up_to(low);
        let first = self.place_after(below, low);
        match self.0.get(below) {
            Some(&next) if (low..u64::from_le_bytes(next)).contains(&high) => {
                (first, self.place_after(below, high))
            }
            _ => (first, self.place(high)),
        }
    }

    #[inline(always)]
    fn count_up_to(self, number: u64) -> usize {
        self.0.partition_point(|&knot| u64::from_le_bytes(knot) <= number)
    }

    /// The place of a number that `below` knots are at or below.
    #[inline(always)]
    fn place_after(self, below: usize, number: u64) -> u64 {
        let Some(index) = below.checked_sub(1) else { return 0 };
        let Some((low, span)) = self.span(index) else { return u64::MAX };
        let offset = number.saturating_sub(low).min(span);
        let within = divide(u128::from(offset) * u128::from(self.stretch()), span);
        1 + index as u64 * self.stretch() + within as u64
    }

    /// The least number whose place is at least `place`, or `u64::MAX` if there is none.
    #[inline(always)]
    pub(crate) fn least_at(self, place: u64) -> u64 {
        let Some(place) = place.checked_sub(1) else { return 0 };
        let Some((low, span)) = self.span((place / self.stretch()) as usize) else {
            return self.0.last().map_or(u64::MAX, |&knot| u64::from_le_bytes(knot));
        };
        let scaled = u128::from(place % self.stretch()) * u128::from(span);
        low + divide_up(scaled, self.stretch()) as u64
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn places_keep_order_and_invert() {
        let mut rng = SmallRng::seed_from_u64(5);
        for round in 0..200 {
            let mut draw = || rng.random::<u64>() >> rng.random_range(0..64);
            let stored = choose((0..round).map(|_| draw()).collect(), 100 * round);
            let knots = Knots(&stored);
            for _ in 0..200 {
                let (number, place) = (draw(), draw().swap_bytes());
                assert!(knots.place(number) <= knots.place(number.saturating_add(1)));
                let high = number.saturating_add(place >> (place % 64));
                assert_eq!(knots.places(number, high), (knots.place(number), knots.place(high)));
                let number = number.min(u64::MAX - 1);
                assert_eq!(knots.place(number) >= place, number >= knots.least_at(place));
            }
        }
    }
}
