//! The blocks that seeks read of one set of files, under each choice of filters.

use anyhow::Result;
use bloomrf::{Ask, Filter, Settings};

use super::blocks::{File, Prediction};
use super::seeks::Seek;
use crate::health;
use crate::input::database::FamilyOptions;

/// The data blocks of a seek.
#[derive(Clone, Copy)]
pub struct Blocks {
    /// With the filters that the family has.
    pub now: f64,
    /// If no seek used bloomRF. That differs from `now` only where it is on already.
    pub without: f64,
    /// If every file had bloomRF, with the settings in question.
    pub with: f64,
}

/// Where a file lies, and whether it has a bloomRF filter as things are.
#[derive(Clone, Copy)]
pub struct Placement {
    pub run: usize,
    pub is_last_level: bool,
    pub has_bloomrf: bool,
    /// That filter has the last level's budget. One that moved there, or is older than `auto`, has not.
    pub has_last_levels_budget: bool,
}

#[derive(Clone)]
pub struct Forecast<'a> {
    now: Prediction<'a>,
    without: Prediction<'a>,
    with: Prediction<'a>,
    options: Option<&'a FamilyOptions>,
    in_use: Option<Settings>,
    /// The settings in question, unless bloomRF cannot serve the keys' order.
    proposed: Option<Settings>,
}

impl<'a> Forecast<'a> {
    pub fn new(
        seeks: &'a [Seek],
        runs: usize,
        options: Option<&'a FamilyOptions>,
        proposed: Option<Settings>,
    ) -> Self {
        let with = Prediction::new(seeks, options.and_then(FamilyOptions::extractor), runs);
        let in_use = options.and_then(health::in_use);
        Self { now: with.clone(), without: with.clone(), with, options, in_use, proposed }
    }

    /// `file` comes without bloomRF. Its filters are built here.
    pub fn add(&mut self, file: File<'_>, placement: Placement) -> Result<()> {
        let Placement { run, is_last_level, has_bloomrf, has_last_levels_budget } = placement;
        let build = |settings: Option<Settings>, is_last_level: bool| {
            let settings = settings.map(|all| settings_of(all, self.options, is_last_level));
            settings.map(|settings| Filter::build(file.keys.iter(), &settings)).transpose()
        };
        let present = build(self.in_use.filter(|_| has_bloomrf), has_last_levels_budget)?;
        let proposed = build(self.proposed, is_last_level)?;
        self.without.add(run, file);
        self.now.add(run, File { bloomrf: present.as_ref(), ..file });
        self.with.add(run, File { bloomrf: proposed.as_ref(), has_prefix_filter: true, ..file });
        Ok(())
    }

    /// Of the files that have been added so far.
    pub fn blocks(&self) -> Blocks {
        let without = self.without.blocks_a_seek(Ask::Always);
        Blocks {
            now: self.now.blocks_a_seek(self.in_use.unwrap_or_default().ask()),
            without,
            with: self.proposed.map_or(without, |settings| self.with.blocks_a_seek(settings.ask())),
        }
    }
}

/// The settings that a file is built with, in a family that has these `options`.
pub fn settings_of(
    settings: Settings,
    options: Option<&FamilyOptions>,
    is_last_level: bool,
) -> Settings {
    let is_cached = options.is_some_and(FamilyOptions::caches_filters);
    if is_last_level { settings.for_last_level(is_cached) } else { settings }
}
