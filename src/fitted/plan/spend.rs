//! Spending a budget to lower the [cost](super::cost).
//!
//! Bytes go, a purchase at a time, to whichever layer of whichever section lowers the cost most for
//! each byte. The first purchases cannot know what the last will make needless: cells and hash bits
//! both part groups, for one. So once the bytes have run out, each section exchanges or sells what
//! is worth less than the purchase that did not fit, and the buying goes on.
//!
//! All that is done as if the budget were the default one. From there, a larger budget only buys and
//! a smaller one only sells. So for one outline, more bytes never trade one kind of scan for another.
//!
//! Every purchase raises a dial or a count of planes, and every sale lowers one. Those have limits, so
//! a loop that only buys or only sells comes to an end.

use std::ops::Range;

use super::buyer::{Buyer, Deal};
use super::points::USUAL_RANGE_BITS;

/// Headers and the keys' count move the default budget by up to so much.
const ABOUT_USUAL: Range<f64> = 0.9..1.1;

/// A fourth round of exchanges seldom finds any.
const ROUNDS: usize = 3;

/// A section makes a few exchanges in a round. This bounds the time, whatever rounding does.
const MOST_EXCHANGES: usize = 256;

/// Spends `budget` bytes on the sections of so many `keys`, and returns about the cost that is left.
pub(super) fn spend(buyers: &mut [Buyer<'_>], keys: usize, budget: f64) -> f32 {
    let usual = USUAL_RANGE_BITS / 8.0 * keys as f64;
    let anchor = if ABOUT_USUAL.contains(&(budget / usual)) { budget } else { usual };
    let mut left = anchor - buyers.iter().map(Buyer::spent).sum::<f64>();
    let mut wanted = buy_all(buyers, &mut left);
    for _ in 0..ROUNDS {
        if !wanted.is_some_and(|purchase| exchange_all(buyers, purchase.worth(), &mut left)) {
            break;
        }
        wanted = buy_all(buyers, &mut left);
    }
    left += budget - anchor;
    if left < 0.0 {
        sell_until_solvent(buyers, left);
        return cost_of(buyers);
    }
    buy_all(buyers, &mut left);
    spend_the_rest(buyers, left)
}

fn cost_of(buyers: &[Buyer<'_>]) -> f32 {
    buyers.iter().map(Buyer::cost).sum()
}

/// The deal of most worth among each buyer's, and that buyer.
fn best_of(each: impl Iterator<Item = Option<Deal>>) -> Option<(usize, Deal)> {
    let open = each.enumerate().filter_map(|(buyer, deal)| Some((buyer, deal?)));
    open.max_by(|a, b| a.1.worth().total_cmp(&b.1.worth()))
}

/// Makes the best purchase until it costs more than is `left`, and returns that one.
fn buy_all(buyers: &mut [Buyer<'_>], left: &mut f64) -> Option<Deal> {
    let mut best: Vec<Option<Deal>> = buyers.iter().map(Buyer::best_purchase).collect();
    loop {
        let (buyer, purchase) = best_of(best.iter().copied())?;
        if purchase.price > *left {
            return Some(purchase);
        }
        *left -= purchase.price;
        buyers[buyer].make(purchase);
        best[buyer] = buyers[buyer].best_purchase();
    }
}

/// Makes every exchange that pays where a byte is `worth` so much. Says whether there was any.
fn exchange_all(buyers: &mut [Buyer<'_>], worth: f64, left: &mut f64) -> bool {
    let mut has_changed = false;
    for buyer in buyers {
        for _ in 0..MOST_EXCHANGES {
            let Some(exchange) = buyer.best_exchange(worth) else { break };
            *left -= exchange.price;
            buyer.make(exchange);
            has_changed = true;
        }
    }
    has_changed
}

/// Sells what is worth least until nothing is owed, and buys back what it can of the last sale.
fn sell_until_solvent(buyers: &mut [Buyer<'_>], mut left: f64) {
    let mut best: Vec<Option<Deal>> = buyers.iter().map(Buyer::best_sale).collect();
    loop {
        let open = best.iter().enumerate().filter_map(|(buyer, sale)| Some((buyer, (*sale)?)));
        let Some((at, sale)) = open.min_by(|a, b| a.1.loss().total_cmp(&b.1.loss())) else {
            return;
        };
        let (buyer, is_last) = (&mut buyers[at], left >= sale.price);
        let undoing = buyer.make(sale);
        left -= sale.price;
        if is_last {
            if buyer.is_divisible(&undoing) {
                buyer.buy_part(undoing, left);
            }
            return;
        }
        best[at] = buyer.best_sale();
    }
}

/// The last bytes go to smaller purchases, and to a part of one. Returns about the cost after that.
fn spend_the_rest(buyers: &mut [Buyer<'_>], mut left: f64) -> f32 {
    while let Some((buyer, purchase)) = best_of(buyers.iter().map(|buyer| buyer.best_within(left)))
    {
        if purchase.price > left {
            let (before, left) = (cost_of(buyers), left.max(0.0));
            buyers[buyer].buy_part(purchase, left);
            return before - purchase.gain * (left / purchase.price.max(1.0)) as f32;
        }
        left -= purchase.price;
        buyers[buyer].make(purchase);
    }
    // What nothing fits is a margin for the prices, which come from samples.
    let spent: f64 = buyers.iter().map(|buyer| buyer.ordered_bytes).sum();
    buyers.iter_mut().for_each(|buyer| buyer.ordered_bytes *= 1.0 + left.max(0.0) / spent);
    cost_of(buyers)
}
