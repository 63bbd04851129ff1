//! The scans that a section's fields suggest.
//!
//! Nothing is known of the user's scans, so each kind that the keys allow gets a weight. One that
//! they give evidence for weighs 1. One that they merely allow is a *hedge*: it weighs less, but
//! never nothing, so that a wrong guess costs a few bits and not a whole kind of scan.

use super::profile::{Profile, Traits, Value};
use super::sampling::NEARLY_ALL;

/// The scan that such keys are made for: a window of a time, or a folder of a path.
const LIKELY: f32 = 1.5;

/// A kind that the keys allow but give no evidence for. At half the weight it gets a bit an entry fewer,
/// and so passes twice as often.
const HEDGE: f32 = 0.5;

/// A kind that few keys of this look are scanned by gets another bit fewer, and one that hardly any
/// are gets two more fewer.
const GUESS: f32 = HEDGE / 2.0;
const FAINT: f32 = GUESS / 4.0;

/// The start of a name is a separate kind at each of its lengths, so these share a small weight.
const NAME_START: f32 = FAINT / 32.0;

/// A seek that gets no bound reads one block, as an empty scan that passes does. But it can be
/// helped only at several times the bits. `benches/fitting.rs` shows both sides of this choice.
const SEEK: f32 = 0.4;

/// Groups of so many rows, in the mean, would show it if a field had several values under one parent.
const SEVERAL_ROWS: f64 = 1.5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Scan {
    /// A seek to a key like the stored ones.
    Seek,
    /// A narrow range of a field, under stored values of those before it.
    Range { field: usize },
    /// An absent value of a field, under the same.
    Value { field: usize },
    /// The first bytes of a value, as a cell is of a geohash.
    Start { field: usize, bytes: usize },
    /// A key like the stored ones, as a prefix.
    WholeKey,
    /// A prefix that ends with any `delimiter` after so many fields.
    Through { fields: usize, delimiter: u8 },
}

impl Profile {
    /// The field that scans most likely ask ranges of: a time, or else the last number.
    fn ranged_field(&self) -> Option<usize> {
        let is_ranged = |traits: &Traits| traits.value >= Value::Quantity && !traits.has_few_values;
        let numbers = self.traits.iter().enumerate().filter(|(_, traits)| is_ranged(traits));
        numbers.max_by_key(|(_, traits)| (traits.value, traits.branches())).map(|(field, _)| field)
    }

    /// Each kind of scan with its weight. Bytes that are only left over cannot serve all kinds. So
    /// those of the ordered fields come first then, since every scan names these fields.
    pub(super) fn scans(&self, keys: usize, is_left_over: bool) -> Vec<(Scan, f32)> {
        let mut scans = vec![(Scan::Seek, if self.is_free_form() { FAINT } else { SEEK })];
        scans.extend(
            self.ranged_field().map(|field| (Scan::Range { field }, self.range_weight(field))),
        );
        scans.extend(self.value_scans(keys));
        if let Some(field) = self.started_field() {
            let starts = self.cuts[field].iter().map(|&(bytes, _)| Scan::Start { field, bytes });
            // A code of one length often names a path through a tree. A name seldom does.
            let weight = match self.traits[field].value {
                Value::FixedText => 1.0,
                Value::HashText | Value::FreeText => NAME_START,
                _ => GUESS,
            };
            scans.extend(starts.map(|scan| (scan, weight)));
        }
        if self.has_free_rest() {
            scans.push((Scan::WholeKey, if self.is_free_form() { 1.0 } else { GUESS / 2.0 }));
        }
        for loose in &self.loose_delimiters {
            let fields = if loose.is_regular { self.fields.0.len() } else { loose.after };
            let weight = match (loose.is_weak(), loose.is_regular) {
                (true, _) => GUESS,
                (false, true) => 1.0,
                (false, false) => LIKELY,
            };
            let scan = Scan::Through { fields, delimiter: loose.byte };
            scans.push((scan, loose.likelihood as f32 * weight));
        }
        for (scan, weight) in scans.iter_mut().filter(|_| is_left_over) {
            if matches!(*scan, Scan::Range { field } | Scan::Value { field } if field >= self.ordered_fields())
            {
                *weight *= FAINT;
            }
        }
        scans
    }

    /// The scans for one value of each field. A record within a key has many fields, and no scan names
    /// them all. So each field that seems to be of one halves the weight of the next, until none is left.
    /// In `id record(a b c)`, the scans for `id`, `id a` and `id a b` weigh 1, 1/4 and nothing.
    fn value_scans(&self, keys: usize) -> Vec<(Scan, f32)> {
        let (mut scans, mut share) = (Vec::new(), 1.0);
        let record = self.record_start().unwrap_or(usize::MAX);
        // A scan for the last field that adds prefixes names all before it.
        let before_record = &self.traits[..record.min(self.fields.0.len())];
        let last_named = before_record.iter().rposition(|traits| traits.adds_prefixes);
        for (field, traits) in self.traits.iter().enumerate() {
            let Some(weight) = self.value_weight(field, keys) else { continue };
            if Some(field) <= last_named {
                scans.push((Scan::Value { field }, weight));
                continue;
            }
            // Where the rows of each group agree in it, it follows from the fields before it.
            let follows = !traits.branches() && keys as f64 >= SEVERAL_ROWS * traits.prefixes;
            share *= if follows || field == record { GUESS } else { 1.0 };
            scans.extend(
                (share * weight > FAINT).then_some((Scan::Value { field }, share * weight)),
            );
            share /= 2.0;
        }
        scans
    }

    /// The field after the first id, in keys that were not laid out for scans: their numbers are
    /// little-endian, and no time in them sorts as one.
    fn record_start(&self) -> Option<usize> {
        let has_time = self.traits.iter().any(|traits| traits.value == Value::Time);
        let id = self.traits.iter().position(Traits::has_many_values)?;
        (self.has_little_endian && !has_time).then_some(id + 1)
    }

    /// The more fields come before a counter, the fewer scans fix them all. One that more fields
    /// follow, or that never counts on under one parent, is mostly an id.
    fn range_weight(&self, field: usize) -> f32 {
        match self.traits[field] {
            Traits { value: Value::Time, .. } => LIKELY,
            traits if traits.branches() && field + 1 == self.traits.len() => {
                1.0 / field.max(1) as f32
            }
            _ => FAINT,
        }
    }

    /// The weight of scans for one value of a field, unless there are none.
    fn value_weight(&self, field: usize, keys: usize) -> Option<f32> {
        let traits = self.traits[field];
        let is_unique = traits.prefixes > NEARLY_ALL * keys as f64;
        let time = self.ranged_field().filter(|&ranged| self.traits[ranged].value == Value::Time);
        // A scan for one time is a narrow range, and what follows a time only makes keys differ.
        let is_past_time =
            |time: usize| time == field && is_unique || time < field && !traits.branches();
        if field == self.fields.0.len() || time.is_some_and(is_past_time) {
            return None;
        }
        // A scan for a field that all but ends the key is a lookup in effect. Before a weak
        // delimiter, as of `.json`, it would be for a part of a name.
        let is_last = field + 1 == self.traits.len() && is_unique;
        match (is_last, traits.branches()) {
            (true, _) if traits.ends_weakly() => None,
            (false, true) => Some(1.0),
            (false, false) if traits.ends_weakly() => Some(GUESS / 2.0),
            _ => Some(HEDGE),
        }
    }

    /// The field whose first bytes a scan may name: the last ordered one, unless that is a free rest.
    fn started_field(&self) -> Option<usize> {
        Some(self.ordered_fields() - 1)
            .filter(|&field| field < self.traits.len() && !self.is_free_rest(field))
    }

    fn is_free_rest(&self, field: usize) -> bool {
        field == self.fields.0.len() && self.traits[field].value == Value::FreeText
    }

    /// Whether the keys end in text of any length that tells them apart.
    fn has_free_rest(&self) -> bool {
        self.traits.last().is_some_and(|rest| rest.branches())
            && self.is_free_rest(self.traits.len() - 1)
    }

    /// Whether the keys are bare names or paths, which are scanned by any prefix. After fields, a
    /// rest of text is mostly one more field.
    fn is_free_form(&self) -> bool {
        self.has_free_rest() && (self.is_path() || self.fields.0.is_empty())
    }

    /// Whether the keys are text of any depth.
    fn is_path(&self) -> bool {
        let is_word = |traits: &Traits| traits.value.is_text() || traits.value == Value::Decimal;
        self.traits.iter().all(is_word)
            && self.loose_delimiters.iter().any(|loose| !loose.is_regular && !loose.is_weak())
    }
}
