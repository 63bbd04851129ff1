//! The few plain lines that say whether bloomRF will help a column family.

use std::collections::BTreeSet;

use bloomrf::{Settings, SstInfo};
use indicatif::DecimalBytes;

use super::forecast::Blocks;
use super::survey::Survey;
use crate::health;
use crate::input::database::{Family, FamilyOptions};
use crate::output::{bits_per_key, counted, percent};

/// It helps if it spares this share of the blocks, and this many a seek. Less is lost among the other
/// costs of a seek.
const LEAST_SHARE: f64 = 0.25;
const LEAST_BLOCKS: f64 = 0.25;

/// Fewer keys cannot be shared out among seeks and flushes.
const LEAST_KEYS: u64 = 100;

pub struct Verdict<'a> {
    pub family: &'a Family,
    pub survey: &'a Survey,
    pub settings: &'a Settings,
    pub is_traced: bool,
}

/// Whether it is worth going from so many blocks a seek to so many.
fn is_gain(before: f64, after: f64) -> bool {
    before - after >= LEAST_BLOCKS.max(LEAST_SHARE * before)
}

impl Verdict<'_> {
    pub fn lines(&self) -> Vec<String> {
        let Survey { files, runs, seeks, blocks: Blocks { now, with, .. }, .. } = self.survey;
        let (unknown, helps) = (self.why_unknown(), self.helps(|blocks| blocks.with));
        let headline = unknown.map_or_else(|| self.headline(), |why| format!("no verdict. {why}"));
        let mut lines = vec![format!("column family {:?}: {headline}", self.family.name)];
        if unknown.is_none() {
            let source = if self.is_traced {
                "from the trace"
            } else {
                "guessed: each goes to a new key, with no bound. --trace takes your own"
            };
            lines.extend([
                format!("  sorted runs    {runs}, in {}", counted(files.len(), "file")),
                format!("  blocks a seek  {now:.2} now, {with:.2} with bloomRF"),
                format!("  seeks          {seeks} {source}"),
            ]);
        }
        let keys = files.iter().map(|file| file.keys).sum();
        let size = |bytes: u64| {
            format!("{} ({} bits/key)", DecimalBytes(bytes), bits_per_key(bytes, keys))
        };
        let (before, after) = (
            files.iter().map(|file| file.info.filter_bytes).sum(),
            files.iter().map(|file| file.bytes).sum(),
        );
        lines.push(format!("  filters now    {}", self.present()));
        lines.push(format!("  filter memory  {} now, {} with bloomRF", size(before), size(after)));
        lines.extend(
            (helps && unknown.is_none())
                .then(|| format!("  settings       {}", self.settings_to_use())),
        );
        // A file with no database has no compactions.
        if unknown.is_none() && self.family.id.is_some() {
            lines.extend(self.grounds());
        }
        lines.extend(self.notes().into_iter().map(|note| format!("  - {note}")));
        lines
    }

    /// Whether some `filters` gain, in the mean of the cycle's two ends.
    fn helps(&self, filters: fn(Blocks) -> f64) -> bool {
        let [low, high] = self.survey.range;
        is_gain(low.without.midpoint(high.without), filters(low).midpoint(filters(high)))
    }

    fn headline(&self) -> String {
        if self.helps(|blocks| blocks.now) {
            let without = self.survey.blocks.without;
            return format!(
                "bloomRF is on, and helps. Without it, a seek would read {without:.2} blocks now."
            );
        }
        if !self.helps(|blocks| blocks.with) {
            return format!("bloomRF will not help. {}", self.why_not());
        }
        match self.options().and_then(FamilyOptions::unsupported_version) {
            None => "bloomRF will help seeks for a few rows.".into(),
            Some(version) => format!(
                "bloomRF does not support RocksDB {version}. With a version that it does, it would help seeks for a few rows."
            ),
        }
    }

    /// The range that the verdict rests on, and whether the present files would give another.
    fn grounds(&self) -> Vec<String> {
        let Survey { cycle, blocks, range, rewritten, .. } = self.survey;
        let runs = match cycle.flushes {
            0 => counted(cycle.settled_runs, "sorted run"),
            _ => format!("{} to {} sorted runs", cycle.settled_runs, cycle.most_runs()),
        };
        let more = if cycle.is_open_ended { ". It can have more" } else { "" };
        let mut lines = vec![format!("  judged by      {runs}{more}, since {}", cycle.reason)];
        let ends = [cycle.settled_runs, cycle.most_runs()].into_iter().zip(range);
        for (runs, Blocks { without, with, .. }) in ends.take(1 + usize::from(cycle.flushes > 0)) {
            let runs = counted(runs, "run");
            lines.push(format!(
                "  with {runs:9} a seek reads {without:.2} blocks without bloomRF, and {with:.2} with it"
            ));
        }
        lines.extend(match (self.helps(|blocks| blocks.with), is_gain(blocks.without, blocks.with)) {
            (true, false) if *rewritten > 0.5 => Some(format!(
                "  - With the files of this moment it gains little: {} of its keys are in several files, and a seek reads each one that has its row. The verdict takes writes to add new keys, and does not hold if they keep rewriting these.",
                percent(*rewritten)
            )),
            (true, false) => Some("  - With the files of this moment it gains little. That stays so if the family gets no more writes.".into()),
            (false, true) => Some("  - With the files of this moment it gains. That lasts only until they are compacted.".into()),
            _ => None,
        });
        lines
    }

    fn options(&self) -> Option<&FamilyOptions> {
        self.family.options.as_ref()
    }

    fn infos(&self) -> Vec<SstInfo> {
        self.survey.files.iter().map(|file| file.info.clone()).collect()
    }

    fn faults(&self) -> Vec<String> {
        self.options().map(|options| health::faults(options, &self.infos())).unwrap_or_default()
    }

    fn why_unknown(&self) -> Option<&'static str> {
        if self.family.id.is_none() && self.survey.files.len() > 1 {
            return Some("Without a MANIFEST, the levels of these files are not known.");
        }
        if self.survey.files.iter().map(|file| file.keys).sum::<u64>() < LEAST_KEYS {
            return Some("It has too few keys to judge by.");
        }
        (self.is_traced && self.survey.seeks == 0)
            .then_some("The trace has no seek in this family.")
    }

    fn why_not(&self) -> &'static str {
        let has_prefix_filter = self.options().is_some_and(|options| {
            options.extractor().is_some() && options.get("filter_policy").is_some()
        });
        if self.survey.order.is_none() {
            "Its keys are not in the order of their bytes, nor in the reverse."
        } else if self.survey.cycle.most_runs() == 1 && self.is_traced {
            "Once compacted, it keeps to one sorted run, and few of these seeks are bounded and empty."
        } else if self.survey.cycle.most_runs() == 1 {
            "Once compacted, it keeps to one sorted run, so a seek then reads one block. Only scans that are bounded and empty would gain."
        } else if has_prefix_filter {
            "Its prefix filter already spares the files that bloomRF would. Only seeks in total order would gain."
        } else {
            "It would spare too few of the files that these seeks read."
        }
    }

    /// Its filters and its prefix extractor.
    fn present(&self) -> String {
        let kinds: BTreeSet<&str> =
            self.survey.files.iter().map(|file| health::filter_name(&file.info.filter)).collect();
        let filters = Vec::from_iter(kinds).join(", ");
        match self.options().map(|options| (options.get("prefix_extractor"), options.extractor())) {
            Some((Some(name), Some(_))) => {
                format!("{filters}; seeks are taken to keep to a prefix of {name}")
            }
            Some((Some(name), None)) => format!(
                "{filters}; seeks are taken to be in total order, as the extractor {name:?} is not known"
            ),
            _ => format!("{filters}; no prefix extractor"),
        }
    }

    /// The budget, and whatever else differs from the defaults.
    fn settings_to_use(&self) -> String {
        let order = self.survey.order.filter(|_| !health::is_known_order(self.survey.comparator()));
        let all =
            order.map_or(*self.settings, |order| self.settings.with_key_order(order)).to_string();
        let defaults = Settings::default().to_string();
        let is_told = |pair: &&str| {
            pair.starts_with("bits_per_key=") || !defaults.split(';').any(|usual| usual == *pair)
        };
        all.split(';').filter(is_told).collect::<Vec<_>>().join(";")
    }

    /// What must change for the figures to hold.
    fn notes(&self) -> Vec<String> {
        let mut notes = self.faults();
        let comparator = self.survey.comparator();
        let is_installed = self.options().is_some_and(|options| options.bloomrf().is_some());
        match self.survey.order {
            None => notes.push(format!("No key_order fits the comparator {comparator:?}. Encode the keys in byte order.")),
            Some(order) if !health::is_known_order(comparator) && !is_installed => notes.push(format!(
                "The comparator {comparator:?} is not known. Set key_order={order} if all keys that you may write keep that order, as these do."
            )),
            Some(_) => {}
        }
        if !is_installed && self.survey.files.iter().any(|file| !file.info.whole_keys) {
            notes.push(
                "whole_key_filtering is off, so only absent prefixes would be skipped. Turn it on."
                    .into(),
            );
        }
        if !is_installed && self.options().is_some_and(health::has_no_checksum) {
            let (cause, cure) = (health::NO_CHECKSUM_CAUSE, health::NO_CHECKSUM_CURE);
            notes.push(format!("Seeks would not ask bloomRF: {cause}. {cure}"));
        }
        if self.is_set("optimize_filters_for_hits") {
            notes.push("With optimize_filters_for_hits=true, the last level gets no filter. Turn it off, and set last_level_bits_per_key=10.".into());
        }
        notes.extend(self.what_auto_does());
        // Of a partitioned filter, a read loads only the small part that it asks.
        if self.is_set("cache_index_and_filter_blocks") && !self.is_set("partition_filters") {
            notes.push(format!(
                "With cache_index_and_filter_blocks=true, these filters take {} of the block cache, whose size the OPTIONS file does not give. If they do not fit, partition them.",
                DecimalBytes(self.survey.files.iter().map(|file| file.bytes).sum())
            ));
        }
        notes
    }

    /// What `last_level_bits_per_key=auto` does in this family, if that is the setting and it matters.
    fn what_auto_does(&self) -> Option<String> {
        let [lean, usual] =
            [true, false].map(|is_cached| self.settings.for_last_level(is_cached).bits_per_key());
        let when = match self.settings.cache_share() {
            0.0 => String::new(),
            share => format!(
                " That starts once they would take {share} of the cache, as this report assumes."
            ),
        };
        (lean != usual && self.options()?.caches_filters()).then(|| format!(
            "Its filters compete with data blocks for memory, so last_level_bits_per_key=auto gives the last level {lean} bits for each key and each extracted prefix, and the other levels {usual} a key.{when}"
        ))
    }

    fn is_set(&self, option: &str) -> bool {
        self.options().is_some_and(|options| options.is(option, "true"))
    }
}
