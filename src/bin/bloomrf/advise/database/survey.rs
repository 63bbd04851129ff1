//! Going through one column family's files, and building each one's filter as the plugin would.

use anyhow::Result;
use bloomrf::{Filter, KeyOrder, Settings, SstFilter, SstInfo};

use super::blocks::{Blocks, File, Prediction};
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
    pub blocks: Blocks,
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
        let mut picker = Picker::among(infos.iter().map(|info| info.keys).sum());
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

        let (runs, mut files) = (family.runs(), Vec::new());
        let mut prediction = Prediction::new(
            &seeks,
            family.options.as_ref().and_then(FamilyOptions::extractor),
            runs.len(),
        );
        for (run, table) in runs
            .iter()
            .enumerate()
            .flat_map(|(run, tables)| tables.iter().map(move |table| (run, table)))
        {
            let (info, all) = (table.info()?, table.keys()?);
            let settings = settings_of(settings, run == 0 && table.level > 0)?;
            let (whole, worst_scan) = rates.measure(&all, &settings)?;
            let keys: KeySet = all.iter().filter(|key| held_out.index_of(key).is_none()).collect();
            let filter = &Filter::build(keys.iter(), &settings)?;
            let has_filter_now = !matches!(info.filter, SstFilter::None | SstFilter::Unreadable(_));
            prediction.add(
                run,
                &File { keys: &keys, filter, has_filter_now, is_in_level_0: table.level == 0 },
            );
            files.push(FileSurvey {
                name: table.name(),
                info,
                keys: whole.keys,
                bytes: whole.bytes,
                worst_scan,
            });
        }
        files.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(Self {
            files,
            runs: runs.len(),
            order,
            seeks: seeks.len(),
            blocks: prediction.blocks(settings.ask()),
            rates,
        })
    }

    pub fn comparator(&self) -> &str {
        &self.files[0].info.comparator
    }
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

fn settings_of(settings: &Settings, is_last_level: bool) -> Result<Settings> {
    let own = settings.last_level_bits_per_key().filter(|_| is_last_level);
    Ok(own.map_or(Ok(*settings), |bits| settings.with_bits_per_key(bits))?)
}
