//! Choosing a layout by the settings, and building a filter from all of its keys.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::budget::Budget;
use crate::filter::filler::Filler;
use crate::filter::paper::{Coding, Paper};
use crate::filter::strings::Strings;
use crate::fitted::{Hint, Precedent};
use crate::format::body::Body;
use crate::key::KeyType;
use crate::key::digits::Digits;
use crate::key::list::{ByteList, SortedKeys};
use crate::structure::Structure;
use crate::tune::advisor;
use crate::tune::model::best_replicas;
use crate::{Layout, Settings, fitted};

/// RocksDB's Bloom filter takes this much for however few keys, and then passes hardly any.
const LEAST_FITTED: u64 = 64;

/// A body and the memory that it describes.
pub(crate) struct Built {
    pub(crate) body: Body,
    pub(crate) memory: Vec<u8>,
}

impl Built {
    /// The bytes that it takes when stored.
    fn size(&self) -> usize {
        let mut body = Vec::new();
        self.body.write(&mut body);
        body.len() + self.memory.len()
    }
}

/// The `basic` or `tuned` layout for `keys` keys.
pub(crate) fn paper_layout(
    keys: u64,
    coding: Coding,
    budget: Budget,
    settings: &Settings,
) -> Paper {
    let words = (budget.bytes / 8).max(1) as u32;
    let (layout, stack) = match settings.layout() {
        Some(Layout::Basic) => (Layout::Basic, advisor::basic(keys, coding.domain(), words)),
        _ => (Layout::Tuned, advisor::tuned(keys, coding.domain(), words, settings)),
    };
    Paper { layout, coding, min_len: 0, stack }
}

fn strings_layout(keys: u64, budget: Budget, settings: &Settings) -> Strings {
    let words = (budget.bytes / 16).max(1) as u32;
    let layout = settings.layout().filter(|&layout| layout == Layout::Basic);
    let replicas = best_replicas(64.0 * f64::from(words) / keys.max(1) as f64);
    Strings::new(layout.unwrap_or(Layout::Tuned), words, replicas)
}

/// The layout for `keys` keys that are not known yet.
pub(crate) fn online_layout(
    key_type: KeyType,
    keys: u64,
    budget: Budget,
    settings: &Settings,
) -> Structure {
    let entries = if key_type.second.is_some() { 2 * keys } else { keys };
    match key_type.width() {
        Some(width) => {
            Structure::Paper(paper_layout(entries, Coding::Whole(width), budget, settings))
        }
        None => Structure::Strings(strings_layout(keys, budget, settings)),
    }
}

/// The `fitted` layout, if the settings ask for it and it can be had.
///
/// Its sizes come from a plan, and a plan is only an optimisation. So where planning panics, or the
/// result exceeds the budget, the caller builds the paper's layout, whose size is set in advance.
fn fit<K: SortedKeys + ?Sized>(
    keys: &K,
    budget: Budget,
    settings: &Settings,
    hint: Hint<'_>,
) -> Option<Built> {
    if !is_fitted(settings) {
        return None;
    }
    let build = || fitted::build(keys, budget.at_least(LEAST_FITTED), settings, hint);
    let (fitted, memory) = catch_unwind(AssertUnwindSafe(build)).ok()?;
    let body = Body { keys: keys.count() as u64, structure: Structure::Fitted(fitted) };
    Some(Built { body, memory }).filter(|built| budget.allows(built.size()))
}

pub(crate) fn is_fitted(settings: &Settings) -> bool {
    matches!(settings.layout(), None | Some(Layout::Fitted))
}

fn fill(paper: Paper, keys: usize, words: impl Iterator<Item = u64> + Clone) -> Built {
    let mut memory = vec![0; 8 * paper.stack.words() as usize];
    for &layer in &paper.stack.layers {
        Filler::fill(&mut memory, layer, words.clone().map(|word| (0, word)));
    }
    Built { body: Body { keys: keys as u64, structure: Structure::Paper(paper) }, memory }
}

/// Builds from ascending, distinct words of `width` bytes.
pub(crate) fn from_words(
    words: &[u64],
    width: u8,
    budget: Budget,
    settings: &Settings,
    hint: Hint<'_>,
) -> Built {
    if let Some(built) = fit(words, budget, settings, hint) {
        return built;
    }
    let paper = paper_layout(words.len() as u64, Coding::Whole(width), budget, settings);
    fill(paper, words.len(), words.iter().copied())
}

/// The `fitted` layout, as [`fit`] gives it, by the plan of the `precedent` if that still serves.
fn fit_after(
    list: &ByteList,
    budget: Budget,
    settings: &Settings,
    precedent: &mut Precedent,
) -> Option<Built> {
    let may_repeat = precedent.has_plan();
    fit(list, budget, settings, Hint::Follows(precedent)).or_else(|| {
        // A plan that has failed is not repeated, and a new one may do where an old one has not.
        *precedent = Precedent::default();
        may_repeat.then(|| fit_after(list, budget, settings, precedent))?
    })
}

/// Builds from a list that has been sorted. Unless it follows a precedent, the same keys give the same bytes.
pub(crate) fn from_list(
    list: &ByteList,
    budget: Budget,
    settings: &Settings,
    hint: Hint<'_>,
) -> Built {
    let fitted = match hint {
        Hint::Follows(precedent) => fit_after(list, budget, settings, precedent),
        _ => fit(list, budget, settings, hint),
    };
    if let Some(built) = fitted {
        return built;
    }
    let (min_len, max_len) = list.lengths();
    let coding = Coding::for_longest(max_len);
    // The paper's coding cannot tell apart keys that share seven bytes.
    let alike =
        (1..list.count()).filter(|&index| list.key(index - 1).shared(list.key(index), 7) == 7);
    if coding == Coding::Hashed && 2 * alike.count() > list.count() {
        let strings = strings_layout(list.count() as u64, budget, settings);
        let mut memory = vec![0; 8 * strings.words() as usize];
        for key in list.iter() {
            strings.insert(key, |word, bit| memory[8 * word + bit as usize / 8] |= 1 << (bit % 8));
        }
        return Built {
            body: Body { keys: list.count() as u64, structure: Structure::Strings(strings) },
            memory,
        };
    }
    let paper = Paper { min_len, ..paper_layout(list.count() as u64, coding, budget, settings) };
    fill(paper, list.count(), list.iter().filter_map(|key| coding.word(key)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::hash;

    /// Keys that fail as soon as the planner compares them.
    struct Failing(ByteList);

    impl SortedKeys for Failing {
        type Key<'a> = &'a [u8];

        fn count(&self) -> usize {
            self.0.count()
        }

        fn key(&self, _: usize) -> &[u8] {
            panic!("a planted fault")
        }

        fn lengths(&self) -> (usize, usize) {
            self.0.lengths()
        }
    }

    fn keys(prefix: &str) -> ByteList {
        let mut list = ByteList::default();
        (0..2_000).for_each(|at| {
            _ = list.push(format!("{prefix}{:016x}", hash::mix(at)).as_bytes()).unwrap()
        });
        list.sort();
        list
    }

    #[test]
    fn a_panic_of_the_planner_is_caught() {
        let settings = Settings::default();
        let budget = Budget::new(2_000, &settings).unwrap();
        assert!(fit(&keys(""), budget, &settings, Hint::None).is_some());
        assert!(fit(&Failing(keys("")), budget, &settings, Hint::None).is_none());
    }

    /// The other tests hold `tuned` to its budget and its rates.
    #[test]
    fn a_plan_past_the_budget_gives_way_to_the_tuned_layout() {
        let [fitted, tuned] =
            [Layout::Fitted, Layout::Tuned].map(|layout| Settings::default().with_layout(layout));
        // A plan that meets this aim is past the limit.
        let mut budget = Budget::new(2_000, &fitted).unwrap();
        budget.bytes *= 2;
        let mut words: Vec<u64> = (0..2_000).map(hash::mix).collect();
        words.sort_unstable();
        let builders: [&dyn Fn(&Settings) -> Built; 3] = [
            &|settings| from_words(&words, 8, budget, settings, Hint::None),
            &|settings| from_list(&keys(""), budget, settings, Hint::None),
            &|settings| {
                from_list(
                    &keys("one:table:"),
                    budget,
                    settings,
                    Hint::Follows(&mut Precedent::default()),
                )
            },
        ];
        for build in builders {
            let (fallback, expected) = (build(&fitted), build(&tuned));
            assert!(fallback.body == expected.body && fallback.memory == expected.memory);
        }
    }
}
