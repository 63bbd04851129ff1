//! One section's recipe in the making, and what changing it would cost and gain.

use super::cost::Model;
use super::dials::Dials;
use super::prices::Prices;
use super::recipe::{PrefixRecipe, Recipe};
use crate::bits::exp2;
use crate::fitted::prefixes::Depth;

/// Past a rate of one in a million, a prefix layer leaves its bits to the others.
const MOST_PLANES: f64 = 20.0;

/// An entry takes as long to build whatever its planes, so no layer is built for fewer than these.
const FEWEST_PLANES: i8 = 2;

/// The cost of having a prefix layer at all. It takes every lookup about 110 instructions, and a
/// cached block takes 5,000. This is a quarter of that ratio, since most blocks cost more.
const LAYER_COST: f32 = 0.005;

/// A change in the cost by a smaller share than this is rounding.
const ROUNDING: f32 = 1e-5;

#[derive(Clone, Copy)]
enum Change {
    Ordered(Dials),
    /// So many more planes of one prefix layer.
    Planes {
        layer: usize,
        more: i8,
    },
}

/// A change, the bytes that it takes, and the cost that it saves. Both are negative for a sale.
#[derive(Clone, Copy)]
pub(super) struct Deal {
    change: Change,
    pub(super) price: f64,
    pub(super) gain: f32,
}

impl Deal {
    /// What a purchase gains for each byte. One that takes none counts as one.
    pub(super) fn worth(&self) -> f64 {
        f64::from(self.gain) / self.price.max(1.0)
    }

    /// What a sale loses for each byte. One that frees none comes after all others.
    pub(super) fn loss(&self) -> f64 {
        if self.price < 0.0 { f64::from(self.gain) / self.price } else { f64::INFINITY }
    }
}

pub(super) struct Buyer<'a> {
    model: &'a Model,
    prices: &'a Prices,
    dials: Dials,
    /// These two are as in a [`Recipe`].
    pub(super) ordered_bytes: f64,
    entry_share: f64,
    /// The planes of each prefix layer that could be built.
    planes: Vec<f64>,
    /// For each class of trials: the rate at which it passes the ordered layers, and the prefix layers.
    rates: Vec<f32>,
    passing: Vec<f32>,
    /// Each addition to the dials with its bytes, and then every class's rate at each. These stay
    /// the same while planes are bought.
    additions: Vec<(Dials, f64)>,
    added_rates: Vec<f32>,
}

/// The numbers of the bits that are set.
fn members(set: u64) -> impl Iterator<Item = usize> {
    let sets = std::iter::successors(Some(set), |set| Some(set & set.wrapping_sub(1)));
    sets.take_while(|&set| set != 0).map(|set| set.trailing_zeros() as usize)
}

impl<'a> Buyer<'a> {
    pub(super) fn new(model: &'a Model, prices: &'a Prices) -> Self {
        let mut buyer = Self {
            model,
            prices,
            dials: model.coarsest,
            ordered_bytes: 0.0,
            entry_share: 1.0,
            planes: vec![0.0; prices.planes.len()],
            rates: Vec::new(),
            passing: vec![1.0; model.classes.len()],
            additions: Vec::new(),
            added_rates: Vec::new(),
        };
        buyer.set_dials(model.coarsest);
        buyer
    }

    /// What it has bought. `depths` are those of the prefix layers that it was offered.
    pub(super) fn recipe(&self, depths: impl Iterator<Item = Depth>) -> Recipe {
        let layers = depths.zip(&self.planes).zip(&self.prices.planes);
        let prefixes = layers
            .map(|((depth, &planes), price)| PrefixRecipe { depth, planes, bytes: planes * price })
            .filter(|layer| layer.planes > 0.0)
            .collect();
        let Self { dials, ordered_bytes, entry_share, .. } = *self;
        Recipe { dials: Some(dials), ordered_bytes, entry_share, prefixes }
    }

    fn set_dials(&mut self, dials: Dials) {
        let Self { model, prices, .. } = *self;
        self.rates.clear();
        let entries = model.rates(&dials, &mut self.rates);
        self.dials = dials;
        self.ordered_bytes = prices.ordered(&dials, entries);
        self.entry_share = prices.entry_share(entries);
        self.additions.clear();
        self.added_rates.clear();
        for to in dials.additions() {
            let entries = model.rates(&to, &mut self.added_rates);
            self.additions.push((to, prices.ordered(&to, entries)));
        }
    }

    /// The cost, if the classes passed the ordered layers at these rates.
    fn cost_at(&self, rates: &[f32]) -> f32 {
        let classes = self.model.classes.iter().zip(rates).zip(&self.passing);
        classes.map(|((class, rate), passing)| class.cost(rate * passing)).sum()
    }

    pub(super) fn cost(&self) -> f32 {
        self.cost_at(&self.rates)
    }

    /// The weighted share of the trials that it rejects.
    pub(super) fn rejected(&self) -> f32 {
        let classes = self.model.classes.iter().zip(&self.rates).zip(&self.passing);
        let passed = classes.map(|((class, rate), passing)| class.weight * rate.min(1.0) * passing);
        let all: f32 = self.model.classes.iter().map(|class| class.weight).sum();
        if all > 0.0 { 1.0 - passed.sum::<f32>() / all } else { 0.0 }
    }

    pub(super) fn spent(&self) -> f64 {
        let planes = self.planes.iter().zip(&self.prices.planes);
        self.ordered_bytes + planes.map(|(planes, price)| planes * price).sum::<f64>()
    }

    /// For each prefix layer, the deal for as many planes as `more` says, from those that it has.
    fn plane_deals(&self, more: fn(f64) -> i8) -> impl Iterator<Item = Deal> {
        let mut gains = [0.0; u64::BITS as usize];
        let classes = self.model.classes.iter().zip(&self.rates).zip(&self.passing);
        for ((class, rate), passing) in classes {
            // A crowd passes one trial only once, whatever it counts for in the ordered layers.
            let rate = rate.min(1.0) * passing;
            for layer in members(class.layers) {
                let changed = rate * exp2((-more(self.planes[layer])).into());
                gains[layer] += class.cost(rate) - class.cost(changed);
            }
        }
        let layers = self.planes.iter().zip(&self.prices.planes).zip(gains).enumerate();
        layers.filter_map(move |(layer, ((&planes, price), gain))| {
            let more = more(planes);
            let opened = f32::from(planes == 0.0) - f32::from(planes + f64::from(more) == 0.0);
            let (price, gain) = (f64::from(more) * price, gain - opened * LAYER_COST);
            (more != 0).then_some(Deal { change: Change::Planes { layer, more }, price, gain })
        })
    }

    fn purchases(&self) -> impl Iterator<Item = Deal> {
        let cost = self.cost();
        let added = self.additions.iter().zip(self.added_rates.chunks(self.passing.len().max(1)));
        let ordered = added.map(move |(&(to, bytes), rates)| Deal {
            change: Change::Ordered(to),
            price: bytes - self.ordered_bytes,
            gain: cost - self.cost_at(rates),
        });
        let more =
            |planes: f64| if planes == 0.0 { FEWEST_PLANES } else { (planes < MOST_PLANES).into() };
        ordered.chain(self.plane_deals(more)).filter(move |deal| deal.gain > ROUNDING * cost)
    }

    /// The deals that give back planes, or set the dials to one of `others`.
    fn sales_or(&self, others: Vec<Dials>) -> impl Iterator<Item = Deal> {
        let (cost, mut rates) = (self.cost(), Vec::new());
        let ordered = others.into_iter().map(move |to| {
            rates.clear();
            let entries = self.model.rates(&to, &mut rates);
            let price = self.prices.ordered(&to, entries) - self.ordered_bytes;
            Deal { change: Change::Ordered(to), price, gain: cost - self.cost_at(&rates) }
        });
        let fewer = |planes: f64| if planes > FEWEST_PLANES.into() { -1 } else { -(planes as i8) };
        ordered.chain(self.plane_deals(fewer)).chain(self.plane_deals(|planes| -(planes as i8)))
    }

    /// The purchase that gains most for each byte.
    pub(super) fn best_purchase(&self) -> Option<Deal> {
        self.purchases().max_by(|a, b| a.worth().total_cmp(&b.worth()))
    }

    /// Planes can be bought in part, and so can the resolution of the last ordered layer, which the
    /// writer fits to its bytes.
    pub(super) fn is_divisible(&self, purchase: &Deal) -> bool {
        match purchase.change {
            Change::Planes { layer, .. } => self.planes[layer] > 0.0,
            Change::Ordered(to) => {
                to.resolutions[to.last_cell_tier()] != self.dials.resolutions[to.last_cell_tier()]
            }
        }
    }

    /// The best purchase that costs at most `left`, or can be bought in part.
    pub(super) fn best_within(&self, left: f64) -> Option<Deal> {
        let possible =
            self.purchases().filter(|deal| deal.price <= left || self.is_divisible(deal));
        possible.max_by(|a, b| a.worth().total_cmp(&b.worth()))
    }

    /// The sale that loses least for each byte. A dial may stand far past the resolution at which
    /// each value has a cell. Lowering it then frees nothing at first, but leads to sales that do.
    pub(super) fn best_sale(&self) -> Option<Deal> {
        let sales = self.sales_or(self.dials.removals());
        sales.min_by(|a, b| a.loss().total_cmp(&b.loss()))
    }

    /// The sale or exchange that gains most, where a byte is `worth` so much.
    pub(super) fn best_exchange(&self, worth: f64) -> Option<Deal> {
        let net = |deal: &Deal| f64::from(deal.gain) - worth * deal.price;
        // Two exchanges that each gain a little could undo each other for ever.
        let least = f64::from(100.0 * ROUNDING * self.cost());
        self.sales_or([self.dials.removals(), self.dials.exchanges()].concat())
            .filter(|deal| net(deal) > least)
            .max_by(|a, b| net(a).total_cmp(&net(b)))
    }

    /// Returns the deal that would undo it.
    pub(super) fn make(&mut self, deal: Deal) -> Deal {
        let change = match deal.change {
            Change::Ordered(_) => Change::Ordered(self.dials),
            Change::Planes { layer, more } => Change::Planes { layer, more: -more },
        };
        match deal.change {
            Change::Ordered(to) => self.set_dials(to),
            Change::Planes { layer, more } => {
                self.planes[layer] += f64::from(more);
                for (class, passing) in self.model.classes.iter().zip(&mut self.passing) {
                    *passing *= exp2(-i32::from(more) * (class.layers >> layer & 1) as i32);
                }
            }
        }
        Deal { change, price: -deal.price, gain: -deal.gain }
    }

    /// Spends `bytes`, which are fewer than its price, on a purchase that can be bought in part.
    pub(super) fn buy_part(&mut self, purchase: Deal, bytes: f64) {
        match purchase.change {
            Change::Planes { layer, .. } => self.planes[layer] += bytes / self.prices.planes[layer],
            Change::Ordered(to) => {
                let allowed = self.ordered_bytes + bytes;
                self.set_dials(self.dials.towards(to, bytes / purchase.price.max(1.0)));
                self.ordered_bytes = allowed;
            }
        }
    }
}
