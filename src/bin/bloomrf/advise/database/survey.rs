//! Going through one column family's files, and building each one's filter as the plugin would.

use anyhow::Result;
use bloomrf::{KeyOrder, Settings, SstFilter, SstInfo};

use super::blocks::File;
use super::compaction::{Cycle, Flushes};
use super::forecast::{Blocks, Forecast, Placement, settings_of};
use super::seeks::{Picker, Seek};
use crate::advise::kinds::Scan;
use crate::advise::rates::Rates;
use crate::health;
use crate::input::database::{Family, FamilyOptions, Table, TracedSeek};
use crate::key_set::KeySet;

/// What is measured on a family.
pub struct Survey {
    pub files: Vec<FileSurvey>,
    pub runs: usize,
    /// Which order of bytes its keys are in, if they are in either.
    pub order: Option<KeyOrder>,
    pub seeks: usize,
    /// Of the files as they are.
    pub blocks: Blocks,
    pub cycle: Cycle,
    /// At the cycle's low end and at its high end.
    pub range: [Blocks; 2],
    /// The share of its keys that are in more than one file.
    pub rewritten: f64,
    pub rates: Rates,
}

pub struct FileSurvey {
    pub name: String,
    pub info: SstInfo,
    /// Of the filter that it would have.
    pub keys: u64,
    pub bytes: u64,
    pub worst_scan: Option<String>,
}

impl Survey {
    /// With no `traced` seeks, it guesses some. `queries` are scans whose rate the user asks for.
    pub fn new(
        family: &Family,
        traced: Option<&[TracedSeek]>,
        queries: Option<&[Scan]>,
        settings: &Settings,
    ) -> Result<Self> {
        family.check_whole()?;
        let infos = family.files.iter().map(Table::info).collect::<Result<Vec<_>>>()?;
        let key_count = infos.iter().map(|info| info.keys).sum();
        let mut picker = Picker::among(key_count);
        let order = scan_keys(family, &infos[0].comparator, &mut picker)?;
        let is_reverse = order == Some(KeyOrder::Reverse);
        let (seeks, held_out): (Vec<Seek>, KeySet) = match traced {
            Some(traced) => (
                traced.iter().map(|seek| Seek::traced(seek, is_reverse)).collect(),
                KeySet::default(),
            ),
            None => (
                picker.picked.iter().map(|key| Seek::to(key.clone(), is_reverse)).collect(),
                picker.picked.iter().collect(),
            ),
        };
        let own: Vec<Scan> = seeks
            .iter()
            .filter_map(Seek::scan)
            .chain(queries.unwrap_or_default().iter().cloned())
            .collect();
        let mut rates = Rates::new(Some(own).filter(|own| !own.is_empty()));

        let (runs, options, mut files) = (family.runs(), family.options.as_ref(), Vec::new());
        let (cycle, proposed) = (Cycle::of(family, key_count), order.map(|_| *settings));
        let mut present = Forecast::new(&seeks, runs.len(), options, proposed);
        let mut cycling = Forecast::new(&seeks, cycle.most_runs(), options, proposed);
        let mut flushes = Flushes::new(&cycle, key_count);
        let mut files_of_picked = vec![0; picker.picked.len()];
        // A file that is yet to be written gets the filter of the options.
        let gets_filter = options.is_some_and(|options| options.get("filter_policy").is_some());
        for (run, tables) in runs.iter().enumerate() {
            for table in tables {
                let (info, all, is_last_level) =
                    (table.info()?, table.keys()?, run == 0 && table.level > 0);
                let (whole, worst_scan) =
                    rates.measure(&all, &settings_of(*settings, options, is_last_level))?;
                for (key, files) in picker.picked.iter().zip(&mut files_of_picked) {
                    *files += usize::from(all.index_of(key).is_some());
                }
                let keys: KeySet =
                    all.iter().filter(|key| held_out.index_of(key).is_none()).collect();
                let has_prefix_filter =
                    options.is_some_and(|options| has_prefix_filter(&info, options));
                let has_bloomrf = health::has_bloomrf(&info);
                let file = File {
                    keys: &keys,
                    is_in_level_0: table.level == 0,
                    has_prefix_filter,
                    bloomrf: None,
                };
                let has_last_levels_budget = has_last_levels_budget(&info, options);
                present.add(
                    file,
                    Placement { run, is_last_level, has_bloomrf, has_last_levels_budget },
                )?;

                let (run, stays) = (cycle.settled_run(run), cycle.keeps_levels && table.level > 0);
                let settled = File {
                    keys: &flushes.take_from(&keys),
                    is_in_level_0: false,
                    has_prefix_filter: if stays { has_prefix_filter } else { gets_filter },
                    bloomrf: None,
                };
                let has_bloomrf = has_bloomrf || !stays;
                let has_last_levels_budget = if stays { has_last_levels_budget } else { run == 0 };
                cycling.add(
                    settled,
                    Placement { run, is_last_level: run == 0, has_bloomrf, has_last_levels_budget },
                )?;
                files.push(FileSurvey {
                    name: table.name(),
                    info,
                    keys: whole.keys,
                    bytes: whole.bytes
                        + if is_last_level {
                            lean_prefix_bytes(&all, *settings, options)
                        } else {
                            0
                        },
                    worst_scan,
                });
            }
        }
        files.sort_by(|a, b| a.name.cmp(&b.name));
        let mut merged = cycling.clone();
        for (run, keys) in (cycle.settled_runs..).zip(flushes.into_keys()) {
            let file = File {
                keys: &keys,
                is_in_level_0: true,
                has_prefix_filter: gets_filter,
                bloomrf: None,
            };
            let placement = Placement {
                run,
                is_last_level: false,
                has_bloomrf: true,
                has_last_levels_budget: false,
            };
            cycling.add(file, placement)?;
            let run = cycle.settled_run(run);
            merged.add(File { is_in_level_0: false, ..file }, Placement { run, ..placement })?;
        }
        let (blocks, range) = (present.blocks(), [merged.blocks(), cycling.blocks()]);
        let rewritten = files_of_picked.iter().filter(|&&files| files > 1).count() as f64
            / files_of_picked.len().max(1) as f64;
        Ok(Self {
            files,
            runs: runs.len(),
            order,
            seeks: seeks.len(),
            blocks,
            cycle,
            range,
            rewritten,
            rates,
        })
    }

    pub fn comparator(&self) -> &str {
        &self.files[0].info.comparator
    }
}

/// Whether a file's filter is nearer to the last level's budget than to the usual one.
fn has_last_levels_budget(info: &SstInfo, options: Option<&FamilyOptions>) -> bool {
    let bits = 8.0 * info.filter_bytes as f64 / info.keys as f64;
    let settings = options.and_then(health::in_use).unwrap_or_default();
    let off =
        |is_last_level| (settings_of(settings, options, is_last_level).bits_per_key() - bits).abs();
    off(true) < off(false)
}

/// What `auto` adds to a lean filter of these `keys` for their extracted prefixes.
fn lean_prefix_bytes(keys: &KeySet, settings: Settings, options: Option<&FamilyOptions>) -> u64 {
    let Some(extractor) = options.and_then(FamilyOptions::extractor) else { return 0 };
    let mut prefixes: Vec<&[u8]> = keys
        .iter()
        .filter_map(|key| extractor.prefix(key).filter(|&prefix| prefix != key))
        .collect();
    prefixes.dedup();
    let [lean, most] = [settings_of(settings, options, true), settings.for_last_level(false)]
        .map(|settings| settings.bits_per_key());
    let bits = (lean * prefixes.len() as f64).min((most - lean) * keys.iter().count() as f64);
    (bits / 8.0) as u64
}

/// Whether a file has a filter that these options can read, and that holds their prefixes.
fn has_prefix_filter(info: &SstInfo, options: &FamilyOptions) -> bool {
    let is_readable = match info.filter {
        SstFilter::None | SstFilter::Unreadable(_) => false,
        SstFilter::BloomRf(_) => options.bloomrf().is_some(),
        _ => options.get("filter_policy").is_some(),
    };
    is_readable && options.is("prefix_extractor", &info.prefix_extractor)
}

/// Offers every key to `picker`, and finds the order that they are in.
fn scan_keys(family: &Family, comparator: &str, picker: &mut Picker) -> Result<Option<KeyOrder>> {
    let (mut rose, mut fell) = (false, false);
    for table in &family.files {
        let mut last = None::<Vec<u8>>;
        table.each_key(|key| {
            let last = last.get_or_insert_with(|| key.to_vec());
            (rose, fell) = (rose || key > last, fell || key < last);
            key.clone_into(last);
            picker.offer(key);
        })?;
    }
    let is_named_reverse = health::is_known_order(comparator) && comparator.contains("Reverse");
    Ok(match (rose, fell || is_named_reverse) {
        (true, true) => None,
        (_, true) => Some(KeyOrder::Reverse),
        _ => Some(KeyOrder::Bytewise),
    })
}
