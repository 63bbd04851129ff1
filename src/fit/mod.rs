//! Building a filter from all of its keys.

mod columns;
mod cuts;
mod depths;
mod fitted;
mod pieces;

use crate::filter::Structure;
use crate::filter::filler::Filler;
use crate::filter::paper::{Coding, Paper};
use crate::format::body::{Body, MAX_BYTES};
use crate::key::list::{ByteList, MAX_KEYS, SortedKeys};
use crate::tune::advisor;
use crate::{Error, Layout, Settings};

/// A body and the memory that it describes.
pub(crate) struct Built {
    pub(crate) body: Body,
    pub(crate) memory: Vec<u8>,
}

/// The bytes that a filter's memory may take.
#[derive(Clone, Copy)]
pub(crate) struct Budget(pub(crate) u64);

impl Budget {
    /// About what headers and trailers add.
    const FRAMING: u64 = 160;

    /// Large filters pay for their framing out of the budget. Small ones would have little left,
    /// and pay at most 1%.
    pub(crate) fn new(keys: u64, settings: &Settings) -> Result<Self, Error> {
        let bytes = (keys as f64 * settings.bits_per_key() / 8.0) as u64;
        if bytes > MAX_BYTES || keys > MAX_KEYS as u64 {
            return Err(Error::TooLarge);
        }
        Ok(Self(bytes - Self::FRAMING.min(bytes / 100)))
    }
}

/// The `basic` or `tuned` layout for `keys` keys.
pub(crate) fn paper_layout(
    keys: u64,
    coding: Coding,
    budget: Budget,
    settings: &Settings,
) -> Paper {
    let words = (budget.0 / 8).max(1) as u32;
    let (layout, stack) = match settings.layout() {
        Some(Layout::Basic) => (Layout::Basic, advisor::basic(keys, coding.domain(), words)),
        _ => (Layout::Tuned, advisor::tuned(keys, coding.domain(), words, settings)),
    };
    Paper { layout, coding, min_len: 0, stack }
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
pub(crate) fn from_words(words: &[u64], width: u8, budget: Budget, settings: &Settings) -> Built {
    if is_fitted(settings) {
        return fitted::build(words, budget, settings);
    }
    let paper = paper_layout(words.len() as u64, Coding::Whole(width), budget, settings);
    fill(paper, words.len(), words.iter().copied())
}

/// Builds from a list that has been sorted.
pub(crate) fn from_list(list: &ByteList, budget: Budget, settings: &Settings) -> Built {
    if is_fitted(settings) {
        return fitted::build(list, budget, settings);
    }
    let (min_len, max_len) = list.lengths();
    let coding = Coding::for_longest(max_len);
    let paper = Paper { min_len, ..paper_layout(list.count() as u64, coding, budget, settings) };
    fill(paper, list.count(), list.iter().filter_map(|key| coding.word(key)))
}
